"""Reads counted lists of numbered nodes: TSPLIB files, and Triangle's and TetGen's .node files."""

import re
from itertools import islice

import numpy as np

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, check_count
from thetaroute._inputs.read_options import LATLON, PLANAR, ReadOptions
from thetaroute._inputs.text import TextFile, integer, statements, warn

_COORDINATES, _DISPLAY = "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"
_KNOWN_TYPE = re.compile(r"\w+_[23]D|ATT|EXPLICIT|GEOM?")
_KEYWORD = re.compile(r"\s*(EOF|[A-Z_]+_(?:SECTION|TYPE)|DIMENSION)\b[\s:]*(.*)", re.IGNORECASE)

_TRIANGLE_FIRST_LINE = (
    "the number of points, the dimension, and the numbers of attributes and markers"
)


def read_tsplib(source: InputFile, options: ReadOptions) -> Points:
    file = source.text
    keywords = _keywords(file)
    type_line, kind = keywords.get("EDGE_WEIGHT_TYPE", (1, "EUC_2D"))
    section = next((name for name in (_COORDINATES, _DISPLAY) if name in keywords), None)
    if not section:
        cause = f"the file has no coordinates (no {_COORDINATES} or {_DISPLAY})"
        raise file.error(type_line, cause)
    if not (_KNOWN_TYPE.fullmatch(kind) or options.coordinates):
        cause = f"EDGE_WEIGHT_TYPE is {kind!r:.60}, which does not say what the coordinates are"
        raise file.error(type_line, f"{cause}: give --coordinates planar, lonlat or latlon")
    dimension = _dimension(file, keywords)
    is_spatial = (
        kind.endswith("_3D")
        or kind.startswith("XRAY")
        or keywords.get("NODE_COORD_TYPE", (0, ""))[1] == "THREED_COORDS"
    )
    points = _read_section(file, keywords[section][0], is_spatial and section == _COORDINATES)
    if dimension is not None and dimension != len(points.ids):
        cause = f"DIMENSION is {dimension}, but the file has {len(points.ids)} points"
        raise file.error(keywords["DIMENSION"][0], cause)
    if section == _DISPLAY:
        warn(file.path, "read the display coordinates; its own distances are not used")
    if options.coordinates == PLANAR or section == _DISPLAY or kind not in ("GEO", "GEOM"):
        return points.finish(options.coordinates or PLANAR)
    if kind == "GEO":
        _convert_minutes(points)
    return points.finish(options.coordinates or LATLON)


def _convert_minutes(points: PointBuilder) -> None:
    minutes, degrees = np.modf(points.positions(("latitude", "longitude")))
    # This is only a warning, since some of TSPLIB's own files have such minutes.
    for row in np.flatnonzero((abs(minutes) > 0.6 - 1e-9).any(axis=1))[:1]:
        cause = "GEO is read as degrees.minutes, though this has 60 minutes or more; "
        cause += "for decimal degrees, change EDGE_WEIGHT_TYPE to GEOM"
        warn(points.place(points.lines[row]), cause)
    points.xs, points.ys = (degrees + minutes * 100 / 60).T.tolist()


def _keywords(file: TextFile) -> dict[str, tuple[int, str]]:
    """Returns the line and the value of each keyword that bears on the points."""
    found: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(file.lines, start=1):
        if match := _KEYWORD.match(line):
            keyword = match[1].upper()
            if keyword in found and keyword != "EOF":
                raise file.error(number, f"a second {keyword}: give each problem a file of its own")
            found[keyword] = number, match[2].strip().upper()
    return found


def _dimension(file: TextFile, keywords: dict[str, tuple[int, str]]) -> int | None:
    if "DIMENSION" not in keywords:
        return None
    line, value = keywords["DIMENSION"]
    if not re.fullmatch(r"\d{1,18}", value):
        raise file.error(line, f"DIMENSION is {value!r:.60}, not a whole number")
    check_count(f"{file.path}:{line}", int(value))
    return int(value)


def _read_section(file: TextFile, heading: int, has_z: bool) -> PointBuilder:
    points = PointBuilder(str(file.path))
    columns = "id x y z" if has_z else "id x y"
    for number, line in islice(enumerate(file.lines, start=1), heading, None):
        if _KEYWORD.match(line):
            break
        if cells := line.split():
            if len(cells) != len(columns.split()):
                raise file.error(number, f"expected {columns}, found {line.strip()!r:.60}")
            points.add(number, *cells[:3])
    points.ignore_z(len(points.ids) if has_z else 0)
    return points


def read_triangle(source: InputFile, options: ReadOptions) -> Points:
    file = source.text
    rows = statements(file)
    first_line, first = next(rows, (1, ["0"]))
    numbers = [integer(file, first_line, word, _TRIANGLE_FIRST_LINE) for word in first]
    count, dimension, *extras = numbers if len(numbers) > 1 else [*numbers, 2]
    if dimension not in (2, 3) or len(extras) > 2 or min(numbers) < 0:
        raise file.error(
            first_line, f"expected {_TRIANGLE_FIRST_LINE}, found {' '.join(first)!r:.60}"
        )
    check_count(f"{file.path}:{first_line}", count)
    points = PointBuilder(str(file.path))
    least, most = 1 + dimension, 1 + dimension + sum(extras)
    for line, words in rows:
        if not least <= len(words) <= most:
            raise file.error(line, f"expected {most} numbers, found {' '.join(words)!r:.60}")
        integer(file, line, words[0], "a vertex's number")
        points.add(line, *words[:3])
    if len(points.ids) != count:
        cause = f"this line declares {count} points, but the file has {len(points.ids)}"
        raise file.error(first_line, cause)
    points.ignore_z(count if dimension == 3 else 0)
    return points.finish(options.coordinates)
