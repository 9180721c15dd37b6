set.seed(1)
hours <- data.frame(time = as.POSIXct("2015-01-01", tz = "Europe/Paris") + 3600 * (0:35063))
hours$load <- exp(sin(2 * pi * (0:35063) / 24) + as.vector(arima.sim(list(ar = 0.8), 35064)) / 4)

test_that("bounds take NA or Inf for an open end", {
  top <- max(hours$load)
  for (open in c(NA, -Inf)) {
    fit <- return_level(load ~ 1, hours, period = 1000, bounds = c(open, top), n_boot = 0)
    expect_equal(unname(coef(fit)), top)
  }
  expect_error(return_level(load ~ 1, hours, bounds = c(0, 1)), "outside bounds")
})

test_that("hours and weekdays are groups, and cycles can be taken out", {
  expect_length(coef(extremogram(load ~ lag(24) | hour(), hours, n_boot = 0)), 24)
  expect_length(coef(suppressWarnings(hill(load ~ 1 | weekday(), hours, n_boot = 0))), 7)
  expect_identical(
    coef(hill(deseason(load, by = hour() + weekday()) ~ 1, hours, n_boot = 0)),
    coef(hill("deseason(load, by = hour() + weekday())", hours, n_boot = 0))
  )
})

test_that("a forecast takes a duration, an hour and NA", {
  gappy <- transform(hours, load = replace(load, seq(7, 35064, 50), NA))
  expect_no_warning(fit <- forecast(load ~ lag("12h"), gappy, shock = 6, n_boot = 0))
  median_at <- function(hour) {
    quantile(predict(fit, 6, date = hours$time[24 * 20 + hour]), 0.5, lag = 12)$estimate
  }
  expect_gt(median_at(12), 1.5 * median_at(7))
})

test_that("the textbook methods and the table of durations are there", {
  peaks <- data.frame(year = 1951:2000, flow = 10^rnorm(50, 3, 0.2))
  logs <- log10(peaks$flow)
  skew <- 50 * sum((logs - mean(logs))^3) / (49 * 48 * sd(logs)^3)
  factor <- skew / 2 * qgamma(0.01, 4 / skew^2, lower.tail = skew < 0) - 2 / skew
  fit <- return_level(flow ~ 1, peaks, method = "lp3", period = 100)
  expect_equal(unname(coef(fit)), 10^(mean(logs) + factor * sd(logs)))
  expect_gt(glance(return_level(load ~ 1, hours, method = "pot", run_length = 24))$n_peaks, 100)
  table <- tidy(return_level(rollsum(load, c(1, 6)) ~ 1, hours, period = 2))
  expect_equal(table$duration, c(1, 6))
})
