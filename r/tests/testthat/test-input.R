estimates <- function(fit) unname(coef(fit))
eras <- transform(oil, era = ifelse(date < "2002-01-01", 1986, 2002))

test_that("the groups of dplyr and of a tsibble are the formula's", {
  expected <- coef(hill(logret(price) ~ 1 | era, eras))
  expect_identical(names(expected), c("1986: alpha", "2002: alpha"))
  grouped <- dplyr::group_by(eras, era)
  expect_identical(coef(grouped |> hill(logret(price) ~ 1)), expected)
  expect_identical(coef(hill(logret(price) ~ 1 | era, grouped)), expected)
  expect_identical(glance(hill(logret(price) ~ 1 | season(), grouped))$group[1], "DJF, 1986")
  expect_identical(coef(hill(dplyr::group_by(data.frame(r = returns, g = 1:2), g))),
    coef(hill(r ~ 1 | g, list(r = returns, g = rep(1:2, 4160)))))
  # The attributes that the package tsibble sets.
  keyed <- tibble::new_tibble(
    list(era = rev(eras$era), tick = rev(seq_along(eras$era)), price = rev(eras$price)),
    key = list2DF(list(era = c(1986, 2002), .rows = list(1, 2))), index = "tick", class = "tbl_ts"
  )
  expect_identical(coef(hill(logret(price) ~ 1, keyed)), expected)
})

test_that("dates in the names of rows set their order", {
  expected <- estimates(spectral_tail(logret(price) ~ lag(1), oil))
  newest_first <- oil[rev(seq_len(nrow(oil))), ]
  for (form in c("%Y-%m-%d", "%Y%m%d", "X%Y.%m.%d")) {
    prices <- data.frame(price = newest_first$price, row.names = format(newest_first$date, form))
    expect_identical(estimates(spectral_tail(logret(price) ~ lag(1), prices)), expected)
  }
  price <- stats::setNames(newest_first$price, newest_first$date)
  expect_identical(estimates(spectral_tail(logret(price) ~ lag(1))), expected)
  expect_identical(estimates(spectral_tail(logret(price) ~ lag(1), as.matrix(prices))), expected)
  expect_identical(estimates(spectral_tail(logret(newest_first$price) ~ lag(1))), expected)
  expect_identical(estimates(spectral_tail(logret(newest_first[, "price"]) ~ lag(1))), expected)
  labelled <- data.frame(r = returns, row.names = paste0("case", seq_along(returns)))
  expect_identical(hill(labelled)$exceedances$time, hill(returns)$exceedances$time)
})

test_that("formulas take negative constants, matrices, parts of frames and any name", {
  a <- -2
  r <- returns
  expect_identical(estimates(hill(I(r * a^2) ~ 1, tail = "lower")),
    estimates(hill(4 * r, tail = "lower")))
  prices <- unclass(EuStockMarkets)
  expect_identical(coef(hill(logret(prices) ~ 1)), coef(hill(logret(.) ~ 1, EuStockMarkets)))
  expect_identical(estimates(hill(logret(prices[, "DAX"]) ~ 1)),
    estimates(hill(logret(DAX) ~ 1, prices)))
  df <- data.frame(r = returns)
  expected <- estimates(extremogram(r ~ lag(1:3)))
  expect_identical(estimates(extremogram(df$r ~ lag(1:3))), expected)
  lag <- 3
  expect_identical(estimates(extremogram(r ~ lag(1:lag))), expected)
  lag <- returns
  expect_identical(estimates(extremogram(lag ~ lag(1:3))), expected)
  expect_error(hill(df$absent ~ 1), "NULL", class = "tailspec_error")
})

test_that("integer64 is read as its numbers", {
  counts <- c(NA, round(1e12 * returns))
  expect_identical(coef(hill(bit64::as.integer64(counts), tail = "lower")),
    coef(hill(counts, tail = "lower")))
  limit <- bit64::as.integer64(-5e10)
  expect_identical(glance(hill(counts, tail = "lower", threshold = limit))$threshold, -5e10)
  ids <- bit64::as.integer64(c("9007199254740992", "9007199254740993"))
  groups <- glance(hill(r ~ 1 | id, data.frame(r = returns, id = rep(ids, each = 4160))))$group
  expect_identical(groups, as.character(ids))
})

test_that("date-times keep their zone, also for the calendar", {
  at <- as.POSIXct("2020-12-31 23:00", tz = "Pacific/Auckland") + 3600 * (seq_along(returns) - 4000)
  fit <- hill(r ~ 1 | year(), data.frame(at, r = returns))
  expect_identical(glance(fit)$nobs, c(4000, 4320))
  expect_identical(attr(fit$exceedances$time, "tzone"), "Pacific/Auckland")
  expect_identical(fit$exceedances$time, at[fit$exceedances$position])
})

in_new_session <- function(code, ...) {
  rscript <- file.path(R.home("bin"), "Rscript")
  libraries <- paste0("R_LIBS=", paste(.libPaths(), collapse = .Platform$path.sep))
  suppressWarnings(system2(rscript, c("-e", shQuote(code)), TRUE, TRUE, env = c(libraries, ...),
    timeout = 90))
}

test_that("a worker that is the first to load Python does not hang after OpenMP in its parent", {
  skip_on_os("windows")
  said <- in_new_session("
    data.table::setDTthreads(2)
    invisible(data.table::setorder(data.table::data.table(a = runif(2e6)), a))
    x <- rt(2e6, 3)
    fits <- parallel::mclapply(1:2, function(i) tailspec::hill(x, n_threads = 2), mc.cores = 2)
    cat(vapply(fits, function(fit) fit$glance$nobs, 0), fill = TRUE)")
  expect_match(said, "2e+06 2e+06", fixed = TRUE, all = FALSE)
})

test_that("without Python there is a message with the cure, and saved tables still show", {
  skip_on_os("windows")
  file <- tempfile()
  saveRDS(hill(returns), file)
  code <- sprintf("library(tailspec); fit <- readRDS('%s')
    print(fit); pdf(NULL); plot(fit); hill(1:9)", file)
  said <- in_new_session(code, "RETICULATE_PYTHON=/no/such/python")
  expect_match(said, "alpha 2.84", all = FALSE)
  expect_match(said, "point the environment variable RETICULATE_PYTHON", all = FALSE)
})

test_that("a fit that version 0.1 saved still works", {
  old <- readRDS(test_path("fit-0.1.rds"))
  expect_output(print(summary(old)), "Extremogram")
  expect_equal(estimates(old), estimates(extremogram(logret(DAX) ~ lag(1:2), EuStockMarkets)))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(old)
  expect_gt(graphics::par("usr")[2], max(confint(old)))
})
