"""Reads a scenario from a file or a dict, with the files that it names."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import yaml

from thetaroute._errors import InputError, one_of
from thetaroute._events import EVENTS
from thetaroute._events.interface import read_vertices
from thetaroute._inputs.column_names import listed
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.pairs import load_pair_file, named_columns
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.rows import InputRow, InputTable, split_table, trimmed
from thetaroute._inputs.tables.times import (
    is_time_cell,
    read_times,
    time_columns,
    with_decimal_points,
)
from thetaroute._inputs.text import path_of, read_bytes
from thetaroute._inputs.traces import Position, read_trace
from thetaroute._inputs.yaml_values import Value, compose, text_of
from thetaroute._scenario.model import (
    Bundle,
    Cue,
    Expectation,
    Flow,
    Measure,
    PairFlow,
    Scenario,
    TraceMobility,
    WaypointMobility,
)

_READING_KEYS = ("x", "y", "id", "coordinates", "sheet", "delimiter", "decimal")
_READING_FLAG = re.compile(rf"(?<= )--({'|'.join(_READING_KEYS)})\b")
_TRACE_KEYS = ("trace", "step", "start", "presence", *_READING_KEYS)
_MODEL_KEYS = ("model", "speed", "step", "pause", "area", "vertices")
_DEFAULT_STEP = 1.0
_SHORTEST_STEP = 0.001
_SPEEDS = 0, 1e12

_HEADER = "time,source,target"

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]

PORTABLE_NAME = "scenario.yaml"
_FORMAT = "1"
_KEYS = ("duration", "traffic", "events", "mobility", "expect", "seed", "format")
_MEASURES: tuple[Measure, ...] = get_args(Measure)
_SHORTEST_SECONDS = 0.001
_RATES = 1e-6, 1e7
# ns-2 and BonnMotion call their traces scenarios, so their users give one in place of this file.
_TRACE_LINE = re.compile(r"^[ \t]*(\$(node_|ns_|god_)|([-+.\deE]+[ \t]+){2}[-+.\d])", re.MULTILINE)


def load_scenario(source: ScenarioSource) -> Scenario:
    """Files are looked for beside the scenario's own, or for a dict in the current folder."""
    if isinstance(source, Mapping):
        return _read(None, text_of(source), _NamedFiles(Path()))
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"a scenario is a file or a dict, not {source!r:.60}")
    file = InputFile(path_of(source), has_options=False)
    return _read(str(file.path), "\n".join(file.text.lines), _NamedFiles(file.path.parent))


def parse_scenario(bundle: Bundle) -> Scenario:
    """Read a scenario that was sent from elsewhere. Nothing is read from the disk."""
    return _read(bundle.path, bundle.text, _files_in(bundle))


def instant_of(points: object, at: float | None, scenario: Scenario | None) -> float | None:
    """Return the time at which the points are read. A scenario's own trace gives a default."""
    mobility = scenario.mobility if scenario else None
    if at is None and isinstance(mobility, TraceMobility) and isinstance(points, str | os.PathLike):
        with suppress(OSError, ValueError):
            if Path(points).samefile(mobility.trace.path):
                return mobility.trace.start if mobility.start is None else mobility.start
    return at


def portable_files(bundle: Bundle) -> dict[str, bytes]:
    """Give the scenario and its files plain names, for one folder or a Kubernetes ConfigMap."""
    files = _files_in(bundle)
    _read(bundle.path, bundle.text, files)
    names = {name: _plain_name(name, number) for number, name in enumerate(bundle.files, 1)}
    # The text is edited from its end, so that comments and line numbers stay.
    text = bundle.text
    for node in sorted(set(files.mentions), key=lambda node: -node.start_mark.index):
        text = _with_replaced(text, node, names[node.value])
    contents = {names[name]: data for name, data in bundle.files.items()}
    return {PORTABLE_NAME: text.encode(), **contents}


class _NamedFiles:
    """Keeps the `contents` of each file that is opened, and the `mentions` of it in the YAML."""

    def __init__(self, folder: Path, bundled: Mapping[str, bytes] | None = None) -> None:
        self.contents = dict(bundled or {})
        self.mentions: list[yaml.Node] = []
        self._folder = folder
        self._may_read = bundled is None

    def open(self, value: Value) -> InputFile:
        if not (name := value.word) or not name.isprintable():
            raise value.is_not("the name of a file")
        path = self._folder / name
        if name not in self.contents:
            if not self._may_read:
                raise value.error(f"{path} was not sent with the scenario")
            try:
                self.contents[name] = read_bytes(path)
            except InputError as error:
                raise value.error(str(error)) from None
        self.mentions.append(value.node)
        return InputFile(path, has_options=False, data=self.contents[name])


def _files_in(bundle: Bundle) -> _NamedFiles:
    return _NamedFiles(Path(bundle.path or "").parent, bundle.files)


def _plain_name(name: str, number: int) -> str:
    """The name keeps its suffix, by which a format may be known."""
    suffix = re.search(r"(\.[a-z0-9]{1,12})?$", name.lower().removesuffix(".gz"))
    return f"scenario-{number}{suffix[0] if suffix else ''}"


def _with_replaced(text: str, node: yaml.Node, word: str) -> str:
    start, end = node.start_mark.index, node.end_mark.index
    anchor = re.match(r"(&\S+\s+)?", text[start:end])
    line_end = "\n" if text[start:end].endswith("\n") else ""
    return text[:start] + (anchor[0] if anchor else "") + word + line_end + text[end:]


def _read(path: str | None, text: str, files: _NamedFiles) -> Scenario:
    if path and "duration" not in text and (trace := _TRACE_LINE.search(text)):
        line = text.count("\n", 0, trace.start()) + 1
        cause = "this looks like a trace of movement, and a scenario is a YAML file"
        raise InputError(f"{path}:{line}: {cause}: name it in one, as mobility: {{trace: FILE}}")
    fields = compose(text, path).fields(_KEYS, needed=["duration"])
    if "format" in fields and fields["format"].word != _FORMAT:
        raise fields["format"].is_not(f"{_FORMAT} for this release")

    def entries(key: str) -> list[Value]:
        """A key whose entries are all commented out has none."""
        value = fields.get(key)
        return value.items() if value and value.node.value else []

    duration = fields["duration"].seconds(_SHORTEST_SECONDS)
    flows = tuple(_flow(each, duration, files) for each in entries("traffic"))
    cues = [_cue(each, duration) for each in entries("events")]
    mobility = _read_mobility(fields["mobility"], files) if entries("mobility") else None
    return Scenario(
        duration=duration,
        seed=_seed(fields["seed"]) if "seed" in fields else None,
        flows=flows,
        cues=tuple(sorted(cues, key=lambda cue: cue.at)),
        mobility=mobility,
        expectations=tuple(
            expectation
            for each in entries("expect")
            for expectation in _expectations(each, duration, [cue.at for cue in cues])
        ),
        bundle=Bundle(path, text, files.contents),
    )


def _seed(value: Value) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", value.word):
        raise value.is_not("a whole number")
    try:
        check_seed(int(value.word))
    except InputError as error:
        raise value.error(str(error)) from None
    return int(value.word)


def _period(fields: dict[str, Value], duration: float) -> tuple[float, float]:
    start, end = 0.0, duration
    if "until" in fields and (end := fields["until"].seconds(_SHORTEST_SECONDS)) > duration:
        raise fields["until"].is_not(f"at most the duration, {duration:g}s")
    if "from" in fields and (start := fields["from"].seconds()) >= end:
        raise fields["from"].is_not(f"before {end:g}s")
    return start, end


def _flow(value: Value, duration: float, files: _NamedFiles) -> Flow | PairFlow:
    fields = value.fields(["rate", "to", "source", "pairs", "from", "until"])
    if "from" in fields and fields["from"].word[:1].isalpha():
        raise fields["from"].is_not("a time (the sender's key is source)")
    start, end = _period(fields, duration)
    if "pairs" in fields:
        if others := sorted(fields.keys() & {"rate", "to", "source"}):
            raise value.error(f"{others[0]} does not go with pairs, whose file has ends and times")
        return _read_timed_pairs(files.open(fields["pairs"]), start, end)
    if "rate" not in fields:
        raise value.error("traffic needs a rate, in packets a second, or a file of pairs")
    source, target = (fields[key].id() if key in fields else None for key in ("source", "to"))
    rate = fields["rate"].number(*_RATES)
    return Flow(rate=rate, start=start, end=end, source=source, target=target, place=value.place)


def _cue(value: Value, duration: float) -> Cue:
    fields = value.fields(["at", *EVENTS], needed=["at"])
    if not (names := [name for name in EVENTS if name in fields]):
        raise value.error(f"an event needs an action: {one_of(EVENTS)}")
    if names[1:]:
        raise value.error(f"an event has one action: give {' and '.join(names)} an entry each")
    if (at := fields["at"].seconds()) >= duration:
        raise fields["at"].is_not(f"before the end, at {duration:g}s")
    return Cue(at=at, event=EVENTS[names[0]].read(fields[names[0]]), place=value.place)


def _expectations(value: Value, duration: float, event_times: list[float]) -> list[Expectation]:
    fields = value.fields([*_MEASURES, "from", "until"])
    start, end = _period(fields, duration)
    if fields.keys().isdisjoint(_MEASURES):
        raise value.error(f"expect needs {one_of(_MEASURES)}")
    if "recovery" in fields and not any(start <= at < end for at in event_times):
        raise fields["recovery"].error(f"no event from {start:g}s until {end:g}s to recover from")
    return [
        Expectation(measure=measure, limit=_limit(fields[measure]), start=start, end=end)
        for measure in _MEASURES
        if measure in fields
    ]


def _limit(value: Value) -> float:
    if value.name == "delivered":
        return value.share()
    return value.number(1, 1e9) if value.name.endswith("ratio") else value.seconds()


def _read_mobility(value: Value, files: _NamedFiles) -> TraceMobility | WaypointMobility:
    fields = value.fields(dict.fromkeys(["trace", *_MODEL_KEYS, *_TRACE_KEYS]))
    if ("trace" in fields) == ("model" in fields):
        raise value.error("mobility needs either a trace or a model")
    kind, known = ("trace", _TRACE_KEYS) if "trace" in fields else ("model", _MODEL_KEYS)
    if others := [key for key in fields if key not in known]:
        raise fields[others[0]].error(f"{others[0]} does not go with a {kind}")
    step = fields["step"].seconds(_SHORTEST_STEP) if "step" in fields else _DEFAULT_STEP
    return _trace(value, fields, step, files) if kind == "trace" else _model(value, fields, step)


def _trace(
    value: Value, fields: dict[str, Value], step: float, files: _NamedFiles
) -> TraceMobility:
    reading: dict[str, Any] = {key: fields[key].word for key in _READING_KEYS if key in fields}
    try:
        options = ReadOptions(**reading)
    except InputError as error:
        raise value.error(str(error).removeprefix("--")) from None
    start = fields["start"].seconds() if "start" in fields else None
    presence = fields["presence"].word if "presence" in fields else None
    if presence not in (None, "trace", "always"):
        raise fields["presence"].is_not("trace or always")
    try:
        trace = read_trace(files.open(fields["trace"]), options)
    except InputError as error:
        if not (flag := _READING_FLAG.search(str(error))):
            raise
        # The command's own options are for its POINTS, and would not help.
        advice = f"at {value.place}, write {flag[0]} as the key {flag[1]} of mobility"
        raise InputError(f"{error} ({advice})") from None
    presence = presence or ("trace" if trace.listed_stays else None)
    return TraceMobility(trace=trace, start=start, presence=presence, step=step, place=value.place)


def _model(value: Value, fields: dict[str, Value], step: float) -> WaypointMobility:
    if fields["model"].word != "waypoint":
        raise fields["model"].is_not("waypoint")
    if "speed" not in fields:
        raise value.error("the model needs a speed, in the points' units a second")
    vertices, share = read_vertices(fields["vertices"]) if "vertices" in fields else ((), 1.0)
    return WaypointMobility(
        speeds=_speeds(fields["speed"]),
        pause=fields["pause"].seconds() if "pause" in fields else 0.0,
        area=_area(fields["area"]) if "area" in fields else None,
        vertices=vertices,
        share=share,
        step=step,
        place=value.place,
    )


def _speeds(value: Value) -> tuple[float, float]:
    ends = value.pair("a speed, or [slowest, fastest]") if value.is_list else (value, value)
    slowest, fastest = (end.number(*_SPEEDS) for end in ends)
    if slowest > fastest:
        raise value.error("the slowest speed comes first")
    if slowest == 0 < fastest:  # Yoon, Liu and Noble, "Random waypoint considered harmful".
        raise value.error("the slowest speed must be above 0, or the mean speed decays to nothing")
    return slowest, fastest


def _area(value: Value) -> tuple[Position, Position]:
    corners = value.pair(wanted := "two corners, as in [[0, 0], [100, 100]]")
    if not all(corner.is_list for corner in corners):
        raise value.error(f"area must be {wanted}, and not a width and a height")
    (x0, y0), (x1, y1) = (corner.position() for corner in corners)
    if (x0, y0) == (x1, y1):
        raise value.error("the corners of the area are the same")
    return (min(x0, x1), min(y0, y1)), (max(x0, x1), max(y0, y1))


def _read_timed_pairs(source: InputFile, start: float, end: float) -> PairFlow:
    """Read a table of packets. Its times count from `start`, and it is cut off at `end`."""
    table = split_table(load_pair_file(source.path, None, source.data), _fitness)
    header, columns = _layout(table)
    cells, lines, width = [], [], len(header.cells)
    for row in table.body(header.line, lambda row: _could_be_packet(row, columns)):
        if trimmed(row.cells) == trimmed(header.cells):  # Files were joined.
            continue
        is_long = any(row.cells[width:]) and not row.cells[width].startswith("#")
        if is_long or not all(map(row.cell, columns)):
            cause = f"expected a time, a source and a target, found {listed(trimmed(row.cells))}"
            raise table.error(row.line, cause)
        cells.append([row.cells[column] for column in columns])
        lines.append(row.line)
    title = header.cells[columns[0]]
    try:
        typed = with_decimal_points(table, [row[0] for row in cells], lines, None)
    except InputError as error:  # Its advice is --decimal, which is not for pairs.
        cause = str(error).rpartition(": ")[0]
        raise InputError(f"{cause}: write it with a unit, as in 1200s or 1.2s") from None
    times = read_times(table.name, title, typed, lines)
    rows = sorted(zip(times, lines, cells, strict=True))
    if not rows:
        raise table.error(header.line, "there are no pairs")
    if not (kept := [row for row in rows if start + row[0] < end]):
        cause = f"no packet is before {end:g}s, and the earliest is at {start + rows[0][0]:g}s"
        raise table.error(rows[0][1], cause)
    if late := rows[len(kept) :]:
        table.warn(late[0][1], f"left out, since it is not before {end:g}s", len(late))
    return PairFlow(
        times=tuple(start + seconds for seconds, _, _ in kept),
        pairs=tuple((row[1], row[2]) for _, _, row in kept),
        path=table.name,
        lines=tuple(line for _, line, _ in kept),
    )


def _named(cells: list[str]) -> tuple[int, int, int] | None:
    ends = named_columns(cells)
    times = [column for column in time_columns(cells) if column not in (ends or ())]
    return (times[0], *ends) if ends and len(times) == 1 else None


def _fitness(rows: list[InputRow]) -> tuple[int, ...]:
    has_header = any(_named(row.cells) for row in rows)
    return has_header, sum(len(trimmed(row.cells)) == 3 for row in rows)


def _layout(table: InputTable) -> tuple[InputRow, tuple[int, int, int]]:
    """Return the header, and the columns of the time, the source and the target."""
    for row in table.head:
        if columns := _named(row.cells):
            return row, columns
    rows = [row for row in table.head if not row.mark]
    if not rows:
        raise table.error(1, "there are no pairs")
    # Ids are often numbers, so only a header could tell which column has the times.
    cause = f"expected a header such as {_HEADER}, found {listed(trimmed(rows[0].cells))}"
    raise table.error(rows[0].line, cause)


def _could_be_packet(comment: InputRow, columns: tuple[int, ...]) -> bool:
    return columns[0] > 0 and is_time_cell(comment.cell(columns[0]))
