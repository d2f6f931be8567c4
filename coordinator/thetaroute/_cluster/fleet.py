"""The conversation with a cluster's vertices: it starts and stops them, and hears their news."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count

from thetaroute._backends.network import Reply, warn_of_loss
from thetaroute._backends.timekeeping import Notifier
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.faults import Faults
from thetaroute._cluster.roster import Roster
from thetaroute._cluster.tables import ANSWER_SECONDS, CentralTables, LaunchProgress, Tables
from thetaroute._cluster.upkeep_tables import UpkeepTables
from thetaroute._errors import ClusterError
from thetaroute._topology.graph import Graph
from thetaroute_deploy.launcher import Action, Death
from thetaroute_protocol.messages import Inspect, Inspection, Records
from thetaroute_protocol.quoting import quoted

_TABLES_PER_TURN = 1000
_DEATHS_LOGGED = 10
_TRIES_FOR_A_PLACE = 3

_log = logging.getLogger("thetaroute")


class Fleet:
    """The running vertices. It is the network's listener, and passes each piece of news on.

    The `roster` knows who is alive, `tables` who has which table, and the `tracker` the packets.
    """

    def __init__(self, config: ClusterConfig) -> None:
        self.router = config.router
        self.timeout = config.description.timeout
        self.failure: str | None = None
        self.network = config.description.backend.network(self.router)
        self.network.listener = self
        self.roster = Roster()
        self._notifier = Notifier(self.network.time)
        self._has_upkeep = config.description.has_upkeep
        kind = UpkeepTables if self._has_upkeep else CentralTables
        self.tables: Tables = kind(config, self.network, self.roster, self._notifier)
        self.tracker = self.tables.tracker
        self._launched = False
        self._ordered_ns: dict[str, int] = {}  # A repair is timed from the order that caused it.
        self._requests = count()
        self._inspections: dict[int, Inspection | None] = {}

    @property
    def graph(self) -> Graph:
        return self.tables.graph

    @property
    def faults(self) -> Faults:
        dead = frozenset(filter(self.graph.index_of.__contains__, self.roster.deaths))
        return Faults(dead, frozenset(self.roster.paused), self.tables.assignments.faults)

    def require_running(self) -> None:
        if reason := self.tracker.stopped_because:
            raise ClusterError(reason)

    async def launch(self, progress: LaunchProgress) -> None:
        """Return once every link has answered. A vertex that dies before then is replaced."""
        total = len(ids := self.graph.ids)
        self.network.make_room(total, self._has_upkeep)
        # No table goes out before all have bound, so that no dial has to be tried twice.
        await self._start(ids, lambda enrolled: progress(enrolled // 2, total))
        for told, assign in enumerate(self.tables.begin_launch(), 1):
            self.network.tell(assign.id, assign)
            if told % _TABLES_PER_TURN == 0:
                progress(total // 2, total)
                await asyncio.sleep(0)  # This lets a cancellation in.
        losses = Counter[str]()
        while not await self.tables.await_launch(progress):
            await self._replace_the_dead(losses)
        self.tables.end_launch()
        self._launched = True
        for vertex in sorted(self.roster.paused):
            self._note_event(vertex, "was paused")

    async def stop(self, reason: str) -> None:
        self._halt(reason)
        await self.network.stop()

    async def act(self, vertices: Sequence[str], action: Action) -> None:
        """Act on all the vertices at once, and return when it has happened to each that lives."""

        def is_pending(vertex: str) -> bool:
            return self.roster.needs(vertex, action)

        def is_done() -> bool:
            return not any(map(is_pending, vertices))

        self._ordered_ns = dict.fromkeys(vertices, self.network.time.now_ns())
        try:
            for vertex in filter(is_pending, vertices):
                self.roster.note_order(vertex, action)
                self.network.act(vertex, action)
            if not await self._notifier.until(is_done, ANSWER_SECONDS):
                late = quoted(next(filter(is_pending, vertices)))
                raise ClusterError(f"could not {action} vertex {late} in {ANSWER_SECONDS} s")
        finally:
            self._ordered_ns.clear()

    async def add(self, vertex: str) -> None:
        """Start a process for a vertex that is about to join. It is told nothing yet."""
        self.network.make_room(1, self._has_upkeep)
        await self._start_anew([vertex])

    async def restart(self, vertices: Sequence[str]) -> None:
        """Give the vertices new processes, which are told nothing yet."""
        await self.act(vertices, "kill")
        await self._start_anew(vertices)
        for vertex in vertices:
            self._note_event(vertex, "was restarted")

    async def remove(self, vertices: Sequence[str]) -> None:
        """End and forget vertices that are no longer in the graph."""
        await self.act(vertices, "kill")
        for vertex in vertices:
            self.tracker.vertex_left(vertex)
            self.network.forget(vertex)
            self.tables.forget(vertex)
            del self.roster.deaths[vertex]

    async def inspect(self, vertex: str) -> Inspection:
        def is_over() -> bool:
            return self._inspections[request] is not None or not self.tables.is_active(vertex)

        self._inspections[request := next(self._requests)] = None
        try:
            self.network.tell(vertex, Inspect(request))
            await self._notifier.until(is_over, ANSWER_SECONDS)
        finally:
            inspection = self._inspections.pop(request)
        if inspection:
            return inspection
        state = "is paused" if vertex in self.roster.paused else "is silent"
        cause = self.roster.deaths.get(vertex, state)
        raise ClusterError(f"vertex {quoted(vertex)} cannot answer: it {cause}")

    def hear(self, vertex: str, reply: Reply) -> None:
        if not isinstance(reply, Inspection):
            self.tables.hear(vertex, reply)
            return
        if reply.request in self._inspections:
            self._inspections[reply.request] = reply
        self._notifier.notify()

    def hear_records(self, records: Records) -> None:
        self.tracker.record(records)

    def vertex_died(self, vertex: str, death: Death) -> None:
        was_ordered = self.roster.note_death(vertex, death)
        self.tracker.links_mended(self.tables.reachability.forget(vertex))
        self._notifier.notify()
        if self._launched and not was_ordered:
            if (dead := len(self.roster.deaths)) <= _DEATHS_LOGGED:
                _log.warning("vertex %s %s", quoted(vertex), death)
            elif dead == _DEATHS_LOGGED + 1:
                _log.warning("more vertices have died; the routes that they cost name them")
        if vertex in self.graph.index_of:
            self._note_event(vertex, str(death))
        self.tables.note_death(vertex)

    def vertex_paused(self, vertex: str, paused: bool) -> None:
        if self.roster.note_pause(vertex, paused):
            self._note_event(vertex, "was paused" if paused else "was resumed")
        self._notifier.notify()

    def fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self._halt(reason)

    def _note_event(self, vertex: str, what: str) -> None:
        if self._launched:
            began_ns = self._ordered_ns.pop(vertex, None)
            self.tables.note_event(f"vertex {quoted(vertex)} {what}", vertex, began_ns=began_ns)

    async def _start(
        self, vertices: Sequence[str], progress: Callable[[int], None] = lambda _: None
    ) -> None:
        self.tables.assignments.contacts |= await self.network.start(vertices, progress)
        self.tracker.place({vertex: self.network.host_of(vertex) for vertex in vertices})
        self.tracker.clock = self.network.clock

    async def _start_anew(self, vertices: Sequence[str]) -> None:
        deaths = self.roster.deaths
        former_deaths = {vertex: deaths[vertex] for vertex in vertices if vertex in deaths}
        for vertex in vertices:
            self.network.forget(vertex)
        await self._start(vertices)
        self.roster.starts.update(vertices)
        for vertex, death in former_deaths.items():
            self.tracker.vertex_restarted(vertex)
            if deaths[vertex] is death:  # Otherwise the new process has died already.
                del deaths[vertex]

    async def _replace_the_dead(self, losses: Counter[str]) -> None:
        dead = dict(self.roster.deaths)
        self.roster.deaths.clear()
        for vertex, death in dead.items():
            losses[vertex] += 1
            if losses[vertex] == _TRIES_FOR_A_PLACE:
                failure = f"{losses[vertex]} processes died as vertex {quoted(vertex)}"
                raise ClusterError(f"during the launch, {failure}; the last {death}")
            warn_of_loss(f"vertex {quoted(vertex)} {death}", losses.total())
            self.network.forget(vertex)
            self.tables.ready.pop(vertex, None)
        await self._start(list(dead))
        touched = set(dead).union(*map(self.tables.assignments.neighbours, dead))
        self.tables.relink(sorted(touched), restarted=dead)

    def _halt(self, reason: str) -> None:
        self.tables.reachability.stop()
        self.tracker.stop(reason)
        self._notifier.fail(reason)
