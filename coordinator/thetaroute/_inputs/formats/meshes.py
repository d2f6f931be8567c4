"""Reads the graph of an OFF or a Wavefront OBJ mesh.

Vertices are named by their numbers, which start from 0 in OFF and from 1 in OBJ.
"""

import re
from collections.abc import Iterator
from itertools import islice

from thetaroute._inputs.edges import AbstractGraph, GraphBuilder
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.points import is_number
from thetaroute._inputs.text import Statement, TextFile, integer, statements

_OBJ_WITHOUT_EDGES = {
    *("vt", "vn", "vp", "vc", "p"),
    *("g", "o", "s", "mg"),
    *("mtllib", "usemtl", "maplib", "usemap", "lod", "bevel"),
    *("c_interp", "d_interp", "shadow_obj", "trace_obj"),
}

# The prefixes add numbers to each vertex. Some writers leave no space before the counts.
_OFF_KEYWORD = re.compile(r"(?:ST)?C?N?4?OFF(.*)", re.IGNORECASE)

# A face may end in an index into a colour map, or RGB, or RGBA.
_COLOUR_LENGTHS = (0, 1, 3, 4)


def read_obj(source: InputFile) -> AbstractGraph:
    file = source.text
    graph = GraphBuilder(str(file.path))
    count = 0
    highest, line_of_highest = -1, 0
    for line, (first, *words) in statements(file):
        keyword = first.lower()
        if keyword == "v":
            _check_position(file, line, words)
            count += 1
            graph.vertex(line, str(count))
        elif keyword in ("f", "l"):
            least = 3 if keyword == "f" else 2
            if len(words) < least:
                raise file.error(line, f"{first} needs {least} vertices or more, not {len(words)}")
            vertices = [_index(file, line, word, count) for word in words]
            (graph.add_face if keyword == "f" else graph.add_path)(line, vertices)
            if max(vertices) > highest:
                highest, line_of_highest = max(vertices), line
        elif keyword not in _OBJ_WITHOUT_EDGES:
            raise file.error(line, f"expected a statement such as v, f or l, found {first!r:.60}")
    if highest >= count:  # This is known only now, since a face may come before its vertices.
        cause = f"there is no vertex {highest + 1}: the file has {count:,}"
        raise file.error(line_of_highest, cause)
    return graph.finish()


def _index(file: TextFile, line: int, word: str, count_so_far: int) -> int:
    """The vertex of `v`, `v/vt`, `v//vn` or `v/vt/vn`, counted from 0."""
    number = integer(file, line, word.partition("/")[0], "a vertex's number")
    if number == 0:
        raise file.error(line, "there is no vertex 0: OBJ counts from 1")
    if number < -count_so_far:
        raise file.error(
            line, f"there is no vertex {number}: {count_so_far:,} come before this line"
        )
    return number - 1 if number > 0 else count_so_far + number


def read_off(source: InputFile) -> AbstractGraph:
    file = source.text
    lines = statements(file)
    counts_line, vertices, faces = _read_header(file, lines)

    def take(count: int, things: str) -> Iterator[Statement]:
        found = 0
        for statement in islice(lines, count):
            found += 1
            yield statement
        if found < count:
            cause = f"{count:,} {things} are declared, but the file ends after {found:,}"
            raise file.error(counts_line, cause)

    graph = GraphBuilder(str(file.path))
    width = None
    for index, (line, words) in enumerate(take(vertices, "vertices")):
        _check_position(file, line, words)
        if len(words) != (width := width or len(words)):
            cause = f"expected vertex {index} of {vertices:,}, with {width} numbers like the first"
            raise file.error(line, f"{cause}, found {' '.join(words)!r:.60}")
        graph.vertex(line, str(index))
    for line, words in take(faces, "faces"):
        graph.add_face(line, _corners(file, line, words, vertices))
    if extra := next(lines, None):
        cause = f"the file goes on after the {vertices:,} vertices and {faces:,} faces declared"
        raise file.error(extra[0], cause)
    return graph.finish()


def _read_header(file: TextFile, lines: Iterator[Statement]) -> tuple[int, int, int]:
    """Returns the line of the counts, and the numbers of vertices and of faces."""
    line, words = next(lines, (1, []))
    if words and (keyword := _OFF_KEYWORD.fullmatch(words[0])):
        words = [*keyword[1].split(), *words[1:]]
        if not words:
            line, words = next(lines, (line, []))
    if len(words) not in (2, 3) or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        found = " ".join(words)
        raise file.error(
            line, f"expected OFF and counts of vertices and faces, found {found!r:.60}"
        )
    return line, int(words[0]), int(words[1])


def _corners(file: TextFile, line: int, words: list[str], vertices: int) -> list[int]:
    size = integer(file, line, words[0], "a face's number of corners")
    colour = words[size + 1 :]
    is_colour = len(colour) in _COLOUR_LENGTHS and all(map(is_number, colour))
    if not 0 < size < len(words) or not is_colour:
        found = " ".join(words)
        raise file.error(line, f"expected a count and that many corners, found {found!r:.60}")
    corners = [integer(file, line, word, "a vertex's number") for word in words[1 : size + 1]]
    for corner in corners:
        if not 0 <= corner < vertices:
            cause = f"there is no vertex {corner}: the file has {vertices:,}, counted from 0"
            raise file.error(line, cause)
    return corners


def _check_position(file: TextFile, line: int, words: list[str]) -> None:
    """The values are never used, but anything else here means that lines are being misread."""
    if len(words) < 2 or not all(is_number(word.replace(",", ".")) for word in words):
        raise file.error(line, f"expected a vertex's coordinates, found {' '.join(words)!r:.60}")
