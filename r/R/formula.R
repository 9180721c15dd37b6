# Fills in what a formula takes from its environment; Python parses the rest.

most_lags <- 10000

evaluate_lags <- function(term, env) {
  if (!is.call(term)) return(term)
  if (!identical(term[[1]], quote(lag))) {
    return(as.call(c(term[[1]], lapply(as.list(term)[-1], evaluate_lags, env))))
  }
  if (length(term) < 2) return(term)
  at <- match("k", names(term), nomatch = length(term))
  lags <- tryCatch(eval(term[[at]], env), error = function(error) {
    fail("The lags in ", deparse1(term), " could not be evaluated: ", conditionMessage(error))
  })
  if (!is.numeric(lags) || length(lags) > most_lags) {
    fail("The lags in ", deparse1(term), " must be at most ", most_lags, " numbers.")
  }
  term[[at]] <- as.vector(lags)
  term
}

# The formula as text, and the columns with any vectors that it names outside them.
resolve_formula <- function(formula, columns) {
  env <- environment(formula)
  call <- as.call(as.list(formula))
  if (length(call) == 2) call <- call[[2]] else call[[3]] <- evaluate_lags(call[[3]], env)
  constants <- list()
  for (name in setdiff(all.vars(call), names(columns))) {
    value <- get0(name, env)
    if (is.null(value) || !is.atomic(value)) next
    if (is.numeric(value) && length(value) == 1) {
      constants[[name]] <- as.vector(value)
    } else {
      columns[[name]] <- value
    }
  }
  call <- do.call(substitute, list(call, constants))
  list(text = enc2utf8(deparse1(call, control = "digits17", backtick = TRUE)), columns = columns)
}
