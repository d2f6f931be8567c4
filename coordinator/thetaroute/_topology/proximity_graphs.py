"""The Delaunay triangulation, its Gabriel and relative neighbourhood subgraphs, and the disk graph.

Qhull is quick, but rounds. So its triangles are checked exactly. If they are wrong or not the only
answer, as on a grid, the points are inserted one by one instead.

Of four points on one circle, the last in the order of (x, y) counts as outside the circle of the
others. That makes the triangulation unique, so a change in one place leaves the rest as it was.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute._errors import InputError
from thetaroute._process import require_room_to_import
from thetaroute._topology.geometry import (
    MARGIN,
    BoxTree,
    Whole,
    as_whole_numbers,
    distinct,
    edge_keys,
    in_circle,
    in_disk,
    in_lune,
    in_range,
    rounding_at,
    signs,
    spatial_order,
    squared_gaps,
    turn,
)
from thetaroute._topology.kinds.interface import MAX_EDGES

_OUTSIDE = -1  # The third corner of the triangle beyond each edge of the convex hull.
_SHARE_OF_LAST_ROUND = 7 / 8

_FEWEST_FOR_QHULL = 50  # For fewer points, insertion is as quick.

_SEARCH_MARGIN = 1 + 1e-9  # The tree finds a few too many, and `in_range` decides.


def delaunay_edges(xy: Floats) -> Indices:
    return distinct(_sides(xy, as_whole_numbers(xy))[:, :2])


def gabriel_edges(xy: Floats) -> Indices:
    """Keeps an edge if no other point is in or on the circle of which it is a diameter."""
    return _unblocked(xy, as_whole_numbers(xy), in_disk, blocks_from=0)


def rng_edges(xy: Floats) -> Indices:
    """Keeps an edge if no other point is nearer to both ends than they are to each other."""
    whole = as_whole_numbers(xy)
    edges = _unblocked(xy, whole, in_lune, blocks_from=1)
    starts, ends = (xy[end].T for end in edges.T)
    reach = ((ends - starts) ** 2).sum(axis=0) * MARGIN
    is_kept = np.ones(len(edges), bool)

    def may_hold(rows: Indices, low: Floats, high: Floats, _: Indices) -> Flags:
        gaps = (squared_gaps(end.take(rows, axis=1), low, high) for end in (starts, ends))
        return np.asarray(is_kept[rows] & (np.maximum(*gaps) <= reach[rows]))

    # A point in the lune need not be a corner of the triangles beside the edge.
    for rows, points in BoxTree(spatial_order(xy), xy.T).search(np.arange(len(edges)), may_hold):
        is_third = (edges[rows] != points[:, None]).all(axis=1)
        rows, points = rows[is_third], points[is_third]
        inside = signs(in_lune, whole, np.column_stack([edges[rows], points])) > 0
        is_kept[rows[inside]] = False
    return edges[is_kept]


def disk_edges(radius: float, xy: Floats) -> Indices:
    """Joins every two points that are within the radius of each other."""
    require_room_to_import("scipy.spatial")
    from scipy.spatial import KDTree  # It is slow to import.

    tree, reach = KDTree(xy), (radius + rounding_at(xy, radius).max()) * _SEARCH_MARGIN
    if (count := (int(tree.count_neighbors(tree, reach)) - len(xy)) // 2) > MAX_EDGES:
        raise InputError(
            f"disk:{radius:g} on these {len(xy):,} points would have {count:,} edges, and the "
            f"limit is {MAX_EDGES:,}: choose a smaller radius"
        )
    pairs = tree.query_pairs(reach, output_type="ndarray").astype(np.intp, copy=False)
    return distinct(pairs[in_range(xy, pairs, radius)])


def _unblocked(xy: Floats, whole: Whole, region: Callable[..., Any], blocks_from: int) -> Indices:
    """The Delaunay edges whose region holds no corner of the triangles beside them."""
    sides = _sides(xy, whole)
    edges = distinct(sides[:, :2])
    if sides.shape[1] == 2:
        return edges
    blocked = sides[signs(region, whole, sides) >= blocks_from, :2]
    kept: Indices = edges[~np.isin(edge_keys(edges), edge_keys(blocked))]
    return kept


def _sides(xy: Floats, whole: Whole) -> Indices:
    """Returns each side of each triangle with its third corner, or a path for points in line."""
    triangles = _qhull_triangles(xy, whole) if len(xy) >= _FEWEST_FOR_QHULL else None
    if triangles is None:
        triangles = _triangles_by_insertion(xy, whole)
    if len(triangles):
        return _turned(triangles)
    along = np.lexsort(xy.T)
    return np.column_stack([along[:-1], along[1:]])


def _turned(triangles: Indices) -> Indices:
    return np.concatenate([np.roll(triangles, shift, axis=1) for shift in range(3)])


def _qhull_triangles(xy: Floats, whole: Whole) -> Indices | None:
    """Returns Qhull's triangles, or None unless they are the only Delaunay triangulation."""
    require_room_to_import("scipy.spatial")
    from scipy.spatial import Delaunay, QhullError  # It is slow to import.

    centred = xy - xy.mean(axis=0)
    try:
        # Without QJ's jitter, Qhull takes quadratic time over points on one circle.
        triangles = Delaunay(centred / np.abs(centred).max(), qhull_options="QJ Qbb").simplices
    except QhullError:
        return None
    found = triangles.astype(np.intp)
    return found if _is_strictly_delaunay(xy, whole, found) else None


def _is_strictly_delaunay(xy: Floats, whole: Whole, triangles: Indices) -> bool:
    if len(np.unique(triangles)) < len(xy) or (signs(turn, whole, triangles) <= 0).any():
        return False
    sides = _turned(triangles)
    sides = sides[np.argsort(keys := edge_keys(sides[:, :2]))]
    shared = np.flatnonzero(np.diff(np.sort(keys)) == 0)
    rim = np.delete(sides, np.concatenate([shared, shared + 1]), axis=0)
    following = np.zeros(len(xy), np.intp)
    following[rim[:, 0]] = rim[:, 1]
    rim[:, 2] = following[rim[:, 1]]
    if (signs(turn, whole, rim) <= 0).any():
        return False
    quadrangles = np.column_stack([sides[shared], sides[shared + 1, 2]])
    return bool((signs(in_circle, whole, quadrangles) < 0).all())


def _triangles_by_insertion(xy: Floats, whole: Whole) -> Indices:
    """Triangulates exactly, by Bowyer and Watson's insertion.

    Each row has three corners, counter-clockwise. There are none if all points are on one line.
    """
    points, order = list(zip(*whole.tolist(), strict=True)), _insertion_order(xy)
    a, b = order[0], order[-1]
    c = next((p for p in order if turn(points[a], points[b], points[p])), None)
    if c is None:
        return np.empty((0, 3), np.intp)
    first = (a, b, c) if turn(points[a], points[b], points[c]) > 0 else (b, a, c)
    triangulation = _GrowingMesh(points, *first)
    for p in order:
        if p not in first:
            triangulation.insert(p)
    return triangulation.triangles()


def _insertion_order(xy: Floats) -> list[int]:
    """Random rounds of growing size keep cavities small. Spatial order keeps walks short."""
    order = spatial_order(xy)
    rounds = np.random.default_rng(0).geometric(_SHARE_OF_LAST_ROUND, len(order))
    return list(order[np.argsort(-rounds, kind="stable")].tolist())


class _GrowingMesh:
    """`_apex[u, v]` is the third corner of the triangle on the left of the edge from u to v."""

    def __init__(self, points: list[tuple[int, int]], a: int, b: int, c: int) -> None:
        self._points = points
        self._apex: dict[tuple[int, int], int] = {}
        self._latest = a, b, c
        for triangle in ((a, b, c), (b, a, _OUTSIDE), (c, b, _OUTSIDE), (a, c, _OUTSIDE)):
            self._add(*triangle)

    def insert(self, p: int) -> None:
        """Remove the triangles whose circles hold p, and join it to the rim of the cavity."""
        apex, (a, b, c) = self._apex, self._locate(p)
        rim = [(a, b), (b, c), (c, a)]
        while rim:
            u, v = rim.pop()
            if self._encircles(v, u, w := apex[v, u], p):
                del apex[u, v], apex[v, u]
                rim += (u, w), (w, v)
            else:
                self._add(u, v, p)

    def triangles(self) -> Indices:
        once = ((u, v, w) for (u, v), w in self._apex.items() if _OUTSIDE < u < v and u < w)
        return np.fromiter(chain.from_iterable(once), np.intp).reshape(-1, 3)

    def _add(self, a: int, b: int, c: int) -> None:
        self._apex[a, b], self._apex[b, c], self._apex[c, a] = c, a, b
        if _OUTSIDE not in (a, b, c):
            self._latest = a, b, c

    def _locate(self, p: int) -> tuple[int, int, int]:
        """Walk from the latest triangle to one that holds p."""
        points, (a, b, c) = self._points, self._latest
        while c != _OUTSIDE:
            for u, v in ((b, c), (c, a), (a, b)):
                if turn(points[u], points[v], points[p]) < 0:
                    a, b, c = v, u, self._apex[v, u]
                    break
            else:
                break
        return a, b, c

    def _encircles(self, a: int, b: int, c: int, p: int) -> bool:
        points, point = self._points, self._points[p]
        if _OUTSIDE in (a, b, c):  # Its circle is a half-plane, with the inside of its edge.
            u, v = (b, c) if a == _OUTSIDE else (c, a) if b == _OUTSIDE else (a, b)
            side = turn(start := points[u], end := points[v], point)
            return bool(side > 0) if side else min(start, end) < point < max(start, end)
        corners = [points[a], points[b], points[c]]
        if inside := in_circle(corners[0], corners[1], corners[2], point):
            return bool(inside > 0)
        if point > (last := max(corners)):
            return False
        corners[corners.index(last)] = point
        return bool(turn(*corners) > 0)
