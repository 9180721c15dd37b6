from tailspec._base.arrays import Floats, Ints

def windows_won(values: Floats, bounds: Ints, sizes: Ints, n_threads: int) -> Ints: ...
def spreads(
    positions: Ints,
    tie_ends: Ints,
    bounds: Ints,
    lengths: Ints,
    sizes: Ints,
    members: Ints,
    offsets: Ints,
    logs: Floats,
    n_threads: int,
) -> Floats: ...
