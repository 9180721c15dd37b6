"""Forecasts on one real record, beside their peers. Each forecaster is given a series with one
stretch blanked, and returns the quantiles of the figures, by [figure, shock, probability]."""

import numpy as np
import pandas as pd
from arch import arch_model
from conditional import LAGS, LEVELS, pinball
from lightgbm import LGBMRegressor
from scipy import signal
from statsmodels.regression.quantile_regression import QuantReg

import tailspec as ts

FOLDS, FORWARD, SIMULATIONS = 5, 0.6, 3000
TRAINED, TESTED = 0.9, 0.98  # quantiles


class Case:
    def __init__(self, record, rain, fold):
        self.is_returns, self.fold = record.kind == "returns", fold
        self.whole = record.series.to_frame().assign(**{} if rain is None else {"rain": rain})
        self.train = self.whole.copy()
        self.train.iloc[fold] = np.nan
        sizes = record.series.abs() if self.is_returns else record.series
        self.outcomes, self.seen = (self.following(d["y"]) for d in (self.whole, self.train))
        is_tested = (sizes > sizes.quantile(TESTED)) & ~np.isnan(self.outcomes).any(axis=0)
        self.shocks = fold[is_tested.to_numpy()[fold] & (fold > 0)]
        self.sizes = sizes.where(self.train["y"].notna() & ~np.isnan(self.seen).any(axis=0))

    def figures(self, paths):
        first = np.abs(paths[:, :5]) if self.is_returns else paths[:, :5]
        return np.array([paths[:, 0], paths[:, 4], paths.sum(axis=1), first.max(axis=1)])

    def following(self, series):
        return self.figures(np.column_stack([series.shift(-t) for t in range(1, LAGS + 1)]))

    def quantiles(self, paths):
        return np.quantile(self.figures(paths), LEVELS, axis=1, method="weibull").T

    def after(self, quantile):
        return np.flatnonzero(self.sizes >= self.sizes.quantile(quantile))


def replay(case, quantile=TESTED):
    quantiles = np.quantile(case.seen[:, case.after(quantile)], LEVELS, axis=1).T
    return quantiles[:, None].repeat(len(case.shocks), axis=1)


def tailspec(case):
    formula = " + ".join([f"y ~ lag(1:{LAGS})", *case.whole.columns[1:]])
    fitted = ts.forecast(formula, data=case.train, n_boot=0)
    known = (case.whole.iloc[: i + 1].ffill() for i in case.shocks)
    return np.stack([case.quantiles(fitted.given(data=data).paths) for data in known], axis=1)


def features(case, data):
    """The shock, the step before, three means, the season, and any rain."""
    y, angle = data["y"].ffill(), 2 * np.pi * data.index.day_of_year.to_numpy() / 365.25
    sizes = y.abs() if case.is_returns else y
    columns = [y, y.shift(), *(sizes.ewm(halflife=h).mean().shift() for h in (3, 10, 60))]
    columns += (
        [sizes] if case.is_returns else [f(h * angle) for h in (1, 2) for f in (np.cos, np.sin)]
    )
    if "rain" in data:
        columns += [np.sqrt(data["rain"].ffill().shift(t)) for t in (0, 1)]
    return pd.DataFrame(np.column_stack(columns)).fillna(0).to_numpy()


def regressed(case, predict):
    rows = case.after(TRAINED)
    x, new = features(case, case.train)[rows], features(case, case.whole)[case.shocks]
    found = [[predict(x, y, q, new) for q in LEVELS] for y in case.seen[:, rows]]
    return np.sort(np.swapaxes(found, 1, 2))


def quantile_regression(case):
    def predict(x, y, q, new):
        x, new = (np.column_stack([np.ones(len(each)), each]) for each in (x, new))
        return new @ QuantReg(y, x).fit(q, p_tol=1e-4 * y.std(), max_iter=200).params

    return regressed(case, predict)


def lightgbm(case):
    options = {
        "n_estimators": 100,
        "learning_rate": 0.05,
        "num_leaves": 8,
        "n_jobs": 1,
        "verbose": -1,
    }
    return regressed(
        case,
        lambda x, y, q, new: (
            LGBMRegressor(objective="quantile", alpha=q, **options).fit(x, y).predict(new)
        ),
    )


def gjr_garch(case):
    """With Student's t, and filtered historical simulation."""
    fitted = arch_model(100 * case.train["y"].dropna().to_numpy(), o=1, dist="t").fit(disp="off")
    mean, omega, a, g, b = fitted.params[["mu", "omega", "alpha[1]", "gamma[1]", "beta[1]"]]

    def news(errors):
        return omega + (a + g * (errors < 0)) * errors**2

    errors, rng, found = 100 * case.whole["y"].to_numpy() - mean, np.random.default_rng(1), []
    for variance in signal.lfilter([1], [1, -b], news(errors), zi=[b * errors.var()])[0][
        case.shocks
    ]:
        values = rng.choice(fitted.std_resid, (LAGS, SIMULATIONS))
        for row in values:
            row *= np.sqrt(variance)
            variance = news(row) + b * variance
        found.append(case.quantiles((mean + values.T) / 100))
    return np.stack(found, axis=1)


FORECASTERS = {
    "tailspec": tailspec,
    "replay": replay,
    "quantile regression": quantile_regression,
    "LightGBM": lightgbm,
    "GJR-GARCH": gjr_garch,
}


def scores(record, rain, is_forward: bool) -> dict[tuple[str, str], float]:
    """Each forecaster's loss over the unconditional forecast's, and its 90% range's coverage."""
    places = np.arange(len(record.series))
    folds = [places[int(FORWARD * len(places)) :]] if is_forward else np.array_split(places, FOLDS)
    cases = [case for fold in folds if len((case := Case(record, rain, fold)).shocks)]
    if not cases:
        return {}
    outcomes = np.hstack([case.outcomes[:, case.shocks] for case in cases])
    usual, cells = pinball(outcomes, np.hstack([replay(case, 0) for case in cases])), {}
    for name, forecaster in FORECASTERS.items():
        if forecaster is not gjr_garch or record.kind == "returns":
            own = np.hstack(list(map(forecaster, cases)))
            cells[name, "loss"] = np.mean(pinball(outcomes, own) / usual)
            cells[name, "range"] = np.mean((own[..., 0] <= outcomes) & (outcomes <= own[..., -1]))
    return cells
