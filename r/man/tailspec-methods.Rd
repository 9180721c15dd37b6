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
\alias{autoplot.tailspec}
\alias{tidy}
\alias{glance}
\title{Methods for tailspec Results}
\description{
All return native R objects. A result keeps its data and seed, so after it was saved, or came back
from a worker, it is fitted again where Python is needed. Its tables need no Python. If the
installed version gives other numbers, it shows its saved ones, and says so.

\code{plot} and \code{ggplot2::autoplot} draw what Python's \code{plot} draws. In an HTML document of
knitr, a report shows itself whole.
}
\usage{
\method{print}{tailspec}(x, ...)
\method{summary}{tailspec}(object, full = FALSE, ...)
\method{coef}{tailspec}(object, ...)
\method{vcov}{tailspec}(object, ...)
\method{nobs}{tailspec}(object, ...)
\method{confint}{tailspec}(object, parm, level = object$level, simultaneous = FALSE, ...)
\method{plot}{tailspec}(x, ..., at = NULL)
\method{autoplot}{tailspec}(object, ..., x = NULL)
\method{as.data.frame}{tailspec}(x, row.names = NULL, optional = FALSE, ...)
\method{tidy}{tailspec}(x, conf.level = x$level, kind = "tail", ...)
\method{glance}{tailspec}(x, ...)
}
\arguments{
\item{x, object}{A result. In \code{autoplot}, \code{x} is the same as \code{at}.}
\item{full}{Whether to show every estimate and setting.}
\item{kind}{For the spectral tail: \code{"tail"}, \code{"cdf"} or \code{"sf"}.}
\item{at}{The values of x to draw, for the spectral tail.}
\item{parm}{The estimates to give, by name or number.}
\item{level, conf.level}{The coverage of the intervals.}
\item{simultaneous}{\code{TRUE} for bands that hold over all estimates at once, or \code{"lag"}
  or \code{"x"} for bands over those.}
\item{row.names, optional}{As in \code{\link{as.data.frame}}.}
\item{\dots}{For a plot, what to draw: \code{lag}, \code{method}, \code{series}, \code{group},
  \code{tail}, a forecast's \code{of}, or the \code{kind} of a return level's or a study's. \code{plot}
  also takes graphical parameters.}
}
\value{
\code{as.data.frame} has a row for each estimate, under Python's column names; \code{tidy} has
broom's \code{std.error}, \code{conf.low}, \code{conf.high} and \code{p.value}. With
\code{options(tailspec.names = "broom")} or \code{"python"}, every table has that one style. \code{glance} has a row for each
fitted series.

A result is a list. Where they apply, it holds the data frames \code{exceedances}, \code{clusters},
\code{events} and \code{draws}, the matrix \code{replicates}, and a test's \code{pvalue}.
Errors have the class \code{"tailspec_error"}, and warnings \code{"tailspec_warning"}.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  fit <- extremogram(logret(DAX) ~ lag(1:10), data = EuStockMarkets)
  plot(fit)
  confint(fit, 1:2, level = 0.9)
}
}
