"""The shortest path's ratio for the routes of one measurement, or for a sample of them."""

import asyncio
import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Self

import numpy as np

from thetaroute._array_types import Floats, Indices
from thetaroute._inputs.pairs import Pair
from thetaroute._results.route import Route
from thetaroute._topology.graph import Graph
from thetaroute._topology.shortest_paths import some_of

# A source costs a search and a float for each vertex. This allows all of 2,000 vertices in 32 MB.
_RATIOS_KEPT = 4_000_000
# Each graph of a scenario gets only this many, since the searches hold up the traffic.
_RATIOS_IN_PASSING = 100_000
_FEWEST_SOURCES = 8
_PAIRS_SCANNED = 10_000


class ShortestRatios:
    """Works the ratios out before the first packet leaves, to take no time from the routing."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._row_of = np.full(len(graph.ids), -1)
        self._ratios = np.empty((0, len(graph.ids)))

    @classmethod
    async def for_pairs(cls, graph: Graph, pairs: Iterable[Pair], total: int, seed: int) -> Self:
        found, count = cls(graph), len(graph.ids)
        affordable = max(_FEWEST_SOURCES, _RATIOS_KEPT // count)
        if total > _PAIRS_SCANNED and count <= affordable:
            sources = list(range(count))
        else:
            scanned = islice(pairs, max(count, _PAIRS_SCANNED))
            sources = sorted({graph.index_of[v] for v, _ in scanned if v in graph.index_of})
        chosen = some_of(sources, affordable, seed)
        found._ratios = np.empty((len(chosen), count))
        for row, (source, ratios) in enumerate(graph.shortest_paths.ratios_from(chosen)):
            found._row_of[source], found._ratios[row] = row, ratios
            await asyncio.sleep(0)  # This lets in a cancellation, and other measurements' records.
        return found

    def ratios(self, sources: Indices, targets: Indices) -> Floats:
        """Gives NaN for a source outside the sample, for a vertex to itself, or with no path."""
        rows, ratios = self._row_of[sources], np.full(len(sources), np.nan)
        known = (rows >= 0) & (sources != targets)
        ratios[known] = self._ratios[rows[known], targets[known]]
        return np.where(np.isinf(ratios), np.nan, ratios)


class GradualRatios(ShortestRatios):
    """Searches when a source first sends, up to a limit, since the graph may not last."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        count = len(graph.ids)
        self._ratios = np.empty((min(count, max(1, _RATIOS_IN_PASSING // count)), count))
        self._rows_used = 0

    def ratios(self, sources: Indices, targets: Indices) -> Floats:
        if room := len(self._ratios) - self._rows_used:
            new = list(dict.fromkeys(sources[self._row_of[sources] < 0].tolist()))[:room]
            for source, ratios in self.graph.shortest_paths.ratios_from(new):
                self._row_of[source], self._ratios[self._rows_used] = self._rows_used, ratios
                self._rows_used += 1
        return super().ratios(sources, targets)


def with_shortest_path(route: Route, graph: Graph) -> Route:
    """Adds the shortest ratio to a single route. The search goes no further than its length."""
    if route.ratio is None or route.disturbed:
        return route
    source, target = graph.index_of[route.source], graph.index_of[route.target]
    length = graph.shortest_paths.length(source, target, at_most=route.length)
    # The length is infinite if no path joins the two.
    return replace(route, shortest_ratio=length / route.distance if length < math.inf else None)
