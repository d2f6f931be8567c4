"""All that is settled before a cluster starts."""

from dataclasses import dataclass, replace
from typing import Self

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._cluster.upkeep.settings import UpkeepSettings
from thetaroute._errors import InputError, require_seconds, require_whole
from thetaroute._routers.loading import RouterSpec, choose_router
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds.half_theta import HALF
from thetaroute._topology.tables import require_room_for_tables
from thetaroute_protocol.messages import MAX_IN_FLIGHT, MAX_PEERS
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.routers.interface import Router

_NO_UPKEEP = UpkeepSettings()
_MOST_NEIGHBOURS = MAX_PEERS // 2  # The rest is room for the peers that come and go.


@dataclass(frozen=True)
class ClusterConfig:
    """The graph at the launch, its router, where the vertices run, and how packets are paced."""

    graph: Graph
    router: Router
    backend: BackendSettings
    window: int | None
    timeout: float
    upkeep: UpkeepSettings

    @classmethod
    def checked(
        cls,
        graph: Graph,
        router: RouterSpec | None,
        backend: BackendSettings,
        window: int | None = None,
        timeout: float = _defaults.TIMEOUT_SECONDS,
        upkeep: UpkeepSettings = _NO_UPKEEP,
    ) -> Self:
        """From the user's arguments. This starts nothing."""
        chosen = replace(choose_router(router, graph.kind), seed=graph.points.seed)
        backend.network(chosen)
        timeout = require_seconds("the timeout", timeout)
        upkeep.require_fit(chosen)
        require_room_for_tables(graph, chosen)
        if upkeep.is_distributed:
            _check_constructible(graph)
        return cls(graph, chosen, backend, checked_window(window), timeout, upkeep)


def _check_constructible(graph: Graph) -> None:
    if graph.kind.range:
        raise InputError(
            "vertices cannot build a graph with --range, since they find their neighbours by "
            "talking to vertices at any distance: use --construction central"
        )
    if not (rule := graph.kind.local_rule):
        raise InputError(
            f"vertices cannot build {graph.kind.name}, since their protocol finds only the graphs "
            "that are made from half-theta-6 graphs: use --construction central"
        )
    # Vertices build a subgraph by way of the whole half-theta-6 graph.
    whole = Graph.build(HALF, graph.points) if rule.subgraph else graph
    degrees = whole.degrees()
    if (most := degrees.max()) > _MOST_NEIGHBOURS:
        raise InputError(
            f"vertex {quoted(graph.ids[degrees.argmax()])} would have to keep in touch with "
            f"{most:,} others, and the limit is {_MOST_NEIGHBOURS}: use --construction central"
        )


def checked_window(window: int | None) -> int | None:
    if window is None:
        return None
    require_whole("the window", window, 1, MAX_IN_FLIGHT)
    return int(window)
