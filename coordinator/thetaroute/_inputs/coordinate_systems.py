"""Converts coordinates that are neither planar nor signed degrees.

These are radians, angles with a hemisphere, and those of a named coordinate reference system.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from thetaroute._array_types import Floats
from thetaroute._errors import InputError
from thetaroute._inputs.column_names import RADIANS, AxisColumns, words
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import LATLON, LONLAT, PLANAR
from thetaroute._inputs.text import warn

_LONGITUDE = {"e": 1, "east": 1, "w": -1, "west": -1}
_LATITUDE = {"n": 1, "north": 1, "s": -1, "south": -1}
# For x and for y, the sign that each hemisphere gives.
SIGNS = {LONLAT: (_LONGITUDE, _LATITUDE), LATLON: (_LATITUDE, _LONGITUDE)}

_TOLERANCE = 0.01  # Surveyors' grids stay well within this, and maps of the world do not.
_PLACES_MEASURED = 1000
_UNUSABLE = "cannot use the crs {!r:.80}: give --coordinates planar or lonlat"


def convert_angles(
    points: PointBuilder, axes: AxisColumns, hemispheres: Sequence[Sequence[str]] = ((), ())
) -> None:
    """Rewrites latitudes and longitudes as signed degrees.

    `hemispheres` holds a list for x and a list for y. Each has the points' cells in a column of
    hemispheres, and is empty if there is no such column.
    """
    if axes.coordinates not in SIGNS:
        return
    signs = SIGNS[axes.coordinates]
    negated = [_is_negated(axes, axis, signs[axis]) for axis in (0, 1)]
    if axes.unit != RADIANS and not any(negated) and not any(hemispheres):
        return
    xy = points.positions()
    for axis, values in enumerate(xy.T):
        if hemispheres[axis]:
            cells = zip(points.lines, values.tolist(), hemispheres[axis], strict=False)
            values[:] = [_signed(points, signs[axis], *each) for each in cells]
        elif negated[axis]:
            caption = f"{axes.captions[axis]!r:.60}"
            side = "south" if signs[axis] is _LATITUDE else "west"
            if values.min() < 0 < values.max():
                cause = f"{caption} says {side}, but has both signs: take that out of the name, "
                cause += f"and make {side} negative"
                raise points.error(points.lines[values.argmin()], cause)
            values[:] = -abs(values)
            warn(points.place(points.lines[0]), f"all of {caption} is read as {side}")
    points.xs, points.ys = (np.degrees(xy) if axes.unit == RADIANS else xy).T.tolist()


def _is_negated(axes: AxisColumns, axis: int, signs: dict[str, int]) -> bool:
    # A word that both names have, as in lat_s and lon_s, is no hemisphere.
    own = words(axes.captions[axis])
    said = {signs[word] for word in own - words(axes.captions[1 - axis]) if word in signs}
    return said == {-1} and not own & {"negative", "neg", "minus"}


def _signed(
    points: PointBuilder, signs: dict[str, int], line: int, value: float, cell: str
) -> float:
    if not cell:
        return value
    if (sign := signs.get(cell.lower())) is None:
        letters = " or ".join(word.upper() for word in signs if len(word) == 1)
        raise points.error(line, f"the hemisphere is {cell!r:.60}, not {letters}")
    if value < 0 < sign:
        raise points.error(line, f"{value:.10g} is negative, but its hemisphere is {cell!r}")
    return sign * abs(value)


def finish_in(crs: object, points: PointBuilder, error: Callable[[str], InputError]) -> Points:
    """Finishes points that are in the system `crs`, on a plane whose lengths are true.

    `error` makes an InputError that points to where the file names its `crs`.
    """
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_user_input(crs)
        unit = system.axis_info[0].unit_name
    except (CRSError, IndexError):
        raise error(_UNUSABLE.format(crs)) from None
    if not system.is_projected:
        if not system.is_geographic or unit.lower() != "degree":
            raise error(_UNUSABLE.format(crs))
        return points.finish(LONLAT)
    if not (found := _unprojected_if_untrue(system, points.positions())):
        return points.finish(PLANAR, "m" if unit == "metre" else unit)
    lonlat, scale = found
    cause = f"lengths in its crs are up to {scale:.3g} times those on the ground, so the points "
    cause += "are projected anew; give --coordinates planar to keep them as they are"
    warn(points.name, cause)
    return points.projected(lonlat)


def _unprojected_if_untrue(system: Any, xy: Floats) -> tuple[Floats, float] | None:
    """Returns longitudes and latitudes with the worst scale, or None if the plane will do."""
    from pyproj import Geod, Transformer
    from pyproj.exceptions import ProjError

    try:
        inverse = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:  # It is not on the earth.
        return None

    def degrees(places: Floats) -> Floats:
        return np.column_stack(inverse.transform(*places.T.tolist()))

    lonlat = degrees(xy)
    if not np.isfinite(lonlat).all():
        return None
    # Far outside its area, a system's numbers are some local grid's and say nothing of the ground.
    if (area := system.area_of_use) and not _are_near(lonlat, area.bounds):
        return None
    sample = np.vstack([xy[:: len(xy) // _PLACES_MEASURED + 1], xy[xy.argmin(0)], xy[xy.argmax(0)]])
    here, earth = degrees(sample).T, Geod(ellps="WGS84")
    ground = [earth.inv(*here, *degrees(sample + step).T)[2] for step in np.eye(2)]
    scales = system.axis_info[0].unit_conversion_factor / np.concatenate(ground)
    worst = float(scales[np.nan_to_num(abs(scales - 1)).argmax()])
    return (lonlat, worst) if abs(worst - 1) > _TOLERANCE else None


def _are_near(lonlat: Floats, bounds: tuple[float, float, float, float]) -> bool:
    west, south, east, north = np.add(bounds, (-5, -5, 5, 5))
    width = east - west + (360 if bounds[2] < bounds[0] else 0)
    longitude, latitude = lonlat.T
    is_inside = ((longitude - west) % 360 <= width) & (south <= latitude) & (latitude <= north)
    return bool(is_inside.all())
