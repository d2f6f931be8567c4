"""Theta and Yao graphs: each vertex has an edge to the closest vertex in each of K cones.

As in the half-theta-6 graph, cone 0 points up, and all directions are turned clockwise by an
infinitesimal angle. A cone is then what lies below its apex in two orders of the points.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute._topology.geometry import (
    MARGIN,
    BoxTree,
    Whole,
    as_whole_numbers,
    distinct,
    spatial_order,
    squared_distance,
    squared_gaps,
)
from thetaroute._topology.half_theta import NONE, least_dominated

_DIRECTION_BITS = 62


class _RankedCone(NamedTuple):
    """Each point's rank in the cone's two orders and along its bisector, and its theta edge."""

    first: Indices
    second: Indices
    height: Indices
    closest: Indices


def theta_edges(count: int, xy: Floats) -> Indices:
    """Joins each vertex to the closest in each cone, as measured along the cone's bisector."""
    return _edges([cone.closest for cone in _cones(count, xy, as_whole_numbers(xy))])


def yao_edges(count: int, xy: Floats) -> Indices:
    """Joins each vertex to the nearest in each cone. A tie goes to the theta graph's choice."""
    whole, order = as_whole_numbers(xy), spatial_order(xy)
    return _edges([_nearest(cone, xy, whole, order) for cone in _cones(count, xy, whole)])


def _edges(closest_by_cone: list[Indices]) -> Indices:
    closest = np.column_stack(closest_by_cone)
    apex, cone = np.nonzero(closest != NONE)
    return distinct(np.column_stack([apex, closest[apex, cone]]))


def _cones(count: int, xy: Floats, whole: Whole) -> Iterator[_RankedCone]:
    # A ray is a quarter turn clockwise from the direction in which its left side rises.
    left_of = [
        _ranks(xy, whole, Fraction(1, 2) + Fraction(2 * ray - 1, 2 * count)) for ray in range(count)
    ]
    for cone in range(count):
        first, second = len(xy) - 1 - left_of[cone], left_of[(cone + 1) % count]
        height = _ranks(xy, whole, Fraction(1, 4) + Fraction(cone, count))
        point_of_rank = np.append(np.argsort(height), NONE)
        yield _RankedCone(
            first, second, height, point_of_rank[least_dominated(first, second, height)]
        )


def _ranks(xy: Floats, whole: Whole, turns: Fraction) -> Indices:
    """Counts the points behind each point, in the direction at that share of a full turn."""
    dx, dy = _direction(turns)
    # Floats nearly sort the points, which leaves little work for the slow, exact sort.
    nearly = np.argsort(xy[:, 0] * dx + xy[:, 1] * dy)
    x, y = whole[:, nearly]
    steep = 1 << (int(np.abs(whole).max()).bit_length() + _DIRECTION_BITS + 3)
    heights = (steep * dx + dy) * x + (steep * dy - dx) * y
    rank = np.empty_like(nearly)
    rank[nearly[np.argsort(heights, kind="stable")]] = np.arange(len(xy))
    return rank


def _direction(turns: Fraction) -> tuple[int, int]:
    """Returns a direction as nearly as floats can, and exactly along the axes and diagonals."""
    quarters, rest = divmod(4 * turns, 1)
    dx, dy = (round(math.sin(r * math.pi / 2) * 2**_DIRECTION_BITS) for r in (1 - rest, rest))
    return ((dx, dy), (-dy, dx), (-dx, -dy), (dy, -dx))[quarters % 4]


def _nearest(cone: _RankedCone, xy: Floats, whole: Whole, order: Indices) -> Indices:
    """Search the part of each cone that is as near as the nearest point seen in it so far."""
    nearest, table = cone.closest.copy(), np.vstack([xy.T, cone.first, cone.second])
    reach = ((xy[nearest] - xy) ** 2).sum(axis=1) * MARGIN

    def may_hold(apexes: Indices, low: Floats, high: Floats, seen: Indices) -> Flags:
        apex, offset = table.take(apexes, axis=1), table.take(seen, axis=1)
        offset -= apex
        inside = np.flatnonzero((offset[2] < 0) & (offset[3] < 0))
        np.minimum.at(reach, apexes[inside], (offset[:2, inside] ** 2).sum(axis=0) * MARGIN)
        is_near = squared_gaps(apex[:2], low[:2], high[:2]) <= reach[apexes]
        return np.asarray(is_near & (low[2] < apex[2]) & (low[3] < apex[3]))

    def remoteness(apex: int, point: int) -> tuple[int, int]:
        return squared_distance(whole[:, apex], whole[:, point]), cone.height[point]

    for apexes, points in BoxTree(order, table).search(order[nearest[order] != NONE], may_hold):
        is_rival = points != nearest[apexes]
        for apex, point in zip(apexes[is_rival].tolist(), points[is_rival].tolist(), strict=True):
            if remoteness(apex, point) < remoteness(apex, nearest[apex]):
                nearest[apex] = point
    return nearest
