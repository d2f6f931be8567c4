"""Reads the files of Cooja, Contiki's simulator.

A .csc simulation places motes. The mobility plugin's positions.dat moves them, with lines of a
mote, a time, x and y.
"""

from dataclasses import replace
from xml.etree.ElementTree import Element

from thetaroute._inputs.input_file import InputFile, XmlFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, is_number
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.point_table import read_text_table
from thetaroute._inputs.tables.times import read_times
from thetaroute._inputs.text import integer, statements
from thetaroute._inputs.traces import Trace, Track, points_at_start, trace_of

_NAME = "Cooja's positions.dat"


def read_simulation(source: InputFile, _: ReadOptions) -> Points:
    file = XmlFile(source.text)
    points = PointBuilder(str(file.path))
    # Outside <simulation>, a <mote> only says which one a window shows.
    for number, mote in enumerate(file.root.iterfind("simulation//mote"), start=1):
        if (position := _position(mote)) is None:
            points.skip(file.lines[mote])
            continue
        mote_id = mote.findtext("interface_config/id", str(number)).strip()
        x, y, z = (position.get(axis, "").strip() for axis in "xyz")
        points.add(file.lines[mote], mote_id, x, y)
        points.ignore_z(is_number(z) and float(z) != 0)
    return points.finish(unit="m")


def read_points(source: InputFile, options: ReadOptions) -> Points:
    if options.x and options.y:  # Whoever chooses columns takes it for a table.
        return read_text_table(source, options)
    return points_at_start(read_trace(source, options), _NAME)


def read_trace(source: InputFile, options: ReadOptions) -> Trace:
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


def _position(mote: Element) -> dict[str, str] | None:
    for interface in mote.iterfind("interface_config"):
        if (interface.text or "").strip().endswith(".Position"):
            # Newer versions write <pos>, and older ones an element for each axis.
            if (pos := interface.find("pos")) is not None:
                return pos.attrib
            return {axis.tag: axis.text or "" for axis in interface}
    return None


def _jumping(track: Track) -> Track:
    """Cooja leaves a mote where it is until the time of its next line."""
    jumps = Track(track.line)
    for seconds, position in zip(track.times, track.positions, strict=True):
        if jumps.positions:
            jumps.add(seconds, jumps.positions[-1])
        jumps.add(seconds, position)
    return jumps
