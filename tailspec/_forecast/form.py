"""The form of a series, which decides the scale on which it is forecast."""

import enum
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Values
from tailspec._paths.path_fits import SAMPLE, recedes

_NEAR_ZERO, _OFTEN = 0.05, 0.1  # of the mean; of the values
_LOG_OFFSETS = 0.02, 0.2  # of the mean, added before a logarithm: to positive values, and to rain
_OFF_CENTRE = 0.5  # the median over the spread
_FLEETING, _PERSISTENT = 0.3, 0.85  # the lag-1 autocorrelation


class Kind(enum.Enum):
    SIGNED = "returns"
    POSITIVE = "flows"
    INTERMITTENT = "rain"
    INTERVAL = "temperatures"  # without a natural zero


def sample_of(values: Values) -> Floats:
    """Enough of the observed values for a median; a 0 if there is none."""
    sample = values[:: len(values) // SAMPLE + 1].astype(np.float64)
    sample = sample[sample == sample]
    return sample if len(sample) else np.zeros(1)


def _median_and_spread(sample: Floats) -> tuple[float, float]:
    ordered = np.sort(sample)
    median = float(ordered[len(sample) // 2] + ordered[(len(sample) - 1) // 2]) / 2
    return median, float(np.abs(sample - median).sum()) / len(sample) or 1.0


def _memory(values: Values, median: float) -> float:
    centred = values[:SAMPLE] - median
    centred[centred != centred] = 0
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def _lacks_zero(median: float, spread: float, memory: float) -> bool:
    return abs(median) > _OFF_CENTRE * spread or memory > _PERSISTENT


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
        median, spread = _median_and_spread(sample)
        if is_nonnegative:
            mean, sizes = (
                float(sample.mean()) or 1.0,
                np.abs(shocks) if is_own else np.array(median),
            )
            is_rain = float(np.mean(sample < _NEAR_ZERO * mean)) > _OFTEN
            is_rain = is_rain and not recedes(after[0], sizes, np.array([0, len(shocks)]))[0]
            return cls(
                Kind.INTERMITTENT if is_rain else Kind.POSITIVE,
                -_LOG_OFFSETS[is_rain] * mean,
                spread,
                is_rain,
            )
        if _lacks_zero(median, spread, memory := _memory(response, median)):
            return cls(Kind.INTERVAL, median, spread, False)
        return cls(Kind.SIGNED, median, spread, memory < _FLEETING)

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
