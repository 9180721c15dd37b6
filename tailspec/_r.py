"""The Python end of the R package.

Only lists and scalars cross the bridge, since older reticulate cannot convert current NumPy
arrays or DataFrames. Installed R packages call `fit` and `intervals`: keep both compatible.
"""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import tailspec
from tailspec._base.checks import probability
from tailspec._base.errors import TailspecError

_TIME_UNITS = {"date": 86_400, "time": 1}


def _column(sent: dict[str, Any]) -> Any:
    kind, values = sent["kind"], np.atleast_1d(np.array(sent["values"], np.float64))
    if kind == "factor":
        codes = np.nan_to_num(values).astype(np.int64) - 1
        return pd.Categorical.from_codes(codes, sent["levels"])
    if kind == "text":
        return np.array([None, *sent["levels"]], object)[np.nan_to_num(values).astype(np.int64)]
    if kind in _TIME_UNITS:
        # R's NA is a signalling NaN, on which arithmetic warns.
        with np.errstate(invalid="ignore"):
            ticks = np.round(values * _TIME_UNITS[kind] * 1e6)
        stamps = pd.DatetimeIndex(ticks.astype("datetime64[us]"))
        return stamps.tz_localize("UTC") if kind == "time" else stamps
    return np.where(np.isnan(values), np.nan, values)


def _sent(column: pd.Series) -> dict[str, Any]:
    if column.dtype.kind == "M":
        kind = "date" if column.dt.tz is None else "time"
        seconds = (column - pd.Timestamp(0, tz=column.dt.tz)).dt.total_seconds()
        return {"kind": kind, "values": (seconds / _TIME_UNITS[kind]).tolist()}
    if column.dtype.kind in "iuf":
        return {"kind": "number", "values": column.astype(np.float64).tolist()}
    return {"kind": "text", "values": column.astype(str).tolist()}


def _counted_from_one(message: str) -> str:
    def next_row(match: re.Match[str]) -> str:
        row = int(match[1]) + 1
        return f"row {row}" + (match[2] if match[2] and match[2] != f" ({row})" else "")

    message = re.sub(r"\brow (\d+)( \(\d+\))?", next_row, message)
    return re.sub(
        r"\brows (\d+) and (\d+)", lambda m: f"rows {int(m[1]) + 1} and {int(m[2]) + 1}", message
    )


def _guarded(work: Callable[[], Any]) -> dict[str, Any]:
    """The value, or the error, with the warnings: R raises them as its own conditions."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            outcome = {"value": work()}
        except (TailspecError, TypeError) as error:
            outcome = {"error": _counted_from_one(str(error))}
    return outcome | {"warnings": [str(warning.message) for warning in caught]}


def fit(
    verb: str,
    formula: str | None,
    columns: list[dict[str, Any]],
    time: dict[str, Any] | None,
    arguments: dict[str, Any] | list[Any],
) -> dict[str, Any]:
    def work() -> dict[str, Any]:
        data = pd.concat([pd.Series(_column(c), name=c["name"]) for c in columns], axis=1)
        data.index += 1
        given = dict(arguments) | ({"time": _column(time)} if time else {})
        result = getattr(tailspec, verb)(formula, data=data, **given)
        contents = result._contents()
        tables = {
            name: {key: _sent(column) for key, column in table.items()}
            for name, table in contents.items()
            if isinstance(table, pd.DataFrame)
        }
        return {
            "tables": tables,
            "names": contents["names"],
            "level": contents["level"],
            "replicates": result.replicates.ravel(order="F").tolist(),
            "brief": repr(result),
            "summary": result.summary().as_text(),
            "python": result,
        }

    return _guarded(work)


def intervals(result: Any, level: Any, simultaneous: Any) -> dict[str, Any]:
    def work() -> list[float]:
        bounds = result.conf_int(1 - probability("level", level), simultaneous)
        return list(bounds.to_numpy().ravel(order="F").tolist())

    return _guarded(work)
