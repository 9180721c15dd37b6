"""The scale g on which a series is forecast, which follows from its description.

A level, such as a flow, a price or a temperature, has g(y) = asinh((y - centre) / unit). That is
a logarithm far from the centre, which is the natural zero or else the median. Returns and rain fall
back to 0 after any shock. For those, g is linear, and the size of what follows is forecast.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Values, sums_within
from tailspec._engine.exceedances.exceedances import Exceedances

_UNIT_AT_ZERO, _UNIT_AT_MEDIAN = 0.2, 3.0  # of the mean; of the mean distance from the median
_MOSTLY_DRY = 0.35  # the median of rain is under this fraction of the mean distance from it
_FALLS_BACK = 0.1  # so often does rain fall under a fifth of the shock at once, and a river never
_FAR_SIDE = np.array([0.001, 0.01])  # the quantiles that show how the other tail thins out


def are_intermittent(extremes: Exceedances, is_cross: bool) -> Bools:
    followed = extremes.described.followed
    is_dry = followed.has_natural_zero & (np.abs(followed.median) < _MOSTLY_DRY * followed.spread)
    if is_cross or not is_dry.any():
        return is_dry
    falls = np.abs(extremes.lagged[0]) < _UNIT_AT_ZERO * np.abs(extremes.values)
    return is_dry & (sums_within(extremes.bounds, falls) > _FALLS_BACK * extremes.counts)


@dataclass(frozen=True)
class Form:
    name: str  # signed, intermittent, positive or interval
    centre: float
    unit: float
    bounds: Floats
    ends: Floats  # on the scale g, by [low or high]: the record, and the quantiles _FAR_SIDE

    @classmethod
    def of(cls, extremes: Exceedances, response: Values, is_cross: bool) -> "Form":
        """Of a single member."""
        followed = extremes.described.followed
        seen = response[~np.isnan(response)].astype(np.float64)
        name, centre, unit = "interval", followed.median[0], _UNIT_AT_MEDIAN * followed.spread[0]
        if followed.is_like_returns[0]:
            name, unit = "signed", followed.spread[0]
        elif followed.has_natural_zero[0]:
            name = "intermittent" if are_intermittent(extremes, is_cross)[0] else "positive"
            size = abs(seen.mean())  # low flows need a finer unit
            size = size if is_cross else min(size, abs(extremes.thresholds[0])) or size
            centre, unit = 0.0, _UNIT_AT_ZERO * size or 1.0
        form = cls(name, centre, unit, followed.bounds[0], np.empty(0))
        if form.is_of_sizes:
            return form
        fractions = np.append(0, _FAR_SIDE)
        ends = form.onto(np.quantile(seen, [fractions, 1 - fractions]))
        return cls(name, centre, unit, followed.bounds[0], ends)

    @property
    def is_of_sizes(self) -> bool:
        return self.name in ("signed", "intermittent")

    def onto(self, values: Values | float) -> Floats:
        standard = (np.asarray(values, np.float64) - self.centre) / self.unit
        return standard if self.is_of_sizes else np.arcsinh(standard)

    def back(self, values: Floats, sign: int, now: float) -> Floats:
        """After a shock of this sign, with the series `now` at that g.

        An error that is harmless on the scale g must not explode in the exponent. So beyond both
        the record and `now`, the way back is straight. At the far side it thins out as the record's
        own tail does there: a river does not run dry after a flood.
        """
        if not self.is_of_sizes:
            (_, far, near) = sign * self.ends[int(sign < 0)]
            top = sign * self.ends[int(sign > 0), 0]
            top, width = max(top, sign * now), (near - far) / np.log(_FAR_SIDE[1] / _FAR_SIDE[0])
            far, values = min(far, sign * now), sign * values
            inside = np.clip(values, far, top)
            if values.min() < far:
                inside -= width * np.log1p(np.maximum(far - values, 0) / (width or 1))
            values = sign * (np.sinh(inside) + np.cosh(top) * np.maximum(values - top, 0))
        return np.clip(self.centre + self.unit * values, *self.bounds)
