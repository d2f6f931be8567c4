"""A vertex's links to its neighbours: one ROUTER socket, and one connection for each edge.

- No deadlock: a send never blocks, and a vertex never stops reading.
- Back-pressure: what a neighbour has no room for waits in that link's own backlog, and holds up no
  other link. Waiting packets fill the coordinator's window, which slows the sources.
- Batching: all the packets ready for a link leave in one message.
- No silent drop: a packet that cannot be kept or sent is handed to `on_undeliverable`.
"""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import zmq

from thetaroute_node.channel import Channel, Peer, PeerFullError, PeerGoneError, Received
from thetaroute_protocol.messages import MAX_BATCH, MAX_IN_FLIGHT, Hello, Packet, Packets

_QUEUED_MESSAGES = 64

# A ROUTER cannot say which peer has room again, so a full link is tried on a timer.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.005, 1.0

# ZeroMQ redials a dead neighbour for ever, so its link looks full and never gone.
_PATIENCE_SECONDS = 60


@dataclass
class _Backlog:
    packets: list[Packet] = field(default_factory=list)
    stalled_seconds: float = 0
    retry: asyncio.TimerHandle | None = None


class Links:
    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        on_packets: Callable[[list[Packet]], None],
        on_undeliverable: Callable[[list[Packet], str], None],
    ) -> None:
        self._channel = Channel(context, zmq.ROUTER, _QUEUED_MESSAGES)
        self._on_packets = on_packets
        self._on_undeliverable = on_undeliverable
        self._own_id = ""
        self._unanswered: set[str] = set()
        self._all_answered = asyncio.Event()
        self._peers: dict[str, Peer] = {}
        self._linked: set[Peer] = set()
        self._backlogs: dict[str, _Backlog] = {}

    def bind(self, endpoint: str) -> str:
        self._channel.socket.bind(endpoint)
        return self._channel.socket.get_string(zmq.LAST_ENDPOINT)

    async def open(self, own_id: str, endpoints: Mapping[str, str]) -> None:
        """Link to every neighbour, and return when each has answered. The lesser id dials."""
        self._own_id = own_id
        self._unanswered = set(endpoints)
        for number, (neighbour, endpoint) in enumerate(endpoints.items()):
            if own_id < neighbour:
                # Not the neighbour's id: a routing id is limited in length and first byte.
                peer = self._peers[neighbour] = b"dialled %d" % number
                self._channel.socket.connect_routing_id = peer
                self._channel.socket.connect(endpoint)
                self._channel.send(Hello(own_id), peer)
        # Not before now: a quicker neighbour's Hello waits in the socket until the table is here.
        self._channel.listen(self._receive)
        if endpoints:
            await self._all_answered.wait()

    def send(self, neighbour: str, packets: list[Packet]) -> None:
        backlog = self._backlogs.setdefault(neighbour, _Backlog())
        room = MAX_IN_FLIGHT - len(backlog.packets)
        backlog.packets += packets[:room]
        if len(packets) > room:
            self._on_undeliverable(packets[room:], f"the link to {neighbour!r} is full")
        if not backlog.retry:
            self._flush(neighbour)

    def close(self) -> None:
        for backlog in self._backlogs.values():
            if backlog.retry:
                backlog.retry.cancel()
        self._channel.close()

    def _flush(self, neighbour: str) -> None:
        backlog = self._backlogs[neighbour]
        packets = backlog.packets
        try:
            while packets:
                self._channel.send(Packets(tuple(packets[:MAX_BATCH])), self._peers[neighbour])
                del packets[:MAX_BATCH]
                backlog.stalled_seconds = 0
        except PeerFullError:
            if backlog.stalled_seconds < _PATIENCE_SECONDS:
                wait = min(max(_SHORTEST_WAIT, backlog.stalled_seconds), _LONGEST_WAIT)
                backlog.stalled_seconds += wait
                backlog.retry = asyncio.get_running_loop().call_later(wait, self._flush, neighbour)
                return
            self._on_undeliverable(packets, f"the link to {neighbour!r} has stalled")
        except PeerGoneError:
            self._on_undeliverable(packets, f"the link to {neighbour!r} is down")
        del self._backlogs[neighbour]

    def _receive(self, received: Received) -> None:
        packets: list[Packet] = []
        for peer, message in received:
            match message:
                case Packets() if peer in self._linked:
                    packets += message.packets
                case Hello() if message.id in self._unanswered:
                    self._greet(message.id, peer)
                case _:
                    self._channel.drop(f"an unexpected {type(message).__name__} on a link")
        if packets:
            self._on_packets(packets)

    def _greet(self, neighbour: str, peer: Peer) -> None:
        if neighbour not in self._peers:
            try:
                self._channel.send(Hello(self._own_id), peer)
            except PeerGoneError:
                return  # It died while dialling, which its launcher reports.
            self._peers[neighbour] = peer
        self._linked.add(peer)
        self._unanswered.remove(neighbour)
        if not self._unanswered:
            self._all_answered.set()
