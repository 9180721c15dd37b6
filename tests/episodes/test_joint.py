"""Several series around one peak: a catchment that conserves water, and a book of shares."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import tailspec as ts
from tailspec._base import progress

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
NOISE, PERIODS = 0.015, np.array([1.0, 10, 100])


def basin(seed, n=10957):
    """In 10,000 years of it, more flows than falls in a tenth of the 100-year floods."""
    rng = np.random.default_rng(seed)
    rain = rng.exponential(7, n) * (rng.random(n) < 0.45)
    share = np.minimum(1, (signal.lfilter([0.05], [1, -0.95], rain) / 7) ** 2)
    flow = signal.lfilter([0.3], [1, -0.7], rain * share)
    return pd.DataFrame({"flow": flow, "rain": rain}, pd.date_range("1990", periods=n))


def book(betas, n=5000):
    rng = np.random.default_rng(0)
    market = 0.007 * rng.standard_t(3, n)
    own = NOISE / 2**0.5 * rng.standard_t(4, (n, len(betas)))
    data = pd.DataFrame(np.outer(market, betas) + own, pd.bdate_range("1995", periods=n))
    return data.add_prefix("s").assign(market=market)


@pytest.fixture(scope="module")
def crash():
    return ts.episodes(". ~ lag(market, -1:1)", data=book(np.ones(10)), peak=-0.1, seed=1)


def words(result):
    return " ".join(str(result.summary()).split())


def times_passed(events, data, name, tail):
    """In 20,000 years, over the number that the series' own return levels allow."""
    levels = ts.return_level(name, data=data, tail=tail, period=PERIODS, n_boot=0).params
    sign, values = 1 if tail == "upper" else -1, events[name].to_numpy()
    maxima = (sign * values).reshape(events["event"].iloc[-1], -1).max(axis=1)
    return (maxima[:, None] > sign * levels.to_numpy()).sum(axis=0) / (20_000 / PERIODS)


def assert_within_margins(ratios):
    assert (ratios < 1.02 + 3 * np.sqrt(PERIODS / 20_000)).all()


def test_the_rain_around_floods_keeps_to_its_own_levels():
    river = ts.datasets.load("river")
    formula = "cbind(flow, rain) ~ lag(flow, -3:7)"
    held, free = (
        ts.episodes(formula, data=river, growth=growth, n_boot=0).simulate(20_000, seed=1)
        for growth in ("estimated", "proportional")
    )
    assert_within_margins(times_passed(held, river, "rain", "upper"))
    assert times_passed(free, river, "rain", "upper")[-1] > 2
    assert "'rain' were drawn in" in words(ts.episodes(formula, data=river, period=100))


def test_shares_keep_to_their_own_levels_in_both_tails():
    data = book([2, 1, -1.5])
    events = ts.episodes(". ~ lag(market, -1:1)", data=data, n_boot=0).simulate(20_000, seed=1)
    for name in ("s0", "s1", "s2"):
        for tail in (
            "lower",
            "upper",
        ):
            assert_within_margins(times_passed(events, data, name, tail))


def test_floods_seldom_create_water():
    formula = "cbind(flow, rain) ~ lag(flow, -3:7)"
    fits = (ts.episodes(formula, data=basin(seed), period=100, n_boot=0) for seed in range(5, 10))
    assert np.median([(np.diff(fit.paths.sum(axis=1)) < 0).mean() for fit in fits]) < 0.25


def test_a_share_follows_its_beta_and_keeps_its_own_noise(crash):
    returns = crash.paths[:, 1].mean(axis=1)
    assert returns.mean() == pytest.approx(-0.1, rel=0.1)
    assert returns.std() == pytest.approx(NOISE / 10**0.5, rel=0.3)
    hedged = ts.episodes(". ~ lag(market, -1:1)", data=book([-1, 0]), peak=-0.05, n_boot=0)
    assert_allclose(hedged.paths[:, 1].mean(axis=0), [0.05, 0], atol=0.01)


def test_the_default_episode_of_returns_is_a_fall():
    assert ts.episodes("market", data=book([1]), period=100, n_boot=0).glance()["peak"].item() < 0
    undated = book([1])["market"].to_numpy()
    assert ts.episodes(undated, n_boot=0).glance()["peak"].item() == undated.min()


def test_the_shortfall_is_the_mean_beyond_the_quantile(crash):
    totals = np.sort(crash.paths.sum(axis=1).mean(axis=1))
    k = len(totals) // 10
    table = crash.shortfall([k / len(totals), 1 - k / len(totals)], of=lambda p: p.sum(1).mean(1))
    assert_allclose(table["estimate"], [totals[:k].mean(), totals[-k:].mean()])
    assert (
        (table["conf_low"] < table["estimate"]) & (table["estimate"] < table["conf_high"])
    ).all()
    assert set(table["series"]) == {"all"}


def test_a_book_can_be_revalued_over_peaks_of_all_sizes(crash):
    table = crash.period(0.1, of=lambda p: -np.expm1(p.sum(axis=1)).mean(axis=1))
    assert table["conf_low"].item() < table["estimate"].item() < table["conf_high"].item() < np.inf


def test_twenty_series_fit_on_a_page():
    fit = ts.episodes(". ~ lag(market, -1:10)", data=book(np.ones(20), 2000), n_boot=50, seed=1)
    assert len(str(fit.summary()).splitlines()) < 60


def test_a_count_reaches_ten_when_it_passes_nine_and_a_half():
    fit = ts.episodes("flow ~ lag(-7:14)", data=basin(0), n_boot=0)
    first, second = fit.period([9.5, 10], of=lambda p: (p > 5).sum(axis=1))["estimate"]
    assert first == second


def test_the_total_stands_beside_the_level_of_the_rolling_total():
    level = ts.return_level("rollsum(flow, 11)", data=basin(0), period=100, n_boot=0).params.item()
    text = words(ts.episodes("flow ~ lag(-3:7)", data=basin(0), period=100, n_boot=0))
    assert f"is {level:.3g}: the return level of rollsum(flow, 11)" in text


def test_the_record_that_is_named_need_not_be_a_peak():
    x = np.random.default_rng(12).standard_t(4, 4000).clip(-9, 9)
    x[2000], x[2002] = 15, -18
    assert "highest value in the record is 15.0" in words(ts.episodes(x, peak=12, n_boot=0))


def test_an_event_set_shows_its_progress(monkeypatch, capsys):
    fit = ts.episodes("flow", data=basin(0), n_boot=0)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    fit.simulate(100)
    assert "simulating" in capsys.readouterr().err


def test_a_forecast_takes_a_function_of_the_whole_book():
    fc = ts.forecast(". ~ lag(market, 0:2)", data=book(np.ones(4), 3000), shock=-0.05, seed=1)
    paths = np.stack(list(fc.paths.values()), axis=-1)
    table = fc.quantile([0.25, 0.5], of=lambda p: p.sum(axis=1).mean(axis=1))
    expected = np.quantile(paths.sum(axis=1).mean(axis=1), [0.25, 0.5], method="weibull")
    assert_allclose(table["estimate"], expected)
    assert table[["series", "of", "lag"]].to_numpy().tolist() == [["all", "function", 2]] * 2
    first = fc.shortfall(0.05, of=lambda p: p[..., 0].sum(axis=1)).iloc[0, -4:-1]
    assert_allclose(
        first.astype(float), fc.shortfall(0.05, of="sum", lag=2).iloc[0, -4:-1].astype(float)
    )
    with pytest.raises(ts.TailspecError, match="one number for each scenario"):
        fc.prob(below=0, of=np.sum)
