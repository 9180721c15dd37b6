"""Names for the array types that pass between the stages."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = NDArray[np.floating[Any]]  # a contiguous series, float64 or float32
Columns: TypeAlias = dict[str, NDArray[Any]]

NO_POSITIONS: Ints = np.empty(0, np.int64)
