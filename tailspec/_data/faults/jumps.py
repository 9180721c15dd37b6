"""A stretch whose values are many times those of the rest, as after a change of unit.

With L the mean of log|x| over a window, the jump at a time is L after it less L before it. Growth,
seasons and floods give many jumps of like size. A change of unit gives one that stands out, or two
that cancel, at some width of the window; and the whole stretch differs from the rest accordingly.
It is sudden, and it moves the highs too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.effort import Effort
from tailspec._data.description.survey import Tally

_N_PARTS = 256
_WIDTHS = (24, 16, 12, 8, 4, 2, 1)  # in parts
_FEWEST_VALUES = 16  # in a window
_FEWEST_WINDOWS = 6  # that are left to compare with
# The least factor; and that for values of both signs, whose size follows their volatility.
_LEAST_FACTOR, _LEAST_SIGNED_FACTOR = 2.5, 5.0
_PART = 0.5  # of the jump, that the highs must show, and the values right next to it
_OVER_NEXT, _OVER_USUAL = 1.5, 5.0  # the next largest jump, and the root mean square of the others


@dataclass(frozen=True)
class Stretch:
    start: int
    stop: int
    factor: float  # of its values over those beside it


def odd_stretches(tally: Tally, effort: Effort) -> Iterator[tuple[int, Stretch]]:
    is_signed = (tally.ranges[0] < 0) & (tally.ranges[1] > 0)
    least = np.log2(np.where(is_signed, _LEAST_SIGNED_FACTOR, _LEAST_FACTOR))
    with np.errstate(invalid="ignore"):
        levels = tally.log_sums / tally.n_nonzero
    spans = np.fmax.reduce(levels, axis=1) - np.fmin.reduce(levels, axis=1)
    if not len(suspects := np.flatnonzero(spans > least)):
        return
    fine = Tally.of(tally.series.take(suspects), effort, _N_PARTS)
    parts = np.argsort(fine.n_nonzero == 0, axis=1, kind="stable")  # a unit may change in a gap
    sums, counts = (
        np.pad(np.take_along_axis(each, parts, 1).cumsum(axis=1), ((0, 0), (1, 0)))
        for each in (fine.log_sums, fine.n_nonzero)
    )
    found: dict[int, Stretch] = {}
    for width in _WIDTHS:
        for i, start, stop, size in _standing_out(sums, counts, width, least[suspects]):
            m = int(suspects[i])
            peaks = np.maximum(-fine.lows[i], fine.highs[i])[parts[i]]
            if m in found or _jump_at(peaks, start, width) / size < _PART:
                continue
            values = tally.series.member(m)
            edges = np.append(parts[i], _N_PARTS) * len(values) // _N_PARTS
            first = _change(values, edges[start - width], edges[start + width - 1], size)
            last: int | None = len(values)
            if stop < _N_PARTS:
                last = _change(values, edges[stop - width], edges[stop + width - 1], -size)
            if first and last:
                found[m] = Stretch(first, last, 2.0**size)
    yield from sorted(found.items())


@np.errstate(divide="ignore", invalid="ignore")
def _standing_out(
    sums: Floats, counts: Floats, width: int, least: Floats
) -> Iterator[tuple[int, int, int, float]]:
    """From the running totals by [member, part]: members, each with the parts at which its stretch
    starts and stops, and the jump at its start."""
    sizes = counts[:, width:] - counts[:, :-width]
    means = (sums[:, width:] - sums[:, :-width]) / sizes
    is_known = np.minimum(sizes[:, width:], sizes[:, :-width]) >= _FEWEST_VALUES
    is_known &= counts[:, 2 * width :] > counts[:, 2 * width - 1 : -1]
    jumps = np.where(is_known, means[:, width:] - means[:, :-width], 0)
    members = np.flatnonzero(np.abs(jumps).max(axis=1) > least)
    sums, counts, rows = sums[members], counts[members], np.arange(len(members))

    first, first_at, others = _largest(jumps[members], width)
    second, second_at, rest = _largest(others, width)
    third = np.abs(rest).max(axis=1)
    is_pair = (np.abs(first) < _OVER_NEXT * np.abs(second)) & (first * second < 0)
    start = np.where(is_pair, np.minimum(first_at, second_at), first_at)
    stop = np.where(is_pair, np.maximum(first_at, second_at), _N_PARTS)
    size = np.abs(np.where(is_pair, second, first))
    others = np.where(is_pair[:, None], rest, others)
    n_others = np.count_nonzero(others, axis=1)
    stands_out = size > _OVER_NEXT * np.where(is_pair, third, np.abs(second))
    stands_out &= size > _OVER_USUAL * np.sqrt((others**2).sum(axis=1) / n_others)
    stands_out &= (n_others >= _FEWEST_WINDOWS * width) & (stop - start >= 2 * width)

    inner, n_inner = (each[rows, stop] - each[rows, start] for each in (sums, counts))
    overall = inner / n_inner - (sums[:, -1] - inner) / (counts[:, -1] - n_inner)
    opening = np.where(start == first_at, first, second)
    stands_out &= np.minimum(size, overall * np.sign(opening)) > least[members]
    return zip(
        *(each[stands_out].tolist() for each in (members, start, stop, opening)), strict=True
    )


def _largest(jumps: Floats, width: int) -> tuple[Floats, Ints, Floats]:
    """Each member's largest jump; its part; and the jumps whose windows do not reach that."""
    at = np.abs(jumps).argmax(axis=1)
    is_far = np.abs(np.arange(jumps.shape[1]) - at[:, None]) > width
    return jumps[np.arange(len(at)), at], at + width, jumps * is_far


def _jump_at(sizes: Floats, position: int, width: int) -> float:
    before, after = sizes[max(position - width, 0) : position], sizes[position : position + width]
    return float(np.log2(after).mean() - np.log2(before).mean())


def _change(values: Values, start: int, last: int, jump: float) -> int | None:
    """The position of a jump, by the cumulative sum of log|x|; None if it is not sudden."""
    sizes = np.abs(values[start : last + len(values) // _N_PARTS + 1])
    places = np.flatnonzero((sizes > 0) & np.isfinite(sizes))
    logs = np.log2(sizes[places]) * np.sign(jump)
    at = int(np.cumsum(logs - logs.mean())[:-1].argmin()) + 1
    is_sudden = _jump_at(sizes[places], at, _FEWEST_VALUES) / jump >= _PART
    return int(start + places[at]) if is_sudden else None
