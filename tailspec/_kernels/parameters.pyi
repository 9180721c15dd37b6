from tailspec._base.arrays import Floats, Ints

POWER: float

def slopes(
    after: Floats,
    shocks: Floats,
    variances: Floats,
    bounds: Ints,
    weights: Floats,
    central: float,
    n_threads: int,
) -> Floats: ...
def weighted_medians(values: Floats, weights: Floats, bounds: Ints) -> Floats: ...
def scale_sums(
    after: Floats,
    shocks: Floats,
    variances: Floats,
    bounds: Ints,
    slopes: Floats,
    states: Floats,
    n_threads: int,
) -> Floats: ...
def chain_draws(
    likelihoods: Floats,
    member_sides: Ints,
    start: Floats,
    moves: Floats,
    drift: Floats | None,
    ratios: Floats | None,
    uniforms: Floats,
    n_threads: int,
) -> Ints: ...
