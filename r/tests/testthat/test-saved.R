# Fits that each earlier format's release saved, from the DAX of EuStockMarkets.
saved <- readRDS(test_path("fits-2.rds"))

test_that("a saved fit that the installed version repeats is shown and asked as ever", {
  expect_output(print(saved$hill), "tail index")
  expect_silent(narrow <- confint(saved$hill, level = 0.5))
  expect_true(all(narrow[, 1] > confint(saved$hill)[, 1]))
})

test_that("one that it does not repeat shows its own numbers, and says so", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (fit in saved[c("return_level", "forecast")]) {
    shown <- paste(capture.output(print(fit), print(summary(fit))), collapse = " ")
    expect_match(shown, "gives other numbers")
    expect_match(shown, sprintf("%.4f", trunc(1e4 * coef(fit)[[1]]) / 1e4), fixed = TRUE)
    expect_warning(plot(fit), "saved table", class = "tailspec_warning")
  }
  expect_warning(risk(saved$return_level, -0.1), "other numbers", class = "tailspec_warning")
  expect_warning(paths(saved$forecast), "other numbers", class = "tailspec_warning")
  expect_output(print(saved$report), "gives other numbers")
})

test_that("every saved table is whole", {
  for (fit in saved) {
    expect_identical(as.data.frame(fit), fit$tidy)
    expect_identical(glance(fit), fit$glance)
    expect_output(print(fit))
  }
})
