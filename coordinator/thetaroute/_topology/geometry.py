"""What the builders of graphs share: arrays of edges, exact predicates and a k-d tree.

An array of edges has a row of two indices for each. The predicates work on coordinates that are
scaled to Python's whole numbers. Each takes points as pairs of those, or as pairs of arrays to
decide many cases at once.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute_protocol.bounds import exceeds

_MOST_FORGIVEN = 1e-5  # No more than this share of a range is put down to rounding.

Whole = NDArray[np.object_]

MARGIN = 1 + 1e-12  # This exceeds the rounding of a distance, so floats may rule a point out.

_ROWS_AT_ONCE = 2**15

# Takes queries, and for each a box (its low and its high corner) and one item in that box.
_BoxTest = Callable[[Indices, Floats, Floats, Indices], Flags]

_PAIRS_AT_ONCE = 2**15


def edge_keys(edges: Indices) -> Indices:
    """Returns one number for each edge, whichever way round it is."""
    keys: Indices = np.minimum(*edges.T) << 32 | np.maximum(*edges.T)
    return keys


def distinct(edges: Indices) -> Indices:
    """Returns each edge once, from its lower index, and in order."""
    keys = np.sort(edge_keys(edges))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def lengths_of(xy: Floats, edges: Indices) -> Floats:
    start, end = xy[edges.T]
    lengths: Floats = np.hypot(*(end - start).T)
    return lengths


def in_range(xy: Floats, edges: Indices, reach: float) -> Flags:
    """Marks the edges within reach. Rounding is forgiven, so 0.3 and 0.4 are within 0.1."""
    lengths = lengths_of(xy, edges) - rounding_at(xy, reach)[edges].max(axis=1)
    return ~np.asarray(exceeds(lengths, reach))  # type: ignore[arg-type]


def rounding_at(xy: Floats, reach: float) -> Floats:
    """Returns how much the rounding of each point's coordinates may lengthen an edge.

    It grows with the distance from the origin, and is some nanometres at UTM coordinates.
    """
    last_digit = np.spacing(np.maximum(*abs(xy).T))
    rounding: Floats = np.minimum(2 * last_digit, _MOST_FORGIVEN * reach)
    return rounding


def as_whole_numbers(xy: Floats) -> Whole:
    """Returns a row of all x and a row of all y, multiplied by one power of two."""
    fractions, exponents = np.frexp(xy.T)
    digits = np.ldexp(fractions, 53).astype(np.int64).astype(object)
    whole: Whole = digits << (exponents - exponents.min()).astype(object)
    return whole


def signs(predicate: Callable[..., Any], whole: Whole, rows: Indices) -> Indices:
    """Returns the predicate's sign for each row, which holds the indices of its arguments."""
    found = np.empty(len(rows), np.intp)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        found[some] = np.sign(predicate(*(whole[:, column] for column in rows[some].T)))
    return found


def turn(a: Any, b: Any, p: Any) -> Any:
    """Positive if p is left of the line from a to b."""
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])


def in_circle(a: Any, b: Any, c: Any, p: Any) -> Any:
    """Positive if p is inside the circle through a, b and c, which run counter-clockwise."""
    x, y = p
    ax, ay, bx, by, cx, cy = a[0] - x, a[1] - y, b[0] - x, b[1] - y, c[0] - x, c[1] - y
    return (
        (ax * ax + ay * ay) * (bx * cy - by * cx)
        + (bx * bx + by * by) * (cx * ay - cy * ax)
        + (cx * cx + cy * cy) * (ax * by - ay * bx)
    )


def in_disk(a: Any, b: Any, p: Any) -> Any:
    """Positive if p is inside the circle of which ab is a diameter."""
    return (a[0] - p[0]) * (p[0] - b[0]) + (a[1] - p[1]) * (p[1] - b[1])


def in_lune(a: Any, b: Any, p: Any) -> Any:
    """Positive if p is nearer to both a and b than they are to each other. It takes only arrays."""
    return squared_distance(a, b) - np.maximum(squared_distance(a, p), squared_distance(b, p))


def squared_distance(a: Any, b: Any) -> Any:
    dx, dy = a[0] - b[0], a[1] - b[1]
    return dx * dx + dy * dy


def spatial_order(xy: Floats) -> Indices:
    """Orders the points as a k-d tree's leaves, so that successive ones are mostly near."""
    padded = np.full((2, 1 << (len(xy) - 1).bit_length()), np.nan)  # NaN sorts last.
    padded[:, : len(xy)] = xy.T
    order = np.arange(padded.shape[1])
    for bit in range(len(order).bit_length() - 1, 0, -1):
        rows = order.reshape(-1, 1 << bit)
        both = padded[:, rows]
        width, height = np.fmax.reduce(both, axis=2) - np.fmin.reduce(both, axis=2)
        along = np.where((height > width)[:, None], both[1], both[0])
        order = np.take_along_axis(rows, along.argsort(axis=1), axis=1).ravel()
    return order[: len(xy)]


class BoxTree:
    """A k-d tree that numpy searches for many regions at once, whatever their shape.

    It has boxes around ever shorter runs of items, which are in a `spatial_order`. An item is
    itself a box, or without `high` a point. Corners have a row for each dimension.
    """

    def __init__(self, order: Indices, low: Floats, high: Floats | None = None) -> None:
        self._order = order
        low, high = low[:, order], (low if high is None else high)[:, order]
        self._levels = [(low, high)]
        while (count := low.shape[1]) > 1:
            pairs = np.arange(0, count, 2)
            low, high = np.minimum.reduceat(low, pairs, 1), np.maximum.reduceat(high, pairs, 1)
            self._levels.append((low, high))

    def search(self, queries: Indices, may_hold: _BoxTest) -> Iterator[tuple[Indices, Indices]]:
        """Yields queries beside the items that pass the test for them, in batches of bounded size.

        The search is depth first, so a test that learns from one batch prunes the later ones.
        """
        pending = [(len(self._levels) - 1, queries, np.zeros_like(queries))]
        while pending:
            level, queries, boxes = pending.pop()
            if len(queries) > _PAIRS_AT_ONCE:
                halves = zip(np.array_split(queries, 2), np.array_split(boxes, 2), strict=True)
                pending += [(level, *half) for half in halves]
                continue
            low, high = (corner.take(boxes, axis=1) for corner in self._levels[level])
            items = self._order[boxes << level]
            kept = np.flatnonzero(may_hold(queries, low, high, items))
            if not level:
                yield queries[kept], items[kept]
            elif len(kept):
                parts = (2 * boxes[kept, None] + (0, 1)).ravel()
                exists = parts < self._levels[level - 1][0].shape[1]
                pending.append((level - 1, queries[kept].repeat(2)[exists], parts[exists]))


def squared_gaps(points: Floats, low: Floats, high: Floats) -> Floats:
    """Returns the squared distance from each point to its box."""
    dx, dy = np.maximum(np.maximum(low - points, points - high), 0)
    gaps: Floats = dx * dx + dy * dy
    return gaps


def is_plane(xy: Floats, edges: Indices) -> bool:
    """Whether the straight edges meet nowhere but at their ends."""
    if not 1 < len(edges) <= 3 * len(xy):  # Euler's formula allows no more.
        return len(edges) <= 1
    whole, ends = as_whole_numbers(xy), xy[edges]
    least, most = ends.min(axis=1).T, ends.max(axis=1).T

    def overlaps(rows: Indices, low: Floats, high: Floats, _: Indices) -> Flags:
        return np.asarray(((low <= most[:, rows]) & (least[:, rows] <= high)).all(axis=0))

    order = spatial_order(ends.mean(axis=1))
    return not any(
        _any_meet(whole, edges[rows[rows < others]], edges[others[rows < others]])
        for rows, others in BoxTree(order, least, most).search(order, overlaps)
    )


def _any_meet(whole: Whole, these: Indices, those: Indices) -> bool:
    """Whether an edge crosses the one in the same row, or an end of one is inside the other."""
    crosses = np.ones(len(these), bool)
    for edges, others in ((these, those), (those, these)):
        sides = np.zeros((2, len(edges)), np.intp)
        for side, end in zip(sides, others.T, strict=True):
            is_third = (edges != end[:, None]).all(axis=1)
            triples = np.column_stack([edges, end])[is_third]
            side[is_third] = turns = signs(turn, whole, triples)
            if (signs(in_disk, whole, triples[turns == 0]) > 0).any():
                return True
        crosses &= sides[0] * sides[1] < 0
    return bool(crosses.any())
