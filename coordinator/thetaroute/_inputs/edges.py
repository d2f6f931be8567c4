"""Reads edges: those of a graph to embed, and those of the graph `given`."""

import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import cast

from thetaroute._errors import InputError
from thetaroute._inputs.data_frames import is_data_frame, pairs_in
from thetaroute._inputs.formats.registry import GRAPH_FORMATS, TEXT_TABLE, format_of, reader
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.pairs import named_columns
from thetaroute._inputs.points import UNKNOWN_END, Points, check_id, is_number, spellings
from thetaroute._inputs.tables.rows import InputRow, split_table, trimmed
from thetaroute._inputs.text import path_of, warn
from thetaroute_protocol.quoting import quoted

# Memory sets this limit. Floats would stay exact for 33 times as many.
MAX_VERTICES = 1_000_000

GraphSource = str | os.PathLike[str] | Iterable[Iterable[str | int]]

# networkx writes an edge's attributes after its ends, as in `1 2 {'weight': 3}`.
_ATTRIBUTES = re.compile(r"^([^\s,;]+ [^\s,;]+) \{('.*)?\}$")
_OTHER_COLUMNS = ": to skip other columns, add a header such as source target weight"


@dataclass(frozen=True)
class AbstractGraph:
    """A checked graph without positions: its ids are distinct, and no edge is a loop or repeat.

    Edges and faces hold indices into `ids`. `name` is how messages refer to the graph.
    """

    name: str
    ids: tuple[str, ...]
    edges: list[tuple[int, int]]
    faces: list[Sequence[int]]


class GraphBuilder:
    """Takes vertices, edges and faces one by one, from whatever source, and keeps their order."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._index_of: dict[str, int] = {}
        self._edges: dict[tuple[int, int], None] = {}
        self._faces: list[Sequence[int]] = []
        self._loop_lines: list[int] = []

    def __contains__(self, vertex_id: str) -> bool:
        return vertex_id in self._index_of

    def vertex(self, line: int, vertex_id: str) -> int:
        """Returns the vertex's index, and adds the vertex if it is new."""
        if vertex_id not in self._index_of:
            try:
                _check_vertex_id(vertex_id)
                if len(self._index_of) >= MAX_VERTICES:
                    raise ValueError(f"more than the limit of {MAX_VERTICES:,} vertices")
            except ValueError as error:
                raise InputError(f"{self._name}:{line}: {error}") from None
            self._index_of[vertex_id] = len(self._index_of)
        return self._index_of[vertex_id]

    def add_edge(self, line: int, source: str, target: str) -> None:
        self.add_path(line, (self.vertex(line, source), self.vertex(line, target)))

    def add_path(self, line: int, vertices: Sequence[int]) -> None:
        for u, v in pairwise(vertices):
            if u == v:
                self._loop_lines.append(line)
            else:
                self._edges[(u, v) if u < v else (v, u)] = None

    def add_face(self, line: int, corners: Sequence[int]) -> None:
        if len(corners) < 3:
            self.add_path(line, corners)
        else:
            self.add_path(line, [*corners, corners[0]])
            self._faces.append(corners)

    def finish(self) -> AbstractGraph:
        if not self._index_of:
            raise InputError(f"{self._name}: there are no vertices")
        if loops := self._loop_lines:
            warn(f"{self._name}:{loops[0]}", "left out an edge from a vertex to itself", len(loops))
        return AbstractGraph(self._name, tuple(self._index_of), list(self._edges), self._faces)


def from_ends(
    name: str, ids: Mapping[Hashable, str], edges: Iterable[tuple[Hashable, Hashable]]
) -> AbstractGraph:
    """Checks a graph that is already parsed. Messages give indices, since lines are not known."""
    graph = GraphBuilder(name)
    for index, vertex_id in enumerate(ids.values()):
        if vertex_id in graph:
            raise InputError(f"{name}: a second node has the id {quoted(vertex_id):.60}")
        graph.vertex(index, vertex_id)
    for index, (source, target) in enumerate(edges):
        graph.add_edge(index, ids[source], ids[target])
    return graph.finish()


def _check_vertex_id(vertex_id: str) -> None:
    """Checks an id, and also refuses one that a table of points would not give back unchanged."""
    check_id(vertex_id)
    if vertex_id != vertex_id.strip():
        raise ValueError(f"id {quoted(vertex_id)} starts or ends with a space")
    if "\ufeff" in vertex_id:
        raise ValueError(f"id {quoted(vertex_id)} holds a byte-order mark")


def load_abstract_graph(source: GraphSource) -> AbstractGraph:
    if isinstance(source, str | os.PathLike):
        return _read_graph_file(InputFile(Path(source), has_options=False))
    if is_data_frame(source):
        source = pairs_in(source)
    if hasattr(source, "edges"):  # networkx would yield its nodes, which may look like pairs.
        raise InputError("expected a file or pairs of ids, not a graph object: pass its edges()")
    if not isinstance(source, Iterable):
        raise InputError(f"expected a file or pairs of ids, not {source!r:.60}")
    pairs = [_pair_of_ids(index, pair) for index, pair in enumerate(source)]
    graph = GraphBuilder("edges")
    for index, pair in enumerate(sorted(pairs) if _is_unordered(source) else pairs):
        graph.add_edge(index, *pair)
    return graph.finish()


def with_given_edges(points: Points, source: GraphSource | None, encoding: str | None) -> Points:
    """Gives the points the edges of `--edges`, or those that came with them.

    Each edge of the result joins two different vertices, by the ids that they kept in any merge.
    """
    vertex_of = {vertex: vertex for vertex in points.ids} | dict(points.aliases)
    place, listed = points.source or "graph", points.edges
    if source is not None and not _came_with(points, source):
        graph = _read(source, encoding)
        place, listed = graph.name, tuple((graph.ids[u], graph.ids[v]) for u, v in graph.edges)
        for name in {end: None for edge in listed for end in edge if end not in vertex_of}:
            if known := [each for each in (*spellings(name), _whole(name)) if each in vertex_of]:
                vertex_of[name] = vertex_of[known[0]]
            elif not points.notes.skipped:
                raise InputError(f"{place}: an edge ends at {name!r:.60}, and no point has that id")
    if listed is None:
        cause = "has no edges for the graph given: name a file of them with --edges"
        raise InputError(f"{points.source or 'the input'}: {cause}")
    edges = [(vertex_of[u], vertex_of[v]) for u, v in listed if u in vertex_of and v in vertex_of]
    if unknown := sum(UNKNOWN_END in edge for edge in listed):
        warn(place, "left out an edge with an end that is not among the nodes", unknown)
    if loose := len(listed) - len(edges) - unknown:
        warn(place, "left out an edge with an end that has no position", loose)
    return replace(points, edges=tuple((u, v) for u, v in edges if u != v))


def without_edges(points: Points) -> Points:
    """Drops the input's edges with a warning, for a kind of graph that makes its own."""
    if points.edges:
        cause = "without --graph given, only the positions are used, not the edges"
        warn(points.source or "graph", cause, len(points.edges))
    return replace(points, edges=None)


def read_edge_list(given: InputFile) -> AbstractGraph:
    """Reads a table with two ids in each row."""
    file = given.text
    graph = GraphBuilder(str(file.path))
    plain_lines = [_ATTRIBUTES.sub(r"\1", line) for line in file.lines]
    table = split_table(replace(file, lines=plain_lines), _first_row_splits)
    table = replace(table, head=[*table.head, *table.rest])
    rows = [row for row in table.head if not row.mark]
    (source, target), width = (0, 1), 2
    if rows and _is_apart(rows) and (columns := named_columns(rows[0].cells)):
        (source, target), width = columns, len(trimmed(rows.pop(0).cells))
    for line, cells, _ in rows:
        cells = trimmed(cells)
        if not max(source, target) < len(cells) <= width:
            advice = _OTHER_COLUMNS if len(cells) > width else ""
            raise file.error(line, f"expected two ids, found {cells!r:.100}{advice}")
        graph.add_edge(line, cells[source], cells[target])

    def could_be_edge(comment: InputRow) -> bool:
        _, cells, mark = comment
        return len(trimmed(cells)) == 2 and (mark + cells[0] in graph or cells[1] in graph)

    # This comes last, since only the ids tell a skipped edge from a remark of two words.
    list(table.body(0, could_be_edge))
    if len(rows) > 1 and width == 2 and _is_apart(rows):
        cause = "read as an edge, though no other row has its ids; if it is a heading, add #"
        table.warn(rows[0].line, cause)
    return graph.finish()


def _read_graph_file(file: InputFile) -> AbstractGraph:
    if not (found := format_of(file)).edges:
        cause = f"cannot read edges from {found.name}, only from {', '.join(GRAPH_FORMATS)}"
        raise InputError(f"{file.path}: {cause}")
    return cast("AbstractGraph", reader(found.edges)(file))


def _pair_of_ids(index: int, pair: object) -> list[str]:
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str | bytes) else []
    if len(ends) != 2 or not all(isinstance(end, str | Integral) for end in ends):
        cause = f"expected two strings or integers, found {pair!r:.60}{_advice(ends)}"
        raise InputError(f"edges:{index}: {cause}")
    ids = [str(end) for end in ends]
    return sorted(ids) if _is_unordered(pair) else ids


def _advice(ends: list[object]) -> str:
    if any(isinstance(end, tuple | frozenset) for end in ends[:2]):
        return ": name such nodes first, as networkx.relabel_nodes(graph, str) does"
    if len(ends) > 2:
        return ": leave out keys and data, as a MultiGraph's edges() does and its edges does not"
    return ""


def _is_unordered(values: object) -> bool:
    """A set of strings comes out in another order in each process, and so would the points."""
    return isinstance(values, set | frozenset)


def _came_with(points: Points, source: GraphSource) -> bool:
    """Whether the source is the points' own file, which a second reading might name differently."""
    if not (points.edges and points.source and isinstance(source, str | os.PathLike)):
        return False
    return Path(source).resolve() == Path(points.source).resolve()


def _whole(name: str) -> str:
    """numpy.savetxt and spreadsheets write the id 7 as 7.0e+00 or 7.0."""
    is_exact = is_number(name) and float(name).is_integer() and abs(float(name)) < 2**53
    return str(int(float(name))) if is_exact and "." in name else name


def _read(source: GraphSource, encoding: str | None) -> AbstractGraph:
    """Reads `--edges`. A text table is a list of edges here, whatever its name."""
    if not isinstance(source, str | os.PathLike):
        return load_abstract_graph(source)
    file = InputFile(path_of(source), encoding)
    return read_edge_list(file) if format_of(file) is TEXT_TABLE else _read_graph_file(file)


def _first_row_splits(rows: list[InputRow]) -> tuple[int, ...]:
    return (bool(rows) and len(rows[0].cells) > 1,)


def _is_apart(rows: list[InputRow]) -> bool:
    """Whether the first row shares no cell with the others, as a heading would not."""
    first = set(rows[0].cells) - {""}
    return all(first.isdisjoint(row.cells) for row in rows[1:])
