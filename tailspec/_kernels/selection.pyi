from tailspec._base.arrays import Floats, Ints, Values

MIN_AUTO_K: int

def select(
    values: Values,
    starts: Ints,
    lengths: Ints,
    sides: Ints,
    thresholds: Floats,
    ks: Ints,
    quantile: float,
    is_auto: bool,
    both_signs: bool,
    n_threads: int,
) -> tuple[Floats, Ints, Ints, Ints, Floats, Ints, Ints]: ...
def minimum_distance_thresholds(scores: Floats, bounds: Ints) -> Floats: ...
def gather(
    values: Values, places: Ints, firsts: Ints, stops: Ints, offsets: Ints, n_threads: int
) -> Floats: ...
def value_ranges(rows: Values, cuts: Ints, n_threads: int = 1) -> Floats: ...
