"""What the search looks for, and one evaluation: the worst route to the first of some points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from thetaroute import _defaults
from thetaroute._array_types import Floats
from thetaroute._errors import InputError, require_number, require_whole
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.points import Points
from thetaroute._packets.limits import hop_limit
from thetaroute._routers.loading import (
    RouterSource,
    RouterSpec,
    choose_router,
    find_router,
    portable,
)
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import graph_kind
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute._topology.tables import tables
from thetaroute_node.user_router import UserRouterLoader
from thetaroute_protocol import records
from thetaroute_protocol.bounds import exceeds
from thetaroute_protocol.forwarder import Forwarder
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Assign, Contact, Link, Status
from thetaroute_protocol.packets import Packet, new_packet
from thetaroute_protocol.routers.interface import Router, RouterError
from thetaroute_protocol.routers.union import in_best_copy
from thetaroute_protocol.table import Entries

_MOST_VERTICES = 100
_MOST_EVALUATIONS = 10**9
_LONGEST_REACH = 1e50  # And its inverse is the shortest, so that all coordinates are valid.
TARGET = "t"


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What is searched for. It holds the text of a user's router, so the file may change."""

    graph: str
    range: float | None
    router: str | RouterSource
    vertices: int
    evaluations: int
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        graph: str | None,
        range: float | None,
        router: RouterSpec | None,
        vertices: int,
        evaluations: int,
        seed: int,
    ) -> Self:
        require_whole("the number of vertices", vertices, 3, _MOST_VERTICES)
        require_whole("the number of evaluations", evaluations, 1, _MOST_EVALUATIONS)
        check_seed(seed)
        router = None if router is None else portable(router)
        kind = graph_kind(_own_graph(router) if graph is None else graph, range)
        if kind.is_given:
            raise InputError(
                f"the search makes its own points, and {kind.name} has no rule for their edges: "
                "choose another graph"
            )
        if reach := _reach(kind):
            require_number("a search's range", reach, _LONGEST_REACH, 1 / _LONGEST_REACH)
        chosen = choose_router(router, kind)
        return cls(
            graph=kind.name,
            range=kind.range,
            router=RouterSource(chosen.name, chosen.source) if chosen.source else chosen.name,
            vertices=int(vertices),
            evaluations=int(evaluations),
            seed=int(seed),
        )

    def kind(self) -> GraphKind:
        return graph_kind(self.graph, self.range)

    def side(self) -> float:
        """The side of the square in which points start. Only a graph with a range has a scale."""
        reach = _reach(self.kind())
        return 2 * reach if reach else 1.0

    def load_router(self) -> Router:
        """A user's router gets new globals each time, and draws random numbers as at a vertex."""
        if isinstance(self.router, RouterSource):
            return UserRouterLoader().load_or_fail_later(*self.router, self.seed)
        return choose_router(self.router, self.kind())


def _reach(kind: GraphKind) -> float | None:
    return min(filter(None, (kind.radius, kind.range)), default=None)


def _own_graph(router: RouterSpec | None) -> str:
    families = find_router(router).graphs if isinstance(router, str) else None
    return families[0] if families and _defaults.GRAPH not in families else _defaults.GRAPH


class Badness(NamedTuple):
    """How bad a route is, compared as a tuple. An error counts as a broken bound."""

    breaks_bound: bool
    fails: bool
    ratio: float


class Trial(NamedTuple):
    """Points, and the worst route among them. Its `path` holds rows of `xy`, from the source on."""

    xy: Floats
    path: tuple[int, ...]
    status: Status
    badness: Badness


def points_of(xy: Floats, seed: int = 0) -> Points:
    return Points((TARGET, *(f"v{row}" for row in range(1, len(xy)))), xy, seed=seed)


def evaluate(xy: Floats, kind: GraphKind, router: Router) -> Trial | None:
    """Find the worst route to the target, or None if no vertex is connected to it.

    Hops are made by the vertices' own `Forwarder`, and packets are numbered as a new cluster
    numbers them, so a cluster takes the same routes, even with a randomised router.
    """
    graph = Graph.build(kind, points_of(xy))
    entries = dict(tables(graph, router))
    if not (sources := _connected_to_target(entries)):
        return None
    number, limit, target = graph.index_of, hop_limit(graph, router), entries[TARGET].position

    def forwarder(vertex: str, own: Entries) -> Forwarder:
        links = tuple(Link(Contact("", ""), 0, PERFECT, number[v.id]) for v in own.neighbours)
        return Forwarder(Assign(vertex, 0, router.name, own, links, vertex=number[vertex]), router)

    forwarders = {vertex: forwarder(vertex, own) for vertex, own in entries.items()}
    bound = in_best_copy(router, kind.copies).bound
    is_cut = None if kind.range is None else graph.lost_an_edge(router.sees_hops)

    def route(source: str) -> Trial:
        packet = new_packet(number[source] - 1, limit, number[TARGET], target)
        path, status = _follow(forwarders, source, packet)
        rows, at = tuple(map(number.__getitem__, path)), [entries[v].position for v in path]
        try:
            promised = bound(at[0], target)
        except RouterError:  # As in a cluster, a route that has failed already keeps its status.
            promised, status = None, "error" if status == "delivered" else status
        if is_cut is not None and any(is_cut[number[v]] for v in path if v != TARGET):
            promised = None  # No bound is proved for a table that the range has cut.
        if status != "delivered":
            is_broken = promised is not None or status == "error"
            return Trial(xy, rows, status, Badness(is_broken, True, math.inf))
        ratio = sum(map(math.dist, at, at[1:])) / math.dist(at[0], target)
        is_broken = promised is not None and exceeds(ratio, promised)
        return Trial(xy, rows, status, Badness(is_broken, False, ratio))

    return max(map(route, sources), key=lambda trial: trial.badness)


def _connected_to_target(entries: Mapping[str, Entries]) -> list[str]:
    """Only these vertices send packets, since no router could deliver from the others."""
    reached = [TARGET]
    for vertex in reached:
        reached += [v.id for v in entries[vertex].neighbours if v.id not in reached]
    return reached[1:]


def _follow(
    forwarders: Mapping[str, Forwarder], source: str, packet: Packet
) -> tuple[list[str], Status]:
    path, packets = [source], [packet]
    while True:
        outgoing, (record,), _ = forwarders[path[-1]].handle(packets, clock_ns=0)
        if not outgoing:
            status = records.parse(record).outcome
            assert isinstance(status, str)
            return path, status
        ((vertex, packets),) = outgoing.items()
        path.append(vertex)
