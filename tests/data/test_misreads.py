"""Files as people have them give the clean series' numbers, or a warning that says why not."""

import re
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal

import tailspec as ts

N = 2400
X = ts.models.Garch(0.1, 0.14, 0.84, df=4).simulate(N, seed=11) / 200
PRICE = 80 * np.exp(np.cumsum(X))
RAIN = np.round(np.maximum(5 * np.abs(ts.models.TCopulaMarkov(0.5).simulate(N, seed=12)) - 4, 0), 1)
DAYS = pd.bdate_range("2009-02-02", periods=N)
HOURS = pd.date_range("2022-02-20", periods=N, freq="h")
SECONDS = HOURS.as_unit("s").asi8
VERBS = [ts.spectral_tail, ts.hill, ts.extremogram, ts.extremal_index, ts.threshold_scan]


def estimates(data, formula="x", verb=ts.spectral_tail, **options):
    return verb(formula, data=data, n_boot=0, **options).tidy()["estimate"]


def said(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ts.TailspecWarning)
        estimates(*arguments, **options)
    return " ".join(str(each.message) for each in caught)


def with_code(values, code, rows):
    return np.where(np.isin(np.arange(N), rows), code, values)


CLEAN = estimates({"x": X})
CODED = {
    "in returns": (100 * X, -99.99, [5, 700, 1900], "x", {}),
    "once": (100 * X, 9999, [50], "x", {}),
    "in one spell": (RAIN, 99.9, range(100, 130), "x", {}),
    "in the other tail": (RAIN, -999, [3, 4], "x", {"tail": "upper"}),
    "minus one": (RAIN, -1, [3, 400], "x", {}),
    "of no fame": (100 * X, -333.3, [9, 90, 900], "x", {}),
    "converted": (RAIN, 9999 * 0.0254 / 1.1, [9, 90, 900], "x", {}),
    "a fill value": (X, 9.969209968386869e36, [77], "x", {}),
    "under a transform": (PRICE, 99999, [77, 800], "logret(x)", {}),
    "a price of zero": (PRICE + 500, 0, [77, 800], "diff(x)", {}),
    "in the response": (100 * X, -999, [77], "x ~ lag(y, 1)", {}),
}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("case", CODED)
def test_a_code_is_named_and_the_cure_blanks_it(case, dtype):
    values, code, rows, formula, options = CODED[case]
    coded, blank = (
        {"x": with_code(values, c, rows).astype(dtype), "y": X[::-1]} for c in (code, np.nan)
    )
    cure = float(re.search(r"na_values=(\S+)\.", said(coded, formula, **options))[1])
    assert cure == pytest.approx(code)
    assert estimates(coded, formula, na_values=[cure], **options).equals(
        estimates(blank, formula, **options)
    )


@pytest.mark.parametrize("verb", VERBS)
def test_codes_are_found_in_every_verb_group_and_grid(verb):
    coded = with_code(100 * X, -999, [5, 50])
    long = pd.DataFrame({"x": np.r_[1e5 * X, coded], "g": np.repeat(["big", "small"], N)})
    assert re.search(r"\[small\].*na_values=-999\.", said(long, "-x | g", verb))
    grid = xr.DataArray([100 * X, coded], {"cell": [1, 2], "time": DAYS}).chunk(cell=1)
    assert re.search(r"\[cell 2\].*na_values=-999\.", said(grid, "x", verb))
    assert not said(grid, "x", verb, na_values=-999)


def test_a_code_that_fills_the_tail_is_the_errors_cause():
    with pytest.raises(ts.TailspecError, match=r"99 occurs 240 times.*na_values=99\.$"):
        ts.hill(with_code(RAIN / 5, 99, range(0, N, 10)))


@pytest.mark.parametrize(("factor", "days"), [(100, 1), (0.01, 1), (100, 4)])
@pytest.mark.parametrize("formula", ["logret(p)", "diff(p)", "simple"])
def test_a_price_in_the_wrong_unit_is_placed(formula, factor, days):
    frame = pd.DataFrame({"p": PRICE}, DAYS)
    frame.iloc[900 : 900 + days] *= factor
    text = said(frame.assign(simple=100 * frame["p"].pct_change()), formula, ts.hill)
    assert re.search(rf"{DAYS[900].date()}.*wrong unit", text)


PARTS = {"year": HOURS.year, "month": HOURS.month, "day": HOURS.day, "hour": HOURS.hour}
MADRID = HOURS.tz_localize("UTC").tz_convert("Europe/Madrid")
TIMES = {
    "parts": PARTS,
    "a buoy's parts": dict(
        zip(["#YY", "MM", "DD", "hh", "mm"], [*PARTS.values(), 50], strict=True)
    ),
    "month names": PARTS | {"month": HOURS.strftime("%b"), "min": -3.5},
    "day of year": {"Year": HOURS.year, "DOY": HOURS.day_of_year, "HHMM": 100 * HOURS.hour},
    "date and hour": {"date": HOURS.normalize(), "hour": HOURS.hour + 1},
    "date and clock": {"Date": HOURS.strftime("%d.%m.%Y"), "Time": HOURS.strftime("%I:%M %p")},
    "date and time objects": {"Date": HOURS.date, "Time": HOURS.time},
    "packed": {"<DATE>": HOURS.strftime("%Y%m%d").astype(int), "<TIME>": 10_000 * HOURS.hour},
    **{f"epoch {10**i}": {"t0": SECONDS * 10**i} for i in (0, 3, 6, 9)},
    "epoch floats": {"timestamp": SECONDS + 0.25},
    "twelve hours": {"when": HOURS.strftime("%m/%d/%Y %I:%M:%S %p")},
    "the same time thrice": PARTS | {"unix": SECONDS, "date": HOURS.strftime("%Y-%m-%d %I-%p")},
    "offsets": {"Date": MADRID.astype(str)},
    "zone names": {"Date": MADRID.strftime("%Y-%m-%d %H:%M %Z")},
    "mixed zones": {"Date": [t.tz_convert("Asia/Tokyo") if t.day % 2 else t for t in MADRID]},
}


@pytest.mark.parametrize("place", ["columns", "index"])
@pytest.mark.parametrize("case", TIMES)
def test_newest_first_is_put_in_order(case, place):
    frame = pd.DataFrame(TIMES[case] | {"x": X})[::-1].reset_index(drop=True)
    frame = frame.set_index(list(TIMES[case])) if place == "index" else frame
    assert estimates(frame).equals(CLEAN)
    assert estimates(frame, max_gap="5h").equals(CLEAN)
    if case != "month names":
        assert ts.hill(frame, n_boot=0).glance()["series"].tolist() == ["x"]


def test_parts_can_be_named_and_serve_as_groups():
    frame = pd.DataFrame(dict(zip("abcd", PARTS.values(), strict=True)) | {"x": X})[::-1]
    assert estimates(frame, time=list("abcd")).equals(CLEAN)
    assert estimates(frame.set_index(list("abcd")).rename_axis([None] * 4)).equals(CLEAN)
    by_month = estimates(pd.DataFrame(PARTS | {"x": X})[::-1], "x | month", k=40)
    assert by_month.equals(estimates(pd.DataFrame({"x": X, "m": HOURS.month}), "x | m", k=40))
    with pytest.raises(ts.TailspecError, match="day is 31 in row"):
        estimates(frame.assign(c=31), time=list("abcd"))


def test_parts_that_do_not_tell_the_order_leave_it():
    frame = pd.DataFrame(
        {"year": DAYS.year, "month": DAYS.month, "volume": 1e9 + 1e8 * RAIN, "x": X}
    )
    assert estimates(frame).equals(CLEAN)
    assert re.search("'year' falls.*newest first", said(frame[::-1].reset_index(drop=True)))


@pytest.mark.parametrize("labels", [np.arange(N, 0, -1), [f"obs{i:05}" for i in range(N, 0, -1)]])
def test_a_falling_label_is_a_warning_where_order_matters(labels):
    for frame in (pd.DataFrame({"x": X}, labels), pd.DataFrame({"n": labels, "x": X})):
        assert "newest first" in said(frame)
        assert not said(frame, time=False) + said(frame, verb=ts.hill)


def test_changing_offsets_are_reported_in_local_dates():
    res = ts.hill("x", data={"Date": DAYS.tz_localize("Europe/Rome").astype(str), "x": X}, n_boot=0)
    assert res.exceedances()["time"].tolist() == list(DAYS[res.exceedances()["position"]])
    with pytest.raises(
        ts.TailspecError, match="row 1, but only some of the times have a time zone"
    ):
        estimates({"Date": [MADRID[0], *HOURS[1:]], "x": X})


def test_regular_empty_rows_name_what_is_lost():
    trading = pd.DataFrame({"p": PRICE, "x": X}, DAYS)
    week = trading.asfreq("D")
    assert re.search('every 7 rows.*Monday.*missing="drop"', said(week, "logret(p)"))
    assert estimates(week, "logret(p)", missing="drop").equals(estimates(trading, "logret(p)"))
    finer = pd.DataFrame({"p": PRICE, "x": X}, HOURS).asfreq("20min")
    assert 'missing="drop"' in said(finer, verb=ts.extremogram)
    with pytest.raises(ts.TailspecError, match='missing="drop"'):
        estimates(finer, "logret(p)")
    assert not said(week, verb=ts.hill) + said(trading, "x | season()", quantile=0.9)


CLOCKS = {
    "h": HOURS,
    "B": DAYS,
    "D": pd.date_range("2001", periods=N, tz="Europe/Paris"),
    "MS": pd.date_range("1800", periods=N, freq="MS"),
    5: pd.Index(5 * np.arange(N)),
}


@pytest.mark.parametrize("freq", CLOCKS)
def test_freq_makes_absent_rows_missing(freq):
    absent = 1 + np.flatnonzero(np.random.default_rng(0).random(N - 2) < 0.15)
    full = pd.DataFrame({"t": CLOCKS[freq], "x": with_code(PRICE, np.nan, absent), "g": 1})
    full = pd.concat([full, full.assign(g=2)[300:]])
    expected = estimates(full, "logret(x) | g", time="t")
    assert "freq=" in said(full.dropna(), "logret(x) | g", time="t")
    assert estimates(full.dropna()[::-1], "logret(x) | g", time="t", freq=freq).equals(expected)


def test_a_step_that_changes():
    minutes = np.r_[np.arange(2000) * 15, 30_000 + np.arange(N - 2000) * 5]
    frame = pd.DataFrame({"x": X}, HOURS[0] + pd.to_timedelta(minutes, "min"))
    for verb in VERBS:
        assert re.search(
            '15min to 5min at 2022-03-12 20:00:00.*freq="5min"', said(frame, verb=verb)
        )
    with pytest.raises(ts.TailspecError, match="fall in one step"):
        estimates(frame, freq="15min")


def test_two_level_columns():
    columns = pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]])
    frame = pd.DataFrame(np.c_[PRICE, PRICE[::-1], PRICE + X, PRICE[::-1] - X[::-1]], DAYS, columns)
    expected = estimates(frame["Close"], "logret(.)")
    for layout in (frame, frame.swaplevel(axis=1)):
        assert estimates(layout, "logret(Close)").equals(expected)
    each = [estimates(frame.xs(name, axis=1, level=1), "Close - Open") for name in "AB"]
    assert_allclose(estimates(frame, "Close - Open"), np.ravel(each))
    assert ts.hill("logret(A)", data=frame, n_boot=0).glance()["series"].tolist() == [
        "logret(A[Close])",
        "logret(A[Open])",
    ]
    with pytest.raises(ts.TailspecError, match="Did you mean 'Close'"):
        estimates(frame, "Clos")


def test_several_series_may_share_times_only_where_order_does_not_matter():
    stacked = pd.DataFrame({"date": DAYS[: N // 3].repeat(3), "x": X})
    assert_allclose(estimates(stacked[::-1], verb=ts.hill), estimates({"x": X}, verb=ts.hill))
    for data in (stacked, stacked.sample(frac=0.9, random_state=0)):
        for formula, verb in (("diff(x)", ts.hill), ("x", ts.extremogram)):
            with pytest.raises(ts.TailspecError, match="duplicate"):
                estimates(data, formula, verb)


def test_shuffled_rows_with_a_time_too_coarse_to_sort_them():
    frame = pd.DataFrame({"year": DAYS.year, "month": DAYS.month, "x": X})
    shuffled = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    assert "not in the order of columns 'year', 'month'" in said(shuffled)
    assert not said(frame) + said(shuffled, time=False)


def test_a_threshold_with_the_wrong_sign():
    assert "threshold=-0.02?" in said(
        {"x": X}, verb=ts.extremal_index, tail="lower", threshold=0.02
    )
    assert "threshold=0.02?" in said({"x": X}, verb=ts.extremogram, tail="upper", threshold=-0.02)
    assert not said({"x": RAIN + 1}, verb=ts.extremogram, tail="lower", threshold=3)
    with pytest.raises(ts.TailspecError, match="Did you mean threshold=-0.02"):
        ts.hill(X, tail="lower", threshold=0.02)


def test_slow_series_are_no_prices(oil):
    rng = np.random.default_rng(0)
    flow = signal.lfilter([1], [1, -0.99], rng.pareto(2.5, 4000) * (rng.random(4000) < 0.02))
    wind = np.hypot(*signal.lfilter([1], [1, -0.995], rng.normal(size=(2, 50_000))))
    for slow in (flow, wind):
        assert not said({"x": slow}, verb=ts.extremal_index)
    for prices in (PRICE, oil["price"], np.exp(np.cumsum(rng.normal(size=200_000)) / 1000)):
        assert "price levels" in said({"x": prices}, verb=ts.extremal_index)


def test_real_data_raise_no_alarm(oil):
    from arch.data import sp500

    assert not said(oil, "logret(price)") + said(sp500.load(), "logret(`Adj Close`)")


def test_dask_and_polars_frames_keep_index_zone_and_category_order():
    eras = pd.Categorical.from_codes(np.arange(N) // 1200, ["late", "early"])
    frame = pd.DataFrame({"t": MADRID, "era": eras, "x": X})[::-1]
    expected = ts.hill("x | era", data=frame, n_boot=0).exceedances()
    in_polars = pl.from_pandas(frame).with_columns(
        pl.col("era").cast(pl.String).cast(pl.Enum(["late", "early"]))
    )
    for other in (in_polars, in_polars.lazy(), dd.from_pandas(frame.set_index("t"), 3, sort=False)):
        table = ts.hill("x | era", data=other, n_boot=0).exceedances()
        assert table.astype(str).equals(expected.astype(str))
