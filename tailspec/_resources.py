"""The one place that decides how many threads, and how much memory, a call may use."""

import contextlib
import functools
import os
from pathlib import Path

from tailspec._errors import TailspecError
from tailspec._kernels import build_info

_IMPORTING_PROCESS = os.getpid()
# Waking a thread costs as much as this many simple operations on one.
_WORK_PER_THREAD = 200_000
_ASSUMED_MEMORY = 16 * 2**30


@functools.cache
def _cpu_quota() -> int | None:
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return -(-int(quota) // int(period))
    except (OSError, ValueError):
        return None


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _cpu_quota() or cores)


def thread_limit(requested: int | None = None) -> int:
    # GNU OpenMP deadlocks in a forked child that starts a team. Comparing process ids also
    # catches forks that bypass Python's hooks, such as R's mclapply.
    if not build_info.has_openmp() or os.getpid() != _IMPORTING_PROCESS:
        return 1
    if requested is None:
        setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        requested = int(setting) if setting.isdecimal() and int(setting) else usable_cores()
    # OpenMP aborts the process when it cannot start a thread.
    return min(requested, 4 * usable_cores())


def threads_for(work: int, limit: int) -> int:
    """The threads worth starting for `work` simple operations."""
    return max(1, min(limit, work // _WORK_PER_THREAD))


@functools.cache
def memory_limit() -> int:
    """Half of the machine's or the container's memory, in bytes."""
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        memory = _ASSUMED_MEMORY
    with contextlib.suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory // 2


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    if n_bytes > memory_limit():
        raise TailspecError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB; the limit is {memory_limit() / 1e9:.1f} "
            f"GB, half of this machine's memory. {cure}"
        )
