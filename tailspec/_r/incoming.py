"""From what R sends to frames, formulas and arguments."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.errors import TailspecError
from tailspec._base.units import DAY
from tailspec._data.formula.reading import DOT, read
from tailspec._data.formula.syntax import FormulaFault
from tailspec._data.input.clock import YEARS, Times
from tailspec._data.input.tables import as_table
from tailspec._data.input.times import find_times

TIME_UNITS = {"date": DAY, "time": 1}
LARGEST_WHOLE = 2**53  # that a double holds exactly


def _in_zone(stamps: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    try:
        return stamps.tz_localize("UTC").tz_convert(zone)
    except (KeyError, ValueError):
        raise TailspecError(
            f"The time zone {zone!r} is not known. Give the times one of OlsonNames()."
        ) from None


def column(sent: dict[str, Any]) -> Any:
    kind, values = sent["kind"], sent["values"]
    if kind == "integer64":
        whole = np.frombuffer(values, np.int64)
        is_missing = whole == np.iinfo(np.int64).min
        return np.where(is_missing, np.nan, whole) if is_missing.any() else whole.copy()
    is_raw = isinstance(values, bytes | bytearray)
    values = np.frombuffer(values) if is_raw else np.atleast_1d(np.array(values, np.float64))
    if kind == "factor":
        return pd.Categorical.from_codes(np.nan_to_num(values).astype(np.int64) - 1, sent["levels"])
    if kind == "text":
        return np.array([None, *sent["levels"]], object)[np.nan_to_num(values).astype(np.int64)]
    values = np.where(np.isnan(values), np.nan, values)  # R's NA signals, and arithmetic warns
    if kind not in TIME_UNITS:
        return values
    stamps = pd.DatetimeIndex(np.round(values * TIME_UNITS[kind] * 1e6).astype("datetime64[us]"))
    return _in_zone(stamps, sent.get("zone", "UTC")) if kind == "time" else stamps


def _with_unit(sent: dict[str, Any]) -> Times:
    return replace(Times.of(pd.Index(column(sent)), "time"), unit=sent["unit"])


def _tell_time(names: pd.Index) -> bool:
    table = as_table(pd.DataFrame({"value": 0.0}, names))
    try:
        times, _ = find_times(table, None, [0], [], False)
    except TailspecError:  # dates with a fault, which the fit will name
        return True
    return times is not None and times.stamps.dtype.kind not in "iuf"


def frame(
    columns: list[dict[str, Any]], formula: str | None, row_names: Any = None
) -> pd.DataFrame:
    data = pd.concat([pd.Series(column(c), name=c["name"]) for c in columns], axis=1)
    data.index += 1
    if row_names and row_names.get("unit") == YEARS:
        data.index = _with_unit(row_names).dates
    elif row_names and _tell_time(names := pd.Index(column(row_names))):
        data.index = names
    for place in np.flatnonzero(data.columns.isin(_groups(formula))):  # so 2001, not 2001.0
        labels = data.iloc[:, place]
        if labels.dtype.kind == "f" and ((labels % 1 == 0) & (labels.abs() < LARGEST_WHOLE)).all():
            data.isetitem(place, labels.astype(np.int64))
    return data


def _groups(formula: str | None) -> list[str]:
    with contextlib.suppress(FormulaFault):  # the verb will show it
        return [node.word for node in read(formula).groups] if formula else []
    return []


def with_groups(formula: str | None, groups: list[str]) -> str | None:
    for name in groups:
        if name not in (present := _groups(formula)):
            quoted = name.replace("\\", "\\\\").replace("`", "\\`")
            formula = f"{formula or DOT} {'+' if present else '|'} `{quoted}`"
    return formula


def _distribution(sent: dict[str, Any]) -> Any:
    from scipy import stats

    family = getattr(stats, sent["distribution"], None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise TailspecError(
            f'{sent["distribution"]!r} is no distribution of SciPy, as "lognorm" is.'
        )
    return family(**dict(sent["parameters"]))


def as_raw(values: Any) -> bytearray:
    return bytearray(np.asarray(values, np.float64).tobytes("F"))


def arguments(sent: dict[str, Any] | list[Any]) -> dict[str, Any]:
    def converted(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if "table" in value:
            return frame(value["table"]["columns"], None, value["table"].get("row_names"))
        if "named" in value:
            named = arguments(value["named"])
            columns = {
                name: pd.Series(each) for name, each in named.items() if value.get("is_frame")
            }
            return pd.DataFrame(columns) if columns else named
        if "distribution" in value:
            return _distribution(value)
        if "figure" in value:
            return lambda paths: column(value["figure"](as_raw(paths), list(paths.shape)))
        if "simulator" in value:

            def your_function(n: int, _: np.random.Generator) -> Any:
                return column(value["simulator"](n))

            return your_function
        if "unit" in value:
            return _with_unit(value)
        return column(value)[0] if value.get("is_scalar") else column(value)

    return {name: converted(value) for name, value in dict(sent).items()}
