"""Runs vertices in containers on this machine, and checks first that so many containers fit."""

import logging
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from thetaroute_deploy import capacity
from thetaroute_deploy.helper_process import HelperProcessLauncher
from thetaroute_deploy.launcher import LaunchError, Usage
from thetaroute_deploy.quotas import Unit, machine_quotas
from thetaroute_protocol.routers.interface import Router

_TIMEOUT_SECONDS = 1800  # To pull and build an image, or to remove a thousand containers.

_log = logging.getLogger("thetaroute")

_BRIDGE_PORTS = 1023
_NEIGHBOURS = 6  # on average, in the half-theta-6 graph
_PEERS = 18  # Under upkeep, a vertex calls about this many while it finds its neighbours.

# Each container has the engine's shim and a fork server.
_PER_CONTAINER: dict[Unit, int] = {"process ids": 14, "open files": 40, "MB": 20}

_TABLE_SIZE = Path("/proc/sys/net/ipv4/neigh/default/gc_thresh3")


class DockerLauncher(HelperProcessLauncher):
    """Puts `per_container` vertices in each container, on a private network."""

    bind_remedy = (
        "Docker's networks are not this machine's, as with Docker Desktop or rootless Docker, "
        "so use thetaroute deploy compose"
    )
    firewall_advice = (
        "An INPUT policy of DROP shuts containers out, and the port changes with each launch: "
        "`iptables -I INPUT -i br-+ -p tcp -j ACCEPT` lets in all of Docker's networks"
    )

    def __init__(self, per_container: int, router: Router | None = None) -> None:
        self._router = router
        self._cluster = secrets.token_hex(5)
        self._per_container = per_container
        super().__init__(timeout=_TIMEOUT_SECONDS)

    def make_room(self, count: int, has_upkeep: bool) -> None:
        running = {started["container"] for started in self._started.values()}
        check_plan(count, self._per_container, len(running), self._router, has_upkeep)
        capacity.allow_descriptors(count)

    def usage(self, handle: str) -> Usage:
        if handle in self._started and "pid" not in self._started[handle]:
            host_pids = _host_pids()
            for each in self._started.values():
                each["pid"] = host_pids.get((each["parent"], each["inner_pid"]))
        return super().usage(handle)

    def _command(self) -> Sequence[str]:
        return "thetaroute_deploy.containers.supervisor", self._cluster, str(self._per_container)

    def _clean_up(self) -> None:
        from thetaroute_deploy.containers import engine  # It is slow to import.

        try:
            engine.remove_labelled(engine.connect(), engine.CLUSTER_LABEL, self._cluster)
        except LaunchError as error:
            if self._endpoint:  # Without an endpoint, nothing was made.
                _log.warning("containers may be left: %s", error)


def check_plan(
    vertices: int,
    per_container: int,
    running: int = 0,
    router: Router | None = None,
    has_upkeep: bool = False,
) -> None:
    """Raises LaunchError unless so many more vertices fit beside the `running` containers."""
    containers = running + -(-vertices // per_container)
    check_bridge(containers, vertices, per_container)
    # A container knows the host and those of its vertices' neighbours, and the host knows it.
    known = _PEERS if has_upkeep else _NEIGHBOURS
    entries = containers * (min(known * per_container, containers - 1) + 2)
    with suppress(OSError):  # Only the host's own network namespace shows the limit.
        if entries > (1 - capacity.SHARE_TO_SPARE) * (size := int(_TABLE_SIZE.read_text())):
            raise LaunchError(
                f"{containers:,} containers need about {entries:,} entries in the kernel's "
                f"neighbour table, which holds {size:,} with a fifth to stay free: raise "
                "net.ipv4.neigh.default.gc_thresh3 with sysctl, or use a larger --per-container"
            )
    needs = {
        unit: need + -(-_PER_CONTAINER.get(unit, 0) // per_container)
        for unit, need in capacity.needs_of_vertex(has_upkeep).items()
    }
    capacity.check_quotas(vertices, machine_quotas(), router, needs)


def check_bridge(containers: int, vertices: int, per_container: int) -> None:
    if containers > _BRIDGE_PORTS:
        raise LaunchError(
            f"{containers:,} containers are more than the {_BRIDGE_PORTS:,} that a bridge holds: "
            f"use --per-container {max(per_container + 1, -(-vertices // _BRIDGE_PORTS))} or more"
        )


def _host_pids() -> dict[tuple[int, int], int]:
    """Maps a process's parent on the host, and its pid in its container, to its pid on the host."""
    found = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, KeyError):
            lines = (path / "status").read_text(errors="replace").splitlines()
            last_word = {words[0]: words[-1] for words in map(str.split, lines) if words}
            found[int(last_word["PPid:"]), int(last_word["NSpid:"])] = int(path.name)
    return found
