from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from tailspec._base.arrays import Floats, Ints

NO_WEIGHT: float

def table_sums(
    table: NDArray[Any],
    bounds: Ints,
    weights: object,
    n_threads: int,
    report: Callable[[float], None] | None,
) -> Floats: ...
def probabilities(
    method: str,
    values: Floats,
    lagged: Floats,
    bounds: Ints,
    sides: Ints,
    rows: Ints,
    lags: Ints,
    half_windows: Ints,
    xs: Floats,
    alphas: Floats,
    total: Floats,
    weights: object,
    keep_draws: bool,
    n_threads: int,
    report: Callable[[float], None] | None,
) -> tuple[Floats, Floats, Floats | None]: ...
def spread(rows: Floats, skip: int, n_threads: int) -> Floats: ...
