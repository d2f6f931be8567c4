"""Writes and reads the folder that a measurement leaves. docs/results.md describes its files.

A folder that is read may be a stranger's, so its files are checked, and are only ever data. The
`_Stored` classes say what they must hold. Older releases wrote fewer fields.
"""

import csv
import io
import json
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, BinaryIO, NoReturn, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct, defstruct, field

from thetaroute._errors import InputError
from thetaroute._files import Claim, WriteError, append, claiming, replacing, text_cell, writing
from thetaroute._inputs.points import Points
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.columns import RouteColumns
from thetaroute._results.route import Direction, Fields
from thetaroute._results.scenario_records import (
    SCENARIO_FILES,
    TIMELINE_FILE,
    TimelineRow,
)
from thetaroute._results.summary import Locality, Summary
from thetaroute._topology import export
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import graph_kind
from thetaroute_protocol.messages import Status
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.units import number_in

PAGE_NAME = "report.html"
_SUMMARY, _TOPOLOGY = "summary.json", "topology.json"
_ROUTES, _VERTICES = "routes.jsonl", "vertices.csv"
RUN_FILES = (_TOPOLOGY, _ROUTES, _VERTICES, *SCENARIO_FILES, _SUMMARY, PAGE_NAME)

_LARGEST = 1e300  # Even the sum of very many stays finite.
_Amount = Annotated[float, Meta(ge=0, lt=_LARGEST)]
_Size = Annotated[int, Meta(ge=0, lt=2**53)]
_Coordinate = Annotated[float, Meta(gt=-_LARGEST, lt=_LARGEST)]


_T = TypeVar("_T")

_FORMAT = 1
_ROUTES_AT_ONCE = 500

_log = logging.getLogger(__name__)

_TIMELINE_COLUMNS = [field.name for field in fields(TimelineRow)]
_LARGEST_EXACT = 2**53


class RunFolder:
    """Writes the data files. Get one from `run_folder`."""

    def __init__(self, claim: Claim, graph: Graph) -> None:
        self._claim, self.path, self.graph = claim, claim.draft, graph
        with writing(self.path):
            # Of two runs that both found the folder free, only one can create this.
            (self.path / _ROUTES).touch(exist_ok=False)
        export.save(graph, self.path / _TOPOLOGY)

    def append(self, routes: RouteColumns) -> None:
        append(self.path / _ROUTES, routes.json_lines())

    def summarise(self, summary: Summary) -> None:
        with replacing(self.path / _SUMMARY) as draft:
            draft.write_text(summary.to_json() + "\n", encoding="utf-8")

    def finish(self, summary: Summary, totals: Accumulator) -> None:
        self._claim.release_reserve()
        with writing(self.path):
            # If the new summary cannot be written, it is better to have none than one of 0 routes.
            try:
                self.summarise(summary)
            except WriteError:
                (self.path / _SUMMARY).unlink(missing_ok=True)
                raise
        with replacing(self.path / _VERTICES) as draft, draft.open("w", encoding="utf-8") as file:
            file.write("id,x,y,table_entries,table_bytes,load,format\n")
            for vertex, (x, y) in self.graph.position_of.items():
                table = totals.tables.get(vertex)  # A vertex that joined while paused has none.
                sizes = f"{table.table_entries},{table.table_bytes}" if table else ","
                file.write(f"{text_cell(vertex)},{x!r},{y!r},{sizes},{totals.load[vertex]},1\n")


@contextmanager
def run_folder(
    out: str | os.PathLike[str] | None, graph: Graph, *, overwrite: bool
) -> Iterator[RunFolder | None]:
    """`out` may be a `Claim`, if the caller has files of its own to add."""
    if out is None:
        yield None
    elif isinstance(out, Claim):
        yield RunFolder(out, graph)
    else:
        with claiming(Path(out), RUN_FILES, overwrite=overwrite) as claim:
            yield RunFolder(claim, graph)


class _StoredRoute(Struct):
    source: str
    target: str
    status: Status
    path: list[str]
    hop_lengths: list[_Amount]
    length: _Amount
    distance: _Amount
    ratio: _Amount | None = None
    bound: Annotated[float, Meta(gt=0.5, lt=_LARGEST)] | None = None  # Rounding may put it below 1.
    shortest_ratio: _Amount | None = None
    stray: _Amount | None = None
    in_triangle: bool | None = None
    latency_seconds: _Amount | None = None
    sent_at: _Amount | None = None
    direction: Direction | None = None
    max_state_bytes: _Size = 0
    max_packet_bytes: _Size = 0
    detail: str = ""
    disturbed: bool = False
    reachable: bool = True
    rules: tuple[str, ...] = ()
    states: tuple[str, ...] | None = None
    hop_seconds: tuple[_Amount | None, ...] | None = None

    def __post_init__(self) -> None:
        if self.ratio is not None and self.status != "delivered":
            raise ValueError('only a delivered route has a "ratio"')
        hops = len(self.hop_lengths)
        if len(self.path) != hops + 1 or self.path[0] != self.source:
            raise ValueError('"path" does not fit "source" and "hop_lengths"')
        for name, entries in (("rules", self.rules), ("states", self.states)):
            if entries and len(entries) != hops:
                raise ValueError(f'"{name}" does not have one entry for each hop')
        self.rules = self.rules or ("",) * hops


class _StoredVertex(Struct):
    id: str
    x: _Coordinate
    y: _Coordinate


class _StoredTopology(Struct):
    graph: str
    vertices: Annotated[list[_StoredVertex], Meta(min_length=1)]
    edges: list[tuple[str, str]]
    range: float | None = None


class GraphChange(Struct, kw_only=True):
    """A line of graphs.jsonl: how the graph differs from the one before, and all its faults."""

    at: _Amount
    positions: dict[str, tuple[_Coordinate, _Coordinate]] = field(default_factory=dict)
    removed: Sequence[str] = ()
    edges_added: Sequence[tuple[str, str]] = ()
    edges_removed: Sequence[tuple[str, str]] = ()
    dead: Sequence[str] = ()
    paused: Sequence[str] = ()
    cut: Sequence[tuple[str, str]] = ()


def _lenient(kind: Any, needed: tuple[str, ...] = (), **instead: Any) -> Any:
    """Makes a Struct of a dataclass's fields, of which all but the `needed` may be missing."""
    types: dict[str, Any] = {each.name: each.type for each in fields(kind)} | instead
    members: Any = [(n, t) if n in needed else (n, t | None, None) for n, t in types.items()]
    return defstruct(kind.__name__, members, kw_only=True)


_UNREAD = dict.fromkeys(("positive", "negative", "first_failures"), Any)
_StoredSummary = _lenient(Summary, ("router", "routes"), locality=_lenient(Locality), **_UNREAD)


def read_run(folder: Path) -> tuple[Graph, Fields, Iterator[RouteColumns]]:
    """Returns the graph, the fields of summary.json, and the routes, which are read on demand."""
    with _blaming(folder):
        if not folder.is_dir():
            raise ValueError("is not a folder" if folder.exists() else "no such folder")
    graph, summary = _read_graph(folder / _TOPOLOGY), _read_summary(folder / _SUMMARY)
    routes = read_lines(folder / _ROUTES, _StoredRoute)
    batches = iter(lambda: list(islice(routes, _ROUTES_AT_ONCE)), [])
    return graph, summary, map(RouteColumns.of, batches)


def read_timeline(folder: Path) -> list[TimelineRow]:
    """Returns no rows if the folder is not a scenario's."""
    if not (path := folder / TIMELINE_FILE).exists():
        return []
    with _blaming(path), _opened(path) as file:
        lines = csv.DictReader(io.TextIOWrapper(file, "utf-8-sig", newline=""))
        try:
            if missing := [
                name for name in _TIMELINE_COLUMNS if name not in (lines.fieldnames or ())
            ]:
                raise ValueError(f"there is no column {missing[0]}")
            return [_timeline_row(line) for line in lines if any(map(_is_filled, line.values()))]
        except (ValueError, csv.Error) as error:
            raise ValueError(f"line {max(lines.line_num, 1)}: {error}") from None


def _read_graph(path: Path) -> Graph:
    with _blaming(path), _opened(path) as file:
        topology = _checked(_parsed(file.read()), _StoredTopology)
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


def _read_summary(path: Path) -> Fields:
    with _blaming(path):
        if not path.exists():  # A run can be killed before it has written one.
            return {}
        with _opened(path) as file:
            _checked(summary := _parsed(file.read()), _StoredSummary)
        json.dumps(summary, allow_nan=False)  # 1e999 would be read as infinity.
        return summary


def read_lines(path: Path, kind: type[_T]) -> Iterator[_T]:
    with _blaming(path), _opened(path) as file:
        for number, line in enumerate(file, 1):
            if line.isspace():
                continue
            try:
                yield _checked(_parsed(line), kind)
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


def _checked(document: Fields, kind: Any) -> Any:
    """Converts the document to that kind. A null counts as a field that is missing."""
    try:
        return msgspec.convert({k: v for k, v in document.items() if v is not None}, kind)
    except msgspec.ValidationError as error:
        field = re.search(r"at `\$\.(\w+)", str(error))
        raise ValueError(f'"{field[1]}" is not valid: {error!s:.200}' if field else error) from None


def _opened(path: Path) -> BinaryIO:
    if not path.is_file():  # Opening a pipe would wait for ever.
        missing = "no such file: is this the folder of a run?"
        raise ValueError("is not an ordinary file" if path.exists() else missing)
    return path.open("rb")


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _is_filled(cell: object) -> bool:
    return bool(cell and str(cell).strip())


def _timeline_row(cells: dict[str, str]) -> TimelineRow:
    if None in cells or None in cells.values():
        raise ValueError("expected as many cells as the header has")
    row: TimelineRow = _checked(
        {name: _number(name, cells[name]) for name in _TIMELINE_COLUMNS}, TimelineRow
    )
    if row.delivered > row.sent:
        raise ValueError("more were delivered than were sent")
    return row


def _number(name: str, cell: str) -> float | None:
    if not (cell := cell.strip()):
        return None
    if (number := number_in(cell)) is None or not 0 <= number < _LARGEST_EXACT:
        raise ValueError(f"{name} cannot be {cell!r:.60}")
    return int(number) if number.is_integer() else number
