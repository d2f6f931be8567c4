"""Plays a scenario: its traffic, its events and its records run side by side."""

import asyncio
import heapq
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from thetaroute._backends.timekeeping import Timekeeper
from thetaroute._cluster.faults import LinkFaults
from thetaroute._cluster.fleet import Fleet
from thetaroute._errors import ClusterError
from thetaroute._events.interface import Event, PlaceEvent, Position
from thetaroute._events.live import LiveStage
from thetaroute._inputs.traces import Movement
from thetaroute._measurement.measurement import Measurement
from thetaroute._measurement.senders import DuePacket, PacedSender, Sink
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._results.columns import RouteColumns
from thetaroute._results.run_folder import RunFolder
from thetaroute._results.scenario_records import TOLERATED_LAG_SECONDS, Ends
from thetaroute._results.summary import Setup, Summary
from thetaroute._scenario.model import Cue, Flow, PairFlow, Schedule
from thetaroute._scenario.recorder import GraphListener, ScenarioRecorder
from thetaroute._scenario.schedule import later_processes
from thetaroute._topology import edits
from thetaroute_deploy.launcher import Action
from thetaroute_protocol.messages import NS

Operation = Callable[[], Awaitable[None]]

# Runs an operation in its turn among the cluster's faults and changes, and always to its end.
InTurn = Callable[[Operation], Awaitable[None]]

_READINGS_IN_A_SECOND = 10

_CHANGES_KEPT = 100  # The summary has a sentence for so many. events.jsonl has them all.


class ScenarioMeasurement(Measurement):
    """Has a `_Player` send the packets. `on_progress` gets the seconds played, and of how many."""

    def __init__(
        self,
        fleet: Fleet,
        setup: Setup,
        folder: RunFolder | None,
        schedule: Schedule,
        in_turn: InTurn,
        on_progress: Callable[[int, int], None],
        on_graph: GraphListener | None,
    ) -> None:
        super().__init__(fleet, setup, folder)
        self._schedule, self._in_turn, self._on_progress = schedule, in_turn, on_progress
        path = folder.path if folder else None
        self._recorder = ScenarioRecorder(
            schedule, fleet.tables.live_graph, fleet.faults, path, on_graph
        )

    async def _route(self, queue: RouteQueue, show: Sink) -> Summary:
        seconds = math.ceil(self._schedule.duration)
        player = _Player(self._fleet, self._in_turn, self._schedule, queue, self._recorder)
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


class _Due(NamedTuple):
    at: float
    operation: Operation


class _Player:
    """Plays one schedule, once. Routes arrive in `queue`, and all else goes to the `recorder`.

    Events and steps take turns, and none waits for the vertices to confirm or to repair. So only
    the start of a process holds up the next, and nothing holds up the traffic.
    """

    def __init__(
        self,
        fleet: Fleet,
        in_turn: InTurn,
        schedule: Schedule,
        queue: RouteQueue,
        recorder: ScenarioRecorder,
    ) -> None:
        self._fleet, self._in_turn = fleet, in_turn
        self._schedule, self._queue, self._recorder = schedule, queue, recorder
        self._graph = fleet.tables.live_graph
        self._stage = _ScenarioStage(fleet)
        self._has_begun = asyncio.Event()
        self._joins_to_come = defaultdict[str, list[float]](list)
        for cue in schedule.cues:
            if cue.event.growth > 0:
                self._joins_to_come[cue.event.vertices[0]].append(cue.at)
        self._messages_counted = fleet.tables.control_messages

    async def play(
        self, window: int, keep: Sink, show: Sink, on_second: Callable[[int], None]
    ) -> None:
        """Return when the time is up and every packet has ended.

        If it is cut short, no vertex stays paused by it, and the links are as it found them.
        """
        fleet, schedule = self._fleet, self._schedule
        await fleet.network.await_spares(later_processes(schedule))
        sender = PacedSender(
            fleet,
            self._queue,
            schedule.seed,
            window,
            keep=keep,
            show=show,
            on_sent=self._sent,
            is_joining=self._is_joining,
        )
        packets = heapq.merge(*map(_packets_of, schedule.flows), key=lambda packet: packet.at)
        # A lag that is tolerated at any other time must not cost the last packets.
        until = schedule.duration + TOLERATED_LAG_SECONDS
        try:
            time, self._queue.clock = fleet.network.time, "vertices"
            self._queue.start(time)
            await _side_by_side(
                time,
                self._take_readings(on_second),  # When all are due, they go in this order.
                self._make_changes(),
                self._send(sender, packets, until),
            )
        except BaseException:
            with suppress(ClusterError):  # It has stopped, and there is nothing to restore.
                await self._in_turn(self._stage.restore)
            raise
        finally:
            self._recorder.pace.packets_without_ends = sender.without_ends

    async def _send(self, sender: PacedSender, packets: Iterator[DuePacket], until: float) -> None:
        await self._has_begun.wait()
        await sender.send(packets, until)

    async def _make_changes(self) -> None:
        """The traffic begins after the events at 0s, unless one of them has to start a process."""
        is_slow = any(cue.at == 0 and cue.event.starts_processes for cue in self._schedule.cues)
        events = (_Due(cue.at, partial(self._apply, cue)) for cue in self._schedule.cues)
        for at, operation in heapq.merge(self._steps(), events, key=lambda due: due.at):
            if at > 0 or is_slow:
                self._has_begun.set()
            if at > self._queue.seconds():
                await self._sleep_until(at)
            await self._in_turn(operation)
        self._has_begun.set()

    def _steps(self) -> Iterator[_Due]:
        if movement := self._schedule.movement:
            for at in movement.times(self._schedule.duration):
                yield _Due(at, partial(self._step, movement, at))

    async def _apply(self, cue: Cue) -> None:
        # A fault begins to cost packets at once. A new place counts once the graph has it.
        began, counts_at_once = self._queue.seconds(), not isinstance(cue.event, PlaceEvent)
        if counts_at_once:
            self._recorder.begin_event(cue, began)
        struck = replace(cue, event=await self._stage.strike(cue.event))
        if cue.event.growth > 0:
            del self._joins_to_come[cue.event.vertices[0]][0]
        ended = self._note_graph()
        applied_at = began if counts_at_once else ended
        self._recorder.add_event(struck, applied_at, self._graph, self._fleet.faults)

    async def _step(self, movement: Movement, at: float) -> None:
        next_at = round(at + movement.step, 9)
        if next_at < self._schedule.duration and next_at <= self._queue.seconds():
            return  # The next is due already, and skipping this one lets the run catch up.
        self._stage.move_all(movement.positions(at, self._stage.placed))
        self._graph = self._fleet.tables.live_graph
        self._recorder.add_step(at, self._queue.seconds(), self._graph, self._fleet.faults)

    def _is_joining(self, vertex: str, at: float) -> bool:
        return any(due <= at for due in self._joins_to_come.get(vertex, ()))

    def _sent(self, lags: list[float]) -> None:
        self._note_graph()
        self._recorder.pace.add_lags(lags)

    def _note_graph(self) -> float:
        """Return the time. A graph that vertices build also changes when one of them dies."""
        graph, now = self._fleet.tables.live_graph, self._queue.seconds()
        if graph is not self._graph:
            self._graph = graph
            self._recorder.add_graph(now, graph, self._fleet.faults)
        return now

    async def _take_readings(self, on_second: Callable[[int], None]) -> None:
        fleet, queue, duration = self._fleet, self._queue, self._schedule.duration
        at = 0.0
        for number in range(1, math.ceil(duration * _READINGS_IN_A_SECOND) + 1):
            # A named cluster may have slow links that the scenario did not make.
            self._recorder.pace.allow_for(fleet.tables.assignments.faults)
            since, at = at, min(number / _READINGS_IN_A_SECOND, duration)
            await self._sleep_until(at)
            fleet.require_running()
            if messages := fleet.tables.control_messages - self._messages_counted:
                self._messages_counted += messages
                self._recorder.add_control_messages(since, messages)
            if number % _READINGS_IN_A_SECOND == 0:
                on_second(int(at))
            if not queue.batches:
                oldest_ns = fleet.tracker.oldest_sent_ns(queue)
                self._recorder.close_before((oldest_ns - queue.started_ns) / NS)

    async def _sleep_until(self, at: float) -> None:
        await self._queue.time.sleep_until(self._queue.started_ns + round(at * NS))


class _ScenarioStage(LiveStage):
    """Sets apart vertices that would meet, and remembers what to undo if the play is cut short."""

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self.placed: set[str] = set()  # Mobility no longer moves the vertices that an event has.
        self._before = fleet.faults
        self._paused: set[str] = set()
        self._has_set_links = False

    async def strike(self, planned: Event) -> Event:
        """Apply the event to what is still there, and return it with only that.

        A vertex may have died by itself since the forecast, or a late step have taken a link away.
        """
        vertices = tuple(v for v in planned.vertices if planned.can_strike(v, self))
        links = planned.links and tuple(filter(self._is_there, planned.links))
        event = replace(planned, vertices=vertices, links=links)
        if vertices or links != ():
            await event.apply(self)
        self.told.clear()
        return event

    async def restore(self) -> None:
        """End the scenario's pauses, and give the links the faults that they had before it."""
        paused = self.faults.paused & self._paused - self._before.paused
        await self._fleet.act(sorted(paused), "resume")
        if self._has_set_links:
            await self.set_links(self._before.links.only(self._is_there))
            await self._fleet.tables.await_confirmation(self.told)

    def move_all(self, positions: Mapping[str, Position]) -> None:
        """Make one change, however many vertices move."""
        before = self.graph.points
        points = edits.with_positions(before, positions)
        if moved := [before.ids[row] for row in (points.xy != before.xy).any(axis=1).nonzero()[0]]:
            self._switch_to(self._rebuilt(points), moved, "moved")
        self.told.clear()

    async def act(self, vertices: Sequence[str], action: Action) -> None:
        if action == "pause":
            self._paused.update(vertices)
        await super().act(vertices, action)

    async def join(self, vertex: str, position: Position) -> None:
        await super().join(vertex, edits.free_position(self.graph.points, position))

    async def move(self, vertex: str, position: Position) -> None:
        self.move_all({vertex: position})
        self.placed.add(vertex)

    async def set_links(self, faults: LinkFaults) -> None:
        self._has_set_links = True
        await super().set_links(faults)

    def _is_there(self, link: Ends) -> bool:
        if not all(end in self.graph.index_of for end in link):
            return False
        if self.has_link(*link):
            return True
        # Vertices that build the graph may be about to make the link, and must find its fault.
        graph = self._fleet.tables.live_graph
        ends = [graph.index_of.get(end, -1) for end in link]
        return any((graph.edges == pair).all(axis=1).any() for pair in (ends, ends[::-1]))


def _packets_of(flow: Flow | PairFlow) -> Iterator[DuePacket]:
    if isinstance(flow, PairFlow):
        return (DuePacket(at, *pair) for at, pair in zip(flow.times, flow.pairs, strict=True))
    times = (flow.start + number / flow.rate for number in range(flow.count))
    return (DuePacket(at, flow.source, flow.target) for at in times)


async def _side_by_side(time: Timekeeper, *parts: Coroutine[Any, Any, None]) -> None:
    """If one fails, the others are cancelled. Its error is raised as it is, and not in a group."""
    try:
        async with asyncio.TaskGroup() as group:
            for part in parts:
                time.keep_pace_with(group.create_task(part))
    except BaseExceptionGroup as errors:
        raise errors.exceptions[0] from None
