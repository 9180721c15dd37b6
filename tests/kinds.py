"""Seeded series of many kinds, each with a date index."""

import numpy as np
import pandas as pd
from scipy import signal, stats


def red(rng, n, phi):
    """A Gaussian autoregression with variance 1."""
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(n + 200))[200:]


def _daily(values):
    return pd.Series(values, pd.date_range("1990", periods=len(values)), name="x")


def _hourly(values):
    return pd.Series(values, pd.date_range("2015", periods=len(values), freq="h"), name="x")


def _wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def flow(rng, n=7305):
    return _daily(np.exp(2 + 0.5 * _wave(n, 365.25) + 0.7 * red(rng, n, 0.9)))


def heat(rng, n=7305):
    return _daily(8 + 11 * _wave(n, 365.25) + 3 * red(rng, n, 0.75))


WET_HOURS, WET = stats.weibull_min(0.6, scale=0.9), 0.04


def showers(rng, n=26298):
    is_wet = red(rng, n, 0.9) > stats.norm.isf(WET)
    return _hourly((is_wet * WET_HOURS.ppf(stats.norm.cdf(red(rng, n, 0.3)))).round(1))


def capped(rng, n=17532):
    return _hourly(np.minimum(np.exp(3.5 + 0.4 * _wave(n, 24) + red(rng, n, 0.7)), 600))


def traffic(rng, n=12000):
    weekdays = np.where(np.arange(n) // 24 % 7 < 5, 1, 0.5)
    mean = weekdays * np.exp(4 + 1.5 * _wave(n, 24) + 0.2 * red(rng, n, 0.9))
    return _hourly(rng.poisson(mean).astype(float))


def tide(rng, n=17532):
    return _hourly(_wave(n, 12.42) + 0.4 * _wave(n, 12) + 0.15 * red(rng, n, 0.95))


def ticks(rng, n=6000):
    return _daily(np.round(rng.standard_t(4, n) * np.exp(0.3 * red(rng, n, 0.97))) / 4)


def growing(rng, n=2922):
    return _daily(np.linspace(400, 2800, n) * np.exp(0.15 * red(rng, n, 0.5)))


def short(rng, n=700):
    return _daily(np.exp(red(rng, n, 0.6)))


KINDS = flow, heat, showers, capped, traffic, tide, ticks, growing, short
