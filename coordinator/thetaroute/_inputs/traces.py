"""Recorded movement: the one form that every format is read into, and the points at an instant."""

import math
from bisect import bisect_right
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from thetaroute._array_types import Floats
from thetaroute._errors import InputError, one_of
from thetaroute._inputs.formats.registry import TRACE_FORMATS, format_of, reader
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points, set_apart
from thetaroute._inputs.projection import project, why_not_degrees
from thetaroute._inputs.read_options import LATLON, LONLAT, PLANAR, ReadOptions
from thetaroute._inputs.text import warn

Position = tuple[float, float]
# The times at which a vertex comes and goes.
Stay = tuple[float, float]


@dataclass(frozen=True)
class Movement:
    """Where a scenario's moving vertices are, on the plane of its graph.

    `locate` takes a time, and gives a row for each of `ids`. Times may come in any order. A vertex
    that has an entry in `stays` is in the graph only during those.
    """

    ids: tuple[str, ...]
    step: float
    locate: Callable[[float], Floats]
    stays: dict[str, list[Stay]] = field(default_factory=dict)

    def step_count(self, duration: float) -> int:
        return math.ceil(round(duration / self.step, 6))

    def times(self, duration: float) -> Iterator[float]:
        """Yields when each step is due. The first puts the vertices where the movement begins."""
        return (round(number * self.step, 9) for number in range(self.step_count(duration)))

    def positions(self, seconds: float, placed: Container[str] = ()) -> dict[str, Position]:
        """Returns each position, except for the vertices that an event has `placed`."""
        rows = zip(self.ids, self.locate(seconds).tolist(), strict=True)
        return {vertex: (x, y) for vertex, (x, y) in rows if vertex not in placed}


@dataclass
class Track:
    """One vertex's waypoints, in order of time. `line` is where the file first names it.

    It goes straight from each to the next, and stands still before the first and after the last.
    Two waypoints at one time are a jump.
    """

    line: int
    times: list[float] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)

    def add(self, seconds: float, position: Position) -> None:
        self.times.append(seconds)
        self.positions.append(position)

    def at(self, seconds: float) -> Position:
        after = bisect_right(self.times, seconds)
        if after in (0, len(self.times)):
            return self.positions[max(after - 1, 0)]
        start, end = self.times[after - 1 : after + 1]
        (x0, y0), (x1, y1) = self.positions[after - 1 : after + 1]
        part = (seconds - start) / (end - start)
        return x0 + (x1 - x0) * part, y0 + (y1 - y0) * part

    def moves_between(self, start: float, end: float) -> bool:
        passed = self.positions[bisect_right(self.times, start) : bisect_right(self.times, end)]
        return len({self.at(start), *passed, self.at(end)}) > 1

    def stop(self, seconds: float) -> Position:
        """Makes that time the last waypoint, and returns the position there."""
        here, after = self.at(seconds), bisect_right(self.times, seconds)
        del self.times[after:], self.positions[after:]
        self.add(seconds, here)
        return here


@dataclass(frozen=True, eq=False)
class Trace:
    """A track for each id. If it `is_geographic`, positions are longitude and latitude.

    If it `is_numbered`, its format has no ids, and counts the vertices from 0.
    A format that lists who is present at each step has `listed_stays`. `start` is the time from
    which it is played, unless the user chooses another.
    """

    path: str
    tracks: dict[str, Track]
    is_geographic: bool = False
    unit: str | None = None
    is_numbered: bool = False
    listed_stays: dict[str, list[Stay]] = field(default_factory=dict)
    start: float = 0.0

    def stays_of(self, vertex: str) -> list[Stay]:
        times = self.tracks[vertex].times
        return self.listed_stays.get(vertex) or [(times[0], times[-1])]

    @property
    def end(self) -> float:
        return max(track.times[-1] for track in self.tracks.values())

    def at(self, seconds: float) -> Floats:
        """Returns a row for each track, with its position at that time."""
        xy = np.array([track.at(seconds) for track in self.tracks.values()], np.float64)
        if self.is_geographic:  # A track's longitudes run on across the antimeridian.
            is_beyond = abs(xy[:, 0]) > 180
            xy[is_beyond, 0] = (xy[is_beyond, 0] + 180) % 360 - 180
        return xy


def trace_of(
    rows: PointBuilder, times: Sequence[float], coordinates: str | None, unit: str | None
) -> Trace:
    """Makes a trace of rows that each say where one vertex is at one time.

    The rows may be in any order. Of two at one time, the later is where the vertex jumps to.
    """
    is_geographic, order = coordinates in (LONLAT, LATLON), -1 if coordinates == LATLON else 1
    first, second = ("longitude", "latitude")[::order] if is_geographic else ("x", "y")
    xy = rows.positions((first, second))[:, ::order]
    if is_geographic and (fault := why_not_degrees(xy)):
        raise rows.error(rows.lines[fault[0]], fault[1])
    tracks: dict[str, Track] = {}
    for vertex, line in zip(rows.ids, rows.lines, strict=True):
        if vertex not in tracks:
            tracks[vertex] = Track(line)
    positions = xy.tolist()
    for row in np.argsort(times, kind="stable").tolist():
        track, (x, y) = tracks[rows.ids[row]], positions[row]
        if is_geographic and track.positions:  # It takes the short way round the globe.
            x += 360 * round((track.positions[-1][0] - x) / 360)
        track.add(times[row], (x, y))
    return Trace(rows.name, tracks, is_geographic, unit)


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
    """Takes the points at one time. None are merged, since those that meet may part later."""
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
