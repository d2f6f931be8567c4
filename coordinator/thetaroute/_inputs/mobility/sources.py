"""Hands a trace to the reader for its format, and takes points from one instant of it."""

from dataclasses import replace

from thetaroute._errors import InputError, one_of
from thetaroute._inputs.formats.registry import TRACE_FORMATS, format_of, reader
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.messages import warn
from thetaroute._inputs.mobility.crowding import set_apart
from thetaroute._inputs.mobility.trace import Trace
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.projection import project
from thetaroute._inputs.read_options import PLANAR, ReadOptions


def read_trace(file: InputFile, options: ReadOptions) -> Trace:
    found = format_of(file)
    if not found.trace:
        cause = f"{found.name} holds no movement: a trace is {one_of(TRACE_FORMATS)}"
        raise InputError(f"{file.path}: {cause}")
    options = replace(options, at=None)
    options.allow_only(file.path, found.name, *found.options)
    trace: Trace = reader(found.trace)(file, options)
    return trace


def points_at_start(trace: Trace, format_name: str) -> Points:
    cause = f"read as {format_name}, and only its start is used"
    warn(trace.path, f"{cause}; for another time, give --at")
    return points_at(trace, trace.start)


def points_at(trace: Trace, seconds: float) -> Points:
    """None are merged, since those that are together now may part later."""
    if trace.listed_stays:
        trace = _only_those_present(trace, seconds)
    elif seconds > trace.end:
        warn(trace.path, f"nothing moves after {trace.end:g} s, so --at {seconds:g} is its end")
    xy, notes = trace.at(seconds), None
    if trace.is_geographic:
        xy, notes = project(xy)
    points = PointBuilder(trace.path)
    for (vertex, track), (x, y) in zip(trace.tracks.items(), set_apart(xy).tolist(), strict=True):
        points.add(track.line, vertex, x, y)
    found = points.finish(PLANAR, trace.unit)
    return replace(found, notes=replace(notes or found.notes, at=float(seconds)))


def _only_those_present(trace: Trace, seconds: float) -> Trace:
    tracks = {
        vertex: track
        for vertex, track in trace.tracks.items()
        if any(first <= seconds <= last for first, last in trace.stays_of(vertex))
    }
    if not tracks:
        cause = f"nobody is there at {seconds:g} s, and it lists vertices from {trace.start:g} s"
        advice = "choose another time with --at, or with start in a scenario"
        raise InputError(f"{trace.path}: {cause} to {trace.end:g} s: {advice}")
    return replace(trace, tracks=tracks)
