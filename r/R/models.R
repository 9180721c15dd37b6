# Models whose extremes are known, and studies of the estimators on them.

garch_model <- function(omega, a, b, df = NULL) {
  perform("make", "models.Garch", own_arguments())
}

t_copula_model <- function(rho, df = 4) {
  perform("make", "models.TCopulaMarkov", own_arguments())
}

gumbel_model <- function(theta, df = 4) {
  perform("make", "models.GumbelMarkov", own_arguments())
}

recurrence_model <- function(C, D) {
  perform("make", "models.StochasticRecurrence", own_arguments())
}

distribution <- function(name, ...) {
  structure(list(distribution = name, parameters = list(...)), class = "tailspec_distribution")
}

simulate.tailspec_model <- function(object, nsim = n, seed = NULL, ..., n = 1000) {
  refuse_dots(...)
  ask(object, "simulate", list(n = nsim, seed = seed))
}

simulate_spectral <- function(object, size, lags = 5, seed = NULL) {
  ask(object, "simulate_spectral", own_arguments("object"))
}

marginal_quantile <- function(object, q, n_draws = 2e7, seed = 0, return_error = FALSE) {
  ask(object, "marginal_quantile", own_arguments("object"))
}

pre_asymptotic <- function(object, quantile = 0.95, lags = 1, x = c(0.5, 1), n_draws = 2e7,
    seed = 0) {
  ask(object, "pre_asymptotic", own_arguments("object"))
}

limit_cov <- function(object, lags = 1, x = c(0.5, 1), n_draws = NULL, seed = 0,
    return_error = FALSE) {
  ask(object, "limit_cov", own_arguments("object", if (is.null(n_draws)) "n_draws"))
}

load_dataset <- function(name) {
  perform("make", "datasets.load", own_arguments())
}
