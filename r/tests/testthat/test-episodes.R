river <- load_dataset("river")
flood <- episodes(cbind(flow, rain) ~ lag(flow, -5:10), river, period = 100, seed = 1)

test_that("episodes give Python's numbers", {
  call <- "episodes('cbind(flow, rain) ~ lag(flow, -5:10)', data=ts.datasets.load('river'), "
  expected <- in_python(paste0(call, "period=100, seed=1)"))$tidy
  expect_equal(flood$tidy$conf_high, expected$conf_high, tolerance = 0)
  expect_equal(dim(paths(flood))[-1], c(16, 2))
  expect_equal(range(paths(predict(flood, peak = 30))[, 6, 1]), c(30, 30))
  expect_equal(nrow(exponents(flood)), 32)
  expect_named(simulate(flood, 20, seed = 1), c("event", "year", "lag", "flow", "rain"))
})

test_that("an R function is a figure", {
  volume <- function(p) rowSums(p[, , 1])
  expect_equal(quantile(flood, 0.9, volume)$estimate, quantile(flood, 0.9, "sum")$estimate[1])
  level <- episode_level(flood, volume, period = 10)$estimate
  expect_equal(return_period(flood, level, of = volume)$estimate, 10, tolerance = 0.03)
  expect_error(prob(flood, above = 1, of = sum), "one number for each", class = "tailspec_error")
})

test_that("episodes are drawn, and kept", {
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(flood)), "ggplot_built")
  kept <- unserialize(serialize(flood, NULL))
  expect_equal(exponents(kept), exponents(flood))
})

test_that("portfolios have a shortfall and a function, and tables can have one style of names", {
  formula <- cbind(logret(SMI), logret(FTSE)) ~ lag(logret(DAX), 0:2)
  book <- function(p) apply(p, 1, sum) / 2
  crash <- episodes(formula, EuStockMarkets, peak = -0.05, seed = 1)
  fc <- forecast(formula, EuStockMarkets, shock = -0.05, seed = 1)
  for (fit in list(crash, fc)) {
    expect_lt(shortfall(fit, 0.1, of = book)$estimate, quantile(fit, 0.1, of = book)$estimate)
    expect_identical(quantile(fit, 0.1, of = book)$series, "all")
  }
  tables <- function() list(tidy(fc), as.data.frame(fc), quantile(fc, 0.5), exponents(crash))
  has <- function(name) vapply(tables(), function(table) name %in% names(table), NA)
  expect_identical(has("conf_low"), c(FALSE, TRUE, TRUE, TRUE))
  old <- options(tailspec.names = "broom")
  on.exit(options(old))
  expect_true(all(has("conf.low")))
  options(tailspec.names = "python")
  expect_true(all(has("conf_low")))
})
