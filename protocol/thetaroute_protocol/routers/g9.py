"""Routing on G9 or G12, with a hint for each cone stored at every vertex (section 7.2)."""

import math

from thetaroute_protocol.bounds import G9_FACTOR
from thetaroute_protocol.cones import Point
from thetaroute_protocol.routers import paper_rules
from thetaroute_protocol.routers.bounded_degree import Leg, Simulation, describe
from thetaroute_protocol.routers.interface import with_proof
from thetaroute_protocol.table import NO_DIRECTION


class G9(Simulation):
    def _ends(self, cone: int) -> tuple[Point, ...]:
        return self._table.hints[cone].ends

    def _first_leg(self, cone: int) -> Leg | None:
        """The direction is known, so the first leg is the only one."""
        side = self._table.hints[cone].direction
        return None if side == NO_DIRECTION else Leg(side, math.inf)

    def _target_has_left_x0(self, cone: int, side: int) -> bool:
        """A hint has a moved target's new position. At rest, X0 and both sides are never empty."""
        return self._table.hints[side].direction == NO_DIRECTION and bool(self._ends(cone))


ROUTER = with_proof(
    "g9",
    G9.step,
    G9_FACTOR,
    graphs=("g9", "g12"),
    needs_hints=True,
    backtracks=True,
    describe=describe,
    rules=paper_rules.BOUNDED_DEGREE,
)
