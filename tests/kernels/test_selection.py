import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tailspec._base.arrays import ranges
from tailspec._base.effort import Effort
from tailspec._data.batch.batch import Batch
from tailspec._engine.exceedances.finding import select
from tailspec._engine.options import SIDES, ThresholdRule

N = 450_001  # several chunks, two threads, and a ragged end
RNG = np.random.default_rng(0)
SHAPES = {
    "random": RNG.standard_t(3, N),
    "ascending": np.arange(N) - N / 3,
    "descending": N / 3 - np.arange(N),
    "periodic": np.sin(np.arange(N) * np.pi / 32),
    "tied": np.round(RNG.standard_t(3, N)),
    "nearly constant": np.where(RNG.random(N) < 1e-4, RNG.standard_t(3, N), 1.0),
    "mostly missing": np.where(RNG.random(N) < 0.9, np.nan, RNG.standard_t(3, N)),
}


def assert_selects(data, tail, k):
    found = select(Batch.of_rows(data[None], SIDES[tail]), ThresholdRule(k=k), Effort(2))
    scores = oracle.scores(data.astype(float), tail)
    u = oracle.threshold_score(data.astype(float), tail, k=k)
    assert (found.thresholds, found.n_ties) == (u, (scores == u).sum())
    assert (found.low, found.high) == (np.nanmin(data), np.nanmax(data))
    assert_array_equal(found.positions, np.flatnonzero(scores > u))
    assert_array_equal(found.values, data[scores > u])
    starts, stops = found.missing.items.T
    assert_array_equal(ranges(starts, stops - starts), np.flatnonzero(np.isnan(data)))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("tail", SIDES)
@pytest.mark.parametrize("shape", SHAPES)
def test_selection_equals_sorting(shape, tail, dtype):
    for k in (1, 3000, 40_000):
        assert_selects(SHAPES[shape].astype(dtype), tail, k)


def test_a_misleading_sample_costs_only_time():
    """A sample of values that are nearly all missing misses the few that decide."""
    data = np.where(np.arange(N) % 4001 == 0, SHAPES["random"], np.nan)
    for k in (1, 50, 110):
        assert_selects(data, "upper", k)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2), st.data())
def test_selection_equals_sorting_for_any_floats(values, data):
    assert_selects(np.array(values), "upper", data.draw(st.integers(1, len(values) - 1)))
