"""Takes points from things that have attributes: the nodes of a graph, and JSON's records."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Protocol, runtime_checkable

from thetaroute._errors import InputError
from thetaroute._inputs import column_names
from thetaroute._inputs.column_names import AxisColumns, find_axes, names_axes, point_out_choice
from thetaroute._inputs.coordinate_systems import convert_angles, finish_in
from thetaroute._inputs.id_column import guess_id
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import UNKNOWN_END, Points, check_count, is_number
from thetaroute._inputs.read_options import NO_ID, ReadOptions
from thetaroute._inputs.text import warn
from thetaroute_protocol.quoting import quoted

_NumberedEdges = Sequence[tuple[int, int]]

# GML's name for where an editor draws a node.
DRAWING = "graphics."
_SAMPLE = 100
_MAX_DEPTH = 4
_LAT, _LON = "(lat(?:itude)?)", "(lng|lon(?:g(?:itude)?)?)"
_BOTH_ANGLES = re.compile(rf"{_LAT}[\W_]?{_LON}|{_LON}[\W_]?{_LAT}", re.IGNORECASE)
_OWN_IDS = ": leave out --id to use the nodes' own ids"
_OTHER_IDS = ": keep one record for each id, choose another key with --id, or give --id none"


@runtime_checkable
class NetworkxGraph(Protocol):
    """The members by which a networkx graph is recognised without importing networkx."""

    @property
    def graph(self) -> Any: ...
    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...


@dataclass(frozen=True)
class Node:
    line: int
    id: str
    attributes: Mapping[str, Any]

    def value(self, key: str) -> str | float:
        given = self.attributes.get(key)
        is_float = isinstance(given, Real) and not isinstance(given, int)
        return float(self.attributes[key]) if is_float else _text(given)


def from_networkx(graph: NetworkxGraph, options: ReadOptions) -> Points:
    check_count("graph", len(graph.nodes))
    nodes, overridden = [], 0
    for index, (node, data) in enumerate(graph.nodes(data=True)):
        attributes = {str(key): value for key, value in data.items()}
        if (position := attributes.pop("pos", None)) is not None:
            own = _unpacked(node, position)
            overridden += any(_differ(attributes.get(axis), own[axis]) for axis in "xy")
            attributes |= own
        nodes.append(Node(index, str(node), attributes))
    if overridden:
        cause = "read 'pos' as the position, not 'x' and 'y'; for those, remove 'pos'"
        warn("graph", f"{cause} ({overridden:,} nodes in all)")
    crs, edges = graph.graph.get("crs"), numbered_edges(graph.nodes, graph.edges())
    return from_nodes("graph", nodes, options, by_id("graph", nodes), crs, edges)


def numbered_edges(nodes: Iterable[Any], edges: Iterable[Any]) -> list[tuple[int, int]]:
    """Replaces each end by its node's index, or by -1 if it is none of the nodes."""
    place = {node: index for index, node in enumerate(nodes)}
    return [(place.get(u, -1), place.get(v, -1)) for u, v in edges]


def by_id(name: str, nodes: list[Node]) -> Callable[[int], str]:
    """Names a node in messages by its id, where its line is not known."""
    return lambda index: f"{name}: node {quoted(nodes[index].id):.60}"


def from_nodes(
    name: str,
    nodes: list[Node],
    options: ReadOptions,
    place: Callable[[int], str] | None = None,
    crs: object = None,
    edges: _NumberedEdges | Callable[[str | None], _NumberedEdges] = (),
    id_source: str | None = "id",
) -> Points:
    """Makes points of the nodes. `crs` is the graph's attribute of that name, which OSMnx sets.

    `id_source` is where the nodes' own ids came from. With None, an attribute is chosen for them.
    If `edges` is a function, it is given that attribute, or the one that --id chose.
    """
    points = PointBuilder(name, _OWN_IDS if id_source else _OTHER_IDS, place=place)
    if not nodes:
        return points.finish()
    keys = list(dict.fromkeys(key for node in nodes for key in node.attributes))
    numeric = {
        n
        for n, key in enumerate(keys)
        if key != "id" and any(_is_number(node.value(key)) for node in nodes[:_SAMPLE])
    }
    try:
        if not (options.x or options.y or names_axes(keys, options)):
            count = len(edges(None) if callable(edges) else edges)
            raise ValueError(_why_no_coordinates(keys, len(numeric), count))
        axes = find_axes(_without_drawing(keys, options), options)
        id_column = column_names.chosen_id(keys, options)
        if not options.id and not id_source:
            id_column = _guessed_id(name, nodes[:_SAMPLE], keys, axes)
    except ValueError as error:
        raise points.error(nodes[0].line, str(error)) from None
    id_key = None if id_column is None else keys[id_column]
    edges = edges(id_key) if callable(edges) else edges
    ids = {-1: UNKNOWN_END}
    for index, node in enumerate(nodes):
        x, y = node.value(keys[axes.x]), node.value(keys[axes.y])
        if x == y == "":
            points.skip(node.line)
            continue
        point_id = node.id if id_key is None else _text(node.attributes.get(id_key))
        ids[index] = str(index) if options.id == NO_ID else point_id
        points.add(node.line, ids[index], x, y)
        points.ignore_z(axes.z is not None and node.value(keys[axes.z]) != "")
    crs = None if axes.coordinates else crs
    others, is_nested = numeric - {id_column}, keys[axes.x].endswith(".x")
    point_out_choice(name, keys, axes, others, options, is_stated=bool(crs), is_nested=is_nested)
    points.name_columns(None if options.id == NO_ID else id_key or id_source, *axes.captions)
    convert_angles(points, axes)
    if crs:
        result = finish_in(crs, points, lambda cause: points.error(nodes[0].line, cause))
    else:
        result = points.finish(axes.coordinates, axes.unit)
    # No point has the empty id, so it stands for an end without a position.
    return replace(result, edges=tuple((ids.get(u, ""), ids.get(v, "")) for u, v in edges) or None)


def flattened(record: Mapping[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """Gives each nested value a key of its own.

    {"at": {"lat": 1}} gives at.lat, {"pos": [1, 2]} gives pos.x, and {"latlng": [1, 2]} gives
    lat[0].
    """
    flat: dict[str, Any] = {}
    for key, value in record.items():
        is_position = key == "pos" or _BOTH_ANGLES.search(key)
        if is_position and isinstance(value, str) and "," in value:  # Graphviz writes pos so.
            value = value.rstrip("!").split(",")
        if isinstance(value, list) and len(value) in (2, 3) and any(map(_is_number, value)):
            flat |= zip(_names_of_parts(prefix, key), value, strict=False)
        elif isinstance(value, dict) and depth < _MAX_DEPTH:
            flat |= flattened(value, f"{prefix}{key}.", depth + 1)
        else:
            flat[prefix + key] = value
    return flat


def _names_of_parts(prefix: str, key: str) -> list[str]:
    if not (both := _BOTH_ANGLES.search(key)):
        return [f"{prefix}{key}.{axis}" for axis in "xyz"]
    angles = [*filter(None, both.groups()), "Altitude"]
    return [f"{prefix}{key.replace(both[0], angle)}[{n}]" for n, angle in enumerate(angles)]


def _is_number(value: object) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and is_number(value))


def _differ(one: object, other: object) -> bool:
    return isinstance(one, Real) and isinstance(other, Real) and one != other


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _why_no_coordinates(keys: list[str], numeric: int, edges: int) -> str:
    ways = ["choose attributes with --x and --y" if numeric >= 2 else "give each an x and a y"]
    if edges:
        ways.append("make points from the edges with thetaroute embed")
    return f"the nodes have no coordinates among {keys!r:.200}: {', or '.join(ways)}"


def _without_drawing(keys: list[str], options: ReadOptions) -> list[str]:
    """Where an editor draws a node counts only if nothing else gives its position."""
    own = ["" if key.startswith(DRAWING) else key for key in keys]
    return keys if options.x or options.y or not names_axes(own, options) else own


def _guessed_id(place: str, nodes: list[Node], keys: list[str], axes: AxisColumns) -> int | None:
    rows = [[_text(node.attributes.get(key)) for key in keys] for node in nodes]
    values = (item for node in nodes for item in node.attributes.items())
    unfit = {keys.index(key) for key, value in values if isinstance(value, list | dict | bool)}
    return guess_id(place, keys, rows, axes, unfit)


def _unpacked(node: object, position: Any) -> dict[str, Any]:
    """networkx's layouts give a sequence, and Graphviz gives "1.5,2!"."""
    parts = position.rstrip("!").split(",") if isinstance(position, str) else position
    is_sequence = isinstance(parts, Sequence) or getattr(parts, "ndim", 0) == 1
    if not is_sequence or len(parts) not in (2, 3):
        raise InputError(f"graph: node {quoted(node):.60}: expected (x, y), found {position!r:.60}")
    return dict(zip("xyz", parts, strict=False))
