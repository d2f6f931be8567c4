"""Reads the initial positions in an ns-2 scenario, as setdest, BonnMotion and SUMO write them."""

import re

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, coordinate
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import TextFile
from thetaroute_protocol.quoting import quoted

NODE = r"\$(?:\w+\((?P<index>[^()]*)\)|(?P<name>\w+))"
# Anchored, since the same words after `$ns_ at` are a later move.
_POSITION = re.compile(rf"\s*{NODE}\s+set\s+(?P<axis>[XYZ])_(?P<value>(\s[^;]*)?)(;\s*(#.*)?)?")
MOVE = re.compile(rf'\s*\$\w+\s+at\s+\S+\s+"\\?{NODE}\s+set(dest)?\s')
_DECLARED = re.compile(r"#\s*nodes:\s*(\d{1,18})\b")


def read_ns2(source: InputFile, _: ReadOptions) -> Points:
    return initial_positions(source).finish(unit="m")


def initial_positions(source: InputFile) -> PointBuilder:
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
        elif match := MOVE.match(line):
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
