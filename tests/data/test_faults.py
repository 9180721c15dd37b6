"""Faults of instruments are named with their dates, change no value, and spare sound series."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import tailspec as ts
from tailspec._base.effort import ONE_THREAD
from tailspec._data.description.survey import Tally
from tailspec._data.series.series import Series

RIVER = ts.datasets.load("river")
DAYS, N = RIVER.index, len(RIVER)
RAIN, FLOW, HEAT = (RIVER[name].to_numpy() for name in ("rain", "flow", "heat"))
PRICE = 100 * np.exp(np.cumsum(0.01 * np.random.default_rng(3).standard_t(4, N)))
VERBS = [ts.hill, ts.extremogram, ts.extremal_index, ts.return_level, ts.clusters, ts.forecast]
KINDS = {"stuck", "jump", "running totals", "spikes"}


def fitted(values, formula="x", verb=ts.extremogram, index=DAYS, **options):
    data = values if isinstance(values, pd.DataFrame) else pd.DataFrame({"x": values}, index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailspecWarning)
        return verb(formula, data=data, **{"n_boot": 0, "tail": "upper"} | options)


def faults(*arguments, **options):
    return {m.code: m.text for m in fitted(*arguments, **options)._fits.messages if m.code in KINDS}


def changed(values, rows, new):
    values = values.copy()
    values[rows] = new
    return values


def memory(n, phi, seed):
    noise = np.random.default_rng(seed).standard_normal(n)
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)


def day(row):
    return f"row {row} ({DAYS[row].date()})"


STUCK = {
    "a wet day": (RAIN, slice(5000, 5012), 58.3, "rollsum(x, 5)"),
    "an ordinary flow": (FLOW, slice(300, 340), 1.234, "x"),
    "a frost": (HEAT, slice(700, 715), -3.25, "x"),
    "a delisted share": (PRICE, slice(2000, N), PRICE[2000], "logret(x)"),
    "zeros before the record": (FLOW, slice(0, 400), 0, "x"),
    "zeros after it": (
        np.append(RAIN[:-1], 0) + 0.1 * (np.arange(N) == N - 501),
        slice(N - 500, N),
        0,
        "x",
    ),
}


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("case", STUCK)
def test_a_stuck_value_is_dated_and_blanking_it_is_a_cure(case, verb):
    values, rows, value, formula = STUCK[case]
    text = faults(changed(values, rows, value), formula, verb)["stuck"]
    assert f"{rows.stop - rows.start:,} rows from {day(rows.start)} to {day(rows.stop - 1)}" in text
    assert not faults(changed(values, rows, np.nan), formula, verb)


@pytest.mark.parametrize("factor", [25.4, 1 / 25.4, 1000])
@pytest.mark.parametrize("rows", [slice(3000, N), slice(2000, 3500)])
@pytest.mark.parametrize("values", [FLOW, PRICE, HEAT + 30])
def test_a_change_of_unit_is_dated_and_sized(values, rows, factor):
    text = faults(changed(values, rows, factor * values[rows]))["jump"]
    assert (
        f"from {day(rows.start)} {'on' if rows.stop == N else f'to {day(rows.stop - 1)}'}" in text
    )
    ratio, word = text.split("about ")[1].split(", like")[0].split(" times ")
    assert word == ("larger" if factor > 1 else "smaller")
    assert 0.6 < float(ratio.replace(",", "")) / max(factor, 1 / factor) < 1.6


def test_a_change_of_unit_in_a_gap_and_from_celsius_to_kelvin():
    gapped = changed(changed(RAIN, slice(4000, N), RAIN[4000:] / 25.4), slice(3000, 4000), np.nan)
    assert "smaller" in faults(gapped)["jump"]
    assert day(4000) in faults(changed(HEAT, slice(4000, N), HEAT[4000:] + 273.15))["jump"]


def test_a_step_is_not_extended_as_growth():
    values = np.exp(memory(N, 0.8, 1) * 0.8) * np.where(np.arange(N) > N / 2, 10, 1)
    assert not len(fitted(values, verb=ts.return_level)._fits.warned_of("trend"))
    report = fitted(values, verb=ts.report, n_boot=20, seed=1, period=10)
    assert report.results["return_level"].params.item() < values.max()
    assert "Distrust" in report.findings()["text"].iloc[0]


@pytest.mark.parametrize("period", ["W", "M", "Y"])
def test_running_totals_are_named_and_their_differences_are_the_cure(period):
    totals = RIVER["rain"].groupby(DAYS.to_period(period)).cumsum()
    assert "running totals" in faults(totals.to_numpy(), "rollsum(x, 3)")
    assert "running totals" not in faults(totals.to_numpy(), "diff(x)")
    cured = totals.groupby(DAYS.to_period(period)).diff().fillna(totals).to_numpy()
    assert not faults(cured)
    assert_allclose(cured, RAIN, atol=1e-9)


@pytest.mark.parametrize("verb", VERBS)
def test_a_few_spikes_are_all_named_and_none_is_left_out(verb):
    values = changed(
        np.exp(0.8 * memory(N, 0.8, 0)), [500, 1200, 1900, 4000], [1111, 1230, 999.5, 1400]
    )
    text = faults(values, "x", verb)["spikes"]
    assert f"1,230 at {day(1200)}" in text
    assert f"1,400 at {day(4000)}" in text
    assert fitted(values, "x", verb).glance()["nobs"].item() == N


def test_a_spike_is_found_under_a_window_and_bounds_vouch_for_it():
    values = changed(RAIN, [500, 3000], [4321, 3210])
    assert "4,321" in faults(values, "rollsum(x, 10)", ts.return_level)["spikes"]
    assert not faults(values, "x", ts.return_level, bounds=(0, 5000))


def test_a_code_is_not_also_called_a_fault():
    assert not faults(changed(RAIN, slice(100, 400), -999))


def test_faults_name_their_column_group_and_cell():
    stuck = changed(FLOW, slice(300, 340), 1.234)
    wide = pd.DataFrame({"a": FLOW, "{b}": stuck}, DAYS)
    for missing in ("gap", "drop"):
        assert "'{b}'" in faults(wide, "a ~ lag(`{b}`, 1)", missing=missing)["stuck"]
    long = wide.melt(ignore_index=False)
    with pytest.warns(ts.TailspecWarning, match=r"\[\{b\}\].*1999-10-28"):
        ts.extremogram("value | variable", data=long, n_boot=0)
    grid = xr.DataArray([FLOW, stuck], {"cell": [1, 2], "time": DAYS.to_numpy()}).chunk(cell=1)
    with pytest.warns(ts.TailspecWarning, match=r"^2: .*1999-10-28"):
        ts.extremogram(grid, n_boot=0)


def sound_series(seed):
    z, time = memory(N, 0.7, seed), np.arange(N)
    season = np.cos(2 * np.pi * time / 365.25)
    yield "dry summers", np.round(8 * np.maximum(z + 1.2 * season - 1.2, 0) ** 2, 1)
    yield "dark nights", np.maximum(np.cos(2 * np.pi * time / 24), 0) * (1 + np.tanh(z))
    yield "a cap", np.minimum(np.exp(memory(N, 0.99, seed)), 3)
    yield "growth", np.exp(3 * time / N + 0.3 * z)
    yield "a rounded river", np.round(np.exp(memory(N, 0.98, seed) + season), 1)
    yield "volatility", ts.models.Garch(0.1, 0.14, 0.84, df=4).simulate(N, seed=seed)


def test_sound_series_are_rarely_questioned():
    alarms = [
        (name, seed)
        for seed in range(15)
        for name, x in sound_series(seed)
        if faults(x, quantile=0.7)
    ]
    assert len(alarms) <= 6 * 15 / 30, alarms
    assert not any(faults(values) for values in (RAIN, FLOW, HEAT, PRICE))


def test_a_sorted_sample_and_a_list_of_events_have_no_stuck_sensor():
    claims = np.minimum(1 + np.random.default_rng(0).pareto(2, 3000), 10).round(1)
    assert not faults(np.sort(claims), verb=ts.hill, index=None)
    outages = ts.datasets.load("outages").select_dtypes("number")
    assert not faults(outages, outages.columns[0], ts.return_level)


def test_a_slow_river_is_no_price():
    recharge = np.random.default_rng(0).exponential(1, N) * np.exp(0.4 * memory(N, 0.997, 1))
    flow = pd.Series(signal.lfilter([0.01], [1, -0.99], recharge - 1) + 1).rolling(10, 1).mean()
    assert not len(fitted(flow.to_numpy())._fits.warned_of("levels"))
    assert len(fitted(PRICE)._fits.warned_of("levels"))


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.5, 1, 4, -3, np.nan]), st.integers(1, 30)), min_size=1
    ),
    st.sampled_from([np.float32, np.float64]),
)
def test_the_tally_is_that_of_numpy(spells, dtype):
    x = np.repeat(*map(np.array, zip(*spells, strict=True))).astype(dtype)
    tally = Tally.of(Series.of_rows(x[None]), ONE_THREAD)
    assert [tally.rises[0], tally.falls[0]] == [(x[1:] > x[:-1]).sum(), (x[1:] < x[:-1]).sum()]
    assert tally.highs.max() == np.fmax.reduce(x, initial=-np.inf)
    logs = np.log2(np.abs(x[np.abs(x) > 0]))
    assert_allclose(tally.log_sums.sum(), logs.sum(), atol=0.09 * len(logs) + 1e-9)
    starts = np.flatnonzero(np.append(True, x[1:] != x[:-1]))
    lengths = np.diff(starts, append=len(x))
    longest = np.sort(lengths[lengths > 2])[::-1][:6] if len(x) - len(starts) >= 7 else []
    assert [n for n, _ in tally.runs[0, 0] if n] == list(longest)
    assert all(lengths[starts == start] == n for n, start in tally.runs[0].reshape(-1, 2) if n)
