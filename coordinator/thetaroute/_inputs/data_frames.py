"""Reads and makes pandas DataFrames. pandas is optional, and is imported only to make one."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from thetaroute._errors import InputError
from thetaroute._inputs.attributes import Node, from_nodes
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.points import Points, check_count
from thetaroute._inputs.read_options import ReadOptions

if TYPE_CHECKING:
    from pandas import DataFrame

_NAME = "DataFrame"
_ENDS = ["source", "target"]


def is_data_frame(value: object) -> TypeGuard["DataFrame"]:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def data_frame(data: Any) -> "DataFrame":
    try:
        import pandas
    except ModuleNotFoundError as error:
        if error.name != "pandas":
            raise
        message = "a DataFrame needs pandas, which is not installed: run `pip install pandas`"
        raise ModuleNotFoundError(message, name="pandas") from None
    return pandas.DataFrame(data)


def from_data_frame(frame: "DataFrame", options: ReadOptions) -> Points:
    """An index with a name or with text gives the ids. Other indexes do if no column has ids."""
    check_count(_NAME, len(frame))
    titles = list(map(str, frame.columns))
    if titles == ["0", "1"] and not (options.x or options.y):  # It was made from an array.
        titles = ["x", "y"]
    for title, times in Counter(titles).items():
        if times > 1:
            raise InputError(f"{_NAME}: {times} columns are named {title!r:.60}")
    labels = [str(_plain(label)) for label in frame.index.tolist()]
    rows = np.where(frame.isna(), np.array(None), frame.astype(object)).tolist()
    nodes = [
        Node(number, label, dict(zip(titles, map(_plain, row), strict=True)))
        for number, (label, row) in enumerate(zip(labels, rows, strict=True))
    ]
    index = frame.index
    is_meant = index.name is not None or index.dtype.kind not in "iuf"
    id_source = str(index.name or "index") if is_meant else None
    if options.id == id_source and id_source not in titles:
        options = replace(options, id=None)

    def place(number: int) -> str:
        return f"{_NAME}: row {labels[number]:.60}"

    return from_nodes(_NAME, nodes, options, place, id_source=id_source)


def as_file(frame: "DataFrame") -> InputFile:
    """Writes the frame as CSV, with its index if that has a name."""
    text = frame.convert_dtypes().to_csv(index=any(frame.index.names))
    return InputFile(Path(_NAME), data=text.encode())


def pairs_in(frame: "DataFrame") -> Iterator[Any]:
    """Takes pairs from the columns `source` and `target`, or else from the only two columns."""
    ends = frame[_ENDS] if set(_ENDS) <= set(frame.columns) else frame
    if len(ends.columns) != len(_ENDS):
        found = list(frame.columns)
        raise InputError(f"{_NAME}: expected the columns source and target, found {found!r:.200}")
    return (tuple(map(_plain, pair)) for pair in ends.itertuples(index=False, name=None))


def _plain(value: object) -> object:
    """One missing value turns a column of whole numbers into floats, but the id 7 is not 7.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
