"""The connections of a vertex that any other may call, as it must be to keep up its own table.

A connection's routing id names the vertex that dialled it. So it has one identity from its first
message on, and the other end stores nothing for it.
"""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from time import monotonic_ns

from thetaroute_node.backlog import Backlog
from thetaroute_node.channel import Received
from thetaroute_node.dialler import Dialler, caller_of
from thetaroute_node.link_socket import LinkSocket
from thetaroute_protocol import wire
from thetaroute_protocol.messages import NS, RENDEZVOUS, Assign, Call, Contact, Message, packets_in
from thetaroute_protocol.upkeep.interface import SILENT_TICKS
from thetaroute_protocol.upkeep.overlay import introduction
from thetaroute_protocol.vertex import Vertex
from thetaroute_protocol.wire import WireError

# A connection that is no longer needed stays open for a heartbeat, and for at least this long.
_SHORTEST_LINGER_SECONDS = 1.0
_SHORTEST_TCP_PATIENCE_SECONDS, _LONGEST_TCP_PATIENCE_SECONDS = 5.0, 45.0

_ANNOUNCE = b"Announce"
_KIND_AT, _LONGEST_REMEMBERED_BYTES = 3, 2048  # The kind follows three bytes of msgpack.
_decode_remembered = lru_cache(maxsize=32)(wire.decode)


class OpenTransport:
    """Gives `vertex` what arrives, and then calls `drain`. It raises WireError like a `Dialler`."""

    def __init__(self, socket: LinkSocket, vertex: Vertex, drain: Callable[[], None]) -> None:
        self._dialler = Dialler(socket, vertex.credential, vertex.peers, self._on_lost)
        self._channel = socket.channel
        self._vertex, self._drain = vertex, drain
        self._loop = asyncio.get_running_loop()
        self._backlogs: dict[Contact, Backlog] = {}
        self._lost: list[Contact] = []
        self._next_drain: asyncio.Handle | None = None
        self._last_heartbeat = 0
        # TCP itself would try for minutes, ever more rarely, and miss that a partition has healed.
        patience = max(_SHORTEST_TCP_PATIENCE_SECONDS, SILENT_TICKS * vertex.heartbeat_ns / NS)
        self._channel.socket.tcp_maxrt = round(1000 * min(patience, _LONGEST_TCP_PATIENCE_SECONDS))
        self._channel.decode = _decode
        self._channel.listen(self._receive)

    def update(self, assign: Assign) -> None:
        """Keep a backlog and a connection for each neighbour in the table."""
        backlogs = {}
        for v, (contact, *_) in assign.links_by_id().items():
            if not (backlog := self._backlogs.pop(contact, None)):
                backlog = Backlog(v, partial(self._dialler.offer, contact), self._undeliverable)
                self._dialler.open(contact)
            backlogs[contact] = backlog
        for backlog in self._backlogs.values():
            backlog.drop("has left the table")
        self._backlogs = backlogs

    def send(self, contact: Contact, message: Message) -> None:
        if packets_in(message):
            self._backlogs[contact].send(message)
        elif contact != RENDEZVOUS or not isinstance(message, Call):
            self._dialler.send(contact, message)
        elif answer := introduction(_exchange_at_rendezvous(message), message):
            self._take(RENDEZVOUS, answer)
            self._drain_soon()

    def backlogs(self) -> tuple[int, ...]:
        return tuple(self._backlogs[link.contact].packets for link in self._vertex.assign.links)

    def close_unused(self) -> None:
        """It does this once in each heartbeat, however often it is called."""
        period = self._vertex.heartbeat_ns
        if (heartbeat := monotonic_ns() // period) != self._last_heartbeat:
            self._last_heartbeat = heartbeat
            self._dialler.close_unused(max(_SHORTEST_LINGER_SECONDS, period / NS))
            self._channel.expect_more()  # The neighbours' heartbeats are on their way.

    def close(self) -> None:
        if self._next_drain:
            self._next_drain.cancel()
        for backlog in self._backlogs.values():
            backlog.stop_timer()
        self._dialler.close()

    def _receive(self, received: Received) -> None:
        for peer, message, _ in received:
            if sender := caller_of(peer):
                self._take(sender, message)
            else:
                self._channel.drop(f"a {type(message).__name__} from a caller that is no vertex")
        self._drain()

    def _take(self, sender: Contact, message: Message) -> None:
        try:
            self._vertex.receive(sender, message, monotonic_ns())
        except WireError as error:
            self._channel.drop(str(error))

    def _undeliverable(self, message: Message, reason: str) -> None:
        self._vertex.undeliverable(message, reason)
        self._drain_soon()

    def _on_lost(self, contact: Contact) -> None:
        self._lost.append(contact)
        self._drain_soon()

    def _drain_soon(self) -> None:
        self._next_drain = self._next_drain or self._loop.call_soon(self._take_losses)

    def _take_losses(self) -> None:
        self._channel.catch_up()  # If read later, a dead vertex's last words would bring it back.
        self._next_drain = None
        while self._lost:
            self._vertex.link_lost(self._lost.pop())
        self._drain()


def _decode(frame: bytes) -> Message:
    """A heartbeat repeats an announcement byte for byte, so it need not be checked again."""
    if frame.startswith(_ANNOUNCE, _KIND_AT) and len(frame) <= _LONGEST_REMEMBERED_BYTES:
        return _decode_remembered(frame)
    return wire.decode(frame)


def _exchange_at_rendezvous(call: Call) -> Call | None:
    """Leave a call in a file beside the caller's socket, and return the call that was there.

    It takes no lock, which a paused vertex could keep. A caller that loses a race calls again.
    """
    folder = Path(call.caller.contact.endpoint.removeprefix("ipc://")).parent
    slot, last = folder / f"rendezvous-{call.copy}", None
    with suppress(OSError, WireError):
        last = wire.decode(slot.read_bytes())
    if last != call:
        with suppress(OSError):  # The disk is full, or the cluster is stopping.
            (draft := folder / f"call-{os.getpid()}").write_bytes(wire.encode(call))
            draft.replace(slot)
    return last if isinstance(last, Call) else None
