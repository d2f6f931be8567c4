"""Reads the points among geometries in well-known text."""

import re
from collections.abc import Iterator

from thetaroute._inputs.coordinate_systems import finish_in
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import TextFile

GEOMETRY = re.compile(
    r"(?:SRID=(?P<srid>\d+);)?"
    r"(?P<kind>(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*+(?P<extra>Z?M?)\s*+"
    r"(?:EMPTY|\((?P<body>.*)\))",
    re.IGNORECASE | re.DOTALL,
)


def read_wkt(source: InputFile, options: ReadOptions) -> Points:
    file = source.text
    points = PointBuilder(str(file.path))
    srids: dict[str | None, int] = {}
    for number, (line, text) in enumerate(_geometries(file)):
        try:
            if not (geometry := GEOMETRY.fullmatch(text)):
                raise ValueError(f"expected one geometry such as POINT (1 2), found {text!r:.60}")
            found = positions(geometry)
        except ValueError as error:
            raise file.error(line, str(error)) from None
        if not found:
            points.skip(line, "it is not a point")
        for part, (x, y, *z) in enumerate(found):
            points.add(line, f"{number}.{part}" if len(found) > 1 else str(number), x, y)
            points.ignore_z(bool(z))
            srids.setdefault(geometry["srid"], line)
    if options.coordinates or not any(srids):
        return points.finish(options.coordinates)
    (srid, line), *others = srids.items()
    if others:
        raise file.error(others[0][1], "the points differ in their SRID: convert them to one")
    return finish_in(f"EPSG:{srid}", points, lambda cause: file.error(line, cause))


def positions(geometry: re.Match[str]) -> list[list[str]]:
    """Returns the x, y and any z of each of the geometry's points. Raises ValueError."""
    is_collection = geometry["kind"].upper() == "GEOMETRYCOLLECTION"
    if not is_collection and re.search(r"(?i)POINT|LINE|POLY", geometry["body"] or ""):
        raise ValueError(f"expected one geometry on a line, found {geometry[0]!r:.60}")
    if not geometry["kind"].upper().endswith("POINT") or geometry["body"] is None:
        return []
    found = [part.strip("() \t").split() for part in geometry["body"].split(",")]
    is_single = geometry["kind"].upper() == "POINT"
    if (is_single and len(found) > 1) or not all(2 <= len(each) <= 4 for each in found):
        raise ValueError(f"expected x and y with a space between, found {geometry[0]!r:.60}")
    size = 2 if geometry["extra"].upper() == "M" else 3
    return [each[:size] for each in found]


def _geometries(file: TextFile) -> Iterator[tuple[int, str]]:
    """Yields each geometry with its first line. It goes on for as long as a bracket is open."""
    parts: list[str] = []
    start = depth = 0
    for number, line in enumerate(map(str.strip, file.lines), start=1):
        if not line or line.startswith("#"):
            continue
        start = start if parts else number
        parts.append(line)
        depth += line.count("(") - line.count(")")
        if depth <= 0:
            yield start, " ".join(parts)
            parts, depth = [], 0
    if parts:
        yield start, " ".join(parts)
