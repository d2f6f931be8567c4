"""One evaluation: build the graph on some points, and route from each of them to the first."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from thetaroute._array_types import Floats
from thetaroute._inputs.points import Points
from thetaroute._packets.limits import hop_limit
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute._topology.tables import tables
from thetaroute_protocol import records
from thetaroute_protocol.bounds import exceeds
from thetaroute_protocol.forwarder import Forwarder
from thetaroute_protocol.messages import Status
from thetaroute_protocol.packets import Packet, new_packet
from thetaroute_protocol.routers.interface import Router, RouterError
from thetaroute_protocol.routers.union import in_best_copy
from thetaroute_protocol.table import Entries, Table

TARGET = "t"


class Badness(NamedTuple):
    """Compared as a tuple. A router that raises an error counts as breaking its bound."""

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
    """None if no vertex is connected to the target.

    Hops are made by the vertices' own `Forwarder`, and packets are numbered as a new cluster
    numbers them, so a cluster takes the same routes, even with a randomised router.
    """
    graph = Graph.build(kind, points_of(xy))
    entries = dict(tables(graph, router))
    if not (sources := _connected_to_target(entries)):
        return None
    number, limit, target = graph.index_of, hop_limit(graph, router), entries[TARGET].position
    forwarders = {
        vertex: Forwarder(
            Table(own), router, number[vertex], (number[v.id] for v in own.neighbours)
        )
        for vertex, own in entries.items()
    }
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
    """No router is to blame for the others."""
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
