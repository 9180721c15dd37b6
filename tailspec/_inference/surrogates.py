"""Exceedances of series that a null hypothesis could have produced in place of the real one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tailspec._arrays import Floats
from tailspec._errors import TailspecError
from tailspec._exceedances import Exceedances, find_exceedances
from tailspec._fitting import Fit
from tailspec._options import ThresholdRule
from tailspec._selection import scores_of
from tailspec._series import Series

Simulator = Callable[[int, np.random.Generator], Floats]


def _refound(fit: Fit, values: Floats, rule: ThresholdRule) -> Exceedances:
    series = Series(values, breaks=fit.exceedances.breaks)
    return find_exceedances(series, fit.exceedances.side, rule, fit.estimator.needs, 1)


def simulated(fit: Fit, simulate: Simulator, rng: np.random.Generator) -> Exceedances:
    """From a model, at the same length, gaps and number of exceedances."""
    values = simulate(fit.exceedances.length, rng)
    values[fit.exceedances.missing] = np.nan
    try:
        return _refound(fit, values, ThresholdRule(k=fit.exceedances.count))
    except TailspecError as error:
        raise TailspecError(
            f"A series simulated from the model cannot be fitted. {error}"
        ) from None


def independent(fit: Fit, rng: np.random.Generator) -> Exceedances:
    if fit.origin.identity.given is not None:
        return _shifted(fit, rng)
    if len(fit.origin.sample) < fit.exceedances.length:
        return _scattered(fit, rng)
    values = fit.origin.sample.copy()
    observed = ~np.isnan(values)
    values[observed] = rng.permutation(values[observed])
    rule = fit.options.threshold
    return _refound(fit, values, ThresholdRule(k=fit.exceedances.count) if rule.is_auto else rule)


def _shifted(fit: Fit, rng: np.random.Generator) -> Exceedances:
    """Two series: rotating the response breaks their link, but keeps the clusters of each."""
    found, response = fit.exceedances, fit.origin.sample
    places = found.positions[:, None] + found.offsets + rng.integers(len(response))
    partners = response.take(places % len(response))
    return replace(found, partners=np.where(np.isnan(found.partners), np.nan, partners))


def _scattered(fit: Fit, rng: np.random.Generator) -> Exceedances:
    """A permutation of a long series, of which only the exceedances' neighbours are drawn."""
    found, sample = fit.exceedances, fit.origin.sample
    k, reach = len(found.values), int(np.abs(found.offsets).max())
    sizes = np.abs(sample) if fit.estimator.needs.both_signs else scores_of(sample, found.side)
    bulk = sample[sizes <= found.threshold]
    if not len(bulk):
        raise TailspecError("Nearly every value is an exceedance; choose a higher threshold.")
    positions = np.sort(rng.choice(found.nobs, k, replace=False, shuffle=False))
    packed = reach + np.cumsum(np.minimum(np.diff(positions, prepend=0), 2 * reach + 1))
    # The bulk is itself a sample, so it is resampled too: its error then shows in the null law.
    resampled = rng.choice(bulk, len(bulk))
    series = rng.choice(resampled, packed[-1] + reach + 1)
    series[packed] = values = rng.permutation(found.values)
    partners = np.where(np.isnan(found.partners), np.nan, series[packed[:, None] + found.offsets])
    return replace(found, positions=positions, values=values, partners=partners)
