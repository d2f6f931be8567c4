"""A vertex that keeps up its own table, without its sockets and its clock."""

from collections.abc import Callable, Sequence

from thetaroute_protocol.cones import MAX_COORDINATE
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.messages import (
    Assign,
    Contact,
    Control,
    Introduce,
    Link,
    Member,
    Report,
    Upkeep,
)
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Entries, Neighbour
from thetaroute_protocol.upkeep.detector import FailureDetector
from thetaroute_protocol.upkeep.interface import (
    LONGEST_HEARTBEAT,
    SHORTEST_HEARTBEAT,
    Machine,
    Outgoing,
)
from thetaroute_protocol.upkeep.overlay import Overlay
from thetaroute_protocol.vertex_core import VertexCore, check_assign
from thetaroute_protocol.wire import MAX_ARRAY_ITEMS, WireError


class UpkeepCore:
    """Hands the tables that a machine finds to `routing`. Processes and the simulator run this.

    `contact_of` has the neighbours in that table, and `changed_ns` is when it last changed.
    Flush it after any order, the first too, before it routes.
    """

    def __init__(
        self, assign: Assign, contact: Contact, load: Callable[[str, str, int], Router]
    ) -> None:
        self._take(assign, _checked_upkeep(assign))
        self.routing = VertexCore(assign, load)
        own = Member(assign.id, assign.table.position, contact, assign.vertex)
        self.machine: Machine = (Overlay if self.upkeep.rule else FailureDetector)(own, assign)
        self.contact_of: dict[str, Contact] = {}
        self.changed_ns = 0
        self._installed: tuple[Entries, Sequence[Member]] | None = None
        self._is_new_order = True
        self._began_ns: int | None = None
        self._reported_messages = 0

    @property
    def has_news(self) -> bool:
        """Whether a report is due. Heartbeats are no news."""
        return self._began_ns is not None

    def install(self, assign: Assign) -> None:
        """Raises WireError, and then keeps the last order."""
        upkeep = _checked_upkeep(assign)
        self.machine.install(assign)
        self._take(assign, upkeep)

    def receive(self, message: Control) -> None:
        """Raises WireError. A cut link carries no announcement or call. Other faults spare them."""
        # An introduction does not say who sent it, and the other two start with their sender.
        if isinstance(message, Introduce) or not self._conditions(message[0].id).cut:
            self.machine.receive(message)

    def flush(self, clock_ns: int) -> Outgoing:
        outgoing = self.machine.flush()
        found = self.machine.table()
        is_news = self._is_new_order or (found is not self._installed and found != self._installed)
        if is_news:
            self._route_by(*found, clock_ns)
        self._installed, self._is_new_order = found, False
        if not self.has_news and (is_news or self.machine.messages > self._reported_messages):
            self._began_ns = clock_ns
        return outgoing

    def report(self, clock_ns: int) -> Report:
        began_ns = clock_ns if self._began_ns is None else self._began_ns
        self._began_ns, self._reported_messages = None, self.machine.messages
        table, counters = self.routing.assign.table, self.machine.counters()
        return Report(self.routing.ready(), table, counters, began_ns, self.changed_ns, clock_ns)

    def stored_outside_table(self) -> tuple[Neighbour, ...]:
        """Each once, where this vertex believes it to be, and no more than a message can hold."""
        in_table = {self._order.id, *self.contact_of}
        others = {
            Neighbour(v.id, v.position) for v in self.machine.stored() if v.id not in in_table
        }
        return tuple(sorted(others)[:MAX_ARRAY_ITEMS])

    def _take(self, assign: Assign, upkeep: Upkeep) -> None:
        self._order, self.upkeep, self._is_new_order = assign, upkeep, True
        self._faults = dict(upkeep.faults)

    def _route_by(self, table: Entries, members: Sequence[Member], clock_ns: int) -> None:
        links = tuple(Link(v.contact, 0, self._conditions(v.id), v.number) for v in members)
        self.routing.install(self._order._replace(table=table, links=links, upkeep=()))
        self.contact_of = {v.id: v.contact for v in members}
        if not self._installed or table != self._installed[0]:
            self.changed_ns = clock_ns

    def _conditions(self, neighbour: str) -> Conditions:
        return self._faults.get(neighbour, self.upkeep.everywhere)


def _checked_upkeep(assign: Assign) -> Upkeep:
    """Whatever would make `routing` refuse a table later is refused now."""
    check_assign(assign)
    match assign.upkeep:
        case (upkeep,) if SHORTEST_HEARTBEAT <= upkeep.heartbeat <= LONGEST_HEARTBEAT:
            faults = {upkeep.everywhere, *(fault.conditions for fault in upkeep.faults)}
            if not all(
                abs(number) <= MAX_COORDINATE for fault in faults for _, number in fault.settings
            ):
                raise WireError("a fault holds a number that is not finite, or far too large")
            return upkeep
        case _:
            raise WireError("a vertex with upkeep needs it in every order, with a heartbeat")
