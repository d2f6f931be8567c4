"""What a page may say of a router on a graph: its cones, rules, potential and bound."""

import math
from typing import Any

from thetaroute._report.route_sample import Dot
from thetaroute._topology.graph import Graph
from thetaroute_protocol.bounds import half_theta_bound
from thetaroute_protocol.cones import UPRIGHT, Point
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.routers.union import in_best_copy

_BUDGETED = "φ is the stateless router's. A guided hop may raise it, but never above the budget."
_POTENTIALS = {
    "stateless": "φ falls by at least the length of each hop, so it bounds the length to go.",
    "stateful": "φ falls by at least each hop's length. Only a preferred side counts as empty.",
    "guided": _BUDGETED,
    "guided2": _BUDGETED,
}


class Routing:
    """Places routes in their cones. Only built-in routers are looked up, never FILE.py:NAME."""

    def __init__(self, graph: Graph, router_name: str | None) -> None:
        self._position_of, self._name = graph.position_of, router_name
        router = ROUTERS.get(router_name or "")
        router = router and router.on(graph.kind.family)
        self._rules = router.rules if router else {}
        self._router = router if router and router.keeps_to_one_copy else None
        self._unit = graph.points.notes.unit
        self.has_cones = graph.kind.has_cones
        self.copies = (self._router and graph.kind.copies) or (UPRIGHT,)
        self._in_union = self._router and in_best_copy(self._router, self.copies)

    def document(self) -> dict[str, Any]:
        """Makes the data for drawing/journey.js. `potential` says how φ behaves, if it applies."""
        why_not = self._why_no_potential()
        return {
            "router": self._name,
            "rules": {name: rule._asdict() for name, rule in self._rules.items()},
            "cones": self.has_cones,
            "turns": [cones.turn for cones in self.copies],
            "unit": self._unit,
            "bound_factor": self.bound_factor(),
            "potential": _POTENTIALS.get(self._name or "") if why_not is None else None,
            "why_no_potential": why_not,
        }

    def _why_no_potential(self) -> str | None:
        if not self.has_cones:
            return ""
        if not self._router:
            return "φ belongs to the paper's routers. Cones and triangle are only for comparison."
        if self.bound_factor() != 1:
            return "Here many hops stand for one edge of the half-θ6 graph, so φ does not apply."
        return None

    def bound_factor(self) -> int | None:
        """The router's bound as a multiple of the two curves, if the paper gives it one."""
        pair = Point(0, 0), Point(0, 1)
        bound = self._router and self._router.bound(*pair)
        return round(bound / half_theta_bound(*pair)) if bound else None

    def copy_of(self, source: str, target: str) -> int:
        s, t = self._position_of.get(source), self._position_of.get(target)
        if len(self.copies) == 1 or not self._in_union or not s or not t or s == t:
            return 0
        return self.copies.index(self._in_union.cones(s, t))

    def angle_of(self, dot: Dot) -> tuple[bool, float] | None:
        """Returns whether the cone is positive and alpha in degrees, unless an end has moved."""
        s, t = self._position_of.get(dot.source), self._position_of.get(dot.target)
        if not s or not t or s == t or not math.isclose(math.dist(s, t), dot.distance):
            return None
        cones = self.copies[self.copy_of(dot.source, dot.target)]
        heading = math.atan2(t.y - s.y, t.x - s.x) - math.atan2(cones.turn.sin, cones.turn.cos)
        positive = dot.direction == "positive" if dot.direction else cones.cone_of(s, t).positive
        return positive, abs(math.degrees(heading) % 60 - 30)
