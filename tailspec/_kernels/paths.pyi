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
