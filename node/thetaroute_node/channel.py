"""A ZeroMQ socket on the asyncio loop, speaking thetaroute's messages.

`zmq.asyncio` costs about three times the CPU and can lose a message to a cancellation, so this
watches the socket's descriptor itself. The descriptor is edge-triggered and any call on the socket
may consume the edge. Hence the one invariant: after every use, the socket is asked for input again.
"""

import asyncio
import logging
import os
from collections.abc import Callable
from contextlib import suppress

import zmq

from thetaroute_protocol import wire
from thetaroute_protocol.messages import Message

# Who a message came from, as the socket's routing id. A DEALER's only peer is b"".
RoutingId = bytes
# With each message, the CURVE key that its connection was admitted by, if any.
Received = list[tuple[RoutingId, Message, str]]

_MESSAGES_PER_TURN = 256  # then timers and other sockets get the loop
_YIELDS_AFTER_LOAD = 16
_BACKLOG = 4096  # a refused connect waits 100 ms or more to try again

# As plain ints: arithmetic on pyzmq's enums costs more than the calls they go into.
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)
_NOW, _NOW_MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)

_send = zmq.backend.Socket.send  # Without pyzmq's wrapper in Python, for options that we never use.

_log = logging.getLogger("thetaroute")


class PeerFullError(Exception):
    """The peer's queue has no room now. Nothing was sent."""


class PeerGoneError(Exception):
    """The peer has disconnected. Nothing was sent."""


class Channel:
    """A socket that never blocks, and never drops a message without raising or counting it.

    `queue_limit` is the number of messages that may wait for each peer; 0 is no limit.
    """

    def __init__(
        self, context: zmq.Context[zmq.Socket[bytes]], kind: int, queue_limit: int = 0
    ) -> None:
        self.socket = context.socket(kind)
        self.socket.linger = 0
        self.socket.backlog = _BACKLOG
        self.socket.sndhwm = self.socket.rcvhwm = queue_limit
        self._routed = kind == zmq.ROUTER
        if self._routed:
            self.socket.router_mandatory = True
        self.dropped = 0
        self.decode: Callable[[bytes], Message] = wire.decode
        self._descriptor = self.socket.fileno()
        self._checks_keys = False
        self._loop = asyncio.get_running_loop()
        self._receive: Callable[[Received], None] | None = None
        self._poll_is_due = False
        self._yields_left = 0

    def bind(self, endpoint: str) -> str:
        """Return the endpoint with any port filled in."""
        self._checks_keys = bool(self.socket.curve_server)
        self.socket.ipv6 = endpoint.startswith("tcp://[")
        self.socket.bind(endpoint)
        return self.socket.get_string(zmq.LAST_ENDPOINT)

    def connect(self, endpoint: str) -> None:
        self.socket.ipv6 = endpoint.startswith("tcp://[")
        self.socket.connect(endpoint)
        self._schedule_poll()

    def listen(self, receive: Callable[[Received], None]) -> None:
        """Hand all input to `receive` from now on, as many messages at a time as are waiting."""
        self._receive = receive
        self._loop.add_reader(self._descriptor, self._on_readable)
        self._schedule_poll()

    def expect_more(self) -> None:
        """Let other processes run before the next few reads, so that more input can gather."""
        self._yields_left = _YIELDS_AFTER_LOAD

    def catch_up(self) -> None:
        """Deliver the waiting input now, ahead of the loop."""
        self._poll()

    def wait_for_input(self, seconds: float) -> Received:
        """Block the loop until some comes, and return it instead of delivering it."""
        self.socket.poll(round(1000 * seconds))
        return self._read_all()

    def send(self, message: Message, to: RoutingId = b"") -> None:
        frame = wire.encode(message)
        try:
            if self._routed:
                _send(self.socket, to, _NOW_MORE)
            _send(self.socket, frame, _NOW)
        except zmq.Again:
            raise PeerFullError from None
        except zmq.ZMQError as error:
            if error.errno == zmq.EHOSTUNREACH:
                raise PeerGoneError from None
            if not self.socket.closed:  # A timer may still fire while the process exits.
                raise
        finally:
            self._schedule_poll()

    def disconnect(self, endpoint: str) -> None:
        with suppress(zmq.ZMQError):  # ZeroMQ has given that connection up already.
            self.socket.disconnect(endpoint)
        self._schedule_poll()

    def drop(self, reason: str) -> None:
        """Count a message that broke the protocol."""
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # At powers of two, so that a flood fills no disk.
            _log.warning("dropped a message (%d so far): %s", self.dropped, reason)

    def close(self) -> None:
        if self._receive:
            self._loop.remove_reader(self._descriptor)
            self._receive = None
        self.socket.close()

    def _has_input(self) -> bool:
        return self._receive is not None and bool(self.socket.get(_EVENTS) & _POLLIN)  # type: ignore[operator]

    def _schedule_poll(self) -> None:
        if not self._poll_is_due and self._has_input():
            self._poll_is_due = True
            self._loop.call_soon(self._poll)

    def _on_readable(self) -> None:
        if self._yields_left:
            self._yields_left -= 1
            os.sched_yield()  # It returns when the others have had a turn: at once on an idle core.
        self._poll()

    def _poll(self) -> None:
        self._poll_is_due = True  # What is sent meanwhile needs no poll of its own.
        try:
            if received := self._read_all():
                assert self._receive
                self._receive(received)
        finally:
            self._poll_is_due = False
            self._schedule_poll()

    def _read_all(self) -> Received:
        received: Received = []
        for _ in range(_MESSAGES_PER_TURN):
            if not self._has_input():
                break
            try:
                received.append(self._read())
            except wire.WireError as error:
                self.drop(str(error))
        return received

    def _read(self) -> tuple[RoutingId, Message, str]:
        peer = self.socket.recv(_NOW) if self._routed else b""
        frame = self.socket.recv(_NOW, copy=False)
        if frame.more:
            self.socket.recv_multipart(_NOW)
            raise wire.WireError("a message is a single frame")
        return peer, self.decode(frame.bytes), _key_of(frame) if self._checks_keys else ""


def _key_of(frame: zmq.Frame) -> str:
    try:
        return str(frame.get("User-Id"))
    except zmq.ZMQError:  # We dialled this connection, and so chose its key ourselves.
        return ""
