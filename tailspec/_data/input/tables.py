"""Brings every accepted container into one form, without copying its values."""

import functools
import itertools
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Bools, Ints, Values
from tailspec._base.errors import TailspecError, listing, suggestion
from tailspec._data.input.numbers import as_floats, holds_numbers

UNNAMED = "x"


@dataclass(frozen=True)
class Table:
    """Columns are known by their number. The named levels of the index follow the table's own."""

    keys: list[Hashable]
    index: Any
    store: Any  # a DataFrame, an array [row, column], or a list of columns
    is_single: bool = False  # the user passed one series, not a frame
    derived: dict[Hashable, Any] = field(default_factory=dict)  # columns made from the time
    recoded: dict[int, Any] = field(default_factory=dict)  # numbers in place of a column's text

    @functools.cached_property
    def all_keys(self) -> list[Hashable]:
        levels = dict.fromkeys(name for name in self.index.names if name is not None)
        return self.keys + [name for name in levels if name not in self.keys] + [*self.derived]

    @functools.cached_property
    def has_levels(self) -> bool:
        return isinstance(getattr(self.store, "columns", None), pd.MultiIndex)

    @functools.cached_property
    def kinds(self) -> Any:
        """NumPy's letter for each column's type; "F" for floats that need no conversion."""
        if isinstance(self.store, np.ndarray):
            is_masked = isinstance(self.store, np.ma.MaskedArray)
            dtype = self.store.dtype
            return np.full(len(self.keys), dtype.kind if is_masked else _kind(dtype))
        is_frame = isinstance(self.store, pd.DataFrame)
        dtypes = self.store.dtypes.tolist() if is_frame else [each.dtype for each in self.store]
        runs = [(_kind(dtype), len(list(run))) for dtype, run in itertools.groupby(dtypes)]
        return np.array([kind for kind, _ in runs], "U1").repeat([count for _, count in runs])

    def is_of_kind(self, letters: str) -> Bools:
        return np.logical_or.reduce([self.kinds.view(np.uint32) == ord(each) for each in letters])

    def column(self, number: int) -> Any:
        """A Series, an Index or a flat array."""
        if number in self.recoded:
            return self.recoded[number]
        if number >= len(self.all_keys) - len(self.derived):
            return self.derived[self.all_keys[number]]
        if number >= len(self.keys):
            return self.index.get_level_values(self.index.names.index(self.all_keys[number]))
        if isinstance(self.store, pd.DataFrame):
            is_plain = self.store.columns.is_unique and isinstance(self.keys[number], str)
            return self.store[self.keys[number]] if is_plain else self.store.iloc[:, number]
        return self.store[:, number] if isinstance(self.store, np.ndarray) else self.store[number]

    def rows(self, places: Ints, numbers: Ints) -> Any:
        """A few rows of numeric columns, as floats by [row, column]."""
        if isinstance(self.store, pd.DataFrame) and len(numbers) > 2:
            return self.store.take(places).take(numbers, axis=1).to_numpy(float, na_value=np.nan)
        if isinstance(self.store, np.ndarray):
            return np.asarray(self.store[places][:, numbers], float)
        columns = (getattr(column, "array", column) for column in map(self.column, numbers))
        return np.array([[_float(column[p]) for p in places] for column in columns]).T

    def numeric(self) -> Bools:
        flags = self.is_of_kind("Ffiu")
        for number in np.flatnonzero(self.is_of_kind("OUS")).tolist():
            flags[number] = holds_numbers(self.column(number))
        return flags

    def matrix(self, numbers: Ints, describe_row: Callable[[int], str]) -> Values:
        """[column, row], with any strides; the user's own memory where that will do."""
        is_own = len(numbers) > 1 and numbers.max() < len(self.keys)
        if is_own and not isinstance(self.store, list) and (self.kinds[numbers] == "F").all():
            is_run = (np.diff(numbers) == 1).all()
            chosen = slice(numbers[0], numbers[-1] + 1) if is_run else numbers
            if isinstance(self.store, pd.DataFrame):
                return self.store.iloc[:, chosen].to_numpy().T
            return self.store[:, chosen].T
        columns = [as_floats(self.column(j), self.name(j), describe_row) for j in numbers.tolist()]
        return columns[0][None] if len(columns) == 1 else np.array(columns)

    def name(self, number: int) -> str:
        return str(self.all_keys[number])

    def find(self, name: Hashable) -> int:
        """The column that a name means, also under R's spelling of it."""
        keys = self.all_keys
        if isinstance(name, str) and len(chosen := self.across(name)) == 1:
            return next(iter(chosen.values()))
        if name not in keys:
            matches = {key for key in keys if name in (str(key).strip(), _r_spelling(key))}
            if len(matches) != 1:
                raise TailspecError(self._not_found(name))
            name = matches.pop()
        if keys.count(name) > 1:
            raise repeated_name(name)
        return keys.index(name)

    def across(self, name: str) -> dict[str, int]:
        """Under columns of several levels: those that a name selects, by their other labels."""
        for level in range(self.store.columns.nlevels if self.has_levels else 0):
            keys: Any = self.keys
            spellings = [(str(key[level]), _r_spelling(key[level])) for key in keys]
            chosen = [j for j, each in enumerate(spellings) if name in each]
            others = [keys[j][:level] + keys[j][level + 1 :] for j in chosen]
            labels = [", ".join(str(part) for part in parts if part != "") for parts in others]
            if len(set(labels)) < len(labels):
                raise repeated_name(name)
            if chosen:
                return dict(zip(labels, chosen, strict=True))
        return {}

    def _not_found(self, name: Hashable) -> str:
        keys: Any = self.all_keys
        if self.has_levels:
            keys = [label for level in self.store.columns.levels for label in level]
        message = f"There is no column {str(name)[:80]!r}.{suggestion(name, keys)} "
        return message + f"The columns are {listing(keys)}." + self.misread_hint()

    def misread_hint(self) -> str:
        """The likely cause, where the names look like those of a CSV file that was misread."""
        names = [str(key) for key in self.keys] or [""]
        for separator in ";\t|," if len(names) == 1 else ";\t":
            if separator in names[0]:
                return f" If this is from a CSV file, read it with sep={separator!r}."
        is_sentence = len(names) == 1 and len(names[0].split()) > 1
        if is_sentence or any(name.startswith("Unnamed: ") for name in names[1:]):
            return " If a CSV file has lines above its header, read it with skiprows=."
        return ""


def repeated_name(name: Hashable) -> TailspecError:
    return TailspecError(f"Several columns are named {name!r}; rename or drop the others.")


def _kind(dtype: Any) -> str:
    return "F" if dtype in (np.dtype(np.float64), np.dtype(np.float32)) else dtype.kind


def _float(value: Any) -> float:
    return np.nan if value is pd.NA or value is np.ma.masked else float(value)


def _r_spelling(key: Hashable) -> str:
    name = re.sub(r"[^\w.]", ".", str(key))
    return name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name


def as_table(data: Any) -> Table:
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        data = _from_polars(data)
    elif library in ("dask", "dask_expr"):
        data = data.compute()
    elif hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        return Table(data.columns.tolist(), data.index, data)
    if isinstance(data, pd.Series):
        return Table([UNNAMED if data.name is None else data.name], data.index, [data], True)
    if isinstance(data, Mapping):
        return _from_mapping(data)
    has_items = isinstance(data, Sequence) or hasattr(data, "__array__")
    if isinstance(data, str | bytes) or not has_items:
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
        return Table([f"x{j}" for j in range(array.shape[1])], _rows(array), array)
    if array.ndim not in (1, 2):
        raise TailspecError(f"The data must have 1 or 2 dimensions; got shape {array.shape}.")
    return Table([UNNAMED], _rows(array), [array if array.ndim == 1 else array[:, 0]], True)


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
    return Table(list(columns), _rows(next(iter(columns.values()))), list(columns.values()))


def _from_polars(data: Any) -> Any:
    """Through NumPy, since polars' own conversion needs pyarrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "columns"):
        return pd.DataFrame({name: _polars_column(data[name]) for name in data.columns}, copy=False)
    return pd.Series(_polars_column(data), name=data.name or None, copy=False)


def _polars_column(column: Any) -> Any:
    if column.dtype.is_nested():  # NumPy would give each of its fields a column
        return pd.Series(column.to_list(), dtype=object).to_numpy()
    values = column.to_numpy()
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone)
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(values, column.dtype.categories.to_list(), ordered=True)
    return values
