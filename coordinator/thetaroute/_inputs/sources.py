"""Decides what kind of thing POINTS is, and hands it to the reader for that."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from thetaroute._errors import InputError
from thetaroute._inputs.arrays import from_array, from_values
from thetaroute._inputs.attributes import NetworkxGraph, from_networkx
from thetaroute._inputs.data_frames import as_file, from_data_frame, is_data_frame
from thetaroute._inputs.formats.registry import format_of, reader
from thetaroute._inputs.formats.topology_json import SavedGraph
from thetaroute._inputs.generators import generate, is_generator
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import COLUMN_OPTIONS, ReadOptions
from thetaroute._inputs.text import path_of
from thetaroute._inputs.traces import points_at, read_trace

PointSource = (
    str
    | os.PathLike[str]
    | NetworkxGraph
    | Mapping[str, Iterable[float]]
    | Iterable[Iterable[float]]
)
Loaded = tuple[Points, SavedGraph | None]


def load_points(source: PointSource, seed: int, options: ReadOptions) -> Loaded:
    """Returns the points and, if the source is a topology.json, the graph that it saved."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if isinstance(source, str) and is_generator(source):
        options.allow_only(source, "a generator")
        points, saved = generate(source, seed), None
    elif isinstance(source, str | os.PathLike):
        points, saved = _read_file(path_of(source), options)
    else:
        points, saved = _from_object(source, options), None
    return replace(points, source=name, seed=int(seed)), saved


def _from_object(source: object, options: ReadOptions) -> Points:
    if isinstance(source, NetworkxGraph):
        options.allow_only("graph", "a graph", *COLUMN_OPTIONS)
        return from_networkx(source, options)
    if is_data_frame(source) and options.at is not None:
        return points_at(read_trace(as_file(source), options), options.at)
    if is_data_frame(source):
        options.allow_only("points", "a DataFrame", *COLUMN_OPTIONS)
        return from_data_frame(source, options)
    if isinstance(source, np.ndarray) and source.dtype.kind not in "OU":
        options.allow_only("points", "an array", *COLUMN_OPTIONS)
        return from_array("points", source, options)
    if not isinstance(source, Iterable):
        raise InputError(f"expected a file, a generator or positions, not {source!r:.60}")
    return from_values(source, options)


def _read_file(path: Path, options: ReadOptions) -> Loaded:
    file = InputFile(path, options.encoding)
    if options.at is not None:
        return points_at(read_trace(file, options), options.at), None
    found = format_of(file)
    if not found.points:
        raise InputError(f"{path}: cannot read {found.name}: {found.way_out}")
    options.allow_only(path, found.name, *found.options)
    result: Points | Loaded = reader(found.points)(file, options)
    return (result, None) if isinstance(result, Points) else result
