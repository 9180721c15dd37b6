from tailspec._arrays import Floats, Ints

def term_sums(terms: Floats, bounds: Ints, n_threads: int) -> Floats: ...
def observed_counts(
    values: Floats, partners: Floats, columns: Ints, side: int, bounds: Ints, n_threads: int
) -> Floats: ...
def pair_sums(
    values: Floats,
    partners: Floats,
    columns: Ints,
    xs: Floats,
    side: int,
    backward: bool,
    alphas: Floats,
    bounds: Ints,
    n_threads: int,
) -> Floats: ...
def projection_sums(
    values: Floats,
    partners: Floats,
    columns: Ints,
    lag: int,
    xs: Floats,
    side: int,
    alphas: Floats,
    bounds: Ints,
    n_threads: int,
) -> Floats: ...
