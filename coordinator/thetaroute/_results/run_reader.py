"""Reads a run folder, whose files are data and nothing else: it may be a stranger's."""

import json
import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NoReturn, TypeVar

import msgspec
import numpy as np

from thetaroute._errors import InputError
from thetaroute._inputs.points import Points
from thetaroute._results.columns import RouteColumns
from thetaroute._results.route import Record
from thetaroute._results.stored_fields import StoredRoute, StoredSummary, StoredTopology
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import graph_kind
from thetaroute_protocol.quoting import quoted

_T = TypeVar("_T")

_FORMAT = 1
_ROUTES_AT_ONCE = 500

_log = logging.getLogger(__name__)


def read_run(folder: Path) -> tuple[Graph, Record, Iterator[RouteColumns]]:
    """The graph, the document of summary.json, and the routes, which are read on demand."""
    with blaming(folder):
        if not folder.is_dir():
            raise ValueError("is not a folder" if folder.exists() else "no such folder")
    graph, summary = _read_graph(folder / "topology.json"), _read_summary(folder / "summary.json")
    routes = read_lines(folder / "routes.jsonl", StoredRoute)
    batches = iter(lambda: list(islice(routes, _ROUTES_AT_ONCE)), [])
    return graph, summary, map(RouteColumns.of, batches)


def _read_graph(path: Path) -> Graph:
    with blaming(path), opened(path) as file:
        topology = checked(_parsed(file.read()), StoredTopology)
        ids = [vertex.id for vertex in topology.vertices]
        index_of = {vertex: index for index, vertex in enumerate(ids)}
        if len(index_of) < len(ids):
            raise ValueError(
                f"two vertices have the id {quoted(Counter(ids).most_common(1)[0][0]):.60}"
            )
        try:
            ends = [index_of[end] for edge in topology.edges for end in edge]
        except KeyError as error:
            raise ValueError(
                f"an edge ends at {quoted(error.args[0]):.60}, which is no vertex"
            ) from None
        xy = np.array([(vertex.x, vertex.y) for vertex in topology.vertices], np.float64)
        edges = np.array(ends, np.int64).reshape(-1, 2)
        return Graph(graph_kind(topology.graph, topology.range), Points(tuple(ids), xy), edges)


def _read_summary(path: Path) -> Record:
    with blaming(path):
        if not path.exists():  # A run can be killed before it has written one.
            return {}
        with opened(path) as file:
            checked(summary := _parsed(file.read()), StoredSummary)
        json.dumps(summary, allow_nan=False)  # 1e999 would be read as infinity.
        return summary


def read_lines(path: Path, kind: type[_T]) -> Iterator[_T]:
    with blaming(path), opened(path) as file:
        for number, line in enumerate(file, 1):
            if line.isspace():
                continue
            try:
                yield checked(_parsed(line), kind)
            except ValueError as error:
                if b"\n" in line or b"\r" in line or not isinstance(error, _NotJsonError):
                    raise ValueError(f"line {number}: {error}") from None
                _log.warning(f"{path}: line {number} was cut off, and is left out")


class _NotJsonError(ValueError):
    pass


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is no number")


_decode = json.JSONDecoder(parse_constant=_refuse).decode


def _parsed(data: bytes) -> dict[str, Any]:
    try:
        document = _decode(data.decode().removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        reason = error.msg if isinstance(error, json.JSONDecodeError) else error
        raise _NotJsonError(f"is not JSON: {reason}") from None
    if not isinstance(document, dict):
        raise ValueError(f"expected an object, found {document!r:.60}")
    if (version := document.get("format", _FORMAT)) != _FORMAT:
        raise ValueError(f"the format is {version!r:.60}; this release reads {_FORMAT}")
    return document


def checked(document: Record, kind: Any) -> Any:
    """A null counts as a field that is missing."""
    try:
        return msgspec.convert({k: v for k, v in document.items() if v is not None}, kind)
    except msgspec.ValidationError as error:
        field = re.search(r"at `\$\.(\w+)", str(error))
        raise ValueError(f'"{field[1]}" is not valid: {error!s:.200}' if field else error) from None


def opened(path: Path) -> BinaryIO:
    if not path.is_file():  # Opening a pipe would wait for ever.
        missing = "no such file: is this the folder of a run?"
        raise ValueError("is not an ordinary file" if path.exists() else missing)
    return path.open("rb")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
