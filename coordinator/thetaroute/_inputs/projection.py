"""Takes longitude and latitude to a plane around the points."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thetaroute._array_types import Floats
from thetaroute._inputs.metadata import InputMetadata

_EARTH_RADIUS = 6_371_008.8
_CENTRE_DIGITS = 4  # The centre is rounded, so that the order of the rows cannot move it.
_NEARLY_ANTIPODAL = math.pi - 1e-3  # JSON cannot hold the infinite stretch at the antipode.


def why_not_degrees(lonlat: Floats) -> tuple[int, str] | None:
    """Returns the first row that is not on the globe, and what to tell the user."""
    longitude, latitude = lonlat.T
    for row in np.flatnonzero((abs(latitude) > 90) | (longitude < -180) | (longitude > 360))[:1]:
        return int(row), (
            f"longitude {longitude[row]:.10g}, latitude {latitude[row]:.10g} is not on the globe: "
            "check their order, or give --coordinates planar if they are not degrees"
        )
    return None


def look_like_degrees(xy: Floats) -> bool:
    """A region on a map lies farther from an axis than it is wide. A plan starts near both."""
    xy = xy[xy.any(axis=1)]  # A GPS without a fix reports 0, 0.
    if len(xy) < 3 or (xy == xy.round()).all():
        return False
    size = np.abs(xy)
    is_on_globe = size.max() <= 180 and size.max(axis=0).min() <= 90
    # A room, measured to the centimetre, may lie a little way off the axes, on their positive side.
    widths = np.ptp(xy, axis=0) * (3 if xy.min() >= 0 and (xy == xy.round(2)).all() else 1)
    return bool(is_on_globe and (size.min(axis=0) > np.maximum(widths, 10)).any())


def project(lonlat: Floats) -> tuple[Floats, InputMetadata]:
    """Projects the points around their centre.

    The azimuthal equidistant projection has no seam at the antimeridian, and holds the whole globe.
    """
    longitude, latitude = _canonical(lonlat)
    east, north = _centre(np.unique(longitude + 1j * latitude))
    projection = f"+proj=aeqd +lat_0={north:.10g} +lon_0={east:.10g} +datum=WGS84 +units=m"
    xy = onto_plane(lonlat, projection)
    return xy, InputMetadata(projection=projection, unit="m", distortion=worst_distortion(xy))


def onto_plane(lonlat: Floats, projection: str) -> Floats:
    """Applies a projection that `project` has chosen."""
    longitude, latitude = _canonical(lonlat)
    xy = np.column_stack(_proj(projection)(longitude.tolist(), latitude.tolist(), errcheck=True))
    xy[abs(xy) < 1e-50] = 0  # The geometry is exact only for sizes within a range.
    return xy


@lru_cache(maxsize=1)
def _proj(projection: str) -> Any:
    from pyproj import Proj  # It is slow to import.

    return Proj(projection)


def _canonical(lonlat: Floats) -> tuple[Floats, Floats]:
    """One place must have one pair of numbers, or its points would not be merged."""
    longitude, latitude = lonlat.T
    longitude = np.where(longitude >= 180, np.round(longitude - 360, 12), longitude)
    return np.where(abs(latitude) == 90, 0, longitude), latitude


def worst_distortion(xy: Floats) -> float:
    """Lengths towards the centre are true. Those across, at an arc c from it, grow by c / sin c."""
    arc = min(float(np.hypot(*xy.T).max()) / _EARTH_RADIUS, _NEARLY_ANTIPODAL)
    return max(arc / math.sin(arc) - 1, 0.0) if arc else 0.0


def _centre(places: NDArray[np.complex128]) -> tuple[float, float]:
    """The mean direction from the centre of the earth."""
    longitude, latitude = np.radians(places.real), np.radians(places.imag)
    x, y = (float((np.cos(latitude) * part(longitude)).mean()) for part in (np.cos, np.sin))
    east, north = math.atan2(y, x), math.atan2(np.sin(latitude).mean(), math.hypot(x, y))
    return round(math.degrees(east), _CENTRE_DIGITS), round(math.degrees(north), _CENTRE_DIGITS)
