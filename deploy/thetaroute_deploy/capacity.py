"""Checks that a cluster fits on this machine, because ZeroMQ aborts when it does not."""

import resource
from collections.abc import Iterable
from contextlib import suppress

import psutil

from thetaroute_deploy.launcher import LaunchError
from thetaroute_deploy.quotas import Quota, Unit, quotas
from thetaroute_deploy.router_cost import router_cost
from thetaroute_node import immortal, warm_up
from thetaroute_protocol.routers.interface import Router

_PER_VERTEX: dict[Unit, int] = {
    "process ids": 3,  # its own thread, and ZeroMQ's I/O and reaper threads
    "processes": 1,
    "open files": 25,  # its own, and a few links
    "MB": 5,  # after heavy routing, and with the kernel's share
}
_SHARING: dict[Unit, int] = {"MB": -2}  # Vertices share more if they are warmed up and immortal.
_UPKEEP: dict[Unit, int] = {"MB": 3, "open files": 50}  # the connections of a cold start
PER_LINK: dict[Unit, float] = {"MB": 1 / 16, "open files": 2}  # for both its ends
_LINKS_PER_VERTEX = 3  # _PER_VERTEX allows for these, which are all that a plane graph has.
_SPARE_DESCRIPTORS = 64
SHARE_TO_SPARE = 0.2  # This much of each shared limit is left for other programs.

_FEWER = "use fewer points or --backend sim"


def needs_of_vertex(has_upkeep: bool, shares_more: bool = False) -> dict[Unit, int]:
    upkeep, sharing = _UPKEEP if has_upkeep else {}, _SHARING if shares_more else {}
    return {u: need + upkeep.get(u, 0) + sharing.get(u, 0) for u, need in _PER_VERTEX.items()}


def make_room(vertices: int, router: Router | None = None, has_upkeep: bool = False) -> None:
    """Raises LaunchError if the vertices cannot fit, and else lifts this process's soft limits."""
    shares_more = vertices >= warm_up.FEWEST_VERTICES and immortal.is_available()
    check_quotas(vertices, quotas(), router, needs_of_vertex(has_upkeep, shares_more))
    allow_descriptors(vertices)
    _, hard = resource.getrlimit(resource.RLIMIT_NPROC)
    with suppress(ValueError, OSError):  # macOS has a lower ceiling of its own.
        resource.setrlimit(resource.RLIMIT_NPROC, (hard, hard))


def extra_links(vertices: int, links: int) -> float:
    """Returns how many links a vertex has on average beyond those that _PER_VERTEX allows for."""
    return max(0, links / vertices - _LINKS_PER_VERTEX)


def check_links(vertices: int, links: int) -> None:
    """Raise LaunchError if the graph is so dense that its links do not fit."""
    if extra := extra_links(vertices, links):
        needs = {u: need + round(extra * PER_LINK.get(u, 0)) for u, need in _PER_VERTEX.items()}
        try:
            check_quotas(vertices, quotas(), per_vertex=needs)
        except LaunchError as error:
            raise LaunchError(f"with their {links:,} links, {error}") from None


def check_quotas(
    vertices: int,
    limits: Iterable[Quota],
    router: Router | None = None,
    per_vertex: dict[Unit, int] = _PER_VERTEX,
) -> None:
    """Raises LaunchError, naming the tightest limit, if the vertices do not fit."""
    cost = router_cost(router.name, router.source) if router and router.source else {}
    needs = {unit: need + cost.get(unit, 0) for unit, need in per_vertex.items()}

    def free(quota: Quota) -> int:
        return max(0, int(quota.limit * (1 - SHARE_TO_SPARE)) - quota.used)

    tightest = min(limits, key=lambda quota: free(quota) / needs[quota.unit])
    unit, each = tightest.unit, needs[tightest.unit]
    if vertices * each > free(tightest):
        share = f" (the router takes {cost[unit]:,} per vertex)" if cost.get(unit) else ""
        raise LaunchError(
            f"{_need(vertices)} {vertices * each:,} {unit}{share}, and {tightest.name} leaves "
            f"{free(tightest):,} with a fifth to spare, enough for {free(tightest) // each:,}: "
            f"{tightest.remedy}, or {_FEWER}"
        )


def allow_descriptors(vertices: int) -> None:
    # The coordinator has a connection to every vertex, and so may a vertex, which inherits this.
    needed = psutil.Process().num_fds() + vertices + _SPARE_DESCRIPTORS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and needed > hard:
        raise LaunchError(
            f"{_need(vertices)} {needed:,} open files, and the hard limit is {hard:,}: "
            f"raise it (ulimit -Hn), or {_FEWER}"
        )
    # It takes all that is allowed, since another cluster may be starting in this process too.
    wanted = 2 * needed if hard == resource.RLIM_INFINITY else hard
    if soft != resource.RLIM_INFINITY and soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _need(vertices: int) -> str:
    return "a vertex needs" if vertices == 1 else f"{vertices:,} vertices need"
