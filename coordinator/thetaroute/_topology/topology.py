"""The public `Topology`, and `build`."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal

from thetaroute import _defaults
from thetaroute._array_types import Floats
from thetaroute._errors import InputError
from thetaroute._inputs.edges import GraphSource
from thetaroute._inputs.metadata import InputMetadata
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._topology import export
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import GraphOptions
from thetaroute._topology.loading import Source, load_graph
from thetaroute._topology.spanning import SpanningRatio, measure_spanning

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

    from thetaroute._topology.drawing import RoutesToDraw


class Topology:
    """An unchanging graph. Get one from `build`; the constructor is private."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    @property
    def graph(self) -> str:
        """The kind of graph, as given to `build`."""
        return self._graph.kind.name

    @property
    def range(self) -> float | None:
        """The length above which edges were removed, if one was given."""
        return self._graph.kind.range

    @property
    def components(self) -> int:
        """The number of connected components."""
        return self._graph.components

    @property
    def ids(self) -> tuple[str, ...]:
        """The vertices, in the order of the input."""
        return self._graph.points.ids

    @property
    def positions(self) -> Floats:
        """A read-only array with one (x, y) row for each of `ids`."""
        return self._graph.points.xy

    @cached_property
    def edges(self) -> tuple[tuple[str, str], ...]:
        """Each edge once. In the paper's graphs it leads into a positive cone of its first end."""
        ids = self.ids
        return tuple((ids[u], ids[v]) for u, v in self._graph.edges.tolist())

    @property
    def aliases(self) -> Mapping[str, str]:
        """For each point merged into an earlier one at its position, the id that was kept."""
        return MappingProxyType(self._graph.points.aliases)

    @property
    def input(self) -> InputMetadata:
        """How many points were merged or skipped or lost their z, and how they were projected."""
        return self._graph.points.notes

    def to_networkx(self) -> "nx.Graph[str]":
        """A new graph, whose nodes have `x`, `y` and `pos`, and whose edges have a `weight`."""
        network = export.to_networkx(self._graph)
        for _, data in network.nodes(data=True):
            data["pos"] = data["x"], data["y"]
        for u, v, data in network.edges(data=True):
            data["weight"] = self._graph.distance(u, v)
        return network

    def spanning_ratio(
        self, sources: int | Literal["all"] = "all", *, seed: int | None = None
    ) -> SpanningRatio | None:
        """Search all shortest paths, or those from a seeded sample of so many vertices.

        The seed is by default the one given to `build`. A graph without edges has no ratio.
        """
        return measure_spanning(self._graph, sources, seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .graphml, .svg or .png file, replacing it if it exists."""
        export.save(self._graph, Path(path))

    def draw(
        self, ax: "Axes | None" = None, *, routes: "RoutesToDraw" = (), labels: bool | None = None
    ) -> "Axes":
        """Draw the graph on matplotlib axes, or else in a new figure, and return the axes.

        `routes` are drawn over it. The keys of a mapping name them in a legend. `labels` says
        whether vertices show their ids, which by default they do where there is room.
        """
        from thetaroute._topology.drawing import draw_on

        return draw_on(ax, self._graph, routes, labels)

    def _repr_png_(self) -> object:
        from thetaroute._topology.drawing import inline

        return inline(self._graph)

    def __repr__(self) -> str:
        vertices = "1 vertex" if len(self.ids) == 1 else f"{len(self.ids)} vertices"
        edges = "1 edge" if len(self._graph.edges) == 1 else f"{len(self._graph.edges)} edges"
        return f"<Topology {self.graph}: {vertices}, {edges}>"


def graph_of(topology: Topology) -> Graph:
    """Returns the private graph behind a public topology."""
    if not isinstance(topology, Topology):
        raise InputError(f"expected a topology from thetaroute.build, not {topology!r:.60}")
    return topology._graph  # noqa: SLF001 (a method would be public)


def build(
    points: Source,
    *,
    graph: str | None = None,
    edges: GraphSource | None = None,
    range: float | None = None,
    seed: int = _defaults.SEED,
    x: str | None = None,
    y: str | None = None,
    id: str | None = None,
    coordinates: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    at: float | None = None,
) -> Topology:
    """Build a graph on some points. Raises InputError if they cannot be read.

    `points` is a file, a generator such as "uniform:100" (which `seed` seeds), an Embedding, a
    DataFrame, a networkx graph with positions, a mapping from id to (x, y), or a sequence or array
    of (x, y) whose ids count from "0".

    `graph` is "half", "g12", "g9", "full", "union:K", "delaunay", "gabriel", "rng", "yao:K",
    "theta:K", "disk:R" or "given": by default a topology.json's own, or else "half". "given" keeps
    the input's own edges, or `edges`: a file, pairs of ids or a DataFrame of them. `range` removes
    all longer edges.

    The rest settle what the input leaves open, as the command's options of the same names do.
    `x`, `y` and `id` name columns or attributes. `coordinates` is "planar", "lonlat" or "latlon".
    `at` takes the points from a trace of movement, at that many seconds.
    """
    reading = ReadOptions(x, y, id, coordinates, sheet, encoding, delimiter, decimal, at)
    return Topology(load_graph(points, GraphOptions(graph, edges, range), seed, reading))
