"""Reads the node-link JSON of networkx and d3, through networkx."""

import warnings
from functools import partial
from itertools import islice
from typing import Any

import networkx as nx

from thetaroute._inputs.attributes import Node, flattened, from_nodes, numbered_edges
from thetaroute._inputs.graphs.abstract_graph import AbstractGraph, from_ends
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.json_file import JsonFile
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute_protocol.quoting import quoted


def read_points(source: InputFile, options: ReadOptions) -> Points:
    file = source.json
    graph, listed = _parsed(file), file.list_at("nodes")
    # networkx adds a node for an edge's unknown end, after those that are listed.
    nodes = [
        Node(index, str(node).strip(), flattened(listed[index]))
        for index, node in enumerate(islice(graph, len(listed)))
    ]
    crs = graph.graph.get("crs") if isinstance(graph.graph, dict) else None
    id_source = "id" if any("id" in node for node in listed) else None
    place, edges = partial(file.place, "nodes"), numbered_edges(graph, graph.edges())
    return from_nodes(str(file.path), nodes, options, place, crs, edges, id_source)


def read_edges(source: InputFile) -> AbstractGraph:
    file = source.json
    graph = _parsed(file)
    for unknown in islice(graph, len(file.list_at("nodes")), None):
        raise file.error(f"no node has the id {quoted(unknown):.60}", _edges_key(file))
    return from_ends(str(file.path), {node: str(node) for node in graph}, graph.edges())


def _edges_key(file: JsonFile) -> str | None:
    return next((key for key in ("edges", "links") if key in file.document), None)


def _parsed(file: JsonFile) -> Any:
    key = _edges_key(file)
    edges = [_ends(file, key, *each) for each in enumerate(file.list_at(key))] if key else []
    nodes = [{"id": node} for node in _ids(file)]
    # networkx has called the edges by both names, and for a time it warned of the change.
    data = {"graph": file.document.get("graph"), "nodes": nodes, "edges": edges, "links": edges}
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            return nx.node_link_graph(data, multigraph=True)
    except (TypeError, ValueError):
        raise file.error("an id is neither text nor a number", key or "nodes") from None


def _ids(file: JsonFile) -> list[Any]:
    """networkx would make one node of two with the same id, without a word."""
    ids: dict[Any, Any] = {}
    for index, node in enumerate(file.list_at("nodes")):
        if not isinstance(node, dict):
            raise file.error(f"expected an object, found {node!r:.60}", "nodes", index)
        own = node.get("id", index)
        if (key := repr(own) if isinstance(own, list | dict) else own) in ids:
            raise file.error(f"a second node has the id {quoted(own):.60}", "nodes", index)
        ids[key] = own
    return list(ids.values())


def _ends(file: JsonFile, key: str, index: int, edge: Any) -> dict[str, Any]:
    match edge:
        # d3 puts the nodes themselves in place of their ids.
        case (
            {"source": {"id": source}, "target": {"id": target}}
            | {"source": source, "target": target}
            | {"from": source, "to": target}
            | [source, target, *_]
        ):
            return {"source": source, "target": target}
    raise file.error(f"expected a source and a target, found {edge!r:.60}", key, index)
