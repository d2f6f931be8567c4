"""Reads JSON that lists nodes: a plain list of records, or a node-link graph.

networkx, d3 and Freifunk's meshviewer write node-link graphs.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from thetaroute._inputs.attributes import Node, flattened, from_nodes
from thetaroute._inputs.column_names import ID_WORDS, names_axes, words
from thetaroute._inputs.edges import AbstractGraph, from_ends
from thetaroute._inputs.input_file import InputFile, JsonFile, Keys
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import warn
from thetaroute_protocol.quoting import quoted

_DEEPEST_WRAPPER = 8
_SAMPLE = 100


def read_points(source: InputFile, options: ReadOptions) -> Points:
    file = source.json
    nodes = _nodes(file)
    links, graph = _LinkMatcher(file, nodes), file.document.get("graph")
    crs = graph.get("crs") if isinstance(graph, dict) else None
    id_source = "id" if links.has_id else None

    def edges(id_key: str | None) -> list[tuple[int, int]]:
        return links.numbered(links.key_of_ends(id_key))

    place = partial(file.place, "nodes")
    return from_nodes(str(file.path), nodes, options, place, crs, edges, id_source)


def read_edges(source: InputFile) -> AbstractGraph:
    file = source.json
    nodes = _nodes(file)
    links = _LinkMatcher(file, nodes)
    edges = links.numbered(key := links.key_of_ends(None))
    for index, edge in enumerate(edges):
        if -1 in edge:
            unknown = links.ends[2 * index + edge.index(-1)]
            raise file.error(f"no node has the id {quoted(unknown):.60}", links.name, index)
    own = (node.id if key in (None, "id") else _word(node.attributes.get(key)) for node in nodes)
    return from_ends(str(file.path), dict(enumerate(own)), edges)


def read_records(source: InputFile, options: ReadOptions) -> Points:
    """Reads a list with an object, or a pair of numbers, for each point."""
    file = source.json
    keys, records = _list_of_points(file, options)
    nodes = []
    for index, record in enumerate(records):
        match record:
            case dict():
                nodes.append(Node(index, str(index), flattened(record)))
            case [x, y]:
                nodes.append(Node(index, str(index), {"x": x, "y": y}))
            case _:
                raise file.error(f"expected an object or [x, y], found {record!r:.60}", keys, index)
    return from_nodes(str(file.path), nodes, options, partial(file.place, keys), id_source=None)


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

    def __init__(self, file: JsonFile, nodes: list[Node]) -> None:
        self._file, self._nodes = file, nodes
        self.has_id = any("id" in node for node in file.list_at("nodes"))
        self.name = next((key for key in ("edges", "links") if key in file.document), None)
        listed = file.list_at(self.name) if self.name else []
        self.ends = [end for each in enumerate(listed) for end in self._ends_of(*each)]

    def key_of_ends(self, id_key: str | None) -> str | None:
        """Finds the nodes' key that the ends match best. `id_key` is the key of the vertices' ids.

        None stands for places in the list, which count only if no end matches any key.
        """
        found = {key: self._places(key) for key in self._possible_keys(id_key)}
        best = min(found, key=lambda key: found[key].count(-1), default=None)
        are_places = -1 not in self._places(None)
        if best is None or max(found[best], default=-1) < 0:
            return None if are_places or best is None else best
        rivals = [
            f"their {key!r:.60}"
            for key, places in found.items()
            if best != "id" and -1 not in places and places != found[best]
        ]
        if are_places and -1 in found[best]:
            rivals.append("their places in the list")
        if rivals:
            cause = f"the links are matched to the nodes by {best!r:.60}"
            warn(self._file.place(self.name), f"{cause}, but could also mean {rivals[0]}")
        return best

    def numbered(self, key: str | None) -> list[tuple[int, int]]:
        """Returns each link as the indices of its nodes, with -1 for an end that is no node."""
        places = self._places(key)
        return list(zip(places[::2], places[1::2], strict=True))

    def _possible_keys(self, id_key: str | None) -> list[str]:
        """The format's own `id` comes first, so that naming the vertices otherwise keeps links."""
        keys = dict.fromkeys(key for node in self._nodes for key in node.attributes)
        named = (key for key in keys if words(key) & {*ID_WORDS, "key"} and self._is_distinct(key))
        return list(dict.fromkeys(filter(None, ["id" if self.has_id else None, id_key, *named])))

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


def _list_of_points(file: JsonFile, options: ReadOptions) -> tuple[Keys, list[Any]]:
    """Finds the outermost list that has coordinates, and the keys that lead to it."""
    if isinstance(file.document, list):
        return (), file.document
    if not (lists := dict(_lists_in(file.document, ()))):
        example = '[{"id": "a", "x": 1, "y": 2}]'
        raise file.error(f"expected GeoJSON, node-link JSON or a list such as {example}")
    placed = [keys for keys, records in lists.items() if _has_coordinates(records, options)]
    best, *others = sorted(placed or lists, key=len)
    if others and len(others[0]) == len(best):
        both = " or ".join(repr(".".join(keys)) for keys in (best, *others))
        raise file.error(f"the points could be under {both:.200}: keep only one of these lists")
    if others and placed:
        read, unread = ".".join(best), ".".join(others[0])
        warn(file.path, f"read the points under {read!r:.60}, and not those under {unread!r:.60}")
    return best, lists[best]


def _lists_in(value: Any, keys: Keys) -> Iterator[tuple[Keys, list[Any]]]:
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        yield keys, value
    elif isinstance(value, dict) and len(keys) < _DEEPEST_WRAPPER:
        for key, member in value.items():
            yield from _lists_in(member, (*keys, key))


def _has_coordinates(records: list[Any], options: ReadOptions) -> bool:
    if isinstance(first := records[0], list):
        return len(first) == 2
    objects = (record for record in records[:_SAMPLE] if isinstance(record, dict))
    keys = list(dict.fromkeys(key for record in objects for key in flattened(record)))
    return options.x in keys or names_axes(keys, options)
