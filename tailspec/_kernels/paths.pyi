from tailspec._base.arrays import Floats, Ints, Values

STATISTICS: tuple[str, ...]

def variances_before(
    values: Values,
    starts: Ints,
    bounds: Ints,
    positions: Ints,
    centres: Floats,
    units: Floats,
    decay: float,
) -> Floats: ...
def statistics(paths: Floats, name: str, above: float, below: float) -> None: ...
def rescaled(
    after: Floats,
    shocks: Floats,
    variances: Floats,
    draws: Floats,
    shock: float,
    new_variances: Floats,
    stretches: Floats,
    mixes: bool,
) -> Floats: ...
def smoothed(values: Floats, decay: float, start: float) -> Floats: ...
def limit_events(
    after: Floats,
    shocks: Floats,
    variances: Floats,
    bounds: Ints,
    draws: Floats,
    growths: Floats,
    limits: Floats,
    n_threads: int,
) -> tuple[Floats, Floats]: ...
