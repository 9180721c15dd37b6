"""What a parsed formula asks for: responses, lags and groups."""

import functools
import math
from dataclasses import dataclass, replace

from tailspec._base.checks import MAX_LAG, MAX_LAGS
from tailspec._base.durations import Step
from tailspec._base.errors import TailspecError, suggestion
from tailspec._data.formula.syntax import FormulaFault, Node, bind, names_in, parse, spell

DOT = "."  # every numeric column
OWN_YEAR = "year"  # as a covariate: a column, or else the year of the time
WINDOWED = ("rollsum", "rollmean", "rollmin", "rollmax")
CALENDAR_UNITS = ("year", "decade", "quarter", "month", "season", "weekday", "hour")


@dataclass(frozen=True)
class Term:
    """One series to fit: `response` at `lags` after an extreme of `given`, or of itself."""

    name: str
    response: Node
    given: Node | None = None
    lags: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]
    groups: tuple[Node, ...] = ()
    covariates: tuple[Node, ...] = ()  # the terms without lag()
    timed_lags: tuple[str, ...] = ()  # the durations among its lags, as written
    timed_windows: tuple[str, ...] = ()

    @property
    def sides(self) -> list[Node]:
        return [side for term in self.terms for side in (term.given, term.response) if side]


@functools.lru_cache(maxsize=64)
def read(text: str, step: Step | None = None) -> Formula:
    """`step` counts durations such as "24h". Until it is known, each counts as 1."""
    written = parse(text)
    left = _in_steps(written[0], step)
    right, grouping = written[1] and _in_steps(written[1], step), written[2]
    parts = [] if right is None else summands(right, "+")
    lag_terms = [_lag_term(node) for node in parts if node.is_call("lag")]
    covariates = [node for node in parts if not (node.is_call("lag") or _is_intercept(node))]
    terms, responses = [], _responses(left)
    for name, response in responses:
        lags: dict[Node | None, set[int]] = {}
        for given, more in lag_terms:
            is_itself = given == response and DOT not in names_in(response)
            is_itself &= len(responses) == 1 or 0 not in more  # beside others, it has a lag 0
            merged = lags.setdefault(None if is_itself else given, set())
            merged.update(more)
            _limit(len(merged), right or left)
        terms += [Term(name, response, given, tuple(sorted(at))) for given, at in lags.items()]
        if not lags:
            terms.append(Term(name, response))
    groups = [] if grouping is None else summands(grouping, "+", ":")
    for group in groups:
        is_calendar = group.kind == "call" and group.word in CALENDAR_UNITS
        if is_calendar and group.operands:
            raise FormulaFault.at(
                group, f"{group.word}() takes no argument; time= names the column of dates."
            )
        if group.kind != "name" and not is_calendar:
            units = f"{'(), '.join(CALENDAR_UNITS)}()"
            problem = f"After | comes the name of the column with the groups, or one of {units}."
            raise FormulaFault.at(group, problem)
    by, others = tuple(dict.fromkeys(groups)), tuple(dict.fromkeys(covariates))
    timed = [pair for side in written[:2] if side for pair in _durations(side)]
    of_lags = tuple(text for word, text in timed if word == "lag")
    of_windows = tuple(text for word, text in timed if word != "lag")
    return Formula(tuple(terms), by, others, of_lags, of_windows)


def _durations(node: Node, owner: str = "") -> list[tuple[str, str]]:
    """Each with the name of the innermost lag or window that it stands in."""
    if node.kind == "duration":
        return [(owner, node.word)]
    owner = node.word if any(map(node.is_call, ("lag", *WINDOWED))) else owner
    return [pair for operand in node.operands for pair in _durations(operand, owner)]


def _in_steps(node: Node, step: Step | None, is_allowed: bool = False) -> Node:
    if node.kind != "duration":
        is_allowed |= any(map(node.is_call, ("lag", *WINDOWED)))
        is_timed = any(map(node.is_call, WINDOWED)) and bool(
            _durations(bind(node, ("x", "n"), 2)["n"])
        )
        operands = tuple(_in_steps(operand, step, is_allowed) for operand in node.operands)
        return replace(node, operands=operands, is_timed=is_timed)
    try:
        if not is_allowed:
            raise TailspecError("A duration can only be a lag, or the length of a window.")
        count = step.count("This", node.word) if step else 1
    except TailspecError as error:
        raise FormulaFault.at(node, str(error)) from None
    return replace(node, kind="number", word=str(count))


def summands(node: Node, *signs: str) -> list[Node]:
    if node.kind == "call" and node.word in signs and len(node.operands) == 2:
        return [part for operand in node.operands for part in summands(operand, *signs)]
    return [node]


def _responses(node: Node) -> list[tuple[str, Node]]:
    if not node.is_call("cbind"):
        return [(spell(each), each) for each in _for_each_duration(node)]
    if not node.operands:
        raise FormulaFault.at(node, "cbind() needs at least one series, as in cbind(a, b).")
    named: dict[str, Node] = {}
    for keyword, operand in zip(node.keywords, node.operands, strict=True):
        for each in [operand] if keyword else _for_each_duration(operand):
            if (name := keyword or spell(each)) in named:
                raise FormulaFault.at(operand, f"cbind() has {name!r} twice; leave one out.")
            named[name] = each
    return list(named.items())


def _for_each_duration(node: Node) -> list[Node]:
    """rollsum(x, c(1, 6)) stands for rollsum(x, 1) and rollsum(x, 6), which belong together."""
    if not any(map(node.is_call, WINDOWED)) or len(node.operands) != 2:
        return [node]
    bound = bind(node, ("x", "n"), 2)
    if len(durations := sorted(set(_numbers(bound["n"])))) < 2:
        return [node]
    lengths = (
        Node("number", f"{n:.15g}", start=bound["n"].start, end=bound["n"].end) for n in durations
    )
    return [
        replace(node, operands=(bound["x"], n), keywords=(None, None), is_one_of_several=True)
        for n in lengths
    ]


def _is_intercept(node: Node) -> bool:
    return node.kind == "number" and float(node.word) == 1


def check_covariates(formula: Formula, are_allowed: bool) -> None:
    for node in formula.covariates:
        hint = suggestion(node.word, ["lag"]) if node.kind == "call" else ""
        if not are_allowed or not names_in(node) or DOT in names_in(node):
            raise FormulaFault.at(
                node,
                "After ~ come lag terms joined by +, such as lag(1:5), or lag(other, 0:3) for the "
                "extremes of another column. Only return_level and forecast also take other "
                f"columns, by name.{hint}",
            )
        if node.kind == "call" and node.word in "-*/^:":
            raise FormulaFault.at(
                node, f"Terms are joined by + alone. For arithmetic, write I({spell(node)})."
            )


def _lag_term(node: Node) -> tuple[Node | None, list[int]]:
    if len(node.operands) < 2:
        return None, _lags(bind(node, ("k",), 1)["k"])
    bound = bind(node, ("x", "k"), 2)
    if bound["x"].kind == "number":
        raise FormulaFault.at(node, "Several lags go inside c(), as in lag(c(1, 5)).")
    return bound["x"], _lags(bound["k"])


def _lags(node: Node) -> list[int]:
    values = _numbers(node)
    if not values or not all(abs(v) <= MAX_LAG and v.is_integer() for v in values):
        raise FormulaFault.at(node, f"Lags must be whole numbers of size at most {MAX_LAG:.0e}.")
    return [int(value) for value in values]


def _limit(count: float, node: Node) -> None:
    if not count <= MAX_LAGS:
        raise FormulaFault.at(node, f"That is {count:,.0f} lags; the limit is {MAX_LAGS:,}.")


def constant(node: Node) -> float:
    values = _numbers(node)
    if len(values) != 1 or not math.isfinite(values[0]):
        raise FormulaFault.at(node, "A single finite number is needed here.")
    return values[0]


def _sequence(first: float, last: float, step: float | None, node: Node) -> list[float]:
    if step is None:
        step = 1.0 if last >= first else -1.0
    if step == 0 or (last - first) / step < 0:
        raise FormulaFault.at(node, "This step never reaches the end of the sequence.")
    _limit((last - first) // step + 1, node)
    return [first + i * step for i in range(int((last - first) // step) + 1)]


def _numbers(node: Node) -> list[float]:
    """The value of a constant vector expression."""
    if node.kind == "number":
        return [float(node.word)]
    if node.is_call("c"):
        values: list[float] = []
        for operand in node.operands:
            values += _numbers(operand)
            _limit(len(values), node)
        return values
    if node.is_call(":"):
        return _sequence(constant(node.operands[0]), constant(node.operands[1]), None, node)
    if node.is_call("seq"):
        ends = {key: constant(o) for key, o in bind(node, ("from", "to", "by"), 2).items()}
        return _sequence(ends["from"], ends["to"], ends.get("by"), node)
    if node.kind == "call" and node.word in ("+", "-", "*", "^"):
        return _arithmetic(node)
    raise FormulaFault.at(
        node, "Numbers are needed here, as in 1:5, c(1, 5, 20) or seq(5, 20, by = 5)."
    )


def _arithmetic(node: Node) -> list[float]:
    right = _numbers(node.operands[-1])
    left = _numbers(node.operands[0]) if len(node.operands) == 2 else [0.0]
    if len(left) != 1 and len(right) != 1:
        raise FormulaFault.at(node, "One side must be a single number; join lags with c().")
    operation = {"+": float.__add__, "-": float.__sub__, "*": float.__mul__, "^": math.pow}
    try:
        return [operation[node.word](a, b) for a in left for b in right]
    except (OverflowError, ValueError):
        raise FormulaFault.at(node, "This power is not a finite number.") from None


def covariates_in(formula: object) -> tuple[Node, ...]:
    """Of a verb's first argument, for a verb that takes them."""
    if not isinstance(formula, str):
        return ()
    try:
        check_covariates(parsed := read(formula), True)
    except FormulaFault as fault:
        raise fault.shown_in(formula) from None
    return parsed.covariates
