"""Reads the positions.dat of Cooja's mobility plugin: lines of a mote, a time, x and y."""

from dataclasses import replace

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.mobility.samples import trace_of
from thetaroute._inputs.mobility.sources import points_at_start
from thetaroute._inputs.mobility.trace import Trace, Track
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.point_table import read_text_table
from thetaroute._inputs.tables.times import read_times
from thetaroute._inputs.tokens import integer, statements

_NAME = "Cooja's positions.dat"


def read_start(source: InputFile, options: ReadOptions) -> Points:
    if options.x and options.y:  # Whoever chooses columns takes it for a table.
        return read_text_table(source, options)
    return points_at_start(read_positions(source, options), _NAME)


def read_positions(source: InputFile, options: ReadOptions) -> Trace:
    options.allow_only(source.path, _NAME)
    file, rows, cells = source.text, PointBuilder(str(source.path)), []
    for line, words in statements(file):
        if len(words) not in (4, 5):  # Some versions of the plugin take a z.
            cause = f"expected a mote, a time, x and y, found {' '.join(words)!r:.60}"
            raise file.error(line, cause)
        if (mote := integer(file, line, words[0], "a mote's number")) < 0:
            raise file.error(line, "motes are numbered from 0")
        rows.add(line, str(mote), words[2], words[3])
        cells.append(words[1])
    trace = trace_of(rows, read_times(rows.name, "", cells, rows.lines), None, "m")
    tracks = {mote: _jumping(trace.tracks[mote]) for mote in sorted(trace.tracks, key=int)}
    return replace(trace, tracks=tracks, is_numbered=True)


def _jumping(track: Track) -> Track:
    """Cooja leaves a mote where it is until the time of its next line."""
    jumps = Track(track.line)
    for seconds, position in zip(track.times, track.positions, strict=True):
        if jumps.positions:
            jumps.add(seconds, jumps.positions[-1])
        jumps.add(seconds, position)
    return jumps
