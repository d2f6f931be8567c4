"""Shortest paths in the whole graph: what no local router can beat."""

import random
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from thetaroute._array_types import Floats, Indices
from thetaroute._process import require_room_to_import

_LENGTHS_AT_ONCE = 2**19
_SUM_ROUNDING = 1e-9


class ShortestPaths:
    """Dijkstra's searches in one graph, whose vertices go by their indices."""

    def __init__(self, xy: Floats, edges: Indices, lengths: Floats) -> None:
        require_room_to_import("scipy.sparse.csgraph")
        # scipy is slow to import, and a plain build has no use for it.
        from scipy.sparse import csgraph, csr_array

        self._xy = xy
        starts, ends = np.concatenate([edges, edges[:, ::-1]]).T.astype(np.int32)
        matrix = csr_array((np.tile(lengths, 2), (starts, ends)), shape=(len(xy), len(xy)))
        self._dijkstra = partial(csgraph.dijkstra, matrix)
        self._components = partial(csgraph.connected_components, matrix, directed=False)

    @cached_property
    def component_of(self) -> Indices:
        return self._components()[1].astype(np.intp)

    def length(self, source: int, target: int, *, at_most: float) -> float:
        lengths = self._dijkstra(indices=[source], limit=at_most * (1 + _SUM_ROUNDING))
        return float(lengths[0, target])

    def depth(self) -> int:
        """Returns the most hops from a component's first vertex, at least half of its diameter."""
        _, firsts = np.unique(self.component_of, return_index=True)
        return int(self._dijkstra(indices=firsts, unweighted=True, min_only=True).max())

    def ratios_from(self, sources: Sequence[int]) -> Iterator[tuple[int, Floats]]:
        """Yields each source with its shortest path over distance to each vertex, 0 for itself."""
        at_once = max(1, _LENGTHS_AT_ONCE // len(self._xy))
        for start in range(0, len(sources), at_once):
            some = sources[start : start + at_once]
            for source, lengths in zip(some, self._dijkstra(indices=some), strict=True):
                distances = np.hypot(*(self._xy - self._xy[source]).T)
                distances[source] = np.inf
                yield source, lengths / distances


def some_of(vertices: Sequence[int], most: int, seed: int) -> list[int]:
    return sorted(random.Random(int(seed)).sample(vertices, min(int(most), len(vertices))))
