"""Reads a description's points and router, and checks that they suit the rest of it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from thetaroute import _defaults
from thetaroute._description import RunDescription
from thetaroute._errors import InputError
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.points import Points
from thetaroute._routers.loading import choose_router, made_absolute
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import GraphOptions, graph_kind
from thetaroute._topology.kinds.built_in import HALF
from thetaroute._topology.loading import load_graph
from thetaroute._topology.tables import require_room_for_tables
from thetaroute_protocol.messages import MAX_PEERS
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.routers.interface import Router

_MOST_NEIGHBOURS = MAX_PEERS // 2  # The rest is room for the peers that come and go.


@dataclass(frozen=True)
class ClusterConfig:
    """A description with the graph and the router that it names. A cluster is launched from it."""

    description: RunDescription
    graph: Graph
    router: Router

    @classmethod
    def of(cls, description: RunDescription, *, runs_here: bool = True) -> Self:
        """Call this outside the event loop, where Ctrl-C can still stop a router that is loading.

        It starts nothing. Unless the cluster `runs_here`, it need not fit on this machine.
        """
        graph = graph_for(description, runs_here=runs_here)
        seed = graph.points.seed if description.seed is None else description.seed
        check_seed(seed)
        router = replace(choose_router(description.router, graph.kind), seed=int(seed))
        description.backend.network(router)  # This checks the backend's options.
        check_fit(description, graph, router)
        return cls(description.on(graph), graph, router)

    @property
    def seed(self) -> int:
        return self.router.seed

    def to_dict(self) -> dict[str, Any]:
        """The config as values for JSON, for a process that has another working folder."""
        options = self.description.options()
        options |= {name: str(v.absolute()) for name, v in options.items() if isinstance(v, Path)}
        return options | {
            "points": self.graph.points.to_dict(),
            "graph": self.graph.kind.name,
            "range": self.graph.kind.range,
            "router": made_absolute(options.get("router")),
        }

    @classmethod
    def from_dict(cls, given: dict[str, Any]) -> Self:
        kind = graph_kind(given["graph"], given["range"])
        graph = Graph.build(kind, Points.from_dict(given["points"]))
        return cls.of(RunDescription.of(**given).on(graph))


def graph_for(description: RunDescription, *, runs_here: bool = True) -> Graph:
    """Build the description's graph, unless it is built already."""
    points, reading = description.points, description.reading
    options = GraphOptions(description.graph, description.edges, description.range)
    if isinstance(points, Graph):
        if unused := sorted(description.options().keys() - description.on(points).options().keys()):
            raise InputError(f"the topology is built already, so give {unused[0]} to build instead")
        return points
    seed = _defaults.SEED if description.seed is None else description.seed
    check_size = description.backend.check_capacity if runs_here else lambda _: None
    return load_graph(points, options, seed, reading, check_size)


def check_fit(description: RunDescription, graph: Graph, router: Router) -> None:
    """Raise InputError unless the graph, the router and the construction go together."""
    if description.has_upkeep and router.sees_hops > 1:
        option = "--construction distributed" if description.is_distributed else "--detect-failures"
        raise InputError(
            f"{router.name} sees {router.sees_hops} hops, but with {option} a vertex keeps "
            "only its own neighbours up to date, so the rest of its table would be wrong "
            "after a failure: use a router that sees one hop, or leave that option out"
        )
    require_room_for_tables(graph, router)
    if description.is_distributed:
        _check_constructible(graph)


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
