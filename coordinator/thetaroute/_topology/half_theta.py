"""Builds the half-theta-6 graph in O(n log n), and its subgraphs G12 and G9 (section 7)."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cmp_to_key

import numpy as np

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute_protocol.cones import UPRIGHT, Cones, Point, sides_of
from thetaroute_protocol.table import NO_DIRECTION, Hint

NONE = -1

# Heights are kept in two floats, good to 2**-100 of the largest coordinate. This leaves a margin.
_DOUBT = 2.0**-96

# For so few, comparing pairs is quicker. A search for a worst case builds thousands of such sets.
_FEW_POINTS = 16


class HalfTheta:
    """The half-theta-6 graph of some points.

    `rank[i][u]` is u's place in order i. `closest[u, i]` is the other end of u's edge in cone i, or
    NONE.
    """

    def __init__(self, xy: Floats, cones: Cones = UPRIGHT) -> None:
        count = len(xy)
        self.rank = rank = [ranks(xy, order, cones) for order in range(3)]
        self.closest = np.empty((count, 3), dtype=np.intp)
        for cone in range(3):
            j, k = sides_of(cone)
            point_of_rank = np.full(count + 1, NONE)
            point_of_rank[rank[cone]] = np.arange(count)
            # Positive cone i is what lies below the apex in both other orders.
            self.closest[:, cone] = point_of_rank[least_dominated(rank[j], rank[k], rank[cone])]

    def edges(self, kept: Flags | None = None) -> Indices:
        """Returns rows of (apex, closest vertex), by apex and then cone. `kept` masks `closest`."""
        apex, cones = np.nonzero(self.closest != NONE if kept is None else kept)
        return np.column_stack([apex, self.closest[apex, cones]])


def least_dominated(first: Indices, second: Indices, values: Indices) -> Indices:
    """For each point, the least value among the points below it in both ranks, or n if none is.

    Divide and conquer on the bits of the second rank, a whole level at a time. At each level a
    row holds the points whose second ranks agree above that bit, in order of first rank. Within a
    row, a point with the bit set dominates exactly the earlier points that have it clear.
    """
    count = len(values)
    if count <= _FEW_POINTS:
        is_below = (first < first[:, None]) & (second < second[:, None])
        return np.asarray(np.where(is_below, values, count).min(axis=1, initial=count))
    levels = (count - 1).bit_length()

    # Padding to a power of two makes all rows equally long. It ranks last, so nothing sees it.
    key = np.arange(1 << levels, dtype=np.int32)
    value = np.full_like(key, count)
    least = np.full_like(key, count)
    key[first], value[first] = second, values

    for bit in reversed(range(levels)):
        is_set = (key >> bit & 1).astype(bool)
        rows = np.where(is_set, count, value).reshape(-1, 2 << bit)
        least_so_far = np.minimum.accumulate(rows, axis=1).ravel()
        np.minimum(least, least_so_far, out=least, where=is_set)
        # A stable partition of the whole array splits every row and keeps each half together.
        partition = np.concatenate([np.flatnonzero(~is_set), np.flatnonzero(is_set)])
        key, value, least = key[partition], value[partition], least[partition]

    by_second = np.empty(len(key), dtype=np.intp)
    by_second[key] = least
    return by_second[second]


class _CanonicalPaths:
    """Every vertex's neighbours in negative cone i: its canonical path there.

    `members` holds the paths end to end, each in clockwise order, and `path` numbers the path of
    each member. `first`, `last` and `closest` give a place in `members` for each path.
    """

    def __init__(self, half: HalfTheta, cone: int) -> None:
        x1_side, _ = sides_of(cone)
        owner_of = half.closest[:, cone]
        members = np.flatnonzero(owner_of != NONE)
        clockwise = owner_of[members] * len(owner_of) + half.rank[x1_side][members]
        self.members = members = members[np.argsort(clockwise)]

        starts_path = np.diff(owner_of[members], prepend=NONE) != 0
        self.path = np.cumsum(starts_path) - 1
        self.first = np.flatnonzero(starts_path)
        self.last = np.flatnonzero(np.roll(starts_path, -1))
        self.owner = owner_of[members[self.first]]
        self.height = half.rank[cone][members]
        highest = np.maximum.reduceat(self.height, self.first)
        self.closest = np.flatnonzero(self.height == highest[self.path])


def g12_edges(half: HalfTheta) -> Indices:
    """Each negative cone keeps its first, its last and its closest edge."""
    kept = np.zeros_like(half.closest, dtype=bool)
    for cone in range(3):
        paths = _CanonicalPaths(half, cone)
        for place in (paths.first, paths.last, paths.closest):
            kept[paths.members[place], cone] = True
    return half.edges(kept)


def g9_edges(half: HalfTheta) -> Indices:
    """Each negative cone keeps its closest edge, and the edges of its canonical path."""
    kept = np.zeros_like(half.closest, dtype=bool)
    for cone in range(3):
        paths = _CanonicalPaths(half, cone)
        kept[paths.members[paths.closest], cone] = True
        # The edge between two successive members starts at the higher, on the side of the other.
        x1_side, x2_side = sides_of(cone)
        successive, descending = np.diff(paths.path) == 0, np.diff(paths.height) < 0
        kept[paths.members[:-1][successive & descending], x1_side] = True
        kept[paths.members[1:][successive & ~descending], x2_side] = True
    return half.edges(kept)


def hints(half: HalfTheta, positions: Sequence[Point]) -> Iterator[tuple[Hint, ...]]:
    """Yields the g9 router's three hints for each vertex."""
    return zip(*(_hints_of_cone(half, cone, positions) for cone in range(3)), strict=True)


def _hints_of_cone(half: HalfTheta, cone: int, positions: Sequence[Point]) -> Iterator[Hint]:
    paths = _CanonicalPaths(half, cone)
    direction = np.full(len(positions), NO_DIRECTION)
    before_closest = np.arange(len(paths.members)) < paths.closest[paths.path]
    direction[paths.members] = np.where(before_closest, *sides_of(cone))
    ends = np.full((2, len(positions)), NONE)
    ends[:, paths.owner] = paths.members[paths.first], paths.members[paths.last]
    for side, first, last in zip(direction.tolist(), *ends.tolist(), strict=True):
        yield Hint(side, () if first == NONE else (positions[first], positions[last]))


def ranks(xy: Floats, order: int, cones: Cones) -> Indices:
    """Counts the points below each point in one order, exactly as `Cones.is_above` compares."""
    cos, sin = cones.turn
    level = order == 0 and not sin
    if level:
        ascending = np.lexsort(cos * xy.T)
    elif len(xy) <= _FEW_POINTS:
        ascending = _sort_by_predicate(xy, order, cones)
    else:
        ascending = _sort_slanted(xy, order, cones)
    rank = np.empty_like(ascending)
    rank[ascending] = np.arange(len(xy))
    return rank


def _sort_slanted(xy: Floats, order: int, cones: Cones) -> Indices:
    """Sort by nearly exact heights, then let the predicate settle the runs that are in doubt.

    One float for each height would do, but would leave every point of a lattice in doubt.
    """
    high, low = _height(xy, cones.gradient(order))
    ascending = np.lexsort((low, high))
    gaps = np.diff(high[ascending]) + np.diff(low[ascending])
    in_doubt = gaps <= _DOUBT * np.abs(xy).max()
    runs = np.flatnonzero(np.diff(in_doubt, prepend=False, append=False)).reshape(-1, 2)
    for first, last in runs:
        run = ascending[first : last + 1]
        run[:] = run[_sort_by_predicate(xy[run], order, cones)]
    return ascending


def _sort_by_predicate(xy: Floats, order: int, cones: Cones) -> Indices:
    points = xy.tolist()

    def compare(p: int, q: int) -> int:
        return 1 if cones.is_above(order, points[p], points[q]) else -1

    return np.array(sorted(range(len(points)), key=cmp_to_key(compare)), dtype=np.intp)


def _height(xy: Floats, gradient: tuple[Fraction, Fraction]) -> tuple[Floats, Floats]:
    """Each point's height, as its nearest float and the remainder."""
    (by_x, x_rest), (by_y, y_rest) = map(_scaled, xy.T, gradient)
    high, sum_error = _two_sum(by_x, by_y)
    return _two_sum(high, sum_error + x_rest + y_rest)


def _scaled(values: Floats, factor: Fraction) -> tuple[Floats, Floats]:
    nearest = float(factor)
    product, error = _two_product(np.full(1, nearest), values)
    return product, error + float(factor - Fraction(nearest)) * values


def _two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Knuth's sum with its exact rounding error."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Dekker's product with its exact rounding error."""
    (a_high, a_low), (b_high, b_low) = _split(a), _split(b)
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _split(a: Floats) -> tuple[Floats, Floats]:
    """Splits floats into two halves of 26 bits each, whose products are exact."""
    scaled = a * (2.0**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high
