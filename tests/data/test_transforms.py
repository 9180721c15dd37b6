import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
DAYS = pd.date_range("1980", "2019-12-31")
RAIN = pd.Series(np.random.default_rng(0).pareto(5, len(DAYS)) * 20, DAYS, name="rain")


@pytest.mark.parametrize("n", [1, 2, 3, 7, 30])
def test_rolling_sums_equal_pandas(n):
    frame = pd.DataFrame({"x": RAIN.mask(RAIN < 0.01), "g": DAYS.year // 20})
    for name, method in (("rollsum", "sum"), ("rollmean", "mean")):
        rolled = frame.assign(x=frame.groupby("g")["x"].rolling(n).agg(method).droplevel(0))
        ours, theirs = (
            ts.extremogram(f, data=d, n_boot=0).exceedances()
            for f, d in ((f"{name}(x, {n}) | g", frame), ("x | g", rolled))
        )
        assert_allclose(ours["value"], theirs["value"])
        assert ours["time"].equals(theirs["time"])


def test_deseason_removes_the_clustering_that_a_season_makes():
    seasonal = (RAIN * np.exp(np.sin(2 * np.pi * DAYS.day_of_year / 365.25))).to_frame("x")
    with pytest.warns(ts.TailspecWarning, match="favour a season"):
        raw = ts.extremogram("x ~ lag(1:20)", data=seasonal, n_boot=0)
    even = ts.extremogram("deseason(x) ~ lag(1:20)", data=seasonal, n_boot=0)
    assert raw.params.mean() > 0.1
    assert even.params.mean() == pytest.approx(0.05, abs=0.004)
    assert even.glance()["threshold"].item() == pytest.approx(1, abs=0.05)
