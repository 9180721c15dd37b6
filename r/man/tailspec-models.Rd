\name{tailspec-models}
\alias{tailspec-models}
\alias{garch_model}
\alias{t_copula_model}
\alias{gumbel_model}
\alias{recurrence_model}
\alias{distribution}
\alias{simulate.tailspec_model}
\alias{simulate_spectral}
\alias{marginal_quantile}
\alias{pre_asymptotic}
\alias{limit_cov}
\alias{load_dataset}
\title{Models and Example Data}
\description{
Models whose extremes are known: GARCH(1,1), Markov chains with a t or a Gumbel copula, and the
recurrence X[t] = C[t] X[t-1] + D[t]. \code{simulate} draws a series, and \code{simulate_spectral}
paths of the spectral tail process. \code{marginal_quantile} is that of |X|, \code{pre_asymptotic}
gives what the estimators aim at for a finite threshold, and \code{limit_cov} their asymptotic
covariance. See also \code{\link{sf}} and \code{\link{study}}.

\code{load_dataset("wti")} has the daily price of crude oil from 1986 to 2019, from the US Energy
Information Administration (public domain). The other records are \code{"river"}, \code{"peaks"},
\code{"airport"} and the list of events \code{"outages"}; the Python manual has their sources.
}
\usage{
garch_model(omega, a, b, df = NULL)
t_copula_model(rho, df = 4)
gumbel_model(theta, df = 4)
recurrence_model(C, D)
distribution(name, ...)
\method{simulate}{tailspec_model}(object, nsim = n, seed = NULL, ..., n = 1000)
simulate_spectral(object, size, lags = 5, seed = NULL)
marginal_quantile(object, q, n_draws = 2e7, seed = 0, return_error = FALSE)
pre_asymptotic(object, quantile = 0.95, lags = 1, x = c(0.5, 1), n_draws = 2e7,
    seed = 0)
limit_cov(object, lags = 1, x = c(0.5, 1), n_draws = NULL, seed = 0,
    return_error = FALSE)
load_dataset(name)
}
\arguments{
\item{omega, a, b}{The variance is omega + a X[t-1]^2 + b times the last variance.}
\item{df}{Student's degrees of freedom; \code{NULL} gives GARCH normal innovations.}
\item{rho, theta}{The copula's parameter.}
\item{C, D}{Each a \code{distribution}; D may be a number.}
\item{name}{Of a SciPy distribution, or of a data set.}
\item{\dots}{The distribution's parameters, by SciPy's names.}
\item{object}{A model.}
\item{nsim, n}{The length of the series.}
\item{seed}{\code{NULL} draws it from R's generator.}
\item{size}{The number of paths.}
\item{lags}{One number p for 1..p, or the lags themselves.}
\item{x}{The points at which the law is taken.}
\item{q, quantile}{The levels.}
\item{n_draws}{The size of the simulation, where one is needed.}
\item{return_error}{Whether to return a list of the \code{value} and its Monte Carlo \code{error}.}
}
\value{A model is a list with its tail index, \code{alpha}. The others give numbers or data frames.}
\examples{
if (reticulate::py_module_available("tailspec")) {
  model <- garch_model(0.1, 0.14, 0.84, df = 4)
  print(c(model$alpha, coef(hill(simulate(model, 5000)))))
  recurrence_model(distribution("lognorm", s = 0.5, scale = 0.7), distribution("expon"))
}
}
