% Written by tools/write_verbs.py; do not edit.
\name{threshold_scan}
\alias{threshold_scan}
\title{Which threshold? Estimates over a range of k}
\description{
Which threshold? Estimates over a range of k. The series is read once, and each k gives what the
verb itself gives there.
}
\usage{
threshold_scan(formula = NULL, data = NULL, ..., lags = NULL, x = NULL, method = NULL,
    window = NULL, edges = "available", quantile = NULL, k = NULL, tail = NULL,
    n_boot = NULL, level = 0.95, seed = NULL, bootstrap = "multiplier",
    block_length = "auto", multipliers = "rademacher", ci = "adjusted", time = NULL,
    missing = "gap", max_gap = NULL, n_threads = NULL, n_jobs = NULL, freq = NULL,
    na_values = NULL, rolling = NULL, step = NULL, on_error = "raise", progress = TRUE,
    of = "spectral_tail", run_length = 1, period = NULL, p = NULL, per_year = NULL,
    decluster = TRUE, years = NULL, year_start = 1, effect = "shift", at = NULL,
    pool = FALSE)
}
\arguments{
\item{formula}{A formula such as \code{logret(price) ~ lag(1:5) | ticker}, with \code{~ 1} where
  there are no lags; or the data, with the formula second or left out. Lags, constants and variables
  that are not in \code{data} come from the formula's environment.}
\item{data}{A data frame, tibble, tsibble, vector or matrix, or a \code{ts}, \code{zoo} or
  \code{xts} series. The groups of \code{dplyr::group_by} and a tsibble's key join the formula's.}
\item{\dots}{Must be empty: the other arguments go by their full names.}
\item{lags}{Where the formula has none: p means 1..p, as does a duration of p steps, such as
  \code{"24h"}. A sequence means those lags. By default 5.}
\item{x}{As in \code{spectral_tail}.}
\item{method}{As in that verb.}
\item{window}{As in \code{spectral_tail}.}
\item{edges}{As in \code{spectral_tail}.}
\item{quantile}{The thresholds, by one or the other. By default, 12 values of k from 30 to a fifth
  of the series. For return levels, \code{k="auto"} scans those that the verb averages over, and the
  column \code{weight} says how well the GPD fits above each.}
\item{k}{The thresholds, by one or the other. By default, 12 values of k from 30 to a fifth of the
  series. For return levels, \code{k="auto"} scans those that the verb averages over, and the column
  \code{weight} says how well the GPD fits above each.}
\item{tail}{One of "both", "upper", "lower". Whether extremes are the largest of \code{|X|}, of X or
  of -X. By default of \code{|X|}, with a warning if the series has negative values and is not like
  returns.}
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
\item{of}{One of "spectral_tail", "extremal_index", "mean_excess", "return_level". The first comes
  with Hill's alpha. The index with \code{method="kgaps"} has the information matrix test, as
  \code{statistic} and \code{p_value}.}
\item{run_length}{For the runs and K-gaps estimators of the index.}
\item{period}{As in \code{return_level}.}
\item{p}{As in \code{return_level}.}
\item{per_year}{As in \code{return_level}.}
\item{decluster}{As in \code{return_level}.}
\item{years}{As in \code{return_level}.}
\item{year_start}{As in \code{return_level}.}
\item{effect}{As in \code{return_level}.}
\item{at}{As in \code{return_level}.}
\item{pool}{As in \code{return_level}.}
}
\value{
A result; see \link{tailspec-methods} and \link{tailspec-questions}.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  plot(threshold_scan(logret(DAX) ~ lag(1), data = EuStockMarkets, x = 0.5))
}
}
