# Seconds for an extremogram's stationary bootstrap in R's boot package. Reads the series from stdin.
input <- file("stdin")
x <- scan(input, quiet = TRUE)
close(input)
lagged <- function(exceeds) {
  n <- length(exceeds)
  vapply(1:20, function(t) sum(exceeds[1:(n - t)] & exceeds[(1 + t):n]) / sum(exceeds[1:(n - t)]), 0)
}
exceeds <- abs(x) > quantile(abs(x), 0.95)
seconds <- replicate(3, system.time(boot::tsboot(exceeds, lagged, R = 1000, l = 50, sim = "geom"))[["elapsed"]])
cat(min(seconds))
