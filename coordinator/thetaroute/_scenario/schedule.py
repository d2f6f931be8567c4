"""Fits a scenario to a graph before anything runs: checks what it names, and draws its shares."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

from thetaroute._cluster.faults import NO_FAULTS, Faults
from thetaroute._errors import InputError
from thetaroute._events.built_in import Join, Leave
from thetaroute._events.interface import Event
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.text import warn
from thetaroute._inputs.traces import Movement, Stay
from thetaroute._scenario.forecast import Forecast
from thetaroute._scenario.model import Cue, Flow, PairFlow, Scenario, Schedule
from thetaroute._scenario.movement import movement_of
from thetaroute._scenario.names import Names
from thetaroute._topology.graph import Graph
from thetaroute_protocol.quoting import quoted

_ALWAYS = [(0.0, math.inf)]


def make_schedule(
    scenario: Scenario,
    graph: Graph,
    seed: int,
    *,
    faults: Faults = NO_FAULTS,
    self_repairing: bool = False,
    timeout: float = math.inf,
) -> Schedule:
    """`faults` are those in force at the start.

    A graph that is `self_repairing` has links only among the vertices that run.
    """
    check_seed(seed)
    seed = int(seed) if scenario.seed is None else scenario.seed
    names = Names(graph, scenario)
    movement = movement_of(scenario, graph, names, seed)
    forecast = Forecast(graph, faults, names, movement, seed, self_repairing, timeout)
    cues = tuple(_all_cues(scenario, movement, forecast))
    flows = (part for flow in scenario.flows for part in _while_present(flow, movement, names))
    return Schedule(
        name=scenario.bundle.path,
        duration=scenario.duration,
        seed=seed,
        flows=tuple(_fitted(flow, names, forecast) for flow in flows),
        cues=cues,
        movement=movement,
        expectations=scenario.expectations,
    )


def later_processes(schedule: Schedule) -> int:
    """Count the processes that are started after the launch."""
    return sum(len(cue.event.vertices) for cue in schedule.cues if cue.event.starts_processes)


def most_processes(schedule: Schedule, at_launch: int) -> int:
    """Return the most vertices that the graph has at one time."""
    most = count = at_launch
    for cue in schedule.cues:
        count += len(cue.event.vertices) * cue.event.growth
        most = max(most, count)
    return most


def _fitted(flow: Flow | PairFlow, names: Names, forecast: Forecast) -> Flow | PairFlow:
    def vertex(given: str, place: str, first: float, last: float) -> str:
        try:
            forecast.require_present(found := names.resolve(given), first, last)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        return found

    if isinstance(flow, PairFlow):
        pairs: list[tuple[str, str]] = []
        for (source, target), at, line in zip(flow.pairs, flow.times, flow.lines, strict=True):
            place = f"{flow.path}:{line}"
            pairs.append((vertex(source, place, at, at), vertex(target, place, at, at)))
        return replace(flow, pairs=tuple(pairs))
    period = flow.start, flow.start + (flow.count - 1) / flow.rate
    ends = [end and vertex(end, flow.place, *period) for end in (flow.source, flow.target)]
    flow = replace(flow, source=ends[0], target=ends[1])
    if flow.source is not None and flow.source == flow.target:
        warn(
            flow.place,
            f"source and to are both {quoted(flow.source)}, so these packets make no hop",
        )
    if (since := forecast.first_without_ends(flow)) is not None:
        cause = f"at {since:g}s too few vertices are running for this traffic"
        warn(flow.place, f"{cause}, and its packets are not sent while that lasts")
    return flow


def _all_cues(scenario: Scenario, movement: Movement | None, forecast: Forecast) -> Iterator[Cue]:
    """Have the forecast follow the scenario's cues and its trace's. In a tie the trace is first."""
    if not (scenario.mobility and movement and movement.stays):
        yield from map(forecast.follow, scenario.cues)
        return
    presence = _Presence(movement, forecast, scenario.mobility.place)
    times = ((at, None) for at in presence.times if at < scenario.duration)
    written = ((cue.at, cue) for cue in scenario.cues)
    both: Iterator[tuple[float, Cue | None]] = heapq.merge(times, written, key=lambda c: c[0])
    for at, cue in both:
        yield from [forecast.follow(cue)] if cue else presence.changes_at(at)


class _Presence:
    """Turns the times at which a trace has its vertices into joins and leaves."""

    def __init__(self, movement: Movement, forecast: Forecast, place: str) -> None:
        self._movement, self._forecast, self._place = movement, forecast, place
        self._arriving: defaultdict[float, list[str]] = defaultdict(list)
        self._going: defaultdict[float, list[str]] = defaultdict(list)
        # A graph cannot be empty, so the last to go waits for the next to come. It has no link.
        self._waiting: list[str] = []
        for vertex, stays in movement.stays.items():
            if not stays or stays[0][0] > 0:
                self._going[0.0].append(vertex)
            for first, last in stays:
                self._arriving[first].append(vertex)
                self._going[last].append(vertex)
        self.times = sorted({*self._arriving, *self._going})

    def changes_at(self, at: float) -> Iterator[Cue]:
        there = set(self._forecast.ids)
        going = dict.fromkeys([*self._waiting, *self._going[at]])
        self._waiting = [each for each in going if each in there and each not in self._arriving[at]]
        yield from self._leave(at)
        if arriving := [each for each in self._arriving[at] if each not in there]:
            positions = self._movement.positions(at)
            for vertex in arriving:
                yield self._follow(at, Join(vertices=(vertex,), position=positions[vertex]))
                yield from self._leave(at)

    def _leave(self, at: float) -> Iterator[Cue]:
        most = len(self._forecast.ids) - 1
        going, self._waiting = tuple(self._waiting[:most]), self._waiting[most:]
        if going:
            yield self._follow(at, Leave(vertices=going))

    def _follow(self, at: float, event: Event) -> Cue:
        return self._forecast.follow(Cue(at=at, event=event, place=self._place))


def _while_present(
    flow: Flow | PairFlow, movement: Movement | None, names: Names
) -> Sequence[Flow | PairFlow]:
    """Return the parts of a flow during which the trace has the ends that it names."""
    if not (movement and movement.stays):
        return [flow]

    def stays_of(end: str | None) -> list[Stay]:
        return movement.stays.get((end and names.find(end)) or "", _ALWAYS)

    parts: Sequence[Flow | PairFlow]
    if isinstance(flow, PairFlow):
        is_kept = [
            all(any(first <= at < last for first, last in stays_of(end)) for end in pair)
            for at, pair in zip(flow.times, flow.pairs, strict=True)
        ]
        times, lines = tuple(compress(flow.times, is_kept)), tuple(compress(flow.lines, is_kept))
        pairs = tuple(compress(flow.pairs, is_kept))
        parts, place = [replace(flow, times=times, pairs=pairs, lines=lines)], flow.path
    else:
        halves = (_within(flow, stay) for stay in stays_of(flow.source))
        pieces = (_within(half, stay) for half in halves for stay in stays_of(flow.target))
        parts, place = [piece for piece in pieces if piece.count > 0], flow.place
    if unsent := flow.count - sum(part.count for part in parts):
        cause = "are due while the trace does not have their source or their target"
        if unsent == flow.count:
            raise InputError(f"{place}: all of these packets {cause}")
        warn(place, f"{unsent:,} of {flow.count:,} packets {cause}, and are left out")
    return parts


def _within(flow: Flow, stay: Stay) -> Flow:
    """Shorten a flow, whose packets keep their times. If none is left, its count is 0 or less."""
    first, last = stay
    skipped = max(math.ceil(round((first - flow.start) * flow.rate, 6)), 0)
    start = max(flow.start + skipped / flow.rate, first)
    return replace(flow, start=start, end=min(flow.end, last))
