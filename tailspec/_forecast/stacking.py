"""How much of a forecast comes from the regression, and how much from the scaled paths or, where
those do not apply, from a plain replay.

The weight is the one whose blend has the least pinball loss on the exceedances, the larger ones
counting more: stacking (Wolpert 1992). It is averaged over reweightings of the record's stretches,
whose spread is its error.
"""

import numpy as np

from tailspec._base.arrays import Floats, Ints, log_spaced
from tailspec._forecast.regression import N_FOLDS, Regression
from tailspec._paths.chains import N_DRAWS
from tailspec._paths.figures import PROBABILITIES
from tailspec._paths.scaled_paths import PathModel

_WEIGHTS, _MOST_LAGS = np.linspace(0, 1, 5), 5
# Fixed, so that no estimate depends on a seed.
_REWEIGHTINGS = np.random.default_rng(0).exponential(size=(N_DRAWS, N_FOLDS))
_EVIDENCE = 1.0  # standard errors of an even blend's gain; a large shock would magnify mere noise
_NEARLY_ALL = 0.8


def pinball(errors: Floats) -> Floats:
    """The mean loss, for outcomes less their quantiles at PROBABILITIES, on the last axis."""
    return np.maximum(PROBABILITIES * errors, (PROBABILITIES - 1) * errors).mean(axis=-1)


def weight_draws(
    model: PathModel | None, regression: Regression, after: Floats, sides: dict[int, Ints]
) -> Floats:
    """`after` is [exceedance, lag], and `sides` has the places of each sign among them."""
    lags = log_spaced(1, after.shape[1], _MOST_LAGS) - 1
    regressed = np.moveaxis(regression.quantiles_out_of_fold(PROBABILITIES, lags), 0, -1)
    features, scaled = regression.features, np.empty_like(regressed)
    for sign, places in sides.items():
        regressed[places] = features.form.back(
            regressed[places], 1 if features.is_cross else sign, features.middle
        )
        scaled[places] = (
            model.own_quantiles(model.sides[sign], PROBABILITIES, lags)
            if model
            else np.nanquantile(after[places][:, lags], PROBABILITIES, axis=0).T
        )

    blends = scaled + _WEIGHTS[:, None, None, None] * (regressed - scaled)
    losses = np.nan_to_num(pinball(after[:, lags, None] - blends))
    ranks = regression.states["size"][:, 0].argsort(kind="stable").argsort()
    losses = (losses / (losses.mean(axis=(0, 1)) + np.finfo(float).tiny)).sum(axis=2) * ranks
    by_fold = np.array([losses[:, fold].sum(axis=1) for fold in regression.folds])
    draws = _WEIGHTS[(_REWEIGHTINGS @ by_fold).argmin(axis=1)]
    gains = by_fold[:, 0] - by_fold[:, len(_WEIGHTS) // 2]
    if not gains.mean() * np.sqrt(N_FOLDS) > _EVIDENCE * gains.std(ddof=1):
        return np.zeros(N_DRAWS)
    return np.ones(N_DRAWS) if draws.mean() > _NEARLY_ALL else draws
