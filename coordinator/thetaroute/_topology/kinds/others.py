"""The graphs that the paper's are usually compared with, and the graph that an input brings."""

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
    checked_length,
    whole_parameter,
)

_MOST_POINTS = 2_000_000  # Exact arithmetic takes about a kilobyte for each.
_MOST_CONES = 64


def _build(builder: str, *arguments: Any) -> EdgeArrays:
    """The builder is named and not imported, since it needs numpy."""
    return [resolve_name(f"thetaroute._topology.{builder}")(*arguments)]


def _plane(name: str, title: str, spanning_bound: float | None = None) -> GraphKind:
    build = partial(_build, f"proximity_graphs:{name}_edges")
    return GraphKind(name, title, build, spanning_bound, is_plane=True, most_points=_MOST_POINTS)


def _with_cones(title: str, name: str) -> GraphKind:
    family = title.lower()
    count = whole_parameter(name, "cones", f"a {title} graph", 3, _MOST_CONES, example=8)
    return GraphKind(
        f"{family}:{count}",
        f"{title} graph with {count} cones",
        partial(_build, f"cone_graphs:{family}_edges", count),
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
    build = partial(_build, "proximity_graphs:disk_edges", radius)
    title = f"disk graph of radius {text}"
    return GraphKind(f"disk:{text}", title, build, is_connected=False, radius=radius)


DELAUNAY = _plane("delaunay", "Delaunay triangulation", spanning_bound=1.998)  # arXiv:1103.4361
GABRIEL = _plane("gabriel", "Gabriel graph")
RNG = _plane("rng", "relative neighbourhood graph")
YAO = GraphFamily("yao:K", "the nearest in each of K cones", partial(_with_cones, "Yao"))
THETA = GraphFamily("theta:K", "theta graph with K cones", partial(_with_cones, "theta"))
DISK = GraphFamily("disk:R", "all pairs within R", _disk)
GIVEN = GraphKind("given", "graph of the given edges", None, is_connected=False)
