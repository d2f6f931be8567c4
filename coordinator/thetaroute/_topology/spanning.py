"""A graph's spanning ratio, beside the bound that is proved for it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from thetaroute._errors import require_whole
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.points import MAX_POINTS
from thetaroute._topology.graph import Graph
from thetaroute._topology.half_theta import NONE, HalfTheta
from thetaroute._topology.shortest_paths import some_of
from thetaroute_protocol.bounds import exceeds


@dataclass(frozen=True, kw_only=True)
class SpanningRatio:
    """The greatest ratio of shortest path to distance, and the pair that has it.

    It is a lower bound unless it is `exact`. Pairs that no path joins are left out. For a subgraph
    of the half-theta-6 graph, `edge_ratio` is the same over that graph's edges alone.
    """

    ratio: float
    bound: float | None
    source: str
    target: str
    edge_ratio: float | None
    edge_bound: float | None
    exact: bool
    sources: int

    @property
    def ok(self) -> bool:
        """Whether both ratios are within their bounds."""
        both = (self.ratio, self.bound), (self.edge_ratio, self.edge_bound)
        return not any(ratio and bound and exceeds(ratio, bound) for ratio, bound in both)


def measure_spanning(
    graph: Graph, most: int | Literal["all"], seed: int | None = None
) -> SpanningRatio | None:
    """Searches from `most` vertices to all others. A graph without edges has no ratio."""
    kind, points, count = graph.kind, graph.points, len(graph.ids)
    most = count if most == "all" else most
    require_whole("the number of sources, unless it is all,", most, 1, MAX_POINTS)
    check_seed(seed := points.seed if seed is None else seed)
    if not (linked := np.flatnonzero(graph.degrees()).tolist()):
        return None
    sources = some_of(linked, most, seed)
    closest = HalfTheta(points.xy).closest if kind.edge_bound else None
    worst, worst_pair, worst_edge = 0.0, (0, 0), 1.0
    for source, ratios in graph.shortest_paths.ratios_from(sources):
        target = int(np.where(np.isfinite(ratios), ratios, 0).argmax())
        if ratios[target] > worst:
            worst, worst_pair = ratios.item(target), (source, target)
        if closest is not None:
            ends = closest[source]
            worst_edge = float(ratios[ends[ends != NONE]].max(initial=worst_edge))
    return SpanningRatio(
        ratio=worst,
        bound=kind.spanning_bound,
        source=points.ids[worst_pair[0]],
        target=points.ids[worst_pair[1]],
        edge_ratio=None if closest is None else worst_edge,
        edge_bound=kind.edge_bound,
        exact=len(sources) == len(linked),
        sources=len(sources),
    )
