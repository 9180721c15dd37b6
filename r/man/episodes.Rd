% Written by tools/write_verbs.py; do not edit.
\name{episodes}
\alias{episodes}
\title{What does a 100-year event look like, before and after its peak, in every series at once?}
\description{
What does a 100-year event look like, before and after its peak, in every series at once? Past
episodes are moved to the peak by a regression for each lag and series, and no series passes a level
in them more often than its own \code{return_level} allows. In \code{"cbind(flow, rain) ~ lag(flow,
-5:10)"} the series are joint, around the peaks of flow.
}
\usage{
episodes(formula = NULL, data = NULL, ..., lags = NULL, peak = NULL, period = NULL,
    growth = "estimated", per_year = NULL, bounds = NULL, quantile = NULL, k = NULL,
    threshold = NULL, tail = NULL, n_boot = NULL, level = 0.95, seed = NULL,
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
\item{lags}{The window, where the formula has none; by default from 5 steps before the peak to 10
  after.}
\item{peak}{In the data's units, with its sign.}
\item{period}{In years; the peak is then that of \code{return_level}. By default 10, or without
  dates the record's peak.}
\item{growth}{One of "estimated", "proportional". "proportional" scales every value with the peak,
  as the spectral tail process does.}
\item{per_year}{The number of values in a year, where there are no dates.}
\item{bounds}{The lowest and the highest possible value, after any transform; NULL leaves an end
  open. By default a natural zero, and a cap or floor at which values pile up, are found in the
  data.}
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
  river <- load_dataset("river")
  flood <- episodes(cbind(flow, rain) ~ lag(flow, -5:10), river, period = 100)
  print(episode_level(flood, function(p) rowSums(p[, , 1] > 15)))
  plot(flood)
}
}
