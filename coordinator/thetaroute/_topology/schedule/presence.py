"""Turns the times at which a trace has its vertices into joins and leaves, and fits traffic."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

from thetaroute._errors import InputError
from thetaroute._inputs.messages import warn
from thetaroute._inputs.mobility.movement import Movement, Stay
from thetaroute._inputs.scenario.model import Event, Flow, PairFlow, Scenario
from thetaroute._topology.schedule.forecast import Forecast
from thetaroute._topology.schedule.names import Names

_ALWAYS = [(0.0, math.inf)]


def all_events(
    scenario: Scenario, movement: Movement | None, forecast: Forecast
) -> Iterator[Event]:
    """The scenario's events and its trace's, each applied to the forecast. The trace goes first."""
    if not (scenario.mobility and movement and movement.stays):
        yield from map(forecast.apply, scenario.events)
        return
    presence = _Presence(movement, forecast, scenario.mobility.place)
    times = ((at, None) for at in presence.times if at < scenario.duration)
    written = ((event.at, event) for event in scenario.events)
    cues: Iterator[tuple[float, Event | None]] = heapq.merge(times, written, key=lambda c: c[0])
    for at, event in cues:
        yield from [forecast.apply(event)] if event else presence.changes_at(at)


class _Presence:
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

    def changes_at(self, at: float) -> Iterator[Event]:
        there = set(self._forecast.ids)
        going = dict.fromkeys([*self._waiting, *self._going[at]])
        self._waiting = [each for each in going if each in there and each not in self._arriving[at]]
        yield from self._leave(at)
        if arriving := [each for each in self._arriving[at] if each not in there]:
            positions = self._movement.positions(at)
            for vertex in arriving:
                join = Event(at=at, action="join", vertices=(vertex,), place=self._place)
                yield self._forecast.apply(replace(join, position=positions[vertex]))
                yield from self._leave(at)

    def _leave(self, at: float) -> Iterator[Event]:
        most = len(self._forecast.ids) - 1
        going, self._waiting = tuple(self._waiting[:most]), self._waiting[most:]
        if going:
            leave = Event(at=at, action="leave", vertices=going, place=self._place)
            yield self._forecast.apply(leave)


def while_present(
    flow: Flow | PairFlow, movement: Movement | None, names: Names
) -> Sequence[Flow | PairFlow]:
    """The parts of a flow during which the trace has the ends that it names."""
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
    """Its packets keep their times. If none is left, its count is 0 or less."""
    first, last = stay
    skipped = max(math.ceil(round((first - flow.start) * flow.rate, 6)), 0)
    start = max(flow.start + skipped / flow.rate, first)
    return replace(flow, start=start, end=min(flow.end, last))
