"""From formula text to a tree. Nothing here, or later, runs the text as code."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tailspec._base.errors import TailspecError

MAX_LENGTH = 20_000
MAX_DEPTH = 100

# R's precedence, loosest first: ~  |  + -  * /  :  unary minus  ^
_GRAMMAR = r"""
start: sum ["~" sum] ["|" sum]
?sum: product | sum (PLUS | MINUS) product -> binary
?product: span | product (TIMES | OVER) span -> binary
?span: signed | span COLON signed -> binary
?signed: power | (PLUS | MINUS) signed -> unary
?power: atom | atom POWER signed -> binary
?atom: NUMBER -> number
     | NAME -> name
     | QUOTED -> quoted
     | DURATION -> duration
     | "(" sum ")"
     | NAME "(" [argument ("," argument)*] CLOSE -> call
argument: sum | NAME "=" sum
PLUS: "+"
MINUS: "-"
TIMES: "*"
OVER: "/"
COLON: ":"
CLOSE: ")"
POWER.2: "^" | "**"
NUMBER.2: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?L?/
NAME: /([^\W\d]|\.)[\w.]*/
QUOTED: /`([^`\\]|\\.)+`/
DURATION: /"[0-9][0-9A-Za-z. ]{0,30}"|'[0-9][0-9A-Za-z. ]{0,30}'/
%ignore /\s+/
"""


@dataclass(frozen=True)
class Node:
    """A number, a duration, a column name, or a call; operators are calls named by their sign."""

    kind: str
    word: str
    operands: tuple["Node", ...] = ()
    keywords: tuple[str | None, ...] = ()
    start: int = field(default=0, compare=False)
    end: int = field(default=0, compare=False)
    depth: int = field(default=1, compare=False)
    is_one_of_several: bool = False  # durations of a rolling window
    is_timed: bool = False  # whether a rolling window's length was given as a duration

    def is_call(self, word: str) -> bool:
        return self.kind == "call" and self.word == word


class FormulaFault(Exception):
    """What is wrong at a place in a formula, before it is shown with the text."""

    def __init__(self, message: str, start: int, end: int) -> None:
        super().__init__(message)
        self.start, self.end = start, end

    @classmethod
    def at(cls, node: Node, message: str) -> "FormulaFault":
        return cls(message, node.start, node.end)

    def shown_in(self, text: str) -> TailspecError:
        first = max(0, self.start - 60)
        excerpt = "".join(c if c.isprintable() else " " for c in text[first : self.start + 60])
        marks = " " * (self.start - first) + "^" * min(60, max(1, self.end - self.start))
        return TailspecError(f"{self}\n    {excerpt}\n    {marks}")


def _call(word: Any, operands: list[Node], keywords: list[Any], start: int, end: int) -> Node:
    depth = 1 + max((operand.depth for operand in operands), default=0)
    if depth > MAX_DEPTH:
        raise FormulaFault(f"The formula nests more than {MAX_DEPTH} operations deep.", start, end)
    name = "^" if word == "**" else str(word)
    return Node("call", name, tuple(operands), tuple(keywords), start, end, depth)


class _Builder:
    """Lark calls the method of each rule as it parses, so nothing recurses."""

    def start(self, parts: list[Any]) -> tuple[Any, ...]:
        return tuple(parts)

    def number(self, parts: list[Any]) -> Node:
        return self._leaf("number", parts[0].removesuffix("L"), parts[0])

    def name(self, parts: list[Any]) -> Node:
        return self._leaf("name", str(parts[0]), parts[0])

    def quoted(self, parts: list[Any]) -> Node:
        word = parts[0][1:-1].replace("\\`", "`").replace("\\\\", "\\")
        return self._leaf("name", word, parts[0])

    def duration(self, parts: list[Any]) -> Node:
        return self._leaf("duration", parts[0][1:-1], parts[0])

    def unary(self, parts: list[Any]) -> Node:
        return _call(parts[0], parts[1:], [None], parts[0].start_pos, parts[1].end)

    def binary(self, parts: list[Any]) -> Node:
        left, sign, right = parts
        return _call(sign, [left, right], [None, None], left.start, right.end)

    def argument(self, parts: list[Any]) -> tuple[str | None, Node]:
        return (str(parts[0]) if len(parts) == 2 else None), parts[-1]

    def call(self, parts: list[Any]) -> Node:
        arguments = [part for part in parts[1:-1] if part is not None]
        keywords, operands = [a[0] for a in arguments], [a[1] for a in arguments]
        return _call(parts[0], operands, keywords, parts[0].start_pos, parts[-1].end_pos)

    @staticmethod
    def _leaf(kind: str, word: str, token: Any) -> Node:
        return Node(kind, word, start=token.start_pos, end=token.end_pos)


@functools.cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())


def parse(text: str) -> tuple[Node, Node | None, Node | None]:
    """The three parts of `response ~ terms | group`."""
    from lark import UnexpectedInput, UnexpectedToken

    if len(text) > MAX_LENGTH:
        raise TailspecError(
            f"The formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. For many "
            "series, pass a DataFrame of them in place of the formula."
        )
    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        token = error.token if isinstance(error, UnexpectedToken) else None
        if token is not None and token.type == "$END":
            raise FormulaFault(
                "The formula ends too early: a term or a closing bracket is missing. It should "
                'read like "ret ~ lag(1:5)".',
                len(text),
                len(text),
            ) from None
        place = error.pos_in_stream or 0
        word = text[place] if token is None else str(token)
        raise FormulaFault(
            f'Unexpected {word[:40]!r} in the formula. It should read like "ret ~ lag(1:5)"; put '
            "a column name with spaces or signs in backticks, as in `Adj Close`.",
            place,
            place + len(word),
        ) from None


def bind(call: Node, names: tuple[str, ...], required: int) -> dict[str, Node]:
    """A call's arguments by name, matched as R matches them."""
    usage = f"{call.word}({', '.join(names)})"
    bound: dict[str, Node] = {}
    for keyword, operand in zip(call.keywords, call.operands, strict=True):
        if keyword is not None:
            if keyword not in names or keyword in bound:
                raise FormulaFault.at(operand, f"{usage} cannot take this argument {keyword!r}.")
            bound[keyword] = operand
    unnamed = [o for k, o in zip(call.keywords, call.operands, strict=True) if k is None]
    free = [name for name in names if name not in bound]
    if len(unnamed) > len(free):
        raise FormulaFault.at(unnamed[len(free)], f"Too many arguments for {usage}.")
    bound.update(zip(free, unnamed, strict=False))
    for name in names[:required]:
        if name not in bound:
            raise FormulaFault.at(call, f"{usage} needs its argument {name!r}.")
    return bound


def names_in(node: Node) -> set[str]:
    return {node.word} if node.kind == "name" else set().union(*map(names_in, node.operands))


def renamed(node: Node, names: Mapping[str, str]) -> Node:
    if node.kind == "name":
        return replace(node, word=names.get(node.word, node.word))
    return replace(node, operands=tuple(renamed(operand, names) for operand in node.operands))


_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, ":": 3, "^": 5}
_UNARY, _ATOM = 4, 6


def _precedence(node: Node) -> int:
    if node.kind != "call" or node.word not in _PRECEDENCE:
        return _ATOM
    return _UNARY if len(node.operands) == 1 else _PRECEDENCE[node.word]


def spell(node: Node, context: int = 0) -> str:
    """An expression as a label, the same however it was spaced."""
    if node.kind != "call":
        return node.word
    precedence = _precedence(node)
    if precedence == _ATOM:
        arguments = zip(node.keywords, node.operands, strict=True)
        inner = ", ".join(f"{key} = {spell(o)}" if key else spell(o) for key, o in arguments)
        return f"{node.word}({inner})"
    if precedence == _UNARY:
        text = node.word + spell(node.operands[0], precedence)
    else:
        left, right = node.operands
        sign = f" {node.word} " if precedence <= 2 else node.word
        text = spell(left, precedence + (node.word == "^")) + sign + spell(right, precedence + 1)
    return f"({text})" if precedence < context else text
