"""What a socket needs on TCP and not on ipc: CURVE, authentication and connection events."""

from collections.abc import Callable, Container

import zmq
from zmq.utils import z85

from thetaroute_node.keepalive import Keepalive
from thetaroute_node.monitor import EventMonitor, InprocReader, Socket, SocketEvent
from thetaroute_protocol.wire import MAX_MESSAGE_BYTES

_ZAP_ENDPOINT = "inproc://zeromq.zap.01"

_OPENINGS = zmq.EVENT_CONNECTED | zmq.EVENT_ACCEPTED


class Authenticator:
    """Makes a socket a CURVE server that admits only some keys. Set it up before binding.

    Callers wait until `admit` is first called. A context can have only one authenticator.
    """

    def __init__(self, socket: Socket, secret: str) -> None:
        self._admitted: Container[str] = ()
        self._handler = socket.context.socket(zmq.REP)
        self._handler.bind(_ZAP_ENDPOINT)
        self._reader = InprocReader(self._handler, self._answer)
        socket.curve_secretkey = secret.encode()
        socket.curve_server = True
        socket.zap_domain = b"thetaroute"
        socket.zap_enforce_domain = True  # Without a handler, admit nobody rather than everybody.
        # Far above any true message. It keeps a stranger's handshake from taking all memory.
        socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES

    def admit(self, keys: Container[str]) -> None:
        self._admitted = keys
        self._reader.start()

    def close(self) -> None:
        self._reader.close()

    def _answer(self, request: list[bytes]) -> None:
        version, number, _, _, _, mechanism, *credentials = request
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        verdict = (b"200", b"", key) if key.decode() in self._admitted else (b"400", b"", b"")
        self._handler.send_multipart([version, number, *verdict, b""])


class Monitor:
    """Reports a socket's `events` to `on_event`, and ends the connections that have gone dead.

    Set it up before connecting or binding.
    """

    def __init__(self, socket: Socket, events: int, on_event: Callable[[int], None]) -> None:
        self._events = events
        self._on_event = on_event
        self._monitor = EventMonitor(
            socket, events | _OPENINGS | zmq.EVENT_DISCONNECTED, self._hear
        )
        self._keepalive = Keepalive(socket, self._monitor.catch_up)

    def catch_up(self) -> None:
        self._monitor.catch_up()

    def close(self) -> None:
        self._keepalive.close()
        self._monitor.close()

    def _hear(self, event: SocketEvent) -> None:
        if event.kind & _OPENINGS:
            self._keepalive.add(event.value)
        elif event.kind == zmq.EVENT_DISCONNECTED:
            self._keepalive.remove(event.value)
        if event.kind & self._events:
            self._on_event(event.kind)


def dial_as(socket: Socket, secret: str, server: str) -> None:
    """For the next connect. What is bound stays a server, as ZeroMQ copies options at a bind."""
    socket.curve_secretkey = secret.encode()
    socket.curve_publickey = zmq.curve_public(secret.encode())
    socket.curve_serverkey = server.encode()
