"""Turns POINTS into a graph. A mesh is embedded, and a topology.json's edges are checked."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from thetaroute._embedding.embedding import Embedding
from thetaroute._embedding.schnyder import triangulate
from thetaroute._errors import InputError
from thetaroute._inputs.edges import load_abstract_graph, with_given_edges, without_edges
from thetaroute._inputs.formats.registry import format_of, is_mesh
from thetaroute._inputs.formats.topology_json import SavedGraph
from thetaroute._inputs.generators import announced_size, check_seed
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.sources import Loaded, PointSource, load_points
from thetaroute._inputs.text import warn
from thetaroute._topology.geometry import edge_keys, lengths_of
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import GraphOptions, graph_kind
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute_protocol.quoting import quoted

Source = PointSource | Embedding | Points

_ADVICE = (
    'the bounds hold only on that graph; remove "edges" to build it from the vertices, '
    "or keep them with --graph given"
)


def load_graph(
    source: Source,
    options: GraphOptions,
    seed: int,
    reading: ReadOptions,
    check_size: Callable[[int], None] = lambda _: None,
) -> Graph:
    """`check_size` is called with the number of vertices as soon as it is known, and may raise."""
    kind = options.kind()
    if size := isinstance(source, str) and announced_size(source):
        check_size(size)
    points, saved = _load_points(source, seed, reading)
    if not size:
        check_size(len(points.ids))
    if saved and not options.names_a_graph:
        kind = _saved_kind(saved)
        kind = kind if options.range is None else kind.within(options.range)
    if kind.is_given:
        if saved and saved.edges is not None:
            ids = points.ids
            points = replace(points, edges=tuple((ids[u], ids[v]) for u, v in saved.edges.tolist()))
        return Graph.build(kind, with_given_edges(points, options.edges, reading.encoding))
    if saved and not _saved_kind(saved).is_given:
        own = _rebuilt(saved, points)
        if (kind.name, kind.range) == (own.kind.name, own.kind.range):
            return own
    return Graph.build(kind, without_edges(points))


def _load_points(source: Source, seed: int, reading: ReadOptions) -> Loaded:
    check_seed(seed)
    if isinstance(source, Points):
        reading.allow_only("points", "a topology")
        return source, None
    if isinstance(source, Embedding):
        reading.allow_only("points", "an embedding")
        return Points(source.ids, source.positions, seed=int(seed)), None
    if not (isinstance(source, str | os.PathLike) and is_mesh(name := os.fspath(source))):
        return load_points(source, seed, reading)
    file = InputFile(Path(name))
    reading.allow_only(file.path, format_of(file).name)
    mesh = triangulate(load_abstract_graph(name))
    if mesh.added:  # No result would show them.
        cause = "embedded without its own coordinates, and with edges added to make it a "
        cause += f"triangulation ({len(mesh.added):,} in all); thetaroute embed lists them"
        warn(file.path, cause)
    return Points(mesh.ids, mesh.xy, source=name, seed=int(seed)), None


def _saved_kind(saved: SavedGraph) -> GraphKind:
    key = "graph"
    try:
        kind, key = graph_kind(saved.name), "range"
        return kind if saved.range is None else kind.within(saved.range)
    except InputError as error:
        raise saved.file.error(str(error), key) from None


def _rebuilt(saved: SavedGraph, points: Points) -> Graph:
    graph = Graph.build(_saved_kind(saved), points)
    if saved.edges is None:
        return graph
    listed, expected = edge_keys(saved.edges), edge_keys(graph.edges)
    named = f"the graph {saved.name} of these vertices"
    for index in np.flatnonzero(~np.isin(listed, expected))[:1].tolist():
        u, v = (points.ids[end] for end in saved.edges[index])
        raise saved.file.error(
            f"{named} has no edge {quoted(u)} -- {quoted(v)}: {_ADVICE}", "edges", index
        )
    missing = graph.edges[~np.isin(expected, listed)]
    if reach := min(filter(None, (graph.kind.radius, graph.kind.range)), default=None):
        # Release 0.2.0 forgave less rounding, so its files may lack edges of just that length.
        missing = missing[lengths_of(points.xy, missing) <= reach]
    for ends in missing[:1]:
        u, v = (points.ids[end] for end in ends)
        raise saved.file.error(
            f"the edge {quoted(u)} -- {quoted(v)} of {named} is missing: {_ADVICE}", "edges"
        )
    return graph
