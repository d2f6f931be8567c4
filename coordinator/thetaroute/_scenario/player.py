"""Runs a scenario's traffic, its changes and its records side by side, on any timekeeper."""

import asyncio
import heapq
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from thetaroute._backends.timekeeping import NS, WALL_TIME, Timekeeper
from thetaroute._cluster.controller import Controller
from thetaroute._errors import ClusterError
from thetaroute._inputs.traces import Movement
from thetaroute._measurement.measurement import Measurement
from thetaroute._measurement.senders import PacedSender, Sink, departures
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._results.columns import RouteColumns
from thetaroute._results.run_folder import RunFolder
from thetaroute._results.scenario_records import TOLERATED_LAG_SECONDS
from thetaroute._results.summary import Setup, Summary
from thetaroute._scenario import actions
from thetaroute._scenario.model import Event, Schedule
from thetaroute._scenario.recorder import GraphListener, ScenarioRecorder
from thetaroute._scenario.schedule import later_processes

Operation = Callable[[Controller], Awaitable[None]]

# Runs an operation in its turn among the cluster's faults and changes, and always to its end.
InTurn = Callable[[Operation], Awaitable[None]]

_READINGS_IN_A_SECOND = 10


class _Cue(NamedTuple):
    at: float
    operation: Operation


class Player:
    """Plays one schedule, once. Routes arrive in `queue`, and all else goes to the `recorder`.

    Events and steps take turns, and none waits for the vertices to confirm or to repair. So only
    the start of a process holds up the next, and nothing holds up the traffic.
    """

    def __init__(
        self,
        controller: Controller,
        in_turn: InTurn,
        schedule: Schedule,
        queue: RouteQueue,
        recorder: ScenarioRecorder,
    ) -> None:
        self._controller, self._in_turn = controller, in_turn
        self._schedule, self._queue, self._recorder = schedule, queue, recorder
        self._graph = controller.live_graph
        self._applied: list[Event] = []
        self._placed: set[str] = set()
        self._joins_to_come = defaultdict[str, list[float]](list)
        for event in schedule.events:
            if event.action == "join":
                self._joins_to_come[event.vertices[0]].append(event.at)
        self._messages_counted = controller.control_messages

    async def play(
        self, window: int, keep: Sink, show: Sink, on_second: Callable[[int], None]
    ) -> None:
        """Return when the time is up and every packet has ended.

        If it is cut short, no vertex stays paused by it, and the links are as it found them.
        """
        controller, schedule = self._controller, self._schedule
        await controller.network.await_spares(later_processes(schedule))
        faults_before = actions.PassingFaults(controller)
        sender = PacedSender(
            controller,
            self._queue,
            schedule.seed,
            window,
            keep=keep,
            show=show,
            on_sent=self._sent,
            is_joining=self._is_joining,
        )
        # A lag that is tolerated at any other time must not cost the last packets.
        until = schedule.duration + TOLERATED_LAG_SECONDS
        try:
            with controller.network.keeping_time() as time:
                controller.keep_time_by(time)
                self._queue.start(time)
                await _side_by_side(
                    time,
                    self._take_readings(on_second),  # When all are due, they go in this order.
                    self._make_changes(),
                    sender.send(departures(schedule.flows), until),
                )
        except BaseException:
            with suppress(ClusterError):  # It has stopped, and there is nothing to restore.
                await self._in_turn(partial(faults_before.restore, events=self._applied))
            raise
        finally:
            controller.keep_time_by(WALL_TIME)
            self._recorder.pace.packets_without_ends = sender.without_ends

    async def _make_changes(self) -> None:
        events = (_Cue(event.at, partial(self._apply, event)) for event in self._schedule.events)
        for cue in heapq.merge(self._steps(), events, key=lambda cue: cue.at):
            if cue.at > self._queue.seconds():
                await self._sleep_until(cue.at)
            await self._in_turn(cue.operation)

    def _steps(self) -> Iterator[_Cue]:
        if movement := self._schedule.movement:
            for at in movement.times(self._schedule.duration):
                yield _Cue(at, partial(self._step, movement, at))

    async def _apply(self, planned: Event, controller: Controller) -> None:
        began = self._queue.seconds()
        if not planned.position:
            self._recorder.begin_event(planned, began)
        self._applied.append(event := await actions.apply(controller, planned))
        if planned.action == "join":
            del self._joins_to_come[planned.vertices[0]][0]
        if event.action == "move":
            self._placed.update(event.vertices)
        ended = self._note_graph()
        # A fault begins to cost packets at once. A new place counts once the graph has it.
        self._recorder.add_event(event, ended if event.position else began, self._graph)

    async def _step(self, movement: Movement, at: float, controller: Controller) -> None:
        next_at = round(at + movement.step, 9)
        if next_at < self._schedule.duration and next_at <= self._queue.seconds():
            return  # The next is due already, and skipping this one lets the run catch up.
        actions.move(controller, movement.positions(at, self._placed))
        self._graph = controller.live_graph
        self._recorder.keep_only_cuts(controller.assignments.cut)
        self._recorder.add_step(at, self._queue.seconds(), self._graph)

    def _is_joining(self, vertex: str, at: float) -> bool:
        return any(due <= at for due in self._joins_to_come.get(vertex, ()))

    def _sent(self, lags: list[float]) -> None:
        self._note_graph()
        self._recorder.pace.add_lags(lags)

    def _note_graph(self) -> float:
        """Return the time. A graph that vertices build also changes when one of them dies."""
        graph, now = self._controller.live_graph, self._queue.seconds()
        if graph is not self._graph:
            self._graph = graph
            self._recorder.keep_only_cuts(self._controller.assignments.cut)
            self._recorder.add_graph(now, graph)
        return now

    async def _take_readings(self, on_second: Callable[[int], None]) -> None:
        controller, queue, duration = self._controller, self._queue, self._schedule.duration
        at = 0.0
        for number in range(1, math.ceil(duration * _READINGS_IN_A_SECOND) + 1):
            # A named cluster may have slow links that the scenario did not make.
            links = controller.assignments
            self._recorder.pace.allow_for({links.everywhere, *links.impaired.values()})
            since, at = at, min(number / _READINGS_IN_A_SECOND, duration)
            await self._sleep_until(at)
            controller.require_running()
            if messages := controller.control_messages - self._messages_counted:
                self._messages_counted += messages
                self._recorder.add_control_messages(since, messages)
            if number % _READINGS_IN_A_SECOND == 0:
                on_second(int(at))
            if not queue.batches:
                oldest_ns = controller.tracker.oldest_sent_ns(queue)
                self._recorder.close_before((oldest_ns - queue.started_ns) / NS)

    async def _sleep_until(self, at: float) -> None:
        await self._queue.time.sleep_until(self._queue.started_ns + round(at * NS))


async def _side_by_side(time: Timekeeper, *parts: Coroutine[Any, Any, None]) -> None:
    """If one fails, the others are cancelled. Its error is raised as it is, and not in a group."""
    try:
        async with asyncio.TaskGroup() as group:
            for part in parts:
                time.keep_pace_with(group.create_task(part))
    except BaseExceptionGroup as errors:
        raise errors.exceptions[0] from None


# JOINED:
# A scenario's routes, with their summary and run folder.

_CHANGES_KEPT = 100  # As sentences in the summary. Every one is in events.jsonl.


class ScenarioMeasurement(Measurement):
    """Has a `Player` send the packets. `on_progress` gets the seconds played, and of how many."""

    def __init__(
        self,
        controller: Controller,
        setup: Setup,
        folder: RunFolder | None,
        schedule: Schedule,
        in_turn: InTurn,
        on_progress: Callable[[int, int], None],
        on_graph: GraphListener | None,
    ) -> None:
        super().__init__(controller, setup, folder)
        self._schedule, self._in_turn, self._on_progress = schedule, in_turn, on_progress
        path = folder.path if folder else None
        self._recorder = ScenarioRecorder(schedule, controller.live_graph, path, on_graph)

    async def _route(self, queue: RouteQueue, show: Sink) -> Summary:
        seconds = math.ceil(self._schedule.duration)
        player = Player(self._controller, self._in_turn, self._schedule, queue, self._recorder)
        await player.play(
            self._setup.window, self._keep, show, lambda done: self._on_progress(done, seconds)
        )
        self._on_progress(seconds, seconds)
        return replace(self._summary(complete=True), scenario=self._recorder.finish())

    def _finish(self, folder: RunFolder, summary: Summary) -> None:
        result = summary.scenario or self._recorder.finish(complete=False)
        super()._finish(folder, replace(summary, scenario=result))

    def _write_other_files(self) -> None:
        self._recorder.save_timeline()

    def _keep(self, columns: RouteColumns) -> None:
        super()._keep(columns)
        self._recorder.add_routes(columns)

    def _note_change(self, description: str) -> None:
        if len(self._changes) < _CHANGES_KEPT:
            super()._note_change(description)
