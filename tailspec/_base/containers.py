"""The limits that Linux's control groups put on this process: version 1 or 2, however nested."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

PROCESS = Path("/proc/self")


def _folders(controller: str, process: Path) -> Iterator[Path]:
    """The process's own group and all above it, each of which can set a limit."""
    try:
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (process / "mountinfo").read_text().splitlines()]
    except OSError:
        return
    for fields in mounts:
        root, mount, kind, options = fields[3], Path(fields[4]), fields[-3], fields[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            wanted = "" if kind == "cgroup2" else controller
            for _, controllers, path in groups:
                if wanted in controllers.split(","):
                    # Inside a container, the mount's root may be the group itself.
                    inner = Path(path).relative_to(root) if Path(path).is_relative_to(root) else "."
                    yield from (mount / part for part in (inner, *Path(inner).parents))


def _least(controller: str, process: Path, *spellings: tuple[str, ...]) -> float:
    """A limit is one number, or a quota and its period; "max" and -1 mean that there is none."""
    least = math.inf
    for folder in _folders(controller, process):
        for files in spellings:
            with contextlib.suppress(OSError, ValueError):
                text = " ".join((folder / name).read_text() for name in files)
                quota, period = [*map(int, text.split()), 1][:2]
                least = min(least, quota / period) if quota > 0 else least
    return least


def core_quota(process: Path = PROCESS) -> float:
    return _least("cpu", process, ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def memory_quota(process: Path = PROCESS) -> float:
    return _least("memory", process, ("memory.max",), ("memory.limit_in_bytes",))
