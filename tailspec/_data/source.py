"""What to fit: the data, how to read it, and how to cut it into members."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.durations import Duration, is_duration
from tailspec._base.errors import TailspecError
from tailspec._base.units import DAY
from tailspec._data.description.bounds import Bounds, checked_bounds
from tailspec._data.series.timeline import Pace, Timeline

STEPS_PER_WINDOW = 10
_MONTH_SLACK = 2 * DAY


@dataclass(frozen=True)
class Span:
    """A number of rows, or a duration in seconds."""

    size: float
    duration: Duration | None = None
    text: str = ""  # of the duration

    @property
    def longest(self) -> float:
        """Its size, where the months in it are long ones."""
        return self.size + (_MONTH_SLACK if self.duration and self.duration.months else 0)

    def __str__(self) -> str:
        return self.text or f"{self.size:.0f}"

    @classmethod
    def checked(cls, name: str, value: Any, least: int = 1) -> "Span":
        if is_duration(value):
            duration = Duration.checked(name, value)
            return cls(duration.seconds, duration, str(getattr(value, "freqstr", value)))
        return cls(min(checks.integer(name, value, least), checks.MAX_LAG))


@dataclass(frozen=True)
class Rolling:
    window: Span
    step: Span

    @classmethod
    def checked(cls, rolling: Any, step: Any) -> "Rolling | None":
        if rolling is None:
            if step is not None:
                raise TailspecError("step moves a rolling window; give its size as rolling= too.")
            return None
        window = Span.checked("rolling", rolling, least=2)
        if step is not None:
            return cls(window, Span.checked("step", step))
        if window.duration:
            return cls(
                window, Span(window.size / STEPS_PER_WINDOW, window.duration.over(STEPS_PER_WINDOW))
            )
        return cls(window, Span(max(1, window.size // STEPS_PER_WINDOW)))


@dataclass(frozen=True)
class Reading:
    """`time`, `max_gap` and `freq` can be checked only against the data."""

    time: Any = None
    missing: str = "gap"
    max_gap: Any = None
    freq: Any = None
    na_values: tuple[float, ...] = ()
    bounds: Bounds | None = None
    like: Timeline | None = None  # of a fit whose data these continue
    years: float | None = None  # that the rows cover, which makes them a list

    @classmethod
    def checked(cls, shared: Mapping[str, Any], bounds: Any, years: Any) -> "Reading":
        missing = checks.choice("missing", shared["missing"], ("gap", "drop", "raise"))
        freq, codes = shared["freq"], shared["na_values"]
        if missing == "drop" and freq is not None:
            raise TailspecError(
                'freq keeps the place of each absent step, and missing="drop" would close it up '
                "again. Give one of them."
            )
        is_empty = codes is None or (isinstance(codes, list | tuple | set) and not codes)
        codes = () if is_empty else tuple(map(_code, checks.several("na_values", codes)))
        given = shared["time"], missing, shared["max_gap"], freq, codes, checked_bounds(bounds)
        return cls(*given, years=None if years is None else checks.number("years", years))

    @property
    def pace(self) -> Pace | None:
        """Unless it is left to the times."""
        if self.like:
            return "events" if self.like.is_of_list else self.like.pace
        return "events" if self.years else None if self.freq is None else "steps"


def _code(value: Any) -> float:
    if isinstance(value, float | np.floating):  # NaN, the infinities and the largest float too
        return float(value)
    return checks.number("Each of na_values", value)


@dataclass(frozen=True)
class Lags:
    """The `lags` argument of a verb that has one."""

    given: tuple[int, ...] | None
    default: int | tuple[int, ...] = 5
    horizon: Any = None  # a duration in place of the longest lag, until the step is known
    is_window: bool = False  # whether lag 0 of a series on itself belongs to them

    @classmethod
    def checked(cls, lags: Any) -> "Lags":
        if is_duration(lags):
            return cls((1,), horizon=lags)
        return cls(None if lags is None else checks.lag_list(lags))


@dataclass(frozen=True)
class Source:
    formula: str | None
    data: Any
    reading: Reading
    rolling: Rolling | None
    lags: Lags | None


@dataclass(frozen=True)
class Demands:
    """What an estimator asks of the input."""

    order: bool = True  # whether its estimates depend on the order of the values
    trims: bool = False  # whether the ends of a series play a part of their own
    covariates: bool = False  # whether the formula may have terms without lag()
    factors: bool = False  # whether those may be text
    years: bool = False  # whether, without dates, numbers that look like years will do
    repeats: bool = False  # whether it judges repeated times itself
    description: bool = False  # whether it needs to know what kind of series it has
    plausible: bool = False  # whether a lone impossible value is to be left out
    clock: bool = False  # whether rows that are absent from a regular clock count as missing
