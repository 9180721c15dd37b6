"""From a tidy table back to the user's grid."""

import math
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Coded
from tailspec._base.errors import TailspecError
from tailspec._base.resources import require_memory
from tailspec._data.batch.naming import Dimension
from tailspec._data.input.clock import is_cftime
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import frames

_AMOUNTS = ("estimate", "std_error", "conf_low", "conf_high")
_ALWAYS_KEPT = ("lag", "x")  # so that code which selects them works for one value too


def _storable(labels: Any) -> Any:
    """In a type that netCDF has."""
    labels = pd.Index(labels)
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if getattr(labels, "tz", None):
        labels = labels.tz_convert(None)
    if labels.dtype.kind in "iufbMm" or is_cftime(labels):
        needs_floats = labels.hasnans and labels.dtype.kind in "iu"
        return labels.to_numpy(np.float64, na_value=np.nan) if needs_floats else labels.to_numpy()
    return np.array(list(map(str, labels)), object)


def as_dataset(fits: Fits, table: pd.DataFrame) -> Any:
    try:
        import xarray as xr
    except ImportError:
        raise TailspecError("to_xarray() needs xarray: pip install xarray.") from None
    naming, labels = fits.naming, list(fits.parts[0].labels)
    owners = np.arange(len(fits)).repeat(frames.row_counts(fits))
    axes: dict[Any, Coded] = {}
    fixed: dict[Any, Any] = {}
    # What the data chose for each member is no dimension, though it may differ between them.
    chosen = (["tail"] if len(naming.tails) == 1 else []) + (
        ["method"] if fits.has_one_method_each else []
    )
    varying: dict[Any, Any] = {}

    def add(name: str, column: Any) -> None:
        codes, values = pd.factorize(
            column, sort=name in (*_ALWAYS_KEPT, "end"), use_na_sentinel=False
        )
        variable = f"{name}_fit" if name in {*naming.dimensions, *naming.coordinates} else name
        values = _storable(values)
        if len(values) > 1 and name in chosen:
            varying[variable] = values[codes]
        elif len(values) > 1 or name in _ALWAYS_KEPT:
            axes[variable] = Coded(codes, values)
        else:
            fixed[variable] = values[0]

    for name, key in fits.keys.items():
        if isinstance(name, Dimension):
            axes[name.name] = key.take(owners)
        elif not (name == "series" and naming.cells_name_series):
            add(name, table[name])
    row_keys = [name for name in labels if name != "term"]
    if "at_row" in labels:  # which stands for all its covariates
        row_keys = [*row_keys[:2], "at_row"]
    is_term_needed = any(
        pd.DataFrame(part.labels).assign(term=0).duplicated().any() for part in fits.parts
    )
    for name in (
        (["end"] if naming.max_windows else []) + row_keys + (["term"] if is_term_needed else [])
    ):
        add(name, table[name])
    shape = [len(axis.labels) for axis in axes.values()]
    names = list(table.columns[table.columns.get_loc("estimate") :])
    require_memory(8 * math.prod(shape) * len(names), "This grid", "Use tidy() instead.")
    cells = tuple(axis.codes for axis in axes.values())

    def cube(column: np.ndarray, blank: Any) -> tuple[list[Any], np.ndarray]:
        values = np.full(shape, blank, object if blank == "" else np.float64)
        values[cells] = column if axes else column[0]
        return list(axes), values

    variables = {name: cube(table[name].to_numpy(), np.nan) for name in names}
    fixed |= {name: cube(column, "") for name, column in varying.items()}
    ours = {
        name: (name, axis.labels) for name, axis in axes.items() if name not in naming.coordinates
    }
    dataset = xr.Dataset(variables, ours | fixed, {"level": fits.options.level})
    theirs = dict(naming.coordinates)
    for name in naming.dimensions:
        if name in theirs and isinstance(index := theirs[name].to_index(), pd.MultiIndex):
            dataset = dataset.assign_coords(xr.Coordinates.from_pandas_multiindex(index, name))
            for level in (name, *index.names):
                dataset[level].attrs.update(theirs.pop(level).attrs)
    units, *others = {naming.traits_of(name).units for name in naming.series.distinct()}
    if units and not others and fits.fitted and np.all(fits.first.estimates.is_signed):
        for name in _AMOUNTS:
            dataset[name].attrs["units"] = units
    dataset = dataset.assign_coords({name: each.copy(deep=False) for name, each in theirs.items()})
    for coordinate in dataset.coords.values():
        if coordinate.attrs.get("bounds") not in dataset.variables:
            coordinate.attrs.pop("bounds", None)
    return dataset
