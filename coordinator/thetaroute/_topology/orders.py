"""Ranks many points in the three orders, exactly as `cones.is_above` compares two of them."""

import math
from fractions import Fraction
from functools import cmp_to_key

import numpy as np
from numpy.typing import NDArray

from thetaroute_protocol.cones import SQRT3, Point, is_above

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_SQRT3_REST = float(Fraction(math.isqrt(3 << 400), 1 << 200) - Fraction(SQRT3))

# Heights are kept in two floats, good to 2**-102 of the largest coordinate. This leaves a margin.
_DOUBT = 2.0**-96


def ranks(xy: Floats, order: int) -> Indices:
    """For each point, the number of points below it."""
    x, y = xy.T
    ascending = np.lexsort((x, y)) if order == 0 else _sort_slanted(xy, order)
    rank = np.empty_like(ascending)
    rank[ascending] = np.arange(len(xy))
    return rank


def _sort_slanted(xy: Floats, order: int) -> Indices:
    """Sort by nearly exact heights, then let the predicate settle the runs that are in doubt.

    One float for each height would do, but would leave every point of a lattice in doubt.
    """
    x, y = xy.T
    high, low = _height(x if order == 2 else -x, y)
    ascending = np.lexsort((low, high))
    gaps = np.diff(high[ascending]) + np.diff(low[ascending])
    in_doubt = gaps <= _DOUBT * np.abs(xy).max()

    def compare(p: int, q: int) -> int:
        return 1 if is_above(order, Point(*xy[p].tolist()), Point(*xy[q].tolist())) else -1

    runs = np.flatnonzero(np.diff(in_doubt, prepend=False, append=False)).reshape(-1, 2)
    for first, last in runs:
        run = ascending[first : last + 1]
        run[:] = sorted(run, key=cmp_to_key(compare))
    return ascending


def _height(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """sqrt(3) x - y, as its nearest float and the remainder."""
    product, product_error = _two_product(np.full(1, SQRT3), x)
    high, sum_error = _two_sum(product, -y)
    return _two_sum(high, sum_error + product_error + _SQRT3_REST * x)


def _two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Knuth's sum with its exact rounding error."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Dekker's product with its exact rounding error."""
    (a_high, a_low), (b_high, b_low) = _split(a), _split(b)
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _split(a: Floats) -> tuple[Floats, Floats]:
    """Two halves of 26 bits each, whose products are exact."""
    scaled = a * (2.0**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high
