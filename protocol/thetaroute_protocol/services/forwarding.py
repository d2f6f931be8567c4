"""The service that routes packets, and records what becomes of each."""

from typing import TYPE_CHECKING

from thetaroute_protocol import records
from thetaroute_protocol.forwarder import Forwarder, router_of
from thetaroute_protocol.messages import (
    MAX_BATCH,
    MAX_IN_FLIGHT,
    Assign,
    Contact,
    Inspection,
    Packets,
)
from thetaroute_protocol.packets import Packet, id_and_hop
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import Record
from thetaroute_protocol.services.interface import Service

if TYPE_CHECKING:
    from thetaroute_protocol.vertex import Vertex

# With a thousandth of a core, a few thousand packets would hold up the heartbeats for too long.
_SLICE_BETWEEN_HEARTBEATS = 200
_QUICK_SLICE_NS = 10_000_000


class Forwarding(Service):
    """Routes the waiting packets a slice at a time, so that other events get their turn.

    A user's router may be slow, and its vertex would then seem dead. So its slices start with one
    packet, and grow while they are quick.
    """

    name = "forwarding"
    messages = orders = (Packets,)

    def __init__(self, vertex: "Vertex", first: Assign) -> None:
        super().__init__(vertex, first)
        self._router = router_of(first, vertex.load_router)
        self._most = _SLICE_BETWEEN_HEARTBEATS if vertex.heartbeat_ns else MAX_BATCH
        self._slice = self._first_slice = 1 if first.source else self._most
        self._sliced_at = 0
        self._waiting: list[Packet] = []
        self._forwarder: Forwarder | None = None  # It is made when a table is first used.
        self._forwarded = self._ended = 0

    def obey(self, order: Packets) -> None:
        self.receive(self.vertex.contact, order)

    def receive(self, sender: Contact, message: Packets) -> None:
        self._waiting += message.packets
        if len(self._waiting) > MAX_IN_FLIGHT:
            self.refuse(
                Packets(tuple(self._waiting[MAX_IN_FLIGHT:])), "has too many packets to route"
            )
            del self._waiting[MAX_IN_FLIGHT:]

    def flush(self) -> None:
        if not self._waiting:
            return
        vertex, packets = self.vertex, self._waiting[: self._slice]
        del self._waiting[: self._slice]
        if not self._forwarder or self._forwarder.assign is not vertex.assign:
            self._forwarder = Forwarder(vertex.assign, self._router)
        outgoing, made, endings = self._forwarder.handle(packets, vertex.now)
        vertex.output.records += made
        vertex.output.has_endings |= endings > 0
        self._ended += endings
        self._forwarded += len(packets) - endings
        for neighbour, onward in outgoing.items():
            vertex.send(neighbour, tuple.__new__(Packets, (tuple(onward),)))
        if self._waiting:
            self._sliced_at = vertex.now
            vertex.call_later(0, self._size_next_slice)
        else:
            self._slice = self._first_slice

    def refuse(self, message: Packets, reason: str) -> None:
        """Each packet gets a hop that stays here, and an ending that cancels that hop."""
        assign = self.vertex.assign
        ending = records.ending_tail("lost", f"vertex {quoted(assign.id)} {reason}")
        for tail in (records.hop_tail(assign.vertex, 0, "", b""), ending):
            self._record(message, tail, hops_back=0)

    def undeliverable(self, message: Packets, reason: str) -> None:
        """Each packet gets an ending that cancels the hop which it did not make."""
        self._record(message, records.ending_tail("lost", reason), hops_back=1)

    def inspect(self, inspection: Inspection) -> Inspection:
        return inspection._replace(packets_forwarded=self._forwarded, packets_ended=self._ended)

    def _size_next_slice(self) -> None:
        if self.vertex.now - self._sliced_at < _QUICK_SLICE_NS:
            self._slice = min(4 * self._slice, self._most)

    def _record(self, message: Packets, tail: bytes, hops_back: int) -> None:
        vertex = self.vertex
        for packet_id, hop in map(id_and_hop, message.packets):
            head = records.HEAD.pack(packet_id, hop - hops_back, vertex.assign.vertex, vertex.now)
            vertex.output.records.append(Record(head + tail))
        vertex.output.has_endings = True
