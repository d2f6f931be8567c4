"""Makes a new set of points from an old one, with some added, removed or moved.

Positions are those of the plane. If the input was projected, the projection stays as it is, since a
new one would move every vertex.
"""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from thetaroute._errors import InputError
from thetaroute._inputs.points import Points, check_id, coordinate, set_apart, spellings
from thetaroute._inputs.projection import worst_distortion
from thetaroute._inputs.traces import Position
from thetaroute._topology.graph import Graph
from thetaroute_protocol.quoting import quoted

_CHANGED = " (changed)"


def with_added(points: Points, point_id: str, position: Iterable[float]) -> Points:
    is_taken = any(each in points.ids or each in points.aliases for each in spellings(point_id))
    try:
        check_id(point_id)
    except ValueError as error:
        raise InputError(str(error)) from None
    if point_id != point_id.strip():
        raise InputError(
            f"id {quoted(point_id)} starts or ends with a space, which no file could hold"
        )
    if is_taken:
        raise InputError(f"the id {quoted(point_id)} is taken")
    if points.edges is not None and not any(point_id in edge for edge in points.edges):
        raise InputError(
            f"none of the given edges ends at {quoted(point_id)}, so it would have no link: "
            "only a vertex that has left can join the graph given"
        )
    xy = np.vstack([points.xy, _vacant(points, checked_position(position))])
    return _changed(points, ids=(*points.ids, point_id), xy=xy)


def without(points: Points, *point_ids: str) -> Points:
    if len(points.ids) == len(point_ids):
        raise InputError(
            f"{quoted(point_ids[-1])} is the last vertex: take the cluster down instead"
        )
    return _without_all(points, set(point_ids))


def rebuilt_without(graph: Graph, absent: Set[str]) -> Graph:
    """Builds the same kind of graph on the other points. If there are none, it stays as it is."""
    if absent.isdisjoint(graph.ids) or absent >= graph.index_of.keys():
        return graph
    return Graph.build(graph.kind, _without_all(graph.points, absent))


def with_moved(points: Points, point_id: str, position: Iterable[float]) -> Points:
    index, there = points.ids.index(point_id), checked_position(position)
    if points.xy[index].tolist() == there:
        return points
    xy = points.xy.copy()
    xy[index] = _vacant(points, there)
    return _changed(points, xy=xy)


def with_positions(points: Points, positions: Mapping[str, Position]) -> Points:
    """Makes many moves as one. Unknown ids are ignored, and vertices that meet are set apart.

    A vertex that was set apart stays where it is for as long as it is sent to the same place.
    """
    wanted, shifted = points.xy.copy(), dict(points.shifted)
    for row, point_id in enumerate(points.ids):
        if (position := positions.get(point_id)) is None:
            continue
        if point_id not in shifted or shifted[point_id] != (position, tuple(wanted[row])):
            shifted.pop(point_id, None)
            wanted[row] = position
    xy = set_apart(wanted, np.flatnonzero((wanted != points.xy).any(axis=1)).tolist(), points.xy)
    for row in np.flatnonzero(xy[:, 0] != wanted[:, 0]).tolist():
        shifted[points.ids[row]] = positions[points.ids[row]], (xy[row, 0], xy[row, 1])
    return points if (xy == points.xy).all() else _changed(points, xy=xy, shifted=shifted)


def free_position(points: Points, position: Position) -> Position:
    """Returns that position or, if a vertex is there, one just beside it."""
    x, y = set_apart(np.vstack([points.xy, position]), [len(points.ids)], points.xy)[-1].tolist()
    return x, y


def _without_all(points: Points, absent: Set[str]) -> Points:
    is_kept = [point_id not in absent for point_id in points.ids]
    return _changed(
        points,
        ids=tuple(compress(points.ids, is_kept)),
        xy=points.xy[is_kept],
        aliases={alias: kept for alias, kept in points.aliases.items() if kept not in absent},
    )


def checked_position(given: Any) -> list[float]:
    try:
        x, y = [] if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise InputError(f"expected (x, y), found {given!r:.60}") from None
    try:
        return [coordinate("x", x), coordinate("y", y)]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(str(error)) from None


def _vacant(points: Points, position: list[float]) -> list[float]:
    for index in np.flatnonzero((points.xy == position).all(axis=1)):
        raise InputError(f"vertex {quoted(points.ids[index])} is at {tuple(position)} already")
    return position


def _changed(points: Points, **fields: Any) -> Points:
    """The source no longer gives these points, and results must not say that it does."""
    source = points.source and points.source.removesuffix(_CHANGED) + _CHANGED
    notes = points.notes
    if notes.projection:
        notes = replace(notes, distortion=worst_distortion(fields["xy"]))
    return replace(points, source=source, notes=notes, **fields)
