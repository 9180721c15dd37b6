% Written by tools/write_verbs.py; do not edit.
\name{forecast}
\alias{forecast}
\alias{forecast.formula}
\alias{forecast.numeric}
\title{Forecast what follows an extreme of a given size, in the data's own units}
\description{
Forecast what follows an extreme of a given size, in the data's own units. A level, such as a flow
or a temperature, has a regression on a scale g that is learnt from the series. At each lag t,
g(Y[i+t]) = b[t]'f[i] + exp(c[t]'h[i]) Z[t, i], where f and h are known at the shock i, and each
past shock's Z gives a scenario. Returns have a model of their volatility, with generalised Pareto
tails, which holds after any value. A term without \code{lag}, as in \code{"flow ~ lag(1:10) +
rain"}, is a predictor that is known up to the shock's own step.
}
\usage{
\method{forecast}{formula}(object, data = NULL, ..., formula = object, lags = NULL,
    shock = NULL, history = NULL, at = NULL, date = NULL, bounds = NULL, form = NULL,
    quantile = NULL, k = NULL, threshold = NULL, tail = NULL, n_boot = NULL,
    level = 0.95, seed = NULL, bootstrap = "multiplier", block_length = "auto",
    multipliers = "rademacher", ci = "adjusted", time = NULL, missing = "gap",
    max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL, na_values = NULL,
    rolling = NULL, step = NULL, on_error = "raise", progress = TRUE)
}
\arguments{
\item{object}{The formula, or the data with the formula second.}
\item{data}{A data frame, tibble, tsibble, vector or matrix, or a \code{ts}, \code{zoo} or
  \code{xts} series. The groups of \code{dplyr::group_by} and a tsibble's key join the formula's.}
\item{\dots}{Must be empty: the other arguments go by their full names.}
\item{formula}{A formula such as \code{logret(price) ~ lag(1:5) | ticker}, with \code{~ 1} where
  there are no lags; or the data, with the formula second or left out. Lags, constants and variables
  that are not in \code{data} come from the formula's environment.}
\item{lags}{Where the formula has none: p means 1..p, as does a duration of p steps, such as
  \code{"24h"}. A sequence means those lags. By default 5.}
\item{shock}{The extreme, with its sign, after any transform; in \code{y ~ lag(x, ...)}, that of x.
  One for all series, or one for each. By default the largest that was observed.}
\item{history}{The response's values before the shock, oldest first. By default what is typical
  before such a shock.}
\item{at}{Take the shock, its history, its date and the predictors from the data.}
\item{date}{The time of the shock, where the series has seasons or follows the clock. By default the
  step after a dated history, or else the times at which such shocks came.}
\item{bounds}{The lowest and the highest possible value, after any transform; NULL leaves an end
  open. By default a natural zero, and a cap or floor at which values pile up, are found in the
  data.}
\item{form}{One of "level", "signed". The model of levels, or that of returns. By default a series
  is taken for returns if it is a \code{logret}, or lies about 0 with little memory.}
\item{quantile}{The threshold is this empirical quantile. Give only one of quantile, k and
  threshold.}
\item{k}{The threshold is the (k+1)-th most extreme value. \code{"auto"} chooses k by the minimum
  distance rule of Clauset, Shalizi & Newman (2009); in our simulations it does no better than the
  top 5\%.}
\item{threshold}{A fixed threshold on the data's scale: \code{tail="lower", threshold=-0.02} is X <
  -0.02.}
\item{tail}{One of "both", "upper", "lower". Whether extremes are the largest of \code{|X|}, of X or
  of -X. By default of \code{|X|} for series like returns. Other series with negative values get the
  upper tail, or the lower where that is far longer, with a warning.}
\item{n_boot}{Bootstrap replicates; 0 gives estimates only. By default 1000.}
\item{level}{The coverage of the intervals in \code{tidy()}, \code{summary()} and \code{plot()}.}
\item{seed}{By default it is drawn from R's generator, so \code{set.seed} repeats the result.}
\item{bootstrap}{One of "multiplier", "stationary". Whether blocks get random weights, or are drawn
  again with random lengths.}
\item{block_length}{The length of the blocks; their mean length for the stationary bootstrap.
  \code{"auto"} grows with the length of the series and with the size of its clusters.}
\item{multipliers}{One of "rademacher", "mammen", "normal". Block j has the weight \code{1 +
  multipliers[b, j]} in replicate b.}
\item{ci}{One of "adjusted". The only kind of interval here.}
\item{time}{The name of the column with the time, or those of its parts; the times themselves; or
  \code{FALSE} for the order of the rows. By default the series' own time, or dates in a column or
  in the row names.}
\item{missing}{One of "gap", "drop", "raise". A missing value keeps its place and its pairs are
  skipped, or it is removed before any transform, or it is an error.}
\item{max_gap}{No pair spans a longer step in time than this, such as \code{"10D"}.}
\item{n_threads}{By default all usable cores, or \code{OMP_NUM_THREADS}. The result does not depend
  on it.}
\item{n_jobs}{Fit the series of a panel on this many joblib workers; -1 means all.}
\item{freq}{The step of the clock, such as \code{"h"}, \code{"B"} or \code{"MS"}. Lags then count
  time, not rows, and absent steps are missing.}
\item{na_values}{Codes for missing values, such as -999, to blank before any transform.}
\item{rolling}{Fit each whole window of so many rows, or of this duration, such as \code{"4Y"}.}
\item{step}{From one window to the next; by default a tenth of the window.}
\item{on_error}{One of "raise", "skip". With \code{"skip"}, a series that cannot be fitted gets NA,
  and its reason in \code{glance()}.}
\item{progress}{Show a bar once the work has taken a few seconds.}
}
\value{
A result; see \link{tailspec-methods} and \link{tailspec-questions}.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  fc <- forecast(logret(DAX) ~ lag(1:10), data = EuStockMarkets, shock = -0.05)
  print(quantile(fc, 0.05, of = "sum", lag = 10))
  plot(predict(fc, shock = -0.03))
}
}
