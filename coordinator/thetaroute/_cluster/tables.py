"""Which table each vertex has, and whether it is the one that it should have.

`Tables` is the part of a cluster that depends on who builds the graph. `CentralTables` gives each
vertex its table. `UpkeepTables` only watches vertices that keep up their own.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from thetaroute._backends.network import STALL_SECONDS, Network, Reply, stalled
from thetaroute._backends.timekeeping import Notifier
from thetaroute._cluster.assignments import Assignments
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.reachability import Reachability
from thetaroute._cluster.roster import Roster
from thetaroute._packets.loss_causes import LossCauses
from thetaroute._packets.records import VertexNumbers
from thetaroute._packets.tracker import PacketTracker
from thetaroute._results.summary import Construction, Settlement, Upheaval, UpkeepState
from thetaroute._topology.edits import rebuilt_without
from thetaroute._topology.graph import Graph
from thetaroute._topology.tables import restricted, tables
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Assign, Ready, Report

# A vertex that is neither dead nor paused should answer at once.
ANSWER_SECONDS = 30

LaunchProgress = Callable[[int, int], None]


class Tables(ABC):
    """Knows what each vertex was told and has answered, and so which routes the tracker can trust.

    `graph` has every vertex, dead or alive. `change_listeners` hear a sentence for each change.
    """

    def __init__(
        self, config: ClusterConfig, network: Network, roster: Roster, notifier: Notifier
    ) -> None:
        self.graph = config.graph
        self.ready: dict[str, Ready] = {}
        self.change_listeners: list[Callable[[str], None]] = []
        self.construction: Construction | None = None
        self.control_messages = 0  # It counts those that vertices with upkeep send each other.
        self._config, self._router = config, config.router
        self._network, self._roster, self._notifier = network, roster, notifier
        numbers = VertexNumbers()
        self.assignments = self._new_assignments(numbers.of)
        self.reachability = Reachability(network, self.assignments)
        causes = LossCauses(
            deaths=roster.deaths,
            paused=roster.paused,
            broken_links=self.reachability.down,
            collector_is_stopped=network.collector_is_stopped,
            check_links=self.reachability.check_if_started,
        )
        self.tracker = PacketTracker(self.graph, self._router, numbers, causes, network.time)

    @abstractmethod
    def _new_assignments(self, number_of: Mapping[str, int]) -> Assignments: ...

    @property
    @abstractmethod
    def live_graph(self) -> Graph:
        """The graph that packets are routed on, and judged by."""

    @property
    @abstractmethod
    def sampled_ids(self) -> tuple[str, ...]:
        """The vertices among which pairs are drawn."""

    @abstractmethod
    def begin_launch(self) -> Iterable[Assign]:
        """Return what each vertex is to be told first."""

    @abstractmethod
    async def await_launch(self, progress: LaunchProgress) -> bool:
        """Return True once every vertex is linked up, or False as soon as one is dead."""

    @abstractmethod
    def end_launch(self) -> None: ...

    @abstractmethod
    def hear(self, vertex: str, reply: Reply) -> None:
        """Take in what a vertex says of its table."""

    @abstractmethod
    def switch_to(self, graph: Graph, vertices: Sequence[str], description: str) -> list[str]:
        """Return who was told. It never awaits, so that no packet is sent while tables differ."""

    @abstractmethod
    def neighbours(self, vertex: str) -> list[str]:
        """Return the vertices that are in its table now."""

    @abstractmethod
    def last_report(self, vertex: str) -> Ready | Report | None:
        """Return the vertex's own last word on its table."""

    @abstractmethod
    def routing_tables(self) -> Iterable[Assign]:
        """Return the tables that decide every route that is not disturbed."""

    @abstractmethod
    def open_links(self) -> int:
        """Count the links that both their ends can use."""

    @abstractmethod
    async def settlement(self, timeout: float) -> Settlement: ...

    # The next six matter only if the vertices repair their own tables.

    def note_event(self, description: str, *vertices: str, began_ns: int | None = None) -> None:  # noqa: B027
        """Hear of a fault or its end, to which the vertices will react."""

    def note_death(self, vertex: str) -> None:  # noqa: B027
        """Forget what the process has reported."""

    async def await_repair(self) -> None:  # noqa: B027
        """Wait for as long as the vertices are getting on with a repair."""

    async def wrong_tables(self) -> int | None:
        """Count the vertices that have a wrong table, once a repair under way has ended."""
        return None

    def repairs(self) -> tuple[Upheaval, ...]:
        """Return the latest repairs since the launch."""
        return ()

    def upkeep_state(self) -> UpkeepState | None:
        return None

    def tell(self, assigns: Iterable[Assign]) -> list[str]:
        self._allow_for_delays()
        told = []
        for assign in assigns:
            self._network.tell(assign.id, assign)
            told.append(assign.id)
        return told

    def relink(self, vertices: Iterable[str], restarted: Collection[str] = ()) -> list[str]:
        """Tell those of the vertices whose links have changed, and return them."""
        return self.tell(self.assignments.relink(vertices, restarted))

    async def await_confirmation(self, vertices: Collection[str]) -> list[str]:
        """Wait for those that can to take their tables and link up. Return those that have not."""

        def unconfirmed() -> list[str]:
            deaths, excused = self._roster.deaths, self._roster.absent
            return [v for v in vertices if v in deaths or not self._has_confirmed(v, excused)]

        await self._notifier.until(
            lambda: not any(map(self.is_active, unconfirmed())), ANSWER_SECONDS
        )
        return unconfirmed()

    def is_active(self, vertex: str) -> bool:
        return vertex in self.assignments.assigned and self._roster.is_up(vertex)

    def forget(self, vertex: str) -> None:
        """Forget a vertex that has left the graph."""
        self.assignments.forget(vertex)
        self.ready.pop(vertex, None)

    def _allow_for_delays(self) -> None:
        """A packet in flight may be on a slow link that has been healed or removed since."""
        faults, causes = self.assignments.faults, self.tracker.causes
        delays = [causes.longest_delay] if self.tracker.in_flight else []
        if impairments := {faults.everywhere, *faults.impaired.values()} - {PERFECT}:
            length = float(self.live_graph.edge_lengths().max(initial=0))
            delays += (each.longest_delay(length) for each in impairments)
        causes.longest_delay = max(delays, default=0)

    def _announce(self, description: str) -> None:
        for listener in self.change_listeners:
            listener(description)

    def _has_confirmed(self, vertex: str, excused: Collection[str] = ()) -> bool:
        ready = self.ready.get(vertex)
        if not ready or ready.epoch != self.assignments.assigned[vertex].epoch:
            return False
        return all(neighbour in excused for neighbour in ready.unanswered)


class CentralTables(Tables):
    """A vertex has the table that it was last told, as soon as it has confirmed that."""

    def _new_assignments(self, number_of: Mapping[str, int]) -> Assignments:
        return Assignments(self._router, number_of)

    @property
    def live_graph(self) -> Graph:
        return self.graph

    @property
    def sampled_ids(self) -> tuple[str, ...]:
        return self.graph.ids

    def begin_launch(self) -> Iterable[Assign]:
        return self.assignments.update(tables(self.graph, self._router))

    async def await_launch(self, progress: LaunchProgress) -> bool:
        total, late = len(self.graph.ids), list(self.graph.ids)

        def is_over() -> bool:
            while late and self._has_confirmed(late[-1]):
                late.pop()
            progress((total + (len(self.ready) if late else total)) // 2, total)
            return not late or bool(self._roster.deaths)

        if not await self._notifier.until(is_over, STALL_SECONDS / 4):
            self.reachability.check()
            if not await self._notifier.until(is_over, STALL_SECONDS * 3 / 4):
                unlinked = [vertex for vertex in late if not self._has_confirmed(vertex)]
                raise stalled(unlinked, "heard from every link", *self.reachability.advice())
        return not self._roster.deaths

    def end_launch(self) -> None:
        self.reachability.start()  # There are no heartbeats to check the links.

    def hear(self, vertex: str, reply: Reply) -> None:
        if not isinstance(reply, Ready) or vertex not in self.assignments.assigned:
            return
        if not reply.round:
            self.ready[vertex] = reply
            if reply.epoch == self.assignments.assigned[vertex].epoch:
                self.tracker.trust(vertex)
            self._notifier.notify()
        elif vertex not in self._roster.deaths:
            self.tracker.links_mended(self.reachability.hear(vertex, reply))

    def switch_to(self, graph: Graph, vertices: Sequence[str], description: str) -> list[str]:
        self.tracker.make_routes()  # The old graph's routes come before the news of the change.
        assigns = list(self.assignments.update(tables(graph, self._router)))
        self.graph = graph
        self._announce(description)
        self.tracker.change_to(graph, (assign.id for assign in assigns))
        return self.tell(assigns)

    def neighbours(self, vertex: str) -> list[str]:
        return self.assignments.neighbours(vertex)

    def last_report(self, vertex: str) -> Ready | None:
        return self.ready.get(vertex)

    def routing_tables(self) -> Iterable[Assign]:
        return self.assignments.assigned.values()

    def open_links(self) -> int:
        heard = {
            vertex: set(self.neighbours(vertex)).difference(ready.unanswered)
            for vertex, ready in self.ready.items()
            if vertex not in self._roster.deaths
        }
        for u, v in self.reachability.broken:
            heard.get(u, set()).discard(v)
            heard.get(v, set()).discard(u)
        return sum(u in heard.get(v, ()) for u in heard for v in heard[u]) // 2

    async def settlement(self, timeout: float) -> Settlement:
        """No table will change by itself, so there is nothing to wait for."""
        absent, numbers = self._roster.absent, self.tracker.numbers.of
        wrong = tuple(
            v
            for v, table in tables(rebuilt_without(self.graph, absent), self._router)
            if v not in absent
            and restricted(table, numbers)
            != restricted(self.assignments.assigned[v].table, numbers)
        )
        return Settlement(converged=not wrong, wrong=wrong)
