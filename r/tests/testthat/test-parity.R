same_table <- function(ours, python) {
  expected <- as.data.frame(in_python(python)$tidy)
  numeric <- names(Filter(is.numeric, expected))
  expect_identical(names(ours), names(expected))
  expect_equal(lapply(ours[numeric], as.double), lapply(expected[numeric], as.double),
    tolerance = 0)
}

test_that("every Python function, method and argument has its counterpart", {
  # Each says what stands for it in R; NA is an element of the result, or has no use there.
  renamed <- c(
    forecast = "forecast.formula", Garch = "garch_model", TCopulaMarkov = "t_copula_model",
    GumbelMarkov = "gumbel_model", StochasticRecurrence = "recurrence_model", load = "load_dataset",
    given = "predict.tailspec_forecast", quantile = "quantile.tailspec_forecast",
    simulate = "simulate.tailspec_model", period = "return_period", save = "save_report",
    summary = "summary.tailspec", tidy = "tidy.tailspec", glance = "glance.tailspec",
    conf_int = "confint.tailspec", cov_params = "vcov.tailspec", plot = "plot.tailspec",
    ExtremalIndexResult.clusters = "events", effects = "effects.tailspec_return_level",
    EpisodesResult.given = "predict.tailspec_episodes", EpisodesResult.return_level = "episode_level",
    EpisodesResult.simulate = "simulate.tailspec_episodes",
    exceedances = NA, to_dict = NA, to_xarray = NA, show_config = NA
  )
  elsewhere <- list(
    plot = c("ax", tailspec:::choice_names), conf_int = "alpha",
    cdf = c("method", "series", "given", "group", "tail", "n_draws", "seed", "return_error")
  )
  elsewhere$sf <- elsewhere$cdf
  signatures <- tailspec:::call_python("signatures")
  expect_gt(length(signatures), 100)
  for (key in names(signatures)) {
    name <- sub(".*[.]", "", key)
    ours <- c(renamed[intersect(c(key, name), names(renamed))], name)[[1]]
    if (is.na(ours)) next
    known <- c(names(formals(get(ours, asNamespace("tailspec"), inherits = FALSE))),
      elsewhere[[name]])
    expect_identical(setdiff(as.character(signatures[[key]]), known), character(), label = key)
  }
})

test_that("the further verbs give Python's numbers", {
  for (verb in c("forecast", "clusters", "return_level", "threshold_scan", "report")) {
    ours <- get(verb)(oil, logret(price) ~ 1, n_boot = 50, seed = 1)
    same_table(as.data.frame(ours), paste0(verb, "('logret(price)', data=oil, n_boot=50, seed=1)"))
  }
  windows <- hill(logret(price) ~ 1, oil, rolling = 4000, step = 2000, seed = 1)
  same_table(as.data.frame(windows),
    "hill('logret(price)', data=oil, rolling=4000, step=2000, seed=1)")
  expect_identical(tidy(windows)$start[1], oil$date[2])
})

test_that("so do the questions, models and studies", {
  fit <- spectral_tail(logret(price) ~ lag(1), oil, tail = c("lower", "upper"), seed = 1)
  own <- "spectral_tail('logret(price) ~ lag(1)', data=oil, tail=['lower', 'upper'], seed=1)."
  model <- garch_model(0.1, 0.14, 0.84, df = 4)
  same_table(test_independence(fit, 19, seed = 2)$tidy,
    paste0(own, "test_independence(n_perm=19, seed=2)"))
  same_table(contrast(fit, tail = c("upper", "lower"))$tidy,
    paste0(own, "contrast(tail=['upper', 'lower'])"))
  garch <- "ts.models.Garch(0.1, 0.14, 0.84, df=4)"
  same_table(check_model(fit, model, 19, seed = 2)$tidy,
    paste0(own, "check_model(", garch, ", n_sim=19, seed=2)"))
  same_table(study(model, n_sim = 5, n_draws = 1e6, seed = 1)$tidy,
    paste0("study(", garch, ", n_sim=5, n_draws=10**6, seed=1)"))
  noise <- check_model(fit, function(n) rt(n, 3), n_sim = 49, seed = 1)
  expect_equal(noise$pvalue, 0.04)
  expect_identical(check_model(fit, function(n) rt(n, 3), n_sim = 49, seed = 1)$tidy, noise$tidy)
  expect_equal(sf(fit, 0.5, tail = "lower"), coef(fit)[[3]])
  expect_equal(c(model$alpha, sf(model, 1)), c(2.5973, 0.045), tolerance = 1e-3)
  expect_length(simulate(model, 7), 7)
  expect_identical(dim(simulate_spectral(model, 4, lags = 3)), c(4L, 3L))
  expect_equal(marginal_quantile(t_copula_model(0.5), 0.95), qt(0.975, 4))
  expect_true(isSymmetric(limit_cov(gumbel_model(1.5), n_draws = 1000)))
  expect_equal(recurrence_model(distribution("lognorm", s = 0.5, scale = 0.7), 1)$alpha,
    -8 * log(0.7), tolerance = 1e-6)
  expect_equal(load_dataset("wti"), oil)
  levels <- return_level(logret(price) ~ 1, oil, tail = "lower")
  expect_equal(return_period(levels, coef(levels)), c(10, 100))
})

test_that("return levels take covariates, and give their risk and effects", {
  fit <- return_level(logret(price) ~ year, oil, tail = "lower", at = list(year = c(1990, 2020)),
    seed = 1)
  same_table(as.data.frame(fit), "return_level('logret(price) ~ year', data=oil, tail='lower',
    at={'year': [1990, 2020]}, seed=1)")
  expect_equal(effects(fit)$estimate, unname(diff(coef(fit)[1:2])) / 30)
  peaks <- data.frame(year = 1871:1970, flow = as.vector(Nile))[29:100, ]
  flood <- return_level(flow ~ 1, peaks, period = 50)
  expect_equal(risk(flood, coef(flood), years = 30)$estimate, 1 - 0.98^30)
})

test_that("a forecast follows R's habits", {
  fc <- generics::forecast(logret(price) ~ lag(1:5), data = oil, shock = -0.1, seed = 1)
  # A bare vector has no weekdays, so the prices go without theirs.
  undated <- generics::forecast(logret(price) ~ lag(1:5), data = oil["price"], shock = -0.1)
  # The logarithms of R and of NumPy may differ in their last bit.
  expect_equal(tidy(predict(undated, shock = -0.08)),
    tidy(forecast(returns, shock = -0.08, seed = 1)) |> transform(series = "logret(price)"))
  day <- as.Date("2008-09-23")
  expect_equal(glance(predict(fc, at = day))$shock, returns[oil$date[-1] == day])
  so_far <- oil[oil$date <= day, ]
  expect_identical(paths(predict(fc, data = so_far)), paths(predict(fc, at = day)))
  prices <- xts::xts(cbind(price = so_far$price), so_far$date)
  expect_identical(paths(predict(fc, data = prices)), paths(predict(fc, at = day)))
  sums <- rowSums(paths(fc))
  expect_equal(quantile(fc, 0.15, of = "sum", lag = 5)$estimate,
    unname(quantile(sums, 0.15, type = 6)))
  expect_equal(prob(fc, below = -0.1, of = "sum", lag = 5)$estimate, mean(sums < -0.1))
  expect_lt(glance(backtest(unserialize(serialize(fc, NULL))))$ratio, 0.9)
})

test_that("a walk forward has R's dates, and its tests are R's own", {
  fc <- generics::forecast(logret(price) ~ lag(1:5), data = oil, n_boot = 0)
  run <- walk_forward(fc, start = as.Date("2010-01-04"), q = c(0.01, 0.025), refit = "2Y")
  each <- subset(forecasts(run), q == 0.025)
  expect_equal(each$time[1], as.Date("2010-01-04"))
  expect_identical(each$breach, each$outcome < each$quantile)
  n <- nrow(each)
  count <- sum(each$breach)
  ratio <- 2 * (dbinom(count, n, count / n, log = TRUE) - dbinom(count, n, 0.025, log = TRUE))
  expect_equal(tidy(run)$kupiec_p[2], pchisq(ratio, 1, lower.tail = FALSE))
  expect_output(print(unserialize(serialize(run, NULL))), "green zone")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_no_error(plot(run))
  plain <- walk_forward(forecast(returns, lags = 1, n_boot = 0), start = 8000)
  expect_equal(forecasts(plain)$outcome[1], returns[8001])
  expect_equal(glance(predict(fc, at = "last"))$as_of, max(oil$date))
})

test_that("a report is saved, and knitted whole", {
  found <- report(logret(price) ~ 1, oil, seed = 1)
  expect_identical(findings(found)$topic[which(findings(found)$detected)],
    c("clustering", "forecast"))
  expect_identical(readChar(save_report(found, tempfile(fileext = ".pdf")), 4, TRUE), "%PDF")
  knitr::opts_knit$set(rmarkdown.pandoc.to = "html")
  on.exit(knitr::opts_knit$restore())
  expect_match(knitr::knit_print(found), "<h1>Extremes of logret(price)</h1>", fixed = TRUE)
})

test_that("both systems draw Python's description of every kind of result", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fit <- extremogram(logret(price) ~ lag(1:4), oil, seed = 1)
  drawn <- ggplot2::ggplot_build(ggplot2::autoplot(fit))
  expect_identical(drawn$plot$labels$x, "days after the extreme")
  expect_equal(drawn$data[[1]]$ymax, tidy(test_independence(fit, seed = 1))$band_high)
  expect_equal(drawn$data[[3]]$y, unname(coef(fit)))
  results <- c(
    lapply(list(spectral_tail, hill, clusters, return_level, forecast),
      function(verb) verb(oil, logret(price) ~ 1, n_boot = 50)),
    list(hill(diff(log(EuStockMarkets))),
      extremogram(logret(.) ~ lag(logret(.), 0), EuStockMarkets))
  )
  for (result in results) {
    expect_silent(plot(result))
    expect_silent(print(ggplot2::autoplot(result)))
  }
})

test_that("conditional levels, attribution, spells and ensembles work from R", {
  river <- load_dataset("river")
  river$half <- factor(ifelse(format(river$date, "%m") %in% sprintf("%02d", 4:9), "summer", "winter"))
  cases <- data.frame(rain = c(0, 20), half = factor(c("summer", "winter")), note = c("dry", "wet"))
  fit <- return_level(flow ~ rain + half, river, p = 0.001, at = cases, seed = 1)
  expect_identical(tidy(fit)$half, c("summer", "winter"))
  expect_identical(unique(effects(fit)$on), c("threshold", "log scale"))
  expect_equal(coef(return_level(flow ~ rain + half, river, p = 0.001, at = cases[2, ]))[[1]],
    coef(fit)[[2]])

  heat <- return_level(rollmin(heat, 3) ~ year, river, tail = "upper",
    at = list(year = c(2018, 1999)), seed = 1)
  found <- attribution(heat, 24, at = list(year = 2018), reference = list(year = 1999))
  expect_s3_class(found, "data.frame")
  expect_equal(return_period(heat, 24), setNames(found$estimate[1:2], paste("year =", c(2018, 1999))))
  expect_output(print(summary(found)), "as likely")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_no_error(plot(found))

  set.seed(1)
  runs <- data.frame(matrix(-log(rexp(300)), 30))
  one <- return_level(. ~ 1, runs, per_year = 1, pool = "all", tail = "upper", seed = 1)
  expect_equal(glance(one)$n_years, 300)
})
