"""A graph on named points, as the coordinator works with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute._errors import InputError
from thetaroute._inputs.points import Id, Points, id_text, spellings
from thetaroute._topology.geometry import distinct, edge_keys, in_range, is_plane, lengths_of
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute._topology.shortest_paths import ShortestPaths
from thetaroute_protocol.cones import Point
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.routers.interface import Router


@dataclass(frozen=True, eq=False)
class Graph:
    """Points and the edges between them. It never changes. `Topology` is its public face.

    `too_long` are the edges that the kind's range has removed.
    """

    kind: GraphKind
    points: Points
    edges: Indices
    edges_by_copy: Sequence[Indices] = ()
    too_long: Indices | None = None

    @classmethod
    def build(cls, kind: GraphKind, points: Points) -> Self:
        check_size(kind, len(points.ids))
        points.xy.flags.writeable = False
        parts = kind.build(points.xy) if kind.build else [_given_edges(points)]
        edges, copies = parts[0], parts if kind.copies else ()
        if copies:
            edges = np.concatenate(copies)
            _, first = np.unique(edge_keys(edges), return_index=True)
            edges = edges[np.sort(first)]
        if kind.range is None:
            return cls(kind, points, edges, copies)
        is_kept = in_range(points.xy, edges, kind.range)
        copies = [copy[in_range(points.xy, copy, kind.range)] for copy in copies]
        return cls(kind, points, edges[is_kept], copies, edges[~is_kept])

    @property
    def ids(self) -> tuple[str, ...]:
        return self.points.ids

    @property
    def xy(self) -> Floats:
        return self.points.xy

    @cached_property
    def position_of(self) -> dict[str, Point]:
        return dict(zip(self.ids, map(Point._make, self.xy.tolist()), strict=True))

    @cached_property
    def index_of(self) -> dict[str, int]:
        return {vertex: index for index, vertex in enumerate(self.ids)}

    @cached_property
    def shortest_paths(self) -> ShortestPaths:
        return ShortestPaths(self.xy, self.edges, self.edge_lengths())

    @cached_property
    def component_of(self) -> Indices:
        """For each vertex, the number of its connected component, from 0."""
        if self.kind.is_connected:
            return np.zeros(len(self.ids), np.intp)
        return self.shortest_paths.component_of

    @property
    def components(self) -> int:
        return int(self.component_of.max()) + 1

    @cached_property
    def is_plane(self) -> bool:
        return is_plane(self.xy, self.edges) if self.kind.is_given else self.kind.is_plane

    def lost_an_edge(self, sees_hops: int) -> Flags:
        """Marks the vertices whose tables, which see so many hops, lost an edge to the range."""
        lost = np.isin(np.arange(len(self.ids)), () if self.too_long is None else self.too_long)
        for _ in range(sees_hops - 1):
            lost[self.edges[lost[self.edges].any(axis=1)]] = True
        return lost

    def resolve(self, point_id: Id) -> str:
        """Returns the vertex that a user's id stands for."""
        for spelling in spellings(id_text(point_id)):
            if (vertex := self.points.aliases.get(spelling, spelling)) in self.position_of:
                return vertex
        raise InputError(f"no vertex has the id {quoted(point_id):.60}")

    def distance(self, u: str, v: str) -> float:
        return math.dist(self.position_of[u], self.position_of[v])

    def edge_lengths(self) -> Floats:
        return lengths_of(self.xy, self.edges)

    def degrees(self) -> Indices:
        return np.bincount(self.edges.ravel(), minlength=len(self.ids))


def _given_edges(points: Points) -> Indices:
    """Returns the input's edges whose ends are both among the points."""
    index_of = {vertex: index for index, vertex in enumerate(points.ids)}
    ends = (index_of.get(end, -1) for edge in points.edges or () for end in edge)
    edges = np.fromiter(ends, np.intp).reshape(-1, 2)
    return distinct(edges[(edges >= 0).all(axis=1)])


def check_size(kind: GraphKind, points: int) -> None:
    if kind.most_points and points > kind.most_points:
        limit = f"the limit for that graph is {kind.most_points:,}"
        raise InputError(f"{kind.name} on {points:,} points is too large: {limit}")


def delivery_caveat(graph: Graph, router: Router) -> str | None:
    """Says why a router that delivers on other graphs may fail on this one."""
    kind, name = graph.kind, router.name
    lost_edges = graph.too_long is not None and len(graph.too_long) > 0
    if router.graphs and lost_edges:
        advice = " gpsr does without them." if kind.is_plane else ""
        return f"The range removes edges that the {name} router needs.{advice}"
    # A disk graph has a connected plane subgraph that vertices agree on, and so has a whole union.
    if not router.planarises or graph.is_plane or kind.radius or (kind.copies and not lost_edges):
        return None
    cross = "Some edges of this graph cross" if kind.is_given else "This graph's edges may cross"
    return f"{cross}, and {name} is sure to deliver only if none do."
