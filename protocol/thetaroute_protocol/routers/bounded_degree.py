"""The stateful router, simulated on a graph that lacks some of its edges (section 7).

An edge that is missing is replaced by a walk along a *canonical path*: the vertices whose edge in
positive cone i goes to one and the same vertex, in their order around it. Such a walk takes many
hops, so this is a state machine. Each vertex resumes it from its own table and the packet's State.

The paper's five simulation steps are the five public methods of Simulation after `step`. The
subclasses in g12.py and g9.py differ only in what a vertex knows of the edges that it has lost.

A hop's rule is the stateful router's, and after a slash the move that stands in for its edge.
"""

import math
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import Any, NamedTuple

from thetaroute_protocol.cones import Point, sides_of, third
from thetaroute_protocol.routers import stateful
from thetaroute_protocol.routers.interface import Step
from thetaroute_protocol.routers.regions import Regions
from thetaroute_protocol.table import Neighbour, Table

# A probe must never turn back early, so its limit is rounded up: for the sum of the edges walked,
# and for the error in |as|, which is a part of |st| however small |as| is.
_SUM_ROUNDING = 1e-9
_SIDE_ROUNDING = 2.0**-48

# G9 and G12 are 6-spanners, so no other vertex is within this share of a vertex's shortest edge.
_DRIFT = 1 / 8


class Goal(IntEnum):
    """The rule of the stateful router that is being simulated."""

    NONE = 0
    A = 1
    B_X0 = 2
    B_SMALLER = 3
    B_LARGER = 4
    C_X0 = 5
    C_SIDE = 6


_RULES = ("", "A", "B.x0", "B.smaller", "B.larger", "C.x0", "C.side")


class State(NamedTuple):
    """Every field is always there and of one size, so every state is equally long."""

    preferred: int | None = None
    goal: int = Goal.NONE
    cone: int = 0  # The canonical path goes around this positive cone.
    anchor: Point = Point(0.0, 0.0)  # Where a search began, or where the path through X0 ends.
    # The rest is for searches. Each *leg* goes out from the anchor and, if it must, back.
    side: int = 0  # This leg goes out towards this side,
    reach: float = 0.0  # for at most this far,
    walked: float = 0.0  # and has come this far.
    returning: bool = False
    limit: float = 0.0  # No leg goes further: the edge is not there, or not in X1 or X2.


def describe(carried: Any) -> str:
    state = State._make(carried)
    words = [] if state.preferred is None else [stateful.describe(state.preferred)]
    if state.goal != Goal.NONE:
        words.append(f"around cone {state.cone}")
    if state.walked:
        reach = min(state.reach, state.limit)
        leg = f"{'back from' if state.returning else 'towards'} side {state.side}"
        words.append(
            f"{leg}, {state.walked:.4g}" + (f" of {reach:.4g}" if reach < math.inf else "")
        )
    return ", ".join(words)


class Leg(NamedTuple):
    side: int
    reach: float


def next_on_path(table: Table, cone: int, side: int) -> Neighbour | None:
    """The next vertex of the canonical path around a positive cone, towards one side of it.

    Its edge is the one next to the cone in cyclic order.
    """
    between = third(cone, side)
    if candidates := table.negative[between]:
        return candidates[-1] if cone == (between + 1) % 3 else candidates[0]
    return table.positive[side]


class Simulation(ABC):
    """One decision, at the vertex that holds the table."""

    def __init__(self, table: Table, target: Point) -> None:
        self._table = table
        self._target = target

    @abstractmethod
    def _ends(self, cone: int) -> tuple[Point, ...]:
        """The first and the last vertex that a negative cone had edges to, if it had any."""

    @abstractmethod
    def _first_leg(self, cone: int) -> Leg | None:
        """How to start looking for the lost edge of a positive cone. None if the cone is empty."""

    @classmethod
    def step(cls, table: Table, target: Point, carried: Any) -> Step:
        here = cls(table, target)
        state = State._make(carried) if carried else State()
        match state.goal:
            case Goal.NONE:
                return here._choose_edge(state.preferred)
            case Goal.B_X0 | Goal.C_X0:
                return here._walk_to_x0(state)
            case _:
                return here._search(state)

    def follow_edge_in_positive_cone(self, goal: Goal, cone: int, preferred: int | None) -> Step:
        """Take the edge if it is here. If not, another vertex on the canonical path has one."""
        state = State(preferred, goal, cone, self._table.position, limit=math.inf)
        if v := self._table.positive[cone]:
            return self._arrive(v, state, "")
        return self._begin_search(state) or Step(None, state, _RULES[goal])

    def has_edges_in_x0(self, cone: int) -> bool:
        """There were some unless the whole canonical path lies to one side of X0."""
        if not (ends := self._ends(cone)):
            return False
        regions = Regions(self._table, self._target, cone)
        (first, last), (x1_side, x2_side) = ends, regions.sides
        return regions.side_passed_by(first) != x1_side and regions.side_passed_by(last) != x2_side

    def follow_arbitrary_edge_in_x0(self, cone: int) -> Step:
        """Go to the closest vertex, and along the canonical path to the first one in X0."""
        return Step(self._closest(cone), State(None, Goal.B_X0, cone), "B.x0/closest")

    def probe_for_edge_in_x1_or_x2(self, side: int, size: float) -> Step | None:
        """Try to follow the edge on that side. None if it is plain from here that there is none.

        If the edge is in the region, then a vertex within twice its size has an edge to its end.
        """
        s = self._table.position
        limit = 2 * size * (1 + _SUM_ROUNDING) + _SIDE_ROUNDING * math.dist(s, self._target)
        state = State(None, Goal.B_SMALLER, side, s, limit=limit)
        if v := self._table.positive[side]:
            return self._arrive(v, state, "") if self._is_wanted(v, state) else None
        return self._begin_search(state)

    def follow_edge_in_x0_nearest_preferred_side(self, cone: int, preferred: int) -> Step:
        """Go to the closest vertex, and along the canonical path to X0's last one on that side."""
        first, last = self._ends(cone)
        end = last if preferred == (cone + 1) % 3 else first
        state = State(preferred, Goal.C_X0, cone, end)
        return Step(self._closest(cone), state, "C.x0/closest")

    def _closest(self, cone: int) -> Neighbour | None:
        """Hints may speak of edges that a range or a failure has removed."""
        return self._table.closest(cone) if self._table.negative[cone] else None

    def _choose_edge(self, preferred: int | None) -> Step:
        """The stateful router's cases, at a vertex of its route."""
        cone, positive = self._table.cones.cone_of(self._table.position, self._target)

        # Case A: routing positively.
        if positive:
            return self.follow_edge_in_positive_cone(Goal.A, cone, None)

        # Case B: routing negatively, with neither side known to be empty. After a move or a
        # failure, a packet may prefer what is no side of this cone.
        if preferred is None or preferred not in sides_of(cone):
            if self.has_edges_in_x0(cone):
                return self.follow_arbitrary_edge_in_x0(cone)
            regions = Regions(self._table, self._target, cone)
            smaller, _ = regions.sides_by_size()
            probe = self.probe_for_edge_in_x1_or_x2(smaller, regions.size(smaller))
            return probe or self._follow_larger_side(smaller)

        # Case C: routing negatively, keeping the preferred side empty.
        other = third(cone, preferred)
        if self.has_edges_in_x0(cone) or self._target_has_left_x0(cone, other):
            return self.follow_edge_in_x0_nearest_preferred_side(cone, preferred)
        return self.follow_edge_in_positive_cone(Goal.C_SIDE, other, preferred)

    def _target_has_left_x0(self, cone: int, side: int) -> bool:
        """Whether X0 only seems empty, because the address is out of date."""
        return False

    def _follow_larger_side(self, smaller: int) -> Step:
        cone, _ = self._table.cones.cone_of(self._table.position, self._target)
        if self._target_has_left_x0(cone, third(cone, smaller)):
            return self.follow_arbitrary_edge_in_x0(cone)
        return self.follow_edge_in_positive_cone(Goal.B_LARGER, third(cone, smaller), smaller)

    def _walk_to_x0(self, state: State) -> Step:
        """On the canonical path of the vertex whose edge in X0 is being followed."""
        table, cone, preferred = self._table, state.cone, state.preferred
        rule = f"{_RULES[state.goal]}/walk"
        regions = Regions(table, self._target, cone)
        if (passed := regions.side_passed_by(table.position)) is not None:
            return Step(next_on_path(table, cone, third(cone, passed)), state, rule)
        if preferred is not None and not self._is_at(state.anchor):
            v = next_on_path(table, cone, preferred)
            if v and regions.side_passed_by(v.position) is None:
                return Step(v, state, rule)
        return self._choose_edge(preferred)

    def _begin_search(self, state: State) -> Step | None:
        if leg := self._first_leg(state.cone):
            return self._go_out(state._replace(side=leg.side, reach=leg.reach))
        return None

    def _search(self, state: State) -> Step:
        """On the canonical path, looking for a vertex that still has its edge in the cone."""
        if state.returning:
            return self._go_back(state)
        if v := self._table.positive[state.cone]:
            if self._is_wanted(v, state):
                return self._arrive(v, state, "/found")
            return self._go_back(state._replace(reach=math.inf))
        return self._go_out(state)

    def _go_out(self, state: State) -> Step:
        v = next_on_path(self._table, state.cone, state.side)
        if not v:  # The ends of a true canonical path have their edges, so the cone is empty.
            return self._go_back(state._replace(reach=math.inf))
        walked = state.walked + math.dist(self._table.position, v.position)
        if walked > min(state.reach, state.limit):  # A packet cannot stop in mid-edge.
            return self._go_back(state)
        return Step(v, state._replace(walked=walked), f"{_RULES[state.goal]}/search")

    def _go_back(self, state: State) -> Step:
        other_side = third(state.cone, state.side)
        if not self._is_at(state.anchor):
            v = next_on_path(self._table, state.cone, other_side)
            return Step(v, state._replace(returning=True), f"{_RULES[state.goal]}/back")
        # The leg before this one had half the reach. If that was enough, both sides are searched.
        if state.reach < 2 * state.limit:
            doubled = 2 * state.reach
            return self._go_out(
                state._replace(side=other_side, reach=doubled, walked=0.0, returning=False)
            )
        if state.goal == Goal.B_SMALLER:
            return self._follow_larger_side(state.cone)
        return Step(None, state, _RULES[state.goal])

    def _is_at(self, anchor: Point) -> bool:
        """Whether this is the vertex that was there. It may have moved a little since."""
        here = self._table.position
        edges = (math.dist(here, v.position) for v in self._table.neighbours)
        return math.dist(here, anchor) <= _DRIFT * min(edges, default=0)

    def _is_wanted(self, v: Neighbour, state: State) -> bool:
        """A probe wants the edge only if it ends in X1 or X2, and so short of the target."""
        is_above = self._table.cones.is_above
        return state.goal != Goal.B_SMALLER or is_above(state.cone, self._target, v.position)

    def _arrive(self, v: Neighbour, state: State, move: str) -> Step:
        """The hop to the far end of the stateful router's edge."""
        preferred = state.preferred
        if state.goal == Goal.A:
            preferred = stateful.side_emptied(
                self._table.cones, state.cone, v.position, self._target
            )
        return Step(v, State(preferred), _RULES[state.goal] + move)
