"""The array types that pass between the stages, and between processes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = NDArray[np.floating[Any]]  # a contiguous series, float64 or float32
Columns: TypeAlias = dict[str, NDArray[Any]]

NO_POSITIONS: Ints = np.empty(0, np.int64)


class HoldsArrays:
    """Dask unpickles arrays at any address in its message, and the kernels need aligned ones."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            is_array = isinstance(value, np.ndarray)
            vars(self)[name] = np.require(value, requirements="A") if is_array else value
