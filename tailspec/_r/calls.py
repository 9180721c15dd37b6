"""What the R package calls. Each gives a value or an error, with the warnings."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import tailspec
from tailspec._base.checks import probability
from tailspec._base.errors import FIRST_ROW, TailspecError
from tailspec._r import incoming, outgoing
from tailspec._render import marks

Sent = dict[str, Any]


def _guarded(work: Callable[..., Any]) -> Callable[..., Sent]:
    """R raises the error and the warnings as its own conditions."""

    @functools.wraps(work)
    def guarded(*arguments: Any) -> Sent:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            counting = FIRST_ROW.set(1)
            try:
                outcome = {"value": outgoing.without_numpy(work(*arguments))}
            except (TailspecError, TypeError, OSError) as error:
                outcome = {"error": outgoing.in_rs_words(str(error))}
            finally:
                FIRST_ROW.reset(counting)
        return outcome | {
            "warnings": [outgoing.in_rs_words(str(warning.message)) for warning in caught]
        }

    return guarded


def _public(path: str) -> Any:
    return functools.reduce(getattr, path.split("."), tailspec)


@_guarded
def run(verb: str, source: Sent, arguments: Any) -> Sent:
    formula = incoming.with_groups(source.get("formula"), source["groups"])
    data = incoming.frame(source["columns"], formula, source.get("row_names"))
    return outgoing.packed(_public(verb)(formula, data=data, **incoming.arguments(arguments)))


@_guarded
def make(name: str, arguments: Any) -> Sent:
    """A model, a study or a data set."""
    made = _public(name)(**incoming.arguments(arguments))
    if not name.startswith("models."):
        return outgoing.packed(made)
    parts = {"alpha": outgoing.packed(made.alpha), "brief": outgoing.packed(repr(made))}
    return {"kind": "model", "parts": parts, "python": made}


@_guarded
def ask(owner: Any, name: str, arguments: Any) -> Sent:
    if not hasattr(owner, name):
        raise TailspecError(f"A {type(owner).__name__} has no {name}; see ?`tailspec-questions`.")
    member = getattr(owner, name)
    answer = member(**incoming.arguments(arguments)) if callable(member) else member
    return outgoing.packed(answer)


@_guarded
def text(result: Any, form: str) -> str:
    if form == "html":
        return str(result._repr_html_())
    shown = repr(result) if form == "brief" else result.summary(form == "full").as_text()
    return outgoing.in_rs_words(shown)


@_guarded
def chart(result: Any, choices: Any) -> Sent:
    known = [name for name in inspect.signature(result.plot).parameters if name != "ax"]
    for name in dict(choices):
        if name not in known:
            takes = f"it takes {', '.join(known)}" if known else "it takes no choices"
            raise TailspecError(f"This result's plot has no {name}; {takes}.")
    return marks.described(result._chart(**incoming.arguments(choices)))


@_guarded
def intervals(result: Any, level: Any, simultaneous: Any) -> list[float]:
    if not hasattr(result, "conf_int"):
        raise TailspecError("This result has only the intervals that it was made with.")
    bounds = result.conf_int(1 - probability("level", level), simultaneous)
    return list(bounds.to_numpy().ravel(order="F").tolist())


@_guarded
def signatures() -> Sent:
    """Every public function and method, with its arguments, for R to compare with its own."""
    by_name = {}
    for owner in (tailspec, tailspec.models, tailspec.datasets):
        for name in owner.__all__:
            member = getattr(owner, name)
            is_model = owner is tailspec.models
            callables = {name: member} if inspect.isfunction(member) or is_model else {}
            if inspect.isclass(member) and not issubclass(member, Exception):
                callables |= dict(inspect.getmembers(member, inspect.isfunction))
            for called, function in callables.items():
                if not called.startswith("_"):
                    whose, arguments = "Model" if is_model else name, inspect.signature(function)
                    key = called if function is member else f"{whose}.{called}"
                    by_name[key] = [p for p in arguments.parameters if p != "self"]
    return by_name


@_guarded
def fit(
    verb: str, formula: str | None, columns: list[Sent], time: Sent | None, arguments: Any
) -> Sent:
    """For the R package 0.1, which takes lists of numbers, and the summary with the fit."""

    def listed(column: pd.Series) -> Sent:
        sent = outgoing.column(column)
        if sent["kind"] == "text":
            return {"kind": "text", "values": column.astype(str).tolist()}
        return {"kind": sent["kind"], "values": np.frombuffer(sent["values"]).tolist()}

    given = dict(arguments) | ({"time": incoming.column(time)} if time else {})
    result = _public(verb)(formula, data=incoming.frame(columns, formula), **given)
    contents = result._contents()
    return {
        "tables": {
            name: {key: listed(column) for key, column in table.items()}
            for name, table in contents.items()
            if isinstance(table, pd.DataFrame)
        },
        "names": contents["names"],
        "level": contents["level"],
        "replicates": result.replicates.ravel(order="F").tolist(),
        "brief": repr(result),
        "summary": result.summary().as_text(),
        "python": result,
    }
