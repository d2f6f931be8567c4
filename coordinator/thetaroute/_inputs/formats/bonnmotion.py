"""Reads BonnMotion's own format, which has a line of waypoints for each node."""

from collections.abc import Iterator
from dataclasses import replace

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, is_number
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.point_table import read_text_table
from thetaroute._inputs.tables.times import read_times
from thetaroute._inputs.text import statements
from thetaroute._inputs.traces import Trace, trace_of


def read_points(source: InputFile, options: ReadOptions) -> Points:
    if options.x and options.y:  # Whoever chooses columns takes it for a table.
        return read_text_table(source, options)
    points = PointBuilder(str(source.path))
    for node, (line, ((_, x, y, *z), *later)) in enumerate(_waypoint_lines(source, options)):
        points.add(line, str(node), x, y)
        points.ignore_z(len(z))
        points.moves += [line] * len(later)
    return points.finish(options.coordinates, "m")


def read_trace(source: InputFile, options: ReadOptions) -> Trace:
    rows, cells = PointBuilder(str(source.path)), []
    for node, (line, waypoints) in enumerate(_waypoint_lines(source, options)):
        for seconds, x, y, *_ in waypoints:
            rows.add(line, str(node), x, y)
            cells.append(seconds)
    times = read_times(rows.name, "", cells, rows.lines)
    return replace(trace_of(rows, times, options.coordinates, "m"), is_numbered=True)


def _waypoint_lines(
    source: InputFile, options: ReadOptions
) -> Iterator[tuple[int, list[list[str]]]]:
    """Yields each node's line number, and its waypoints as a time, x, y and perhaps z."""
    options.allow_only(source.path, "BonnMotion's waypoints", "coordinates")
    file, has_z = source.text, source.head.startswith("#3D")
    size = 4 if has_z else 3
    for line, words in statements(file):
        if len(words) % size or not all(map(is_number, words)) or not _ascend(words[::size]):
            waypoint = "time x y z" if has_z else "time x y"
            cause = f"expected waypoints ({waypoint}) in order of time"
            raise file.error(line, f"{cause}, found {' '.join(words[:20])!r:.60}")
        yield line, [words[start : start + size] for start in range(0, len(words), size)]


def _ascend(words: list[str]) -> bool:
    times = list(map(float, words))
    return times == sorted(times)
