"""The edges of the graph `given`: those that came with the points, or those of `--edges`."""

import os
from dataclasses import replace
from pathlib import Path

from thetaroute._errors import InputError
from thetaroute._inputs.formats.registry import TEXT_TABLE, format_of
from thetaroute._inputs.graphs.abstract_graph import AbstractGraph
from thetaroute._inputs.graphs.edge_list import read_edge_list
from thetaroute._inputs.graphs.sources import GraphSource, load_abstract_graph, read_graph_file
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.messages import warn
from thetaroute._inputs.points import UNKNOWN_END, Points, is_number, spellings
from thetaroute._inputs.text import path_of


def with_given_edges(points: Points, source: GraphSource | None, encoding: str | None) -> Points:
    """Its edges then join two different vertices each, by the ids that the vertices kept."""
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
    """For a graph that makes its own."""
    if points.edges:
        cause = "without --graph given, only the positions are used, not the edges"
        warn(points.source or "graph", cause, len(points.edges))
    return replace(points, edges=None)


def _came_with(points: Points, source: GraphSource) -> bool:
    """Read again for its edges alone, the points' own file might name its nodes differently."""
    if not (points.edges and points.source and isinstance(source, str | os.PathLike)):
        return False
    return Path(source).resolve() == Path(points.source).resolve()


def _whole(name: str) -> str:
    """numpy.savetxt and spreadsheets write the id 7 as 7.0e+00 or 7.0."""
    is_exact = is_number(name) and float(name).is_integer() and abs(float(name)) < 2**53
    return str(int(float(name))) if is_exact and "." in name else name


def _read(source: GraphSource, encoding: str | None) -> AbstractGraph:
    """Here a table cannot be one of points, whatever its name."""
    if not isinstance(source, str | os.PathLike):
        return load_abstract_graph(source)
    file = InputFile(path_of(source), encoding)
    return read_edge_list(file) if format_of(file) is TEXT_TABLE else read_graph_file(file)
