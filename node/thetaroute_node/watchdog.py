"""Over TCP, a vertex lives only as long as its connection to the coordinator."""

import asyncio
import logging

import zmq

from thetaroute_node import tcp
from thetaroute_node.keys import Key
from thetaroute_node.monitor import Socket

_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_DISCONNECTED
)

NO_ANSWER = (
    "does not answer: see that it runs, that it listens on that address, and that no firewall "
    "drops the port"
)

_log = logging.getLogger("thetaroute")


class EnrolmentError(Exception):
    """The vertex cannot join a cluster. The message says why."""


class CoordinatorWatchdog:
    """Completes `ended` when the vertex should exit, with an error if it was never admitted."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[None] = self._loop.create_future()
        self._monitor: tcp.Monitor | None = None
        self._admitted = self._was_hung_up_on = False

    def watch(self, control: Socket, endpoint: str, key: Key, wait: float) -> None:
        """Call it before connecting."""
        self._coordinator = f"the coordinator at {endpoint.removeprefix('tcp://')}"
        tcp.dial_as(control, key.secret, key.peer)
        self._monitor = tcp.Monitor(control, _EVENTS, self._on_event)
        self._deadline = self._loop.call_later(wait, self._time_out)

    def end(self, failure: str | None = None) -> None:
        if self.ended.done():
            return
        if failure:
            self.ended.set_exception(EnrolmentError(failure))
        else:
            self.ended.set_result(None)

    def has_ended(self) -> bool:
        """For a caller that is holding up the event loop."""
        if self._monitor:
            self._monitor.catch_up()
        return self.ended.done()

    def close(self) -> None:
        if self._monitor:
            self._deadline.cancel()
            self._monitor.close()

    def _on_event(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._admitted = True
            self._deadline.cancel()
        elif self._admitted:
            self.end()
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self.end(f"{self._coordinator} refused this key")
        elif not self._was_hung_up_on:
            # A coordinator with another key just hangs up. But so does one that is too busy.
            self._was_hung_up_on = True
            _log.warning("%s hung up: is the key one of its pair? Trying on", self._coordinator)

    def _time_out(self) -> None:
        if self._was_hung_up_on:
            self.end(f"{self._coordinator} keeps hanging up: the key is probably of another pair")
        else:
            self.end(f"{self._coordinator} {NO_ANSWER}")
