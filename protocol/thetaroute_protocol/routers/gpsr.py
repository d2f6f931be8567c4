"""A baseline: greedy, with face routing out of its dead ends. It delivers on any plane graph.

Where edges may cross, the faces are those of a subgraph that each vertex finds from its own table.
In a disk graph that subgraph is plane, and connects all that the whole graph does.

From a dead end the packet walks the faces that the segment to the target passes through, each with
the face on its left, until it is nearer than the dead end was. The segment leaves a face through an
edge, where the walk changes face, or through a vertex. Such a vertex is nearer than the dead end,
so collinear points need no case of their own. A face that the segment never leaves shows that the
target cannot be reached.
"""

import math
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from thetaroute_protocol.cones import Point
from thetaroute_protocol.routers import greedy
from thetaroute_protocol.routers.interface import Router, Rule, Step
from thetaroute_protocol.routers.predicates import (
    crossing,
    is_in_diametral_disk,
    is_nearer,
    side_of,
)
from thetaroute_protocol.table import Neighbour, Table

Edge = tuple[Point, Point]

_gabriel_of = WeakKeyDictionary[Table, tuple[Neighbour, ...]]()


class FaceWalk(NamedTuple):
    """`entrance` is the edge by which the segment came into this face, unless it began there.

    The point where they cross would be shorter to carry, but floats cannot hold it.
    """

    dead_end: Point
    came_from: Point
    entrance: Edge | None


def step(table: Table, target: Point, state: FaceWalk | None) -> Step:
    here = table.position
    if state is None or is_nearer(here, state[0], target):
        onward = greedy.step(table, target, None)
        if onward.neighbour or not table.neighbours:
            return onward
        first = _next_clockwise(table, target)
        return Step(first, FaceWalk(here, here, None), "face.start")

    dead_end, came_from, entrance = state
    # The sender may have moved since. Its old position could lead straight back to it.
    came_from = min((v.position for v in table.neighbours), key=partial(math.dist, came_from))
    v, rule = _next_clockwise(table, came_from), "face"
    if _is_back_at_start(table, target, v, FaceWalk(*state)):
        return Step(None, state, "face.no_exit")
    while _is_exit((here, v.position), entrance, dead_end, target):
        entrance = here, v.position
        v, rule = _next_clockwise(table, v.position), "face.change"
    return Step(v, FaceWalk(dead_end, here, entrance), rule)


def describe(state: FaceWalk) -> str:
    x, y = state[0]
    return f"recovering from ({x:.6g}, {y:.6g})"


def _is_back_at_start(table: Table, target: Point, v: Neighbour, state: FaceWalk) -> bool:
    """Whether the edge to v is the one with which the walk around this face began."""
    if state.entrance:
        return (table.position, state.came_from) == state.entrance
    return table.position == state.dead_end and v == _next_clockwise(table, target)


def _plane_neighbours(table: Table) -> tuple[Neighbour, ...]:
    if table.copies:  # Each graph in a union is plane and connected.
        return table.copies[0].neighbours or table.neighbours  # A range may leave it none.
    if not table.entries.edges_may_cross:
        return table.neighbours
    if table not in _gabriel_of:
        _gabriel_of[table] = _gabriel_neighbours(table)
    return _gabriel_of[table]


def _gabriel_neighbours(table: Table) -> tuple[Neighbour, ...]:
    """A witness on the circle counts too, or both diagonals of a square would stay."""
    here = table.position
    nearest_first = sorted(table.neighbours, key=lambda v: math.dist(here, v.position))
    return tuple(
        v
        for v in nearest_first
        if not any(
            w is not v and is_in_diametral_disk(w.position, here, v.position) for w in nearest_first
        )
    )


def _next_clockwise(table: Table, start: Point) -> Neighbour:
    """The first edge clockwise from the ray to `start`. An edge along that ray is the last."""
    here, neighbours = table.position, _plane_neighbours(table)

    def sector(p: Point) -> int:
        if side := side_of(here, start, p):
            return 0 if side < 0 else 2
        # Tuples compare in the order of the points along their line.
        return 3 if (p < here) == (start < here) else 1

    first = min(sector(v.position) for v in neighbours)
    best, *others = (v for v in neighbours if sector(v.position) == first)
    for v in others:
        if side_of(here, best.position, v.position) > 0:
            best = v
    return best


def _is_exit(edge: Edge, entrance: Edge | None, dead_end: Point, target: Point) -> bool:
    """Whether the segment leaves the face on this edge's left through it, beyond the entrance."""
    u, v = edge
    if not side_of(dead_end, target, u) < 0 < side_of(dead_end, target, v):
        return False
    entered = crossing(dead_end, target, *entrance) if entrance else 0
    return entered < crossing(dead_end, target, u, v) < 1


_RULES = {
    **greedy.ROUTER.rules,
    "face.start": Rule(
        "No neighbour of {s} is nearer to {t}, so the packet starts to walk round the gap, by way "
        "of {v}.",
        "s is a dead end, so take the first edge clockwise from the line to t",
    ),
    "face": Rule(
        "The packet is walking round a gap, and {s} passes it on to {v}.",
        "follow the face until a vertex is nearer t than the dead end was",
    ),
    "face.change": Rule(
        "The packet has reached the far side of one gap, and {s} starts it round the next, by way "
        "of {v}.",
        "the line from the dead end to t leaves this face here, so change to the next",
    ),
}

# Many dead ends can each walk the same long face. Where edges still cross, the packet may loop.
ROUTER = Router(
    "gpsr", step, planarises=True, hops_per_vertex=10_000, describe=describe, rules=_RULES
)
