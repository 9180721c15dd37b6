"""The columns of a synthetic event set."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.progress import Progress
from tailspec._base.resources import require_memory
from tailspec._core.episodes.events import Events
from tailspec._episodes.joint import Joint

_LABELS = ("event", "year", "lag")
_NUMBERS_PER_EVENT = 6  # that are drawn, or held while it is drawn


def simulated(joint: Joint, years: int, rng: np.random.Generator) -> tuple[Columns, list[Floats]]:
    """The columns that label the rows, and one for each series."""
    lags, fit, expected = joint.lags, joint.fits[0], joint.law.rate * years
    require_memory(
        8 * expected * (len(lags) * (len(_LABELS) + len(joint.fits)) + _NUMBERS_PER_EVENT),
        f"About {expected:,.0f} events of {len(lags):,} steps",
        "Simulate fewer years at a time, or fit again with a higher quantile.",
    )
    events = Events.drawn(joint.paths, joint.law, years, rng)
    n, is_shown = len(events.years), fit.options.execution.shows_progress
    values = [np.empty((n, len(lags))) for _ in joint.fits]
    pool = ThreadPoolExecutor(fit.effort.max_threads)
    try:
        with Progress(n, "simulating", is_shown) as bar:
            for done in pool.map(functools.partial(events.fill, values), events.blocks()):
                bar.advance(done)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for the rest
    labels = np.arange(1, n + 1).repeat(len(lags)), events.years.repeat(len(lags)), np.tile(lags, n)
    return dict(zip(_LABELS, labels, strict=True)), [each.ravel() for each in values]
