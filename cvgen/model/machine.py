"""The cores and memory that this process may use, within a container or a batch job too."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """The cores that the process's affinity and the quotas of its control groups allow."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1]
    for group in _groups("cpu"):
        match _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota.isdigit():  # no limit is "max" or "-1"
                limits.append(math.ceil(int(quota) / int(period)))
    return min(limits)


def free_memory() -> int:
    """The bytes that are free on the host, in every control group and in the address space."""
    import psutil

    limits = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (space := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            limits.append(space - process.memory_info().vms)
    for group in _groups("memory"):
        match _words(group, "memory.max", "memory.limit_in_bytes"):
            case [limit] if limit.isdigit():
                words = _words(group, "memory.stat")
                used = dict(zip(words[::2], words[1::2], strict=False))
                # Cached files are left out: the system gives their memory back when it is needed.
                limits.append(int(limit) - int(used.get("anon") or used.get("total_rss") or 0))
    return max(min(limits), 0)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, in versions 1 and 2."""
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="replace").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                yield from (_CGROUPS / controllers / group for group in (own, *own.parents))


def _words(group: Path, *files: str) -> list[str]:
    """The words in those of the files that exist."""
    words = []
    for file in files:
        with contextlib.suppress(OSError):
            words += (group / file).read_text().split()
    return words
