from tailspec._base.arrays import Floats, Ints

def weighted_mean(values: Floats, decay: float, mean: float) -> Floats: ...
def before(
    x: Floats, positions: Ints, decays: Floats, starts: Floats, means: Floats, lagged: Floats
) -> None: ...
def cross_products(columns: Floats, weights: Floats, bounds: Ints) -> Floats: ...
def returns(
    runs: Floats,
    means: Floats,
    lagged: Floats,
    a: Floats,
    c: Floats,
    decays: Floats,
    least: float,
) -> Floats: ...
def iterated(
    values: Floats, positions: Ints, lags: Ints, coefficients: Floats, horizon: int
) -> Floats: ...
