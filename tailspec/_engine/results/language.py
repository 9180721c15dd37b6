"""Numbers as the reader would say them: in the data's units, and in days where steps are days."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Ints
from tailspec._base.messages import Message, note
from tailspec._data.batch.naming import Naming
from tailspec._data.formula.traits import Traits
from tailspec._data.input.dates import MONTH_NAMES
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits

_MOST_DIGITS = 9  # a range whose ends agree in so many is a point
_LARGEST_MOVE = math.log(100)  # a fall of 99%
_LARGE = 1e4
MONTHS = [name.title() for name in MONTH_NAMES]


def rounded(value: float, digits: int = 2) -> str:
    """To so many digits, but with all of those before the point."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "unbounded"
    if value and not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}"


def _coarse(value: float, digits: int) -> float:
    """A large amount ends in zeros, since its last digits mean nothing."""
    return float(f"{value:.{digits}g}") if abs(value) >= _LARGE else value


def told_apart(say: Callable[..., str], low: float, high: float) -> list[str]:
    """The ends of a range, with more than the usual digits if it takes that."""
    for digits in range(2, _MOST_DIGITS):
        if (ends := [say(low, digits=digits), say(high, digits=digits)])[0] != ends[1]:
            return ends
    return [say(low, digits=2)] * 2


def price_change(log_return: float, digits: int = 2) -> str:
    """In percent; but a move that is too large for that stays in logs."""
    if abs(log_return) > _LARGEST_MOVE:
        return f"{rounded(log_return, digits + 1)} in logs"
    return rounded(100 * math.expm1(log_return), digits) + "%"


def percent(fraction: float, digits: int = 2) -> str:
    if math.isnan(fraction):
        return "unknown"
    decimals = digits - 2 + (fraction < 0.095)
    return f"{fraction:.{decimals}%}".replace(".0%", "%")


def percent_range(low: float, high: float) -> str:
    """In brackets, after a space; nothing if there is no interval."""
    if math.isnan(low + high):
        return ""
    first, second = told_apart(percent, low, high)
    return f" ({first[:-1]}-{second})"


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def side_of(tails: Tails) -> int:
    """Of a single member. A series without negative extremes has only its upper tail."""
    if isinstance(tails, Exceedances) and not tails.sides[0]:
        return int(-tails.low[0] <= tails.thresholds[0])
    return int(tails.sides[0]) or int(tails.low[0] >= 0)


def _more_digits(fit: Fit) -> Ints:
    if not fit.tails.description:
        return np.zeros(len(fit), np.int64)
    known = fit.tails.description.followed
    return np.log10(np.fmax(np.abs(known.median) / known.spread, 1)).astype(np.int64).clip(0, 9)


@dataclass(frozen=True)
class Voice:
    """A log return is given as the change in price that it is, in percent."""

    step: str
    response: str
    given: str
    traits: Traits  # of the response
    is_given_return: bool
    more_digits: int = 0  # where the response's zero is far, as for a lake's level or in kelvin

    @classmethod
    def _named(cls, naming: Naming, response: str, given: str, more_digits: int) -> "Voice":
        is_return = naming.traits_of(given).is_return
        return cls(naming.step, response, given, naming.traits_of(response), is_return, more_digits)

    @classmethod
    def of_each(cls, fits: Fits) -> list["Voice"]:
        series, given = (fits.keys.get(name, fits.keys["series"]) for name in ("series", "given"))
        each = zip(
            series.tolist(), given.tolist(), fits.gathered(_more_digits).tolist(), strict=True
        )
        return [cls._named(fits.naming, *own) for own in each]

    @classmethod
    def of(cls, fits: Fits) -> "Voice":
        """That of the first member; but percent only if all are returns."""
        keys = fits.keys["series"], fits.keys.get("given", fits.keys["series"])
        traits_of = fits.naming.traits_of
        response, given = (
            min(key.distinct(), key=lambda name: traits_of(name).is_return) for key in keys
        )
        return cls._named(fits.naming, response, given, int(_more_digits(fits.first)[0]))

    def _is_return(self, is_given: bool) -> bool:
        return self.is_given_return if is_given else self.traits.is_return

    @property
    def in_percent(self) -> bool:
        return self.traits.is_return

    def amount(self, value: float, is_given: bool = False, digits: int = 2) -> str:
        if self._is_return(is_given) and math.isfinite(value):
            return price_change(value, digits)
        digits = max(digits + 1, 3 + self._more(is_given)) if digits > 1 else 2
        return rounded(_coarse(value, digits), digits)

    def _more(self, is_given: bool) -> int:
        return 0 if is_given and self.given != self.response else self.more_digits

    def column(self, values: Any, is_given: bool = False) -> list[str]:
        """With as many decimals throughout as the largest needs."""
        values, unit = np.asarray(values, float), ""
        if self._is_return(is_given):
            is_wild = (np.abs(values[np.isfinite(values)]) > _LARGEST_MOVE).any()
            values, unit = (values, " in logs") if is_wild else (100 * np.expm1(values), "%")
        largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
        digits = 3 + self._more(is_given)
        decimals = min(max(0, digits - 1 - math.floor(math.log10(largest))), 12)
        return [
            f"{_coarse(v, digits):z,.{decimals}f}{unit}" if math.isfinite(v) else "-"
            for v in values
        ]

    def ends(self, low: float, high: float, is_given: bool = False) -> list[str]:
        return told_apart(lambda end, digits: self.amount(end, is_given, digits), low, high)

    def range(self, low: float, high: float, is_given: bool = False) -> str:
        return (
            "" if math.isnan(low + high) else " ({} to {})".format(*self.ends(low, high, is_given))
        )

    def between(self, low: float, high: float) -> str:
        return "between {} and {}".format(*self.ends(low, high))

    def steps(self, count: float) -> str:
        return counted(count, self.step)

    def when(self, lag: int) -> str:
        if lag in (0, 1):
            return f"the {('same', 'next')[lag]} {self.noun if lag else self.step}"
        return f"{self.steps(abs(lag))} {'later' if lag > 0 else 'earlier'}"

    def value_at(self, lag: int) -> str:
        """As the subject of a sentence."""
        if self.given != self.response:
            return f"{self.response} {self.when(lag)}"
        return self.when(lag) if lag in (0, 1) else f"the value {self.when(lag)}"

    def after_extreme(self, fit: Fit) -> str:
        beyond = self.beyond(side_of(fit.tails), fit.tails.thresholds_in_data[0])
        whose = f" with {self.given}" if self.given != self.response else ""
        return f"After {self.one_step}{whose} {beyond}"

    @property
    def is_windowed(self) -> bool:
        return self.traits.has_windows

    @property
    def overlap_note(self) -> str:
        """For a verdict that extremes cluster."""
        return ", if only because neighbouring windows overlap" if self.is_windowed else ""

    @property
    def noun(self) -> str:
        """For one value of the series."""
        return self.traits.window or ("value" if self.step == "step" else self.step)

    @property
    def one_step(self) -> str:
        return f"{'an' if self.noun in ('hour', 'event') else 'a'} {self.noun}"

    @property
    def percent_note(self) -> list[Message]:
        text = (
            "Percentages are changes in price. Other figures, and all those of tidy(), are log "
            "returns: -0.4 is a fall of 33%."
        )
        return note("percent", text, when=self.in_percent)

    def beyond(self, side: int, threshold: float, is_given: bool = True) -> str:
        """For a threshold on the data's scale."""
        size = self.amount(threshold, is_given)
        fall = self.amount(-threshold, is_given)
        if not side and fall != f"-{size}":
            return f"below {fall} or above {size}"
        return {0: f"beyond ±{size}", 1: f"above {size}", -1: f"below {size}"}[side]

    def extremes(self, fit: Fit) -> str:
        return f"{self.noun}s {self.beyond(side_of(fit.tails), fit.tails.thresholds_in_data[0])}"

    def axis_label(self, fits: Fits) -> str:
        return self.response if len(fits.keys["series"].distinct()) == 1 else "value"

    @property
    def lag_label(self) -> str:
        return f"{self.step}s after the extreme"
