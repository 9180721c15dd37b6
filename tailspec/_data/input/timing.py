"""Lays the rows out in time as a request needs them, and counts its durations in their steps."""

import datetime
from dataclasses import replace
from typing import Any

from tailspec._base import checks
from tailspec._base.durations import Duration, is_duration
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, note
from tailspec._base.units import DAY
from tailspec._data.formula.reading import Formula, read
from tailspec._data.formula.syntax import FormulaFault
from tailspec._data.formula.transforms import lookback, outside_windows
from tailspec._data.input.clock import Times, require_clock
from tailspec._data.input.holes import with_holes
from tailspec._data.input.layout import Layout, Steps, lay_out
from tailspec._data.input.steps import (
    LAGS_OF_A_LIST,
    of_changed_step,
    on_clock,
    own_freq,
    usual_step,
    with_uneven_steps,
)
from tailspec._data.input.tables import Table
from tailspec._data.input.totals import on_own_clock
from tailspec._data.source import Demands, Reading, Source

_A_LIST = (
    "The times are irregular, so the rows were taken as a list of all the events from the first "
    "to the last, and a lag counts events. If they are readings of which some are absent, give "
    "their step with freq=."
)


def looks_back(formula: Formula) -> bool:
    return bool(formula.timed_windows) or any(map(lookback, (*formula.sides, *formula.covariates)))


def laid_out(
    table: Table,
    times: Times | None,
    groups: list[int],
    formula: Formula | None,
    reading: Reading,
    order_matters: bool,
    demands: Demands,
    notes: list[Message],
    effort: Effort,
) -> tuple[Layout, list[tuple[Any, ...]]]:
    layout, labels, steps = lay_out(
        table, times, groups, reading.pace, not order_matters, not demands.repeats, notes, effort
    )
    if layout.timeline.is_list and formula and formula.timed_windows:
        return _as_totals(formula, layout, reading, notes), labels
    if layout.timeline.is_list:
        layout = replace(layout, timeline=replace(layout.timeline, years=reading.years))
        notes += note("list", _A_LIST, when=not reading.years)
        return with_holes(layout, steps, reading.max_gap), labels
    # Totals over a duration can be compared whatever the step.
    are_totals = bool(formula and formula.timed_windows)
    lags_matter = demands.order or (order_matters and not are_totals)
    freq, changes = reading.freq, []
    if freq is None and (lags_matter or not are_totals):
        layout = layout.with_messages(changes := of_changed_step(layout, steps))
    if demands.clock and reading.missing == "gap" and freq is reading.max_gap is None:
        freq = own_freq(layout, steps) if not (changes and are_totals) else None
    warns = lags_matter and freq is None and not changes
    if reading.missing != "drop":  # which changes the steps
        layout = with_holes(layout, steps, reading.max_gap, warns)
    if freq is not None:
        layout = on_clock(layout, steps, freq)
        return replace(
            layout, timeline=replace(layout.timeline, is_filled=reading.freq is None)
        ), labels
    return with_uneven_steps(layout, steps) if warns else layout, labels


def with_steps(
    formula: Formula | None, source: Source, layout: Layout
) -> tuple[Formula | None, Source, Layout]:
    """Turns the durations among the lags and windows into steps."""
    lags, like = source.lags, source.reading.like
    if not (has_timed_lags(formula, source) or (formula and formula.timed_windows)):
        return formula, source, layout
    if layout.timeline.is_list:
        raise TailspecError(LAGS_OF_A_LIST)
    step = usual_step(layout, source.reading.freq)
    step = replace(step, seconds=like.usual_days * DAY) if like else step
    if lags and lags.horizon is not None:
        count = step.count("lags", lags.horizon)
        source = replace(source, lags=replace(lags, given=checks.lag_list(count), horizon=None))
    freq = source.reading.freq
    skips_days = is_duration(freq) and Duration.checked("freq", freq).offset
    is_even = (layout.absent is not None and not skips_days) or Steps.of_slots(layout).are_even
    layout = replace(layout, uneven_step=0 if is_even else step.seconds)
    return read(source.formula, step) if source.formula else None, source, layout


def has_timed_lags(formula: Formula | None, source: Source) -> bool:
    return bool(
        (formula and formula.timed_lags) or (source.lags and source.lags.horizon is not None)
    )


def _as_totals(formula: Formula, layout: Layout, reading: Reading, notes: list[Message]) -> Layout:
    if reading.years:
        raise TailspecError(
            "Totals over a duration are counted over the time that the list spans; leave years out."
        )
    for side in formula.sides:
        if node := next(outside_windows(side), None):
            raise FormulaFault.at(
                node,
                "The rows are a list of events, which cannot be fitted both one by one and as "
                'totals over time. Give this a duration too, as in rollsum(x, "1D").',
            )
    require_clock(layout.times, "A duration as a window")
    known_step = reading.like.usual_days * DAY if reading.like else 0
    layout = on_own_clock(layout, formula.timed_windows, known_step)
    step = datetime.timedelta(seconds=round(layout.timeline.usual_days * DAY, 6))
    text = (
        f"The times are irregular, so the rows were taken as a list of events, and added up in "
        f"steps of {step}. A step without a row adds nothing. If such steps are missing readings, "
        "say so with freq=."
    )
    notes += note("totals", text)
    return layout
