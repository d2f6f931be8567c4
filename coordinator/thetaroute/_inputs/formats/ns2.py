"""Reads the positions and moves in an ns-2 scenario, as setdest, BonnMotion and SUMO write them."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, coordinate
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import TextFile
from thetaroute._inputs.traces import Trace, Track
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.units import number_in

_NODE = r"\$(?:\w+\((?P<index>[^()]*)\)|(?P<name>\w+))"
# This is anchored, since the same words after `$ns_ at` are a later move.
_POSITION = re.compile(rf"\s*{_NODE}\s+set\s+(?P<axis>[XYZ])_(?P<value>(\s[^;]*)?)(;\s*(#.*)?)?")
_MOVE = re.compile(rf'\s*\$\w+\s+at\s+\S+\s+"\\?{_NODE}\s+set(dest)?\s')
_DECLARED = re.compile(r"#\s*nodes:\s*(\d{1,18})\b")

_COMMAND = re.compile(
    rf'\s*\$\w+\s+at\s+(?P<time>\S+)\s+"\\?{_NODE}\s+(?P<words>[^"]*)"\s*(;\s*)?(#.*)?'
)
_FORM = '$ns_ at 1.5 "$node_(0) setdest X Y SPEED"'


class _Command(NamedTuple):
    """A `setdest`, or with no speed a jump along one axis."""

    seconds: float
    line: int
    node: str
    x: float | None
    y: float | None
    speed: float | None = None


def read_points(source: InputFile, _: ReadOptions) -> Points:
    return _initial_positions(source).finish(unit="m")


def read_trace(source: InputFile, _: ReadOptions) -> Trace:
    file, start = source.text, _initial_positions(source)
    rows = zip(start.ids, start.lines, start.positions().tolist(), strict=True)
    tracks = {node: Track(line, [0.0], [(x, y)]) for node, line, (x, y) in rows}
    # Files list their commands by node, by time, or backwards.
    for command in sorted(_commands(file), key=lambda command: command.seconds):
        if command.node not in tracks:
            raise file.error(
                command.line, f"node {quoted(command.node):.60} has no initial position"
            )
        _obey(tracks[command.node], command)
    return Trace(str(file.path), tracks, unit="m")


def _initial_positions(source: InputFile) -> PointBuilder:
    file = source.text
    points = PointBuilder(str(file.path))
    first_lines: dict[str, int] = {}
    placed: dict[str, dict[str, float]] = {}
    declared = None
    for number, line in enumerate(file.lines, start=1):
        if match := _POSITION.fullmatch(line):
            node = match["index"] or match["name"] or ""
            _place(file, number, node, match, placed.setdefault(node, {}))
            first_lines.setdefault(node, number)
        elif match := _MOVE.match(line):
            first_lines.setdefault(match["index"] or match["name"], number)
            points.moves.append(number)
        elif match := _DECLARED.match(line):
            declared = number, int(match[1])
        elif re.search(r"^[^#]*\sset\s+[XY]_", line):
            raise file.error(number, "expected one command on the line: $node_(0) set X_ 1.5")
    if not placed:
        raise file.error(1, "the file has no coordinates (no line such as $node_(0) set X_ 1.5)")
    _add_nodes(points, placed, first_lines)
    if declared and declared[1] > len(placed):
        cause = f"this line declares {declared[1]} nodes, but the file places {len(placed)}"
        raise file.error(declared[0], cause)
    return points


def _place(
    file: TextFile, line: int, node: str, match: re.Match[str], position: dict[str, float]
) -> None:
    axis = match["axis"]
    if "$" in node or re.search(r"[$\[]", match["value"]):
        raise file.error(line, "Tcl is not run, so nodes and positions must be written out")
    try:
        value = coordinate(f"{axis}_", match["value"].strip())
    except ValueError as error:
        raise file.error(line, str(error)) from None
    if (earlier := position.setdefault(axis, value)) != value:
        raise file.error(
            line, f"id {quoted(node)} is at two positions, {axis}_ {earlier} and {value}"
        )


def _add_nodes(
    points: PointBuilder, placed: dict[str, dict[str, float]], first_lines: dict[str, int]
) -> None:
    for node, position in placed.items():
        if lacking := next((axis for axis in "XY" if axis not in position), None):
            raise points.error(first_lines[node], f"node {quoted(node):.60} has no {lacking}_")
        points.add(first_lines[node], node, position["X"], position["Y"])
        points.ignore_z("Z" in position)
    for node, line in first_lines.items():
        if node not in placed:
            points.skip(line, "this node has no initial position")


def _obey(track: Track, command: _Command) -> None:
    """Applies a command. It ends the move before it, wherever that move has got to."""
    if len(track.times) == 1 and (command.x, command.y) == track.positions[0]:
        track.times[0] = command.seconds  # This is how SUMO's exporter has a vehicle enter.
    here = track.stop(command.seconds)
    there = here[0] if command.x is None else command.x, here[1] if command.y is None else command.y
    if command.speed is None:
        track.add(command.seconds, there)
    elif command.speed:
        track.add(command.seconds + math.dist(here, there) / command.speed, there)


def _commands(file: TextFile) -> Iterator[_Command]:
    for number, line in enumerate(file.lines, start=1):
        if not _MOVE.match(line):
            continue
        try:
            yield from _parsed(number, line)
        except ValueError as error:
            raise file.error(number, str(error)) from None


def _parsed(number: int, line: str) -> Iterator[_Command]:
    if not (match := _COMMAND.fullmatch(line)):
        raise ValueError(f"expected one command on the line: {_FORM}")
    if re.search(r"[$\[]", match["time"] + match["words"] + (match["index"] or "")):
        raise ValueError("Tcl is not run, so times and positions must be written out")
    when = _amount("the time", match["time"]), number, match["index"] or match["name"]
    match match["words"].split():
        case ["setdest", x, y, speed]:
            yield _Command(*when, coordinate("x", x), coordinate("y", y), _amount("speed", speed))
        case ["set", "X_", x]:
            yield _Command(*when, coordinate("x", x), None)
        case ["set", "Y_", y]:
            yield _Command(*when, None, coordinate("y", y))
        case ["setdest", *_] | ["set", "X_" | "Y_", *_]:
            raise ValueError(f"expected {_FORM}")


def _amount(what: str, word: str) -> float:
    if (number := number_in(word)) is None or number < 0:
        raise ValueError(f"{what} is {quoted(word):.60}, and must be a number from 0 on")
    return number
