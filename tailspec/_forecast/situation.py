"""What a forecast starts from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief


@dataclass(frozen=True)
class Situation:
    sizes: tuple[float, ...] = ()  # of the shock: none, one for all members, or one for each
    history: Floats | None = None
    at: Any = None

    @classmethod
    def checked(cls, shock: Any, history: Any, at: Any) -> "Situation":
        if at is not None and (shock is not None or history is not None):
            raise TailspecError(
                "at takes the shock and the history from the data; leave those out."
            )
        sizes = () if shock is None else tuple(checks.points("shock", shock).tolist())
        return cls(sizes, None if history is None else _values(history), at)

    def shocks(self, n_members: int) -> list[float | None]:
        if len(self.sizes) not in (0, 1, n_members):
            raise TailspecError(
                f"There are {len(self.sizes)} shocks for {n_members:,} series. Give one, or "
                "one for each; given() forecasts another without a refit."
            )
        sizes: list[float | None] = [*self.sizes] or [None]
        return sizes * (n_members // len(sizes))


def _values(history: Any) -> Floats:
    try:
        values = np.atleast_1d(np.array(history, np.float64).squeeze())
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or np.isinf(values).any() or np.isnan(values).all():
        raise TailspecError(
            "history must be the finite values before the shock, oldest first; got "
            f"{brief(history)}."
        )
    return values
