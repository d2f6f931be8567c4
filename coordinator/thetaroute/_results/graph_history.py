"""graphs.jsonl: how the graph and its faults changed while a scenario played."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import asdict

from thetaroute._files import append, writing
from thetaroute._results.route import json_line
from thetaroute._results.run_reader import read_lines
from thetaroute._results.scenario.records import GRAPHS_FILE, Link
from thetaroute._results.stored_fields import GraphChange
from thetaroute._topology.graph import Graph


@dataclass
class NamedGraph:
    """A graph by its ids alone, in which form two graphs can be compared."""

    positions: dict[str, tuple[float, float]]
    edges: set[Link]

    @classmethod
    def of(cls, graph: Graph) -> "NamedGraph":
        ids = graph.ids
        positions = {vertex: (x, y) for vertex, (x, y) in zip(ids, graph.xy.tolist(), strict=True)}
        return cls(positions, {_link(ids[u], ids[v]) for u, v in graph.edges.tolist()})

    def difference_from(self, before: "NamedGraph", at: float) -> GraphChange:
        return GraphChange(
            at=at,
            positions={v: p for v, p in self.positions.items() if before.positions.get(v) != p},
            removed=sorted(before.positions.keys() - self.positions.keys()),
            edges_added=sorted(self.edges - before.edges),
            edges_removed=sorted(before.edges - self.edges),
        )

    def apply(self, change: GraphChange) -> None:
        for vertex in change.removed:
            self.positions.pop(vertex, None)
        self.positions.update(change.positions)
        self.edges.difference_update(_link(*ends) for ends in change.edges_removed)
        self.edges.update(_link(*ends) for ends in change.edges_added)


class GraphHistory:
    """Writes a line for each change. The first line differs from the graph of topology.json."""

    def __init__(self, folder: Path, first: Graph) -> None:
        self._path = folder / GRAPHS_FILE
        self._graph, self._named = first, NamedGraph.of(first)
        self._faults: tuple[list[str], list[str], list[Link]] = [], [], []
        with writing(self._path):
            self._path.unlink(missing_ok=True)
            self._path.touch()

    def record(
        self,
        at: float,
        graph: Graph,
        *,
        dead: Iterable[str] = (),
        paused: Iterable[str] = (),
        cut: Iterable[Iterable[str]] = (),
    ) -> None:
        """`at` is on the clock of the routes' `sent_at`. The faults are all those now in force."""
        faults = sorted(dead), sorted(paused), sorted({_link(*ends) for ends in cut})
        if graph is self._graph and faults == self._faults:
            return
        change = GraphChange(at=at)
        if graph is not self._graph:
            named = NamedGraph.of(graph)
            change = named.difference_from(self._named, at)
            self._graph, self._named = graph, named
        change.dead, change.paused, change.cut = self._faults = faults
        append(self._path, f"{json_line(asdict(change))}\n".encode())


def read_graph_changes(folder: Path) -> Iterator[GraphChange]:
    """None, if the folder is not a scenario's."""
    if (path := folder / GRAPHS_FILE).exists():
        yield from read_lines(path, GraphChange)


def _link(u: str, v: str) -> Link:
    return (u, v) if u < v else (v, u)
