from tailspec._base.arrays import Bools, Floats, Ints, Values

SHORTEST_KEPT_RUN: int
SHORTEST_LONG_RUN: int

def surveyed(
    values: Values,
    starts: Ints,
    lengths: Ints,
    n_parts: int,
    most: int,
    rules: dict[str, float] | None,
    n_threads: int,
) -> tuple[tuple[Floats, Ints, Ints], tuple[Floats, Floats, Floats, Floats]]: ...
def reaching(
    values: Values, starts: Ints, lengths: Ints, sign: float, edges: Floats, n_threads: int
) -> Floats: ...
def flip_freely(
    values: Values, starts: Ints, lengths: Ints, most_bias: float, n_threads: int
) -> Bools: ...
