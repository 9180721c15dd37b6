\name{tailspec-methods}
\alias{tailspec-methods}
\alias{print.tailspec}
\alias{summary.tailspec}
\alias{coef.tailspec}
\alias{vcov.tailspec}
\alias{nobs.tailspec}
\alias{confint.tailspec}
\alias{plot.tailspec}
\alias{as.data.frame.tailspec}
\alias{tidy.tailspec}
\alias{glance.tailspec}
\alias{tidy}
\alias{glance}
\title{Methods for tailspec Fits}
\description{
All return native R objects, and work on a fit that was saved and read back, except for
intervals other than those fitted.
}
\usage{
\method{print}{tailspec}(x, ...)
\method{summary}{tailspec}(object, ...)
\method{coef}{tailspec}(object, ...)
\method{vcov}{tailspec}(object, ...)
\method{nobs}{tailspec}(object, ...)
\method{confint}{tailspec}(object, parm, level = object$level, simultaneous = FALSE, ...)
\method{plot}{tailspec}(x, ...)
\method{as.data.frame}{tailspec}(x, row.names = NULL, optional = FALSE, ...)
\method{tidy}{tailspec}(x, conf.level = x$level, ...)
\method{glance}{tailspec}(x, ...)
}
\arguments{
\item{x, object}{A fit.}
\item{parm}{The estimates to give, by name or number.}
\item{level, conf.level}{The coverage of the intervals.}
\item{simultaneous}{\code{TRUE} for bands that hold over all estimates at once, or \code{"lag"}
  or \code{"x"} for bands over those.}
\item{row.names, optional}{As in \code{\link{as.data.frame}}.}
\item{\dots}{For \code{plot}, graphical parameters; otherwise unused.}
}
\value{
\code{as.data.frame} has a row for each estimate, under Python's column names; \code{tidy} has
broom's \code{std.error}, \code{conf.low} and \code{conf.high}. \code{glance} has a row for each
fitted series.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  fit <- extremogram(logret(DAX) ~ lag(1:10), data = EuStockMarkets)
  plot(fit)
  confint(fit, 1:2, level = 0.9)
}
}
