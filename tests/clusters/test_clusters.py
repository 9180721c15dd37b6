import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
LOSSES = {"tail": "lower", "k": 252, "n_boot": 0}
DAYS = pd.date_range("1980", "2019-12-31")


@given(st.lists(st.booleans(), min_size=30, max_size=80), st.integers(1, 4))
def test_events_equal_their_definition(flags, run_length):
    values = np.where([True, *flags, True], 2 + np.sin(np.arange(len(flags) + 2)) ** 2, 0.5)
    at = np.flatnonzero(values > 1)
    spells = np.split(at, np.flatnonzero(np.diff(at) > run_length) + 1)
    series = pd.Series(values, DAYS[: len(values)])
    for span in (run_length, f"{run_length}D"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("tailspec._engine.fitting.fits.Fits.warnings", lambda _: [])
            res = ts.clusters(series, threshold=1, run_length=span, n_boot=9)
        expected = [[len(s), s[-1] - s[0] + 1, values[s].max(), values[s].sum()] for s in spells]
        assert_allclose(res.events()[["size", "duration", "peak", "total"]], expected)
        assert_array_equal(res.events()["peak_time"], DAYS[[s[values[s].argmax()] for s in spells]])
        assert res.params["clusters a year"] == pytest.approx(len(spells) / len(values) * 365.2425)


def test_the_automatic_run_length_follows_the_index(sp500):
    index = ts.extremal_index(sp500, **LOSSES).params.item()
    gaps = np.diff(ts.hill(sp500, **LOSSES).exceedances()["position"])
    run_length = np.sort(gaps)[::-1][int(252 * index)]
    assert len(ts.clusters(sp500, **LOSSES).events()) == 1 + (gaps > run_length).sum()
