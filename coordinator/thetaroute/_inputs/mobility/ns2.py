"""Reads the movement in an ns-2 scenario."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from thetaroute._inputs.formats.ns2 import MOVE, NODE, initial_positions
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.mobility.trace import Trace, Track
from thetaroute._inputs.points import coordinate
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import TextFile
from thetaroute._inputs.units import number_in
from thetaroute_protocol.quoting import quoted

_COMMAND = re.compile(
    rf'\s*\$\w+\s+at\s+(?P<time>\S+)\s+"\\?{NODE}\s+(?P<words>[^"]*)"\s*(;\s*)?(#.*)?'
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


def read_ns2(source: InputFile, _: ReadOptions) -> Trace:
    file, start = source.text, initial_positions(source)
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


def _obey(track: Track, command: _Command) -> None:
    """A command ends the one before, wherever that has got to."""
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
        if not MOVE.match(line):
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
