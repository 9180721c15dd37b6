from tailspec._base.arrays import Floats, Ints, Values

def monthly_table(
    values: Values,
    starts: Ints,
    lengths: Ints,
    sides: Ints,
    clock: Floats,
    settled: Floats,
    first_slots: Ints,
    origins: Floats,
    steps: Floats,
    longest: Floats,
    n_months: int,
    n_threads: int,
) -> tuple[Floats, Floats, Floats, Ints, Ints]: ...
def mean_logs(excesses: Floats, bounds: Ints, taus: Floats, n_threads: int) -> Floats: ...
