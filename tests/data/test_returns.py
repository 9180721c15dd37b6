"""logret() of a long column is not computed whole, and still gives the same numbers."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import tailspec as ts

N = 2**19 + 77
RNG = np.random.default_rng(0)
PLAIN = 100 * np.exp(np.cumsum(RNG.standard_t(3, N)) / 10**4)
PRICES = {
    "plain": PLAIN,
    "ticks": np.round(PLAIN, 2),
    "gaps": np.where((RNG.random(N) < 0.002) | (np.arange(N) > N - 3), np.nan, PLAIN),
    "rising": np.exp(np.cumsum(np.abs(RNG.standard_t(3, N))) / 10**4),
}
CALLS = [
    (ts.spectral_tail, {"k": 500, "tail": ["upper", "both"]}),
    (ts.spectral_tail, {"threshold": 0.001, "edges": "trim"}),
    (ts.extremogram, {"quantile": 0.999, "tail": "upper", "response_tail": "lower"}),
    (ts.extremogram, {"threshold": 0.001}),
    (ts.extremal_index, {"k": 800, "tail": "upper"}),
    (ts.hill, {"k": "auto"}),
    (ts.threshold_scan, {"k": [100, 300]}),
]


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize(("verb", "options"), CALLS)
@pytest.mark.parametrize("kind", PRICES)
def test_it_equals_the_difference_of_logs(kind, verb, options):
    lazy, whole = (
        verb(formula, data={"p": PRICES[kind]}, n_boot=20, seed=1, **options)
        for formula in ("logret(p)", "diff(log(p))")
    )
    for table in ("tidy", "glance"):
        pd.testing.assert_frame_equal(
            *(getattr(res, table)().drop(columns="series") for res in (lazy, whole)),
            check_exact=True,
        )


def test_it_makes_no_copy():
    data = pd.DataFrame({"p": np.tile(PLAIN, 8)})
    tracemalloc.start()
    ts.hill("logret(p)", data=data, k=500, n_boot=0, tail=["lower", "upper"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data["p"].nbytes / 4


def test_errors_and_codes_are_still_found():
    prices = PLAIN.copy()
    prices[[1000, 9000, 70_000]] = 9999
    with pytest.warns(ts.TailspecWarning, match="column 'p', the value 9999 occurs 3 times"):
        ts.hill("logret(p)", data={"p": prices}, k=500, n_boot=0)
    prices[5] = 0
    with pytest.raises(ts.TailspecError, match="Logarithms need positive values"):
        ts.hill("logret(p)", data={"p": prices}, k=500, n_boot=0)
