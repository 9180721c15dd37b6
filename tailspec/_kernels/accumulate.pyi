import numpy as np
from numpy.typing import NDArray

from tailspec._arrays import Floats

TILE_DEPTH: int

def add_two_point(
    bits: NDArray[np.uint64],
    low: float,
    high: float,
    sums: Floats,
    basis: Floats,
    out: Floats,
    n_threads: int,
) -> None: ...
def add_dense(dense: Floats, sums: Floats, basis: Floats, out: Floats, n_threads: int) -> None: ...
def add_magnitudes(sums: Floats, forms: Floats, out: Floats) -> None: ...
def divide(tops: Floats, bottoms: Floats, least: float, out: Floats) -> None: ...
def column_spread(replicates: Floats) -> tuple[Floats, Floats]: ...
