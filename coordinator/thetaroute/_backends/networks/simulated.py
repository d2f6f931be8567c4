"""Every vertex in this one process: the same routers, faults and records, with no sockets."""

import signal
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count

from thetaroute._backends.network import Listener, Order
from thetaroute._backends.networks.simulated_upkeep import LINK_NS, SimulatedUpkeep
from thetaroute._backends.timekeeping import NS, WALL_TIME, Timekeeper, VirtualTime
from thetaroute_deploy.launcher import Action, Death, Usage
from thetaroute_node.user_router import UserRouterLoader
from thetaroute_protocol.messages import Assign, Clock, Contact, Inspect, Packets, Records
from thetaroute_protocol.packets import Packet
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import Record, split
from thetaroute_protocol.vertex_core import VertexCore

_HOST = "simulation"
_COLLECTING_SECONDS = 0.02  # Records cost the coordinator less in bulk.


class SimulatedNetwork:
    """Moves all waiting packets one hop at each turn of the event loop.

    While it is `keeping_time`, packets move in virtual time instead, as control messages always do.
    """

    scratch = None
    uses_tcp = False
    listener: Listener

    def __init__(self) -> None:
        self._load_router = UserRouterLoader().load_or_fail_later
        self._cores: dict[str, VertexCore | None] = {}  # None until it has a table
        self._held_by_paused: dict[str, list[Order]] = {}
        self._waiting: defaultdict[str, list[Packet]] = defaultdict(list)
        self._contacts: dict[str, Contact] = {}
        self._keys = map(str, count())  # All that tells one simulated contact from another.
        self._time = VirtualTime()
        self._upkeep = SimulatedUpkeep(
            self._time, self._load_router, lambda *news: self.listener.hear(*news)
        )
        self._has_upkeep = self._is_timed = False
        self._records: list[Record] = []

    @property
    def clock(self) -> Clock | None:
        return "vertices" if self._is_timed else None

    @contextmanager
    def keeping_time(self) -> Iterator[Timekeeper]:
        self._is_timed = True
        try:
            yield self._time
        finally:
            self._is_timed = False

    def collector_is_stopped(self) -> bool:
        return False

    def now_ns(self) -> int:
        return self._time.now_ns()

    def is_busy(self) -> bool:
        return self._upkeep.is_busy

    def make_room(self, count: int, has_upkeep: bool) -> None:
        """Whatever could be built can be simulated."""

    async def await_spares(self, count: int) -> None:
        """It makes vertices as they are needed."""

    async def start(
        self, vertices: Sequence[str], progress: Callable[[int], None]
    ) -> dict[str, Contact]:
        self._cores |= dict.fromkeys(vertices)
        contacts = {vertex: Contact("", next(self._keys)) for vertex in vertices}
        self._contacts |= contacts
        return contacts

    def host_of(self, vertex: str) -> str:
        return _HOST

    def tell(self, vertex: str, order: Order) -> None:
        if vertex in self._held_by_paused:
            self._held_by_paused[vertex].append(order)
            return
        core = self._cores.get(vertex)
        match order:
            case Packets():
                self._pass_to(vertex, order.packets)
            case Assign() if order.upkeep and vertex in self._cores:
                upkeep = self._upkeep.install(self._contacts[vertex], order)
                self._cores[vertex], self._has_upkeep = upkeep.routing, True
                self.listener.hear(vertex, upkeep.report(self.now_ns()))
            case Assign() if vertex in self._cores:
                if core:
                    core.install(order)
                else:
                    core = self._cores[vertex] = VertexCore(order, self._load_router)
                self.listener.hear(vertex, core.ready())
            case Inspect() if core:
                backlogs = [0] * len(core.assign.links)
                inspection = core.inspection(order.request, (), backlogs, dropped=0)
                self.listener.hear(vertex, self._upkeep.add_to(inspection, self._contacts[vertex]))

    def act(self, vertex: str, action: Action) -> None:
        held = self._held_by_paused.pop(vertex, [])
        if action == "kill":
            del self._cores[vertex]
            self._upkeep.kill(self._contacts.pop(vertex))
            self.listener.vertex_died(vertex, Death(None, -signal.SIGKILL, ()))
            return
        if action == "pause":
            self._held_by_paused[vertex] = []
        if vertex in self._contacts:
            self._upkeep.set_paused(self._contacts[vertex], action == "pause")
        self.listener.vertex_paused(vertex, action == "pause")
        for order in held:
            self.tell(vertex, order)

    def usage(self, vertex: str) -> Usage:
        return Usage()

    def forget(self, vertex: str) -> None:
        """A simulated vertex leaves no traces."""

    async def stop(self) -> None:
        self._cores.clear()
        self._upkeep.stop()
        self._time.stop()

    def _pass_to(self, vertex: str, packets: Sequence[Packet]) -> None:
        if not self._waiting:
            self._after(0, self._move_one_hop)
        self._waiting[vertex] += packets

    def _move_one_hop(self) -> None:
        waiting, self._waiting = self._waiting, defaultdict(list)
        made: list[Record] = []
        for vertex, packets in waiting.items():
            if vertex in self._held_by_paused:
                self.tell(vertex, Packets(tuple(packets)))
            elif core := self._cores.get(vertex):
                made += self._handle(core, packets)
        self._collect(made)

    def _handle(self, core: VertexCore, packets: list[Packet]) -> list[Record]:
        departures, made, _ = core.handle(packets, self.now_ns())
        link_seconds = LINK_NS / NS if self._is_timed else 0
        for neighbour, delay, onward in departures:
            if seconds := delay + link_seconds:
                self._after(seconds, partial(self._arrive_late, core.assign.id, neighbour, onward))
            elif self._has_upkeep:
                made += self._arrive(core.assign.id, neighbour, onward)
            else:
                self._pass_to(neighbour, onward)
        return made

    def _arrive(self, sender: str, vertex: str, packets: list[Packet]) -> list[Record]:
        """The records of the packets that are refused."""
        core = self._cores.get(vertex)
        if core and self._upkeep.refuses(self._contacts[vertex], sender):
            reason = f"vertex {quoted(vertex)} does not have the sender in its table"
            return core.refused(packets, reason, self.now_ns())
        self._pass_to(vertex, packets)
        return []

    def _arrive_late(self, sender: str, vertex: str, packets: list[Packet]) -> None:
        self._collect(self._arrive(sender, vertex, packets))

    def _after(self, seconds: float, callback: Callable[[], None]) -> None:
        (self._time if self._is_timed else WALL_TIME).call_later(seconds, callback)

    def _collect(self, records: list[Record]) -> None:
        if records and self._is_timed and not self._records:
            self._time.call_later(_COLLECTING_SECONDS, self._hand_records_over)
        self._records += records
        if not self._is_timed:
            self._hand_records_over()

    def _hand_records_over(self) -> None:
        records, self._records = self._records, []
        if records:
            self._upkeep.report_news()
            self.listener.hear_records(Records(_HOST, *split(records)))
