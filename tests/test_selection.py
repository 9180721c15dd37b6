import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tailspec import _selection
from tailspec._kernels import selection
from tailspec._options import SIDES, ThresholdRule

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
    found = _selection.select(data, SIDES[tail], ThresholdRule(k=k), 2)
    scores = oracle.scores(data.astype(float), tail)
    u = oracle.threshold_score(data.astype(float), tail, k=k)
    assert (found.pivot, found.n_ties) == (u, (scores == u).sum())
    assert (found.low, found.high) == (np.nanmin(data), np.nanmax(data))
    assert_array_equal(found.positions, np.flatnonzero(scores > u))
    assert_array_equal(found.values, data[scores > u])
    assert_array_equal(found.missing, np.flatnonzero(np.isnan(data)))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("tail", SIDES)
@pytest.mark.parametrize("shape", SHAPES)
def test_selection_equals_sorting(shape, tail, dtype):
    for k in (1, 3000, 40_000):
        assert_selects(SHAPES[shape].astype(dtype), tail, k)


def test_a_misleading_sample_costs_only_time():
    sampled = selection.sample_scores(np.arange(float(N)), int(np.ceil(N ** (2 / 3))), 1)
    data = SHAPES["random"].copy()
    data[sampled.astype(int)] += 1e6
    assert_selects(data, "upper", 20_000)


def test_slabs_join_up(monkeypatch):
    monkeypatch.setattr(_selection, "_SLAB", 100_003)
    assert_selects(SHAPES["mostly missing"], "both", 500)


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.data())
def test_radix_selection_equals_sorting(values, data):
    rank = data.draw(st.integers(0, len(values) - 1))
    assert selection.largest(np.array(values), rank) == sorted(values)[-1 - rank]
