"""What the paper guarantees for a pair of points."""

import math

from thetaroute_protocol.cones import SQRT3, Point, cone_of, rise, sides_of

# Lengths and bounds are each good to a few parts in 1e16. This forgives that and nothing more.
_ROUNDING = 1e-12


def half_theta_bound(source: Point, target: Point) -> float:
    """The routing ratio of Theorem 4: at most 2 to a positive cone, 5/sqrt(3) to a negative one.

    Alpha is the angle between the segment and the bisector of its canonical triangle.
    """
    cone = cone_of(source, target)
    j, k = sides_of(cone.number)
    distance = math.dist(source, target)
    cos_alpha = abs(rise(cone.number, source, target)) / (2 * distance)
    sin_alpha = abs(rise(j, source, target) - rise(k, source, target)) / (2 * SQRT3 * distance)
    if cone.positive:
        return SQRT3 * cos_alpha + sin_alpha
    return 5 / SQRT3 * cos_alpha - sin_alpha


def exceeds(ratio: float, bound: float) -> bool:
    return ratio > bound * (1 + _ROUNDING)
