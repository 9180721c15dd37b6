"""What must not make a forecast jump, and what it must say of its own time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import capped, flow, heat, red, showers
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailspec as ts

QUIET = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
FEW = settings(max_examples=max(settings().max_examples // 20, 1))
SEEDS = st.integers(0, 2**32 - 1)
Q = [0.05, 0.5, 0.95]


def words(result):
    return " ".join(str(result.summary()).split())


def after_record(y, **options):
    fit = ts.forecast(y, lags=3, tail="upper", at=y.idxmax(), n_boot=0, **options)
    return fit.quantile(Q)["estimate"].to_numpy()


def hourly(values):
    return pd.Series(values, pd.date_range("2001", periods=len(values), freq="h"))


@QUIET
@pytest.mark.parametrize("kind", [flow, heat, showers])
@FEW
@given(SEEDS, st.floats(0.01, 100), st.floats(-1000, 1000))
def test_the_unit_and_the_datum_change_nothing_but_a_bound(kind, seed, unit, datum):
    y, free = kind(np.random.default_rng(seed)), {"bounds": (None, None), "form": "level"}
    moved = (after_record(unit * y + datum, **free) - datum) / unit
    assert_allclose(moved, after_record(y, **free), atol=1e-4 * y.std())


@QUIET
@FEW
@given(SEEDS)
def test_dry_hours_just_under_zero_and_a_far_cap_leave_rain_as_it_is(seed):
    y = showers(np.random.default_rng(seed))
    nudged = y.mask(y.index.isin(y.index[y == 0][:2]), -0.001)
    top = after_record(y)[2::3]
    assert_allclose(after_record(nudged)[2::3], top, atol=0.01 * y.max())
    assert_array_equal(after_record(y, bounds=(0, 1e4))[2::3], top)


@QUIET
def test_a_soft_ceiling_is_respected():
    x = 100 * stats.norm.cdf(red(np.random.default_rng(0), 30_000, 0.7))
    x *= 1 + 0.1 * np.sin(np.arange(len(x)) / 500)
    fit = ts.forecast(hourly(x), lags=10, shock=np.quantile(x, 0.995), tail="upper", n_boot=0)
    like = np.flatnonzero(x[:-10] >= np.quantile(x, 0.99))
    peaks = x[like[:, None] + np.arange(1, 11)].max(axis=1)
    assert 0.01 < np.mean(peaks > fit.quantile(0.95, "max", 10)["estimate"].item()) < 0.15


@QUIET
def test_a_plant_at_its_cap_mostly_stays_there():
    rng = np.random.default_rng(0)
    x = np.minimum(900 * np.exp(0.9 * red(rng, 20_000, 0.98)), 2000)
    x += (x == 2000) * rng.standard_normal(len(x))
    said = ts.forecast(hourly(x), lags=1, shock=2000, tail="upper", n_boot=0).quantile(0.25)
    assert said["estimate"].item() == pytest.approx(np.quantile(x[1:][x[:-1] > 1995], 0.25), abs=20)


@QUIET
def test_the_record_is_followed_by_what_its_law_says():
    y = flow(np.random.default_rng(0))
    i, season = y.argmax(), 2 + 0.5 * np.sin(2 * np.pi * np.arange(len(y)) / 365.25)
    median = np.exp(season[i + 1] + 0.9 * (np.log(y.iloc[i]) - season[i]))
    assert after_record(y)[1] == pytest.approx(median, rel=0.2)


@QUIET
def test_a_spike_does_not_end_under_all_that_ever_followed_one():
    rng = np.random.default_rng(0)
    y = capped(rng).clip(upper=60) + (red(rng, 17532, 0.7) > 2.5) * rng.uniform(0, 1e4, 17532)
    y.iloc[::1500] = -500
    assert ts.forecast(y, lags=6, tail="upper", at=y.idxmax(), n_boot=0).paths.min() >= -500


@QUIET
def test_large_errors_in_the_history_widen_the_ranges():
    rng = np.random.default_rng(0)
    y = 10 + np.append(red(rng, 4000, 0.5), 3 * red(rng, 3000, 0.97) + 4)
    fit, later = ts.forecast(y[:4000], lags=10, tail="upper", n_boot=0), np.arange(4300, 6990, 40)
    ends = np.array([np.quantile(fit.given(data=y[: i + 1]).paths[:, -1], Q[::2]) for i in later])
    assert np.mean((ends[:, 0] <= y[later + 10]) & (y[later + 10] <= ends[:, 1])) > 0.7


@pytest.fixture(scope="module")
def crude(oil):
    return ts.forecast("logret(price) ~ lag(1:10)", data=oil, seed=1)


def test_returns_take_any_last_value_and_do_not_jump_at_zero(crude, returns):
    for history in (returns, None):
        each = (crude.given(shock, history).quantile(0.01, "sum", 10) for shock in (-1e-6, 0, 1e-6))
        at_risk = pd.concat(each)["estimate"]
        assert at_risk.max() < 0
        assert_allclose(at_risk, at_risk.mean(), rtol=0.01)


def test_four_years_give_a_value_at_risk_and_its_shortfall():
    law, hits = stats.t(5), []
    for seed in range(20):
        fit = ts.forecast(law.rvs(1000, random_state=seed), lags=1, at="last")
        tables = pd.concat([fit.quantile(0.01), fit.shortfall(0.025)])
        truth = [law.ppf(0.01), law.expect(ub=law.ppf(0.025), conditional=True)]
        hits.append(
            [
                *(tables["estimate"] / truth),
                *(tables["conf_low"] < truth) & (truth < tables["conf_high"]),
            ]
        )
    assert_allclose(np.mean(hits, axis=0)[:2], 1, atol=0.05)
    assert np.mean(hits, axis=0)[2:].min() >= 0.85


def test_form_overrides_the_guess_and_the_summary_names_it(oil):
    returns, level = (ts.forecast("logret(price)", data=oil, form=f) for f in (None, "level"))
    assert [fit.glance()["form"].item() for fit in (returns, level)] == ["signed", "interval"]
    assert 'taken for returns; form="level"' in words(returns)
    assert 'taken for a level; form="signed"' in words(level)


def test_a_forecast_says_as_of_when_it_is_made(crude, oil):
    past, now = crude.given(at="2008-09-23"), crude.given(at="last")
    assert past.glance()["as_of"].item() == pd.Timestamp("2008-09-23")
    assert "on 2008-09-23" in words(past)
    assert crude.glance()["as_of"].item() is None
    for fit in (past, crude.given(data=oil[:"2008"])):
        assert "the fit has seen later data" in words(fit)
    for fit in (now, crude, crude.given(data=oil)):
        assert "later data" not in words(fit)
    holed = oil.mask(oil.index.to_series() == oil.index[-1], axis=0)
    with pytest.warns(
        ts.TailspecWarning, match="at 2019-01-03, is missing. So .* as of 2019-01-02"
    ):
        assert crude.given(data=holed).glance()["as_of"].item() == oil.index[-2]


def test_a_predictor_of_returns_is_used_or_called_idle():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(np.exp(0.5 * rng.standard_normal((4000, 2))), columns=["fear", "idle"])
    data["r"] = data["fear"].shift(fill_value=1) * rng.standard_normal(4000)
    fit = ts.forecast("r ~ lag(1) + fear + idle", data=data, n_boot=0)
    days = data["fear"].argsort().iloc[[400, 2000, 3600]]
    said = [fit.given(at=day).quantile(0.05)["estimate"].item() for day in days]
    assert_allclose(said, data["fear"][days] * stats.norm.ppf(0.05), rtol=0.2)
    assert "moved by `fear` too. Little is added by `idle`" in words(fit)


def test_a_book_follows_the_market_without_scaling_its_own_noise():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(0.01 * rng.standard_normal((5000, 4)), columns=list("abcd"))
    data = data.add(market := 0.007 * rng.standard_t(3, 5000), axis=0).assign(m=market)
    fit = ts.forecast(". ~ lag(m, 0:2)", data=data, shock=-0.1, seed=1)
    book = np.mean([paths[:, 0] for paths in fit.paths.values()], axis=0)
    assert book.mean() == pytest.approx(-0.1, rel=0.1)
    assert book.std() == pytest.approx(0.01 / 2, rel=0.3)
    assert "after a day of -0.100 in m" in words(fit).replace("value", "day")


def test_at_reads_the_hour_that_comes_twice_by_its_offset():
    times = pd.date_range("2016-08-01", periods=3000, freq="h", tz="Europe/Berlin")
    y = pd.Series(np.random.default_rng(0).standard_t(3, len(times)), times)
    first, second = y["2016-10-30 01:30":"2016-10-30 03:00"].iloc[:2]
    fit = ts.forecast(y, lags=1, n_boot=0)
    with pytest.raises(
        ts.TailspecError, match=r"2 values .* 02:00:00\+02:00 to .* 02:00:00\+01:00"
    ):
        fit.given(at="2016-10-30 02:00")
    texts = pd.DataFrame({"time": times.astype(str), "y": y.to_numpy()})
    for each in (fit, ts.forecast("y", data=texts, lags=1, n_boot=0)):
        for stamp, value in (("02:00:00+02:00", first), ("02:00:00+01:00", second)):
            assert each.given(at=f"2016-10-30 {stamp}").glance()["shock"].item() == value
