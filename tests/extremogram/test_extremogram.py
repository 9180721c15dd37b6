import itertools

import numpy as np
import oracle
import pytest
import strategies
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
CRASH = {"tail": "lower", "threshold": -0.018819307270155329, "n_boot": 0}


def test_extremograms_equal_rs(stocks):
    """extremogram 1.0.2: extremogram1 and extremogram2."""
    own = [0.126984126984, 0.154761904762, 0.138888888889, 0.154761904762, 0.119521912351]
    cross = [0.623015873016, 0.0912698412698, 0.162698412698, 0.130952380952]
    assert_allclose(ts.extremogram(stocks["sp500"], **CRASH).params, own, 0, 1e-9)
    res = ts.extremogram("nasdaq ~ lag(sp500, 0:3)", data=stocks, tail="lower", n_boot=0)
    assert_allclose(res.params, cross, 0, 1e-9)


def exceeding(data, tail, **rule):
    return oracle.scores(data, tail) > oracle.threshold_score(data, tail, **rule)


@given(
    strategies.series(40), strategies.series(80), strategies.tails, strategies.tails, st.booleans()
)
def test_extremogram_and_return_times_equal_their_definitions(a, b, tail, response_tail, cross):
    b = b[: len(a)] if cross else a
    first, later = exceeding(a, tail, k=8), exceeding(b, response_tail, k=8)
    if not (first.any() and later.any()):
        return
    xi = np.random.default_rng(0).choice([-1.0, 1.0], (3, -(-len(a) // 5)))
    res = ts.extremogram(
        "b ~ lag(a, c(1, 3))" if cross else "a ~ lag(c(1, 3))",
        data={"a": a, "b": b},
        method=["extremogram", "return_time"],
        tail=tail,
        response_tail=response_tail,
        k=8,
        multipliers=xi,
        block_length=5,
    )

    def estimates(weight):
        for is_return, t in itertools.product([False, True], [1, 3]):
            steps = range(1 if is_return else t, t + 1)
            starts = np.flatnonzero(first)
            used = [i for i in starts if not np.isnan([oracle.at(b, i + s) for s in steps]).any()]
            hits = [i for i in used if [s for s in steps if later[i + s]] == [t]]
            yield oracle.share(weight[hits].sum(), weight[used].sum())

    weights = [np.ones(len(a)), *(oracle.position_weights(row, 5, len(a)) for row in xi)]
    expected = [list(estimates(weight)) for weight in weights]
    assert_allclose([res.params, *res.replicates], expected, 0, 1e-12)


def test_fixed_thresholds_for_the_opposite_tail(returns):
    for arguments, above in (({}, 0.03), ({"response_threshold": 0.01}, 0.01)):
        res = ts.extremogram(
            returns, lags=1, tail="lower", threshold=-0.03, response_tail="upper", **arguments
        )
        assert res.params.item() == np.mean(returns[1:][returns[:-1] < -0.03] > above)
        assert f"is above {above}" in " ".join(str(res.summary()).split())


def test_the_extremogram_needs_no_positive_threshold(returns):
    shifted, plain = (ts.extremogram(v, tail="upper", seed=1) for v in (returns - 5, returns))
    assert shifted.tidy().equals(plain.tidy())


def test_the_plot_has_the_permutation_band(returns):
    res = ts.extremogram(returns, seed=1)
    band = res.test_independence(seed=1).tidy()
    assert_allclose(band["expected"], 0.05, atol=0.002)
    heights = res.plot(band=True).collections[1].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*band["band_low"], *band["band_high"]}
