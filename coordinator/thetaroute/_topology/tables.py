"""Cuts a graph into the tables of its vertices: all that each will ever be told of it."""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import islice, pairwise, repeat

import numpy as np

from thetaroute._array_types import Indices
from thetaroute._errors import InputError
from thetaroute._topology.graph import Graph
from thetaroute._topology.half_theta import HalfTheta, hints
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Beyond, Copy, Entries, Hint, Neighbour, Row
from thetaroute_protocol.wire import MAX_ARRAY_ITEMS

# These count the neighbours that rows name, which are never fewer than the vertices beyond.
_MOST_IN_A_TABLE = MAX_ARRAY_ITEMS
_MOST_IN_ALL_TABLES = 20_000_000


def tables(graph: Graph, router: Router) -> Iterator[tuple[str, Entries]]:
    vertices = list(map(Neighbour._make, graph.position_of.items()))
    all_hints: Iterator[tuple[Hint, ...]] = repeat(())
    if router.needs_hints:
        all_hints = hints(HalfTheta(graph.xy), [v.position for v in vertices])
    all_beyond: Iterator[tuple[Beyond, ...]] = repeat(())
    if router.sees_hops > 1:
        all_beyond = _beyond(graph, vertices, router.sees_hops)
    copies = [
        (cones.turn, _adjacency(edges, len(vertices)))
        for cones, edges in zip(graph.kind.copies, graph.edges_by_copy, strict=True)
    ]
    edges_may_cross = router.planarises and not copies and not graph.is_plane
    for vertex, adjacent in zip(vertices, _adjacency(graph.edges, len(vertices)), strict=True):
        place = {index: place for place, index in enumerate(adjacent)}
        entries = Entries(
            vertex.position,
            tuple(vertices[index] for index in adjacent),
            next(all_hints),
            tuple(Copy(turn, tuple(map(place.__getitem__, next(rows)))) for turn, rows in copies),
            next(all_beyond),
            edges_may_cross,
        )
        yield vertex.id, entries


def require_room_for_tables(graph: Graph, router: Router) -> None:
    """Refuse k-local tables that would be too large, before any is made."""
    if router.sees_hops == 1:
        return
    adjacent, total = list(_adjacency(graph.edges, len(graph.ids))), 0
    too_far = f"{router.name} sees {router.sees_hops} hops, which is too far in this graph"
    for centre, vertex in enumerate(graph.ids):
        _, *inner = _within(adjacent, centre, router.sees_hops - 1)
        total += (size := sum(len(adjacent[v]) for v in inner))
        if size > _MOST_IN_A_TABLE:
            raise InputError(
                f"{too_far}: the table of {quoted(vertex)} would list {size:,} neighbours of other "
                f"vertices, and the limit is {_MOST_IN_A_TABLE:,}"
            )
        if total > _MOST_IN_ALL_TABLES:
            raise InputError(
                f"{too_far}: the tables together would list over {_MOST_IN_ALL_TABLES:,} "
                "neighbours of other vertices"
            )


def restricted(table: Entries, numbers: Mapping[str, int], without: Container[str] = ()) -> Entries:
    """Leaves out some neighbours, and puts the others in the order of their numbers.

    That is how a vertex with upkeep holds a table, and so two such tables can be compared.
    """
    kept = [v for v in table.neighbours if v.id not in without]
    kept.sort(key=lambda v: numbers.get(v.id, -1))
    copies = []
    for turn, members in table.copies:
        in_copy = {v for place, v in enumerate(table.neighbours) if place in members}
        copies.append(Copy(turn, tuple(place for place, v in enumerate(kept) if v in in_copy)))
    return table._replace(neighbours=tuple(kept), copies=tuple(copies))


def _beyond(graph: Graph, vertices: Sequence[Neighbour], hops: int) -> Iterator[tuple[Beyond]]:
    """Yields, for each vertex in turn, what it sees beyond its neighbours."""
    adjacent = list(_adjacency(graph.edges, len(vertices)))
    for centre, own in enumerate(vertices):
        place = _within(adjacent, centre, hops - 1)
        rows = tuple(
            Row(tuple(place.setdefault(w, len(place)) for w in adjacent[v]))
            for v in list(place)[1:]
        )
        further = islice(place, 1 + len(adjacent[centre]), None)
        yield (Beyond(own.id, tuple(vertices[v] for v in further), rows),)


def _within(adjacent: Sequence[list[int]], centre: int, hops: int) -> dict[int, int]:
    """The vertices within so many hops, numbered breadth first from the centre."""
    place, expanded = {centre: 0}, 0
    for _ in range(hops):
        ring, expanded = list(islice(place, expanded, None)), len(place)
        for v in ring:
            for w in adjacent[v]:
                place.setdefault(w, len(place))
    return place


def _adjacency(edges: Indices, count: int) -> Iterator[list[int]]:
    """Yields the neighbours of each vertex in turn."""
    starts, ends = np.concatenate([edges, edges[:, ::-1]]).T
    ends = ends[np.argsort(starts, kind="stable")]
    offsets = np.cumsum(np.bincount(starts + 1, minlength=count + 1))
    return (ends[start:stop].tolist() for start, stop in pairwise(offsets.tolist()))
