"""What a forecast's summary and fan chart say."""

import calendar
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tailspec._base.arrays import Columns
from tailspec._base.errors import TailspecError, joined
from tailspec._core.forecasts.record import FEWEST
from tailspec._data.series.timeline import stamp_text
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import overview, wording
from tailspec._engine.results.language import MONTHS, Voice, counted
from tailspec._engine.results.notes import scenario_notes
from tailspec._forecast.member import Member
from tailspec._forecast.outlook import Outlook
from tailspec._paths.figures import PROBABILITIES
from tailspec._render.chart import MAX_PANELS, Chart, Curve, Panel, fan
from tailspec._render.page import Grid, Page

_MOST_LAGS, _RANKED = 10, 5
_FLEETING = 0.3  # the lag-1 autocorrelation of what adds up
_HISTORY_SHOWN = 2  # times the horizon
_DRAWN = ("estimate", "usual")
_SLIGHT = 0.15  # of the strongest influence, or of the usual range
STATISTIC_NAMES = {
    "value": "{}",
    "sum": "sum of {} so far",
    "max": "highest {} so far",
    "min": "lowest {} so far",
    "absmax": "largest size of {} so far",
    "mean": "mean of {} so far",
    "count": "further extremes of {} so far",
}


def _row(table: Columns, of: str, lag: int, q: float) -> dict[str, float]:
    row = int(((table["of"] == of) & (table["lag"] == lag) & (table["q"] == q)).argmax())
    return {name: table[name][row] for name in ("estimate", "conf_low", "conf_high", "usual")}


def total_of(outlook: Outlook | None, voice: Voice) -> str:
    """The statistic that sums up the steps."""
    if not outlook or (_adds_up(outlook.member) and not voice.is_windowed):
        return "sum"
    return "min" if _goes_down(outlook) else "max"


def _adds_up(member: Member) -> bool:
    """As returns and rain do; of a state, such as a flow, the peak matters."""
    is_fleeting = member.fit.tails.described.followed.memory[0] < _FLEETING
    return member.form == "intermittent" or (member.is_returns and is_fleeting)


def _goes_down(outlook: Outlook) -> bool:
    member = outlook.member
    if member.takes_any_value and outlook.shock <= member.fit.tails.thresholds[0]:
        return True  # after an ordinary step, the risk is that of a fall
    is_other_size = outlook.member.fit.is_cross and outlook.member.bounds[0] >= 0
    return outlook.sign < 0 and not is_other_size


def _headline(outlook: Outlook, table: Columns) -> dict[str, float]:
    """The total at the last lag, one time in twenty, on the side of the shock."""
    q = PROBABILITIES[0 if _goes_down(outlook) else -1]
    return _row(table, table["of"][-1], table["lag"].max(), q)


def _total_text(voice: Voice, outlook: Outlook, table: Columns) -> str:
    total, is_down = _headline(outlook, table), _goes_down(outlook)
    steps = "that and " if table["lag"].min() == 0 else ""
    steps += f"the next {voice.steps(table['lag'].max())}"
    claim = {
        "sum": f"{steps} add up to {'less' if is_down else 'more'} than",
        "max": f"the highest of {steps} is over",
        "min": f"the lowest of {steps} is under",
    }[table["of"][-1]]
    usual = f"; usually, {voice.amount(total['usual'])}" if np.isfinite(total["usual"]) else ""
    if table["of"][-1] != "sum" and total["estimate"] in outlook.member.bounds:
        bound = voice.amount(total["estimate"])
        return f"one of {steps} reaches the bound of {bound} at least one time in twenty."
    interval = voice.range(total["conf_low"], total["conf_high"])
    return f"{claim} {voice.amount(total['estimate'])}{interval} one time in twenty{usual}."


def situation(voice: Voice, outlook: Outlook) -> str:
    whose = f" in {voice.given}" if voice.given != voice.response else ""
    when, week, day, year = (
        "",
        outlook.member.week(outlook.sign),
        outlook.moment.day,
        outlook.moment.year,
    )
    if week and day is not None:
        minutes = round(day % 1 * 24 * 60)
        when = f" on a {calendar.day_name[int(day % 7)]}" if week.days > 1 else ""
        when += f" at {minutes // 60 % 24}:{minutes % 60:02d}" if week.rows_a_day > 1 else ""
    if year and outlook.member.has_season:
        when += f" in {MONTHS[int(year % 1 * len(MONTHS) + 1e-6) % len(MONTHS)]}"
    if outlook.moment.as_of is not None:
        stamp = outlook.moment.as_of
        when = (
            f" {'on' if outlook.member.fit.origin.timeline.is_dated else 'at'} {stamp_text(stamp)}"
        )
    return f"After {voice.one_step} of {voice.amount(outlook.shock, True)}{whose}{when}"


def findings(voice: Voice, outlook: Outlook, table: Columns) -> str:
    first, last = int(table["lag"].min()), int(table["lag"].max())
    low, high = (_row(table, "value", first, q) for q in PROBABILITIES[[0, -1]])
    near = {0: f"that {voice.step}", 1: f"the next {voice.noun}"}
    when = near.get(first, f"the value {voice.steps(first)} later")
    history = {"given": ", with the given history", "observed": ", with its own history"}
    season = " at that time of year" if outlook.moment.year else ", in the season of such shocks"
    season = season if outlook.member.has_season else ""
    if outlook.member.week(outlook.sign) and (outlook.moment.year or not outlook.member.is_returns):
        season = " at such a time" if outlook.moment.year else ", at the times of such shocks"
    text = (
        f"{situation(voice, outlook)}{history.get(outlook.moment.history, '')}, {when} lies "
        f"{voice.between(low['estimate'], high['estimate'])} nine times in ten; "
        f"usually{season}, {voice.between(low['usual'], high['usual'])}."
    )
    if last > 1:
        total = _total_text(voice, outlook, table)
        text += f" {total[0].upper()}{total[1:]}"
    moves = [abs(row["estimate"] - row["usual"]) for row in (low, high)]
    if max(moves) <= _SLIGHT * (high["usual"] - low["usual"]):
        text += " So the next value differs little from what is usual."
    elif last <= 1:
        text += f" The median is {voice.amount(_row(table, 'value', first, 0.5)['estimate'])}."
    return text


def form(outlook: Outlook) -> str:
    kind, other = ("returns", "level") if outlook.member.is_returns else ("a level", "signed")
    return f'The series is taken for {kind}; form="{other}" changes that.'


def method(outlook: Outlook) -> str:
    """Where the scenarios come from, and what moves the forecast."""
    member, influences = outlook.member, outlook.model.influences()
    text = f"There are {outlook.n_scenarios:,} scenarios. "
    if member.is_returns:
        text += (
            "Each scenario is a past "
            "run of returns, rescaled by a model of their volatility. Figures in the outer tenth "
            "of the scenarios come from a fitted tail."
        )
    else:
        text += (
            "Each scenario is what "
            "followed a past extreme of the same sign, moved by a regression on a scale that is "
            "learnt from the series."
        )
    ranked = sorted(influences, key=lambda name: -influences[name])
    least = max(_SLIGHT * influences[ranked[0]], _SLIGHT) if ranked else 0
    if (moving := [name for name in ranked if influences[name] > least]) and not member.is_returns:
        text += f" What moves it, most first: {joined(moving)}."
    elif predictors := [name for name in moving if name.startswith("`")]:
        text += f" It is moved by {joined(predictors)} too."
    if slight := [name for name in ranked if name not in moving and name.startswith("`")]:
        text += f" Little is added by {joined(slight)}."
    if member.record.predictors and outlook.moment.history != "observed":
        text += " Without at=, the predictors are as is typical of such a shock."
    return text


def _hindsight(outlooks: Sequence[Outlook | None]) -> list[str]:
    """Where the fit goes on beyond a shock that was taken from the data."""
    for outlook in filter(None, outlooks):
        moment, record = outlook.moment, outlook.member.record
        if moment.day is not None and record.days is not None:
            is_earlier = moment.day < record.days[-1]
        else:
            is_earlier = not moment.is_new and len(moment.record) < len(record)
        if moment.as_of is not None and is_earlier:
            return [
                f"The forecast is as of {stamp_text(moment.as_of)}, but the fit has seen later "
                "data. walk_forward() shows what could have been said at the time."
            ]
    return []


def own_grid(voice: Voice, table: Columns, of: str, most: int = _MOST_LAGS) -> Grid:
    lags = wording.thinned(np.unique(table["lag"]), most)
    cells = [[_row(table, of, lag, q) for q in PROBABILITIES] for lag in lags]
    numbers = [[*(q["estimate"] for q in row), row[0]["usual"], row[-1]["usual"]] for row in cells]
    header = [*(f"{q:.0%}" for q in PROBABILITIES), "usual 5%", "usual 95%"]
    texts = np.reshape(voice.column(np.ravel(numbers)), (len(lags), -1)).T
    return Grid.of_figures({f"{of} at {voice.step}": lags, **dict(zip(header, texts, strict=True))})


def ranking(
    labels: Sequence[str],
    outlooks: Sequence[Outlook | None],
    tables: Sequence[Columns],
    voices: Sequence[Voice],
    noun: str,
) -> tuple[str, Grid]:
    everyone = zip(labels, outlooks, tables, voices, strict=True)
    rows = [(label, outlook, table, voice) for label, outlook, table, voice in everyone if outlook]
    lead = f"There are forecasts for {len(rows):,} {noun}."
    if len({(voice.in_percent, table["of"][-1] == "sum") for _, _, table, voice in rows}) == 1:
        rows.sort(key=lambda row: -abs(_headline(*row[1:3])["estimate"]))
        label, outlook, table, voice = rows[0]
        lead += (
            f" The most is at stake for {label}: a{situation(voice, outlook)[1:]}, "
            f"{_total_text(voice, outlook, table)}"
        )
    if len(rows) > wording.MOST_LISTED:
        rows = rows[:_RANKED] + rows[-_RANKED:]
        lead += " The table has the highest and the lowest; tidy() has them all."
    cells = []
    for label, outlook, table, voice in rows:
        figures = voice.column(list(_headline(outlook, table).values()))
        cells.append([label, *voice.column([outlook.shock], True), table["of"][-1], *figures])
    header = ["", "shock", "figure", "1 time in 20", "from", "to", "usual"]
    return lead, Grid(header, cells, "lrlrrrr")


def _sparse(outlook: Outlook) -> list[str]:
    """Where the intervals rest on the model's form; the figures are benchmarks/forecasts.py's."""
    member = outlook.member
    count = np.count_nonzero(outlook.sign * (member.fit.exceedances.values - outlook.shock) >= 0)
    if count >= FEWEST or not member.fit.blocks:
        return []
    return [
        f"The record has {counted(int(count), 'shock')} as large as this one, so do not trust the "
        "intervals fully. For such shocks in simulated series, 95% intervals held about 90% of the "
        "time, but only half of the time where a series decays almost exactly."
    ]


def page(
    fits: Fits, outlooks: Sequence[Outlook | None], tables: Sequence[Columns], doubts: list[str]
) -> Page:
    """Each table has the value, and then its member's total."""
    voices, first = Voice.of_each(fits), outlooks[0]
    how = (
        "Returns have a model of their volatility, and levels a regression on a learnt scale; "
        "glance() has each series' form, which form= changes."
    )
    if len(fits) == 1 and first:
        lead, how = findings(voices[0], first, tables[0]), f"{form(first)} {method(first)}"
        doubts = [*doubts, *_sparse(first)]
        shown = ["value", tables[0]["of"][-1]][: 1 + (len(first.member.steps) > 1)]
        grids = [own_grid(voices[0], tables[0], of) for of in shown]
    else:
        lead, *grids = ranking(fits.names(), outlooks, tables, voices, wording.members_noun(fits))
    how += " backtest() shows how well that works on these data."
    grids += wording.fact_grids(fits)[:1]
    notes = [*doubts, *_hindsight(outlooks), *scenario_notes(fits), how]
    return Page("Forecast" + wording.subject(fits), lead, grids, notes)


def _shock_mark(outlook: Outlook, of: str) -> list[Curve]:
    is_own = not outlook.member.fit.is_cross
    if of != "value":
        return []
    count = max(_HISTORY_SHOWN * len(outlook.member.steps), _MOST_LAGS) + 1
    before = outlook.moment.record.response[-count:][: None if is_own else -1]
    along = np.arange(len(before)) - len(before) + is_own
    history = [Curve(along, before, None, "the history", colour=None)] if len(before) > 1 else []
    return history + (
        [Curve([0], [outlook.shock], None, "the shock", "points", 1)] if is_own else []
    )


def _fan(along: np.ndarray, table: Columns, before: Sequence[Curve] = ()) -> list[Curve]:
    """With the history and the shock that come before it."""
    quantiles, usual = (table[name].reshape(-1, len(PROBABILITIES)).T for name in _DRAWN)
    if len(along) == 1:  # a single lag has no width of its own
        along = along + np.array([-0.3, 0.3])
        quantiles, usual = quantiles.repeat(2, axis=1), usual.repeat(2, axis=1)
    # Where the history shows the usual values, an end far from both would only flatten the picture.
    drawn, ends = (
        np.concatenate([quantiles.ravel(), *(curve.y for curve in before)]),
        usual[[0, -1]],
    )
    low, high = np.nanmin(drawn), np.nanmax(drawn)
    is_near = (np.abs(ends - (low + high) / 2) < high - low).any(axis=1)
    label = "usually, 9 times in 10"
    if len(before) > 1 and is_near.sum() == 1:
        ends, label = ends[is_near], f"usual {'5' if is_near[0] else '95'}% quantile"
    behind = [Curve(along, end, None, label, colour=6, variant=1) for end in ends]
    return [*fan(along, quantiles), *behind, *before]


def chart(
    fits: Fits, outlooks: Sequence[Outlook | None], tables: Sequence[Columns], of: str
) -> Chart:
    voice, subject = Voice.of(fits), wording.subject(fits)
    name = voice.axis_label(fits)
    quantity, in_percent = STATISTIC_NAMES[of].format(name), voice.in_percent and of != "count"
    if not any(outlooks):
        raise TailspecError("There is no forecast to draw; glance() has the reason.")
    if fits.naming.max_windows and len(fits) > 1 and not any(fits.labels(with_windows=False)):
        finals = {c: np.concatenate([t[c][-len(PROBABILITIES) :] for t in tables]) for c in _DRAWN}
        panel = Panel(_fan(overview.time_axis(fits.window_ends()[1]), finals))
        title = f"Forecast{subject}, {voice.steps(tables[0]['lag'].max())} ahead"
        return Chart(title, "end of the window", quantity, [panel], of_log_returns=in_percent)
    panels, lags = [], [np.unique(table["lag"]) for table in tables]
    if len(fits) > MAX_PANELS:
        medians = {c: pd.DataFrame([t[c] for t in tables]).median().to_numpy() for c in _DRAWN}
        panels.append(Panel(_fan(lags[0], medians), f"the median of {len(fits):,} forecasts"))
    else:
        labels, voices = fits.labels(), Voice.of_each(fits)
        for m, outlook in enumerate(outlooks):
            if outlook:
                heading = ": ".join(filter(None, [labels[m], situation(voices[m], outlook)]))
                panels.append(Panel(_fan(lags[m], tables[m], _shock_mark(outlook, of)), heading))
    chart = Chart("Forecast" + subject, voice.lag_label, quantity, panels, "integer")
    return replace(chart, share_y=name != "value" or in_percent, of_log_returns=in_percent)
