"""Whether a cluster fits on this machine, checked first because ZeroMQ aborts when it does not."""

import resource
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from thetaroute_deploy.launcher import LaunchError

_THREADS_PER_VERTEX = 3  # its own, and ZeroMQ's I/O and reaper threads
_MEGABYTES_PER_VERTEX = 5
_SPARE_DESCRIPTORS = 64
_SHARE_TO_SPARE = 0.2  # of what other programs need too

_FEWER = "use fewer points or --backend sim"


class _Shared(NamedTuple):
    """A resource that the vertices share with the rest of the machine."""

    limit_name: str
    unit: str
    limit: int
    used: int
    per_vertex: int


def make_room(vertices: int) -> None:
    """Raise this process's own descriptor limit, or LaunchError if the vertices cannot fit."""
    for shared in _shared_resources():
        needed = vertices * shared.per_vertex
        free = max(0, int(shared.limit * (1 - _SHARE_TO_SPARE)) - shared.used)
        if needed > free:
            raise LaunchError(
                f"{vertices:,} vertices need {needed:,} {shared.unit}, and {shared.limit_name} "
                f"leaves {free:,} with a fifth to spare: {_FEWER}"
            )
    _allow_descriptors(vertices)


def _allow_descriptors(vertices: int) -> None:
    # The coordinator has a connection to every vertex, and so may a vertex, which inherits this.
    needed = psutil.Process().num_fds() + vertices + _SPARE_DESCRIPTORS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and needed > hard:
        raise LaunchError(
            f"{vertices:,} vertices need {needed:,} open files, and the hard limit is {hard:,}: "
            f"raise it (ulimit -Hn), or {_FEWER}"
        )
    # All that is allowed, since another cluster may be starting in this process too.
    wanted = 2 * needed if hard == resource.RLIM_INFINITY else hard
    if soft != resource.RLIM_INFINITY and soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _shared_resources() -> Iterator[_Shared]:
    try:
        pid_max = int(Path("/proc/sys/kernel/pid_max").read_text())
        # The fourth field is "runnable/all" threads.
        threads = int(Path("/proc/loadavg").read_text().split()[3].partition("/")[2])
    except OSError:
        pass  # Not Linux.
    else:
        yield _Shared("kernel.pid_max", "process ids", pid_max, threads, _THREADS_PER_VERTEX)
    available = psutil.virtual_memory().available // 2**20
    yield _Shared("the available memory", "MB", available, 0, _MEGABYTES_PER_VERTEX)
