"""xarray's grids: one dimension is the time, and the others label the series."""

import itertools
import math
import re
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Ints, Values
from tailspec._base.checks import is_sequence
from tailspec._base.errors import TailspecError, listing, row_text
from tailspec._base.messages import Message, note
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.input.clock import is_cftime
from tailspec._data.input.dates import holds_dates
from tailspec._data.input.numbers import as_floats
from tailspec._data.input.tables import UNNAMED, Table

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_VALID = {"valid_range", "valid_min", "valid_max"}
_UNPACKED = "\0values"
_TIME_NAMES = ("time", "date", "datetime", "timestamp", "valid_time", "t", "day", "year", "step")


def is_xarray(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] == "xarray" and hasattr(data, "coords")


def decoded(data: Any, notes: list[Message]) -> Any:
    """By the CF conventions, where xarray has not done so already.

    A valid range outlives decoding and arithmetic, so it holds only beside the attributes that
    decoding removes.
    """
    is_array = hasattr(data, "ndim")
    arrays = {None: data} if is_array else data.data_vars
    ranged = [name for name, array in arrays.items() if _VALID & set(array.attrs)]
    undecoded = [name for name in ranged if _PACKING & set(arrays[name].attrs)]
    masked = "Values outside the valid range of their CF attributes were taken as missing."
    stale = "The valid range in the attributes was not applied, as the data are decoded already."
    notes += note("valid range", masked, when=undecoded)
    notes += note("stale range", stale, when=ranged != undecoded)
    data = _unpacked(data, notes)
    if is_array:
        return _valid(data) if undecoded else data
    return data.assign({name: _valid(data[name]) for name in undecoded})


def _valid(array: Any) -> Any:
    """A range of whole numbers is that of the packed values."""
    attrs, encoding = array.attrs, array.encoding
    given = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
    try:
        low, high = np.asarray(attrs.get("valid_range", given), np.float64)
    except (TypeError, ValueError):
        raise TailspecError(
            f"The valid_range of {array.name!r} must be two numbers, and its valid_min and "
            "valid_max one each. Correct these attributes, or remove them."
        ) from None
    is_packed = all(np.asarray(attrs[name]).dtype.kind in "iu" for name in _VALID & set(attrs))
    if is_packed and {"scale_factor", "add_offset"} & set(encoding):
        ends = np.array([low - 0.5, high + 0.5])
        low, high = np.sort(ends * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0))
    if array.dtype.kind not in "iuf":
        return array
    return array.where((array >= float(low)) & (array <= float(high))).assign_attrs(attrs)


def _unpacked(data: Any, notes: list[Message]) -> Any:
    import xarray as xr

    is_array = hasattr(data, "ndim")
    variables = [*data.coords.values(), *([data] if is_array else data.data_vars.values())]
    if not any(_PACKING & set(v.attrs) or _counts_time(v) for v in variables):
        return data
    dataset = (data.to_dataset(name=_UNPACKED) if is_array else data).copy()
    options = {"decode_timedelta": False, "decode_coords": False, "concat_characters": False}
    for name, variable in dataset.variables.items():
        unit = _counts_time(variable) and str(variable.attrs["units"]).split()[0].rstrip("s")
        if unit == "month" or unit == "year":
            dataset = dataset.assign_coords({name: _in_calendar_steps(variable, unit)})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            dataset = xr.decode_cf(dataset, **options)
    except (ValueError, OverflowError, ImportError) as error:
        raise TailspecError(
            "The data have CF attributes that xarray cannot decode. Correct the time's units and "
            f"calendar; a model's calendar needs the package cftime. It said: {str(error)[:200]}"
        ) from None
    notes += note(
        "packed", "Packed values, fill values and times were decoded by their CF attributes."
    )
    return dataset[_UNPACKED].rename(data.name) if is_array else dataset


def _counts_time(variable: Any) -> bool:
    return variable.dtype.kind in "iuf" and " since " in str(variable.attrs.get("units", ""))


def _in_calendar_steps(variable: Any, unit: str) -> Any:
    """Months or years since a date, which xarray leaves alone since they have no one length."""
    start = re.search(r"since +([0-9]{1,4})(?:-([0-9]{1,2}))?", variable.attrs["units"])
    if not start:
        return variable
    months = np.floor(variable.to_numpy() * (MONTHS_PER_YEAR if unit == "year" else 1) + 1e-6)
    first = MONTHS_PER_YEAR * (int(start[1]) - 1970) + int(start[2] or 1) - 1
    return variable.dims, (months.astype(np.int64) + first).astype("M8[M]").astype("M8[s]")


@dataclass(frozen=True)
class Grid:
    """Its table has a stand-in for each variable, and then the coordinates along the time."""

    table: Table
    variables: list[Any]  # DataArrays
    time: Hashable
    dimensions: dict[Hashable, Any]
    coordinates: dict[Hashable, Any]

    @property
    def is_lazy(self) -> bool:
        return any(variable.chunks is not None for variable in self.variables)

    def array(self, number: int) -> Any:
        """[cell dimensions..., time], not yet loaded."""
        import xarray as xr

        if number < len(self.variables):
            variable = self.variables[number].variable
        else:
            variable = xr.Variable([self.time], np.asarray(self.table.column(number)))
        sizes = {name: len(labels) for name, labels in self.dimensions.items()}
        if set(variable.dims) != {*sizes, self.time}:
            variable = variable.set_dims(sizes | {self.time: len(self.table.index)})
        return variable.transpose(*sizes, self.time)

    def tiles(self, most_cells: int) -> Iterator[tuple[tuple[slice, ...], Ints]]:
        """Boxes of cells that follow Dask's chunks, with the numbers of their cells."""
        shape = [len(labels) for labels in self.dimensions.values()]
        chunks: Any = next((v.chunksizes for v in self.variables if v.chunks is not None), {})
        edges: list[list[slice]] = []
        sizes = [chunks.get(name, (len(labels),)) for name, labels in self.dimensions.items()]
        widest = [max(*each, 1) for each in sizes]
        for i in reversed(range(len(shape))):
            # Chunks are joined only as far as whole ones of the earlier dimensions still fit.
            most = max(min(most_cells, widest[i]), most_cells // math.prod(widest[:i]))
            cuts = _edges(sizes[i], most)
            most_cells = max(1, most_cells // max(1, int(np.diff(cuts).max(initial=1))))
            edges.insert(0, [slice(*ends) for ends in itertools.pairwise(cuts)])
        numbers = np.arange(math.prod(shape)).reshape(shape)
        return ((box, numbers[box].ravel()) for box in itertools.product(*edges))


def _edges(chunks: tuple[int, ...], most: int) -> list[int]:
    """Small chunks are joined, and large ones split evenly."""
    edges, stop = [0], 0
    for size in chunks:
        if stop + size - edges[-1] > most and stop > edges[-1]:
            edges.append(stop)
        parts = -(-size // most)
        edges += [stop + size * part // parts for part in range(1, parts)]
        stop += size
    return [*edges, stop] if stop else edges


def as_matrix(array: Any, name: str) -> Values:
    """A tile's values as floats, by [cell, time]."""
    matrix = np.asanyarray(array).reshape(math.prod(array.shape[:-1]), array.shape[-1])
    if matrix.dtype in (np.float32, np.float64) and not np.ma.isMaskedArray(matrix):
        return matrix
    width = max(matrix.shape[1], 1)
    return as_floats(matrix.ravel(), name, lambda i: row_text(i % width)).reshape(matrix.shape)


def _is_time(coordinate: Any) -> bool:
    index = coordinate.to_index()
    is_text = index.dtype.kind in "OUS" and holds_dates(index)
    has_dates = index.dtype.kind == "M" or isinstance(index, pd.PeriodIndex)
    return has_dates or is_text or is_cftime(index)


def time_dimension(data: Any, time: Any, notes: list[Message]) -> Hashable:
    names = list(data.sizes)
    flat = {name: c for name, c in data.coords.items() if c.ndim == 1}
    if time is not None and time is not False and not is_sequence(time):
        if time not in names and time not in flat and len(names) > 1:
            raise TailspecError(f"There is no dimension {time!r}; they are {listing(names)}.")
        return flat[time].dims[0] if time in flat else time if time in names else names[0]
    dated = list(dict.fromkeys(c.dims[0] for c in flat.values() if _is_time(c)))
    named = [n for wanted in _TIME_NAMES for n in dated or names if str(n).lower() == wanted]
    if len(names) == 1 or len(dated) == 1 or named:
        return (named or dated or names)[0]
    if len(names) == 2 and not dated and hasattr(data, "ndim"):
        rows, columns = data.shape
        if rows >= columns:
            notes += note(
                "time dimension",
                f"The first dimension, {names[0]!r}, was taken as the time; see time=.",
            )
            return names[0]
    raise TailspecError(
        f"Which of the dimensions {listing(dated or names)} is the time? Name it with time=."
    )


def as_grid(data: Any, time: Hashable, wanted: set[str] | None) -> Grid:
    """Only the variables that a formula names decide the grid's dimensions."""
    is_array = hasattr(data, "ndim")
    arrays = {UNNAMED if data.name is None else data.name: data} if is_array else data.data_vars
    arrays = {name: array for name, array in arrays.items() if time in array.dims}
    if not arrays:
        raise TailspecError(f"No variable has the dimension {time!r}. Name the time with time=.")
    used = [a for n, a in arrays.items() if (str(n) in wanted if wanted else a.dtype.kind in "iuf")]
    names = dict.fromkeys(name for array in used for name in array.dims if name != time)
    dimensions = {name: data.get_index(name).to_flat_index() for name in names}
    coordinates = {n: c.variable for n, c in data.coords.items() if set(c.dims) <= set(names)}
    index = data.get_index(time).rename(time)
    columns = {n: np.broadcast_to(np.zeros((), a.dtype), len(index)) for n, a in arrays.items()}
    columns |= {name: array.to_numpy() for name, array in arrays.items() if array.ndim == 1}
    along = {n: c.to_numpy() for n, c in data.coords.items() if c.dims == (time,) and n != time}
    table = Table([*columns, *along], index, [*columns.values(), *along.values()])
    return Grid(table, list(arrays.values()), time, dimensions, coordinates)
