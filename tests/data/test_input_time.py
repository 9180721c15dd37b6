import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import tailspec as ts

DAYS = pd.bdate_range("1998-03-02", periods=900)
PRICE = np.round(2000 * np.exp(np.cumsum(np.random.default_rng(0).standard_t(3, 900) / 100)), 2)
ORDERS = {
    "oldest first": np.arange(900),
    "newest first": np.arange(900)[::-1],
    "shuffled": np.random.default_rng(1).permutation(900),
}


def fit(data, formula="logret(price) ~ lag(1:2)", **arguments):
    return ts.spectral_tail(formula, data=data, n_boot=0, **arguments)


EXPECTED = fit({"price": PRICE})
EXTREME_DAYS = DAYS[1:][EXPECTED.exceedances()["position"]]
TEXT_FORMATS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%A, %d %B %Y",
    "%Y%m%d",
    "%Y-%m-%dT%H:%M:%S",
    "%m/%d/%Y %I:%M %p",
]
STAMPS = {
    "datetime": DAYS,
    "seconds": DAYS.as_unit("s"),
    "date": DAYS.date,
    "integer": DAYS.strftime("%Y%m%d").astype(int),
    "float": DAYS.strftime("%Y%m%d").astype(float),
    "Arrow": pd.array(DAYS.date, dtype="date32[pyarrow]"),
    "categorical": pd.Categorical(DAYS.strftime("%d.%m.%Y")),
    **{spelling: DAYS.strftime(spelling) for spelling in TEXT_FORMATS},
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("kind", STAMPS)
def test_dates_are_found_and_sorted(kind, order):
    frame = pd.DataFrame({"when": STAMPS[kind], "price": PRICE}).iloc[ORDERS[order]]
    for res in (fit(frame), fit(frame, time="when"), fit(frame.set_index("when"))):
        assert_array_equal(res.params, EXPECTED.params)
        assert res.exceedances()["time"].tolist() == EXTREME_DAYS.tolist()
        assert ("were sorted by" in res.to_dict()["notes"][0]) == (order != "oldest first")


@pytest.mark.parametrize(
    "stamps",
    [
        DAYS.to_period("D"),
        DAYS.tz_localize("America/New_York"),
        DAYS.tz_localize("Europe/Paris").astype(str),
        pd.period_range("1940-01", periods=900, freq="M").strftime("%Y%m").astype(int),
        pd.period_range("1940-01", periods=900, freq="M").strftime("%b %Y"),
        pd.date_range("1940-01", periods=900, freq="20D").strftime("%d/%m/%y"),
        pd.period_range("1780", periods=900, freq="Q").astype(str),
        pd.to_timedelta(np.arange(900), unit="s"),
        1_700_000_000_000_000_000 + np.arange(900),
        np.arange(900) / 252,
    ],
    ids=lambda stamps: str(stamps[0]),
)
def test_other_kinds_of_time(stamps):
    frame = pd.DataFrame({"when": stamps, "price": PRICE}).iloc[ORDERS["shuffled"]]
    assert_array_equal(fit(frame, time="when").params, EXPECTED.params)
    assert_array_equal(fit(frame[["price"]], time=frame["when"]).params, EXPECTED.params)


def test_series_polars_and_multiindex():
    returns = pd.Series(np.diff(np.log(PRICE)), DAYS[1:])[::-1]
    assert_array_equal(ts.spectral_tail(returns, lags=2, n_boot=0).params, EXPECTED.params)
    frame = pl.DataFrame({"day": list(DAYS.date), "price": PRICE}).reverse()
    assert_array_equal(fit(frame).params, EXPECTED.params)
    index = pd.MultiIndex.from_product([DAYS, ["a", "b"]], names=["day", "ticker"])
    panel = pd.DataFrame({"price": PRICE.repeat(2)}, index)[::-1]
    res = fit(panel, "logret(price) ~ lag(1:2) | ticker")
    assert_array_equal(res.params, np.tile(EXPECTED.params, 2))


def test_a_frame_without_a_time_is_noted():
    frame = pd.DataFrame({"week": np.arange(900), "price": PRICE})
    assert "No time was found" in fit(frame).to_dict()["notes"][0]
    assert "No time was found" not in str(fit(frame, time="week").summary())


def test_time_false_keeps_the_row_order():
    frame = pd.DataFrame({"price": PRICE}, DAYS[::-1])
    assert_array_equal(fit(frame, time=False).params, EXPECTED.params)


def test_ambiguity_is_an_error_only_where_the_order_matters():
    frame = pd.DataFrame({"trade": DAYS, "settle": DAYS.shift(2), "price": PRICE})[::-1]
    assert_array_equal(fit(frame).params, EXPECTED.params)
    with pytest.raises(ts.TailspecError, match="'trade' or column 'settle'.*time="):
        fit(frame.assign(settle=DAYS))
    months = pd.date_range("1940", periods=900, freq="MS").strftime("%d/%m/%Y")
    monthly = pd.DataFrame({"month": months, "price": PRICE})[::-1]
    assert_array_equal(fit(monthly).params, EXPECTED.params)
    with pytest.raises(ts.TailspecError, match="day and month cannot be told"):
        fit(monthly, time="month")


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/02/2020", "02/01/2020", "03/01/2020"], "day and month cannot be told"),
        (
            ["2020-01-02", "2020-01-03", "2020-01-02"],
            r"duplicate 2020-01-02 \(rows 0 and 2.*\| group",
        ),
        (["2020-01-02", None, "2020-01-04"], r"missing in row 1.*\| group"),
        (["2020-01-02", "2020-01-03", "total"], "'total' in row 2"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "'01/15/2020' in row 2"),
        ([5003, 5002, 5001], "looks like the time.*time='date'"),
        (["3. März 2020", "2. März 2020", "1. März 2020"], "looks like the time"),
    ],
)
def test_bad_times(dates, message):
    with pytest.raises(ts.TailspecError, match=message):
        fit(pd.DataFrame({"date": dates, "price": [1.0, 2, 4]}))


@pytest.fixture
def winters():
    days = pd.date_range("1980", "2010")
    days = days[days.month <= 2]
    return pd.Series(np.random.default_rng(2).standard_t(3, len(days)), days, name="v")


def test_holes_in_time_give_a_warning(winters):
    with pytest.warns(ts.TailspecWarning, match="1980-02-29 to 1981-01-01.*max_gap"):
        res = ts.spectral_tail(winters, n_boot=0)
    assert_array_equal(res.params, ts.spectral_tail(winters.to_numpy(), n_boot=0).params)


@pytest.mark.parametrize("formula", ["v ~ lag(c(-3, 1, 9))", "diff(v, 2) ~ lag(1:4)"])
def test_max_gap_equals_filling_the_holes_with_nan(winters, formula):
    expected = fit(winters.asfreq("D"), formula).tidy()
    assert fit(winters, formula, max_gap="10D").tidy().equals(expected)
    assert (
        fit(winters.to_period("D"), formula, max_gap=pd.Timedelta(days=1)).tidy().equals(expected)
    )
    numbered = {"v": winters.to_numpy(), "t": (winters.index - winters.index[0]).days}
    assert fit(numbered, formula, time="t", max_gap=1).tidy().equals(expected)


@pytest.mark.parametrize(
    ("max_gap", "message"), [(10, "with its unit"), ("10", "with its unit"), ("1h", "Every step")]
)
def test_bad_max_gap(winters, max_gap, message):
    with pytest.raises(ts.TailspecError, match=message):
        ts.hill(winters, max_gap=max_gap)
    with pytest.raises(ts.TailspecError, match="needs the time"):
        ts.hill(winters.to_numpy(), max_gap=max_gap)


FILE = pd.DataFrame({"date": DAYS, "price": PRICE})
PLAIN = FILE.to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (FILE[::-1].to_csv(index=False, date_format="%d.%m.%Y"), {}),
        (FILE.to_csv(index=False, sep=";", decimal=","), {"sep": ";"}),
        (FILE.to_csv(index=False, float_format="{:,.2f}".format), {}),
        (FILE.to_csv(), {}),
        (FILE[::-1].to_csv(index=False, date_format="%Y%m%d") + ",\n,\n", {}),
        (PLAIN.replace("\n1999-01-04", "\n,\n\n1999-01-04"), {}),
        (PLAIN.replace(",", ", "), {}),
        (FILE[::-1].to_csv(index=False), {"index_col": 0}),
    ],
    ids=["newest", "semicolon", "thousands", "index", "blank end", "blank", "spaces", "index_col"],
)
def test_csv_files_as_people_save_them(text, options):
    assert_array_equal(fit(pd.read_csv(io.StringIO(text), **options)).params, EXPECTED.params)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(",", ";"), "sep=';'"),
        (PLAIN.replace(",", "\t"), r"sep='\\t'"),
        (FILE.to_csv(index=False, sep=";", decimal=","), "sep=';'"),
        ("Daily prices,\n" + PLAIN, "skiprows"),
    ],
    ids=["semicolon", "tab", "decimal comma", "title"],
)
def test_misread_csv_files_name_the_cause(text, message):
    with pytest.raises(ts.TailspecError, match=message):
        fit(pd.read_csv(io.StringIO(text)))


def test_cents_split_off_at_a_decimal_comma_are_not_fitted():
    misread = pd.read_csv(io.StringIO(FILE.to_csv(index=False, sep=";", decimal=",")))
    with pytest.raises(ts.TailspecError, match="sep=';'"):
        ts.hill(misread)


def test_a_file_with_only_its_header():
    with pytest.raises(ts.TailspecError, match="empty"):
        fit(pd.read_csv(io.StringIO("date,price\n")))
