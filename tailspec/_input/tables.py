"""Brings every accepted container into one form, without copying its values."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec._errors import TailspecError, listing, suggestion

UNNAMED = "x"


@dataclass(frozen=True)
class Table:
    columns: dict[Hashable, Any]  # pandas Series or 1-D arrays
    index: Any
    is_single: bool = False  # the user passed one series, not a frame
    repeated: frozenset[Hashable] = frozenset()

    def find(self, name: Hashable) -> Hashable:
        """The key of the column that a name means, also under R's spelling of it."""
        key = name
        if name not in self.columns:
            matches = [k for k in self.columns if name in (str(k).strip(), _r_spelling(k))]
            if len(matches) != 1:
                raise TailspecError(self._not_found(name))
            key = matches[0]
        if key in self.repeated:
            raise TailspecError(f"Several columns are named {key!r}; rename or drop the others.")
        return key

    def _not_found(self, name: Hashable) -> str:
        message = f"There is no column {str(name)[:80]!r}.{suggestion(name, self.columns)} "
        return message + f"The columns are {listing(list(self.columns))}." + self.misread_hint()

    def misread_hint(self) -> str:
        """The likely cause, where the names look like those of a CSV file that was misread."""
        names = [str(key) for key in self.columns]
        for separator in ";\t|," if len(names) == 1 else ";\t":
            if separator in names[0]:
                return f" If this is from a CSV file, read it with sep={separator!r}."
        if any(name.startswith("Unnamed: ") for name in names[1:]) or len(names) == 1 < len(
            names[0].split()
        ):
            return " If a CSV file has lines above its header, read it with skiprows=."
        return ""

    def with_index_columns(self) -> "Table":
        """Named index levels can be used in a formula, like columns."""
        names = [n for n in self.index.names if n is not None and n not in self.columns]
        levels = {name: self.index.get_level_values(name) for name in dict.fromkeys(names)}
        return Table(self.columns | levels, self.index, self.is_single, self.repeated)


def _r_spelling(key: Hashable) -> str:
    name = re.sub(r"[^\w.]", ".", str(key))
    return name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name


def as_table(data: Any) -> Table:
    if type(data).__module__.partition(".")[0] == "polars":
        data = _from_polars(data)
    elif hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        repeated = frozenset(data.columns[data.columns.duplicated()])
        return Table(dict(data.items()), data.index, repeated=repeated)
    if isinstance(data, pd.Series):
        return Table({UNNAMED if data.name is None else data.name: data}, data.index, True)
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if isinstance(data, str | bytes) or not (
        isinstance(data, Sequence) or hasattr(data, "__array__")
    ):
        raise TailspecError(
            f"The data must be a DataFrame, a Series, an array or a list; got "
            f"{type(data).__name__}. Read a file with pd.read_csv first."
        )
    array = _as_array(data)
    if array.dtype.names:
        return _from_mapping({name: array[name] for name in array.dtype.names})
    if array.ndim == 2 and array.shape[1] != 1:
        if array.shape[0] < min(array.shape[1], 10):
            raise TailspecError(
                f"The array has shape {array.shape}, but time runs down the rows. Transpose it."
            )
        return Table({f"x{j}": column for j, column in enumerate(array.T)}, _rows(array))
    if array.ndim not in (1, 2):
        raise TailspecError(f"The data must have 1 or 2 dimensions; got shape {array.shape}.")
    return Table({UNNAMED: array if array.ndim == 1 else array[:, 0]}, _rows(array), True)


def _rows(array: Any) -> Any:
    return pd.RangeIndex(len(array))


def _as_array(data: Any) -> Any:
    if isinstance(data, np.ma.MaskedArray):
        return data
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data).to_numpy()
    if isinstance(data, list | tuple) and any(item is np.ma.masked for item in data):
        data = [None if item is np.ma.masked else item for item in data]
    try:
        array = np.asarray(data)
    except ValueError:
        raise TailspecError("The rows of the data differ in length; pass a flat list.") from None
    # NumPy turns a mixed list into text, which would round its numbers' types away.
    return np.array(data, dtype=object) if array.dtype.kind == "U" else array


def _from_mapping(data: Mapping[Any, Any]) -> Table:
    if any(isinstance(column, pd.Series) for column in data.values()):
        return as_table(pd.DataFrame(data))
    columns = {name: _as_array(column) for name, column in data.items()}
    shapes = {name: column.shape for name, column in columns.items()}
    if len(set(shapes.values())) != 1 or len(next(iter(shapes.values()))) != 1:
        raise TailspecError(
            f"The columns must be flat and equally long; their shapes are {shapes}."
        )
    return Table(columns, _rows(next(iter(columns.values()))))


def _from_polars(data: Any) -> Any:
    """Through NumPy, since polars' own conversion needs pyarrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "columns"):
        return {name: data[name].to_numpy() for name in data.columns}
    return pd.Series(data.to_numpy(), name=data.name or None, copy=False)
