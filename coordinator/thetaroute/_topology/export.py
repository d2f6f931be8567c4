"""Writes a topology as data or as a picture."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from thetaroute._errors import InputError
from thetaroute._files import replacing
from thetaroute._inputs.formats.topology_json import FORMAT
from thetaroute._topology.graph import Graph

if TYPE_CHECKING:
    import networkx as nx

_SUFFIXES = (".json", ".graphml", ".svg", ".png")


def check_suffix(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    return suffix


def save(graph: Graph, path: Path) -> None:
    suffix = check_suffix(path)
    with replacing(path) as draft:
        if suffix == ".json":
            draft.write_text(to_json(graph), encoding="utf-8")
        elif suffix == ".graphml":
            import networkx as nx  # It is slow to import, and so is matplotlib.

            nx.write_graphml(to_networkx(graph), draft)
        else:
            from thetaroute._topology.drawing import save_picture

            save_picture(graph, draft, suffix.removeprefix("."))


def to_json(graph: Graph) -> str:
    ids, points = graph.ids, graph.points
    vertices = zip(ids, points.xy.tolist(), strict=True)
    document = {
        "format": FORMAT,
        "graph": graph.kind.name,
        **({"range": graph.kind.range} if graph.kind.range else {}),
        "points": points.source,
        "seed": points.seed,
        "vertices": [{"id": vertex, "x": x, "y": y} for vertex, (x, y) in vertices],
        "edges": [(ids[u], ids[v]) for u, v in graph.edges.tolist()],
        "aliases": dict(points.aliases),
        "input": vars(points.notes),
    }
    return json.dumps(document) + "\n"


def to_networkx(graph: Graph) -> "nx.Graph[str]":
    """Makes a networkx graph with only such attributes as GraphML can hold."""
    import networkx as nx

    network: nx.Graph[str] = nx.Graph(format=FORMAT, graph=graph.kind.name)
    if graph.kind.range:
        network.graph["range"] = graph.kind.range
    if projection := graph.points.notes.projection:
        network.graph["crs"] = projection
    network.add_nodes_from((vertex, at._asdict()) for vertex, at in graph.position_of.items())
    network.add_edges_from((graph.ids[u], graph.ids[v]) for u, v in graph.edges.tolist())
    return network
