from tailspec._base.arrays import Floats, Ints, Values

FIGURES: tuple[str, ...]

def levels_before(
    values: Values, positions: Ints, centre: float, unit: float, decay: float
) -> Floats: ...
def figures(paths: Floats, name: str, above: float, below: float) -> None: ...
def rescaled(
    after: Floats,
    shocks: Floats,
    levels: Floats,
    draws: Floats,
    shock: float,
    new_levels: Floats,
    stretches: Floats,
    mixes: bool,
) -> Floats: ...
def means_before(values: Floats, positions: Ints, decays: Floats) -> Floats: ...
