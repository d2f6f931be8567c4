"""The limits that Linux puts on processes, files and memory, and how much of each is in use."""

import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import psutil

Unit = Literal["process ids", "processes", "open files", "MB"]

_MB = 2**20

# Each version of cgroups has a file for the limit, one for its use, and a line for the page cache.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


class Quota(NamedTuple):
    """A resource that vertices share with other programs."""

    name: str
    unit: Unit
    limit: int
    used: int
    remedy: str


def quotas(root: Path = Path("/")) -> Iterator[Quota]:
    """Yields every limit that can be read. A system may lack some, or may not be Linux."""
    for group, folder in _cgroups(root):
        yield from _cgroup_quotas(group, folder)
    yield from _user_quota()
    yield from machine_quotas(root)


def machine_quotas(root: Path = Path("/")) -> Iterator[Quota]:
    """Yields the limits that also bind containers, which are not this process's children."""
    yield from _kernel_quotas(root / "proc")
    available = psutil.virtual_memory().available // _MB
    yield Quota("the available memory", "MB", available, 0, "close other programs")


def _kernel_quotas(proc: Path) -> Iterator[Quota]:
    for setting in ("pid_max", "threads-max"):
        with suppress(OSError):
            limit = int((proc / "sys/kernel" / setting).read_text())
            # The fourth field is "runnable/all" threads.
            threads = int((proc / "loadavg").read_text().split()[3].partition("/")[2])
            yield Quota(f"kernel.{setting}", "process ids", limit, threads, "raise it with sysctl")
    with suppress(OSError):
        used, _, limit = map(int, (proc / "sys/fs/file-nr").read_text().split())
        yield Quota("fs.file-max", "open files", limit, used, "raise it with sysctl")


def _cgroups(root: Path) -> Iterator[tuple[Path, Path]]:
    """Yields this process's groups and those above, with their folders. All their limits apply."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "pids", "memory"):
                for group in (Path(path), *Path(path).parents):
                    yield group, root / "sys/fs/cgroup" / controllers / group.relative_to("/")


def _cgroup_quotas(group: Path, folder: Path) -> Iterator[Quota]:
    # A limit that is not set reads "max", hence the ValueError.
    with suppress(OSError, ValueError):
        limit, used = (int((folder / name).read_text()) for name in ("pids.max", "pids.current"))
        remedy = "raise systemd's TasksMax or the container's --pids-limit"
        yield Quota(f"pids.max of cgroup {group}", "process ids", limit, used, remedy)
    for limit_file, use_file, cache_line in _MEMORY_FILES:
        with suppress(OSError, ValueError):
            limit, used = (int((folder / name).read_text()) for name in (limit_file, use_file))
            statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            used -= int(statistics.get(cache_line, 0))
            remedy = "raise systemd's MemoryMax or the container's --memory"
            yield Quota(f"{limit_file} of cgroup {group}", "MB", limit // _MB, used // _MB, remedy)


def _user_quota() -> Iterator[Quota]:
    _, hard = resource.getrlimit(resource.RLIMIT_NPROC)
    if hard == resource.RLIM_INFINITY or os.getuid() == 0:  # It does not bind root.
        return
    counts_threads, used = sys.platform == "linux", 0  # Other systems count processes.
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.uids().real == os.getuid():
                used += process.num_threads() if counts_threads else 1
    unit: Unit = "process ids" if counts_threads else "processes"
    yield Quota("RLIMIT_NPROC", unit, hard, used, "raise the hard limit (ulimit -Hu)")
