"""The connections of a vertex that is given its table: one for each edge, and no others.

- Change: the lesser id dials, and greets until it is answered, since the other end may get its new
  table later. Messages wait until then. Likewise, a removed link is still read for a while.
- Privacy: on TCP, only the keys in the table can connect, and each only as its own vertex.
- Resets: ZeroMQ dials again, the dialler greets again, and the other end knows it by its key.
"""

import asyncio
from collections.abc import Callable
from time import monotonic_ns

from thetaroute_node.backlog import Backlog, OnUndeliverable
from thetaroute_node.channel import Received, RoutingId
from thetaroute_node.link_socket import LinkSocket
from thetaroute_protocol.messages import Assign, Contact, Hello, Link, Message
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.vertex import Vertex
from thetaroute_protocol.wire import WireError

_LINGER_SECONDS = 1.0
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
        self.peer: RoutingId = b""
        self.answered = False
        self.backlog = Backlog(neighbour, self.offer, on_undeliverable)
        self.timer: asyncio.TimerHandle | None = None  # For the next greeting, or for closing.
        self._socket = socket

    def offer(self, message: Message) -> bool:
        return self.answered and self._socket.offer(message, self.peer)

    def stop_timers(self) -> None:
        self.backlog.stop_timer()
        if self.timer:
            self.timer.cancel()
            self.timer = None


class TableTransport:
    """Gives `vertex` what arrives from its neighbours, and then calls `drain`."""

    def __init__(self, socket: LinkSocket, vertex: Vertex, drain: Callable[[], None]) -> None:
        self._socket, self._channel = socket, socket.channel
        self._vertex, self._drain = vertex, drain
        self._loop = asyncio.get_running_loop()
        self._own_id = ""
        self._links: dict[str, _OpenLink] = {}
        self._by_contact: dict[Contact, _OpenLink] = {}
        self._by_peer: dict[RoutingId, _OpenLink] = {}
        self._closing: list[_OpenLink] = []
        self._unanswered: set[str] = set()
        self._next_drain: asyncio.Handle | None = None
        socket.on_disconnect = self._greet_again
        # Until now, a quicker neighbour's Hello has waited in the socket.
        self._channel.listen(self._receive)

    def update(self, assign: Assign) -> None:
        """Remove the links that are no longer wanted, and begin to open the new ones."""
        self._own_id, wanted = assign.id, assign.links_by_id()
        for neighbour, link in list(self._links.items()):
            if neighbour not in wanted or wanted[neighbour].number != link.number:
                self._remove(link)
        for v, new in wanted.items():
            if v not in self._links:
                self._add(_OpenLink(v, new, assign.id < v, self._socket, self._undeliverable))
        self._by_contact = {link.contact: link for link in self._links.values()}
        self._socket.admit({link.contact.key for link in wanted.values()})
        self._vertex.links_answered(self._unanswered)
        self._drain_soon()

    def send(self, contact: Contact, message: Message) -> None:
        if link := self._by_contact.get(contact):
            link.backlog.send(message)
        else:
            self._undeliverable(message, "its link was removed")

    def backlogs(self) -> tuple[int, ...]:
        return tuple(
            self._links[v.id].backlog.packets for v in self._vertex.assign.table.neighbours
        )

    def close_unused(self) -> None:
        """Every connection is in use."""

    def close(self) -> None:
        if self._next_drain:
            self._next_drain.cancel()
        for link in (*self._links.values(), *self._closing):
            link.stop_timers()

    def _undeliverable(self, message: Message, reason: str) -> None:
        self._vertex.undeliverable(message, reason)
        self._drain_soon()

    def _drain_soon(self) -> None:
        self._next_drain = self._next_drain or self._loop.call_soon(self._drain_now)

    def _drain_now(self) -> None:
        self._next_drain = None
        self._drain()

    def _add(self, link: _OpenLink) -> None:
        for old in [old for old in self._closing if old.contact.endpoint == link.contact.endpoint]:
            self._close(old)
        self._links[link.neighbour] = link
        self._unanswered.add(link.neighbour)
        if link.dialled and self._dial(link):
            self._greet(link, _FIRST_GREETING_WAIT)

    def _dial(self, link: _OpenLink) -> bool:
        link.peer = self._socket.dial(link.contact, self._socket.secret)
        return bool(link.peer)

    def _remove(self, link: _OpenLink) -> None:
        del self._links[link.neighbour]
        self._unanswered.discard(link.neighbour)
        link.stop_timers()
        link.backlog.drop("was removed")
        self._closing.append(link)
        if link.answered:
            link.timer = self._loop.call_later(_LINGER_SECONDS, self._close, link)
        else:
            self._close(link)

    def _close(self, link: _OpenLink) -> None:
        link.stop_timers()
        self._closing.remove(link)
        if self._by_peer.get(link.peer) is link:
            del self._by_peer[link.peer]
        if link.dialled:
            self._disconnect(link)

    def _disconnect(self, link: _OpenLink) -> None:
        """ZeroMQ hangs up by endpoint, and a dead neighbour's port may be a living one's now."""
        self._channel.disconnect(endpoint := link.contact.endpoint)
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
            link.timer = self._loop.call_later(wait, self._greet, link, longer)

    def _send_hello(self, link: _OpenLink, peer: RoutingId) -> bool:
        """It fails if the neighbour is paused or dead, which its launcher reports."""
        return self._socket.offer(Hello(self._own_id, link.number), peer)

    def _receive(self, received: Received) -> None:
        now = monotonic_ns()
        for peer, message, key in received:
            if key and peer not in self._by_peer:
                self._follow_reconnection(peer, key)
            try:
                if type(message) is Hello:
                    self._on_hello(message, peer, key)
                if link := self._by_peer.get(peer):
                    self._vertex.receive(link.contact, message, now)
                elif type(message) is not Hello:
                    raise WireError(f"an unexpected {type(message).__name__} on a link")
            except WireError as error:
                self._channel.drop(str(error))
        self._drain()

    def _follow_reconnection(self, peer: RoutingId, key: str) -> None:
        for link in self._links.values():
            if link.answered and not link.dialled and link.contact.key == key:
                self._by_peer.pop(link.peer, None)
                self._by_peer[peer] = link
                link.peer = peer

    def _on_hello(self, hello: Hello, peer: RoutingId, key: str) -> None:
        link = self._links.get(hello.id)
        if not link or link.number != hello.link:
            return  # The table that has this link may be on its way, and the sender will repeat.
        is_genuine = peer == link.peer if link.dialled or link.peer else key == link.contact.key
        if not is_genuine:
            raise WireError(f"a Hello as {quoted(hello.id):.60} from another connection")
        if not link.answered and (link.dialled or self._send_hello(link, peer)):
            link.peer, link.answered = peer, True
            link.stop_timers()
            self._by_peer[peer] = link
            self._unanswered.remove(link.neighbour)
            link.backlog.flush()
            self._vertex.links_answered(self._unanswered)
