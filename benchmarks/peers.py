"""Runs pairs of docs/coming-from.md, and fails if they differ. R needs evd and extRemes."""

import subprocess
import warnings

import numpy as np
from lmoments3 import distr
from numpy.testing import assert_allclose
from pyextremes import EVA

import tailspec as ts

OIL = ts.datasets.load("wti")["price"]
X, U = -100 * np.log(OIL).diff()["1987":"2018"], 4  # in percent: the peers' optimisers need that
UPPER = {"tail": "upper", "n_boot": 0}
MAXIMA = X.groupby(X.index.year).max()
R_DATA = """
x <- scan(file("stdin"), quiet = TRUE); u <- 4; maxima <- tail(x, 32); x <- head(x, -32)
"""
EVD = """
library(evd); fit <- fpot(x, u)$estimate
gev <- fgev(maxima, control = list(reltol = 1e-14))$estimate
cat(fit[1], fit[2], length(clusters(x, u, 3)), exi(x, u, 3), exi(x, u, 0),
    qgev(0.99, gev[1], gev[2], gev[3]),
    fpot(x, u, cmax = TRUE, r = 3, npp = 252, mper = 100,
         control = list(reltol = 1e-14))$estimate[1])
"""
EXTREMES = """
suppressMessages(library(extRemes)); d <- data.frame(maxima, year = 1:32)
cat(fevd(x, threshold = u, type = "GP")$results$par, return.level(fevd(maxima), 100),
    return.level(fevd(maxima, method = "Lmoments"), 100),
    fevd(maxima, d, location.fun = ~year)$results$par["mu1"])
"""


def check(name: str, ours: object, theirs: object, tolerance: float) -> None:
    assert_allclose(ours, theirs, tolerance, err_msg=name)
    print(f"{name}: within {tolerance:g}")


def annual(method: str) -> float:
    return ts.return_level(
        MAXIMA.to_numpy(), per_year=1, period=100, method=method, **UPPER
    ).params.item()


def pyextremes() -> None:
    model = EVA(X)
    model.get_extremes("POT", threshold=U, r="10D")
    events = ts.clusters(
        X.asfreq("D", fill_value=0), threshold=U, run_length="10D", **UPPER
    ).events()
    check("pyextremes, peaks", events["peak"], model.extremes, 1e-12)
    model.fit_model(distribution="genpareto")
    peaks = ts.return_level(model.extremes, threshold=U, years=32, period=100, **UPPER)
    check(
        "pyextremes, level of the peaks", peaks.params.item(), model.get_return_value(100)[0], 0.01
    )
    daily = X.asfreq("D", fill_value=0)
    textbook = ts.return_level(daily, method="pot", threshold=U, run_length=10, period=100, **UPPER)
    check("pyextremes, pot", textbook.params.item(), model.get_return_value(100)[0], 0.002)
    model = EVA(X)
    model.set_extremes(X[X.groupby(X.index.year).idxmax()], "BM", block_size="365.2425D")
    model.fit_model(distribution="genextreme")
    check("pyextremes, GEV", annual("gev"), model.get_return_value(100)[0], 0.01)


def from_r(script: str) -> np.ndarray:
    text = "\n".join(map(repr, [*X.tolist(), *MAXIMA.tolist()]))
    output = subprocess.check_output(["Rscript", "-e", R_DATA + script], input=text, text=True)
    return np.array(output.split(), float)


def gpd() -> np.ndarray:
    fit = ts.return_level(X.to_numpy(), p=0.001, threshold=U, **UPPER)
    return fit.glance().loc[0, ["scale", "shape"]].to_numpy(float)


def extremes() -> None:
    theirs = from_r(EXTREMES)
    check("extRemes, GP", gpd(), theirs[:2], 1e-3)
    check("extRemes, GEV", annual("gev"), theirs[2], 1e-3)
    check("extRemes, L-moments", annual("lmoments"), theirs[3], 1e-3)
    trend = ts.return_level("x ~ year", data=X.to_frame("x"), method="gev", effect="shift", **UPPER)
    check("extRemes, trend", trend.effects()["estimate"], theirs[4], 1e-3)


def evd() -> None:
    theirs, x, rule = from_r(EVD), X.to_numpy(), UPPER | {"threshold": U}
    check("evd, fpot", gpd(), theirs[:2], 1e-3)
    check("evd, clusters", len(ts.clusters(x, run_length=3, **rule).events()), theirs[2], 0)
    check(
        "evd, exi by runs",
        ts.extremal_index(x, method="runs", run_length=3, **rule).params,
        theirs[3],
        1e-6,
    )
    check("evd, exi by intervals", ts.extremal_index(x, **rule).params, theirs[4], 1e-6)
    textbook = ts.return_level(x, method="pot", run_length=3, per_year=252, period=100, **rule)
    check("evd, fpot of clusters", textbook.params.item(), theirs[6], 1e-3)
    check("evd, fgev", annual("gev"), theirs[5], 1e-3)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    check(
        "lmoments3",
        annual("lmoments"),
        distr.gev.ppf(0.99, **distr.gev.lmom_fit(MAXIMA.to_numpy())),
        1e-4,
    )
    pyextremes()
    evd()
    extremes()
