"""The data of the page's maps: the part of the graph that fits, its faults, and its changes."""

import ast
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from thetaroute._array_types import Indices
from thetaroute._results.graph_history import NamedGraph, read_graph_changes
from thetaroute._results.route import Fields
from thetaroute._results.run_folder import GraphChange
from thetaroute._results.scenario_records import GRAPHS_FILE
from thetaroute._topology.graph import Graph

# An id as `repr` writes it. The sentences are those of summary.json's `faults`.
_ID = r"""('(?:[^'\\]|\\[\\'tnrxuU])*'|"(?:[^"\\]|\\[\\tnrxuU])*")"""
_SENTENCES = {
    "dead": re.compile(rf"vertex {_ID} (?:\(pid \d+\) )?(?:was ended|exited|has disconnected)"),
    "paused": re.compile(rf"vertex {_ID} is paused"),
    "cut": re.compile(rf"the link between {_ID} and {_ID} is cut"),
}

_MOST_VERTICES = 30_000
_MOST_EDGES = 120_000
_EDGES_AROUND_ROUTES = 40_000
_BUSIEST = 100

_MOST_ITEMS = 250_000  # Positions, edges and faults, in all the moments of a page together.
_LEAST_MOMENTS = 5  # One for the first route of each group.

_RoutesByLine = dict[int, Fields]


class MapExcerpt:
    """The part of a run's graph that fits on the page.

    `place_of` numbers the page's vertices. Those not in the graph come last, with no position.
    `visited` are the vertices of the routes on the page, the most wanted first. `share` scales down
    every limit.
    """

    def __init__(self, graph: Graph, load: Indices, visited: Iterable[str], share: float) -> None:
        self._graph, self._load = graph, load
        visited = dict.fromkeys(visited)
        known = np.array([graph.index_of[v] for v in visited if v in graph.index_of], np.int64)
        self._edges, self._surrounded = _edges_kept(graph, known, share)
        self._backdrop = _backdrop(load, int(_MOST_VERTICES * share))
        self._kept = np.unique(np.concatenate([self._backdrop, known, self._edges.ravel()]))
        ids = [graph.ids[index] for index in self._kept.tolist()]
        ids += [vertex for vertex in visited if vertex not in graph.index_of]
        self.place_of = {vertex: place for place, vertex in enumerate(ids)}

    def document(self) -> dict[str, Any]:
        x, y = self._graph.xy[self._kept].T.tolist()
        whole = len(self._backdrop) == len(self._graph.ids)
        return {
            "ids": list(self.place_of),
            "x": x,
            "y": y,
            "load": self._load[self._kept].tolist(),
            "edges": self._places(self._edges.ravel()),
            "surrounded": None if self._surrounded is None else self._places(self._surrounded),
            "backdrop": None if whole else self._places(self._backdrop),
        }

    def _places(self, vertices: Indices) -> list[int]:
        places: list[int] = np.searchsorted(self._kept, vertices).tolist()
        return places


def _edges_kept(graph: Graph, visited: Indices, share: float) -> tuple[Indices, Indices | None]:
    """Returns the edges to show and, unless those are all, the vertices that keep every edge."""
    if len(graph.ids) <= _MOST_VERTICES * share and len(graph.edges) <= _MOST_EDGES * share:
        return graph.edges, None
    room = _EDGES_AROUND_ROUTES * share
    degrees = graph.degrees()
    visited = visited[degrees[visited] <= room / 4]  # A hub must not take the room of all others.
    surrounded = visited[np.cumsum(degrees[visited]) <= room]
    return graph.edges[np.isin(graph.edges, surrounded).any(axis=1)], surrounded


def _backdrop(load: Indices, most: int) -> Indices:
    """Chooses the vertices of the load map: all, or else the busiest and a random sample."""
    if len(load) <= most:
        return np.arange(len(load))
    busiest = np.argsort(-load, kind="stable")[: min(_BUSIEST, most + 1)]
    # RandomState's numbers are the same in every release of numpy.
    return np.union1d(busiest, np.random.RandomState(0).permutation(len(load))[:most])


class MarkedFaults:
    """The vertices and links that the maps mark as broken.

    These are the faults in force at the start or the end. A vertex that was paused and then died is
    dead.
    """

    def __init__(self, summary: Fields) -> None:
        dead, paused, cut = (_listed(summary, name) for name in ("dead", "paused", "cut"))
        self._dead, self._paused, self._cut = dead, sorted(set(paused) - set(dead)), cut

    @property
    def vertices(self) -> list[str]:
        """The vertices that a map needs in order to show every fault."""
        return [*self._dead, *self._paused, *(end for link in self._cut for end in link)]

    def document(self, place_of: Mapping[str, int]) -> dict[str, Any]:
        dead, paused = (_on_page(ids, place_of) for ids in (self._dead, self._paused))
        return {"dead": dead, "paused": paused, "cut": _links_on_page(self._cut, place_of)}


def _listed(summary: Fields, field: str) -> list[Any]:
    if summary.get(field) is not None:
        return list(summary[field])
    found = []  # Release 0.1.0 wrote only the sentences.
    for match in filter(None, map(_SENTENCES[field].match, summary.get("faults") or ())):
        with suppress(SyntaxError, ValueError):  # The page still lists the sentence.
            ids = list(map(ast.literal_eval, match.groups()))
            found.append(ids if field == "cut" else ids[0])
    return found


class Moments:
    """The graph as it was when each route of a scenario was sent.

    A moment is the time between two lines of graphs.jsonl. Number 0 is before the first line.

    When everything moves, a page has room for only some moments, and keeps only their routes.
    """

    def __init__(self, first: Graph, folder: Path) -> None:
        self._first, self._folder = first, folder
        self._times: list[float] = []
        self.is_scenario = (folder / GRAPHS_FILE).exists()
        self.has_movement = False
        changed = faults = 0
        for change in read_graph_changes(folder):
            self._times.append(max([change.at, *self._times[-1:]]))
            moves = change.positions.items()
            self.has_movement |= any(first.position_of.get(v, xy) != xy for v, xy in moves)
            parts = change.positions, change.removed, change.edges_added, change.edges_removed
            changed += sum(map(len, parts))
            faults = max(faults, len(change.dead) + len(change.paused) + len(change.cut))
        self._items_in_one = 1 + faults + min(changed, len(first.ids) + 2 * len(first.edges))

    def of(self, route: Fields) -> int:
        return bisect_right(self._times, route["sent_at"] or 0)

    def that_fit(
        self, groups: Mapping[str, _RoutesByLine], share: float
    ) -> dict[str, _RoutesByLine]:
        """Leaves out the routes for whose moments there is no room."""
        room = max(_LEAST_MOMENTS, int(_MOST_ITEMS * share / self._items_in_one))
        in_turn = chain.from_iterable(zip_longest(*(group.values() for group in groups.values())))
        kept = set([*dict.fromkeys(self.of(route) for route in in_turn if route)][:room])
        return {
            name: {number: route for number, route in group.items() if self.of(route) in kept}
            for name, group in groups.items()
        }

    def differences(self, routes: Iterable[Fields]) -> dict[int, GraphChange]:
        """Returns, for each route's moment, its faults and how its graph differs from the first."""
        wanted, found = set(map(self.of, routes)) - {0}, {}
        if not wanted:
            return {}
        first, now = NamedGraph.of(self._first), NamedGraph.of(self._first)
        last_seen = dict(first.positions)
        for moment, change in enumerate(read_graph_changes(self._folder), 1):
            now.apply(change)
            last_seen.update(change.positions)
            if moment in wanted:
                # A vertex that has dropped out of the graph is marked where it last was.
                marked = {v: last_seen[v] for v in (*change.dead, *change.paused) if v in last_seen}
                drawn = NamedGraph(marked | now.positions, now.edges)
                found[moment] = total = drawn.difference_from(first, change.at)
                total.dead, total.paused, total.cut = change.dead, change.paused, change.cut
        return found


def joined_or_faulty(changes: Iterable[GraphChange], first: Graph) -> Iterator[str]:
    """The vertices that a map must have in order to show these changes."""
    for change in changes:
        yield from (vertex for vertex in change.positions if vertex not in first.index_of)
        yield from chain(change.dead, change.paused, *change.cut)


def moment_document(change: GraphChange, place_of: Mapping[str, int]) -> dict[str, Any]:
    """Numbers the change's vertices as the page does, and leaves out those that it lacks."""
    return {
        "positions": [(place_of[v], *xy) for v, xy in change.positions.items() if v in place_of],
        "removed": _on_page(change.removed, place_of),
        "edges_added": _links_on_page(change.edges_added, place_of),
        "edges_removed": _links_on_page(change.edges_removed, place_of),
        "dead": _on_page(change.dead, place_of),
        "paused": _on_page(change.paused, place_of),
        "cut": _links_on_page(change.cut, place_of),
    }


def _on_page(ids: Iterable[str], place_of: Mapping[str, int]) -> list[int]:
    return [place_of[vertex] for vertex in ids if vertex in place_of]


def _links_on_page(links: Iterable[Iterable[str]], place_of: Mapping[str, int]) -> list[list[int]]:
    return [ends for link in links if len(ends := _on_page(link, place_of)) == 2]
