"""Reads the ONE simulator's external movement: a line of ranges, then time, id, x and y."""

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import statements
from thetaroute._inputs.traces import Trace, points_at_start, trace_of
from thetaroute_protocol.units import number_in


def read_points(source: InputFile, options: ReadOptions) -> Points:
    return points_at_start(read_trace(source, options), "the ONE's external movement")


def read_trace(source: InputFile, options: ReadOptions) -> Trace:
    """Times count from the first number of the file, as they do in the ONE."""
    file, rows, times = source.text, PointBuilder(str(source.path)), []
    lines = statements(file)
    earliest = next(lines)[1][0]
    for line, words in lines:
        if len(words) not in (4, 5) or (seconds := number_in(words[0])) is None:
            cause = f"expected a time, an id, x and y, found {' '.join(words)!r:.60}"
            raise file.error(line, cause)
        if seconds < float(earliest):
            cause = f"the time {words[0]:.60} is before {earliest:.60}, the first line's earliest"
            raise file.error(line, cause)
        rows.add(line, words[1], words[2], words[3])
        times.append(round(seconds - float(earliest), 6))
    return trace_of(rows, times, options.coordinates, "m")
