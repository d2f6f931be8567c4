"""Decides what kind of thing a graph is, and hands it to the reader for that."""

import os
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import cast

from thetaroute._errors import InputError
from thetaroute._inputs.data_frames import is_data_frame, pairs_in
from thetaroute._inputs.formats.registry import GRAPH_FORMATS, format_of, reader
from thetaroute._inputs.graphs.abstract_graph import AbstractGraph, GraphBuilder
from thetaroute._inputs.input_file import InputFile

GraphSource = str | os.PathLike[str] | Iterable[Iterable[str | int]]


def load_abstract_graph(source: GraphSource) -> AbstractGraph:
    if isinstance(source, str | os.PathLike):
        return read_graph_file(InputFile(Path(source), has_options=False))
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


def read_graph_file(file: InputFile) -> AbstractGraph:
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
