% Written by tools/write_verbs.py; do not edit.
\name{hill}
\alias{hill}
\title{Estimate the tail index alpha, where P(|X| > x) falls like x ** -alpha}
\description{
Estimate the tail index alpha, where P(|X| > x) falls like x ** -alpha. The interval comes from a
block bootstrap, so it allows for clustered extremes. With N exceedances of the threshold u, alpha =
N / sum(log(|X[i]| / u)).
}
\usage{
hill(formula = NULL, data = NULL, ..., method = NULL, ties = "strict", quantile = NULL,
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
\item{method}{One of "hill", "reduced_bias". Hill's own, the default; or with the bias correction of
  Caeiro, Gomes & Pestana (2005).}
\item{ties}{One of "strict", "count". Whether values equal to the threshold are left out, as in the
  paper, or count towards k, as in R's packages. On rounded data the first reads low.}
\item{quantile}{The threshold is this empirical quantile. Give only one of quantile, k and
  threshold. By default 0.95.}
\item{k}{The threshold is the (k+1)-th most extreme value. \code{"auto"} chooses k by the minimum
  distance rule of Clauset, Shalizi & Newman (2009); in our simulations it does no better than the
  top 5\%.}
\item{threshold}{A fixed threshold on the data's scale: \code{tail="lower", threshold=-0.02} is X <
  -0.02.}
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
}
\value{
A result; see \link{tailspec-methods} and \link{tailspec-questions}.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  coef(hill(cbind(logret(DAX), logret(FTSE)) ~ 1, data = EuStockMarkets))
}
}
