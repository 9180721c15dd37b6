"""The one place that decides how many threads, and how much memory, a call may use."""

import ctypes
import functools
import math
import os
import sys
from pathlib import Path

from tailspec._base import containers
from tailspec._base.errors import TailspecError
from tailspec._kernels import build_info


def _is_forked() -> bool:
    """Whether this process is a copy of its parent, which may have started OpenMP before it loaded
    us. Only exec gives a process an auxiliary vector of its own."""
    try:
        ours, parents = (Path(f"/proc/{pid}/auxv").read_bytes() for pid in ("self", os.getppid()))
    except OSError:
        return False
    return bool(ours) and ours == parents


_THREADED_PROCESS = None if _is_forked() else os.getpid()
# OpenMP aborts the process when it cannot start a thread.
_MOST_THREADS_PER_CORE = 4
_ASSUMED_MEMORY = 16 * 2**30
_SMALL = 2**20  # bytes, which are not worth asking the system about
_DATA_PAGES = 5  # their place in /proc/self/statm

_core_quota = functools.cache(containers.core_quota)


def usable_cores() -> int:
    return math.ceil(min(build_info.openmp_cores(), _core_quota()))


def _threads_in_environment() -> int | None:
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(setting) if setting.isdecimal() and int(setting) else None


_OPENMP_DEFAULT = _threads_in_environment() or build_info.openmp_cores()


def thread_limit(requested: int | None = None) -> int:
    """The argument decides, then threadpoolctl, then OMP_NUM_THREADS, then the usable cores."""
    # GNU OpenMP deadlocks in a forked child that starts a team. Comparing process ids also
    # catches forks that bypass Python's hooks, such as R's mclapply.
    if not build_info.has_openmp() or os.getpid() != _THREADED_PROCESS:
        return 1
    cores = usable_cores()
    if requested is None and build_info.openmp_threads() != _OPENMP_DEFAULT:
        requested = build_info.openmp_threads()
    return min(requested or _threads_in_environment() or cores, _MOST_THREADS_PER_CORE * cores)


def _windows_memory() -> int:
    status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the physical memory
    getattr(ctypes, "windll").kernel32.GlobalMemoryStatusEx(status)  # noqa: B009
    return status[1]


@functools.cache
def machine_memory() -> int | None:
    """The machine's or the container's, in bytes; None if it cannot be told."""
    try:
        if sys.platform == "win32":
            memory = _windows_memory()
        else:
            memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        memory = 0
    known = min(memory if memory > 0 else math.inf, containers.memory_quota())
    return None if known == math.inf else int(known)


def _room_in_process() -> float:
    """What `ulimit -v` or `ulimit -d` still lets this process take, in bytes."""
    try:
        import resource
    except ImportError:  # Windows
        return math.inf
    try:
        pages = list(map(int, Path("/proc/self/statm").read_text().split()))
    except OSError:
        pages = [0] * (_DATA_PAGES + 1)
    used = {resource.RLIMIT_AS: pages[0], resource.RLIMIT_DATA: pages[_DATA_PAGES]}
    limits = {kind: resource.getrlimit(kind)[0] for kind in used}
    limited = (kind for kind in used if limits[kind] != resource.RLIM_INFINITY)
    rooms = (max(limits[kind] - used[kind] * resource.getpagesize(), 0) for kind in limited)
    return min(rooms, default=math.inf)


def memory_limit() -> int:
    return int(min(machine_memory() or _ASSUMED_MEMORY, _room_in_process())) // 2


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    if n_bytes <= _SMALL or n_bytes <= (limit := memory_limit()):
        return
    if limit < (machine_memory() or _ASSUMED_MEMORY) // 2:
        why = "half of what this process's ulimit leaves"
    elif machine_memory():
        why = "half of this machine's memory"
    else:
        why = "since this machine's memory is unknown"
    raise TailspecError(
        f"{what} would need {n_bytes / 1e9:,.2f} GB; the limit is {limit / 1e9:.2f} GB, {why}. "
        + cure
    )
