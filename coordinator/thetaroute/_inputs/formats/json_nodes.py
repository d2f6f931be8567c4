"""Reads JSON that lists nodes: a plain list of records, or a node-link graph.

networkx, d3 and Freifunk's meshviewer write node-link graphs. Web services wrap either kind in
further objects.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from thetaroute._inputs.attributes import Node, flattened, from_nodes
from thetaroute._inputs.column_names import ID_WORDS, find_axes, names_axes, words
from thetaroute._inputs.edges import AbstractGraph, from_ends
from thetaroute._inputs.formats.geojson import from_geojson
from thetaroute._inputs.formats.registry import node_link_graphs
from thetaroute._inputs.input_file import InputFile, JsonFile, Keys
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import warn
from thetaroute_protocol.quoting import quoted

_SAMPLE = 100


def read_points(source: InputFile, options: ReadOptions) -> Points:
    file = source.json
    graphs = node_link_graphs(file)
    keys = ("nodes",) if graphs == [()] else _list_of_points(file, options, graphs)
    holder = file.inside(keys[:-1])
    if keys in [(*wrapper, "nodes") for wrapper in graphs]:
        return _from_graph(holder, options)
    is_geojson = keys[-1:] == ("features",) and holder.document.get("type") == "FeatureCollection"
    if is_geojson and not (options.x or options.y):
        return from_geojson(holder, options)
    return _from_records(file.inside(keys), options)


def read_edges(source: InputFile) -> AbstractGraph:
    wrapper, *others = node_link_graphs(source.json)
    if others:
        raise source.json.error(f"the graph could be under {_either([wrapper, *others])}")
    file = source.json.inside(wrapper)
    nodes = _nodes(file)
    links = _LinkMatcher(file, nodes, ReadOptions())
    edges = links.numbered(key := links.key_of_ends(None))
    for index, edge in enumerate(edges):
        if -1 in edge:
            unknown = links.ends[2 * index + edge.index(-1)]
            raise file.error(f"no node has the id {quoted(unknown):.60}", links.name, index)
    own = (node.id if key in (None, "id") else _word(node.attributes.get(key)) for node in nodes)
    return from_ends(str(file.path), dict(enumerate(own)), edges)


def _from_graph(file: JsonFile, options: ReadOptions) -> Points:
    nodes = _nodes(file)
    links, graph = _LinkMatcher(file, nodes, options), file.document.get("graph")
    crs = graph.get("crs") if isinstance(graph, dict) else None
    id_source = "id" if links.has_id else None

    def edges(id_key: str | None) -> list[tuple[int, int]]:
        return links.numbered(links.key_of_ends(id_key))

    place = partial(file.place, "nodes")
    return from_nodes(str(file.path), nodes, options, place, crs, edges, id_source)


def _from_records(file: JsonFile, options: ReadOptions) -> Points:
    """Reads a list with an object, or a pair of numbers, for each point."""
    nodes = []
    for index, record in enumerate(file.document):
        match record:
            case dict():
                nodes.append(Node(index, str(index), flattened(record)))
            case [x, y]:
                nodes.append(Node(index, str(index), {"x": x, "y": y}))
            case _:
                raise file.error(f"expected an object or [x, y], found {record!r:.60}", index=index)
    return from_nodes(str(file.path), nodes, options, partial(file.place, None), id_source=None)


def _nodes(file: JsonFile) -> list[Node]:
    nodes: dict[str, Node] = {}
    for index, node in enumerate(file.list_at("nodes")):
        if not isinstance(node, dict):
            raise file.error(f"expected an object, found {node!r:.60}", "nodes", index)
        if (own := node.get("id", index)) is None or isinstance(own, dict):
            raise file.error("an id is neither text nor a number", "nodes", index)
        if (word := _word(own)) in nodes:
            raise file.error(f"a second node has the id {quoted(own):.60}", "nodes", index)
        nodes[word] = Node(index, str(own).strip() if type(own) is float else word, flattened(node))
    return list(nodes.values())


class _LinkMatcher:
    """Finds the nodes that the links mean. `ends` holds each link's source and target in turn."""

    def __init__(self, file: JsonFile, nodes: list[Node], options: ReadOptions) -> None:
        self._file, self._nodes, self._options = file, nodes, options
        self.has_id = any("id" in node for node in file.list_at("nodes"))
        self.name = next((key for key in ("edges", "links") if key in file.document), None)
        listed = file.list_at(self.name) if self.name else []
        self.ends = [end for each in enumerate(listed) for end in self._ends_of(*each)]

    def key_of_ends(self, id_key: str | None) -> str | None:
        """Finds the nodes' key that the ends match best. `id_key` is the key of the vertices' ids.

        Any key whose values differ may be meant. None stands for places in the list. Those count
        if all ends are places, unless a key has every end, or a key that is called an id has any.
        """
        if self.has_id and -1 not in self._places("id"):
            return "id"
        distinct = self._distinct_keys()
        named = (key for key in distinct if words(key) & {*ID_WORDS, "key"})
        ids = [*filter(None, ["id" if self.has_id else None, id_key]), *named]
        readings = {key: self._places(key) for key in dict.fromkeys([*ids, *distinct, None])}
        found = {key: places for key, places in readings.items() if max(places, default=-1) >= 0}
        if -1 in readings[None]:
            found.pop(None, None)
        if not found:
            return ids[0] if ids and self.ends else None
        best = min(found, key=lambda key: found[key].count(-1))
        if best is None:
            best = next((key for key in ids if key in found), None)
        if best in ids and -1 not in found[best]:
            found.pop(None, None)
        for rival, places in found.items():
            if places != found[best] and (best is None or -1 not in places):
                cause = f"the links are matched to the nodes by {_reading(best)}"
                remedy = "if so, give each node an 'id', and use those in the links"
                place = self._file.place(self.name)
                warn(place, f"{cause}, but could also mean {_reading(rival)}: {remedy}")
                break
        return best

    def numbered(self, key: str | None) -> list[tuple[int, int]]:
        """Returns each link as the indices of its nodes, with -1 for an end that is no node."""
        places = self._places(key)
        return list(zip(places[::2], places[1::2], strict=True))

    def _distinct_keys(self) -> list[str]:
        """Lists the keys that tell all nodes apart, other than the coordinates."""
        keys = list(dict.fromkeys(key for node in self._nodes for key in node.attributes))
        with suppress(ValueError):  # The nodes need no coordinates, if only the edges are read.
            axes = find_axes(keys, self._options)
            keys = [key for n, key in enumerate(keys) if n not in (axes.x, axes.y, axes.z)]
        return list(filter(self._is_distinct, keys))

    def _is_distinct(self, key: str) -> bool:
        values = {_word(node.attributes.get(key)) for node in self._nodes}
        return len(values - {""}) == len(self._nodes)

    def _places(self, key: str | None) -> list[int]:
        if key is None:
            places = (end.get("index") if isinstance(end, dict) else end for end in self.ends)
            return [n if type(n) is int and 0 <= n < len(self._nodes) else -1 for n in places]
        listed = enumerate(self._file.list_at("nodes"))
        place_of = {_word(_under(key, node)): index for index, node in listed}
        place_of.pop("", None)
        # d3 puts the nodes themselves in place of their ids.
        ends = (_under(key, end) if isinstance(end, dict) else end for end in self.ends)
        return [place_of.get(_word(end), -1) for end in ends]

    def _ends_of(self, index: int, link: Any) -> tuple[Any, Any]:
        match link:
            case (
                {"source": source, "target": target}
                | {"from": source, "to": target}
                | [source, target, *_]
            ):
                return source, target
        cause = f"expected a source and a target, found {link!r:.60}"
        raise self._file.error(cause, self.name, index)


def _reading(key: str | None) -> str:
    return "their places in the list" if key is None else f"{key!r:.60}"


def _under(key: str, node: Mapping[str, Any]) -> Any:
    return node[key] if key in node else flattened(node).get(key)


def _word(value: Any) -> str:
    """An id as text, so that 7, 7.0 and "7" match. networkx writes a tuple as a list."""
    if isinstance(value, list):
        return str(_as_tuple(value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


def _as_tuple(value: Any) -> Any:
    return tuple(map(_as_tuple, value)) if isinstance(value, list) else value


def _list_of_points(file: JsonFile, options: ReadOptions, graphs: list[Keys]) -> Keys:
    """Finds the keys that lead to the list of points, among all lists that have coordinates."""
    if isinstance(file.document, list):
        return ()
    lists = {
        keys: value
        for keys, value in file.members()
        if isinstance(value, list) and value and isinstance(value[0], dict | list)
        if keys[:-1] not in graphs or keys[-1] not in ("edges", "links")
    }
    if not lists:
        example = '[{"id": "a", "x": 1, "y": 2}]'
        raise file.error(f"expected GeoJSON, node-link JSON or a list such as {example}")
    placed = [keys for keys, records in lists.items() if _has_coordinates(records, options)]
    if options.x or options.y:  # Bare pairs have no keys that these could name.
        placed = [keys for keys in placed if isinstance(lists[keys][0], dict)] or placed

    def doubt(keys: Keys) -> tuple[bool, bool, int]:
        """Two points may be the corners of a box, and bare pairs may be an outline."""
        return len(lists[keys]) <= 2, isinstance(lists[keys][0], list), len(keys)

    best, *others = sorted(placed or lists, key=doubt)
    if others and doubt(others[0]) == doubt(best):
        raise file.error(f"the points could be under {_either([best, *others])}")
    if others and placed:
        read, unread = ".".join(best), ".".join(others[0])
        cause = f"read the points under {read!r:.60}, and not those under {unread!r:.60}"
        warn(file.path, f"{cause}: keep only one of these lists, or name its keys with --x and --y")
    return best


def _either(places: list[Keys]) -> str:
    names = " or ".join(repr(".".join(keys)) for keys in places)
    return f"{names:.200}: keep only one of these"


def _has_coordinates(records: list[Any], options: ReadOptions) -> bool:
    if isinstance(first := records[0], list):
        return len(first) == 2
    objects = (record for record in records[:_SAMPLE] if isinstance(record, dict))
    keys = list(dict.fromkeys(key for record in objects for key in flattened(record)))
    return options.x in keys or names_axes(keys, options)
