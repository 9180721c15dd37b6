"""Daily models with seasons and memory, and their true return levels.

Each takes the number of years and a generator. A year has 365 days.
"""

import functools

import numpy as np
import pandas as pd
from common import ROOT
from scipy import signal, stats

DAYS = 365
TRUE_YEARS = 30_000


def cycle(years, peak=0.0):
    return np.tile(np.cos(2 * np.pi * (np.arange(DAYS) / DAYS - peak)), years)


def memory(years, rng, phi):
    """A Gaussian autoregression of variance 1."""
    noise = rng.standard_normal(DAYS * years)
    start = [phi * rng.standard_normal()]
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, zi=start)[0]


def reservoir(inflow, keeps):
    return signal.lfilter([1 - keeps], [1, -keeps], inflow, zi=[keeps * inflow.mean()])[0]


def temperate_rain(years, rng):
    is_wet = memory(years, rng, 0.6) + 0.3 * cycle(years) > 0
    return is_wet * rng.gamma(0.7, 7, DAYS * years) * np.exp(0.3 * cycle(years))


def stormy_rain(years, rng):
    is_wet = memory(years, rng, 0.6) + 0.4 * cycle(years, 0.8) > 0.7
    return is_wet * 40 * rng.pareto(6, DAYS * years) * np.exp(0.5 * cycle(years, 0.8))


def flashy_river(years, rng):
    runoff = temperate_rain(years, rng) * np.exp(
        0.6 * cycle(years) + 0.3 * memory(years, rng, 0.97)
    )
    return 0.7 * reservoir(runoff, 0.6) + 0.3 * reservoir(runoff, 0.98)


def slow_river(years, rng):
    return np.exp(0.6 * memory(years, rng, 0.98) + 0.6 * cycle(years, 0.1))


def heat(years, rng):
    return 11 - 8 * cycle(years, 0.05) + 3.2 * memory(years, rng, 0.8)


def wind(years, rng):
    speed = np.hypot(memory(years, rng, 0.6), memory(years, rng, 0.6))
    return 12 * speed * np.exp(0.2 * cycle(years))


def monsoon(years, rng):
    is_wet = memory(years, rng, 0.7) + 1.5 * cycle(years, 0.55) > 0.8
    strength = np.exp(0.2 * rng.standard_normal(years)).repeat(DAYS)
    return is_wet * strength * 12 * rng.weibull(0.75, DAYS * years)


def two_kinds_of_rain(years, rng):
    is_storm = rng.random(DAYS * years) < 0.012 * (1 + cycle(years, 0.55))
    return np.maximum(temperate_rain(years, rng), is_storm * rng.lognormal(2.6, 0.7, DAYS * years))


def snowmelt_river(years, rng):
    melt = np.exp(6 * (cycle(years, 0.4) - 1)) * rng.gamma(9, 1, years).repeat(DAYS)
    return (
        melt * np.exp(0.25 * memory(years, rng, 0.85)) + reservoir(stormy_rain(years, rng), 0.9) / 3
    )


def saturating_river(years, rng):
    rain = stormy_rain(years, rng)
    wetness = reservoir(rain, 0.95)
    return reservoir(rain * wetness / (wetness + 5), 0.8)


def continental_heat(years, rng):
    anomaly = 2.5 * memory(years, rng, 0.7) + 1.2 * memory(years, rng, 0.99)
    return 9 - 14 * cycle(years, 0.05) + anomaly * (1 + 0.3 * cycle(years))


def storm_surge(years, rng):
    tide = 0.3 * np.cos(2 * np.pi * np.arange(DAYS * years) / 14.77)
    surge = stats.gumbel_r.ppf(stats.norm.cdf(memory(years, rng, 0.7)))
    return 3 + tide + 0.12 * surge * np.exp(0.4 * cycle(years))


def named(*models):
    return {model.__name__.replace("_", " "): model for model in models}


TUNING = named(temperate_rain, stormy_rain, flashy_river, slow_river, heat, wind)
# No constant was chosen on these.
HELD_OUT = named(
    monsoon, two_kinds_of_rain, snowmelt_river, saturating_river, continental_heat, storm_surge
)


def dates(years):
    """Without leap days."""
    days = pd.date_range("1901-01-01", f"{1900 + years}-12-31")
    return days[(days.month != 2) | (days.day != 29)]


def records(model, years, count, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(np.transpose([model(years, rng) for _ in range(count)]), dates(years))


@functools.cache
def true_maxima(model):
    path = ROOT / "build" / "true-maxima" / f"{model.__name__}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, model(TRUE_YEARS, np.random.default_rng(99)).reshape(-1, DAYS).max(axis=1))
    return np.load(path)


def true_levels(model, periods):
    """Those that a year's maximum stays under with the probability exp(-1 / period)."""
    return np.quantile(true_maxima(model), np.exp(-1 / np.asarray(periods)))
