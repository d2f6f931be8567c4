"""The built-in kinds of graph: the paper's, their usual rivals, and the graph of an input's edges.

The paper's are the half-theta-6 graph, its subgraphs (section 7) and unions of copies (section 4).
"""

import math
from functools import partial
from pkgutil import resolve_name
from typing import Any

from thetaroute._errors import InputError
from thetaroute._topology.kinds.interface import (
    MAX_EDGES,
    EdgeArrays,
    GraphFamily,
    GraphKind,
    Positions,
    checked_length,
    whole_parameter,
)
from thetaroute_protocol.cones import SQRT3, UPRIGHT, Cones, Turn, turned
from thetaroute_protocol.messages import GraphRule

_MAX_COPIES = 64
_MAX_POINTS_IN_COPIES = 20_000_000

_MOST_POINTS = 2_000_000  # Exact arithmetic takes about a kilobyte for each.
_MOST_CONES = 64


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


def _build_with(builder: str, *arguments: Any) -> EdgeArrays:
    """The builder is named and not imported, since it needs numpy."""
    return [resolve_name(f"thetaroute._topology.{builder}")(*arguments)]


def _proximity_graph(name: str, title: str, spanning_bound: float | None = None) -> GraphKind:
    build = partial(_build_with, f"proximity_graphs:{name}_edges")
    return GraphKind(name, title, build, spanning_bound, is_plane=True, most_points=_MOST_POINTS)


def _with_cones(title: str, name: str) -> GraphKind:
    family = title.lower()
    count = whole_parameter(name, "cones", f"a {title} graph", 3, _MOST_CONES, example=8)
    return GraphKind(
        f"{family}:{count}",
        f"{title} graph with {count} cones",
        partial(_build_with, f"cone_graphs:{family}_edges", count),
        # For its sources see arXiv:1404.6233 on theta graphs, and arXiv:1307.5829 on Yao graphs.
        spanning_bound=1 / (1 - 2 * math.sin(math.pi / count)) if count > 6 else None,
        most_points=min(_MOST_POINTS, MAX_EDGES // count),
    )


def _disk(name: str) -> GraphKind:
    try:
        radius = float(name.partition(":")[2])
    except ValueError:
        raise InputError(f"graph {name!r:.60}: expected a radius, as in disk:0.2") from None
    radius = checked_length("the radius of a disk graph", radius)
    text = str(radius).removesuffix(".0")
    build = partial(_build_with, "proximity_graphs:disk_edges", radius)
    title = f"disk graph of radius {text}"
    return GraphKind(f"disk:{text}", title, build, is_connected=False, radius=radius)


DELAUNAY = _proximity_graph(
    "delaunay", "Delaunay triangulation", spanning_bound=1.998
)  # arXiv:1103.4361
GABRIEL = _proximity_graph("gabriel", "Gabriel graph")
RNG = _proximity_graph("rng", "relative neighbourhood graph")
YAO = GraphFamily("yao:K", "the nearest in each of K cones", partial(_with_cones, "Yao"))
THETA = GraphFamily("theta:K", "theta graph with K cones", partial(_with_cones, "theta"))
DISK = GraphFamily("disk:R", "all pairs within R", _disk)
GIVEN = GraphKind("given", "graph of the given edges", None, is_connected=False)
