"""Reads GraphML: its edges, or points from its nodes' data or from where yEd draws them.

networkx's reader gives no line numbers, skips nested and further graphs without a word, and makes
up a node for a missing or misspelt id.
"""

from contextlib import suppress
from xml.etree.ElementTree import Element

from thetaroute._inputs.attributes import DRAWING, Node, from_nodes, numbered_edges
from thetaroute._inputs.edges import AbstractGraph, GraphBuilder
from thetaroute._inputs.input_file import InputFile, XmlFile
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute_protocol.quoting import quoted


def read_edges(source: InputFile) -> AbstractGraph:
    file = XmlFile(source.text)
    graph, _, edges = _structure(file)
    for edge in edges:
        ends = [file.required(edge, end) for end in ("source", "target")]
        for unknown in (end for end in ends if end not in graph):
            raise file.error(edge, f"no <node> has the id {quoted(unknown):.60}")
        graph.add_edge(file.lines[edge], *ends)
    return graph.finish()


def read_points(source: InputFile, options: ReadOptions) -> Points:
    file = XmlFile(source.text)
    _, elements, edges = _structure(file)
    names, defaults = {}, {}
    for key in file.root.iter("key"):
        names[file.required(key, "id")] = name = key.get("attr.name", key.get("id", ""))
        default = key.findtext("default")
        if default is not None and key.get("for", "all") in ("node", "all"):
            defaults[name] = default
    nodes = [
        Node(file.lines[node], node.attrib["id"], defaults | _data(file, node, names))
        for node in elements
    ]
    crs = _data(file, next(file.root.iter("graph"), file.root), names).get("crs")
    ends = ((edge.get("source"), edge.get("target")) for edge in edges)
    numbered = numbered_edges((node.id for node in nodes), ends)
    return from_nodes(str(file.path), nodes, options, crs=crs, edges=numbered)


def _structure(file: XmlFile) -> tuple[GraphBuilder, list[Element], list[Element]]:
    """Returns the vertices, and the elements of all nodes and edges, even in nested graphs."""
    if file.root.tag != "graphml":
        cause = f"expected <graphml>, found <{file.root.tag:.60}>: export it as GraphML or CSV"
        raise file.error(file.root, cause)
    for second in file.root.findall("graph")[1:]:
        raise file.error(second, "a second <graph>: give each graph a file of its own")
    graph, nodes, edges, pending = GraphBuilder(str(file.path)), [], [], [file.root]
    while pending:
        element = pending.pop()
        if element.tag == "node":
            if (node_id := file.required(element, "id")) in graph:
                raise file.error(element, f"a second <node> has the id {quoted(node_id):.60}")
            graph.vertex(file.lines[element], node_id)
            nodes.append(element)
        elif element.tag == "edge":
            edges.append(element)
        elif element.tag not in ("graphml", "graph", "port"):
            raise file.error(element, f"cannot read <{element.tag:.60}>, only nodes and edges")
        pending += [e for e in element[::-1] if e.tag not in ("data", "default", "desc", "key")]
    return graph, nodes, edges


def _data(file: XmlFile, owner: Element, names: dict[str, str]) -> dict[str, str]:
    values = {}
    for data in owner.findall("data"):
        key = file.required(data, "key")
        if (box := next(data.iter("Geometry"), None)) is None:
            values[names.get(key, key)] = "".join(data.itertext()).strip()
        elif data.find(".//GroupNode") is None:  # That is a frame around other nodes.
            for axis, size in (("x", "width"), ("y", "height")):
                values[DRAWING + axis] = _centre(box.get(axis, ""), box.get(size, "0"))
            if "label" not in names.values() and (label := data.findtext(".//NodeLabel")):
                values["label"] = label
    return values


def _centre(corner: str, size: str) -> str:
    with suppress(ValueError):  # A value that is no number is refused later, with its line.
        return repr(float(corner) + float(size) / 2)
    return corner
