from tailspec._base.arrays import Bools, Floats, Ints, Values

def ends(values: Values, starts: Ints, lengths: Ints, size: int, n_threads: int) -> Floats: ...
def pairs(
    values: Values, starts: Ints, lengths: Ints, size: int, n_threads: int
) -> tuple[Floats, Ints]: ...
def piles(
    values: Values,
    starts: Ints,
    lengths: Ints,
    signs: Floats,
    edges: Floats,
    away: Floats,
    n_threads: int,
) -> Floats: ...
def flip_freely(
    values: Values, starts: Ints, lengths: Ints, most_bias: float, n_threads: int
) -> Bools: ...
