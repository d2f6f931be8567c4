"""Passes the records of one host's vertices on to the coordinator, in bulk."""

import signal

import zmq

from thetaroute_node import tcp
from thetaroute_node.keys import Key
from thetaroute_node.monitor import Socket
from thetaroute_node.record_pipe import open_pipes
from thetaroute_protocol import records, wire
from thetaroute_protocol.messages import Records

# On one host a route's ending finds all its records in the pipe. Across hosts it waits for this.
_PERIOD_SECONDS, _TCP_PERIOD_SECONDS = 0.05, 0.004

# With this much in one reading, many packets are in flight and none of them is in a hurry.
_BUSY_BYTES = 100 * records.FIXED.size
_BUSY_PERIOD_SECONDS = 0.025


class Collector:
    """It runs in the process that forks the vertices.

    That process should call `collect` once a descriptor in `watched` has input, or after `period`
    seconds. While records flow the pipe is not watched, and so a record wakes nobody.
    """

    def __init__(self, coordinator: str, key: Key | None) -> None:
        self.reader, self.writer = open_pipes()
        self.watched = [self.reader.pipe]
        self.period: float | None = None
        self._coordinator = coordinator
        self._key = key
        self._socket: Socket | None = None

    def collect(self) -> None:
        fixed, extra = self.reader.read()
        if not fixed:
            self.watched, self.period = [self.reader.pipe], None
            return
        self.connect().send(wire.encode(Records(self.writer.host, fixed, extra)))
        if len(fixed) < _BUSY_BYTES:
            self.watched = [self.reader.wakeups]
            self.period = _TCP_PERIOD_SECONDS if self._key else _PERIOD_SECONDS
        else:
            self.watched, self.period = [], _BUSY_PERIOD_SECONDS

    def connect(self) -> Socket:
        self._socket = self._socket or self._dial()
        return self._socket

    def disconnect(self, patience: float) -> None:
        """Send what is queued, and end ZeroMQ's threads, which a fork must not meet."""
        if self._socket:
            # pyzmq gives up waiting, without a word, when a signal comes.
            blocked = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            try:
                self._socket.context.destroy(linger=round(1000 * patience))
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
            self._socket = None

    def _dial(self) -> Socket:
        socket = zmq.Context().socket(zmq.DEALER)
        # Unlimited, so that a stopped coordinator holds up no vertex. The window is the limit.
        socket.sndhwm = socket.linger = 0
        socket.ipv6 = self._coordinator.startswith("tcp://[")
        if self._key:
            tcp.dial_as(socket, self._key.secret, self._key.peer)
        socket.connect(self._coordinator)
        return socket
