"""A checked graph without positions: its ids are distinct, and no edge is a loop or a repeat."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from thetaroute._errors import InputError
from thetaroute._inputs.points import check_id
from thetaroute._inputs.text import warn
from thetaroute_protocol.quoting import quoted

# Memory sets this limit. Floats would stay exact for 33 times as many.
MAX_VERTICES = 1_000_000


@dataclass(frozen=True)
class AbstractGraph:
    """Edges and faces hold indices into `ids`. `name` is how messages refer to the graph."""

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
