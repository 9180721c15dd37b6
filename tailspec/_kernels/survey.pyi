from tailspec._base.arrays import Bools, Floats, Ints, Values

def surveyed(
    values: Values, starts: Ints, lengths: Ints, n_outermost: int, n_pairs: int, n_threads: int
) -> tuple[Ints, Floats, Floats]: ...
def reaching(
    values: Values,
    starts: Ints,
    lengths: Ints,
    signs: Floats,
    edges: Floats,
    wider: Floats,
    n_threads: int,
) -> Ints: ...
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
