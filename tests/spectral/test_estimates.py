import numpy as np
import oracle
import pytest
import strategies
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts
from tailspec._kernels import sums

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
METHODS = ["forward", "backward", "projection"]


@settings(max_examples=4 * settings().max_examples)
@given(
    strategies.series(11), strategies.lags, strategies.xs, strategies.thresholds(), st.booleans()
)
def test_estimates_equal_the_formulas(data, lags, xs, rule, trim):
    expected = oracle.spectral_tail(data, lags, xs, METHODS, trim=trim, **rule)
    edges = "trim" if trim else "available"
    arguments = {"lags": lags, "x": xs, "method": METHODS, "edges": edges, "n_boot": 0, **rule}
    inner = data[max(map(abs, lags)) : len(data) - max(map(abs, lags))] if trim else data
    if expected is None or np.nanmin(inner) == np.nanmax(inner):
        with pytest.raises(ts.TailspecError):
            ts.spectral_tail(data, **arguments)
    else:
        assert_allclose(ts.spectral_tail(data, **arguments).params, expected, 1e-12, 1e-12)


@example(  # some denominators nearly cancel, which magnifies the error of interpolation
    np.random.default_rng(154).standard_t(3, 30),
    [1, 2],
    [-2, 0.5],
    {"tail": "upper", "k": 5},
    1,
    "uniform",
    False,
)
@given(
    strategies.series(20),
    strategies.lags,
    strategies.xs,
    strategies.thresholds(),
    st.integers(1, 12),
    st.sampled_from(["coins", "uniform", "small"]),
    st.booleans(),
)
def test_replicates_equal_the_formulas(data, lags, xs, rule, block_length, law, trim):
    if oracle.spectral_tail(data, lags, xs, METHODS, trim=trim, **rule) is None:
        return
    shape, rng = (40, -(-len(data) // block_length)), np.random.default_rng(0)
    xi = {
        "coins": rng.choice([-1.0, 1.0], shape),
        "uniform": rng.uniform(-(3**0.5), 3**0.5, shape),
        "small": rng.uniform(-0.3, 0.3, shape),  # keeps alpha in the interpolated range
    }[law]
    res = ts.spectral_tail(
        data,
        lags=lags,
        x=xs,
        method=METHODS,
        edges="trim" if trim else "available",
        multipliers=xi,
        block_length=block_length,
        **rule,
    )
    weights = [oracle.position_weights(row, block_length, len(data)) for row in xi]
    expected = [
        oracle.spectral_tail(data, lags, xs, METHODS, trim=trim, weight=w, **rule) for w in weights
    ]
    assert_allclose(res.replicates, expected, 1e-9, 1e-9)


@pytest.mark.parametrize("tail", ["both", "lower"])
def test_replicates_of_real_data_equal_the_formulas(returns, tail):
    xs, xi = [-1, 0, 0.05, 0.5], np.random.default_rng(1).choice([-1.0, 1.0], (60, 833))
    data = np.append(returns, 0.01)
    res = ts.spectral_tail(
        data, lags=[-2, 1], x=xs, method=METHODS, tail=tail, multipliers=xi, block_length=10
    )
    for b in range(0, 60, 6):
        weight = oracle.position_weights(xi[b], 10, len(data))
        expected = oracle.spectral_tail(
            data, [-2, 1], xs, METHODS, tail, weight=weight, quantile=0.95
        )
        assert_allclose(res.replicates[b], expected, 1e-9, 1e-9)


@given(strategies.series(30), strategies.series(80), strategies.xs, strategies.thresholds())
def test_cross_lags_equal_the_formula(given_series, response, xs, rule):
    response = response[: len(given_series)]
    expected = oracle.spectral_tail(
        given_series, [-1, 0, 1], xs, ["forward"], response=response, **rule
    )
    if expected is not None:
        data = {"a": given_series, "b": response}
        res = ts.spectral_tail("b ~ lag(a, -1:1)", data=data, x=xs, n_boot=0, **rule)
        assert_allclose(res.params, expected, 0, 1e-12)


@given(strategies.series(20), strategies.thresholds())
def test_hill_and_its_replicates_equal_the_formula(data, rule):
    u = oracle.threshold_score(data, **rule)
    extremes = np.flatnonzero(oracle.scores(data, rule["tail"]) > u)
    if len(extremes) and u > 0:
        xi = np.random.default_rng(0).choice([-1.0, 1.0], (9, -(-len(data) // 4)))
        res = ts.hill(data, multipliers=xi, block_length=4, **rule)
        weights = [np.ones(len(data)), *(oracle.position_weights(r, 4, len(data)) for r in xi)]
        expected = [oracle.hill(data, extremes, u, weight) for weight in weights]
        assert_allclose([*res.params, *res.replicates[:, 0]], expected, 1e-12)
        assert res.glance()["n_exceed"].item() == len(extremes)


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**-7, 2.0**900])
def test_rescaling_changes_nothing(returns, scale):
    plain, scaled = (
        ts.spectral_tail(data, seed=1, n_boot=50) for data in (returns, scale * returns)
    )
    assert plain.tidy().equals(scaled.tidy())


def test_any_rescaling_changes_only_rounding():
    data = np.random.default_rng(0).standard_t(3, 3000)
    plain, scaled = (ts.spectral_tail(d, seed=1, n_boot=50) for d in (data, 37.1 * data))
    assert_allclose(plain.replicates, scaled.replicates, 0, 1e-12)


def test_powers_are_accurate_over_their_whole_range():
    """The kernel has its own exp and log."""
    ratios = np.exp(np.linspace(-60, 30, 5000))
    ones, row = np.ones((5000, 1)), np.zeros(1, np.int64)
    members = (ones[:, 0], ratios[None], np.arange(5001), np.zeros(5000, np.int64))
    for alpha in (0.01, 1.0, 3.7, 11.0):
        terms = (row, row, row, np.zeros(1), alpha * ones, ones)
        powers = sums.probabilities("backward", *members, *terms, None, False, 1, None)[0][0]
        assert_allclose(powers.ravel(), ratios**alpha, rtol=3e-13)


def test_a_panel_equals_its_series(returns):
    panel = returns.reshape(10, -1)
    together = ts.spectral_tail(panel.T, seed=1, n_boot=50, n_threads=2).replicates
    alone = [ts.spectral_tail(series, seed=1, n_boot=50).replicates for series in panel]
    assert_array_equal(together, np.hstack(alone))


def test_quantile_is_safe_against_rounding():
    res = ts.hill(np.arange(1.0, 101), quantile=0.29, n_boot=0)
    assert res.glance()[["n_exceed", "threshold"]].to_numpy().tolist() == [[71, 29]]


def test_rounded_data_fall_on_the_right_side_of_x():
    data = [1.0, 22, 11, 1, 22, -11, 1]
    res = ts.spectral_tail(data, lags=1, threshold=20, x=[-0.5, 0.5], method="forward", n_boot=0)
    assert res.params.tolist() == [0.5, 0.0]


def test_backward_estimate_above_one_is_reported_and_flagged():
    data = np.tile([0.1, 1.9, 1.01, 0.1], 20)
    res = ts.spectral_tail(data, lags=1, threshold=1, x=0.5, method="backward", seed=0)
    row = res.tidy().iloc[0]
    assert row["estimate"] > 1
    assert 0 <= row["conf_low"] <= row["conf_high"] <= 1
    assert "outside [0, 1]" in " ".join(res.to_dict()["notes"])


def test_lower_threshold_is_on_the_scale_of_the_data(returns):
    res = ts.hill(returns, tail="lower", threshold=-0.05, n_boot=0)
    assert res.glance()["threshold"].item() == -0.05
    assert_array_equal(res.exceedances()["value"], returns[returns < -0.05])


def test_many_lags_equal_few(returns):
    many = ts.spectral_tail(returns, lags=150, seed=3, n_boot=40, block_length=30)
    few = ts.spectral_tail(returns, lags=[140], seed=3, n_boot=40, block_length=30)
    assert_allclose(many.replicates[:, many.tidy()["lag"] == 140], few.replicates, 0, 1e-10)


def test_default_x_depends_on_the_sign_of_the_data(returns):
    assert set(ts.spectral_tail(returns, n_boot=0).tidy()["x"]) == {-1, -0.5, 0.5, 1}
    assert set(ts.spectral_tail(np.abs(returns), n_boot=0).tidy()["x"]) == {0.5, 1}


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_backward_interval_can_hold_a_certain_event():
    decay = np.arange(2000)[:, None] * np.log(0.8)  # a max-autoregression, whose Theta[1] is 0.8
    noise = -np.log(np.random.default_rng(0).exponential(size=(2000, 100))) / 2
    runs = np.exp(np.maximum.accumulate(noise - decay) + decay)
    table = ts.spectral_tail(runs, lags=1, x=0.5, method="backward", n_boot=200, seed=1).tidy()
    assert (table["estimate"] < 1).mean() > 0.1
    assert (table["conf_high"] == 1).mean() >= 0.93
