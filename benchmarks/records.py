"""Scores levels, forecasts and episodes on the dated records in a folder, and on two of returns.

    python benchmarks/records.py FOLDER [levels] [forecasts] [episodes] [--publish]

Each CSV file has a column of dates, and one of numbers for each record. Where dates repeat, a
column of text tells the places apart. A record's kind is the first of KINDS in its column's name,
or else in its file's. --publish rewrites the tables in the docs.
"""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import record_episodes
import record_forecasts
import record_levels
from arch.data import sp500
from common import publish
from joblib import Parallel, delayed

import tailspec as ts

KINDS = {
    "flow": "flow",
    "heat": "heat",
    "tmax": "heat",
    "tmin": "heat",
    "rain": "rain",
    "wind": "wind",
}
# The docs' records on which no constant was chosen.
HELD_OUT = ("BORMES", "NANCY", "tmax", "tmin")


@dataclass(frozen=True)
class Record:
    name: str
    kind: str
    series: pd.Series
    rain: pd.Series | None = None  # beside a flow


def read(path: Path, fills: bool = True) -> list[Record]:
    """If it `fills`, absent steps get rows."""
    table = pd.read_csv(path)
    date = next(
        (name for name in table if "date" in name.lower() or "time" in name.lower()),
        table.columns[0],
    )
    table = table.set_index(pd.to_datetime(table.pop(date).astype(str))).sort_index(kind="stable")
    numbers, found = table.select_dtypes("number"), []
    places = (
        table.drop(columns=numbers.columns).iloc[:, 0]
        if table.index.has_duplicates
        else [""] * len(table)
    )
    for place, own in numbers.groupby(np.asarray(places)):
        own = own.asfreq(own.index.to_series().diff().median()) if fills else own
        for name in own:
            kind = next(
                (
                    k
                    for text in (name, path.name)
                    for word, k in KINDS.items()
                    if word in text.lower()
                ),
                name,
            )
            label = kind + ", held out" * (name in HELD_OUT)
            rain = own.get("rain") if kind == "flow" else None
            found.append(Record(f"{path.name} {place} {name}", label, own[name].rename("y"), rain))
    return found


def all_records(folder: str) -> list[Record]:
    paths = sorted(Path(folder).glob("*.csv*"))
    if not paths:
        raise SystemExit(
            f"{folder} has no CSV file. Name a folder of records: make records RECORDS=folder"
        )
    prices = {"S&P 500": sp500.load()["Adj Close"], "oil": ts.datasets.load("wti")["price"]}
    returns = [
        Record(name, "returns", np.log(p).diff()[1:].rename("y")) for name, p in prices.items()
    ]
    return [record for path in paths for record in read(path)] + returns


def quietly(function, *arguments):
    warnings.simplefilter("ignore")
    return function(*arguments)


def show(page: str, name: str, table: pd.DataFrame) -> None:
    if "--publish" in sys.argv:
        publish(page, name, table)
    else:
        print(f"\n{name}\n{table.to_string(index=False)}", flush=True)


def levels(records: list[Record]) -> None:
    series = [-record.series if record.kind == "returns" else record.series for record in records]
    cells = pd.DataFrame(
        Parallel(n_jobs=-1)(delayed(quietly)(record_levels.scores, s) for s in series)
    )
    kinds = cells.groupby(pd.Series([record.kind for record in records], name="kind"))
    table = kinds.mean().round(2).assign(loss=kinds["loss"].mean().round(3))
    table.insert(0, "records", kinds.size())
    print(table.filter(like="GEV's").to_string())
    show("evidence-levels.md", "Records", table.filter(regex="^(?!GEV's)").reset_index())


def forecasts(records: list[Record]) -> None:
    tasks = [(record, None) for record in records]
    tasks += [(record, record.rain) for record in records if record.rain is not None]
    kinds = pd.Series([record.kind + " with rain" * (rain is not None) for record, rain in tasks])
    for name, is_forward in (("Folds", False), ("Forward", True)):
        cells = Parallel(n_jobs=-1)(
            delayed(quietly)(record_forecasts.scores, *task, is_forward) for task in tasks
        )
        means = pd.DataFrame(cells).groupby(kinds).mean()
        table = {
            peer: [
                f"{loss:.3f}, {share:.0%}" if loss > 0 else ""
                for loss, share in zip(means[peer, "loss"], means[peer, "range"], strict=True)
            ]
            for peer in record_forecasts.FORECASTERS
        }
        show("evidence-forecasts.md", name, pd.DataFrame({"kind": means.index} | table))


def episodes(records: list[Record]) -> None:
    tasks = [(r.kind, -r.series if r.kind == "returns" else r.series, None) for r in records]
    rivers = [record for record in records if record.rain is not None]
    for river in rivers:
        others = {f"y{j}": other.series for j, other in enumerate(rivers) if other is not river}
        tasks += [("rain around a flood", river.series, river.rain.to_frame())]
        tasks += [("the other rivers", river.series, pd.DataFrame(others))] * bool(others)
    cells = Parallel(n_jobs=-1)(delayed(quietly)(record_episodes.scores, *t[1:]) for t in tasks)
    means = pd.DataFrame(cells).groupby(pd.Series([task[0] for task in tasks], name="kind")).mean()
    show(
        "evidence-episodes.md",
        "Records",
        means.map("{:.2f}".format, "ignore").fillna("").reset_index(),
    )


if __name__ == "__main__":
    folder, *wanted = [word for word in sys.argv[1:] if word != "--publish"] or [""]
    found = all_records(folder)
    for part in (levels, forecasts, episodes):
        if part.__name__ in (wanted or [part.__name__]):
            part(found)
