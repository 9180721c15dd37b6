test_that("all four verbs give Python's numbers", {
  for (verb in c("spectral_tail", "hill", "extremogram", "extremal_index")) {
    fit <- get(verb)(logret(price) ~ 1, oil, tail = c("lower", "upper"), n_boot = 50, seed = 1)
    expected <- in_python(paste0(
      verb, "('logret(price)', data=oil, tail=['lower', 'upper'], n_boot=50, seed=1)"
    ))
    expect_equal(as.data.frame(fit), as.data.frame(expected$tidy), tolerance = 0)
    expect_equal(glance(fit), as.data.frame(expected$glance), tolerance = 0)
    expect_identical(names(coef(fit)), expected$names)
    expect_equal(unname(sqrt(diag(vcov(fit)))), expected$tidy$std_error)
    expect_equal(fit$exceedances$time, as.Date(expected$exceedances$time))
    expect_equal(fit$exceedances$value, returns[fit$exceedances$position])
    expect_equal(nobs(fit), 8320)
  }
})

test_that("formulas find lags, constants and vectors in the caller", {
  inside <- function(p, span) {
    spectral_tail(logret(price, span) ~ lag(1:p) + lag(-p), data = oil, n_boot = 0)
  }
  expected <- spectral_tail("logret(price, 2) ~ lag(c(-3, 1:3))", data = oil, n_boot = 0)
  expect_identical(coef(inside(3, 2)), coef(expected))
  expect_identical(
    coef(extremogram(returns ~ lag(abs(returns), k = seq_len(2) - 1), n_boot = 0)),
    coef(extremogram("r ~ lag(abs(r), 0:1)", data = list(r = returns), n_boot = 0))
  )
  odd <- data.frame(`Adj Close` = oil$price, check.names = FALSE)
  expect_identical(coef(hill(logret(`Adj Close`) ~ 1, odd)), coef(hill(~ returns)))
  expect_error(spectral_tail(returns ~ lag(1:1e12)), "at most", class = "tailspec_error")
})

test_that("ts, zoo, xts, matrices and date-times are read", {
  expected <- unname(coef(hill(returns, n_boot = 0)))
  series <- list(
    ts(returns, start = 1986, frequency = 252),
    zoo::zoo(returns, oil$date[-1]),
    zoo::zoo(returns, zoo::as.yearmon(1200 + seq_along(returns) / 12)),
    xts::xts(returns, oil$date[-1]),
    matrix(returns),
    data.frame(at = as.POSIXct(oil$date[-1]), v = returns)[rev(seq_along(returns)), ]
  )
  fits <- lapply(series, hill, n_boot = 0)
  for (fit in fits) expect_equal(unname(coef(fit)), expected)
  first <- which(abs(returns) > fits[[1]]$glance$threshold)[1]
  expect_equal(fits[[1]]$exceedances$time[1], 1986 + (first - 1) / 252)
  expect_equal(fits[[4]]$exceedances$time[1], oil$date[first + 1])
  expect_equal(fits[[5]]$exceedances$time[1], first)
  expect_s3_class(fits[[6]]$exceedances$time, "POSIXct")
  prices <- xts::xts(cbind(price = oil$price), oil$date)
  expect_equal(unname(coef(hill(logret(price) ~ 1, prices, n_boot = 0))), expected)
  expect_equal(hill(logret(prices) ~ 1)$exceedances$time, fits[[4]]$exceedances$time)
  expect_identical(glance(hill(diff(log(EuStockMarkets))))$series, colnames(EuStockMarkets))
})

test_that("factors keep their order, and NA is missing", {
  data <- data.frame(
    v = c(NA, as.integer(round(1e4 * returns[-1]))),
    g = factor(rep(c("z", "a"), each = 4160), c("z", "unused", "a"))
  )
  series <- glance(hill(v ~ 1 | g, data, n_boot = 0))
  expect_identical(series$group, c("z", "a"))
  expect_equal(series$n_missing, c(1, 0))
  expect_true(is.na(series$alpha_se[1]))
})

test_that("matrices and durations pass as arguments", {
  fit <- hill(returns, multipliers = rbind(c(0, 0), c(1, -1)), block_length = 4160,
    threshold = 0.05)
  first_half <- hill(returns[1:4160], threshold = 0.05)
  expect_equal(unname(fit$replicates[, 1]), unname(c(coef(fit), coef(first_half))))
  weekdays <- extremogram(logret(price) ~ lag(1), oil, max_gap = as.difftime(1, units = "days"))
  expect_identical(coef(weekdays), coef(extremogram(logret(price) ~ lag(1), oil, max_gap = "1D")))
})

test_that("set.seed makes a fit repeatable", {
  fit_with <- function(seed) {
    set.seed(seed)
    confint(hill(returns))
  }
  expect_identical(fit_with(1), fit_with(1))
  expect_false(identical(fit_with(1), fit_with(2)))
})

test_that("errors and warnings are R conditions, with rows counted from 1", {
  expect_error(hill(logret(prise) ~ 1, oil), "Did you mean 'price'", class = "tailspec_error")
  expect_error(hill(c(1, 2, Inf)), "at row 3\\.", class = "tailspec_error")
  expect_error(extremogram(oil[c(1, 1, 2), ]), "rows 1 and 2", class = "tailspec_error")
  expect_error(hill(returns, quantil = 0.9), "quantil", class = "tailspec_error")
  expect_error(hill(returns, k = NA_integer_), "finite", class = "tailspec_error")
  expect_error(hill(5), "constant", class = "tailspec_error")
  expect_error(hill(numeric()), "empty", class = "tailspec_error")
  expect_warning(hill(oil), "price levels", class = "tailspec_warning")
})

test_that("the methods return native objects, also after saving", {
  fit <- spectral_tail(logret(price) ~ lag(1:2), oil, seed = 1)
  expect_true(all(confint(fit, level = 0.8)[, "90 %"] < confint(fit)[, "97.5 %"]))
  expect_equal(tidy(fit, conf.level = 0.8)$conf.low, unname(confint(fit, level = 0.8)[, 1]))
  expect_true(all(confint(fit, simultaneous = TRUE)[, 2] > confint(fit)[, 2]))
  saved <- unserialize(serialize(fit, NULL))
  expect_output(print(saved), "Extremes cluster")
  expect_output(print(summary(saved, full = TRUE)), "P(Theta[2] > 0.5)", fixed = TRUE)
  expect_output(print(summary(saved)), "Notes:")
  expect_identical(broom::tidy(saved)$std.error, as.data.frame(fit)$std_error)
  expect_identical(broom::glance(saved)$n_exceed, 416)
  expect_identical(confint(saved, 2), confint(fit)[2, , drop = FALSE])
  expect_identical(confint(saved, level = 0.5), confint(fit, level = 0.5))
})

test_that("plots cover the estimates", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (fit in list(spectral_tail(returns, method = "forward"), extremogram(returns, n_boot = 0))) {
    plot(fit, main = "mine")
    expect_gt(graphics::par("usr")[4], max(coef(fit)))
  }
  fit <- extremal_index(returns, method = c("intervals", "runs"), tail = c("lower", "upper"))
  plot(fit)
  expect_gt(graphics::par("usr")[2], max(confint(fit)))
})

test_that("forked workers do not hang after a parallel fit", {
  skip_on_os("windows")
  long <- rep(returns, 60)
  expected <- coef(hill(long, n_threads = 2))
  forked <- parallel::mclapply(1:2, function(i) coef(hill(long, n_threads = 2)), mc.cores = 2)
  expect_identical(forked, list(expected, expected))
})

test_that("every verb takes every generic", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  verbs <- list(spectral_tail, hill, extremogram, extremal_index, clusters, return_level, forecast,
    threshold_scan, report)
  for (verb in verbs) {
    fit <- verb(oil[1:3000, ], logret(price) ~ 1, n_boot = 30)
    expect_output(print(fit))
    expect_output(print(summary(fit)))
    expect_identical(nrow(tidy(fit)), nrow(as.data.frame(fit)))
    expect_s3_class(glance(fit), "data.frame")
    expect_silent(plot(fit))
    expect_silent(print(ggplot2::autoplot(fit)))
    if (NROW(fit$replicates)) {
      expect_identical(rownames(confint(fit)), names(coef(fit)))
      expect_identical(dim(vcov(fit)), rep(length(coef(fit)), 2))
      expect_identical(nobs(fit), 2999)
    }
  }
})

test_that("a plot refuses what it cannot draw", {
  fit <- hill(returns, n_boot = 0)
  expect_error(plot(fit, lag = 1), "has no lag", class = "tailspec_error")
  expect_error(ggplot2::autoplot(fit, of = "sum"), "has no of", class = "tailspec_error")
  expect_error(plot(fit, colour = "red"), "got colour", class = "tailspec_error")
  many <- spectral_tail(matrix(returns, ncol = 10), lags = 1, n_boot = 0)
  expect_error(plot(test_independence(many, 9)), "40 panels", class = "tailspec_error")
})

test_that("times keep their units", {
  months <- ts(abs(returns[1:1200]), start = 1901, frequency = 12)
  expected <- coef(return_level(abs(returns[1:1200]), per_year = 12, n_boot = 0))
  frame <- data.frame(month = zoo::as.yearmon(time(months)), x = as.vector(months))
  for (data in list(months, zoo::as.zoo(months), frame)) {
    expect_equal(coef(return_level(data, n_boot = 0)), expected, tolerance = 1e-6)
  }
  expect_identical(glance(hill(x ~ 1 | season(), months, quantile = 0.8))$nobs, rep(300, 4))
  hours <- as.difftime(24 * seq_along(returns), units = "hours")
  windows <- hill(returns, time = hours, rolling = as.difftime(625, units = "days"), step = "625D",
    quantile = 0.9)
  expect_identical(glance(windows)$nobs, rep(625, 13))
})
