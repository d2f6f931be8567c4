"""The connections on which a vertex with upkeep sends. Each is dialled on first use.

They are one-way, so two vertices never have to agree on who dials, and ZeroMQ can name the endpoint
of one that fails.
"""

import asyncio
import os
import resource
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import lru_cache

import zmq

from thetaroute_node import keys
from thetaroute_node.addresses import is_numeric_endpoint
from thetaroute_node.backlog import retry_wait
from thetaroute_node.channel import PeerFullError, PeerGoneError, RoutingId
from thetaroute_node.link_socket import LinkSocket
from thetaroute_node.monitor import EventMonitor, SocketEvent
from thetaroute_protocol.messages import MAX_PEERS, Contact, Message
from thetaroute_protocol.wire import WireError

MAX_CONNECTIONS = 4 * MAX_PEERS
MAX_WAITING_MESSAGES = 4096  # for one connection, beyond ZeroMQ's own queue

_OWN_DESCRIPTORS = 64
_MARK, _RANDOM_BYTES = b"v", 8

# ZeroMQ announces that it will dial again, and we hang up before it does.
_NEVER_MS = 2**29


@dataclass(slots=True)
class _Connection:
    contact: Contact
    peer: RoutingId
    used_at: float
    waiting: list[Message] = field(default_factory=list)
    retry: asyncio.TimerHandle | None = None


class Dialler:
    """Calls `on_lost` with a contact that cannot be reached, possibly from within a send.

    `needed` gives the contacts whose connections must stay open. On TCP this raises WireError
    unless `credential` is a key.
    """

    def __init__(
        self,
        socket: LinkSocket,
        credential: str,
        needed: Callable[[], Collection[Contact]],
        on_lost: Callable[[Contact], None],
    ) -> None:
        if socket.contact.key:
            if not keys.is_key(credential):
                raise WireError("on TCP, a vertex with upkeep needs a credential")
            socket.admit({keys.public_of(credential)})
        self._socket = socket
        self._channel = socket.channel
        self._credential = credential
        self._needed = needed
        self._on_lost = on_lost
        self._loop = asyncio.get_running_loop()
        self._connections: dict[str, _Connection] = {}  # ZeroMQ tells them apart by endpoint.
        self._most = _most_connections()
        self._channel.socket.reconnect_ivl = _NEVER_MS
        socket.stop_monitor()
        # This event comes once for a connection that is refused, and once for one that breaks.
        self._monitor = EventMonitor(self._channel.socket, zmq.EVENT_CONNECT_RETRIED, self._hear)

    def open(self, contact: Contact) -> None:
        """Dial it now, so that its end is noticed."""
        self._connection_to(contact)

    def send(self, contact: Contact, message: Message) -> None:
        """It arrives in order, unless the contact is lost. A burst or a heavy load loses none."""
        if not (connection := self._connection_to(contact)):
            return
        connection.waiting.append(message)
        if len(connection.waiting) > MAX_WAITING_MESSAGES:
            self._lose(connection)
        elif not connection.retry:
            self._flush(connection)

    def offer(self, contact: Contact, packets: Message) -> bool:
        """Send them if there is room. Control messages go first.

        It never dials: a new connection to a contact that was just lost would swallow them.
        """
        connection = self._connections.get(contact.endpoint)
        if not connection or connection.contact != contact:
            return False
        if connection.waiting and not self._flush(connection):
            return False
        return self._socket.offer(packets, connection.peer)

    def close_unused(self, seconds: float) -> None:
        """Hanging up discards what is unsent, so a connection gets that long after its last use."""
        before = self._loop.time() - seconds
        for connection in self._spare(
            [c for c in self._connections.values() if c.used_at < before]
        ):
            self._hang_up(connection)

    def close(self) -> None:
        self._monitor.close()
        for connection in list(self._connections.values()):
            self._hang_up(connection)

    def _connection_to(self, contact: Contact) -> _Connection | None:
        connection = self._connections.get(contact.endpoint) or self._dial(contact)
        if not connection or connection.contact != contact:  # One of the two keys is stale.
            self._on_lost(contact)
            return None
        connection.used_at = self._loop.time()
        return connection

    def _dial(self, contact: Contact) -> _Connection | None:
        if not _is_alike(contact, self._socket.contact):
            self._channel.drop(f"will not dial {contact.endpoint!r:.100} with that key")
            return None
        if len(self._connections) >= self._most:
            if not (spare := self._spare(self._connections.values())):
                return None
            self._hang_up(min(spare, key=lambda connection: connection.used_at))
        self._channel.socket.routing_id = new_routing_id(self._socket.contact)
        if not (peer := self._socket.dial(contact, self._credential)):
            return None
        connection = self._connections[contact.endpoint] = _Connection(contact, peer, 0)
        return connection

    def _spare(self, connections: Collection[_Connection]) -> list[_Connection]:
        needed = set(self._needed()) if connections else ()
        return [connection for connection in connections if connection.contact not in needed]

    def _flush(self, connection: _Connection, stalled_seconds: float = 0) -> bool:
        """Return whether all that waited has gone."""
        _stop_timer(connection)
        try:
            while connection.waiting:
                self._channel.send(connection.waiting[0], connection.peer)
                del connection.waiting[0]
                connection.used_at, stalled_seconds = self._loop.time(), 0
        except PeerFullError:
            wait = retry_wait(stalled_seconds)
            connection.retry = self._loop.call_later(
                wait, self._flush, connection, stalled_seconds + wait
            )
        except PeerGoneError:  # It refused the credential, after which ZeroMQ gives up.
            self._lose(connection)
        return not connection.waiting

    def _hear(self, event: SocketEvent) -> None:
        if connection := self._connections.get(event.endpoint):
            self._lose(connection)

    def _lose(self, connection: _Connection) -> None:
        self._hang_up(connection)
        self._on_lost(connection.contact)

    def _hang_up(self, connection: _Connection) -> None:
        _stop_timer(connection)
        del self._connections[connection.contact.endpoint]
        self._channel.disconnect(connection.contact.endpoint)


def new_routing_id(own: Contact) -> RoutingId:
    """It is never the same twice, since ZeroMQ ignores a caller whose id is still in use."""
    return _MARK + os.urandom(_RANDOM_BYTES) + f"{own.key} {own.endpoint}".encode()


@lru_cache(maxsize=64)
def caller_of(peer: RoutingId) -> Contact | None:
    """Return the vertex that a connection claims to come from, if it names one."""
    key, _, endpoint = peer[len(_MARK) + _RANDOM_BYTES :].decode(errors="replace").partition(" ")
    return Contact(endpoint, key) if peer.startswith(_MARK) and endpoint else None


def _stop_timer(connection: _Connection) -> None:
    if connection.retry:
        connection.retry.cancel()
        connection.retry = None


def _most_connections() -> int:
    """Half of the descriptors are left for callers: ZeroMQ aborts if it cannot accept one."""
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    return min(MAX_CONNECTIONS, (limit - _OWN_DESCRIPTORS) // 2)


def _is_alike(contact: Contact, own: Contact) -> bool:
    """Whether it could be a vertex of the same cluster: on ipc, all are in one folder."""
    if own.key:
        return is_numeric_endpoint(contact.endpoint) and keys.is_key(contact.key)
    folder, _, name = contact.endpoint.rpartition("/")
    return folder == own.endpoint.rpartition("/")[0] and name.isprintable() and not contact.key
