"""Keywords that several public functions share: declared once, and spelled out in each one's help.

A function takes them as `**shared: Unpack[Keywords]`, where each item of the TypedDict is
`Annotated[type, default]`. Type checkers and editors read that; `spelled_out` tells Python.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, cast, get_args

from tailspec._base.errors import suggestion

Function = TypeVar("Function", bound=Callable[..., Any])


def _declared(keywords: Any, defaults: Mapping[str, Any]) -> Iterator[inspect.Parameter]:
    for name, declared in keywords.__annotations__.items():
        kind, default = get_args(declared)
        default = defaults.get(name, default)
        yield inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
        )


def _filled(doc: str, parts: Mapping[str, str]) -> str:
    lines = []
    for line in doc.splitlines():
        name = line.strip()
        part = parts.get(name[1:-1]) if name.startswith("<") else None
        lines.append(textwrap.indent(part, line.removesuffix(name)) if part else line)
    return "\n".join(lines)


def spelled_out(
    parts: Mapping[str, str] | None = None, last: tuple[str, ...] = (), **defaults: Any
) -> Callable[[Function], Function]:
    """`parts` fill the lines of the docstring that read `<name>`. The parameters in `last` follow
    the shared ones, and `defaults` take the place of those declared."""

    def decorated(function: Function) -> Function:
        signature = inspect.signature(function)
        named, shared = list(signature.parameters.values()), []
        if named[-1].kind == inspect.Parameter.VAR_KEYWORD:
            shared = list(_declared(get_args(named.pop().annotation)[0], defaults))
        signature = signature.replace(
            parameters=sorted(named + shared, key=lambda p: p.name in last)
        )
        names, left_out = signature.parameters, {p.name: p.default for p in shared}

        @functools.wraps(function)
        def call(*positional: Any, **given: Any) -> Any:
            for name in given:
                if name not in names:
                    problem = f"{function.__qualname__}() got an unexpected keyword argument"
                    raise TypeError(f"{problem} {name!r}.{suggestion(name, names)}".rstrip("."))
            return function(*positional, **left_out | given)

        vars(call)["__signature__"] = signature
        call.__doc__ = _filled(function.__doc__ or "", parts or {})
        return cast(Function, call)

    return decorated
