from typing import Any

from numpy.typing import NDArray

from tailspec._base.arrays import Floats, Ints, Values

def group_rows(codes: Ints, n_groups: int) -> tuple[Ints, Ints]: ...
def pack(matrix: NDArray[Any], rows: Ints | None, out: NDArray[Any], n_threads: int) -> None: ...
def step_ranges(ticks: NDArray[Any], bounds: Ints, n_threads: int) -> tuple[Floats, Floats]: ...
def roughness(
    values: Values,
    starts: Ints,
    lengths: Ints,
    largest: Floats,
    n_pairs: int,
    least_pairs: int,
    n_threads: int,
) -> Floats: ...
def outermost(
    values: Values, starts: Ints, lengths: Ints, signs: Ints, size: int, n_threads: int
) -> tuple[Floats, Ints, Ints]: ...
