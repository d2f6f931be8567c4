"""The one socket on which a vertex talks to other vertices."""

import os
from collections.abc import Callable, Container

import zmq

from thetaroute_node import keys, tcp
from thetaroute_node.channel import Channel, PeerFullError, PeerGoneError, RoutingId
from thetaroute_protocol.messages import Contact, Message

_QUEUED_MESSAGES = 64


class LinkSocket:
    """It is bound before the vertex knows how its table is to be kept.

    On TCP it has a key pair of its own, and `on_disconnect` is called when any connection breaks.
    """

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]]) -> None:
        self.channel = Channel(context, zmq.ROUTER, _QUEUED_MESSAGES)
        self.contact = Contact("", "")
        self.secret = ""
        self.on_disconnect: Callable[[], None] = lambda: None
        self._authenticator: tcp.Authenticator | None = None
        self._monitor: tcp.Monitor | None = None

    def bind(self, endpoint: str) -> Contact:
        public, socket = "", self.channel.socket
        if endpoint.startswith("tcp:"):
            public, self.secret = keys.new_pair()
            self._authenticator = tcp.Authenticator(socket, self.secret)
            self._monitor = tcp.Monitor(
                socket, zmq.EVENT_DISCONNECTED, lambda _: self.on_disconnect()
            )
        self.contact = Contact(self.channel.bind(endpoint), public)
        return self.contact

    def admit(self, public_keys: Container[str]) -> None:
        """On TCP, callers wait until this is first called. On ipc, the folder keeps others out."""
        if self._authenticator:
            self._authenticator.admit(public_keys)

    def dial(self, contact: Contact, secret: str) -> RoutingId:
        """Return the new connection's routing id, or nothing if ZeroMQ rejects the contact."""
        # Random, since ZeroMQ aborts on a routing id that is in use, and callers choose their own.
        peer = self.channel.socket.connect_routing_id = b"d" + os.urandom(12)
        try:
            if self._authenticator:
                tcp.dial_as(self.channel.socket, secret, contact.key)
            self.channel.connect(contact.endpoint)
        except zmq.ZMQError as error:
            self.channel.drop(f"cannot dial {contact.endpoint!r:.100}: {error.strerror}")
            return b""
        return peer

    def offer(self, message: Message, peer: RoutingId) -> bool:
        """Send it, unless the connection is full or gone."""
        try:
            self.channel.send(message, peer)
        except (PeerFullError, PeerGoneError):
            return False
        return True

    def stop_monitor(self) -> None:
        if self._monitor:
            self._monitor.close()
            self._monitor = None

    def close(self) -> None:
        self.stop_monitor()
        self.channel.close()
        if self._authenticator:
            self._authenticator.close()
