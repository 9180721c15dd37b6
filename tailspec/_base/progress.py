"""A progress bar for work that turns out to take long."""

import os
import sys
import time
from typing import Any, Self

PATIENCE = 3.0  # seconds before the bar appears


def _is_watched() -> bool:
    """Whether the bar would go to a terminal or a notebook, and not to a log or to nowhere."""
    if os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false"):
        return False
    try:
        is_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "google.colab"))
        return is_notebook or sys.stderr.isatty()
    except (AttributeError, ValueError):  # it is None, or closed
        return False


class Progress:
    """Quick work never loads or draws the bar."""

    def __init__(self, total: int, what: str, show: bool) -> None:
        self._total, self._what, self._done = total, what, 0
        self._due = time.monotonic() + PATIENCE if show and _is_watched() else float("inf")
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, count: int) -> None:
        self._done += count
        self.show_ahead(0)

    def show_ahead(self, count: float) -> None:
        """Shows part of a piece of work that is still running."""
        done = min(self._done + count, self._total)
        if self._bar is None and time.monotonic() >= self._due:
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {n:,.0f}/{total:,.0f}, {remaining} left"
            self._bar = tqdm(None, self._what, self._total, False, initial=done, bar_format=layout)
        if self._bar is not None:
            self._bar.update(max(0, done - self._bar.n))
