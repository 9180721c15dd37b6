"""Whatever a message advises is followed: the call then runs, and the message is gone."""

import ast
import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailspec as ts

RIVER = ts.datasets.load("river")
RAIN, HEAT = RIVER["rain"].rename("x"), RIVER["heat"].rename("x")
RNG = np.random.default_rng(4)
RETURNS = pd.Series(RNG.standard_t(3, 3000) / 100, pd.bdate_range("2001", periods=3000), name="x")
HOURS = pd.Series(RNG.standard_t(3, 9000), pd.date_range("2001", periods=9000, freq="h"), name="x")
ARRIVALS = pd.Timestamp("1990") + pd.to_timedelta(np.sort(RNG.uniform(0, 7000, 2000)), unit="D")
CLAIMS = pd.Series(1 + RNG.pareto(2, 2000), ARRIVALS, name="x")
PEAKS = RAIN.resample("YS").max()
ARGUMENT = re.compile(r'\b(\w+)=("[^"]*"|-?\d[\d.e+-]*\d|-?\d|True|False)')


def at(series, rows, value):
    return series.mask(np.isin(np.arange(len(series)), rows), value)


def heard(verb, series, options):
    """The texts of the warnings and of any error, and whether it ran."""
    options = {"formula": "x", "n_boot": 0} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailspecWarning)
        try:
            fits = verb(options.pop("formula"), data=pd.DataFrame(series), **options)._fits
        except ts.TailspecError as error:
            return {"error": str(error)}
    return {message.code: message.text for message in fits.with_severity("warning")}


def cures(text, verb, options):
    names = inspect.signature(verb).parameters
    for name, value in ARGUMENT.findall(text):
        if name in names and options.get(name) != ast.literal_eval(value):
            yield {name: ast.literal_eval(value)}
    if '"... ~ year"' in text:
        yield {"formula": f"{options.get('formula', 'x')} ~ year"}
    if '"logret(price)' in text:
        yield {"formula": "logret(x)"}


LEVEL, GRAM = ts.return_level, ts.extremogram
CASES = {
    "a code": ("code", GRAM, at(RAIN, [3, 400], -999), {}),
    "a code in the tail": ("error", ts.hill, at(RAIN / 5, range(0, 7000, 10), 99), {}),
    "a lone value": ("impossible", LEVEL, at(RAIN, [50], 123456.7), {}),
    "an open tail": ("tail", LEVEL, HEAT, {}),
    "sizes of a level": ("tail", GRAM, HEAT, {}),
    "a threshold's sign": ("threshold", GRAM, RETURNS, {"tail": "lower", "threshold": 0.02}),
    "empty weekends": ("empty rows", GRAM, RETURNS.asfreq("D"), {}),
    "holes": ("holes", GRAM, HOURS.drop(HOURS.index[3000:3100]), {}),
    "absent rows": ("uneven", GRAM, HOURS[RNG.random(9000) > 0.05], {}),
    "a changed step": ("changed step", GRAM, pd.concat([HOURS[:4500:3], HOURS[4500:]]), {}),
    "prices": ("levels", GRAM, np.exp(RETURNS.cumsum()), {}),
    "a trend": ("trend", LEVEL, HEAT + np.linspace(0, 12, len(HEAT)), {"tail": "upper"}),
    "runs of a list": ("runs of events", LEVEL, CLAIMS, {"method": "pot", "run_length": 3}),
    "missing values": ("error", GRAM, at(RETURNS, [7], np.nan), {"missing": "raise"}),
    "a price of 0": ("error", GRAM, at(np.exp(RETURNS.cumsum()), [7], 0), {"formula": "logret(x)"}),
    "a run length": ("error", ts.extremal_index, RETURNS, {"method": "intervals", "run_length": 3}),
    "logs of a frost": ("error", LEVEL, HEAT - 40, {"method": "lp3", "tail": "upper"}),
    "few years": ("error", LEVEL, RAIN[:"2002"], {"method": "gev"}),
    "a threshold for peaks": ("error", LEVEL, PEAKS, {"method": "gpd"}),
    "a scale below 0": (
        "error",
        LEVEL,
        HEAT - HEAT.max() + 2,
        {"formula": "x ~ year", "effect": "scale", "tail": "upper"},
    ),
    "values and maxima": ("error", LEVEL, RAIN, {"method": "gev", "decluster": False}),
    "a failed column": ("error", GRAM, pd.DataFrame({"x": RAIN, "y": 1.0}), {"formula": "."}),
}


def follow(verb, series, options, code, text):
    advised = list(cures(text, verb, options))
    for cure in advised:
        after = heard(verb, series, options | cure)
        assert code not in after, f"{cure} does not cure: {text}"
        assert "error" not in after, f"{cure} ends in: {after['error']}"
    return advised


@pytest.mark.parametrize("case", CASES)
def test_each_cure_works(case):
    code, verb, series, options = CASES[case]
    assert follow(verb, series, options, code, heard(verb, series, options)[code])


@settings(max_examples=40)
@given(
    st.sampled_from([GRAM, ts.extremal_index, ts.clusters, LEVEL, ts.forecast]),
    st.sampled_from(["h", "D", "B", "7D", "MS"]),
    st.sampled_from([0, 0.03, 0.12, 0.6]),
    st.sampled_from(["none", "hole", "coarser", "jitter"]),
    st.integers(0, 99),
)
def test_the_cures_of_any_untidy_clock_work(verb, freq, absent, flaw, seed):
    rng = np.random.default_rng(seed)
    times = pd.date_range("1800", periods=3000, freq=freq)
    if flaw == "jitter":
        times += pd.to_timedelta(rng.uniform(0, 0.3, 3000) * (times[1] - times[0]))
    kept = rng.random(3000) >= absent
    kept[1000:1100] &= flaw != "hole"
    kept[:1500] &= (flaw != "coarser") | (np.arange(1500) % 3 == 0)
    series = pd.Series(rng.standard_t(3, 3000), times, name="x")[kept]
    texts = heard(verb, series, {})
    assert "error" not in texts
    for code in texts.keys() & {"holes", "uneven", "changed step", "empty rows"}:
        follow(verb, series, {}, code, texts[code])
