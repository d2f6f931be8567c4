"""Takes points from numpy arrays, .npy files and Python's own containers."""

import io
import math
from collections.abc import Iterable, Mapping, Sized
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from thetaroute._errors import InputError
from thetaroute._inputs import column_names
from thetaroute._inputs.column_names import find_axes, point_out_choice
from thetaroute._inputs.coordinate_systems import convert_angles
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, check_count
from thetaroute._inputs.read_options import ReadOptions


def from_values(values: Iterable[Any], options: ReadOptions) -> Points:
    """Takes a mapping from id to (x, y), or the positions alone."""
    options.allow_only("points", "pairs of numbers", "coordinates")
    if isinstance(values, Sized):
        check_count("points", len(values))
    points = PointBuilder("points")
    entries = values.items() if isinstance(values, Mapping) else enumerate(values)
    for index, (point_id, position) in enumerate(entries):
        try:
            x, y = map(float, () if isinstance(position, str) else position)
        except (TypeError, ValueError, OverflowError):
            raise points.error(index, f"expected (x, y), found {position!r:.60}") from None
        points.add(index, str(point_id), x, y)
    return points.finish(options.coordinates)


def from_array(name: str, array: NDArray[Any], options: ReadOptions) -> Points:
    """Takes an array with a row for each point, and with named fields or plain columns."""
    check_count(name, len(array) if array.ndim else 0)
    try:
        columns, titles = _columns(array, options)
        axes = find_axes(titles, options)
        xs, ys = (_numbers(columns[axis]) for axis in axes[:2])
        named = (n for n, title in enumerate(titles) if title.lower() in column_names.ID_WORDS)
        id_column = column_names.chosen_id(titles, options) if options.id else next(named, None)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    points = PointBuilder(name)
    labels = map(str, range(len(xs))) if id_column is None else _labels(columns[id_column])
    points.add_columns(0, labels, xs, ys)
    captions = titles if array.dtype.names else range(1, len(titles) + 1)
    id_caption = None if id_column is None else captions[id_column]
    points.name_columns(id_caption, captions[axes.x], captions[axes.y])
    points.ignore_z(0 if axes.z is None else len(xs))
    numeric = {n for n, each in enumerate(columns) if each.dtype.kind == "f"}
    point_out_choice(name, titles, axes, numeric, options)
    convert_angles(points, axes)
    return points.finish(axes.coordinates, axes.unit)


def read_npy(file: InputFile, options: ReadOptions) -> Points:
    return from_array(str(file.path), _array(file.path, file.data), options)


def _columns(array: NDArray[Any], options: ReadOptions) -> tuple[list[NDArray[Any]], list[str]]:
    if array.dtype.names and array.ndim == 1:
        return [array[field] for field in array.dtype.names], list(array.dtype.names)
    is_chosen = options.x and options.y
    if array.ndim != 2 or not (array.shape[1] in (2, 3) or is_chosen):
        advice = ""
        if array.ndim == 2 and array.shape[1] > 3:
            advice = ": transpose it, or give --x and --y the columns' numbers"
        raise ValueError(f"expected a row (x, y) for each point, found shape {array.shape}{advice}")
    columns = list(np.asarray(array).T if isinstance(array, np.matrix) else array.T)
    if is_chosen:
        return columns, [str(number + 1) for number in range(len(columns))]
    titles = ["x", "y", "z"][: len(columns)]
    if len(columns) == 3 and options.id in ("1", "2", "3"):
        titles.insert(int(options.id or 0) - 1, "id")
    elif len(columns) == 3 and len(array) > 1 and (np.diff(_numbers(columns[0])) == 1).all():
        raise ValueError("column 1 could be ids or x: give --id 1, or --x 1 --y 2")
    return columns, titles[: len(columns)]


def _numbers(column: NDArray[Any]) -> list[float]:
    if column.dtype.kind not in "iuf" or column.ndim != 1:
        raise ValueError(f"expected real numbers, found {column.dtype}")
    # What lies under a mask is not data, and NaN gets it refused.
    numbers: list[float] = np.ma.filled(column.astype(np.float64), np.nan).tolist()
    return numbers


def _labels(column: NDArray[Any]) -> list[str]:
    labels: list[str] = column.astype(str).tolist()
    return [label.removesuffix(".0") for label in labels] if column.dtype.kind == "f" else labels


def _array(path: Path, data: bytes) -> NDArray[Any]:
    """Reads a .npy file without trusting its header or unpickling anything."""
    file = io.BytesIO(data)
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(f"{path}: it holds Python objects: save an array of numbers")
        check_count(path, shape[0] if shape else 0)
        # numpy would allocate all that the header declares before it found the file short.
        if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
            raise InputError(f"{path}: it declares the shape {shape}, but is cut short")
        return npy.read_array(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, SyntaxError, TokenError) as error:
        raise InputError(f"{path}: not a valid .npy file: {error!s:.100}") from None
