"""All that a vertex does, with no I/O and no clock. A process and the simulator both drive this.

A driver gives the vertex any number of events, calls `drain`, carries out the output, and comes
back at `next_timer`. Times are nanoseconds. An event that breaks the protocol raises WireError and
changes nothing.

The vertex itself has only its table, its links and its timers. The rest is done by its services.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from thetaroute_protocol import records, wire
from thetaroute_protocol.links import PROPERTIES
from thetaroute_protocol.links.model import LinkModel, Timebase
from thetaroute_protocol.messages import (
    Assign,
    Contact,
    Delayed,
    Inspect,
    Inspection,
    Message,
    Ready,
    content_of,
)
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import Record
from thetaroute_protocol.routers.interface import RouterLoader
from thetaroute_protocol.services import SERVICES
from thetaroute_protocol.wire import WireError

_LARGEST_NUMBER = 1e150


@dataclass(slots=True)
class Output:
    """What a driver is to do, in this order. Records go first, so no packet outruns its own."""

    records: list[Record] = field(default_factory=list)
    has_endings: bool = False  # If so, someone may be waiting for these records.
    has_new_links: bool = False  # If so, connections must follow the vertex's `assign`.
    messages: list[tuple[Contact, Message]] = field(default_factory=list)
    replies: list[Message] = field(default_factory=list)  # These go to the coordinator.


class Vertex:
    """A vertex, from its first order on. That order decides which services it runs.

    `assign` has the table that it routes by. If it `accepts_strangers`, vertices outside that table
    may call it, on TCP with its `credential`. It has a `heartbeat_ns` if a service wants one.
    """

    def __init__(
        self, first: Assign, contact: Contact, timebase: Timebase, load: RouterLoader, now: int
    ) -> None:
        check_assign(first)
        self.contact, self.load_router, self.now = contact, load, now
        self.credential, self.heartbeat_ns = "", 0
        self.links = LinkModel(timebase)
        self.heard: set[Contact] | None = None  # A service may collect the senders here.
        self.output = Output()
        self._timers: dict[Callable[[], None], int] = {}
        self._origin_ns = 0
        self._inspections: list[int] = []
        self.assign = first
        self.services = [kind(self, first) for kind in SERVICES.values() if kind.runs_under(first)]
        self.accepts_strangers = any(each.hears_strangers for each in self.services)
        self._receivers = {kind: each for each in self.services for kind in each.messages}
        self._install(first)

    # A driver calls these.

    def obey(self, order: Message, now: int) -> None:
        """Take a message from the coordinator."""
        self.now = now
        if isinstance(order, Assign):
            check_assign(order)
            self._install(order)
        elif isinstance(order, Inspect):
            self._inspections.append(order.request)
        elif (taker := self._receivers.get(type(order))) and type(order) in taker.orders:
            taker.obey(order)
        else:
            raise WireError(f"an unexpected {type(order).__name__} on control")

    def receive(self, sender: Contact, message: Message, now: int) -> None:
        """Take a message from another vertex."""
        self.now = now
        content = content_of(message)
        if not (service := self._receivers.get(type(content))):
            raise WireError(f"an unexpected {type(content).__name__} on a link")
        if self.heard is not None:
            self.heard.add(sender)
        if self.accepts_strangers and not (service.hears_strangers or self._is_neighbour(sender)):
            service.refuse(content, "does not have the sender in its table")
        elif type(message) is Delayed:
            self.links.hold(sender, message, now)
        else:
            service.receive(sender, message)

    def link_lost(self, peer: Contact) -> None:
        """The connection to that vertex has closed, or could not be opened."""
        for service in self.services:
            service.link_lost(peer)

    def links_answered(self, unanswered: Collection[str]) -> None:
        """The connections to all neighbours are open, except to these."""
        for service in self.services:
            service.links_answered(unanswered)

    def undeliverable(self, message: Message, reason: str) -> None:
        """A message that this vertex sent will never arrive."""
        content = content_of(message)
        self._receivers[type(content)].undeliverable(content, reason)

    def next_timer(self) -> int | None:
        due = min(self._timers.values()) if self._timers else None
        if on_the_way := self.links.on_the_way:
            return on_the_way[0][0] if due is None else min(due, on_the_way[0][0])
        return due

    def handle_timer(self, now: int) -> None:
        """Do all that is due. A delayed message that breaks the protocol is ignored."""
        self.now = now
        for sender, message in self.links.arrivals(now):
            try:  # noqa: SIM105 (`suppress` is slow, and this is on the path of every delayed hop)
                self._receivers[type(message)].receive(sender, message)
            except WireError:
                pass
        for action in [action for action, due in self._timers.items() if due <= now]:
            if self._timers.pop(action, None) is not None:
                action()

    def drain(self, now: int) -> Output:
        """Let the services act on the events so far, and hand over all that is to be done."""
        self.now = now
        for service in self.services:
            service.flush()
        while self._inspections:
            self.output.replies.append(self._inspection(self._inspections.pop(0)))
        output, self.output = self.output, Output()
        return output

    def peers(self) -> set[Contact]:
        """Return the vertices whose loss a service wants to hear of."""
        return {peer for service in self.services for peer in service.peers()}

    def suspend_heartbeats(self) -> None:
        """A simulator may spare itself the heartbeats of a network that is at rest."""
        self.cancel(self._beat)

    def resume_heartbeats(self, now: int, origin_ns: int) -> None:
        """Beat at whole periods after `origin_ns` from now on."""
        self.suspend_heartbeats()
        self._origin_ns = origin_ns
        self._plan_beat(now)

    # A service calls these.

    def set_table(self, assign: Assign) -> None:
        self.assign = assign
        self.links.update(assign)
        self.output.has_new_links = True

    def send(self, neighbour: str, message: Message) -> None:
        """Send to a neighbour in the table, through the faults of that link."""
        contact = self.links.contact_of[neighbour]
        if neighbour not in self.links.faulty:
            self.output.messages.append((contact, message))
            return
        for part, loss in self.links.cross(neighbour, message, self.now):
            if loss:
                self.undeliverable(part, f"the link to {quoted(neighbour)} {loss}")
            else:
                self.output.messages.append((contact, part))

    def call_later(self, delay_ns: int, action: Callable[[], None]) -> None:
        """Do it after the delay, unless it is waiting to be done already."""
        self._timers.setdefault(action, self.now + delay_ns)

    def cancel(self, action: Callable[[], None]) -> None:
        self._timers.pop(action, None)

    def ready(self, unanswered: Collection[str] = ()) -> Ready:
        """Return the epoch and the size of the table."""
        position, neighbours, *extras = table = self.assign.table
        size = wire.size_of((position, neighbours, *filter(None, extras)))
        entries = len(neighbours) + sum(len(beyond.vertices) for beyond in table.beyond)
        return Ready(self.assign.epoch, entries, size, tuple(unanswered))

    def _install(self, assign: Assign) -> None:
        for service in self.services:
            service.install(assign)
        self._plan_beat(self.now)

    def _plan_beat(self, after_ns: int) -> None:
        """Vertices that share a clock beat together, and so read several beats at one waking."""
        if period := self.heartbeat_ns:
            self._timers.setdefault(
                self._beat, after_ns + period - (after_ns - self._origin_ns) % period
            )

    def _beat(self) -> None:
        # Missed heartbeats are not made up for, and a late one is not followed by another at once.
        self._plan_beat(self.now + self.heartbeat_ns // 2)
        for service in self.services:
            service.heartbeat()

    def _is_neighbour(self, sender: Contact) -> bool:
        if sender not in self.links.neighbour_at:
            # A new neighbour's packets follow its announcement, perhaps in the same batch.
            for service in self.services:
                if service.hears_strangers:
                    service.flush()
        return sender in self.links.neighbour_at

    def _inspection(self, request: int) -> Inspection:
        """The driver fills in the backlogs and the count of dropped messages."""
        notes = tuple(f"{each.name}: {note}" for each in self.services if (note := each.note()))
        backlogs = (0,) * len(self.assign.links)
        inspection = Inspection(request, self.assign, self.ready(), backlogs, 0, 0, 0, (), notes)
        for service in self.services:
            inspection = service.inspect(inspection)
        return inspection


def check_assign(assign: Assign) -> None:
    """Raise WireError if the table contradicts its links, or holds a value that is out of range."""
    position, neighbours, _, copies, beyond, _ = assign.table
    if not len({v.id for v in neighbours}) == len(neighbours) == len(assign.links):
        raise WireError("a table needs one link for each neighbour, and each neighbour once")
    if any(not 0 <= member < len(neighbours) for copy in copies for member in copy.members):
        raise WireError("a copy names a neighbour that the table lacks")
    for _, further, rows in beyond:
        known = 1 + len(neighbours) + len(further)
        if any(not 0 <= place < known for row in rows for place in row.places):
            raise WireError("a row names a vertex that the table lacks")
    vertices = [assign.vertex, *(link.vertex for link in assign.links)]
    if min(vertices) < 0 or max(vertices) >= records.FIRST_STATUS:
        raise WireError("a vertex's number does not fit in a record")
    numbers = [*position, *(part for copy in copies for part in copy.turn)]
    numbers += (coordinate for v in neighbours for coordinate in v.position)
    if not all(abs(number) <= _LARGEST_NUMBER for number in numbers):
        raise WireError("a table holds a number that is not finite, or far too large")
    faults = [link.conditions for link in assign.links]
    for upkeep in assign.upkeep:
        faults += (upkeep.everywhere, *(fault.conditions for fault in upkeep.faults))
    for name, value in (setting for fault in faults for setting in fault.settings):
        if name not in PROPERTIES or not 0 <= value <= PROPERTIES[name].most:
            raise WireError("a link's setting is unknown, not finite, or out of its range")
