"""The half-theta-6 graph, its subgraphs (section 7) and unions of turned copies (section 4)."""

import math
from functools import partial
from typing import Any

from thetaroute._topology.kinds.interface import (
    EdgeArrays,
    GraphFamily,
    GraphKind,
    Positions,
    whole_parameter,
)
from thetaroute_protocol.cones import SQRT3, UPRIGHT, Cones, Turn, turned
from thetaroute_protocol.messages import GraphRule

_MAX_COPIES = 64
_MAX_POINTS_IN_COPIES = 20_000_000


def _build(name: str, xy: Positions) -> EdgeArrays:
    from thetaroute._topology.half_theta import HalfTheta, g9_edges, g12_edges

    half, subgraphs = HalfTheta(xy), {"g12": g12_edges, "g9": g9_edges}
    return [subgraphs[name](half) if name in subgraphs else half.edges()]


def _plane(name: str, title: str, **proved: Any) -> GraphKind:
    rule = GraphRule(subgraph="" if name == "half" else name)
    build = partial(_build, name)
    return GraphKind(
        name, title, build, is_plane=True, edges_in_cones=True, local_rule=rule, **proved
    )


_subgraph = partial(_plane, spanning_bound=6.0, edge_bound=3.0)  # Theorem 12

HALF = _plane("half", "half-theta-6 graph", spanning_bound=2.0)
G12 = _subgraph("g12", "G12", degree_bound=12)
G9 = _subgraph("g9", "G9", degree_bound=9)


def _build_union(copies: tuple[Cones, ...], xy: Positions) -> EdgeArrays:
    from thetaroute._topology.half_theta import HalfTheta

    return [HalfTheta(xy, cones).edges() for cones in copies]


def _union_of(name: str, title: str, bound: float, *copies: Cones) -> GraphKind:
    most = _MAX_POINTS_IN_COPIES // len(copies)
    build = partial(_build_union, copies)
    rule = GraphRule(turns=tuple(cones.turn for cones in copies))
    return GraphKind(name, title, build, bound, copies=copies, most_points=most, local_rule=rule)


def _union(name: str) -> GraphKind:
    """Makes the kind with a name like union:3. Its bound is that of Corollary 3."""
    count = whole_parameter(name, "copies", "a union", 1, _MAX_COPIES, example=3)
    angles = (copy * math.pi / (3 * count) for copy in range(count))
    furthest = math.pi / (6 * count)  # from the nearest bisector
    return _union_of(
        f"union:{count}",
        f"union of {count} half-theta-6 graph{'s' if count > 1 else ''}",
        SQRT3 * math.cos(furthest) + math.sin(furthest) if count > 1 else 2.0,
        *(turned(Turn(math.cos(angle), math.sin(angle))) for angle in angles),
    )


# Half a turn gives the same cones as a sixth of one, and floats hold it exactly.
FULL = _union_of("full", "full theta-6 graph", 2.0, UPRIGHT, turned(Turn(-1.0, 0.0)))
UNION = GraphFamily("union:K", "K turned copies of half", _union)
