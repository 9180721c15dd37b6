"""What the studies share: the paper's models, and writing tables into the docs."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats

import tailspec as ts
from tailspec.models._base import Model, random_signs

ROOT = Path(__file__).resolve().parent.parent
PAPER_MODELS = {
    "nGARCH": ts.models.Garch(0.1, 0.14, 0.84),
    "tGARCH": ts.models.Garch(0.1, 0.14, 0.84, df=4),
    **{f"t-copula {rho}": ts.models.TCopulaMarkov(rho) for rho in (0.25, 0.5, 0.75)},
    **{f"Gumbel {theta}": ts.models.GumbelMarkov(theta) for theta in (1.2, 1.5, 2)},
}


@dataclass(frozen=True)
class Autoregression(Model):
    """AR(1) with t(3) noise: its clusters decay from one shock, unlike those of ts.models."""

    phi: float
    _alpha = 3.0

    def _start(self, rng):
        return 0.0, 200

    def _advance(self, state, n, rng):
        values, _ = signal.lfilter([1], [1, -self.phi], rng.standard_t(3, n), zi=[self.phi * state])
        return values[-1], values

    def _paths(self, size, back, ahead, rng):
        lags, age = (
            np.arange(-back, ahead + 1),
            rng.geometric(1 - abs(self.phi) ** 3, (size, 1)) - 1,
        )
        return random_signs((size, 1), rng) * self.phi**lags * (lags >= -age)

    def _exact_tail(self, xs, lag):
        return None


# No part of the intervals was tried on these before it was settled.
OTHER_MODELS = {
    "recurrence": ts.models.StochasticRecurrence(stats.lognorm(0.5, scale=0.7), stats.expon()),
    "ARCH(1)": ts.models.Garch(1, 0.7, 0),
    "AR(1)": Autoregression(0.7),
    "iid": ts.models.GumbelMarkov(1),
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
