"""Takes down what happens while a scenario is played, judges it, and writes its files."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, fields
from itertools import chain
from pathlib import Path

import numpy as np

from thetaroute._cluster.faults import Faults
from thetaroute._files import append, replacing
from thetaroute._results.columns import RouteColumns
from thetaroute._results.graph_history import GraphHistory
from thetaroute._results.route import failure, json_line
from thetaroute._results.scenario_records import (
    EVENTS_FILE,
    STEP,
    TIMELINE_FILE,
    EventResult,
    LoggedEvent,
    ScenarioResult,
    TimelineRow,
    Verdict,
)
from thetaroute._scenario.model import Cue, Expectation, Schedule
from thetaroute._scenario.timeline import PaceMeter, PacketGroup, Recovery, Timeline
from thetaroute._topology.graph import Graph

GraphListener = Callable[[float, Graph], None]

_FAILURES_NAMED = 5


class ScenarioRecorder:
    """Its memory does not grow with the packets or the steps. Times are the scenario's seconds.

    Events, steps and graphs must be added in the order in which they came about.
    """

    def __init__(
        self,
        schedule: Schedule,
        graph: Graph,
        faults: Faults,
        folder: Path | None,
        on_graph: GraphListener | None = None,
    ) -> None:
        self.pace = PaceMeter(schedule)
        self._on_graph = on_graph
        self._schedule, self._graph, self._faults = schedule, graph, faults
        self._files = _ScenarioFiles(folder) if folder else None
        self._history = GraphHistory(folder, graph) if folder else None
        self._timeline, self._recovery = Timeline(), Recovery()
        self._first_failures: list[str] = []
        self._periods = {(each.start, each.end): PacketGroup() for each in schedule.expectations}
        self._events: list[tuple[LoggedEvent, str]] = []
        self._failures = 0
        self._changed_at = self._closed_at = 0.0
        self._finished: tuple[list[TimelineRow], ScenarioResult] | None = None
        self.add_graph(0.0, graph, faults)

    def add_routes(self, routes: RouteColumns) -> None:
        self._timeline.add(routes)
        self._recovery.add(routes)
        self.pace.add_routes(routes)
        for (start, end), group in self._periods.items():
            # A packet that was sent late, after the end, still belongs to the scenario.
            is_early_enough = (routes.sent_at < end) | (end == self._schedule.duration)
            group.add(routes, (routes.sent_at >= start) & is_early_enough)
        is_misrouted = (routes.status == "stuck") | (routes.status == "looped")
        breaks_bound = routes.is_over_bound | (is_misrouted & np.isfinite(routes.bound))
        failed = np.flatnonzero(breaks_bound | (routes.status == "error"))
        self._failures += len(failed)
        if len(named := failed[: _FAILURES_NAMED - len(self._first_failures)]):
            for route in routes.take(named).routes():
                self._first_failures.append(f"{route.source} -> {route.target}: {failure(route)}")

    def add_control_messages(self, at: float, count: int) -> None:
        self._timeline.add_control_messages(at, count)

    def begin_event(self, cue: Cue, applied_at: float) -> None:
        """Call this before an event that takes time, so that packets count as after it."""
        self._recovery.add_event(cue.at, applied_at)

    def add_event(self, cue: Cue, applied_at: float, graph: Graph, faults: Faults) -> None:
        """`graph` and `faults` are as the event has left them."""
        self.begin_event(cue, applied_at)
        event = cue.event
        struck = tuple(dict.fromkeys(chain(event.vertices, *(event.links or ()))))
        logged = LoggedEvent(
            at=cue.at, applied_at=applied_at, action=event.name, vertices=struck, links=event.links
        )
        self._events.append((logged, event.label))
        self.pace.add_event(cue.at, applied_at, self._faults, faults)
        self._faults = faults
        self._log(logged, graph, faults)

    def add_step(self, at: float, applied_at: float, graph: Graph, faults: Faults) -> None:
        self.pace.add_step(at, applied_at)
        was = self._graph.position_of
        moved = (v for v, position in graph.position_of.items() if was.get(v, position) != position)
        step = LoggedEvent(
            at=at, applied_at=applied_at, action=STEP, vertices=tuple(moved), links=()
        )
        if step.vertices:
            self._recovery.add_step(applied_at)
        self._log(step, graph, faults)

    def add_graph(self, at: float, graph: Graph, faults: Faults) -> None:
        """Record a change that no event made."""
        self._changed_at = max(self._changed_at, at)  # The file is read in order of time.
        if self._on_graph:
            self._on_graph(self._changed_at, graph)
        if self._history:
            dead, paused, cut = faults.dead, faults.paused, faults.links.cut
            self._history.record(self._changed_at, graph, dead=dead, paused=paused, cut=cut)
        self._graph = graph

    def close_before(self, seconds: float) -> None:
        """Call this once every packet that was sent earlier has been added."""
        self._timeline.close_before(min(seconds, self._schedule.duration))
        self.pace.close_before(seconds)
        self._closed_at = max(self._closed_at, seconds)

    def finish(self, *, complete: bool = True) -> ScenarioResult:
        """If the run was cut short, the timeline ends with its last packet."""
        schedule = self._schedule
        if complete:
            self._closed_at = schedule.duration
        rows = self._timeline.finish(schedule.duration if complete else 0)
        events = self._event_results()
        result = ScenarioResult(
            name=schedule.name,
            duration=schedule.duration,
            events=events,
            steps=self.pace.steps,
            control_messages=sum(row.control_messages for row in rows),
            failures=self._failures,
            first_failures=tuple(self._first_failures),
            expectations=tuple(self._verdict(each, events) for each in schedule.expectations),
            pace=self.pace.finish(),
        )
        self._finished = rows, result
        return result

    def save_timeline(self) -> None:
        """Write the timeline's table and plots, after `finish`."""
        from thetaroute._scenario.plots import save_plots

        assert self._files
        assert self._finished
        rows, result = self._finished
        self._files.write_timeline(rows)
        save_plots(rows, result, self._files.folder)

    def _log(self, event: LoggedEvent, graph: Graph, faults: Faults) -> None:
        if self._files:
            self._files.add_event(event)
        self.add_graph(event.applied_at, graph, faults)

    def _event_results(self) -> tuple[EventResult, ...]:
        return tuple(
            EventResult(**vars(event), label=label, **self._recovery.after(event.at)._asdict())
            for event, label in self._events
        )

    def _is_over(self, expected: Expectation) -> bool:
        """Whether every packet that bears on it has ended. A recovery lasts to the next event."""
        end = expected.end
        if expected.measure == "recovery":
            later = (cue.at for cue in self._schedule.cues if cue.at >= end)
            end = min(later, default=self._schedule.duration)
        return min(end, self._schedule.duration) <= self._closed_at

    def _verdict(self, expected: Expectation, events: Sequence[EventResult]) -> Verdict:
        if not self._is_over(expected):
            return Verdict(**vars(expected), value=None, met=None)
        if expected.measure == "recovery":
            value = _longest_recovery(expected, events)
        else:
            value = self._periods[expected.start, expected.end].figures()[expected.measure]
        is_least = expected.measure == "delivered"
        met = value is not None and (
            value >= expected.limit if is_least else value <= expected.limit
        )
        return Verdict(**vars(expected), value=value, met=met)


class _ScenarioFiles:
    """Events are written as they come, so that a run that is killed keeps them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with replacing(folder / EVENTS_FILE) as draft:
            draft.touch()

    def add_event(self, event: LoggedEvent) -> None:
        append(self.folder / EVENTS_FILE, f"{json_line(vars(event))}\n".encode())

    def write_timeline(self, rows: Iterable[TimelineRow]) -> None:
        with replacing(self.folder / TIMELINE_FILE) as draft, draft.open("w") as file:
            file.write(",".join(field.name for field in fields(TimelineRow)) + "\n")
            for row in rows:
                cells = ("" if value is None else repr(value) for value in astuple(row))
                file.write(",".join(cells) + "\n")


def _longest_recovery(expected: Expectation, events: Sequence[EventResult]) -> float | None:
    judged = (each for each in events if expected.start <= each.at < expected.end and each.sent)
    times = [event.recovery_seconds for event in judged]
    known = [seconds for seconds in times if seconds is not None]
    return max(known) if known and len(known) == len(times) else None
