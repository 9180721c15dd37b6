"""From results and messages to what R can take."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd

from tailspec._engine.results.base import Result
from tailspec._engine.results.displayed import Displayed
from tailspec._levels.attribution import AttributionFrame
from tailspec._r.incoming import LARGEST_WHOLE, TIME_UNITS, as_raw
from tailspec._study.result import StudyResult

_MOST_REPLICATES = 5 * 10**7  # numbers, that R gets with every fit


def column(values: pd.Series) -> dict[str, Any]:
    if values.dtype.kind == "M":
        kind, zone = ("date", "UTC") if values.dt.tz is None else ("time", str(values.dt.tz))
        seconds = (values - pd.Timestamp(0, tz=values.dt.tz)).dt.total_seconds()
        kind = "time" if (seconds % TIME_UNITS["date"]).any() else kind
        return {"kind": kind, "zone": zone, "values": as_raw(seconds / TIME_UNITS[kind])}
    is_logical = pd.api.types.infer_dtype(values) == "boolean"
    is_huge = values.dtype.kind in "iu" and (values.abs() > LARGEST_WHOLE).any()
    if is_logical or (values.dtype.kind in "iuf" and not is_huge):
        numbers = values.astype("Float64").to_numpy(np.float64, na_value=np.nan)
        return {"kind": "logical" if is_logical else "number", "values": as_raw(numbers)}
    codes, levels = pd.factorize(values)
    return {"kind": "text", "values": as_raw(codes + 1), "levels": list(map(str, levels))}


def _result(result: Displayed) -> dict[str, Any]:
    parts = result._contents()
    if isinstance(result, Result):
        n_boot = result._fits.options.bootstrap.n_boot
        is_kept = result._fits.has_extremes and n_boot * len(parts["names"]) <= _MOST_REPLICATES
        parts["replicates"] = result.replicates if is_kept else np.empty((0, len(parts["names"])))
    if fits := getattr(result, "_fits", None):
        parts["level"] = fits.options.level
    if isinstance(result, StudyResult):
        parts["draws"] = result.draws
    sent = {name: packed(part) for name, part in parts.items()}
    return {"kind": "result", "class": type(result).__name__, "parts": sent, "python": result}


def packed(value: Any) -> dict[str, Any]:
    value = value._shown if isinstance(value, AttributionFrame) else value
    if isinstance(value, pd.Series):
        return packed(value.to_numpy()) | {"names": list(map(str, value.index))}
    if isinstance(value, Displayed):
        return _result(value)
    if isinstance(value, pd.DataFrame) and value.index.equals(value.columns):
        return packed(value.to_numpy()) | {"names": list(map(str, value.columns))}
    if isinstance(value, pd.DataFrame):
        table = value.reset_index() if any(value.index.names) else value
        return {"kind": "table", "parts": {str(name): column(c) for name, c in table.items()}}
    if isinstance(value, np.ndarray):
        return {"kind": "array", "values": as_raw(value), "shape": list(value.shape)}
    if isinstance(value, tuple):
        value = dict(zip(("value", "error"), value, strict=True))
    if isinstance(value, dict):
        return {"kind": "list", "parts": {name: packed(part) for name, part in value.items()}}
    value = value.item() if isinstance(value, np.generic) else value
    return {"kind": "plain", "value": os.fspath(value) if isinstance(value, os.PathLike) else value}


def without_numpy(value: Any) -> Any:
    """Older reticulate cannot convert NumPy's scalars, not even its text."""
    if type(value) is dict:
        return {without_numpy(name): without_numpy(item) for name, item in value.items()}
    if type(value) is list and not set(map(type, value)) <= {float}:
        return list(map(without_numpy, value))
    return value.item() if isinstance(value, np.generic) else value


def in_rs_words(message: str) -> str:
    return re.sub(r"(?<=\w=)(True|False)\b", lambda match: match[1].upper(), message)
