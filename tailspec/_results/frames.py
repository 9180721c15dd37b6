"""The tidy tables of a list of fits."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailspec._arrays import Columns
from tailspec._errors import TailspecError, brief, listing, suggestion
from tailspec._fitting import Fit

_TEXT = pd.Index([""]).dtype  # str from pandas 3 on, and object before
TAIL_NAMES = {"both": "both tails", "upper": "upper tail", "lower": "lower tail"}


def keys(fits: Sequence[Fit]) -> dict[str, list[Any]]:
    """What tells the fits apart: series, given and group where they apply, and tail."""
    identities = [fit.origin.identity for fit in fits]
    columns: dict[str, list[Any]] = {
        "series": [identity.name for identity in identities],
        "given": [identity.given for identity in identities],
        "group": [identity.group for identity in identities],
        "tail": [fit.tail for fit in fits],
    }
    if any(columns["given"]):
        columns["given"] = [identity.given or identity.name for identity in identities]
    return {name: values for name, values in columns.items() if values[0] is not None}


def labels(fits: Sequence[Fit]) -> list[str]:
    """A short name for each fit, from the keys that differ; empty for a single fit."""
    wording: dict[str, Any] = {"given": "after {}".format, "tail": TAIL_NAMES.get}
    parts = [
        map(wording.get(name, str), values)
        for name, values in keys(fits).items()
        if len(set(values)) > 1
    ]
    return [", ".join(words) for words in zip(*parts, strict=True)] or [""] * len(fits)


def select(fits: Sequence[Fit], wanted: dict[str, Any]) -> list[Fit]:
    """The fits whose keys are among those wanted; None wants all."""
    available, kept = keys(fits), list(range(len(fits)))
    for name, value in wanted.items():
        if value is None:
            continue
        if name not in available:
            raise TailspecError(f"This result has no {name}; leave {name}= out.")
        values = value if isinstance(value, list) else [value]
        options = list(dict.fromkeys(available[name][i] for i in kept))
        for each in values:
            if each not in options:
                raise TailspecError(
                    f"There is no {name} {brief(each)}.{suggestion(each, options)} "
                    f"Choose from {listing(options)}."
                )
        kept = [i for i in kept if available[name][i] in values]
    return [fits[i] for i in kept]


def select_one(fits: Sequence[Fit], wanted: dict[str, Any]) -> Fit:
    chosen = select(fits, wanted)
    if len(chosen) > 1:
        open_keys = [f"{name}=" for name, values in keys(chosen).items() if len(set(values)) > 1]
        raise TailspecError(
            f"This result holds {len(chosen)} fitted series ({listing(labels(chosen), 4)}). "
            f"Choose one with {' and '.join(open_keys)}."
        )
    return chosen[0]


def stacked(fits: Sequence[Fit], parts: Sequence[Columns]) -> pd.DataFrame:
    """Each fit's columns, one below the other, beside its keys."""
    sizes = [len(next(iter(part.values()))) for part in parts]
    columns: dict[str, Any] = {}
    texts: dict[str, list[str]] = {}
    for name, values in keys(fits).items():
        if all(isinstance(value, str) for value in values):
            columns[name] = texts[name] = np.array(values, object).repeat(sizes).tolist()
        else:
            columns[name] = pd.Index(values).repeat(sizes)
    for name, first in parts[0].items():
        if isinstance(first, pd.Index):
            columns[name] = first.append([part[name] for part in parts[1:]]).to_flat_index()
        elif first.dtype.kind == "U":
            columns[name] = texts[name] = [text for part in parts for text in part[name].tolist()]
        else:
            columns[name] = np.concatenate([part[name] for part in parts])
    # One conversion for all the text, with its type named: pandas' own outweigh a small fit.
    joined, n = pd.array(list(itertools.chain(*texts.values())), dtype=_TEXT), sum(sizes)
    columns |= {name: joined[i * n : (i + 1) * n] for i, name in enumerate(texts)}
    return pd.DataFrame(columns, copy=False)


def estimate_columns(fit: Fit) -> Columns:
    low, high = fit.interval(1 - fit.options.level)
    return fit.estimates.columns | {
        "estimate": fit.estimates.value,
        "std_error": fit.std_error,
        "conf_low": low,
        "conf_high": high,
        "n_exceed": fit.estimates.n_exceed,
    }


def glance(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        {
            "nobs": fit.exceedances.nobs,
            "n_missing": len(fit.exceedances.missing) + fit.origin.n_dropped,
            "threshold": fit.exceedances.threshold_in_data,
            "threshold_kind": fit.options.threshold.kind,
            "n_exceed": fit.exceedances.count,
            "block_length": fit.blocks.length if fit.blocks else np.nan,
            "n_boot": fit.options.bootstrap.n_boot,
            "seed": fit.options.bootstrap.seed,
            **fit.estimates.facts,
        }
        for fit in fits
    ]
    return pd.concat([pd.DataFrame(keys(fits)), pd.DataFrame(rows)], axis=1)


def exceedance_columns(fit: Fit) -> Columns:
    found = fit.exceedances
    return {
        "time": fit.origin.stamps[found.own],
        "position": found.positions[found.own],
        "value": found.values[found.own],
    }
