"""The share of mutmut's changes to the core that tests/core catches, after `mutmut run`.

With any argument, it also lists the changes to the arithmetic that survived.
"""

import ast
import json
import sys
from collections.abc import Iterator

import pandas as pd
from common import ROOT, publish
from mutmut.stats import status_by_exit_code

TARGET = 0.9  # of the changes to the arithmetic
OPERATORS, NUMBERS, LOGIC = "arithmetic operators and signs", "numbers", "comparisons and logic"
_OF_LOGIC = (ast.cmpop, ast.boolop, ast.BitAnd, ast.BitOr, ast.BitXor)


def change(original: ast.FunctionDef, mutant: ast.FunctionDef) -> tuple[str, str]:
    """Its kind, and the expression as it was and as it became."""
    for before, after in zip(ast.walk(original), ast.walk(mutant), strict=True):
        for pair in zip(ast.iter_child_nodes(before), ast.iter_child_nodes(after), strict=True):
            old, new = pair
            if type(old) is not type(new) or (
                isinstance(old, ast.Constant) and old.value != new.value
            ):
                kind = NUMBERS if isinstance(old, ast.Constant) else OPERATORS
                text = f"{ast.unparse(before)}  ->  {ast.unparse(after)}"
                return LOGIC if isinstance(old, _OF_LOGIC) else kind, text
    return NUMBERS, "no change"  # such as 1e300 + 1


def mutants() -> Iterator[dict]:
    for meta in sorted((ROOT / "build/mutants/tailspec/_core").rglob("*.py.meta")):
        tree = ast.parse(meta.with_suffix("").read_text("utf-8"))
        functions = {f.name: f for f in ast.walk(tree) if isinstance(f, ast.FunctionDef)}
        for key, exit_code in json.loads(meta.read_text())["exit_code_by_key"].items():
            name = key.rpartition(".")[2]
            kind, text = change(functions[f"{name.rpartition('_')[0]}_orig"], functions[name])
            if exit_code is None:
                raise SystemExit(f"{key} has not been run; finish `mutmut run` first.")
            is_caught = status_by_exit_code[exit_code] in ("killed", "timeout", "segfault")
            yield {"name": key, "kind": kind, "text": text, "is_caught": is_caught}


if __name__ == "__main__":
    table = pd.DataFrame(mutants())
    arithmetic = table[table["kind"] != LOGIC]
    if sys.argv[1:]:
        for row in arithmetic[~arithmetic["is_caught"]].itertuples():
            print(f"{row.name.removeprefix('tailspec._core.')}: {row.text}")
    groups = {kind: table[table["kind"] == kind] for kind in (OPERATORS, NUMBERS)}
    groups |= {"**all the arithmetic**": arithmetic, LOGIC: table[table["kind"] == LOGIC]}
    rows = [[name, f"{len(g):,}", f"{g['is_caught'].mean():.1%}"] for name, g in groups.items()]
    publish(
        "architecture.md",
        "Mutants",
        pd.DataFrame(rows, columns=["changes to", "mutants", "caught"]),
    )
    if arithmetic["is_caught"].mean() < TARGET:
        raise SystemExit(f"That is under {TARGET:.0%}.")
