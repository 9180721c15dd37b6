"""Holds each series of an event set within its own return levels.

Let x(T) be the level that the series passes in the events once in T years, and l(T) its own return
level. A value of x(T) becomes min(x(T), l(T)). Both rise with T, so the map keeps the order of the
values, and afterwards no level is passed more often in the events than it is passed at all.
"""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.episodes.paths import Paths, Pull
from tailspec._core.episodes.peaks import Nodes, PeakLaw, levels_of
from tailspec._core.levels.model import Model
from tailspec._core.occurrences import oriented

_LOG_PERIODS = np.linspace(0, np.log(1e5), 100)  # at which the map has its knots


def within_margins(paths: Paths, law: PeakLaw, margins: list[dict[int, Model]]) -> Paths:
    """Add the maps to the paths. Each series has the models of its tails, by their sides."""
    nodes, pulls = Nodes.of(law), [list(own) for own in paths.pulls]
    sizes, each = nodes.sizes(len(paths)), np.arange(len(paths))
    paths = replace(paths, pulls=pulls)
    for j, models in enumerate(margins):
        for side, model in models.items():
            maxima = [oriented(paths.series(j, own, each), side).max(axis=1) for own in sizes]
            (passed,) = nodes.levels(np.array(maxima)[None], np.exp(-_LOG_PERIODS))
            pulls[j] += _pull(side, passed, levels_of(model, _LOG_PERIODS))
    return paths


def _pull(side: int, passed: Floats, levels: Floats) -> list[Pull]:
    """Make the map from x(T) and l(T); none if nothing needs to move."""
    knots, firsts = np.unique(passed, return_index=True)
    amounts = np.fmax(knots - levels[firsts], 0)
    if not amounts.any():
        return []
    return [Pull(side, np.append(knots[0] - amounts[0], knots), np.append(0, amounts))]
