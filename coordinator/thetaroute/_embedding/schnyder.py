"""Completes a planar graph to a triangulation, and places its vertices."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thetaroute._array_types import Floats
from thetaroute._embedding import NONE, IndexPair, Rings
from thetaroute._embedding.planarity import NotPlanarError, planar_rings, why_not_planar
from thetaroute._errors import InputError
from thetaroute._inputs.edges import AbstractGraph
from thetaroute_protocol.cones import SQRT3

_TRIANGLE = [[1, 2], [2, 0], [0, 1]]


class Triangulation(NamedTuple):
    """Points whose half-theta-6 graph has the `given` and the `added` edges, and no others."""

    ids: tuple[str, ...]
    xy: Floats
    given: list[IndexPair]
    added: list[IndexPair]


def triangulate(graph: AbstractGraph) -> Triangulation:
    try:
        rings = _completed(planar_rings(len(graph.ids), graph.edges))
    except NotPlanarError:
        raise InputError(f"{graph.name}: not planar: {why_not_planar(graph)}") from None
    edges = {(u, v) for u, ring in enumerate(rings) for v in ring if u < v}
    xy = _positions(rings)
    xy.flags.writeable = False
    return Triangulation(graph.ids, xy, graph.edges, sorted(edges.difference(graph.edges)))


def _completed(rings: Rings) -> Rings:
    count = len(rings)
    if count < 3:
        return [[other for other in range(count) if other != vertex] for vertex in range(count)]
    if sum(map(len, rings)) == 2 * (3 * count - 6):
        return rings

    from networkx import PlanarEmbedding  # networkx is slow to import.
    from networkx.algorithms.planar_drawing import triangulate_embedding

    drawing: PlanarEmbedding[int] = PlanarEmbedding()
    drawing.add_nodes_from(range(count))
    drawing.set_data(dict(enumerate(rings)))
    drawing, _ = triangulate_embedding(drawing, fully_triangulate=True)
    return [list(drawing.neighbors_cw_order(vertex)) for vertex in range(count)]


class _Tree(NamedTuple):
    """One of Schnyder's three trees.

    It spans `root`, which is a corner of the outer face, and `inner`, which lists parents first.
    """

    root: int
    parent: list[int]
    inner: list[int]


def _schnyder_wood(rings: Rings) -> tuple[_Tree, _Tree, _Tree]:
    """Splits the inner edges of a triangulation into Schnyder's three trees.

    It peels vertices off the top, down to the base edge, which is a canonical ordering backwards.
    Trees 1 and 2 lead to a vertex's neighbours on the outline at the time it is peeled. Tree 0
    leads to the vertex whose peeling uncovered it.
    """
    top, first, last = 0, rings[0][0], rings[0][-1]
    above, left, right = ([NONE] * len(rings) for _ in range(3))
    left[top], right[top] = first, last
    outline = _Outline(rings, top, first, last)
    peeled = []
    candidates = [top]
    while candidates:
        vertex = candidates.pop()
        if not outline.can_lose(vertex):
            continue
        peeled.append(vertex)
        uncovered = _between(rings[vertex], left[vertex], right[vertex])
        outline.replace(vertex, uncovered)
        path = [left[vertex], *uncovered, right[vertex]]
        for before, after in pairwise(path):
            right[before], left[after] = after, before
        for below in uncovered:
            above[below] = vertex
        candidates += path
    inner = peeled[1:]
    return (
        _Tree(top, above, inner),
        _Tree(first, left, inner[::-1]),
        _Tree(last, right, inner[::-1]),
    )


class _Outline:
    """The cycle around what is left of the triangulation."""

    def __init__(self, rings: Rings, top: int, first: int, last: int) -> None:
        self._rings = rings
        self._base = first, last
        self._members: set[int] = set()
        self._neighbours_on_it = [0] * len(rings)
        for corner in (top, first, last):
            self._add(corner)

    def can_lose(self, vertex: int) -> bool:
        """A third neighbour on the outline would be a chord, and the rest would fall in two."""
        is_free = vertex in self._members and vertex not in self._base
        return is_free and self._neighbours_on_it[vertex] == 2

    def replace(self, vertex: int, uncovered: list[int]) -> None:
        self._members.remove(vertex)
        for neighbour in self._rings[vertex]:
            self._neighbours_on_it[neighbour] -= 1
        for below in uncovered:
            self._add(below)

    def _add(self, vertex: int) -> None:
        self._members.add(vertex)
        for neighbour in self._rings[vertex]:
            self._neighbours_on_it[neighbour] += 1


def _between(ring: list[int], start: int, end: int) -> list[int]:
    index = ring.index(start)
    onward = ring[index + 1 :] + ring[:index]
    return onward[: onward.index(end)]


def _positions(rings: Rings) -> Floats:
    """Places the vertices so that each of Schnyder's trees is the edges of one cone.

    One or two vertices take the first corners of a triangle.
    """
    counts = _region_counts(rings if len(rings) >= 3 else _TRIANGLE)
    return positions_from_counts(counts, counts.shape[1])[: len(rings)]


def positions_from_counts(counts: NDArray[np.int64], total: int) -> Floats:
    """The graph depends only on how the three weights order the vertices.

    Weights are distinct whole numbers below total**2, so x is exact, and y is off by less than
    total**2 / 2**52 of the step between two weights. No order can change below 2**25 vertices.
    """
    # Equal counts would put a vertex on the boundary of another's cone: the next count decides.
    weights = total * counts + np.roll(counts, -1, axis=0)
    return np.column_stack([(weights[2] - weights[1]) / 2, weights[0] * (SQRT3 / 2)])


def _region_counts(rings: Rings) -> NDArray[np.int64]:
    """A vertex's three paths to the roots cut the triangulation into three regions.

    Row i counts the vertices in the region opposite root i, with path i + 1 but not path i - 1.
    """
    trees = _schnyder_wood(rings)
    total = len(rings)
    counts = np.empty((3, total), dtype=np.int64)
    for i, tree in enumerate(trees):
        following, preceding = trees[i - 2], trees[i - 1]
        # The region is the subtrees of tree i that hang from the two paths around it.
        sizes = _subtree_sizes(tree)
        region = _path_sums(following, sizes) + _path_sums(preceding, sizes) - sizes
        counts[i] = region - _path_sums(preceding, [1] * total)
        counts[i, [tree.root, preceding.root, following.root]] = total - 2, 1, 0
    return counts


def _subtree_sizes(tree: _Tree) -> list[int]:
    sizes = [1] * len(tree.parent)
    for vertex in reversed(tree.inner):
        sizes[tree.parent[vertex]] += sizes[vertex]
    return sizes


def _path_sums(tree: _Tree, values: list[int]) -> NDArray[np.int64]:
    sums = values.copy()
    for vertex in tree.inner:
        sums[vertex] += sums[tree.parent[vertex]]
    return np.array(sums, dtype=np.int64)
