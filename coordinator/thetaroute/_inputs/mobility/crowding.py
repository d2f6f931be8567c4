"""Keeps moving vertices at distinct positions, which the geometry needs."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from thetaroute_protocol.cones import MIN_COORDINATE

_GAP = 1e-6


def set_apart(
    xy: NDArray[np.float64],
    movers: Iterable[int] | None = None,
    before: NDArray[np.float64] | None = None,
) -> NDArray[np.float64]:
    """A mover whose place is taken goes to the right by at most a millionth of the extent.

    `movers` are rows, by default all. They take their places in that order, after the other rows.
    The extent is that of the positions `before` the move, if they are given.
    """
    xy = np.where(abs(xy) < MIN_COORDINATE, 0.0, xy)
    places = (xy[:, 0] + 1j * xy[:, 1]).tolist()
    if len(set(places)) == len(places):
        return xy
    rows = dict.fromkeys(range(len(xy)) if movers is None else movers)
    taken = {place for row, place in enumerate(places) if row not in rows}
    extent = float(np.ptp(xy if before is None else before, axis=0).max()) or 1.0
    # A power of two, so that nearly equal extents give the same shift.
    gap = 2.0 ** math.floor(math.log2(_GAP * extent))
    gap = max(gap, 16 * float(np.spacing(abs(xy).max())), MIN_COORDINATE * 2**53)
    last_beside: dict[complex, complex] = {}  # Or a crowd would take time in its square.
    for row in rows:
        place = last_beside.get(places[row], places[row])
        while place in taken:
            place += gap
        taken.add(place)
        last_beside[places[row]], xy[row, 0] = place, place.real
    return xy
