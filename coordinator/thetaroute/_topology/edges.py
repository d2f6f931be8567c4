"""Edges as arrays, with a row of two indices for each."""

import numpy as np
from numpy.typing import NDArray

from thetaroute._topology.orders import Floats, Indices
from thetaroute_protocol.bounds import exceeds

_MOST_FORGIVEN = 1e-5  # Of a range, even where floats are too coarse to measure it.


def edge_keys(edges: Indices) -> Indices:
    """One number for each edge, whichever way round it is."""
    keys: Indices = np.minimum(*edges.T) << 32 | np.maximum(*edges.T)
    return keys


def distinct(edges: Indices) -> Indices:
    """Each edge once, from its lower index, and in order."""
    keys = np.sort(edge_keys(edges))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def lengths_of(xy: Floats, edges: Indices) -> Floats:
    start, end = xy[edges.T]
    lengths: Floats = np.hypot(*(end - start).T)
    return lengths


def in_range(xy: Floats, edges: Indices, reach: float) -> NDArray[np.bool_]:
    """Rounding is forgiven, so that 0.3 and 0.4 are within 0.1 of each other."""
    lengths = lengths_of(xy, edges) - rounding_at(xy, reach)[edges].max(axis=1)
    return ~np.asarray(exceeds(lengths, reach))  # type: ignore[arg-type]


def rounding_at(xy: Floats, reach: float) -> Floats:
    """For each point, by how much the rounding of coordinates may lengthen an edge of that reach.

    It grows with the distance from the origin, and is some nanometres at UTM coordinates.
    """
    last_digit = np.spacing(np.maximum(*abs(xy).T))
    rounding: Floats = np.minimum(2 * last_digit, _MOST_FORGIVEN * reach)
    return rounding
