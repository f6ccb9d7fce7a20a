"""The memory and the processors that this process is allowed: by the machine, by `ulimit`, or by a control group.

Containers and batch jobs set their limits on a control group, or on any group above it.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

from majorana.checks import InputError

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def require_memory(
    needed: float, what: str, *, processes: int = 1, fix: str = "Use a smaller L or fewer rounds"
) -> None:
    """Refuses work that needs so many bytes in each of its processes, if the machine or a limit cannot give them."""
    own, shared = _memory_limits()
    if needed > own or needed * processes > shared:
        total, limit = (needed, own) if needed > own else (needed * processes, shared)
        if needed <= min(own, shared):
            fix = "Use fewer workers"
        raise InputError(
            f"{what} needs at least {total / 1e9:.1f} GB of memory, and the limit here is {limit / 1e9:.1f} GB. "
            f"{fix}, or allow more memory."
        )


def _memory_limits() -> tuple[float, float]:
    """The bytes that this process may still take (`ulimit -v`), and those that all share. Unknown ones are infinite."""
    own = shared = math.inf
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource  # Windows has none

        shared = os.sysconf("SC_PHYS_PAGES") * resource.getpagesize()
        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            own = cap
            own -= int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    for group in _groups_for("memory"):
        for file in ("memory.max", "memory.limit_in_bytes"):  # in versions 2 and 1
            shared = min([shared, *_numbers_in(group / file)])
    return own, shared


def granted_cpus() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups_for("cpu"):
        in_version_1 = _numbers_in(group / "cpu.cfs_quota_us") + _numbers_in(group / "cpu.cfs_period_us")
        match _numbers_in(group / "cpu.max") or in_version_1:
            case [quota, period] if quota > 0 and period > 0:
                count = min(count, math.ceil(quota / period))
    return count


def _groups_for(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it. A container may show only the topmost."""
    yield _GROUPS
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, own_path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            relative = Path(own_path.lstrip("/"))
            for root in {controllers, controllers and controller}:  # "cpu,cpuacct" may be mounted as "cpu"
                yield from (_GROUPS / root / group for group in (relative, *relative.parents))


def _numbers_in(path: Path) -> list[int]:
    """None if the file is missing, or says "max"."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
