% Written by tools/write_verbs.py; do not edit.
\name{study}
\alias{study}
\title{Simulate a model many times, and see how the estimators do}
\description{
Simulate a model many times, and see how the estimators do. Each series is fitted with the true
quantile of |X| as a fixed threshold (TQ), and with the matching order statistic (OS).
}
\usage{
study(model, ..., n = 2000, n_sim = 1000, lags = 1, x = c(0.5, 1),
    quantile = c(0.9, 0.95), method = c("forward", "backward"), window = NULL,
    thresholds = c("TQ", "OS"), n_boot = 0, level = 0.95, ci = "adjusted",
    bootstrap = "multiplier", block_length = "auto", multipliers = "rademacher",
    n_draws = 20000000, seed = NULL, n_jobs = NULL, progress = TRUE)
}
\arguments{
\item{model}{One of the \link{tailspec-models}.}
\item{\dots}{Must be empty: the other arguments go by their full names.}
\item{n}{The length of each series, and their number.}
\item{n_sim}{The length of each series, and their number.}
\item{lags}{As in \code{spectral_tail}. \code{method} may also include \code{"hill"}, for alpha.}
\item{x}{As in \code{spectral_tail}. \code{method} may also include \code{"hill"}, for alpha.}
\item{quantile}{The levels of the threshold.}
\item{method}{As in \code{spectral_tail}. \code{method} may also include \code{"hill"}, for alpha.}
\item{window}{As in \code{spectral_tail}. \code{method} may also include \code{"hill"}, for alpha.}
\item{thresholds}{One of "TQ", "OS". The true quantile, the order statistic, or both.}
\item{n_boot}{As in \code{spectral_tail}. With \code{n_boot} above 0 the table gives the coverage of
  each kind in \code{ci}.}
\item{level}{As in \code{spectral_tail}. With \code{n_boot} above 0 the table gives the coverage of
  each kind in \code{ci}.}
\item{ci}{As in \code{spectral_tail}. With \code{n_boot} above 0 the table gives the coverage of
  each kind in \code{ci}.}
\item{bootstrap}{As in \code{spectral_tail}. With \code{n_boot} above 0 the table gives the coverage
  of each kind in \code{ci}.}
\item{block_length}{As in \code{spectral_tail}. With \code{n_boot} above 0 the table gives the
  coverage of each kind in \code{ci}.}
\item{multipliers}{As in \code{spectral_tail}. With \code{n_boot} above 0 the table gives the
  coverage of each kind in \code{ci}.}
\item{n_draws}{Simulated values behind the true quantiles and the pre-asymptotic values.}
\item{seed}{By default it is drawn from R's generator, so \code{set.seed} repeats the result.}
\item{n_jobs}{The number of joblib workers; -1 means all. Inside
  \code{joblib.parallel_config(backend="dask")} the runs go to the Dask cluster.}
\item{progress}{Show a bar once the runs have taken a few seconds.}
}
\value{
A result; see \link{tailspec-methods} and \link{tailspec-questions}.
}
\examples{
if (reticulate::py_module_available("tailspec")) {
  tidy(study(t_copula_model(0.25), n_sim = 20, n_draws = 1e6))
}
}
