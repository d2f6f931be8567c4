"""A vertex without its sockets and its clock. Processes and the simulator both run this."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from thetaroute_protocol import records, wire
from thetaroute_protocol.forwarder import Forwarder
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Assign, Inspection, Ready
from thetaroute_protocol.packets import Packet, id_and_hop
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import Record
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Table

_LARGEST_NUMBER = 1e150


# Packets to send to a neighbour after so many seconds.
Departure = tuple[str, float, list[Packet]]


class VertexCore:
    """A vertex's table, router and counters. It turns packets into departures and records.

    `load` makes a user's router from a name, a source and a seed. The first table's router stays.
    """

    def __init__(self, assign: Assign, load: Callable[[str, str, int], Router]) -> None:
        if not assign.source and assign.router not in ROUTERS:
            raise wire.WireError(f"unknown router {assign.router!r:.40}")
        name, source = assign.router, "".join(assign.source)
        self._router = load(name, source, assign.seed) if source else ROUTERS[name]
        self._forwarded = self._ended = 0
        self.install(assign)

    def install(self, assign: Assign) -> None:
        """Take a new table, or raise WireError and keep the old one."""
        check_assign(assign)
        self.assign = assign
        numbers = [link.vertex for link in assign.links]
        self._forwarder = Forwarder(Table(assign.table), self._router, assign.vertex, numbers)
        self._faulty = {
            v.id: (link.conditions, math.dist(assign.table.position, v.position))
            for v, link in zip(assign.table.neighbours, assign.links, strict=True)
            if link.conditions != PERFECT
        }

    def handle(
        self, packets: Sequence[Packet], clock_ns: int
    ) -> tuple[list[Departure], list[Record], bool]:
        """The departures, the records, and whether any packet has ended."""
        outgoing, made, endings = self._forwarder.handle(packets, clock_ns)
        self._ended += endings
        self._forwarded += len(packets) - endings
        departures: list[Departure] = []
        for neighbour, onward in outgoing.items():
            if neighbour in self._faulty:
                departures += self._cross_faulty_link(neighbour, onward, clock_ns, made)
            else:
                departures.append((neighbour, 0, onward))
        return departures, made, endings > 0 or len(made) > len(packets)

    def unsent(self, packets: list[Packet], reason: str, clock_ns: int) -> list[Record]:
        """The endings that cancel these packets' hops."""
        tail, number = records.ending_tail("lost", reason), self.assign.vertex
        return [
            Record(records.HEAD.pack(packet_id, hop - 1, number, clock_ns) + tail)
            for packet_id, hop in map(id_and_hop, packets)
        ]

    def refused(self, packets: Sequence[Packet], reason: str, clock_ns: int) -> list[Record]:
        """For packets that came and were not let in: a hop that stays here, and its cancelling."""
        number = self.assign.vertex
        tails = records.hop_tail(number, 0, "", b""), records.ending_tail("lost", reason)
        return [
            Record(records.HEAD.pack(packet_id, hop, number, clock_ns) + tail)
            for packet_id, hop in map(id_and_hop, packets)
            for tail in tails
        ]

    def ready(self, unanswered: Iterable[str] = ()) -> Ready:
        position, neighbours, *extras = table = self.assign.table
        size = wire.size_of((position, neighbours, *filter(None, extras)))
        entries = len(neighbours) + sum(len(beyond.vertices) for beyond in table.beyond)
        return Ready(self.assign.epoch, entries, size, tuple(unanswered))

    def inspection(
        self, request: int, unanswered: Iterable[str], backlogs: Iterable[int], dropped: int
    ) -> Inspection:
        counts = self._forwarded, self._ended, dropped
        return Inspection(request, self.assign, self.ready(unanswered), tuple(backlogs), *counts)

    def _cross_faulty_link(
        self, neighbour: str, packets: list[Packet], clock_ns: int, made: list[Record]
    ) -> Iterator[Departure]:
        conditions, length = self._faulty[neighbour]
        by_delay: defaultdict[float | None, list[Packet]] = defaultdict(list)
        for packet in packets:
            crossing = conditions.cross(length, *id_and_hop(packet))
            by_delay[None if crossing.loss else crossing.seconds].append(packet)
        for delay, alike in by_delay.items():
            if delay is None:
                fault = "is cut" if conditions.cut else "lost it by chance"
                made += self.unsent(alike, f"the link to {quoted(neighbour)} {fault}", clock_ns)
            else:
                yield neighbour, delay, alike


def check_assign(assign: Assign) -> None:
    """What the types alone do not promise, and the vertex relies on outside the router."""
    position, neighbours, _, copies, beyond, _ = assign.table
    if not len({v.id for v in neighbours}) == len(neighbours) == len(assign.links):
        raise wire.WireError("a table needs one link for each neighbour, and each neighbour once")
    if any(not 0 <= member < len(neighbours) for copy in copies for member in copy.members):
        raise wire.WireError("a copy names a neighbour that the table lacks")
    for _, further, rows in beyond:
        known = 1 + len(neighbours) + len(further)
        if any(not 0 <= place < known for row in rows for place in row.places):
            raise wire.WireError("a row names a vertex that the table lacks")
    vertices = [assign.vertex, *(link.vertex for link in assign.links)]
    if min(vertices) < 0 or max(vertices) >= records.FIRST_STATUS:
        raise wire.WireError("a vertex's number does not fit in a record")
    numbers = [*position, *(part for copy in copies for part in copy.turn)]
    for v, link in zip(neighbours, assign.links, strict=True):
        numbers += (*v.position, *dict(link.conditions.settings).values())
    if not all(abs(number) <= _LARGEST_NUMBER for number in numbers):
        raise wire.WireError("a table holds a number that is not finite, or far too large")
