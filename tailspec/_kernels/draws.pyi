import numpy as np
from numpy.typing import NDArray

from tailspec._arrays import Floats, Ints

def coin_flips(
    key: int, blocks: Ints, chance: float, depth: int, out: NDArray[np.uint64], n_threads: int
) -> None: ...
def normal_weights(key: int, blocks: Ints, replicates: Ints, n_threads: int) -> Floats: ...
def stationary_counts(
    key: int,
    positions: Ints,
    length: int,
    mean_length: float,
    index: Ints,
    shift: int,
    first_replicate: int,
    out: NDArray[np.uint8],
    n_threads: int,
) -> None: ...
