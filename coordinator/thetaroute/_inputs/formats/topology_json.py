"""Reads back the topology.json that `build` and `run` write, with numpy and nothing else."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thetaroute._array_types import Indices
from thetaroute._inputs.input_file import InputFile, JsonFile
from thetaroute._inputs.metadata import InputMetadata
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, check_id
from thetaroute._inputs.read_options import PLANAR, ReadOptions
from thetaroute_protocol.quoting import quoted

FORMAT = 1


@dataclass(frozen=True, eq=False)
class SavedGraph:
    """What a file says its graph is. `edges` index the points, and are None if it lists none."""

    file: JsonFile
    name: str
    range: Any
    edges: Indices | None


def read_topology(source: InputFile, _: ReadOptions) -> tuple[Points, SavedGraph]:
    file = source.json
    document = file.document
    if (version := document.get("format")) != FORMAT:
        raise file.error(f"the format is {version!r:.60}; this release reads {FORMAT}", "format")
    if not isinstance(name := document.get("graph"), str):
        raise file.error(f'expected a graph\'s name under "graph", found {name!r:.60}', "graph")
    points = _vertices(file)
    index_of = {vertex: index for index, vertex in enumerate(points.ids)}
    index_of |= {merged: index_of[kept] for merged, kept in points.aliases.items()}
    aliases = {**points.aliases, **_aliases(file, points, index_of)}
    try:
        notes = InputMetadata.from_dict(document.get("input", {"merged": len(aliases)}))
    except ValueError as error:
        raise file.error(f"input: {error}", "input") from None
    notes = replace(notes, merged=notes.merged + points.notes.merged)
    edges = _edges(file, index_of) if "edges" in document else None
    saved = SavedGraph(file, name, document.get("range"), edges)
    return replace(points, aliases=aliases, notes=notes), saved


def _vertices(file: JsonFile) -> Points:
    points = PointBuilder(str(file.path), place=lambda index: file.place("vertices", index))
    for index, vertex in enumerate(file.list_at("vertices")):
        match vertex:
            case {"id": str(name), "x": x, "y": y} if {type(x), type(y)} <= {int, float}:
                points.add(index, name, x, y)
            case _:
                cause = f"expected a string id and numbers x and y, found {vertex!r:.100}"
                raise file.error(cause, "vertices", index)
    return points.finish(PLANAR)


def _aliases(file: JsonFile, points: Points, index_of: dict[str, int]) -> dict[str, str]:
    aliases: Any = file.document.get("aliases", {})
    try:
        if not isinstance(aliases, dict):
            raise ValueError(f"expected an object, found {aliases!r:.60}")
        for merged, kept in aliases.items():
            check_id(merged)
            if merged in index_of:
                raise ValueError(f"{quoted(merged)} is a vertex too")
            if not isinstance(kept, str) or kept not in index_of:
                raise ValueError(f"no vertex has the id {quoted(kept):.60}")
    except ValueError as error:
        raise file.error(f"aliases: {error}", "aliases") from None
    return {merged: points.ids[index_of[kept]] for merged, kept in aliases.items()}


def _edges(file: JsonFile, index_of: dict[str, int]) -> Indices:
    ends: list[int] = []
    for index, edge in enumerate(file.list_at("edges")):
        match edge:
            case [str(u), str(v)] if u in index_of and v in index_of:
                ends += index_of[u], index_of[v]
            case _:
                cause = f"expected the ids of two vertices, found {edge!r:.100}"
                raise file.error(cause, "edges", index)
    return np.array(ends, dtype=np.intp).reshape(-1, 2)
