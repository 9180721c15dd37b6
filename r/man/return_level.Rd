% Written by tools/write_verbs.py; do not edit.
\name{return_level}
\alias{return_level}
\title{Estimate how large the one in 100 years is, with an interval that allows for clusters}
\description{
Estimate how large the one in 100 years is, with an interval that allows for clusters. The default,
labelled "gpd", is not the textbook's peaks over a threshold. For periods of clusters it is an
annual law, \code{location + scale (T^shape - 1) / shape}. Its location and scale come from the
maxima of sliding years, and its shape from those and a GPD of the daily values beyond a threshold.
Where the record contradicts it, the method "largest" takes over. \code{"rollsum(rain, c(1, 6,
24))"} gives a table of intensity, duration and frequency.
}
\usage{
return_level(formula = NULL, data = NULL, ..., period = NULL, p = NULL, method = NULL,
    per_year = NULL, decluster = TRUE, years = NULL, year_start = 1, effect = "shift",
    at = NULL, pool = FALSE, run_length = NULL, bounds = NULL, quantile = NULL,
    k = NULL, threshold = NULL, tail = NULL, n_boot = NULL, level = 0.95, seed = NULL,
    bootstrap = "multiplier", block_length = "auto", multipliers = "rademacher",
    ci = "adjusted", time = NULL, missing = "gap", max_gap = NULL, n_threads = NULL,
    n_jobs = NULL, freq = NULL, na_values = NULL, rolling = NULL, step = NULL,
    on_error = "raise", progress = TRUE)
}
\arguments{
\item{formula}{A formula such as \code{logret(price) ~ lag(1:5) | ticker}, with \code{~ 1} where
  there are no lags; or the data, with the formula second or left out. Lags, constants and variables
  that are not in \code{data} come from the formula's environment.}
\item{data}{A data frame, tibble, tsibble, vector or matrix, or a \code{ts}, \code{zoo} or
  \code{xts} series. The groups of \code{dplyr::group_by} and a tsibble's key join the formula's.}
\item{\dots}{Must be empty: the other arguments go by their full names.}
\item{period}{In years: the level that one cluster exceeds so often. By default 10 and 100.}
\item{p}{In place of \code{period}: the level that one value exceeds with this chance.}
\item{method}{One of "gpd", "weissman", "pot", "gev", "lmoments", "gumbel", "lp3", "regression".
  "gpd": The default, as described above. "weissman": A power law with Hill's alpha, which suits
  heavy tails only. "pot": The textbook's peaks over a threshold: a GPD by likelihood for the peaks
  of clusters. "gev": A GEV for the annual maxima, by likelihood. It is the default for one value a
  year, and then gives way to "lmoments" if its shape is over 0.5. "lmoments": A GEV for the annual
  maxima, by L-moments. "gumbel": Gumbel's law for the annual maxima, by likelihood: a GEV whose
  shape is 0. "lp3": Log-Pearson III for the annual maxima, by the moments of their logarithms.
  "regression": The level of one value, given its own covariates. The threshold is a quantile
  regression on them, and the excesses are a GPD whose log scale is linear in them. It is the
  default for \code{p} with covariates that vary within years. For annual maxima, a period of T is a
  chance of 1/T a year.}
\item{per_year}{The number of values in a year. By default it is counted from the dates.}
\item{decluster}{With FALSE, a period counts every exceedance, not every cluster.}
\item{years}{The number of years that a list of separate events covers. By default a list is known
  by its irregular times, and covers their span.}
\item{year_start}{The month in which a year starts; 10 gives water years.}
\item{effect}{One of "shift", "scale". Whether covariates, as in \code{"tmin ~ year"}, add to the
  levels or multiply them.}
\item{at}{The covariates' values, as in \code{list(year = c(1950, 2020))}. By default the last
  year's, or for a regression their means. A frame's other columns are ignored.}
\item{pool}{Whether several series share one shape, as in regional frequency analysis. With "all"
  they are independent runs of one climate, and get one law and one set of levels.}
\item{run_length}{For "pot": so many values without an exceedance end a cluster; or so long a time,
  such as \code{"72h"}. By default 3 values, or 3 days in a list of events.}
\item{bounds}{The lowest and the highest possible value, after any transform; NULL leaves an end
  open. By default a natural zero, and a cap or floor at which values pile up, are found in the
  data.}
\item{quantile}{The threshold is this empirical quantile. Give only one of quantile, k and
  threshold. By default 0.95.}
\item{k}{The threshold is the (k+1)-th most extreme value. \code{"auto"} averages the levels over 20
  thresholds, by how well the GPD fits above each. It is the default for a list of events.}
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
\item{ci}{One of "adjusted", "basic", "percentile", "normal". The kind of interval. The last three
  often cover too rarely.}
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
  return_level(logret(DAX) ~ 1, data = EuStockMarkets, tail = "lower", period = 10, per_year = 260)
}
}
