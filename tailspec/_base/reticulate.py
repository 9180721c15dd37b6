"""Tables that R's reticulate can convert, for those who call tailspec through it directly."""

import functools
import inspect
import sys
from typing import Any

IS_IN_R = "rpycall" in sys.modules or "rpytools" in sys.modules  # reticulate's own modules


def _convertible(value: Any) -> Any:
    """With NumPy's types in place of pandas' own; its text would arrive as a corrupt column."""
    import pandas as pd

    if not isinstance(value, pd.DataFrame | pd.Series):
        return value
    if isinstance(value, pd.DataFrame):
        kinds = {
            name: float if dtype.kind in "iuf" else object
            for name, dtype in value.dtypes.items()
            if isinstance(dtype, pd.api.extensions.ExtensionDtype) and dtype.kind != "M"
        }
        converted = value.astype(kinds)
        if type(value) is not pd.DataFrame:  # one of ours, with methods of its own
            return type(value)(converted).__finalize__(value)
        value = converted
    if isinstance(value.index.dtype, pd.StringDtype):
        value = value.set_axis(value.index.astype(object))
    return value


def convert_tables_of(owner: type) -> None:
    """Under R, has the public methods and properties of a class return convertible tables."""

    def converting(function: Any) -> Any:
        return functools.wraps(function)(lambda *a, **k: _convertible(function(*a, **k)))

    for name, member in list(vars(owner).items()) if IS_IN_R else ():
        if not name.startswith("_") and inspect.isfunction(member):
            setattr(owner, name, converting(member))
        elif not name.startswith("_") and isinstance(member, property):
            setattr(owner, name, property(converting(member.fget)))


def as_vector(items: list[Any]) -> list[Any]:
    """Reticulate makes a vector only of a list whose items have one type, so None must go."""
    kinds = set(map(type, items))
    if len(kinds) < 2 and type(None) not in kinds:
        return items
    if str in kinds:
        return ["" if item is None else str(item) for item in items]
    return [float("nan") if item is None else float(item) for item in items]
