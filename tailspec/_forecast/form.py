"""The form of a series, which decides the scale on which it is forecast."""

import enum
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Values
from tailspec._forecast.scaled_paths import recedes, sample_of

_NEAR_ZERO, _OFTEN = 0.05, 0.1  # of the mean; of the values
_LOG_OFFSETS = 0.02, 0.2  # of the mean, added before a logarithm: to positive values, and to rain
_LOOKED_AT = 2**14  # values
_OFF_CENTRE = 0.5  # the median over the spread
_FLEETING, _PERSISTENT = 0.3, 0.85  # the lag-1 autocorrelation


class Kind(enum.Enum):
    SIGNED = "returns"
    POSITIVE = "flows"
    INTERMITTENT = "rain"
    INTERVAL = "temperatures"  # without a natural zero


def _memory(values: Values, median: float) -> float:
    centred = np.nan_to_num(values[:_LOOKED_AT] - median)
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def is_interval_scale(values: Values) -> bool:
    """Of a series that has negative values: whether 0 is no natural centre, as for temperatures."""
    sample = sample_of(values)
    median = float(np.median(sample))
    return (
        abs(median) > _OFF_CENTRE * float(np.abs(sample - median).mean())
        or _memory(values, median) > _PERSISTENT
    )


@dataclass(frozen=True)
class Form:
    kind: Kind
    centre: float  # the median of a signed series; else minus what is added before a logarithm
    spread: float
    adds_up: bool  # as returns and rain do; of a state, such as a flow, the peak matters

    @classmethod
    def of(
        cls, response: Values, after: Floats, shocks: Floats, is_own: bool, is_nonnegative: bool
    ) -> "Form":
        """`after` is [lag, exceedance]."""
        sample = sample_of(response)
        median, mean = float(np.median(sample)), float(sample.mean()) or 1.0
        spread = float(np.abs(sample - median).mean()) or 1.0
        if is_nonnegative:
            is_rain = float(np.mean(sample < _NEAR_ZERO * mean)) > _OFTEN and not recedes(
                after, shocks, median, is_own
            )
            return cls(
                Kind.INTERMITTENT if is_rain else Kind.POSITIVE,
                -_LOG_OFFSETS[is_rain] * mean,
                spread,
                is_rain,
            )
        if is_interval_scale(response):
            return cls(Kind.INTERVAL, median, spread, False)
        return cls(Kind.SIGNED, median, spread, _memory(response, median) < _FLEETING)

    @property
    def is_nonnegative(self) -> bool:
        return self.kind in (Kind.POSITIVE, Kind.INTERMITTENT)

    def for_features(self, values: Values) -> Floats:
        standard = (np.asarray(values, np.float64) - self.centre) / self.spread
        return (
            np.log(np.maximum(standard, -self.centre / self.spread))
            if self.is_nonnegative
            else standard
        )

    def onto(self, values: Floats) -> Floats:
        """g, the scale on which the response is regressed."""
        return values / self.spread if self.kind is Kind.INTERMITTENT else self.for_features(values)

    def back(self, values: Floats) -> Floats:
        if self.kind is Kind.INTERMITTENT:
            return values * self.spread
        if self.kind is Kind.POSITIVE:
            return np.maximum(self.centre + self.spread * np.exp(values), 0)
        return self.centre + self.spread * values
