"""What a forecast's summary and fan chart say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailspec._base.arrays import Columns
from tailspec._base.errors import TailspecError
from tailspec._fitting.fits import Fits
from tailspec._forecast.backtest import SHARES
from tailspec._forecast.outlook import Outlook
from tailspec._render.chart import MAX_PANELS, Chart, Curve, Panel
from tailspec._render.page import Grid, Page
from tailspec._results import overview, wording
from tailspec._results.language import Voice
from tailspec._results.notes import shared_notes

_MOST_LAGS, _RANKED = 10, 5
_FIGURES = {
    "value": "{}",
    "sum": "sum of {} so far",
    "max": "highest {} so far",
    "min": "lowest {} so far",
    "absmax": "largest size of {} so far",
    "count": "further extremes of {} so far",
}
_HISTORIES = {
    "typical": "",
    "given": ", with the given history",
    "observed": ", with its own history",
}


def _row(table: Columns, of: str, lag: int, q: float) -> dict[str, float]:
    row = int(((table["of"] == of) & (table["lag"] == lag) & (table["q"] == q)).argmax())
    return {name: table[name][row] for name in ("estimate", "conf_low", "conf_high", "usual")}


def _headline(outlook: Outlook, table: Columns) -> dict[str, float]:
    """The sum at the last lag, one time in twenty, on the side of the shock."""
    goes_down = outlook.shock < 0 and not outlook.member.model.is_nonnegative
    return _row(table, "sum", table["lag"].max(), SHARES[0 if goes_down else -1]) | {
        "down": goes_down
    }


def situation(voice: Voice, outlook: Outlook) -> str:
    whose = f" in {voice.given}" * (voice.given != voice.response)
    return f"After {voice.one_step} of {voice.amount(outlook.shock, True)}{whose}"


def findings(voice: Voice, outlook: Outlook, table: Columns) -> str:
    first, last = int(table["lag"].min()), int(table["lag"].max())
    low, high = (_row(table, "value", first, q) for q in SHARES[[0, -1]])
    when = {0: f"that {voice.step}", 1: f"the next {voice.noun}"}.get(
        first, f"the value {voice.steps(first)} later"
    )
    text = (
        f"{situation(voice, outlook)}{_HISTORIES[outlook.history]}, {when} lies between "
        f"{voice.amount(low['estimate'])} and {voice.amount(high['estimate'])} nine times in ten; "
        f"usually, between {voice.amount(low['usual'])} and {voice.amount(high['usual'])}."
    )
    if last > 1:
        total = _headline(outlook, table)
        text += (
            f" {'That and the' if first == 0 else 'The'} next {voice.steps(last)} add up to "
            f"{'less' if total['down'] else 'more'} than {voice.amount(total['estimate'])}"
            f"{voice.range(total['conf_low'], total['conf_high'])} one time in twenty; usually, "
            f"{voice.amount(total['usual'])}."
        ).replace("; usually, unknown", "")  # where no stretch of the series is free of gaps
    if (np.abs(outlook.side.draws).sum(axis=2) == 0).mean() > 0.8:
        text += " The size of the shock makes no difference that these data can show."
    elif last <= 1:
        middle = _row(table, "value", first, 0.5)
        text += f" The median is {voice.amount(middle['estimate'])}."
    return text


def own_grid(voice: Voice, table: Columns, of: str, most: int = _MOST_LAGS) -> Grid:
    lags = wording.thinned(np.unique(table["lag"]), most)
    cells = [[_row(table, of, lag, q) for q in SHARES] for lag in lags]
    numbers = [
        [*(cell["estimate"] for cell in row), row[0]["usual"], row[-1]["usual"]] for row in cells
    ]
    texts = np.reshape(voice.column(np.ravel(numbers)), (len(lags), -1)).tolist()
    rows = [[str(lag), *row] for lag, row in zip(lags, texts, strict=True)]
    header = [f"{of} at {voice.step}", *(f"{q:.0%}" for q in SHARES), "usual 5%", "usual 95%"]
    return Grid(header, rows, "l" + "r" * (len(header) - 1))


def _ranking(
    fits: Fits, outlooks: Sequence[Outlook | None], tables: Sequence[Columns]
) -> pd.DataFrame:
    rows = [
        {"name": label or fits.naming.describe(code), "shock": outlook.shock}
        | _headline(outlook, table)
        for label, code, outlook, table in zip(
            fits.labels(), fits.codes, outlooks, tables, strict=True
        )
        if outlook
    ]
    table = pd.DataFrame(
        rows, columns=["name", "shock", "estimate", "conf_low", "conf_high", "usual", "down"]
    )
    return table.iloc[np.argsort(-table["estimate"].abs().to_numpy(float), kind="stable")]


def page(
    fits: Fits, outlooks: Sequence[Outlook | None], tables: Sequence[Columns], doubts: list[str]
) -> Page:
    voice, first = Voice.of(fits), outlooks[0]
    notes = [
        *doubts,
        *shared_notes(fits),
        *voice.percent_note,
        "Each scenario is what followed a past extreme of the same sign, rescaled to this shock "
        "and to the level before it. backtest() shows how well that works on these data.",
    ]
    if len(fits) == 1 and first:
        lead = findings(voice, first, tables[0])
        grids = [
            own_grid(voice, tables[0], of)
            for of in ("value", "sum")[: 1 + (len(first.member.steps) > 1)]
        ]
        notes[-1] = f"There are {len(first.levels):,} scenarios. " + notes[-1].replace(
            "Each scenario", "Each"
        )
    else:
        ranking, last = _ranking(fits, outlooks, tables), int(tables[0]["lag"].max())
        lead = f"There are forecasts for {len(ranking):,} {wording.members_noun(fits)}."
        if len(ranking):
            top = ranking.iloc[0]
            lead += (
                f" The most is at stake for {top['name']}: after its shock of "
                f"{voice.amount(top['shock'], True)}, the next {voice.steps(last)} add up to "
                f"beyond {voice.amount(top['estimate'])} one time in twenty; usually, "
                f"{voice.amount(top['usual'])}."
            )
        if len(ranking) > wording.MOST_LISTED:
            ranking = ranking.iloc[np.r_[:_RANKED, -_RANKED:0]]
            notes.insert(0, "The table has the highest and the lowest; tidy() has them all.")
        columns = [voice.column(ranking[name], name == "shock") for name in ranking.columns[1:-1]]
        header = ["", "shock", "sum, 1 time in 20", "from", "to", "usual"]
        grids = [Grid(header, list(zip(ranking["name"], *columns, strict=True)), "lrrrrr")]
    return Page(
        "Forecast" + wording.subject(fits), lead, [*grids, *wording.fact_grids(fits)[:1]], notes
    )


def _fan(along: np.ndarray, table: Columns) -> list[Curve]:
    own, usual = (table[name].reshape(-1, len(SHARES)).T for name in ("estimate", "usual"))
    if len(along) == 1:  # a single lag has no width of its own
        along, own, usual = (
            along + np.array([-0.3, 0.3]),
            own.repeat(2, axis=1),
            usual.repeat(2, axis=1),
        )
    return [
        Curve(along, None, (own[0], own[-1]), "9 times in 10", "shade", variant=0),
        Curve(along, None, (own[1], own[-2]), "half of the time", "shade", variant=2),
        Curve(along, own[2], None, "median"),
        *(
            Curve(along, usual[end], None, "usually, 9 times in 10", colour=6, variant=1)
            for end in (0, -1)
        ),
    ]


def chart(
    fits: Fits, outlooks: Sequence[Outlook | None], tables: Sequence[Columns], of: str
) -> Chart:
    voice, subject = Voice.of(fits), wording.subject(fits)
    name = voice.response if len(fits.keys["series"].distinct()) == 1 else "value"
    quantity, in_percent = _FIGURES[of].format(name), voice.in_percent and of != "count"
    if not any(outlooks):
        raise TailspecError("There is no forecast to draw; glance() has the reason.")
    if fits.naming.max_windows and len(fits) > 1 and not any(fits.labels(with_windows=False)):
        finals = {
            column: np.concatenate([t[column][-len(SHARES) :] for t in tables])
            for column in ("estimate", "usual")
        }
        panel = Panel(_fan(overview.time_axis(fits.window_ends()[1]), finals))
        title = f"Forecast{subject}, {voice.steps(tables[0]['lag'].max())} ahead"
        return Chart(title, "end of the window", quantity, [panel], in_percent=in_percent)
    if len(fits) > MAX_PANELS:
        medians = {
            c: pd.DataFrame([t[c] for t in tables]).median().to_numpy()
            for c in ("estimate", "usual")
        }
        panels = [
            Panel(
                _fan(np.unique(tables[0]["lag"]), medians), f"the median of {len(fits):,} forecasts"
            )
        ]
    else:
        panels = [
            Panel(
                _fan(np.unique(table["lag"]), table),
                ": ".join(filter(None, [label, situation(voice, outlook)])),
            )
            for label, outlook, table in zip(fits.labels(), outlooks, tables, strict=True)
            if outlook
        ]
    return Chart(
        "Forecast" + subject, voice.lag_label, quantity, panels, "integer", in_percent=in_percent
    )
