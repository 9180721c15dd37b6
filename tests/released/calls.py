"""Public calls whose results every later release must repeat.

Run as a script, with a released tailspec on the path, this records them in the file given. Any
further arguments are the starts of the names of the calls to record.
"""

import gzip
import inspect
import json
import sys
import warnings

import numpy as np
import pandas as pd

import tailspec as ts

N = 1500
GARCH = ts.models.Garch(0.1, 0.14, 0.84, df=4)
A, B = GARCH.simulate(N, seed=1), ts.models.TCopulaMarkov(0.5).simulate(N, seed=2)
RAIN = np.round(np.maximum(4 * np.abs(B) - 3, 0), 1)
GAPPY = np.where(np.random.default_rng(3).random(N) < 0.04, np.nan, A)
DAYS = pd.bdate_range("2001-01-01", periods=N).as_unit("ns")
WIDE = pd.DataFrame({"a": A, "b": B, "rain": RAIN, "gappy": GAPPY}, DAYS)
WIDE["p"] = 50 * np.exp(np.cumsum(np.nan_to_num(GAPPY)) / 200) + 0 * GAPPY
LONG = pd.DataFrame(
    {
        "day": np.tile(DAYS, 3),
        "v": np.r_[A, B, GAPPY],
        "g": np.repeat(["z", "a", "m"], N),
        "era": np.tile(np.arange(N) // 750, 3),
    }
).iloc[np.random.default_rng(4).permutation(3 * N)[:4200]]
WINTERS = WIDE[DAYS.month < 5]
LONGER = GARCH.simulate(300_000, seed=5)
XI = np.random.default_rng(6).normal(size=(40, 30))
ALL = ["forward", "backward", "projection"]
BOTH = ["gpd", "weissman"]
VERBS = ("spectral_tail", "hill", "extremogram", "extremal_index")

SHARED = {
    "array": (A, {}),
    "float32": (A.astype(np.float32), {"k": 90}),
    "matrix": (np.c_[A, B], {"quantile": 0.9}),
    "frame": (WIDE[["a", "rain", "gappy"]], {}),
    "tails": ("b", {"data": WIDE, "tail": ["lower", "upper", "both"]}),
    "fixed": ("a", {"data": WIDE, "tail": "lower", "threshold": -2.5}),
    "auto": ("cbind(a, loss = -b)", {"data": WIDE, "k": "auto"}),
    "ties": ("rain", {"data": WIDE[::-1], "tail": "upper", "block_length": 40}),
    "returns": ("logret(p)", {"data": WIDE, "level": 0.8}),
    "dropped": ("cbind(logret(p, 2), diff(a))", {"data": WIDE, "missing": "drop"}),
    "groups": ("v | g", {"data": LONG, "tail": ["upper", "lower"]}),
    "crossed groups": ("abs(diff(v)) | era + g", {"data": LONG, "missing": "drop"}),
    "max_gap": ("diff(gappy)", {"data": WINTERS, "max_gap": "10D", "quantile": 0.9}),
    "mammen": (A, {"multipliers": "mammen", "ci": "basic"}),
    "normal": (GAPPY, {"multipliers": "normal", "ci": "normal"}),
    "given": (A, {"multipliers": XI, "ci": "percentile"}),
    "stationary": (np.c_[GAPPY, B], {"bootstrap": "stationary", "block_length": 20}),
    "no bootstrap": (A, {"n_boot": 0}),
    "few": (A[:300], {"k": 6, "n_boot": 100}),
    "long": (LONGER, {"k": 3000, "block_length": 50, "n_boot": 200}),
}
OWN = {
    "all methods": ("spectral_tail", GAPPY, {"method": ALL, "lags": [-2, 1, 3]}),
    "one tail": ("spectral_tail", B, {"method": ALL, "lags": 2, "tail": ["upper", "lower"]}),
    "window": ("spectral_tail", RAIN, {"method": "projection", "window": 6, "lags": 2}),
    "many x": ("spectral_tail", A, {"x": [2, -0.2, 0, 0.1, 0.7, -3, 1], "lags": 1}),
    "trim": ("spectral_tail", GAPPY, {"edges": "trim", "lags": [1, 30]}),
    "cross": ("spectral_tail", "a ~ lag(1) + lag(diff(gappy), 0:2)", {"data": WIDE}),
    "cross groups": ("extremogram", "v ~ lag(-v, -1:1) | g", {"data": LONG, "tail": "upper"}),
    "cross panel": ("extremogram", "cbind(a, b) ~ lag(gappy, 0:2)", {"data": WIDE, "k": 80}),
    "return times": ("extremogram", GAPPY, {"method": ["return_time", "extremogram"]}),
    "response tail": ("extremogram", A, {"tail": "lower", "response_tail": "upper"}),
    "mirrored": ("extremogram", A, {"tail": "lower", "threshold": -2, "response_tail": "both"}),
    "response threshold": ("extremogram", B, {"response_threshold": 1.5}),
    "indices": ("extremal_index", np.c_[A, B], {"method": ["runs", "kgaps"], "run_length": 4}),
    "maxima": ("extremal_index", np.c_[A, GAPPY], {"method": "maxima", "block_size": 30}),
    "reduced bias": ("hill", np.c_[A, B], {"method": ["hill", "reduced_bias"], "ties": "count"}),
    "limit": ("spectral_tail", B, {"method": ["limit", "forward"], "lags": [-1, 2], "x": 0.5}),
    "spells": ("clusters", "cbind(a, gappy)", {"data": WIDE, "tail": ["lower", "both"]}),
    "timed spells": ("clusters", "rollsum(rain, 3)", {"data": WIDE, "run_length": "5D"}),
    "seasons": ("hill", "deseason(rain) | season()", {"data": WIDE, "quantile": 0.8}),
    "windows": ("hill", "a", {"data": WIDE, "rolling": "1000D", "step": 300}),
    "pairs": ("extremogram", ". ~ lag(., 0:1)", {"data": WIDE[["a", "b"]], "freq": "B"}),
    "levels by p": ("return_level", np.c_[A, GAPPY], {"p": [0.01, 1e-4], "method": BOTH}),
    "levels of values": ("return_level", "a", {"data": WIDE, "decluster": False, "tail": "lower"}),
    "levels of clusters": ("return_level", "v | g", {"data": LONG, "method": BOTH}),
    "forecast": ("forecast", "cbind(a, rain) ~ lag(1:3)", {"data": WIDE}),
    "episodes": ("episodes", "cbind(a, rain) ~ lag(a, -2:3)", {"data": WIDE, "tail": "upper"}),
    "runs with gaps": ("extremal_index", A, {"method": ["intervals", "runs"], "tail": "lower"}),
}


def fitted(verb, first, options):
    return getattr(ts, verb)(first, **{"n_boot": 40, "seed": 7} | options)


def members(res):
    if isinstance(res, getattr(ts, "ForecastResult", ())):
        return tables(res) | {"prob": res.prob(above=1), "backtest": res.backtest().tidy()}
    if isinstance(res, getattr(ts, "EpisodesResult", ())):
        asked = {"levels": res.return_level(), "prob": res.prob(above=1, of="sum")}
        return tables(res) | asked | {"exponents": res.exponents(), "events": res.simulate(3, 1)}
    found = {"tidy": res.tidy(), "glance": res.glance(), "exceedances": res.exceedances()[::7]}
    found |= {"params": res.params.reset_index(), "nobs": res.nobs}
    if len(res.replicates):
        found |= {"replicates": res.replicates[::13], "conf_int": res.conf_int(0.1).to_numpy()}
    if hasattr(res, "clusters"):
        found["clusters"] = res.clusters()[::3]
    return found


def tables(res):
    return {"tidy": res.tidy(), "glance": res.glance()}


def law():
    res = fitted("spectral_tail", "v ~ lag(1:2) | g", {"data": LONG, "method": ALL})
    return {
        "cdf": res.cdf([-0.7, 0.2, 3], lag=2, method="backward", group="m"),
        "sf": res.sf(0.3, method="projection", group="a"),
        "tidy": res.tidy("cdf"),
        "covariance": res.cov_params().to_numpy()[::9, ::7],
    }


def contrast(verb, case, **sides):
    return lambda: tables(fitted(verb, *SHARED[case]).contrast(**sides))


def scan(first, **options):
    return lambda: tables(fitted("threshold_scan", first, {"lags": 1, "x": 0.5} | options))


def independence():
    """The permutations are the package's own affair; the layout and the estimates are not."""
    found = tables(fitted("extremogram", *SHARED["tails"]).test_independence(n_perm=19, seed=1))
    return {
        "columns": [list(table) for table in found.values()],
        "tidy": found["tidy"].loc[:, :"estimate"],
    }


def study():
    options = {"n": 600, "n_sim": 6, "n_boot": 30, "n_draws": 10**5, "seed": 1}
    runs = ts.study(GARCH, method=[*ALL, "hill"], ci=["adjusted", "basic"], **options)
    return {"tidy": runs.tidy(), "draws": runs.draws}


def signatures():
    """Every argument, with its default, of every public function and method."""
    owners = [ts, ts.models, ts.datasets]
    named = {name: getattr(owner, name) for owner in owners for name in owner.__all__}
    for name, owner in list(named.items()):
        if inspect.isclass(owner):
            named |= {f"{name}.{m}": getattr(owner, m) for m in dir(owner) if m[0] != "_"}
    return {
        name: [str(p.replace(annotation=p.empty)) for p in inspect.signature(f).parameters.values()]
        if inspect.isfunction(f)
        else []
        for name, f in named.items()
    }


CALLS = {
    **{
        f"{verb}: {case}": lambda verb=verb, case=case: members(fitted(verb, *SHARED[case]))
        for verb in VERBS
        for case in SHARED
    },
    **{case: lambda case=case: members(fitted(*OWN[case])) for case in OWN},
    "law": law,
    "contrast of tails": contrast("spectral_tail", "groups", tail=["lower", "upper"], mirror=True),
    "contrast of groups": contrast("spectral_tail", "groups", group=["m", "a"]),
    "contrast of series": contrast("hill", "dropped"),
    "contrast, stationary": contrast("spectral_tail", "stationary"),
    "scan": scan(A),
    "scan of groups": scan("v | g", data=LONG, k=[200, 40], tail=["upper", "lower"]),
    "scan of ties": scan(RAIN, quantile=[0.9, 0.97]),
    "scan of levels": lambda: tables(
        fitted("threshold_scan", A, {"of": "return_level", "p": 1e-3})
    ),
    "report": lambda: {"columns": [list(t) for t in tables(fitted("report", A, {})).values()]},
    "model check": lambda: tables(
        fitted("spectral_tail", *SHARED["frame"]).check_model(GARCH, n_sim=19, seed=1)
    ),
    "independence": independence,
    "study": study,
    "pre-asymptotic": lambda: {"tidy": GARCH.pre_asymptotic(0.9, n_draws=10**5, seed=1)},
}


def plain(value):
    if isinstance(value, pd.DataFrame):
        return {"table": [[str(name), plain(column)] for name, column in value.items()]}
    if isinstance(value, pd.Series) and value.dtype.kind not in "iuf":
        return {"text": [str(item) for item in value]}
    if isinstance(value, pd.Series):
        return {value.dtype.kind: plain(value.to_numpy(np.float64, na_value=np.nan))}
    if isinstance(value, list):
        return value
    return np.vectorize(lambda v: float(f"{v:.12g}"), otypes=[float])(value).tolist()


def outcome(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailspecWarning)
        return {member: plain(value) for member, value in CALLS[name]().items()}


if __name__ == "__main__":
    names = [name for name in CALLS if name.startswith(tuple(sys.argv[2:]) or "")]
    record = {"signatures": signatures(), "calls": {name: outcome(name) for name in names}}
    with gzip.GzipFile(sys.argv[1], "wb", mtime=0) as file:
        file.write(json.dumps(record).encode())
