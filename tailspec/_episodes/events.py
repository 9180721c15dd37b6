"""A synthetic event set: peaks come as a Poisson process, and each takes a path at random."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.resources import require_memory
from tailspec._episodes.catalogue import Paths
from tailspec._episodes.peaks import PeakLaw

_BLOCK = 2**17  # numbers, which stay in the cache
_FINE, _RAREST = 0.01, 30.0  # the step and the end of the table of peaks, in the log period


def simulated(
    paths: Paths, law: PeakLaw, years: int, rng: np.random.Generator
) -> tuple[Columns, list[Floats]]:
    """The columns that label the rows, and one for each series."""
    lags, n_series = paths.catalogue.lags, len(paths.exponents)
    require_memory(
        8 * law.rate * years * len(lags) * (3 + n_series),
        f"About {law.rate * years:,.0f} events of {len(lags):,} steps",
        "Simulate fewer years at a time, or fit again with a higher quantile.",
    )
    in_years = np.arange(1, years + 1).repeat(rng.poisson(law.rate, years))
    n, table = len(in_years), law.sizes(np.arange(0, _RAREST + _FINE, _FINE) - np.log(law.rate))
    # A peak's rate is uniform, so the log of its period is exponential.
    places = np.minimum(rng.standard_exponential(n), _RAREST) / _FINE
    chosen, rises = rng.integers(len(paths), size=n), np.diff(table, append=table[-1])
    labels = {name: np.empty((n, len(lags)), np.int64) for name in ("event", "year", "lag")}
    columns, count = [np.empty((n, len(lags))) for _ in range(n_series)], _BLOCK // len(lags) + 1

    def fill(first: int) -> None:
        some = slice(first, first + count)
        whole = places[some].astype(np.int64)
        sizes = table[whole] + (places[some] - whole) * rises[whole]
        for j, column in enumerate(columns):
            paths.series(j, sizes, chosen[some], out=column[some])
        labels["event"][some] = first + 1 + np.arange(len(sizes))[:, None]
        labels["year"][some], labels["lag"][some] = in_years[some, None], lags

    with ThreadPoolExecutor(paths.catalogue.fits[0].effort.max_threads) as pool:
        list(pool.map(fill, range(0, n, count)))
    return {name: each.ravel() for name, each in labels.items()}, [each.ravel() for each in columns]
