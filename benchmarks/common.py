"""What the studies share: the paper's models, and writing tables into the docs."""

import re
from pathlib import Path

import pandas as pd

import tailspec as ts

ROOT = Path(__file__).resolve().parent.parent
PAPER_MODELS = {
    "nGARCH": ts.models.Garch(0.1, 0.14, 0.84),
    "tGARCH": ts.models.Garch(0.1, 0.14, 0.84, df=4),
    **{f"t-copula {rho}": ts.models.TCopulaMarkov(rho) for rho in (0.25, 0.5, 0.75)},
    **{f"Gumbel {theta}": ts.models.GumbelMarkov(theta) for theta in (1.2, 1.5, 2)},
}


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table), ["---"] * table.shape[1], *table.to_numpy(dtype=object).tolist()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def publish(page: str, name: str, table: pd.DataFrame) -> None:
    """Prints a table, and puts it between its markers in a page of the docs."""
    print(f"\n{name}\n{table.to_string(index=False)}", flush=True)
    path = ROOT / "docs" / page
    pattern = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = pattern.subn(lambda m: f"{m[1]}{markdown(table)}\n{m[2]}", path.read_text())
    if count != 1:
        raise SystemExit(f"{path} needs one place marked <!-- {name} --> ... <!-- end -->.")
    path.write_text(text)
