\name{tailspec-questions}
\alias{tailspec-questions}
\alias{test_independence}
\alias{check_model}
\alias{contrast}
\alias{cdf}
\alias{sf}
\alias{events}
\alias{return_period}
\alias{risk}
\alias{attribution}
\alias{effects.tailspec_return_level}
\alias{findings}
\alias{save_report}
\alias{predict.tailspec_forecast}
\alias{quantile.tailspec_forecast}
\alias{shortfall}
\alias{prob}
\alias{paths}
\alias{backtest}
\alias{walk_forward}
\alias{forecasts}
\alias{predict.tailspec_episodes}
\alias{quantile.tailspec_episodes}
\alias{episode_level}
\alias{exponents}
\alias{simulate.tailspec_episodes}
\title{Questions to a Result}
\description{
\code{test_independence} and \code{check_model} compare the estimates with those of shuffled or
simulated series. \code{contrast} compares two tails, groups or series. \code{cdf} and \code{sf} give
the law of the spectral tail process at any x, for a fit or a model. \code{events} lists the
clusters.

For return levels, \code{return_period} is their inverse, \code{risk} the chance of an exceedance in so
many years, and \code{effects} what the covariates do. \code{attribution} compares an event in two
climates; its data frame has a \code{summary} in words, and a \code{plot}.

For a forecast, \code{predict} gives the one for another shock without a refit; \code{quantile},
\code{shortfall} and \code{prob} give its figures, \code{paths} its scenarios, and \code{backtest} its
scores on shocks that it has not seen. \code{walk_forward} forecasts at each step from the data up
to that step, and tests the breaches; \code{forecasts} lists what it said.

For episodes, \code{predict} gives those of another peak, and \code{quantile}, \code{shortfall},
\code{prob} and \code{paths} work as for a forecast. Over peaks of all sizes, \code{episode_level} is the return level
of a figure, \code{return_period} its inverse, and \code{simulate} an event set. \code{exponents} says
how each lag grows with the peak.

For a report, \code{findings} has a row for each topic, and \code{save_report} writes the document.
}
\usage{
test_independence(object, n_perm = 999, seed = NULL, progress = TRUE,
    season = FALSE)
check_model(object, model, n_sim = 499, seed = NULL, progress = TRUE)
contrast(object, series = NULL, group = NULL, tail = NULL, mirror = FALSE)
cdf(object, x, lag = NULL, ...)
sf(object, x, lag = NULL, ...)
events(object, method = NULL)
return_period(object, value, method = NULL, series = NULL, group = NULL, tail = NULL,
    of = NULL, lag = NULL)
risk(object, value, years = 1, method = NULL)
attribution(object, value, at = NULL, reference = NULL, method = NULL)
\method{effects}{tailspec_return_level}(object, method = NULL, ...)
findings(object)
save_report(object, path, title = NULL)
\method{predict}{tailspec_forecast}(object, shock = NULL, history = NULL, at = NULL,
    ..., date = NULL, data = NULL)
\method{quantile}{tailspec_forecast}(x, probs = q, of = "value", lag = NULL, ...,
    q = c(0.05, 0.25, 0.5, 0.75, 0.95))
shortfall(object, q, of = "value", lag = NULL)
prob(object, above = NULL, below = NULL, of = "value", lag = NULL)
paths(object)
backtest(object, folds = 5)
walk_forward(object, start = NULL, q = 0.01, of = "sum", lag = 1, refit = 250)
forecasts(object)
\method{predict}{tailspec_episodes}(object, peak = NULL, period = NULL, ...)
\method{quantile}{tailspec_episodes}(x, probs = q, of = "value", lag = NULL, ...,
    q = c(0.05, 0.25, 0.5, 0.75, 0.95))
episode_level(object, of = "sum", period = c(10, 100), lag = NULL)
exponents(object)
\method{simulate}{tailspec_episodes}(object, nsim = years, seed = NULL, ..., years = 1000)
}
\arguments{
\item{object}{A result.}
\item{x}{For \code{cdf} and \code{sf}, the points; for \code{quantile}, a forecast or episodes.}
\item{n_perm, n_sim}{The number of shuffled or simulated series.}
\item{season}{Whether to shuffle only within the cycles that the extremes follow.}
\item{seed}{By default it is drawn from R's generator.}
\item{progress}{Whether to show a bar once the work has taken a few seconds.}
\item{model}{One of the \link{tailspec-models}, or a function of n that returns n values.}
\item{series, group, tail}{Which fit, if there are several. For \code{contrast}, one of them names
  the two sides.}
\item{mirror}{Whether to take the second side at -x.}
\item{lag}{The lag; for a forecast, by default all.}
\item{method}{One of those fitted; by default the first.}
\item{value}{Levels, on the data's scale.}
\item{years, nsim}{The number of years.}
\item{peak, period}{As in \code{\link{episodes}}.}
\item{path}{A file name that ends in \code{.html} or \code{.pdf}.}
\item{title}{Of the document, in place of the report's own.}
\item{shock, history, at, date}{As in \code{\link{forecast}}. For \code{attribution}, \code{at} is
  a named list of the covariates in the climate of the event.}
\item{reference}{The same for the climate to compare with.}
\item{data}{New data for \code{at}, which is then their last row by default.}
\item{probs, q}{The chances of a lower figure.}
\item{of}{\code{"value"} at the lag; or, over all steps up to it, \code{"sum"}, \code{"max"},
  \code{"min"}, \code{"absmax"}, \code{"count"} or \code{"mean"}. For episodes it may be a function
  that takes an array like \code{paths}, and returns one number for each episode.}
\item{above, below}{One of them: levels, in the response's units.}
\item{folds}{The number of stretches, each of which is forecast from the others.}
\item{start}{The first time that is forecast from; by default the middle of the series.}
\item{refit}{The model is fitted again after so many steps, or after such a time as \code{"1Y"}.}
\item{\dots}{For \code{cdf} and \code{sf}: a fit's \code{method}, \code{series}, \code{given},
  \code{group} and \code{tail}, or a model's \code{n_draws}, \code{seed} and \code{return_error}.}
}
\value{
The tests, \code{predict}, \code{backtest} and \code{walk_forward} give results; see
\link{tailspec-methods}. The others give data frames or numbers; \code{paths} a matrix, or a list of them for several series.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  fit <- spectral_tail(logret(DAX) ~ lag(1:2), data = EuStockMarkets, tail = c("lower", "upper"))
  print(test_independence(fit, n_perm = 199)$pvalue)
  print(contrast(fit, mirror = TRUE)$pvalue)
  fc <- forecast(logret(DAX) ~ lag(1:5), data = EuStockMarkets, shock = -0.05)
  prob(fc, below = -0.03, of = "min", lag = 5)
}
}
