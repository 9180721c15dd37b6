"""Each member of a batch has the estimates of its series fitted alone."""

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
N = 2600
DAYS = pd.date_range("1998-03-05", periods=N)
GARCH = ts.models.Garch(0.1, 0.14, 0.84, df=4)
WIDE = pd.DataFrame({name: GARCH.simulate(N, seed=i) for i, name in enumerate("abc")}, DAYS)
PRICES = 50 * np.exp(WIDE.cumsum() / 100)
RETURNS = np.log(PRICES).diff().iloc[1:]
VERBS = [ts.spectral_tail, ts.hill, ts.extremogram, ts.extremal_index]
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "n_exceed"]
SEEDED = {"seed": 3, "n_boot": 30}


def assert_members(res, keys, alone, columns=NUMBERS):
    members = res.tidy().groupby(keys, sort=False)
    for label, rows in members:
        assert_allclose(
            rows[columns], alone(*label).tidy()[columns], 1e-9, 1e-9, err_msg=str(label)
        )
    return len(members)


@pytest.mark.parametrize("verb", VERBS)
def test_rolling_windows_of_rows(verb):
    res = verb("logret(a)", data=PRICES, rolling=900, step=400, **SEEDED)
    assert res.glance()["start"].tolist() == list(DAYS[1:1700:400])
    assert res.glance()["nobs"].tolist() == [900] * 5
    assert_members(res, ["start", "end"], lambda a, b: verb(RETURNS["a"][a:b], **SEEDED))


@given(st.integers(40, 200), st.integers(1, 90), st.booleans(), st.booleans())
def test_windows_are_whole_and_start_with_the_series(size, step, size_in_days, step_in_days):
    days = pd.bdate_range("2001-01-03", periods=300)
    spans = {
        "rolling": f"{size}D" if size_in_days else size,
        "step": f"{step}D" if step_in_days else step,
    }
    table = ts.extremogram(
        pd.Series(WIDE["a"].to_numpy()[:300], days), lags=1, n_boot=0, **spans
    ).glance()
    expected = []
    for number in range(500):
        if not step_in_days and number * step >= 300:
            break
        opening = (
            days[0] + pd.Timedelta(days=number * step) if step_in_days else days[number * step]
        )
        if opening > days[-1]:
            break
        later, closing = days[days >= opening], opening + pd.Timedelta(days=size)
        window = later[later < closing] if size_in_days else later[:size]
        if closing <= days[-1] + pd.Timedelta(days=1) if size_in_days else len(window) == size:
            expected.append((window[0], window[-1]))
    assert list(zip(table["start"], table["end"], strict=True)) == list(dict.fromkeys(expected))


def test_the_step_defaults_to_a_tenth_and_windows_respect_groups():
    long = WIDE.iloc[:1200].melt(var_name="g", value_name="v", ignore_index=False).iloc[:-150]
    res = ts.hill("v | g", data=long.sample(frac=1, random_state=0), rolling="1000D", **SEEDED)
    assert res.glance()["group"].tolist() == list("aaabbbc")
    assert_members(res, ["group", "start", "end"], lambda g, a, b: ts.hill(WIDE[g][a:b], **SEEDED))


CALENDAR = {
    "year()": RETURNS.index.year,
    "decade()": RETURNS.index.year // 10 * 10,
    "quarter()": RETURNS.index.quarter,
    "month()": RETURNS.index.month,
    "season()": np.array(["DJF", "MAM", "JJA", "SON"])[RETURNS.index.month % 12 // 3],
}
CALENDAR["season() + decade()"] = [
    f"{s}, {d}" for s, d in zip(CALENDAR["season()"], CALENDAR["decade()"], strict=True)
]


@pytest.mark.parametrize("by", CALENDAR)
@pytest.mark.parametrize(
    ("verb", "options"), [(v, {}) for v in VERBS] + [(ts.spectral_tail, {"edges": "trim"})]
)
def test_calendar_groups_blank_the_transformed_series(verb, options, by):
    options = options | {"n_boot": 0, "quantile": 0.85}
    res, labels = verb(f"logret(a) | {by}", data=PRICES, **options), np.array(CALENDAR[by])
    count = assert_members(
        res, ["group"], lambda g: verb(RETURNS["a"].where(labels == g), **options)
    )
    assert count == len(set(labels))
    assert not res.glance()["n_missing"].any()
    assert_array_equal(RETURNS["a"].iloc[res.exceedances()["position"]], res.exceedances()["value"])


def test_calendar_groups_stand_beside_others_in_the_formulas_order():
    long = WIDE.melt(var_name="g", value_name="v", ignore_index=False)
    groups = ts.hill("v | g + season()", data=long, n_boot=0).glance()["group"]
    assert groups[:5].tolist() == ["a, DJF", "a, MAM", "a, JJA", "a, SON", "b, DJF"]
    assert ts.hill("v | year() + g", data=long, n_boot=0).glance()["group"][0] == "1998, a"


@pytest.mark.parametrize("missing", ["gap", "drop"])
def test_the_dot_is_every_numeric_column_and_every_ordered_pair(missing):
    holed = PRICES.mask(np.random.default_rng(0).random(PRICES.shape) < 0.02)
    options = {"data": holed.assign(note="x").reset_index(), "missing": missing, **SEEDED}
    each = ts.spectral_tail("logret(.) ~ lag(1:2)", **options)
    assert (
        assert_members(each, ["series"], lambda s: ts.spectral_tail(f"{s} ~ lag(1:2)", **options))
        == 3
    )
    pairs = ts.extremogram("logret(.) ~ lag(logret(.), 0:1)", **options)
    assert (
        assert_members(
            pairs,
            ["series", "given"],
            lambda s, g: ts.extremogram(f"{s} ~ lag({g}, 0:1)", **options),
        )
        == 6
    )
    market = ts.extremogram("logret(.) ~ lag(logret(b), 0)", **options)
    assert market.glance()["series"].tolist() == ["logret(a)", "logret(c)"]


BROKEN = WIDE.assign(
    empty=np.nan, flat=1.0, infinite=np.where(np.arange(N) == 9, np.inf, WIDE["a"])
)


@pytest.mark.parametrize("verb", [*VERBS, ts.threshold_scan])
def test_members_that_fail_are_skipped_on_request(verb):
    frame = BROKEN[["empty", "a", "flat", "infinite", "b"]]
    with pytest.raises(ts.TailspecError, match='empty: The series is empty.*on_error="skip"'):
        verb(frame, **SEEDED)
    with pytest.warns(ts.TailspecWarning, match="3 of 5 members could not") as caught:
        res = verb(frame, on_error="skip", **SEEDED)
    assert len(caught) == 1
    problems = res.glance().groupby("series", sort=False)["problem"].first()
    assert problems.isna().to_dict() == {name: name in "ab" for name in frame}
    assert "row 9 (1998-03-14)" in problems["infinite"]
    table = res.tidy()
    is_fitted = table["series"].isin(["a", "b"])
    assert table["estimate"].notna().equals(is_fitted)
    assert_allclose(table[is_fitted][NUMBERS], verb(frame[["a", "b"]], **SEEDED).tidy()[NUMBERS])
    assert "could not be fitted" in str(res.summary())
    assert res.to_dict()["tidy"]["estimate"][0] is None
    res.plot(**({"series": "a"} if verb is ts.threshold_scan else {}))


def test_a_failed_transform_or_duplicate_time_spoils_only_its_member():
    long = PRICES.melt(var_name="g", value_name="p", ignore_index=False)
    long.iloc[40, 1] = -1
    with pytest.warns(ts.TailspecWarning, match="2 of 3"):
        res = ts.extremogram("logret(p) | g", data=pd.concat([long, long[-1:]]), on_error="skip")
    first, _, last = res.glance()["problem"]
    assert "logret(p) is not finite at row 40" in first
    assert "duplicate" in last
    assert np.isnan(res.replicates).all(axis=0).tolist() == [True] * 5 + [False] * 5 + [True] * 5
    assert res.conf_int(simultaneous=True)[0].notna().sum() == 5
    assert res.test_independence(n_perm=19).glance()["group"].tolist() == ["b"]


@pytest.mark.parametrize("verb", [*VERBS, ts.threshold_scan])
def test_the_size_of_chunks_and_the_workers_change_nothing(verb, monkeypatch):
    def table(**options):
        return verb(
            "diff(.)", data=WIDE, rolling=2000, tail=["upper", "both"], **SEEDED, **options
        ).tidy()

    whole = table()
    with joblib.parallel_config(backend="threading"):
        assert table(n_jobs=2).equals(whole)
    monkeypatch.setattr("tailspec._engine.fitting.fitter.CHUNK_BYTES", 50_000)
    monkeypatch.setattr("tailspec._data.input.loading._PIECE_VALUES", 2 * N)
    monkeypatch.setattr("tailspec._data.formula.evaluation._PIECE", 100)
    assert table().equals(whole)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_joblibs_multiprocessing_backend():
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        table = ts.hill(WIDE, **SEEDED).tidy()
    assert table.equals(ts.hill(WIDE, **SEEDED).tidy())


def test_a_result_too_large_to_keep_its_extremes_says_so(monkeypatch):
    kept = ts.spectral_tail(WIDE["a"], rolling=1000, **SEEDED)
    monkeypatch.setattr("tailspec._engine.fitting.running.KEPT_BYTES", 1000)
    res = ts.spectral_tail(WIDE["a"], rolling=1000, **SEEDED)
    assert res.conf_int(0.2).equals(kept.conf_int(0.2))
    assert "exceedances" not in res.to_dict()
    with pytest.raises(ts.TailspecError, match="on their own"):
        res.exceedances()


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ("a", {"step": 5}, "give its size as rolling="),
        ("a", {"rolling": 5000}, "shorter than one window"),
        ("a", {"rolling": "4 fortnights"}, "duration with its unit"),
        ("a", {"rolling": "100D", "time": False}, "needs the time of each row"),
        ("a", {"rolling": "100D", "step": "1us"}, "fits with .* would need"),
        ("a | season()", {"time": np.arange(N)}, "needs dates"),
        ("a | year(b)", {}, "takes no argument"),
        ("a | week()", {}, "or one of year"),
        ("a", {"on_error": "ignore"}, "on_error must be"),
    ],
)
def test_refusals(first, options, message):
    with pytest.raises(ts.TailspecError, match=message):
        ts.hill(first, data=WIDE, **options)


def test_long_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("tailspec._base.progress.PATIENCE", 0)
    ts.hill(WIDE)
    assert not capsys.readouterr().err  # as in a log
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    ts.hill(WIDE, progress=False)
    assert not capsys.readouterr().err
    ts.hill(WIDE)
    assert "fitting" in capsys.readouterr().err
    with monkeypatch.context() as other:
        other.setenv("TQDM_DISABLE", "1")
        ts.hill(WIDE)
        assert not capsys.readouterr().err
    with monkeypatch.context() as other:
        other.setattr("sys.stderr", None)
        assert len(ts.hill(WIDE).params) == WIDE.shape[1]


def test_hundreds_of_series_are_ranked_and_aggregated():
    frame = pd.DataFrame(np.random.default_rng(0).standard_t(3, (1000, 300))).add_prefix("s")
    res = ts.hill(frame, **SEEDED)
    text = str(res.summary())
    assert len(text.splitlines()) < 60
    assert res.params.idxmax().partition(":")[0] in text
    assert f"{res.params.median():.4f}" in text
    assert res.plot().get_yticklabels()[0].get_text() == res.params.idxmax().partition(":")[0]
    by_lag = ts.extremogram(frame, n_boot=0)
    assert_allclose(
        by_lag.plot().lines[0].get_ydata(), by_lag.tidy().groupby("lag")["estimate"].median()
    )


def test_windows_are_drawn_over_time_and_pairs_as_a_heat_map():
    rolling = ts.hill(WIDE["a"], rolling=1000, **SEEDED)
    line = rolling.plot().lines[0]
    assert_array_equal(line.get_xdata(), rolling.tidy()["end"])
    assert_array_equal(line.get_ydata(), rolling.params)
    pairs = ts.extremogram(". ~ lag(., 1)", data=WIDE, n_boot=0)
    matrix = pairs.tidy().pivot(index="series", columns="given", values="estimate")
    assert_array_equal(pairs.plot().collections[0].get_array().filled(np.nan), matrix)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize(
    ("verb", "options"),
    [
        (ts.forecast, {"lags": 3}),
        (ts.spectral_tail, {"method": "limit", "lags": [-2, 1], "x": [-0.5, 0.5]}),
        (ts.hill, {"method": "reduced_bias", "tail": "upper"}),
        (ts.extremal_index, {"method": "maxima"}),
        (ts.extremal_index, {"method": "maxima", "bootstrap": "stationary"}),
    ],
)
def test_estimators_of_the_whole_series_on_uneven_members(verb, options):
    parts = {
        "a": WIDE["a"].abs()[:600],
        "b": WIDE["b"].mask(WIDE["c"] > 2),
        "c": WIDE["c"].round(1)[:2100],
    }
    long = pd.concat(parts, names=["g", "date"]).rename("v").reset_index()
    res = verb("v | g", data=long, **options, **SEEDED)
    columns = ["estimate", "conf_low", "conf_high"]
    assert_members(res, ["group"], lambda g: verb(parts[g], **options, **SEEDED), columns)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_chunks_side_by_side_give_the_same_table(monkeypatch):
    many, options = (
        GARCH.simulate(600 * 700, seed=1).reshape(700, -1),
        {"per_year": 50, "n_boot": 0},
    )
    alone = ts.return_level(many, n_threads=1, **options).tidy()
    monkeypatch.setattr("tailspec._engine.fitting.fitter.CHUNK_BYTES", 2**18)
    pd.testing.assert_frame_equal(
        ts.return_level(many, n_threads=2, **options).tidy(), alone, rtol=1e-9
    )
