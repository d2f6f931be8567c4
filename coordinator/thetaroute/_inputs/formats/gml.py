"""Reads the Graph Modelling Language, through networkx."""

import re
from typing import Any

import networkx as nx

from thetaroute._errors import InputError
from thetaroute._inputs.attributes import Node, by_id, flattened, from_nodes, numbered_edges
from thetaroute._inputs.edges import AbstractGraph, from_ends
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.points import Points, are_fit_ids
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import warn

_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?P<graph>\bgraph\s*\[)|(?P<key>\bkey\b)|(?P<mantissa>(?<![\w.])\d+(?=[eE][-+]?\d))'
)


def read_points(file: InputFile, options: ReadOptions) -> Points:
    graph, name = _parsed(file), str(file.path)
    labels = None if options.id else _labels(name, graph)
    nodes = [
        Node(index, labels[node] if labels else str(node), flattened({"id": node, **data}))
        for index, (node, data) in enumerate(graph.nodes(data=True))
    ]
    crs, edges = graph.graph.get("crs"), numbered_edges(graph, graph.edges())
    id_source = "label" if labels else "id"
    return from_nodes(name, nodes, options, by_id(name, nodes), crs, edges, id_source)


def read_edges(file: InputFile) -> AbstractGraph:
    graph, name = _parsed(file), str(file.path)
    return from_ends(name, _labels(name, graph) or {n: str(n) for n in graph}, graph.edges())


def _parsed(file: InputFile) -> Any:
    text = _TOKEN.sub(_for_networkx, "\n".join(file.text.lines))
    try:
        return nx.parse_gml(text.split("\n"), label="id")
    except nx.NetworkXError as error:
        raise InputError(f"{file.path}: not valid GML: {error!s:.200}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        cause = "expected node [ id 1 ... ] and edge [ source 1 target 2 ] in graph [ ... ]"
        raise InputError(f"{file.path}: not valid GML: {cause}") from None


def _for_networkx(token: re.Match[str]) -> str:
    """networkx refuses a repeated edge or edge key, and reads 1e-05 as 1 and an attribute e."""
    endings = {"graph": " multigraph 1 ", "key": "_", "mantissa": ".0"}
    return token[0] + endings.get(token.lastgroup or "", "")


def _labels(name: str, graph: Any) -> dict[Any, str] | None:
    """Returns the labels if they can be the ids. networkx writes a node's name as its label."""
    labels = {node: str(label).strip() for node, label in graph.nodes(data="label", default="")}
    if not any(labels.values()):
        return None
    if len(set(labels.values())) == len(labels) and are_fit_ids(list(labels.values())):
        return labels
    warn(name, "the nodes are named by their id, since labels repeat or are missing")
    return None
