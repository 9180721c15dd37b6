"""rollmin and rollmax: the level that is held through a window."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tailspec as ts

RIVER = ts.datasets.load("river")
pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")


def extremes(formula, data, **options):
    fit = ts.extremogram(formula, data=data, quantile=0.5, tail="upper", n_boot=0, **options)
    return fit.exceedances().set_index("time")["value"]


@given(st.sampled_from(["min", "max"]), st.integers(1, 40), st.integers(0, 99))
def test_a_window_is_that_of_pandas(word, n, seed):
    rng = np.random.default_rng(seed)
    x = pd.Series(rng.normal(size=900), name="x").mask(rng.random(900) < 0.005)
    found = extremes(f"roll{word}(x, {n})", x.to_frame())
    assert_allclose(found, x.rolling(n).agg(word)[found.index])


@pytest.mark.parametrize("word", ["min", "max"])
def test_a_duration_is_time_on_an_uneven_clock(word):
    hours = pd.date_range("2001", periods=6000, freq="h")
    x = pd.Series(np.random.default_rng(1).normal(size=6000), hours, name="x")
    x = pd.concat([x[:3000:3], x[3000:]])
    found = extremes(f'roll{word}(x, "12h")', x.to_frame())
    assert len(found) > 1500
    assert_allclose(found, x.rolling("12h").agg(word)[found.index])


def test_the_period_of_a_spell_is_how_often_the_record_has_one():
    spells = ts.return_level('rollmin(heat, "10D")', data=RIVER, tail="upper", period=2, seed=1)
    yearly = RIVER["heat"].rolling(10).min().resample("YS").max()
    assert 5 <= (yearly > spells.params.item()).sum() <= 11  # 20 (1 - exp(-1/2)) are due
    assert spells.period(spells.params.item()) == pytest.approx(2)


@pytest.mark.parametrize(
    ("word", "tail", "way"),
    [("min", "upper", -1), ("max", "upper", 1), ("min", "lower", -1), ("max", "lower", 1)],
)
def test_longer_spells_keep_their_order(word, tail, way):
    table = ts.return_level(f"roll{word}(heat, c(2, 3, 10))", data=RIVER, tail=tail, seed=1).tidy()
    levels = table.pivot(index="duration", columns="period", values="estimate")
    assert (way * levels.diff()[1:] >= 0).all(axis=None)
    alone = ts.return_level(f"roll{word}(heat, 10)", data=RIVER, tail=tail, n_boot=0).params
    assert_allclose(levels.loc[10], alone, atol=2.5)


def test_spells_on_a_lazy_grid_with_a_covariate_keep_their_units():
    heat = RIVER["heat"].to_numpy()[:, None] + [0, 5]
    grid = xr.DataArray(heat, {"time": RIVER.index.values, "cell": [0, 1]}, attrs={"units": "degC"})
    data = grid.chunk(cell=1).to_dataset(name="t")
    found = ts.return_level("rollmin(t, 5) ~ year", data=data, tail="upper", n_boot=0).to_xarray()
    assert_allclose(found["estimate"].diff("cell"), 5, atol=0.01)
    assert found["estimate"].attrs["units"] == "degC"


def test_separate_events_have_no_spells():
    with pytest.raises(ts.TailspecError, match="number of events"):
        ts.return_level('rollmin(customers, "3D")', data=ts.datasets.load("outages"))
