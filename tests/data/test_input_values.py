import decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import tailspec as ts

VALUES = np.round(1000 * np.random.default_rng(0).standard_t(3, 1200))
GAPPY = np.where(np.arange(1200) % 37 == 5, np.nan, VALUES)
ABSENT = np.isnan(GAPPY)


def fit(*data, **arguments):
    return ts.spectral_tail(*data, **{"lags": 2, "n_boot": 20, "seed": 1, **arguments})


def assert_same(result, expected):
    assert_array_equal(result.params, expected.params)
    assert_array_equal(result.replicates, expected.replicates)
    assert_array_equal(result.exceedances()["value"], expected.exceedances()["value"])


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "int32": lambda v: v.astype(np.int32),
    "float32": lambda v: v.astype(np.float32),
    "long double": lambda v: v.astype(np.longdouble),
    "big-endian": lambda v: v.astype(">f8"),
    "strided": lambda v: np.repeat(v, 2)[::2],
    "unaligned": lambda v: np.frombuffer(b"\0" + v.tobytes(), offset=1),
    "read-only": read_only,
    "one column": lambda v: v[:, None],
    "Series": pd.Series,
    "Index": pd.Index,
    "one-column frame": lambda v: pd.DataFrame({"v": v}),
    "records": lambda v: pd.DataFrame({"v": v}).to_records(index=False),
    "dict": lambda v: {"v": list(v)},
    "Int64": lambda v: pd.Series(v, dtype="Int64"),
    "Arrow": lambda v: pd.Series(v, dtype="float64[pyarrow]"),
    "sparse": lambda v: pd.Series(v, dtype="Sparse[float]"),
    "Decimal": lambda v: [decimal.Decimal(x) for x in v],
    "Decimal frame": lambda v: pd.DataFrame({"v": [decimal.Decimal(x) for x in v]}),
    "polars Series": pl.Series,
    "polars frame": lambda v: pl.DataFrame({"v": v}),
    "text": lambda v: [f" {x} " for x in v],
    "text frame": lambda v: pd.DataFrame({"v": v.astype(str)}),
    "thousands": lambda v: [f"{x:,.1f}" for x in v],
    "decimal comma": lambda v: [f"{x:_.1f}".replace(".", ",").replace("_", ".") for x in v],
    "currency": lambda v: [f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}" for x in v],
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers_give_the_result_of_float64(kind):
    assert_same(fit(CONTAINERS[kind](VALUES)), fit(VALUES))


def test_memmap(tmp_path):
    VALUES.tofile(tmp_path / "values")
    assert_same(fit(np.memmap(tmp_path / "values", np.float64, "r")), fit(VALUES))


def test_float32_is_transformed_and_compared_as_float64(returns):
    single = (returns + 1).astype(np.float32)
    narrow, wide = (fit("log(v)", data={"v": v}) for v in (single, single.astype(float)))
    assert_same(narrow, wide)


def filled(filler):
    return [filler if absent else value for absent, value in zip(ABSENT, VALUES, strict=True)]


MISSING = {
    "None": filled(None),
    "pd.NA": filled(pd.NA),
    "masked": np.ma.array(VALUES, mask=ABSENT),
    "masked integers": np.ma.array(VALUES.astype(int), mask=ABSENT),
    "Float64": pd.Series(GAPPY, dtype="Float64"),
    "Arrow": pd.Series(filled(None), dtype="int64[pyarrow]"),
    "polars": pl.Series(filled(None)),
    "R int32": np.array(filled(-(2**31)), np.int32),
    "R list": [int(value) for value in filled(-(2**31))],
    "R and None": [None if i == 5 else int(value) for i, value in enumerate(filled(-(2**31)))],
    "dot": [str(value) for value in filled(".")],
}


@pytest.mark.parametrize("kind", MISSING)
def test_spellings_of_missing(kind):
    res = fit(MISSING[kind])
    assert_same(res, fit(GAPPY))
    assert res.glance()[["nobs", "n_missing"]].to_numpy().tolist() == [[1167, 33]]


def test_drop_closes_the_gap_before_the_transform():
    res = fit("diff(v)", data={"v": GAPPY}, missing="drop")
    assert_same(res, fit(np.diff(GAPPY[~ABSENT])))
    assert res.glance()["n_missing"].item() == 33
    assert_same(fit("diff(v)", data={"v": GAPPY}), fit(np.diff(GAPPY)))


def changed(values, row, value):
    values = list(values)
    values[row] = value
    return values


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (GAPPY, {"missing": "raise"}, "33 missing.*row 5"),
        (changed(VALUES, 7, np.inf), {}, "inf at row 7"),
        (changed(VALUES, 700, -np.inf), {"tail": "upper"}, "-inf at row 700"),
        (changed(VALUES, 0, np.inf), {"edges": "trim"}, "inf at row 0"),
        ("1 / v", {"data": {"v": changed(VALUES, 9, np.inf)}}, "inf at row 9"),
        ("v ~ lag(w, 1)", {"data": {"v": [1, np.inf], "w": [1, 2]}, "lags": None}, "inf at row 1"),
        ("logret(v)", {"data": {"v": [3, 2, -37.63, 5]}}, "row 2, where it is given -37.63"),
        ("log(v)", {"data": {"v": [3, 0, 5]}}, "row 1, where it is given 0"),
        ("v", {"data": {"v": ["1,234", "5,678"]}}, "'v' has '1,234'.*decimals or thousands"),
        ("v", {"data": {"v": ["1,5", "2.5"]}}, "'v' has '2.5' at row 1"),
        ("v", {"data": {"v": ["1.5", "trace"]}}, "'v' has 'trace' at row 1"),
        (VALUES + 0j, {}, "real numbers"),
        (VALUES > 0, {}, "real numbers"),
        (VALUES.reshape(2, -1), {}, "Transpose"),
        ([1.0, 2, 3, 9], {"threshold": 10}, "n = 4 values, the largest absolute value is 9"),
        ([1.0, 2, 9, 9], {"k": 1}, "2 most extreme values are tied"),
        ([1.0, 2, 3], {"k": 3}, "k = 3.*n = 3"),
        ([2.5] * 50, {}, "constant: all n = 50 values are 2.5"),
        ([], {}, r"empty \(n = 0\)"),
        ([np.nan] * 9, {}, "all its 9 values are missing"),
        (VALUES, {"lags": [1200]}, r"Lag 1200 is past the end.*n = 1200"),
        (VALUES, {"lags": [600], "edges": "trim"}, "leaves nothing"),
        (VALUES, {"tail": "lower", "threshold": 20}, "data's own scale"),
        ([0.0] * 99 + [1], {}, "threshold is 0"),
        (VALUES, {"n_boot": 1e12}, r"would need [\d,.]+ GB.*Lower n_boot"),
        (np.arange(2e7), {"quantile": 0.5, "lags": 10_000, "n_boot": 0}, "GB.*Lower k"),
        (VALUES, {"k": 50, "quantile": 0.9}, "only one"),
        (VALUES, {"k": 50.5}, "whole number"),
        (VALUES, {"k": True}, "finite number"),
        (VALUES, {"tail": "uper"}, "Did you mean 'upper'"),
        (VALUES, {"lags": [0, 1]}, "Lag 0"),
        (VALUES, {"lags": 10**12}, "more than 10,000"),
        (VALUES, {"x": [np.nan]}, "finite number"),
        (VALUES, {"level": 95}, "between 0 and 1"),
        (VALUES, {"block_length": 0}, "at least 1"),
        (VALUES, {"multipliers": np.ones((20, 3)), "block_length": 100}, "Give it 12 columns"),
        (VALUES, {"multipliers": np.ones((5, 3))}, "n_boot=20, but"),
        (VALUES, {"multipliers": "normal", "bootstrap": "stationary"}, "no multipliers"),
        ("v ~ lag(1)", {"data": {"v": VALUES}}, "leave lags= out"),
        ("v", {}, "needs data="),
        ("v", {"data": "prices.csv"}, "pd.read_csv"),
        ("v", {"data": pd.DataFrame([[1, 2]], columns=["v", "v"])}, "Several columns"),
        ("v | g", {"data": {"v": [1, 2], "g": ["a", None]}}, "'g', is missing in row 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_cause(data, arguments, message):
    with pytest.raises(ts.TailspecError, match=message):
        fit(data, **arguments)


def test_whole_floats_count_as_integers():
    floats = fit(VALUES, k=60.0, lags=2.0, n_boot=20.0, seed=1.0, block_length=9.0, n_threads=1.0)
    assert_same(floats, fit(VALUES, k=60, block_length=9))


def test_zeros_and_ties_are_noted_without_a_warning():
    rain = np.maximum(np.round(VALUES / 500), 0)
    res = fit(rain, k=130)
    threshold = res.glance()["threshold"].item()
    assert res.glance()["n_exceed"].item() == (rain > threshold).sum() < 130
    assert f"{(rain == threshold).sum()} values tied" in str(res.summary())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ts.datasets.load("wti"), "logret"),
        (ts.datasets.load("wti")[:300], "logret"),
        (np.random.default_rng(0).normal(size=5000), "looks light"),
        (np.random.default_rng(0).random(5000), "looks light"),
        (VALUES[:400], "only 20 exceedances"),
        (VALUES.reshape(-1, 4), "only 15 exceedances.*Likewise for 'x1', 'x2', 'x3'"),
    ],
    ids=["prices", "few prices", "normal", "uniform", "few", "panel"],
)
def test_doubtful_data_gives_a_result_and_one_warning(data, message):
    with pytest.warns(ts.TailspecWarning, match=message) as caught:
        res = fit(data)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert res.to_dict()["notes"][0] in str(caught[0].message)


def test_each_numeric_column_is_a_series():
    days = pd.date_range("2000", periods=1200).strftime("%Y%m%d").astype(int)
    res = fit(pd.DataFrame({"day": days, "a": VALUES, "name": "z", "b": GAPPY}))
    assert res.glance()["series"].tolist() == ["a", "b"]
    assert "not fitted: 'name'" in str(res.summary())


def test_input_is_never_modified_or_kept():
    frame = pd.DataFrame({"day": pd.date_range("2000", periods=1200), "v": GAPPY})
    before, array = frame.copy(), GAPPY.copy()
    results = [fit("v", data=frame), fit(array)]
    pd.testing.assert_frame_equal(frame, before)
    assert_array_equal(array, GAPPY)
    views = [(res.to_dict(), res.sf(0.3)) for res in results]
    array[:] = 0
    frame.loc[:, "v"], frame.loc[:, "day"] = 0.0, pd.Timestamp("1999")
    assert [(res.to_dict(), res.sf(0.3)) for res in results] == views
