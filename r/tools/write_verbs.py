"""Writes the R verbs and their help pages from Python's signatures and docstrings."""

import inspect
import re
import textwrap
from pathlib import Path

import tailspec as ts

PACKAGE = Path(__file__).resolve().parent.parent
NOTICE = "Written by tools/write_verbs.py; do not edit."
DAX = "logret(DAX) ~ {}, data = EuStockMarkets"
EXAMPLES = {
    "report": [f"found <- report({DAX.format(1)})", "print(found)", "findings(found)$detected"],
    "forecast": [
        f"fc <- forecast({DAX.format('lag(1:10)')}, shock = -0.05)",
        'print(quantile(fc, 0.05, of = "sum", lag = 10))',
        "plot(predict(fc, shock = -0.03))",
    ],
    "episodes": [
        'river <- load_dataset("river")',
        "flood <- episodes(cbind(flow, rain) ~ lag(flow, -5:10), river, period = 100)",
        "print(episode_level(flood, function(p) rowSums(p[, , 1] > 15)))",
        "plot(flood)",
    ],
    "spectral_tail": [f"summary(spectral_tail({DAX.format('lag(1:2)')}))"],
    "hill": ["coef(hill(cbind(logret(DAX), logret(FTSE)) ~ 1, data = EuStockMarkets))"],
    "extremogram": ["EuStockMarkets |> extremogram(logret(DAX) ~ lag(1:20)) |> plot()"],
    "extremal_index": [f'extremal_index({DAX.format(1)}, method = c("intervals", "maxima"))'],
    "clusters": [f"head(events(clusters({DAX.format(1)}, run_length = 5)))"],
    "return_level": [f'return_level({DAX.format(1)}, tail = "lower", period = 10, per_year = 260)'],
    "threshold_scan": [f"plot(threshold_scan({DAX.format('lag(1)')}, x = 0.5))"],
    "study": ["tidy(study(t_copula_model(0.25), n_sim = 20, n_draws = 1e6))"],
}
IN_R = {
    "formula": "A formula such as \\code{logret(price) ~ lag(1:5) | ticker}, with \\code{~ 1} "
    "where there are no lags; or the data, with the formula second or left out. Lags, "
    "constants and "
    "variables that are not in \\code{data} come from the formula's environment.",
    "object": "The formula, or the data with the formula second.",
    "data": "A data frame, tibble, tsibble, vector or matrix, or a \\code{ts}, \\code{zoo} or "
    "\\code{xts} series. The groups of \\code{dplyr::group_by} and a tsibble's key join the "
    "formula's.",
    "...": "Must be empty: the other arguments go by their full names.",
    "time": "The name of the column with the time, or those of its parts; the times themselves; or "
    "\\code{FALSE} for the order of the rows. By default the series' own time, or dates in a "
    "column "
    "or in the row names.",
    "seed": "By default it is drawn from R's generator, so \\code{set.seed} repeats the result.",
    "model": "One of the \\link{tailspec-models}.",
}
WORDS = {"True": "TRUE", "False": "FALSE", "None": "NULL", "NaN": "NA"}


def literal(value: object) -> str:
    if isinstance(value, tuple):
        return f"c({', '.join(map(literal, value))})"
    return f'"{value}"' if isinstance(value, str) else WORDS.get(str(value), str(value))


def as_rd(text: str) -> str:
    text = re.sub(r"[%{}\\]", r"\\\g<0>", " ".join(text.split()))
    text = re.sub(r"\b(True|False|None|NaN)\b", lambda match: WORDS[match[0]], text)
    text = re.sub(r'\\\{"(\w+)": \[(.+?)\]\\\}', r"list(\1 = c(\2))", text)
    return re.sub(r"``(.+?)``|:func:`(.+?)`", lambda m: f"\\code{{{m[1] or m[2]}}}", text)


def wrapped(head: str, parts: list[str], tail: str) -> str:
    glued = ", ".join(part.replace(" ", "\0") for part in parts)
    return textwrap.fill(f"{head}{glued}{tail}", 88, subsequent_indent="    ").replace("\0", " ")


def formals(verb: str) -> dict[str, str]:
    """Each argument as it stands in R's signature."""
    parameters = inspect.signature(getattr(ts, verb)).parameters
    own = {name: f"{name} = {literal(p.default)}" for name, p in parameters.items()}
    if verb == "study":
        return {"model": "model", "...": "..."} | {n: own[n] for n in list(own)[1:]}
    first = {"formula": own.pop("formula"), "data": own.pop("data"), "...": "..."}
    if verb == "forecast":
        return {
            "object": "object",
            "data": first["data"],
            "...": "...",
            "formula": "formula = object",
        } | own
    return first | own


def function(verb: str) -> str:
    name = verb + ".formula" * (verb == "forecast")
    arguments = '"object", ' * (verb == "forecast") + '"formula", "data"'
    call = f'fit("{verb}", formula, data, own_arguments({arguments}))'
    if verb == "study":
        call = 'perform("make", "study", own_arguments())'
    head = wrapped(f"{name} <- function(", list(formals(verb).values()), ") {")
    return f"{head}\n  refuse_dots(...)\n  {call}\n}}\n"


def descriptions(doc: str) -> dict[str, str]:
    """For each parameter: its choices or default, and then its text."""
    section = doc.partition("----------\n")[2].partition("\nReturns\n")[0]
    found = {}
    for names, kind, text in re.findall(
        r"^([\w, ]+) : (.*)\n((?:    .*\n)*)", section, re.MULTILINE
    ):
        choices = re.match(r"\{(.*?)\}", kind)
        default = re.search(r"default (\S+)", kind)
        parts = [
            f"One of {choices[1]}." if choices else "",
            text,
            f"By default {default[1]}." if default else "",
        ]
        found |= dict.fromkeys(
            names.split(", "), as_rd(" ".join(parts).strip() or kind.capitalize() + ".")
        )
    return found


def page(verb: str) -> str:
    doc, own = inspect.getdoc(getattr(ts, verb)), formals(verb)
    lead = doc.partition("\nParameters\n")[0]
    texts = descriptions(doc) | IN_R
    items = (f"\\item{{{name}}}{{{texts[name]}}}".replace("{...}", "{\\dots}", 1) for name in own)
    head = "\\method{forecast}{formula}(" if verb == "forecast" else f"{verb}("
    aliases = [verb, *["forecast.formula", "forecast.numeric"] * (verb == "forecast")]
    lines = [
        f"% {NOTICE}",
        f"\\name{{{verb}}}",
        *(f"\\alias{{{alias}}}" for alias in aliases),
        f"\\title{{{as_rd(lead.splitlines()[0]).rstrip('.')}}}",
        f"\\description{{\n{textwrap.fill(as_rd(lead), 100)}\n}}",
        f"\\usage{{\n{wrapped(head, list(own.values()), ')')}\n}}",
        "\\arguments{",
        *(
            textwrap.fill(item, 100, subsequent_indent="  ", break_on_hyphens=False)
            for item in items
        ),
        "}",
        "\\value{\nA result; see \\link{tailspec-methods} and \\link{tailspec-questions}.\n}",
        '\\examples{\nif (reticulate::py_module_available("tailspec")) {',
        *(f"  {line}" for line in EXAMPLES[verb]),
        "}\n}\n",
    ]
    return "\n".join(lines)


def files() -> dict[Path, str]:
    verbs = f"# {NOTICE}\n\n" + "\n".join(map(function, EXAMPLES))
    return {PACKAGE / "R/verbs.R": verbs} | {PACKAGE / f"man/{v}.Rd": page(v) for v in EXAMPLES}


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8")
