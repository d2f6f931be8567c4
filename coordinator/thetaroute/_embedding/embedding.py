"""The public `Embedding`, and `embed`."""

import os
from functools import cached_property
from pathlib import Path

from thetaroute._array_types import Floats
from thetaroute._embedding import IndexPair
from thetaroute._embedding.schnyder import Triangulation, triangulate
from thetaroute._errors import InputError
from thetaroute._files import replacing, text_cell
from thetaroute._inputs.edges import GraphSource, load_abstract_graph


class Embedding:
    """A triangulation and its points. Get one from `embed`; the constructor is private."""

    def __init__(self, triangulation: Triangulation, file: Path | None) -> None:
        self._triangulation = triangulation
        self._file = file

    @property
    def ids(self) -> tuple[str, ...]:
        """The vertices, in the order of the input."""
        return self._triangulation.ids

    @property
    def positions(self) -> Floats:
        """A read-only array with one (x, y) row for each of `ids`."""
        return self._triangulation.xy

    @cached_property
    def edges(self) -> tuple[tuple[str, str], ...]:
        """Each edge of the triangulation once: those of the input, then `added_edges`."""
        return self._named(self._triangulation.given) + self.added_edges

    @cached_property
    def added_edges(self) -> tuple[tuple[str, str], ...]:
        """The edges that the input lacked to be a triangulation."""
        return self._named(self._triangulation.added)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv file with the columns id, x and y, replacing it if it exists."""
        check_destination(Path(path), self._file)
        rows = zip(self.ids, self.positions.tolist(), strict=True)
        with replacing(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            file.write("id,x,y\n")
            file.writelines(f"{text_cell(vertex)},{x!r},{y!r}\n" for vertex, (x, y) in rows)

    def __repr__(self) -> str:
        edges = f"{len(self.edges)} edges, {len(self.added_edges)} of them added"
        return f"<Embedding: {len(self.ids)} vertices, {edges}>"

    def _named(self, edges: list[IndexPair]) -> tuple[tuple[str, str], ...]:
        ids = self.ids
        return tuple((ids[u], ids[v]) for u, v in edges)


def embed(graph: GraphSource) -> Embedding:
    """Complete a planar graph to a triangulation, and find points with that half-theta-6 graph.

    `graph` is an .edges, GraphML, GML, node-link JSON, .off or .obj file, or pairs of ids.
    Coordinates in the file are not used. Raises InputError if the graph cannot be read or is not
    planar.
    """
    file = Path(graph).absolute() if isinstance(graph, str | os.PathLike) else None
    return Embedding(triangulate(load_abstract_graph(graph)), file)


def check_destination(path: Path, source: Path | None) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the name must end in .csv")
    try:
        is_source = source is not None and path.samefile(source)
    except OSError:
        is_source = False
    if is_source:
        raise InputError(f"{path}: cannot write it: it is the input under another name")
