# What can be asked of a result. Each is the Python method of the same name.

test_independence <- function(object, n_perm = 999, seed = NULL, progress = TRUE, season = FALSE) {
  ask(object, "test_independence", own_arguments("object"))
}

check_model <- function(object, model, n_sim = 499, seed = NULL, progress = TRUE) {
  ask(object, "check_model", own_arguments("object"))
}

contrast <- function(object, series = NULL, group = NULL, tail = NULL, mirror = FALSE) {
  ask(object, "contrast", own_arguments("object", if (isFALSE(mirror)) "mirror"))
}

cdf <- function(object, x, lag = NULL, ...) {
  ask(object, "cdf", c(list(x = x), lag = lag, list(...)))
}

sf <- function(object, x, lag = NULL, ...) {
  ask(object, "sf", c(list(x = x), lag = lag, list(...)))
}

events <- function(object, method = NULL) {
  if (inherits(object, "tailspec_extremal_index")) {
    return(ask(object, "clusters", list(method = method)))
  }
  ask(object, "events")
}

return_period <- function(object, value, method = NULL, series = NULL, group = NULL, tail = NULL,
    of = NULL, lag = NULL) {
  ask(object, "period", Filter(Negate(is.null), own_arguments("object")))
}

risk <- function(object, value, years = 1, method = NULL) {
  ask(object, "risk", own_arguments("object"))
}

attribution <- function(object, value, at = NULL, reference = NULL, method = NULL) {
  arguments <- list(value = value, at = as_named(at), reference = as_named(reference),
    method = method)
  result <- ask(object, "attribution", arguments)
  structure(in_style(result$tidy), result = result, class = c("tailspec_attribution", "data.frame"))
}

summary.tailspec_attribution <- function(object, ...) summary(attr(object, "result"), ...)

plot.tailspec_attribution <- function(x, ...) plot(attr(x, "result"), ...)

effects.tailspec_return_level <- function(object, method = NULL, ...) {
  refuse_dots(...)
  ask(object, "effects", own_arguments("object"))
}

findings <- function(object) {
  ask(object, "findings")
}

save_report <- function(object, path, title = NULL) {
  invisible(ask(object, "save", list(path = enc2utf8(path.expand(path)), title = title)))
}

predict.tailspec_forecast <- function(object, shock = NULL, history = NULL, at = NULL, ...,
    date = NULL, data = NULL) {
  refuse_dots(...)
  if (!is.null(data)) data <- as_new_data(data)
  ask(object, "given", with_date(own_arguments("object")))
}

quantile.tailspec_forecast <- function(x, probs = q, of = "value", lag = NULL, ...,
    q = c(0.05, 0.25, 0.5, 0.75, 0.95)) {
  refuse_dots(...)
  ask(x, "quantile", list(q = probs, of = of, lag = lag))
}

shortfall <- function(object, q, of = "value", lag = NULL) {
  ask(object, "shortfall", own_arguments("object"))
}

prob <- function(object, above = NULL, below = NULL, of = "value", lag = NULL) {
  ask(object, "prob", own_arguments("object"))
}

paths <- function(object) {
  ask(object, "paths")
}

predict.tailspec_episodes <- function(object, peak = NULL, period = NULL, ...) {
  refuse_dots(...)
  ask(object, "given", own_arguments("object"))
}

quantile.tailspec_episodes <- quantile.tailspec_forecast

episode_level <- function(object, of = "sum", period = c(10, 100), lag = NULL) {
  ask(object, "return_level", own_arguments("object"))
}

exponents <- function(object) {
  ask(object, "exponents")
}

simulate.tailspec_episodes <- function(object, nsim = years, seed = NULL, ..., years = 1000) {
  refuse_dots(...)
  ask(object, "simulate", list(years = nsim, seed = seed))
}

backtest <- function(object, folds = 5) {
  ask(object, "backtest", own_arguments("object"))
}

walk_forward <- function(object, start = NULL, q = 0.01, of = "sum", lag = 1, refit = 250) {
  ask(object, "walk_forward", own_arguments("object"))
}

forecasts <- function(object) {
  ask(object, "forecasts")
}

# A bare series goes to another package's default method, if there is one and nothing says that it
# is meant for us.
forecast.numeric <- function(object, ...) {
  is_ours <- any(c("shock", "history", "at", "lags", "date") %in% ...names()) ||
    (...length() && is_formula(..1))
  if (!is_ours && !is.null(utils::getS3method("forecast", "default", optional = TRUE))) {
    return(NextMethod())
  }
  forecast.formula(object, ...)
}
