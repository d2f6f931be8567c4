"""The disk graph, which joins every two points that are within a radius of each other."""

import numpy as np

from thetaroute._errors import InputError
from thetaroute._memory import require_room_to_import
from thetaroute._topology.edges import distinct, in_range, rounding_at
from thetaroute._topology.kinds.interface import MAX_EDGES
from thetaroute._topology.orders import Floats, Indices

_SEARCH_MARGIN = 1 + 1e-9  # The tree finds a few too many, and `in_range` decides.


def disk_edges(radius: float, xy: Floats) -> Indices:
    require_room_to_import("scipy.spatial")
    from scipy.spatial import KDTree  # Slow to import.

    tree, reach = KDTree(xy), (radius + rounding_at(xy, radius).max()) * _SEARCH_MARGIN
    if (count := (int(tree.count_neighbors(tree, reach)) - len(xy)) // 2) > MAX_EDGES:
        raise InputError(
            f"disk:{radius:g} on these {len(xy):,} points would have {count:,} edges, and the "
            f"limit is {MAX_EDGES:,}: choose a smaller radius"
        )
    pairs = tree.query_pairs(reach, output_type="ndarray").astype(np.intp, copy=False)
    return distinct(pairs[in_range(xy, pairs, radius)])
