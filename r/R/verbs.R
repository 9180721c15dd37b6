# Written by tools/write_verbs.py; do not edit.

report <- function(formula = NULL, data = NULL, ..., lags = NULL, shock = NULL,
    period = NULL, per_year = NULL, bounds = NULL, years = NULL, trend = TRUE,
    title = NULL, quantile = NULL, k = NULL, threshold = NULL, tail = NULL,
    n_boot = NULL, level = 0.95, seed = NULL, bootstrap = "multiplier",
    block_length = "auto", multipliers = "rademacher", ci = "adjusted", time = NULL,
    missing = "gap", max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL,
    na_values = NULL, rolling = NULL, step = NULL, on_error = "skip", progress = TRUE) {
  refuse_dots(...)
  fit("report", formula, data, own_arguments("formula", "data"))
}

forecast.formula <- function(object, data = NULL, ..., formula = object, lags = NULL,
    shock = NULL, history = NULL, at = NULL, date = NULL, bounds = NULL, form = NULL,
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("forecast", formula, data, own_arguments("object", "formula", "data"))
}

episodes <- function(formula = NULL, data = NULL, ..., lags = NULL, peak = NULL,
    period = NULL, growth = "estimated", per_year = NULL, bounds = NULL,
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("episodes", formula, data, own_arguments("formula", "data"))
}

spectral_tail <- function(formula = NULL, data = NULL, ..., lags = NULL, x = NULL,
    method = NULL, window = NULL, edges = "available", quantile = NULL, k = NULL,
    threshold = NULL, tail = NULL, n_boot = NULL, level = 0.95, seed = NULL,
    bootstrap = "multiplier", block_length = "auto", multipliers = "rademacher",
    ci = "adjusted", time = NULL, missing = "gap", max_gap = NULL, n_threads = NULL,
    n_jobs = NULL, freq = NULL, na_values = NULL, rolling = NULL, step = NULL,
    on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("spectral_tail", formula, data, own_arguments("formula", "data"))
}

hill <- function(formula = NULL, data = NULL, ..., method = NULL, ties = "strict",
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("hill", formula, data, own_arguments("formula", "data"))
}

extremogram <- function(formula = NULL, data = NULL, ..., lags = NULL,
    method = "extremogram", response_tail = NULL, response_threshold = NULL,
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("extremogram", formula, data, own_arguments("formula", "data"))
}

extremal_index <- function(formula = NULL, data = NULL, ..., method = "intervals",
    run_length = 1, block_size = NULL, quantile = NULL, k = NULL, threshold = NULL,
    tail = NULL, n_boot = NULL, level = 0.95, seed = NULL, bootstrap = "multiplier",
    block_length = "auto", multipliers = "rademacher", ci = "adjusted", time = NULL,
    missing = "gap", max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL,
    na_values = NULL, rolling = NULL, step = NULL, on_error = "raise", progress = TRUE)
    {
  refuse_dots(...)
  fit("extremal_index", formula, data, own_arguments("formula", "data"))
}

clusters <- function(formula = NULL, data = NULL, ..., run_length = "auto",
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("clusters", formula, data, own_arguments("formula", "data"))
}

return_level <- function(formula = NULL, data = NULL, ..., period = NULL, p = NULL,
    method = NULL, per_year = NULL, decluster = TRUE, years = NULL, year_start = 1,
    effect = "shift", at = NULL, pool = FALSE, run_length = NULL, bounds = NULL,
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE) {
  refuse_dots(...)
  fit("return_level", formula, data, own_arguments("formula", "data"))
}

threshold_scan <- function(formula = NULL, data = NULL, ..., lags = NULL, x = NULL,
    method = NULL, window = NULL, edges = "available", quantile = NULL, k = NULL,
    tail = NULL, n_boot = NULL, level = 0.95, seed = NULL, bootstrap = "multiplier",
    block_length = "auto", multipliers = "rademacher", ci = "adjusted", time = NULL,
    missing = "gap", max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL,
    na_values = NULL, rolling = NULL, step = NULL, on_error = "raise", progress = TRUE,
    of = "spectral_tail", run_length = 1, period = NULL, p = NULL, per_year = NULL,
    decluster = TRUE, years = NULL, year_start = 1, effect = "shift", at = NULL,
    pool = FALSE) {
  refuse_dots(...)
  fit("threshold_scan", formula, data, own_arguments("formula", "data"))
}

study <- function(model, ..., n = 2000, n_sim = 1000, lags = 1, x = c(0.5, 1),
    quantile = c(0.9, 0.95), method = c("forward", "backward"), window = NULL,
    thresholds = c("TQ", "OS"), n_boot = 0, level = 0.95, ci = "adjusted",
    bootstrap = "multiplier", block_length = "auto", multipliers = "rademacher",
    n_draws = 20000000, seed = NULL, n_jobs = NULL, progress = TRUE) {
  refuse_dots(...)
  perform("make", "study", own_arguments())
}
