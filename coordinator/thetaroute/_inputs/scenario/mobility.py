"""Reads a scenario's `mobility`."""

import re
from typing import Any

from thetaroute._errors import InputError
from thetaroute._inputs.mobility.movement import Position
from thetaroute._inputs.mobility.sources import read_trace
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.scenario.events import read_vertices
from thetaroute._inputs.scenario.model import TraceMobility, WaypointMobility
from thetaroute._inputs.scenario.named_files import NamedFiles
from thetaroute._inputs.scenario.values import Value

_READING_KEYS = ("x", "y", "id", "coordinates", "sheet", "delimiter", "decimal")
_READING_FLAG = re.compile(rf"(?<= )--({'|'.join(_READING_KEYS)})\b")
_TRACE_KEYS = ("trace", "step", "start", "presence", *_READING_KEYS)
_MODEL_KEYS = ("model", "speed", "step", "pause", "area", "vertices")
_DEFAULT_STEP = 1.0
_SHORTEST_STEP = 0.001
_SPEEDS = 0, 1e12


def read_mobility(value: Value, files: NamedFiles) -> TraceMobility | WaypointMobility:
    fields = value.fields(dict.fromkeys(["trace", *_MODEL_KEYS, *_TRACE_KEYS]))
    if ("trace" in fields) == ("model" in fields):
        raise value.error("mobility needs either a trace or a model")
    kind, known = ("trace", _TRACE_KEYS) if "trace" in fields else ("model", _MODEL_KEYS)
    if others := [key for key in fields if key not in known]:
        raise fields[others[0]].error(f"{others[0]} does not go with a {kind}")
    step = fields["step"].seconds(_SHORTEST_STEP) if "step" in fields else _DEFAULT_STEP
    return _trace(value, fields, step, files) if kind == "trace" else _model(value, fields, step)


def _trace(value: Value, fields: dict[str, Value], step: float, files: NamedFiles) -> TraceMobility:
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
