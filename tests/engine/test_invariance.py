"""What must not matter to a level or a forecast, on every kind of series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import KINDS, heat, short, tide
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
PROBABILITIES = np.array([0.1, 0.5, 0.9])
FEW = settings(max_examples=max(settings().max_examples // 15, 1))
SEEDS = st.integers(0, 2**32 - 1)
every_kind = pytest.mark.parametrize("kind", KINDS)


def level(x, tail="upper"):
    """For twice the record's length."""
    period = 2 * round((x.index[-1] - x.index[0]).days / 365.25)
    return ts.return_level(x, period=period, tail=tail, n_boot=0).params.to_numpy()


def forecast(x, at, tail="upper"):
    fit = ts.forecast(x, lags=3, tail=tail, at=at, n_boot=0)
    return fit.quantile(PROBABILITIES, lag=3)["estimate"].to_numpy()[
        :: 1 if tail == "upper" else -1
    ]


def answers(x, at, tail="upper"):
    return np.append(level(x, tail), forecast(x, at, tail))


def drawn(kind, seed):
    """With the time of a shock, and the distance from its median to its record."""
    x = kind(np.random.default_rng(seed))
    return x, x[len(x) // 2 :].idxmax(), x.max() - x.median()


@pytest.mark.main_build
@every_kind
@FEW
@given(SEEDS, st.floats(0, 1))
def test_a_rounding_error_in_one_value(kind, seed, where):
    x, at, reach = drawn(kind, seed)
    for label in (x.idxmin(), x.idxmax(), x.index[int(where * (len(x) - 1))]):
        nudged = x.mask(x.index == label, x - 1e-12 * reach)
        assert_allclose(answers(nudged, at), answers(x, at), atol=0.005 * reach)


@pytest.mark.main_build
@every_kind
@FEW
@given(SEEDS)
def test_one_more_ordinary_step(kind, seed):
    x, at, reach = drawn(kind, seed)
    longer = x.reindex(x.index.union(x.index.shift(1)), fill_value=x.median())
    # The step can add an exceedance. A short record has just 35, and one of them can tilt the tail.
    assert_allclose(level(longer), level(x), atol=(0.1 if kind is short else 0.02) * reach)
    own = ts.forecast(x, lags=3, tail="upper", at=at, level=0.68, seed=1).quantile(
        PROBABILITIES, lag=3
    )
    slack = np.maximum((own["conf_high"] - own["conf_low"]) / 2, 0.01 * reach)
    assert (np.abs(forecast(longer, at) - own["estimate"]) <= slack).all()


@every_kind
@FEW
@given(SEEDS, st.integers(1, 51))
def test_the_month_in_which_the_record_starts(kind, seed, weeks):
    x, _, reach = drawn(kind, seed)
    assert_allclose(level(x.shift(7 * weeks, freq="D")), level(x), atol=0.1 * reach)


@pytest.mark.main_build
@every_kind
@FEW
@given(SEEDS, st.sampled_from([1e-6, 0.3048, 25.4, 1e7]))
def test_the_unit(kind, seed, unit):
    x, at, reach = drawn(kind, seed)
    assert_allclose(answers(unit * x, at) / unit, answers(x, at), atol=0.005 * reach)


@pytest.mark.parametrize("kind", [heat, tide])
@pytest.mark.parametrize("tail", ["upper", "lower"])
@FEW
@given(SEEDS, st.sampled_from([-100, -3, 32, 273.15]))
def test_the_datum_of_a_series_with_no_natural_zero(kind, tail, seed, datum):
    x, at, reach = drawn(kind, seed)
    at = at if tail == "upper" else x.idxmin()
    assert_allclose(answers(x + datum, at, tail) - datum, answers(x, at, tail), atol=0.02 * reach)


@pytest.mark.main_build
@every_kind
@FEW
@given(SEEDS)
def test_negation_with_the_other_tail(kind, seed):
    x, at, reach = drawn(kind, seed)
    assert_allclose(-answers(-x, at, "lower"), answers(x, at), atol=0.02 * reach)


@every_kind
@FEW
@given(SEEDS, st.floats(0.05, 0.4))
def test_nan_for_absent_rows(kind, seed, where):
    x, at, reach = drawn(kind, seed)
    x.iloc[int(where * len(x)) + np.arange(len(x) // 20)] = np.nan
    assert_allclose(answers(x.dropna(), at), answers(x, at), atol=0.02 * reach)


@every_kind
@FEW
@given(SEEDS, st.sampled_from(["Asia/Tokyo", "America/Phoenix"]))
def test_the_time_zone(kind, seed, zone):
    x, at, reach = drawn(kind, seed)
    moved = x.tz_localize("UTC").tz_convert(zone)
    own = answers(moved, pd.Timestamp(at, tz="UTC").tz_convert(zone))
    assert_allclose(own, answers(x, at), atol=0.05 * reach)


@every_kind
@FEW
@given(SEEDS)
def test_answers_agree_with_the_record(kind, seed):
    x, at, reach = drawn(kind, seed)
    years = (x.index[-1] - x.index[0]).days / 365.25
    near, far = ts.return_level(x, period=[years / 5, 5 * years], tail="upper", n_boot=0).params
    tops = np.sort([part.max() for part in np.array_split(x.to_numpy(), 40)])
    assert np.median(tops) <= near <= x.max()
    assert near <= far < x.median() + 5 * reach
    ends = forecast(x, at)
    assert (0 if x.min() >= 0 else x.min() - reach) <= ends[0] <= ends[-1] < x.max() + reach
