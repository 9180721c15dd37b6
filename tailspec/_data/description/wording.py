"""What the user is told of a description: warnings, and the line that says what was assumed."""

import calendar

import numpy as np

from tailspec._base.arrays import Bools
from tailspec._data.description.description import Description
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def side_warning(side: int, is_taken: bool) -> str:
    """`is_taken`: whether the verb took that tail, or kept to |X|."""
    taken, other = ("upper", "lower")[::side]
    cause = (
        "The series has negative values but is not like returns, so its size |x| would "
        "confuse its highs with its lows."
    )
    if is_taken:
        return (
            f'{cause} The {taken} tail was taken. Pass tail="{taken}" to confirm that, or '
            f'tail="{other}" for the other.'
        )
    return (
        f"{cause.replace('would confuse', 'can confuse')} These figures are for |x|. Pass "
        f'tail="{taken}" or tail="{other}" for one of them, or tail="both" to confirm |x|.'
    )


def beyond(series: Series, origin: Origin, m: int, low: float, high: float) -> tuple[float, str]:
    """A member's first value outside a range, and where it is."""
    values = series.member(m)
    positions = np.flatnonzero((values < low) | (values > high))
    more = f" (and {len(positions) - 1:,} more)" if len(positions) > 1 else ""
    place = origin.describe(m, positions[0])
    return float(values[positions[0]]), place + more


def lone_warning(value: float, place: str, next_value: float, is_left_out: bool) -> str:
    what = (
        "It was left out. If it is right, pass bounds= that include it"
        if is_left_out
        else "It was used as it is. If it is an error, correct it or make it NaN"
    )
    return (
        f"The value {figure(value)} at {place} looks impossible: the next most extreme is "
        f"{figure(next_value)}. {what}; if it is a code for missing values, pass "
        f"na_values={value:.10g}."
    )


def growth_sentence(first: float, last: float) -> str:
    return (
        f"The series {'grows' if last > first else 'falls'} through the record: a quarter of its "
        f"values are over {figure(first)} at the start, and over {figure(last)} at the end."
    )


def months_text(flags: Bools) -> str:
    """As in "November to March and July"."""
    starts, ends = (np.flatnonzero(flags & ~np.roll(flags, step)) for step in (1, -1))
    ends = np.roll(ends, -1) if ends[0] < starts[0] else ends
    runs = (dict.fromkeys(run) for run in zip(starts.tolist(), ends.tolist(), strict=True))
    return " and ".join(" to ".join(calendar.month_name[m + 1] for m in run) for run in runs)


def assumed(description: Description, m: int) -> str:
    """In one sentence."""
    followed, parts = description.followed, []
    for end, (word, name) in enumerate([("below", "floor"), ("above", "cap")]):
        if np.isfinite(bound := followed.bounds[m, end]):
            reason = "its natural zero" if bound == 0 else f"a {name} at which they pile up"
            why = "" if followed.are_bounds_given else f" ({reason})"
            parts.append(f"{word} {figure(bound)}{why}")
    text = f"no value can lie {' or '.join(parts)}" if parts else "the values have no bounds"
    text += ", as given" if followed.are_bounds_given else "; bounds= changes that"
    kind = "the series is like returns, and " if followed.is_like_returns[m] else ""
    return f"It was assumed that {kind}{text}."
