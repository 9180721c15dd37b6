"""Numbers as the reader would say them: in the data's units, and in days where steps are days."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.messages import Message, note
from tailspec._data.batch.naming import Naming
from tailspec._data.formula.traits import Traits
from tailspec._data.input.dates import MONTH_NAMES
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits

MONTHS = [name.title() for name in MONTH_NAMES]


def rounded(value: float, digits: int = 2) -> str:
    """To so many digits, but with all of those before the point."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "unbounded"
    if value and not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}"


def percent(fraction: float) -> str:
    if math.isnan(fraction):
        return "unknown"
    return f"{100 * fraction:.1f}%".replace(".0%", "%") if fraction < 0.095 else f"{fraction:.0%}"


def percent_range(low: float, high: float) -> str:
    """In brackets, after a space; nothing if there is no interval."""
    return "" if math.isnan(low + high) else f" ({percent(low)[:-1]}-{percent(high)})"


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def side_of(tails: Tails) -> int:
    """Of a single member. A series without negative extremes has only its upper tail."""
    if isinstance(tails, Exceedances) and not tails.sides[0]:
        return int(-tails.low[0] <= tails.thresholds[0])
    return int(tails.sides[0]) or int(tails.low[0] >= 0)


@dataclass(frozen=True)
class Voice:
    """Log returns are given in percent."""

    step: str
    response: str
    given: str
    traits: Traits  # of the response
    is_given_return: bool

    @classmethod
    def _named(cls, naming: Naming, response: str, given: str) -> "Voice":
        is_return = naming.traits_of(given).is_return
        return cls(naming.step, response, given, naming.traits_of(response), is_return)

    @classmethod
    def of_each(cls, fits: Fits) -> list["Voice"]:
        series, given = (fits.keys.get(name, fits.keys["series"]) for name in ("series", "given"))
        pairs = zip(series.tolist(), given.tolist(), strict=True)
        return [cls._named(fits.naming, *names) for names in pairs]

    @classmethod
    def of(cls, fits: Fits) -> "Voice":
        """That of the first member; but percent only if all are returns."""
        keys = fits.keys["series"], fits.keys.get("given", fits.keys["series"])
        traits_of = fits.naming.traits_of
        names = (min(key.distinct(), key=lambda name: traits_of(name).is_return) for key in keys)
        return cls._named(fits.naming, *names)

    def _is_return(self, is_given: bool) -> bool:
        return self.is_given_return if is_given else self.traits.is_return

    @property
    def in_percent(self) -> bool:
        return self.traits.is_return

    def amount(self, value: float, is_given: bool = False, digits: int = 2) -> str:
        if self._is_return(is_given) and math.isfinite(value):
            return rounded(100 * value, digits) + "%"
        return rounded(value, digits + 1)

    def column(self, values: Any, is_given: bool = False) -> list[str]:
        """With as many decimals throughout as the largest needs."""
        is_return = self._is_return(is_given)
        values = np.asarray(values, float) * (100 if is_return else 1)
        largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
        decimals = min(max(0, 2 - math.floor(math.log10(largest))), 12)
        return [
            f"{v + 0.0:z,.{decimals}f}{'%' if is_return else ''}" if math.isfinite(v) else "-"
            for v in values
        ]

    def range(self, low: float, high: float) -> str:
        return "" if math.isnan(low + high) else f" ({self.amount(low)} to {self.amount(high)})"

    def between(self, low: float, high: float) -> str:
        return f"between {self.amount(low)} and {self.amount(high)}"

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
            "Percentages of log returns are in logs: -10% is a fall of 9.5%, and -40% one of 33%."
        )
        return note("percent", text, when=self.in_percent)

    def beyond(self, side: int, threshold: float, is_given: bool = True) -> str:
        """For a threshold on the data's scale."""
        size = self.amount(threshold, is_given)
        return {0: f"beyond ±{size}", 1: f"above {size}", -1: f"below {size}"}[side]

    def extremes(self, fit: Fit) -> str:
        return f"{self.noun}s {self.beyond(side_of(fit.tails), fit.tails.thresholds_in_data[0])}"

    def axis_label(self, fits: Fits) -> str:
        return self.response if len(fits.keys["series"].distinct()) == 1 else "value"

    @property
    def lag_label(self) -> str:
        return f"{self.step}s after the extreme"
