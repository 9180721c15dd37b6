test_that("plain reticulate takes vectors, and doubles for integers", {
  fit <- ts_py$spectral_tail(returns, k = 416, lags = 2, n_boot = 50, seed = 1)
  expected <- in_python("spectral_tail('logret(price) ~ lag(1:2)', data=oil, n_boot=50, seed=1)")
  table <- as.data.frame(fit$to_dict()$tidy)
  expect_equal(table$estimate, expected$tidy$estimate, tolerance = 1e-12)
  expect_equal(table$conf_high, expected$tidy$conf_high, tolerance = 1e-12)
  expect_equal(ts_py$spectral_tail(returns, x = 0.5, lags = list(3))$to_dict()$tidy$lag, c(3, 3))
})

test_that("plain reticulate takes data frames with dates and factors", {
  data <- transform(oil, era = factor(ifelse(date < "2002-01-01", "early", "late")))
  fit <- ts_py$hill("logret(price) | era", data = data[rev(seq_len(nrow(data))), ], n_boot = 0)
  early <- ts_py$hill(diff(log(data$price[data$era == "early"])), n_boot = 0)
  expect_equal(fit$to_dict()$tidy$estimate[1], early$to_dict()$tidy$estimate)
})

test_that("NA is missing, in doubles and in integers", {
  counts <- c(NA, as.integer(round(1e4 * returns)))
  as_doubles <- ts_py$hill(as.double(counts), seed = 1)$to_dict()$glance
  expect_equal(as_doubles$n_missing, 1)
  expect_equal(ts_py$hill(counts, seed = 1)$to_dict()$glance, as_doubles)
  expect_equal(ts_py$hill(data.frame(x = counts), seed = 1)$to_dict()$glance, as_doubles)
})

test_that("to_dict() makes a data frame although numbers are missing", {
  scan <- as.data.frame(ts_py$threshold_scan(returns, lags = 1, k = c(100, 400),
    n_boot = 0)$to_dict()$tidy)
  expect_identical(is.na(scan$lag), scan$method == "hill")
  expect_true(all(is.na(scan$conf_low)))
})

test_that("tables hold only NumPy's types, which newer reticulate converts", {
  reticulate::py_run_string("
import numpy as np, tailspec as ts
x = ts.models.TCopulaMarkov(0.5).simulate(2000, seed=1)
fit = ts.spectral_tail(x, n_boot=9)
tables = [fit.tidy(), fit.glance(), fit.conf_int(), ts.threshold_scan(x).tidy(),
  ts.report(x).findings()]
foreign = sum(not isinstance(t, np.dtype) for table in tables for t in [*table.dtypes,
  table.index.dtype])
")
  expect_equal(reticulate::py_eval("foreign"), 0)
})
