"""Writes and reads graphs.jsonl: how the graph and its faults changed while a scenario played."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np
from msgspec.structs import asdict

from thetaroute._files import append, writing
from thetaroute._results.route import Route, json_line, place
from thetaroute._results.run_folder import GraphChange, read_lines
from thetaroute._results.scenario_records import GRAPHS_FILE, Ends
from thetaroute._topology.graph import Graph


@dataclass
class NamedGraph:
    """A graph described by ids and not indices, so that two graphs can be compared."""

    positions: dict[str, tuple[float, float]]
    edges: set[Ends]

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
        self._faults: tuple[list[str], list[str], list[Ends]] = [], [], []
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
    """Yields nothing if the folder is not a scenario's."""
    if (path := folder / GRAPHS_FILE).exists():
        yield from read_lines(path, GraphChange)


class GraphsOverTime:
    """Finds the graph on which a route was sent, so that the route can draw itself.

    It holds the `first` graph and its changes, in order. Only a scenario has changes.
    """

    def __init__(self, first: Graph, changes: Iterable[GraphChange] = ()) -> None:
        self.first = self._latest = first
        self._changes = list(changes)

    def add(self, at: float, graph: Graph) -> None:
        if graph is not self._latest:
            change = NamedGraph.of(graph).difference_from(NamedGraph.of(self._latest), at)
            self._changes.append(change)
            self._latest = graph

    def place(self, route: Route) -> Route:
        return place(route, self._at(route.sent_at or 0))

    def _at(self, seconds: float) -> Graph:
        if not (changes := list(takewhile(lambda change: change.at <= seconds, self._changes))):
            return self.first
        named = NamedGraph.of(self.first)
        for change in changes:
            named.apply(change)
        index_of = {vertex: index for index, vertex in enumerate(named.positions)}
        xy = np.array(list(named.positions.values())).reshape(-1, 2)
        points = replace(self.first.points, ids=tuple(index_of), xy=xy, aliases={})
        edges = [(index_of[u], index_of[v]) for u, v in named.edges if {u, v} <= index_of.keys()]
        return Graph(self.first.kind, points, np.array(sorted(edges), np.intp).reshape(-1, 2))


def _link(u: str, v: str) -> Ends:
    return (u, v) if u < v else (v, u)
