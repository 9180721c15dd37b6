"""The threads that a piece of work may use."""

from collections.abc import Callable
from dataclasses import dataclass

# Waking a thread costs as much as this many simple operations on one.
_WORK_PER_THREAD = 100_000


@dataclass(frozen=True)
class Effort:
    """What a piece of work may use, and whom it tells what fraction of it is done."""

    max_threads: int = 1
    report: Callable[[float], None] | None = None

    def threads(self, work: float) -> int:
        """The threads worth starting for `work` simple operations."""
        return max(1, min(self.max_threads, int(work // _WORK_PER_THREAD)))


ONE_THREAD = Effort()
