"""The links of a vertex that is given its table: one connection for each edge.

- Change: the lesser id dials, and greets until it is answered, since the other end may get its new
  table later. Packets wait until then.
- Privacy: on TCP, only the keys in the table can connect, and each only as its own vertex.
- Resets: ZeroMQ dials again, the dialler greets again, and the other end knows it by its key.
- Pings: in a round of them, a link is unheard until a ping of that round, or anything else, comes.
"""

import asyncio
from collections.abc import Callable, Mapping

from thetaroute_node.backlog import Backlog, OnUndeliverable
from thetaroute_node.channel import Peer, Received
from thetaroute_node.link_socket import LinkSocket
from thetaroute_protocol.messages import Hello, Link, Message, Packets, Ping
from thetaroute_protocol.packets import Packet
from thetaroute_protocol.quoting import quoted

_FIRST_GREETING_WAIT, _LONGEST_GREETING_WAIT = 0.05, 1.0


class _OpenLink:
    def __init__(
        self,
        neighbour: str,
        link: Link,
        dialled: bool,
        socket: LinkSocket,
        on_undeliverable: OnUndeliverable,
    ) -> None:
        self.neighbour = neighbour
        self.contact = link.contact
        self.number = link.number
        self.dialled = dialled
        self.peer: Peer = b""
        self.answered = False
        self.last_round_heard = 0
        self.backlog = Backlog(neighbour, self.offer, on_undeliverable)
        self.greeting: asyncio.TimerHandle | None = None
        self._socket = socket

    def offer(self, message: Message) -> bool:
        return self.answered and self._socket.offer(message, self.peer)

    def stop_timers(self) -> None:
        self.backlog.stop_timer()
        if self.greeting:
            self.greeting.cancel()
            self.greeting = None


class Links:
    """Keeps a connection open to each neighbour in the table, and carries packets over it."""

    def __init__(
        self,
        socket: LinkSocket,
        on_packets: Callable[[list[Packet]], None],
        on_undeliverable: OnUndeliverable,
        on_answer: Callable[[], None],
    ) -> None:
        self.channel = socket.channel
        self.unanswered: set[str] = set()
        self.round = 0
        self.on_heard: Callable[[], None] = lambda: None
        self._socket = socket
        self._on_packets = on_packets
        self._on_undeliverable = on_undeliverable
        self._on_answer = on_answer
        self._own_id: str | None = None
        self._links: dict[str, _OpenLink] = {}
        self._by_peer: dict[Peer, _OpenLink] = {}
        socket.on_disconnect = self._greet_again

    def update(self, own_id: str, wanted: Mapping[str, Link]) -> None:
        """Close the links that are no longer wanted, and begin to open the new ones."""
        if self._own_id is None:
            # Not before now: a quicker neighbour's Hello waits in the socket for the first table.
            self.channel.listen(self._receive)
        self._own_id = own_id
        for neighbour, link in list(self._links.items()):
            if neighbour not in wanted or wanted[neighbour].number != link.number:
                self._remove(link)
        for v, new in wanted.items():
            if v not in self._links:
                self._add(_OpenLink(v, new, own_id < v, self._socket, self._on_undeliverable))
        self._socket.admit({link.contact.key for link in wanted.values()})

    def send(self, neighbour: str, packets: list[Packet]) -> None:
        if link := self._links.get(neighbour):
            link.backlog.send(packets)
        else:
            self._on_undeliverable(packets, f"the link to {quoted(neighbour)} was removed")

    def ping(self, number: int) -> None:
        """Begin a round by pinging every neighbour."""
        self.round = number
        for link in self._links.values():
            link.offer(Ping(number))

    def unheard(self) -> tuple[str, ...]:
        return tuple(v for v, link in self._links.items() if link.last_round_heard < self.round)

    def backlog(self, neighbour: str) -> int:
        return len(self._links[neighbour].backlog.packets)

    def close(self) -> None:
        for link in self._links.values():
            link.stop_timers()

    def _add(self, link: _OpenLink) -> None:
        self._links[link.neighbour] = link
        link.last_round_heard = self.round  # It is not part of a round that has begun.
        self.unanswered.add(link.neighbour)
        if link.dialled and self._dial(link):
            self._greet(link, _FIRST_GREETING_WAIT)

    def _dial(self, link: _OpenLink) -> bool:
        link.peer = self._socket.dial(link.contact, self._socket.secret)
        return bool(link.peer)

    def _remove(self, link: _OpenLink) -> None:
        del self._links[link.neighbour]
        self.unanswered.discard(link.neighbour)
        self._by_peer.pop(link.peer, None)
        link.stop_timers()
        if link.dialled:
            self._disconnect(link)
        link.backlog.drop("was removed")

    def _disconnect(self, link: _OpenLink) -> None:
        """ZeroMQ hangs up by endpoint, and a dead neighbour's port may be a living one's now."""
        self.channel.disconnect(endpoint := link.contact.endpoint)
        for other in self._links.values():
            if other is not link and other.dialled and other.contact.endpoint == endpoint:
                self._by_peer.pop(other.peer, None)
                if self._dial(other):
                    self._send_hello(other, other.peer)
                    if other.answered:
                        self._by_peer[other.peer] = other

    def _greet_again(self) -> None:
        """Some connection has broken. ZeroMQ does not say which."""
        for link in self._links.values():
            if link.dialled and link.answered:
                self._send_hello(link, link.peer)

    def _greet(self, link: _OpenLink, wait: float) -> None:
        if not self._send_hello(link, link.peer):
            # A neighbour that does not know our key yet hangs up, and ZeroMQ does not dial again.
            self._disconnect(link)
            if self._dial(link):
                self._send_hello(link, link.peer)
        # The links of the launch need no second greeting: no vertex reads before its first table.
        if link.number:
            longer = min(2 * wait, _LONGEST_GREETING_WAIT)
            link.greeting = asyncio.get_running_loop().call_later(wait, self._greet, link, longer)

    def _send_hello(self, link: _OpenLink, peer: Peer) -> bool:
        """It fails if the neighbour is paused or dead, which its launcher reports."""
        assert self._own_id is not None
        return self._socket.offer(Hello(self._own_id, link.number), peer)

    def _receive(self, received: Received) -> None:
        packets: list[Packet] = []
        for peer, message, key in received:
            if key and peer not in self._by_peer:
                self._follow_reconnection(peer, key)
            match message:
                case Packets() if peer in self._by_peer:
                    packets += message.packets
                case Hello():
                    self._on_hello(message, peer, key)
                case Ping() if link := self._by_peer.get(peer):
                    self._note_heard(link, message.round)
                case _:
                    self.channel.drop(f"an unexpected {type(message).__name__} on a link")
            if self.round and (link := self._by_peer.get(peer)):
                self._note_heard(link, self.round)
        if packets:
            self._on_packets(packets)

    def _note_heard(self, link: _OpenLink, number: int) -> None:
        """A neighbour may begin a round before this vertex does."""
        was_unheard = link.last_round_heard < self.round
        link.last_round_heard = max(link.last_round_heard, number, self.round)
        if was_unheard:
            self.on_heard()

    def _follow_reconnection(self, peer: Peer, key: str) -> None:
        for link in self._links.values():
            if link.answered and not link.dialled and link.contact.key == key:
                self._by_peer.pop(link.peer, None)
                self._by_peer[peer] = link
                link.peer = peer

    def _on_hello(self, hello: Hello, peer: Peer, key: str) -> None:
        link = self._links.get(hello.id)
        if not link or link.number != hello.link:
            return  # The table that has this link may be on its way, and the sender will repeat.
        is_genuine = peer == link.peer if link.dialled or link.peer else key == link.contact.key
        if not is_genuine:
            self.channel.drop(f"a Hello as {quoted(hello.id):.60} from another connection")
        elif not link.answered and (link.dialled or self._send_hello(link, peer)):
            link.peer, link.answered = peer, True
            link.stop_timers()
            self._by_peer[peer] = link
            self.unanswered.remove(link.neighbour)
            link.backlog.flush()
            self._on_answer()
