import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Floats, Ints, Keys

RUNS_PER_WORD: int

def coin_flips(
    keys: Keys,
    blocks: Ints,
    member_runs: Ints,
    member_words: Ints,
    chance: float,
    n_boot: int,
    n_threads: int,
) -> NDArray[np.uint64]: ...
def normal_weights(
    keys: Keys, blocks: Ints, member_runs: Ints, n_boot: int, n_threads: int
) -> Floats: ...
def stationary_counts(
    keys: Keys,
    positions: Ints,
    bounds: Ints,
    lengths: Ints,
    mean_lengths: Ints,
    n_boot: int,
    n_threads: int,
) -> NDArray[np.uint8]: ...
def shuffled(
    keys: Keys, values: Floats, places: Ints, bounds: Ints, salts: Keys, n_threads: int
) -> Floats: ...
def scattered(
    keys: Keys, extremes: Floats, n: int, reach: int, bulk: Floats, n_threads: int
) -> tuple[Floats, Ints, Floats]: ...
