"""Brings a scenario's mobility, a trace or the random-waypoint model, onto a graph's plane."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from thetaroute._errors import InputError
from thetaroute._inputs.projection import onto_plane
from thetaroute._inputs.text import warn
from thetaroute._inputs.traces import Movement, Position, Stay, Trace, Track
from thetaroute._scenario.model import Scenario, TraceMobility, WaypointMobility
from thetaroute._scenario.names import Names, draw
from thetaroute._topology.graph import Graph
from thetaroute_protocol.quoting import quoted

_MOST_CROSSINGS = 100  # A step may cross the area so often, since each leg must be drawn.
_FARTHEST_EXTENTS = 10
_AS_POINTS = "to take the vertices from the trace, give it as POINTS too"


def movement_of(scenario: Scenario, graph: Graph, names: Names, seed: int) -> Movement | None:
    if (mobility := scenario.mobility) is None:
        return None
    if isinstance(mobility, TraceMobility):
        return _from_trace(mobility, graph, names, scenario.duration)
    try:
        return _from_model(mobility, graph, seed)
    except InputError as error:
        raise InputError(f"{mobility.place}: {error}") from None


def _from_trace(mobility: TraceMobility, graph: Graph, names: Names, duration: float) -> Movement:
    trace, notes = mobility.trace, graph.points.notes
    if trace.is_geographic and not notes.projection:
        cause = "the trace is in degrees and the points are planar: read both in the same way"
        raise InputError(f"{mobility.place}: {cause}")
    if notes.projection and not trace.is_geographic and trace.unit != notes.unit:
        cause = "the points are in degrees and the trace is planar: add coordinates: lonlat"
        raise InputError(f"{mobility.place}: {cause}, or name its columns x_m and y_m for metres")
    ids = _traced_ids(trace, graph, names)
    start = next(each for each in (mobility.start, notes.at, trace.start) if each is not None)
    if not any(track.moves_between(start, start + duration) for track in trace.tracks.values()):
        cause = f"nothing moves from {start:g}s to {start + duration:g}s of the trace"
        warn(mobility.place, f"{cause}, which ends at {trace.end:g}s; choose a time with start")

    def locate(seconds: float) -> NDArray[np.float64]:
        xy = trace.at(start + seconds)
        return onto_plane(xy, notes.projection) if trace.is_geographic and notes.projection else xy

    _check_place(mobility, graph, ids, locate(0))
    stays: dict[str, list[Stay]] = {}
    if mobility.presence == "trace":
        stays = dict(zip(ids, _stays(mobility, start), strict=True))
    elif trace.listed_stays:  # The points hold only those who were present at one time.
        stays = {vertex: [(0.0, math.inf)] for vertex in ids}
    elif mobility.presence is None:
        _check_presence(mobility, start, start + duration)
    return Movement(ids, mobility.step, locate, stays)


def _stays(mobility: TraceMobility, start: float) -> list[list[Stay]]:
    """Return for each track when its vertex is there, in the scenario's time."""
    trace, stays = mobility.trace, []
    for vertex in trace.tracks:
        own = ([round(max(at - start, 0.0), 9) for at in stay] for stay in trace.stays_of(vertex))
        stays.append([(first, last) for first, last in own if first < last])
    fleeting = [v for v, track in trace.tracks.items() if track.times[0] == track.times[-1]]
    if fleeting and not trace.listed_stays:
        cause = f"{quoted(fleeting[0]):.60} has waypoints at only one time, so it is never there"
        warn(mobility.place, f"{cause}; to keep it, give it a later one", len(fleeting))
    return stays


def _check_presence(mobility: TraceMobility, start: float, end: float) -> None:
    """Warn of vertices whose waypoints begin well after the others', or stop well before."""
    tracks = mobility.trace.tracks
    start = max(start, min(track.times[0] for track in tracks.values()))
    end = min(end, mobility.trace.end)

    def comes_or_goes(times: list[float]) -> bool:
        longest_leg = max(later - at for at, later in pairwise([times[0], *times]))
        return times[0] - start > mobility.step or 0 < longest_leg < end - times[-1]

    if passing := [vertex for vertex, track in tracks.items() if comes_or_goes(track.times)]:
        times = tracks[passing[0]].times
        period = f"from {times[0]:g}s to {times[-1]:g}s"
        cause = f"{quoted(passing[0]):.60} is in the trace only {period}, "
        cause += "but relays all the time; write presence: trace, or presence: always if it should"
        warn(mobility.place, cause, len(passing))


def _check_place(
    mobility: TraceMobility, graph: Graph, ids: tuple[str, ...], xy: NDArray[np.float64]
) -> None:
    """With POINTS left out, a trace in metres would play beside points in the unit square."""
    low, high = graph.xy.min(axis=0), graph.xy.max(axis=0)
    outside = np.maximum(low - xy, xy - high).max(axis=1)
    still = len(graph.index_of.keys() - set(ids))
    if still and np.median(outside) > _FARTHEST_EXTENTS * (high - low).max() > 0:
        cause = f"the trace begins far from the points, and leaves {still:,} of them behind"
        warn(mobility.place, f"{cause}; {_AS_POINTS}")


def _traced_ids(trace: Trace, graph: Graph, names: Names) -> tuple[str, ...]:
    has_same_ids = not trace.is_numbered or _numbers_are_ids(trace, graph, names)
    given_for: dict[str, str] = {}
    for given, track in trace.tracks.items():
        try:
            if has_same_ids:
                vertex = names.resolve(given)
            elif int(given) < len(graph.ids):
                vertex = graph.ids[int(given)]
            else:
                raise InputError(f"this is vertex {given} from 0, of only {len(graph.ids):,}")
            if (other := given_for.setdefault(vertex, given)) != given:
                both = f"{quoted(given)} and {quoted(other)}"
                cause = f"{both} were merged, since they start at one position"
                raise InputError(f"{cause}: give --at 0, which keeps them apart")
        except InputError as error:
            advice = "" if names.find(given) else f"; {_AS_POINTS}"
            raise InputError(f"{trace.path}:{track.line}: {error}{advice}") from None
    return tuple(given_for)


def _numbers_are_ids(trace: Trace, graph: Graph, names: Names) -> bool:
    """Say whether a trace's numbers are vertex ids. If not, number n is the input's vertex n."""
    if names.find("0") is None:
        return trace.tracks.keys() == graph.index_of.keys()
    unknown = [number for number in trace.tracks if names.find(number) is None]
    if unknown and len(trace.tracks) == len(graph.ids):
        cause = (
            f"no vertex has the id {quoted(unknown[0])}, so the trace's numbers are not read as ids"
        )
        warn(trace.path, f"{cause}, but count the vertices in the order of the input")
        return False
    return True


def _from_model(mobility: WaypointMobility, graph: Graph, seed: int) -> Movement:
    ids = tuple(dict.fromkeys(map(graph.resolve, mobility.vertices)))
    if mobility.share is not None:
        ids = draw(mobility.share, graph.ids, f"{seed} mobility")
    (left, bottom), (right, top) = graph.xy.min(axis=0).tolist(), graph.xy.max(axis=0).tolist()
    area = mobility.area or ((left, bottom), (right, top))
    if mobility.speeds[1] * mobility.step > _MOST_CROSSINGS * (across := math.dist(*area)):
        cause = f"the area is only {across:g} across, and at this speed a step would cross it"
        raise InputError(f"{cause} over {_MOST_CROSSINGS} times")
    model = _WaypointModel(area, mobility.speeds, mobility.pause, seed)
    walk = _Walk(model, {vertex: graph.position_of[vertex] for vertex in ids})
    return Movement(ids, mobility.step, walk.at)


@dataclass(frozen=True)
class _WaypointModel:
    """A vertex goes straight to a random place in the `area`, rests for `pause`, and goes on."""

    area: tuple[Position, Position]
    speeds: tuple[float, float]
    pause: float
    seed: int

    def waypoints(self, vertex: str, start: Position) -> Iterator[tuple[float, Position]]:
        """A vertex's waypoints depend on no other vertex, and their places not on the speed."""
        draws = random.Random(f"waypoint {self.seed} {vertex}")
        (left, bottom), (right, top) = self.area
        seconds, here = 0.0, start
        while True:
            yield seconds, here
            there = draws.uniform(left, right), draws.uniform(bottom, top)
            speed = draws.uniform(*self.speeds)
            seconds += math.dist(here, there) / speed if speed else math.inf
            yield seconds, there
            seconds, here = seconds + self.pause, there


class _Walk:
    """Moves vertices by the model. It holds only the leg that each is on, to save memory."""

    def __init__(self, model: _WaypointModel, starts: dict[str, Position]) -> None:
        self._model, self._starts = model, starts
        self._seconds = 0.0
        self._legs = self._first_legs()

    def at(self, seconds: float) -> NDArray[np.float64]:
        if seconds < self._seconds:
            self._legs = self._first_legs()
        self._seconds = seconds
        for leg, waypoints in self._legs:
            while not leg.times or leg.times[-1] <= seconds:
                del leg.times[:-1], leg.positions[:-1]
                leg.add(*next(waypoints))
        return np.array([leg.at(seconds) for leg, _ in self._legs]).reshape(-1, 2)

    def _first_legs(self) -> list[tuple[Track, Iterator[tuple[float, Position]]]]:
        return [(Track(0), self._model.waypoints(*each)) for each in self._starts.items()]
