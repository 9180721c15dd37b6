"""A progress bar for work that turns out to take long."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

PATIENCE = 3.0  # seconds before the bar appears


def with_progress(items: Iterable[Item], total: int, what: str, show: bool) -> list[Item]:
    from tqdm import tqdm

    with tqdm(items, what, total, leave=False, delay=PATIENCE, disable=not show) as bar:
        return list(bar)
