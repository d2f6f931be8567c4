"""What ZeroMQ tells us about a socket's connections, on the asyncio loop."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

import zmq
from zmq.utils.monitor import parse_monitor_message

Socket = zmq.Socket[bytes]


class SocketEvent(NamedTuple):
    """For a connection that opens or closes, `value` is its descriptor."""

    kind: int
    value: int
    endpoint: str


class InprocReader:
    """Hands each message of one of ZeroMQ's own inproc sockets to a function."""

    def __init__(self, socket: Socket, on_message: Callable[[list[bytes]], None]) -> None:
        self._socket = socket
        self._on_message = on_message
        self._loop = asyncio.get_running_loop()
        self._socket.linger = 0

    def start(self) -> None:
        self._loop.add_reader(self._socket.fileno(), self.read)
        self._loop.call_soon(self.read)

    def close(self) -> None:
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()

    def read(self) -> None:
        while not self._socket.closed and self._socket.poll(0):
            self._on_message(self._socket.recv_multipart())


class EventMonitor:
    """Reports the events of these `kinds`. A socket can have only one monitor at a time."""

    def __init__(self, socket: Socket, kinds: int, on_event: Callable[[SocketEvent], None]) -> None:
        self._socket = socket
        self._on_event = on_event
        endpoint = f"inproc://monitor.{socket.fileno()}.{kinds}"  # An old name is freed only later.
        socket.monitor(endpoint, kinds)
        receiver = socket.context.socket(zmq.PAIR)
        receiver.rcvhwm = 0  # A full queue of events would stop all of ZeroMQ's input and output.
        receiver.connect(endpoint)
        self._reader = InprocReader(receiver, self._on_message)
        self._reader.start()

    def catch_up(self) -> None:
        self._reader.read()

    def close(self) -> None:
        self._socket.disable_monitor()
        self._reader.close()

    def _on_message(self, frames: list[bytes]) -> None:
        message = parse_monitor_message(frames)
        endpoint = message["endpoint"].decode(errors="replace")
        self._on_event(SocketEvent(message["event"], int(message["value"]), endpoint))
