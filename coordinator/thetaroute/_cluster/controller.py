"""The vertices of a running cluster: which are alive, and whether each holds what it was told."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import count, filterfalse

from thetaroute._backends.network import STALL_SECONDS, Reply, stalled, warn_of_loss
from thetaroute._backends.timekeeping import Notifier
from thetaroute._cluster.assignments import Assignments
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.faults import Faults
from thetaroute._cluster.reachability import Reachability
from thetaroute._errors import ClusterError
from thetaroute._packets.tracker import PacketTracker
from thetaroute._results.summary import Construction, Settlement, Upheaval, UpkeepState
from thetaroute._topology.edits import rebuilt_without
from thetaroute._topology.graph import Graph
from thetaroute._topology.tables import restricted, tables
from thetaroute_deploy.launcher import Action, Death
from thetaroute_protocol.messages import Assign, Inspect, Inspection, Ready, Records, Report
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.table import Entries

_TABLES_PER_TURN = 1000
_DEATHS_LOGGED = 10
_TRIES_FOR_A_PLACE = 3

# For a vertex that is neither dead nor paused, and so should answer at once.
_ANSWER_SECONDS = 30

_log = logging.getLogger("thetaroute")


class Controller:
    """Gives the vertices their tables, hears what they report, and knows which are alive."""

    def __init__(self, config: ClusterConfig) -> None:
        self.graph = config.graph
        self.router = router = config.router
        self.timeout = config.description.timeout
        self.has_upkeep = config.description.has_upkeep
        self.network = config.description.backend.network(router)
        self.network.listener = self
        self.tracker = tracker = PacketTracker(self.graph, router, self.network.time)
        self.assignments = Assignments(router, tracker.numbers.of)
        tracker.causes.longest_delay = lambda u, v: self.assignments.longest_delay(u, v)
        tracker.causes.collector_is_stopped = self.network.collector_is_stopped
        self.reachability = Reachability(self.network, self.assignments, tracker)
        self.ready: dict[str, Ready] = {}
        self.deaths: dict[str, Death] = {}
        self.starts = Counter[str]()  # Of each vertex's processes, since the launch.
        self.paused = tracker.causes.paused
        self.change_listeners: list[Callable[[str], None]] = []  # They are told of each change.
        self.failure: str | None = None
        self.construction: Construction | None = None
        self.control_messages = 0  # Those that vertices with upkeep have sent each other.
        self._launched = False
        self._being_killed: set[str] = set()
        self._being_paused: set[str] = set()
        self._notifier = Notifier(self.network.time)
        self._requests = count()
        self._inspections: dict[int, Inspection | None] = {}

    @property
    def live_graph(self) -> Graph:
        """The graph that packets are routed on, and judged by."""
        return self.graph

    @property
    def sampled_ids(self) -> tuple[str, ...]:
        """Those among which pairs are drawn."""
        return self.graph.ids

    @property
    def living(self) -> tuple[str, ...]:
        """Those of the graph that are neither dead nor paused."""
        return _without(self.graph.ids, {*self.deaths, *self.paused})

    @property
    def running(self) -> tuple[str, ...]:
        """The living, less those whose death or pause has been ordered but not yet confirmed."""
        return _without(self.living, self._being_killed | self._being_paused)

    @property
    def faults(self) -> Faults:
        dead = frozenset(self.deaths.keys() & self.graph.index_of.keys())
        return Faults(dead, frozenset(self.paused), self.assignments.faults)

    def require_running(self) -> None:
        if reason := self.tracker.stopped_because:
            raise ClusterError(reason)

    async def launch(self, progress: Callable[[int, int], None]) -> None:
        """Return once every link has answered. A vertex that dies before then is replaced."""
        ids = self.graph.ids
        self.network.make_room(len(ids), self.has_upkeep)
        # No table goes out before all have bound, so that no dial has to be tried twice.
        await self._start(ids, lambda enrolled: progress(enrolled // 2, len(ids)))
        await self._link_up(progress)
        self._launched = True
        if not self.has_upkeep:  # Or else heartbeats check the links.
            self.reachability.start()

    async def stop(self, reason: str) -> None:
        self._halt(reason)
        await self.network.stop()

    async def start_processes(self, vertices: Sequence[str]) -> None:
        """For vertices that have none. They are told nothing yet."""
        for vertex in vertices:
            self.network.forget(vertex)
        former_deaths = {vertex: self.deaths.get(vertex) for vertex in vertices}
        await self._start(vertices)
        self.starts.update(vertices)
        for vertex, death in former_deaths.items():
            if self.deaths.get(vertex) is death:  # Or else the new one has died already.
                self.deaths.pop(vertex, None)

    def neighbours(self, vertex: str) -> list[str]:
        """Those in the vertex's table now."""
        return self.assignments.neighbours(vertex)

    def last_report(self, vertex: str) -> Ready | Report | None:
        """The vertex's own last word on its table."""
        return self.ready.get(vertex)

    def routing_tables(self) -> Iterable[Assign]:
        """Those by which every route that is not disturbed is decided."""
        return self.assignments.assigned.values()

    def switch_to(self, graph: Graph, vertices: Sequence[str], description: str) -> list[str]:
        """Return who was told. With no await, so that no packet is sent while tables differ."""
        self.tracker.make_routes()  # Of the old graph, before any listener hears of the change.
        assigns = list(self.assignments.update(self._tables_to_tell(graph)))
        self.graph = graph
        for listener in self.change_listeners:
            listener(description)
        self.tracker.change_to(graph, (assign.id for assign in assigns))
        return self.tell(assigns)

    def note_event(self, description: str, *vertices: str) -> None:
        """Of a fault or its end, to which vertices with upkeep will react."""

    async def await_repair(self) -> None:
        """For as long as vertices with upkeep are getting on with one."""

    async def settlement(self, timeout: float) -> Settlement:
        """No table will change by itself, so there is nothing to wait for."""
        absent, numbers = self.deaths.keys() | self.paused, self.tracker.numbers.of
        wrong = tuple(
            v
            for v, table in tables(rebuilt_without(self.graph, absent), self.router)
            if v not in absent
            and restricted(table, numbers)
            != restricted(self.assignments.assigned[v].table, numbers)
        )
        return Settlement(converged=not wrong, wrong=wrong)

    async def wrong_tables(self) -> int | None:
        """How many vertices with upkeep have a wrong table, once a repair under way has ended."""
        return None

    def repairs(self) -> tuple[Upheaval, ...]:
        """The latest since the launch."""
        return ()

    def upkeep_state(self) -> UpkeepState | None:
        return None

    def open_links(self) -> int:
        """Those on which two living vertices each report an answer, unless found broken since."""
        heard = {
            vertex: set(self.assignments.neighbours(vertex)).difference(ready.unanswered)
            for vertex, ready in self.ready.items()
            if vertex not in self.deaths
        }
        for u, v in self.reachability.broken:
            heard.get(u, set()).discard(v)
            heard.get(v, set()).discard(u)
        return sum(u in heard.get(v, ()) for u in heard for v in heard[u]) // 2

    def tell(self, assigns: Iterable[Assign]) -> list[str]:
        told = []
        for assign in assigns:
            self.network.tell(assign.id, assign)
            told.append(assign.id)
        return told

    async def settle(self, vertices: Collection[str]) -> list[str]:
        """Wait for those that can to take their tables and link up. Return those that have not."""

        def unsettled() -> list[str]:
            excused = self.paused | self.deaths.keys()
            return [v for v in vertices if v in self.deaths or not self._is_settled(v, excused)]

        await self._notifier.until(
            lambda: not any(map(self._is_active, unsettled())), _ANSWER_SECONDS
        )
        return unsettled()

    async def act(self, vertices: Sequence[str], action: Action) -> None:
        """On all at once. Return when it has happened to each that is not dead."""

        def is_pending(vertex: str) -> bool:
            reached = action != "kill" and (vertex in self.paused) == (action == "pause")
            return not reached and vertex not in self.deaths

        for vertex in filter(is_pending, vertices):
            if action != "resume":
                (self._being_killed if action == "kill" else self._being_paused).add(vertex)
            self.network.act(vertex, action)
        if not await self._notifier.until(
            lambda: not any(map(is_pending, vertices)), _ANSWER_SECONDS
        ):
            late = next(filter(is_pending, vertices))
            raise ClusterError(f"could not {action} vertex {quoted(late)} in {_ANSWER_SECONDS} s")

    def forget(self, vertex: str) -> None:
        """Of a dead vertex that is no longer in the graph."""
        self.network.forget(vertex)
        self.assignments.forget(vertex)
        self.ready.pop(vertex, None)
        del self.deaths[vertex]

    async def inspect(self, vertex: str) -> Inspection:
        def is_over() -> bool:
            return self._inspections[request] is not None or not self._is_active(vertex)

        self._inspections[request := next(self._requests)] = None
        try:
            self.network.tell(vertex, Inspect(request))
            await self._notifier.until(is_over, _ANSWER_SECONDS)
        finally:
            inspection = self._inspections.pop(request)
        if inspection:
            return inspection
        state = "is paused" if vertex in self.paused else "is silent"
        raise ClusterError(
            f"vertex {quoted(vertex)} cannot answer: it {self.deaths.get(vertex, state)}"
        )

    def hear(self, vertex: str, reply: Reply) -> None:
        match reply:
            case Ready() if reply.round:
                if vertex in self.assignments.assigned and vertex not in self.deaths:
                    self.reachability.hear(vertex, reply)
                return
            case Ready() if vertex in self.assignments.assigned:
                self.ready[vertex] = reply
                if reply.epoch == self.assignments.assigned[vertex].epoch:
                    self.tracker.settle(vertex)
            case Inspection() if reply.request in self._inspections:
                self._inspections[reply.request] = reply
        self._notifier.notify()

    def hear_records(self, records: Records) -> None:
        self.tracker.record(records)

    def vertex_died(self, vertex: str, death: Death) -> None:
        self.deaths[vertex] = death
        self.paused.discard(vertex)
        self._being_paused.discard(vertex)
        self.reachability.forget(vertex)
        self._notifier.notify()
        if not self._launched:
            return
        death_notice = f"vertex {quoted(vertex)} {death}"
        self.tracker.vertex_died(vertex, death_notice)
        if vertex in self._being_killed:
            self._being_killed.remove(vertex)
        elif len(self.deaths) <= _DEATHS_LOGGED:
            _log.warning("%s", death_notice)
        elif len(self.deaths) == _DEATHS_LOGGED + 1:
            _log.warning("more vertices have died; the routes that they cost name them")

    def vertex_paused(self, vertex: str, paused: bool) -> None:
        self._being_paused.discard(vertex)
        (self.paused.add if paused else self.paused.discard)(vertex)
        self._notifier.notify()

    def fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self._halt(reason)

    async def _start(
        self, vertices: Sequence[str], progress: Callable[[int], None] = lambda _: None
    ) -> None:
        self.assignments.contacts |= await self.network.start(vertices, progress)
        self.tracker.place({vertex: self.network.host_of(vertex) for vertex in vertices})
        self.tracker.clock = self.network.clock

    def _tables_to_tell(self, graph: Graph) -> Iterable[tuple[str, Entries]]:
        return tables(graph, self.router)

    async def _link_up(self, progress: Callable[[int, int], None]) -> None:
        total = len(self.graph.ids)
        for told, assign in enumerate(self.assignments.update(self._tables_to_tell(self.graph)), 1):
            self.network.tell(assign.id, assign)
            if told % _TABLES_PER_TURN == 0:
                progress(total // 2, total)
                await asyncio.sleep(0)  # Lets a cancellation in.
        losses = Counter[str]()
        while not await self._await_links(progress):
            await self._replace_the_dead(losses)

    async def _await_links(self, progress: Callable[[int, int], None]) -> bool:
        """False as soon as a vertex is dead."""
        total, late = len(self.graph.ids), list(self.graph.ids)

        def is_over() -> bool:
            while late and self._is_settled(late[-1], excused=()):
                late.pop()
            progress((total + (len(self.ready) if late else total)) // 2, total)
            return not late or bool(self.deaths)

        if not await self._notifier.until(is_over, STALL_SECONDS / 4):
            self.reachability.check()
            if not await self._notifier.until(is_over, STALL_SECONDS * 3 / 4):
                unlinked = [vertex for vertex in late if not self._is_settled(vertex, ())]
                raise stalled(unlinked, "heard from every link", *self.reachability.advice())
        return not self.deaths

    async def _replace_the_dead(self, losses: Counter[str]) -> None:
        dead, self.deaths = self.deaths, {}
        for vertex, death in dead.items():
            losses[vertex] += 1
            if losses[vertex] == _TRIES_FOR_A_PLACE:
                failure = (
                    f"{losses[vertex]} processes died as vertex {quoted(vertex)}; the last {death}"
                )
                raise ClusterError(f"during the launch, {failure}")
            warn_of_loss(f"vertex {quoted(vertex)} {death}", losses.total())
            self.network.forget(vertex)
            self.ready.pop(vertex, None)
        await self._start(list(dead))
        touched = set(dead).union(*map(self.assignments.neighbours, dead))
        self.tell(self.assignments.relink(sorted(touched), restarted=dead))

    def _halt(self, reason: str) -> None:
        self.reachability.stop()
        self.tracker.stop(reason)
        self._notifier.fail(reason)

    def _is_active(self, vertex: str) -> bool:
        out_of_action = vertex in self.deaths or vertex in self.paused
        return vertex in self.assignments.assigned and not out_of_action

    def _is_settled(self, vertex: str, excused: Collection[str]) -> bool:
        ready = self.ready.get(vertex)
        if not ready or ready.epoch != self.assignments.assigned[vertex].epoch:
            return False
        return all(neighbour in excused for neighbour in ready.unanswered)


def _without(ids: tuple[str, ...], unwanted: set[str]) -> tuple[str, ...]:
    return tuple(filterfalse(unwanted.__contains__, ids)) if unwanted else ids
