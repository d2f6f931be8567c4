"""The six cones around a point, decided exactly and without angles.

Height i is twice the projection on the bisector of positive cone i:

    h0 = 2y        h1 = -sqrt(3) x - y        h2 = sqrt(3) x - y

Each height orders the points. The heights sum to zero, so no point is above another in all three
orders. A point lies in positive cone i of an apex when it is above the apex in order i alone, and
in negative cone i when it is below the apex in order i alone.

Ties go by (h_i, h_(i-1)), an infinitesimal rotation that gives every cone its clockwise ray.
Floats are rational and sqrt(3) is not, so distinct points can tie in h0 only.
"""

import math
from fractions import Fraction
from typing import NamedTuple

SQRT3 = math.sqrt(3)

# Between these magnitudes (or at zero) no difference of coordinates overflows or underflows.
MIN_COORDINATE = 1e-100
MAX_COORDINATE = 1e100

# Twice the relative error that the four roundings in `is_above` can add up to.
_ROUNDING = 2.0**-50


class Point(NamedTuple):
    x: float
    y: float


class Cone(NamedTuple):
    number: int
    positive: bool


_CONE_BY_ORDERS = {
    (True, False, False): Cone(0, positive=True),
    (False, True, False): Cone(1, positive=True),
    (False, False, True): Cone(2, positive=True),
    (False, True, True): Cone(0, positive=False),
    (True, False, True): Cone(1, positive=False),
    (True, True, False): Cone(2, positive=False),
}


def is_above(order: int, p: Point, q: Point) -> bool:
    """Whether p comes after q in the order. Every cone test, anywhere, comes down to this."""
    px, py = p
    qx, qy = q
    if order == 0:
        return py > qy or (py == qy and px > qx)
    if order == 1:
        px, qx = qx, px
    across, up = SQRT3 * (px - qx), py - qy
    if abs(across - up) >= _ROUNDING * abs(up):
        return across > up
    # Too close for floats. Squaring with the sign kept preserves order and removes the root.
    dx, dy = Fraction(px) - Fraction(qx), Fraction(py) - Fraction(qy)
    return 3 * dx * abs(dx) > dy * abs(dy)


def cone_of(apex: Point, p: Point) -> Cone:
    """The cone of `apex` that holds p, which must be another point."""
    return _CONE_BY_ORDERS[is_above(0, p, apex), is_above(1, p, apex), is_above(2, p, apex)]


def rise(order: int, start: Point, end: Point) -> float:
    """The height gained from start to end. It is rounded: measure with it, never classify."""
    dx, dy = end.x - start.x, end.y - start.y
    return (2 * dy, -SQRT3 * dx - dy, SQRT3 * dx - dy)[order]


def sides_of(cone: int) -> tuple[int, int]:
    """The positive cones beside a negative one: those of the paper's X1 and X2, in that order."""
    return (cone + 1) % 3, (cone + 2) % 3


def third(i: int, j: int) -> int:
    """The cone number that is neither i nor j."""
    return 3 - i - j
