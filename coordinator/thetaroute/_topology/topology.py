"""A graph on named points, and the neighbour tables that are cut from it."""

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from unicodedata import normalize

import numpy as np

from thetaroute import _defaults
from thetaroute._errors import InputError, require_choice
from thetaroute._inputs.points import Points
from thetaroute._inputs.sources import PointSource, load_points
from thetaroute._topology import export
from thetaroute._topology.half_theta import half_theta_edges
from thetaroute._topology.orders import Floats, Indices
from thetaroute_protocol.cones import Point
from thetaroute_protocol.table import Neighbour

_BUILDERS = {"half": half_theta_edges}


class Topology:
    """An unchanging graph. Get one from `build`; the constructor is private."""

    def __init__(self, graph: str, points: Points, edges: Indices) -> None:
        self._graph = graph
        self._points = points
        self._edges = edges
        points.xy.flags.writeable = False

    @property
    def graph(self) -> str:
        """The kind of graph, as given to `build`."""
        return self._graph

    @property
    def ids(self) -> tuple[str, ...]:
        """The vertices, in the order of the input."""
        return self._points.ids

    @property
    def positions(self) -> Floats:
        """A read-only array with one (x, y) row for each of `ids`."""
        return self._points.xy

    @cached_property
    def edges(self) -> tuple[tuple[str, str], ...]:
        """Each edge once, as a vertex and its closest vertex in one positive cone."""
        ids = self.ids
        return tuple((ids[u], ids[v]) for u, v in self._edges.tolist())

    @property
    def aliases(self) -> Mapping[str, str]:
        """For each point merged into an earlier one at its position, the id that was kept."""
        return MappingProxyType(self._points.aliases)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .graphml, .svg or .png file, replacing it if it exists."""
        export.save(self._graph, self._points, self._edges, Path(path))

    def __repr__(self) -> str:
        return f"<Topology {self.graph}: {len(self.ids)} vertices, {len(self._edges)} edges>"

    @cached_property
    def _position_of(self) -> dict[str, Point]:
        return dict(zip(self.ids, map(Point._make, self.positions.tolist()), strict=True))

    def _resolve(self, point_id: str) -> str:
        if not isinstance(point_id, str):
            raise InputError(f"ids are strings, and {point_id!r:.60} is not")
        # An accent is one character or two, depending on the program that saved the file.
        for spelling in (point_id, normalize("NFC", point_id), normalize("NFD", point_id)):
            if (vertex := self._points.aliases.get(spelling, spelling)) in self._position_of:
                return vertex
        raise InputError(f"no vertex has the id {point_id!r:.60}")

    def _degrees(self) -> Indices:
        return np.bincount(self._edges.ravel(), minlength=len(self.ids))

    def _neighbourhoods(self) -> Iterator[tuple[Neighbour, tuple[Neighbour, ...]]]:
        """Each vertex with its neighbours: all that it will ever be told of the graph."""
        vertices = list(map(Neighbour._make, self._position_of.items()))
        starts, ends = np.concatenate([self._edges, self._edges[:, ::-1]]).T
        groups = np.split(ends[np.argsort(starts, kind="stable")], np.cumsum(self._degrees())[:-1])
        for vertex, group in zip(vertices, groups, strict=True):
            yield vertex, tuple(vertices[index] for index in group.tolist())


def build(
    points: PointSource, *, graph: str = _defaults.GRAPH, seed: int = _defaults.SEED
) -> Topology:
    """Build a graph on some points. Raises InputError if they cannot be read.

    `points` is a file, a generator such as "uniform:100" (which `seed` seeds), a mapping from id
    to (x, y), or a sequence or array of (x, y) whose ids count from "0".
    """
    require_choice("graph", graph, _BUILDERS)
    loaded = load_points(points, seed)
    return Topology(graph, loaded, _BUILDERS[graph](loaded.xy))
