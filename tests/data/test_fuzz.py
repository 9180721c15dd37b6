"""Any input ends in a result or a TailspecError. `make fuzz` runs many more cases."""

import contextlib
import datetime
import decimal
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
fuzzed = settings(max_examples=int(os.environ.get("TAILSPEC_FUZZ_EXAMPLES", "200")))
N = 60
X = np.random.default_rng(0).standard_t(3, N)
FRAME = pd.DataFrame(
    {"a": X, "b": np.exp(X), "g": np.arange(N) // 30}, pd.date_range("2020", periods=N)
)


def ends_well(first, verb=ts.extremogram, **options):
    with contextlib.suppress(ts.TailspecError):
        table = verb(first, n_boot=0, quantile=0.8, **options).tidy()
        assert not (table["estimate"] < 0).any()


def joined(*pieces, most=12):
    return st.lists(st.sampled_from(pieces), max_size=most).map("".join)


NUMBERS = st.sampled_from(
    ["0", "1", "2", "-1", "0.5", "59", "1e308", "1e400", "1e12", "1:3", "9999"]
)
FUNCTIONS = st.sampled_from(
    ["abs", "log", "diff", "logret", "exp", "sqrt", "I", "c", "seq", "cbind", "lag", "year"]
)
EXPRESSIONS = st.recursive(
    NUMBERS | st.sampled_from(["a", "b", "g", "."]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^:"), inner)
        | st.builds(
            lambda name, parts: f"{name}({', '.join(parts)})",
            FUNCTIONS,
            st.lists(inner, max_size=3),
        )
    ),
    max_leaves=6,
)
FORMULAS = st.one_of(
    st.text(max_size=30),
    joined(*"ab.g~|+-*/^:(),=`\\ 10e", "lag(", "cbind(", "diff(", "season()", "\0"),
    EXPRESSIONS,
    st.builds("{} ~ lag({})".format, EXPRESSIONS, EXPRESSIONS),
    st.builds(
        "{} ~ lag({}, 0:1) | {}".format,
        EXPRESSIONS,
        EXPRESSIONS,
        st.sampled_from(["g", "month()", "."]),
    ),
)


@fuzzed
@given(FORMULAS)
def test_formulas(formula):
    ends_well(formula, data=FRAME)


@pytest.mark.parametrize(
    "formula",
    [
        "(" * 9000 + "a" + ")" * 9000,
        "-" * 15_000 + "a",
        "a ~ lag(" + "c(1:9999)+" * 99 + "1)",
        "`" + "\\" * 19_000,
    ],
    ids=["brackets", "signs", "lags", "escapes"],
)
def test_huge_formulas(formula):
    ends_well(formula, data=FRAME)


DIGITS = [
    "0",
    "1",
    "00",
    "12",
    "13",
    "24",
    "31",
    "60",
    "99",
    "0000",
    "1677",
    "2020",
    "9999",
    "\u0663",
    "\u00b2",
]
DATE_TEXT = st.builds(
    "{}{}".format,
    st.sampled_from(
        ["", "2020-01-", "01/02/", "2020-03-05 ", "2020-03-05T10:00", "5 Jan ", "2020"]
    ),
    joined(*DIGITS, *"-/.:, TZQ+", "jan", "PM", "UTC", "EST", "+01:00", most=6),
)
NUMBER_TEXT = joined(*DIGITS, *"-+.,e%$() '", "inf", "nan", "9" * 400, most=6)
OBJECTS = st.one_of(
    st.sampled_from(
        [
            None,
            pd.NA,
            pd.NaT,
            True,
            b"1",
            [1],
            1j,
            10**400,
            decimal.Decimal("NaN"),
            datetime.time(1),
        ]
    ),
    st.floats(),
    st.integers(),
    st.text(max_size=8),
    st.dates(),
    st.datetimes(timezones=st.none() | st.just(datetime.UTC)),
)
DAYS = FRAME.index
GOOD_TIMES = [
    DAYS.astype(str),
    DAYS.strftime("%d/%m/%y %I %p"),
    DAYS.date,
    DAYS.tz_localize("CET"),
    DAYS.as_unit("s").asi8,
    DAYS.to_period("D"),
]


def spoiled(good, cells, row):
    return pd.Series([*list(good)[:row], *cells, *list(good)[row + len(cells) :]][:N], dtype=object)


@fuzzed
@given(
    st.sampled_from(GOOD_TIMES),
    st.lists(DATE_TEXT | OBJECTS, max_size=3),
    st.sampled_from([0, 30]),
    st.sampled_from([None, "date"]),
    st.booleans(),
)
def test_dates(good, cells, row, time, is_inferred):
    column = spoiled(good, cells, row)
    with contextlib.suppress(OverflowError):
        column = column.infer_objects() if is_inferred else column
    ends_well("a | year()", data=pd.DataFrame({"a": X, "date": column}), time=time)


@fuzzed
@given(
    st.sampled_from([X, X.astype(str), [f"{x:,.2f}" for x in 1e4 * X]]),
    st.lists(NUMBER_TEXT | OBJECTS, max_size=3),
)
def test_numbers(good, cells):
    ends_well(spoiled(good, cells, 5).to_frame("a"), ts.hill)


@fuzzed
@given(
    st.sampled_from(["year", "month", "day", "hour", "time"]),
    st.lists(DATE_TEXT | OBJECTS, max_size=2),
    st.booleans(),
)
def test_parts(name, cells, is_named):
    parts = {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "hour": DAYS.hour}
    parts[name] = spoiled(parts.get(name, DAYS.hour), cells, 7)
    ends_well("a", data=pd.DataFrame(parts | {"a": X}), time=list(parts) if is_named else None)


SPANS = st.sampled_from(
    [None, None, 1, 20, 10**30, 0.5, "1ns", "D", "B", "MS", "20D", "9999999D", "x", -1]
)


@fuzzed
@given(
    st.lists(st.floats() | st.sampled_from([0, 1, -999, np.nan]), max_size=N),
    st.sampled_from(["a", "diff(a) | g", "a ~ lag(b, 1) | season()", "logret(.)"]),
    st.sampled_from([ts.extremogram, ts.spectral_tail, ts.extremal_index]),
    st.fixed_dictionaries(
        {}, optional=dict.fromkeys(["freq", "max_gap", "rolling", "step"], SPANS)
    ),
    st.sampled_from(["gap", "drop", "raise"]),
    st.sampled_from([0, 1, 25, N]),
)
def test_values_and_options(values, formula, verb, spans, missing, n):
    frame = FRAME.assign(a=np.r_[values, X][:N])[:n]
    ends_well(formula, verb, data=frame, missing=missing, on_error="skip", **spans)
