"""The services of a vertex that keeps up its own table. The coordinator only gets their reports."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, ClassVar

from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.messages import (
    NS,
    Announce,
    Assign,
    Call,
    Contact,
    Control,
    Inspection,
    Introduce,
    Link,
    Member,
    Report,
    Upkeep,
)
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import table_change
from thetaroute_protocol.services.interface import Service
from thetaroute_protocol.table import Entries, Neighbour
from thetaroute_protocol.upkeep.detector import FailureDetector
from thetaroute_protocol.upkeep.interface import (
    LONGEST_HEARTBEAT,
    LONGEST_REPORT_DELAY,
    SHORTEST_HEARTBEAT,
    Machine,
)
from thetaroute_protocol.upkeep.overlay import Overlay
from thetaroute_protocol.wire import MAX_ARRAY_ITEMS, WireError

if TYPE_CHECKING:
    from thetaroute_protocol.vertex import Vertex

_REPORTS_IN_A_HEARTBEAT, _SHORTEST_REPORT_DELAY = 25, 0.02


class UpkeepService(Service):
    """Runs a `machine`, gives the vertex each table that it finds, and reports what that cost."""

    messages = (Announce, Introduce, Call)
    hears_strangers = True
    machine_type: ClassVar[type[FailureDetector | Overlay]]

    def __init__(self, vertex: "Vertex", first: Assign) -> None:
        super().__init__(vertex, first)
        upkeep = _upkeep_in(first)
        own = Member(first.id, first.table.position, vertex.contact, first.vertex)
        self.machine: Machine = self.machine_type(own, first)
        vertex.credential, vertex.heartbeat_ns = upkeep.credential, round(upkeep.heartbeat * NS)
        self._found: tuple[Entries, Sequence[Member]] | None = None
        self._changed_ns = self._reported_messages = 0
        self._began_ns: int | None = None  # It is set while there is work to report.

    def install(self, assign: Assign) -> None:
        upkeep = _upkeep_in(assign)
        self.machine.install(assign)
        self._order, self._upkeep, self._is_new_order = assign, upkeep, True
        self._faults = dict(upkeep.faults)

    def receive(self, sender: Contact, message: Control) -> None:
        """A cut stops all but introductions, which do not say who passed them on."""
        if not isinstance(message, Introduce):
            if (member := message[0]).contact != sender:
                raise WireError(f"a message as {quoted(member.id):.60} from another vertex")
            if self._conditions(member.id).cut:
                return
        self.machine.receive(message)

    def link_lost(self, peer: Contact) -> None:
        self.machine.lose(peer)

    def heartbeat(self) -> None:
        self.machine.tick()

    def flush(self) -> None:
        vertex = self.vertex
        vertex.output.messages += self.machine.flush()
        found = self.machine.table()
        is_new = self._is_new_order or (found is not self._found and found != self._found)
        if is_new:
            self._route_by(*found)
        self._found = found
        if self._began_ns is None and (is_new or self.machine.messages > self._reported_messages):
            self._began_ns = vertex.now
            # The report waits a little, so that a burst of changes makes only one.
            delay = max(_SHORTEST_REPORT_DELAY, self._upkeep.heartbeat / _REPORTS_IN_A_HEARTBEAT)
            vertex.call_later(round(min(delay, LONGEST_REPORT_DELAY) * NS), self._report)
        if self._is_new_order:
            self._is_new_order = False
            self._report()

    def peers(self) -> Collection[Contact]:
        return self.machine.peers()

    def inspect(self, inspection: Inspection) -> Inspection:
        in_table = {self._order.id, *self.vertex.links.contact_of}
        stored = {Neighbour(*v[:2]) for v in self.machine.stored() if v.id not in in_table}
        return inspection._replace(stored=tuple(sorted(stored)[:MAX_ARRAY_ITEMS]))

    def _route_by(self, table: Entries, members: Sequence[Member]) -> None:
        vertex, order = self.vertex, self._order
        links = tuple(Link(v.contact, 0, self._conditions(v.id), v.number) for v in members)
        vertex.set_table(order._replace(table=table, links=links, upkeep=()))
        if not self._found or table != self._found[0]:
            self._changed_ns = vertex.now
            vertex.output.records.append(table_change(order.vertex, order.epoch, vertex.now))

    def _report(self) -> None:
        vertex, began_ns = self.vertex, self._began_ns
        assert began_ns is not None
        vertex.cancel(self._report)
        self._began_ns, self._reported_messages = None, self.machine.messages
        times = began_ns, self._changed_ns, vertex.now
        report = Report(vertex.ready(), vertex.assign.table, self.machine.counters(), *times)
        vertex.output.replies.append(report)

    def _conditions(self, neighbour: str) -> Conditions:
        return self._faults.get(neighbour, self._upkeep.everywhere)


class FailureDetection(UpkeepService):
    """The vertex is given its table, and drops the neighbours that fail."""

    name = "failure detection"
    machine_type = FailureDetector

    @classmethod
    def runs_under(cls, first: Assign) -> bool:
        return any(not upkeep.rule for upkeep in first.upkeep)


class DistributedConstruction(UpkeepService):
    """The vertex is given only its position, and finds its neighbours."""

    name = "construction"
    machine_type = Overlay

    @classmethod
    def runs_under(cls, first: Assign) -> bool:
        return any(upkeep.rule for upkeep in first.upkeep)


def _upkeep_in(assign: Assign) -> Upkeep:
    match assign.upkeep:
        case (upkeep,) if SHORTEST_HEARTBEAT <= upkeep.heartbeat <= LONGEST_HEARTBEAT:
            return upkeep
        case _:
            raise WireError("a vertex with upkeep needs it in every order, with a heartbeat")
