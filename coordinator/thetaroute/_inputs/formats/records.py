"""Reads a JSON list with an object, or a pair of numbers, for each point."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from thetaroute._inputs.attributes import Node, flattened, from_nodes
from thetaroute._inputs.axes import names_axes
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.json_file import JsonFile, Keys
from thetaroute._inputs.messages import warn
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions

_DEEPEST_WRAPPER = 8
_SAMPLE = 100


def read_records(source: InputFile, options: ReadOptions) -> Points:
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


def _list_of_points(file: JsonFile, options: ReadOptions) -> tuple[Keys, list[Any]]:
    """The outermost list that has coordinates, and the keys that lead to it."""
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
