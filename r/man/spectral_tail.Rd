\name{spectral_tail}
\alias{spectral_tail}
\alias{hill}
\alias{extremogram}
\alias{extremal_index}
\title{What Happens After an Extreme Value}
\description{
\code{spectral_tail} estimates the law of later values relative to the size of an extreme,
\code{hill} the tail index, \code{extremogram} the chance of another extreme at each lag, and
\code{extremal_index} the reciprocal of the mean size of a cluster of extremes.
}
\usage{
spectral_tail(formula, data = NULL, ..., time = NULL, seed = NULL)
hill(formula, data = NULL, ..., time = NULL, seed = NULL)
extremogram(formula, data = NULL, ..., time = NULL, seed = NULL)
extremal_index(formula, data = NULL, ..., time = NULL, seed = NULL)
}
\arguments{
\item{formula}{A formula such as \code{logret(price) ~ lag(1:5) | ticker}, with \code{~ 1} for
  \code{hill} and \code{extremal_index}; or the data itself. Lags, constants and variables that
  are not in \code{data} are taken from the formula's environment.}
\item{data}{A data frame, a vector, a matrix, or a \code{ts}, \code{zoo} or \code{xts} series.
  A series without a name is called \code{x}.}
\item{\dots}{Named arguments of the Python function: one of \code{quantile} (0.95), \code{k} and
  \code{threshold}; \code{tail} (\code{"both"}, \code{"upper"}, \code{"lower"}); \code{method};
  \code{x}; \code{n_boot} (1000), \code{level} (0.95), \code{block_length}; \code{missing},
  \code{max_gap}; and the others in the manual.}
\item{time}{The name of the column that holds the time, the times themselves, or \code{FALSE}
  for the order of the rows. By default, the series' own time or a column of dates.}
\item{seed}{The bootstrap's seed. By default it is drawn from R's generator, so
  \code{set.seed} makes a fit repeatable.}
}
\value{
A list of class \code{"tailspec"}; see \code{\link{tailspec-methods}}. It holds the data frames
\code{exceedances} and, for the extremal index, \code{clusters}; the matrix \code{replicates};
and \code{python}, the Python result with its further methods.

Errors have the class \code{"tailspec_error"} and warnings \code{"tailspec_warning"}.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  fit <- spectral_tail(logret(DAX) ~ lag(1:2), data = EuStockMarkets)
  print(summary(fit))
  coef(hill(cbind(logret(DAX), logret(FTSE)) ~ 1, data = EuStockMarkets))
}
}
