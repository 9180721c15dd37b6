"""Charts of many members: over time, as a map, as a heat map of pairs, or ranked."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Coded, Floats
from tailspec._data.batch.naming import Dimension
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import charts, frames
from tailspec._render.chart import MAX_PANELS, Chart, Curve, Image, Panel

_MOST_TERMS, _MOST_CURVES, _NAMED_AT_EACH_END = 6, 6, 10
_SPREAD = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_NAMED_PAIRS = 60
_OUTLIERS = 0.01  # the fraction of a map's cells at each end that its colours do not stretch to


def is_needed(fits: Fits) -> bool:
    naming = fits.naming
    is_rolling = naming.max_windows and len(fits) > 1
    return bool(is_rolling or _is_map(fits) or _is_heat_map(fits) or len(fits) > MAX_PANELS)


def _is_map(fits: Fits) -> bool:
    return len([name for name in fits.varying() if isinstance(name, Dimension)]) == 2


def _is_heat_map(fits: Fits) -> bool:
    return fits.naming.is_all_pairs and {"series", "given"} <= set(fits.varying())


def _rows(fits: Fits, wanted: dict[str, Any], null: Floats | None) -> pd.DataFrame:
    """The wanted rows, with `member` and the `heading` of their panel."""
    table = frames.stacked(fits, frames.estimate_rows)
    names = list(fits.parts[0].labels)
    table = table[[*names, "estimate", "conf_low", "conf_high"]]
    members = np.arange(len(fits)).repeat(frames.row_counts(fits))
    table = table.assign(member=members, chance=np.nan if null is None else null)
    table = table[charts.matching({name: table[name].to_numpy() for name in names}, wanted)]
    is_mixed = not fits.has_one_method_each and table["method"].nunique() > 1
    return table.assign(
        heading=table["method"] + " " + table["term"] if is_mixed else table["term"]
    )


def chart(
    fits: Fits, title: str, quantity: str, wanted: dict[str, Any], null: Floats | None = None
) -> Chart:
    """Without a wanted method or lag, it shows the first where all would be too many."""
    table = _rows(fits, wanted, null)
    is_by_lag = "lag" in table and table["lag"].nunique() > 1
    is_by_lag &= not (fits.naming.max_windows or _is_map(fits) or _is_heat_map(fits))
    for name in ("method", "lag"):
        is_crowded = table["heading"].nunique() > _MOST_TERMS or (is_by_lag and name == "method")
        is_needed_whole = fits.has_one_method_each if name == "method" else is_by_lag
        if name in table and wanted.get(name) is None and is_crowded and not is_needed_whole:
            first = table[name].iloc[0]
            table = _rows(fits, wanted := wanted | {name: first}, null)
            title += f", {first}" if name == "method" and first != "extremogram" else ""
    if is_by_lag:
        return _fans(table, len(fits), charts.lag_frame(fits, title, quantity))
    if fits.naming.max_windows:
        return _over_time(fits, table, title, quantity)
    if _is_heat_map(fits):
        return _images(fits, table, "series", "given", title, quantity)
    if _is_map(fits):
        down, across = (name for name in fits.varying() if isinstance(name, Dimension))
        if str(down).lower() in ("x", "lon", "longitude"):
            down, across = across, down
        return _images(fits, table, down, across, title, quantity)
    return _ranked(fits, table, title, quantity)


def _null_line(rows: pd.DataFrame, along: str) -> list[Curve]:
    means = rows.groupby(along)["chance"].mean().dropna()
    if means.empty:
        return []
    return [Curve(time_axis(means.index), means.to_numpy(), None, "by chance", colour=6, variant=2)]


def _spread_curves(rows: pd.DataFrame, along: str, count: int) -> list[Curve]:
    spread = rows.groupby(along)["estimate"].quantile(list(_SPREAD)).unstack()
    x, (lowest, low, median, high, highest) = time_axis(spread.index), spread.to_numpy().T
    return [
        Curve(x, None, (lowest, highest), "middle 90%", "shade", variant=0),
        Curve(x, None, (low, high), "middle half", "shade", variant=1),
        Curve(x, median, None, f"median of {count:,} series"),
    ]


def _fans(table: pd.DataFrame, count: int, frame: Chart) -> Chart:
    events = table["x"].map(charts.event_label) if "x" in table else pd.Series("", table.index)
    panels = [
        Panel(_spread_curves(rows, "lag", count) + _null_line(rows, "lag"), name)
        for name, rows in table.groupby(events, sort=False)
    ]
    return replace(frame, panels=panels)


def time_axis(stamps: Any) -> Any:
    """What Matplotlib can place."""
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    if isinstance(stamps, pd.DatetimeIndex):
        return stamps.tz_localize(None).to_numpy()
    if stamps.dtype.kind == "m":
        return stamps.total_seconds().to_numpy()
    if stamps.dtype.kind in "iuf":
        return stamps.to_numpy()
    if hasattr(stamps[0], "dayofyr"):  # cftime
        return np.array([stamp.year + stamp.dayofyr / 366 for stamp in stamps])
    return np.arange(len(stamps))


def _over_time(fits: Fits, table: pd.DataFrame, title: str, quantity: str) -> Chart:
    members = table["member"].to_numpy()
    names = np.array(fits.labels(with_windows=False), object)
    table = table.assign(end=fits.window_ends()[1].take(members), name=names[members])
    n_series, panels = len(set(names)), []
    for heading, rows in table.groupby("heading", sort=False):
        curves = _spread_curves(rows, "end", n_series) if n_series > _MOST_CURVES else []
        for n, (name, of_name) in enumerate(() if curves else rows.groupby("name", sort=False)):
            value, low, high = of_name[["estimate", "conf_low", "conf_high"]].to_numpy().T
            ends, band = time_axis(pd.Index(of_name["end"])), (low, high) if n_series <= 2 else None
            curves.append(Curve(ends, value, band, name or "estimate", colour=n, variant=n))
        panels.append(Panel(curves + _null_line(rows, "end"), heading))
    if len(panels) == 1 and panels[0].title in quantity:  # which the axis says already
        panels = [Panel(panels[0].curves)]
    note = charts.interval_note(fits) * (n_series <= 2)
    return Chart(title + note, "end of the window", quantity, panels, includes_zero="lag" in table)


def _images(
    fits: Fits, table: pd.DataFrame, down: Any, across: Any, title: str, quantity: str
) -> Chart:
    def compact(key: Coded) -> Coded:
        used, codes = np.unique(key.codes, return_inverse=True)
        return Coded(codes, [key.labels[code] for code in used])

    y, x = compact(fits.keys[down]), compact(fits.keys[across])
    others = [name for name in fits.varying() if name not in (down, across)]
    members = table["member"].to_numpy()
    names = np.array(fits.labels(keys=others), object)[members]
    finite = table["estimate"].dropna()
    limits = tuple(finite.quantile([_OUTLIERS, 1 - _OUTLIERS])) if len(finite) else (0, 1)
    is_map, panels = isinstance(down, Dimension), []
    if not is_map:  # one scale for all lags, or the noise at a lag without dependence would show
        limits = (0, finite.max() if finite.any() else 1)
    for heading, rows in table.groupby([names, table["heading"]], sort=False):
        values, cells = np.full((len(y.labels), len(x.labels)), np.nan), rows["member"].to_numpy()
        values[y.codes[cells], x.codes[cells]] = rows["estimate"]
        is_named = is_map or len(x.labels) <= _MOST_NAMED_PAIRS
        x_labels, y_labels = (
            _shortened(k.labels) if is_named else range(len(k.labels)) for k in (x, y)
        )
        image = Image(values, x_labels, y_labels, quantity, limits, is_map)
        panels.append(Panel([], ", ".join(filter(None, heading)), image=image))
    if is_map:
        return Chart(title, str(across), str(down), panels, share_y=False)
    return Chart(title, "after an extreme of this series", "in this series", panels, share_y=False)


def _shortened(labels: Any) -> list[Any]:
    """Without the transform that all names share, as in logret(...)."""
    if all(isinstance(label, str) and label.endswith(")") for label in labels):
        heads = {label.partition("(")[0] for label in labels}
        if len(heads) == 1:
            return _shortened([label.partition("(")[2][:-1] for label in labels])
    return list(labels)


def _ranked(fits: Fits, table: pd.DataFrame, title: str, quantity: str) -> Chart:
    names, panels = np.array(fits.labels(), object), []
    for heading, rows in table.dropna(subset="estimate").groupby("heading", sort=False):
        ranked = rows.sort_values("estimate", ascending=False, kind="stable")
        value, low, high, members = (
            ranked[name].to_numpy() for name in ("estimate", "conf_low", "conf_high", "member")
        )
        end = min(_NAMED_AT_EACH_END, len(ranked) // 2)
        shown = np.r_[:end, len(ranked) // 2, len(ranked) - end : len(ranked)]
        categories = names[members[shown]].tolist()
        categories[end] = f"... median of {len(ranked):,} ..."
        band = low[shown], high[shown]
        curves = [Curve(np.arange(len(shown)), value[shown], band, "estimate", "bars")]
        if not np.isnan(chance := rows["chance"].mean()):
            curves.append(Curve([chance], label="by chance", style="vertical", colour=6, variant=2))
        panels.append(Panel(curves, heading, categories=categories))
    title += f": the highest and the lowest{charts.interval_note(fits)}"
    return Chart(title, quantity, " ", panels, share_y=False)
