"""Runs a `Vertex` in a process: it enrols, and then moves messages, records and time for it."""

import asyncio
import os
import time
import zlib
from dataclasses import dataclass

import zmq

from thetaroute_node.channel import Channel, Received
from thetaroute_node.keys import Key
from thetaroute_node.link_socket import LinkSocket
from thetaroute_node.open_transport import OpenTransport
from thetaroute_node.record_pipe import RecordWriter
from thetaroute_node.table_transport import TableTransport
from thetaroute_node.user_router import UserRouterLoader
from thetaroute_node.watchdog import CoordinatorWatchdog, EnrolmentError
from thetaroute_protocol.links.model import Timebase
from thetaroute_protocol.messages import (
    NS,
    Assign,
    Dismiss,
    Enrol,
    Inspection,
    Message,
    Pause,
    Ping,
)
from thetaroute_protocol.vertex import Vertex
from thetaroute_protocol.wire import WireError

_PAUSED_CHECK_SECONDS = 0.5
_RESUMING_SECONDS = 0.05


@dataclass(frozen=True)
class VertexConfig:
    """All that a vertex knows when it starts. None of it is about the graph.

    On TCP it needs a `key`, and gives the coordinator `wait` seconds to accept its connection.
    """

    coordinator: str
    handle: str
    bind: str
    clock: str
    key: Key | None = None
    wait: float = 60


class ProcessDriver:
    """It has a vertex, and a transport to other vertices, from the first Assign on."""

    _vertex: Vertex

    def __init__(self, config: VertexConfig, records: RecordWriter) -> None:
        self._config = config
        self._records = records
        self._loop = asyncio.get_running_loop()
        self._context = zmq.Context()
        # Its queue is unlimited, since no new packet may be refused. The window bounds them.
        self._control = Channel(self._context, zmq.DEALER)
        self._socket = LinkSocket(self._context)
        self._transport: TableTransport | OpenTransport | None = None
        self._watchdog = CoordinatorWatchdog()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_ns: int | None = None
        self._has_resumed = False

    async def serve(self) -> None:
        """Run until the coordinator dismisses it or ends. Raises EnrolmentError."""
        config = self._config
        try:
            try:
                contact = self._socket.bind(config.bind)
            except zmq.ZMQError as error:
                reason = zmq.strerror(error.errno or 0)
                raise EnrolmentError(f"cannot listen on {config.bind}: {reason}") from None
            if config.key:
                self._watchdog.watch(
                    self._control.socket, config.coordinator, config.key, config.wait
                )
            self._control.connect(config.coordinator)
            self._control.listen(self._on_orders)
            self._control.send(Enrol(config.handle, contact, config.clock, self._records.host))
            await self._watchdog.ended
        finally:
            self._watchdog.close()
            self._set_timer(None)
            if self._transport:
                self._transport.close()
            self._socket.close()
            self._control.close()
            self._context.term()

    def note_resumption(self) -> None:
        """Call it on SIGCONT. The orders that came during the pause then go before the packets."""
        time.sleep(_RESUMING_SECONDS)  # ZeroMQ's thread was stopped too, and has yet to read them.
        self._has_resumed = True

    def _on_orders(self, received: Received) -> None:
        for _, order, _ in received:
            try:
                if isinstance(order, Dismiss):
                    self._watchdog.end()
                elif isinstance(order, Pause):
                    received += self._pause(order)  # This loop goes on to those orders.
                elif not (isinstance(order, Ping) and not order.round):  # It only tests the line.
                    self._obey(order)
            except WireError as error:
                self._control.drop(str(error))
        self._drain()

    def _obey(self, order: Message) -> None:
        if self._transport:
            self._vertex.obey(order, time.monotonic_ns())
            return
        if not isinstance(order, Assign):
            raise WireError(f"an unexpected {type(order).__name__} on control")
        timebase = Timebase(zlib.crc32(self._config.clock.encode()))
        load = UserRouterLoader().load_or_fail_later
        self._vertex = Vertex(order, self._socket.contact, timebase, load, time.monotonic_ns())
        transport = OpenTransport if self._vertex.accepts_strangers else TableTransport
        self._transport = transport(self._socket, self._vertex, self._drain)

    def _pause(self, pause: Pause) -> Received:
        """Hold up the whole event loop, as SIGSTOP would. Return the orders that come meanwhile."""
        self._control.send(pause)
        held: Received = []
        parent = os.getppid()
        while pause.paused and os.getppid() == parent and not self._watchdog.has_ended():
            held += (orders := self._control.wait_for_input(_PAUSED_CHECK_SECONDS))
            if any(isinstance(order, Pause | Dismiss) for _, order, _ in orders):
                break
        return held

    def _drain(self) -> None:
        if not (transport := self._transport):
            return
        if self._has_resumed:
            self._has_resumed = False
            self._control.catch_up()
        vertex = self._vertex
        output = vertex.drain(time.monotonic_ns())
        self._records.write(output.records)
        if output.has_new_links:
            transport.update(vertex.assign)
        for contact, message in output.messages:
            transport.send(contact, message)
        if output.has_endings:
            self._records.wake_collector()
        for reply in output.replies:
            if isinstance(reply, Inspection):
                dropped = self._control.dropped + self._socket.channel.dropped
                reply = reply._replace(backlogs=transport.backlogs(), messages_dropped=dropped)
            self._control.send(reply)
        # Waking costs more than routing, so under load it pays to wait.
        if len(output.records) > 1:
            self._socket.channel.expect_more()
        if (due_ns := vertex.next_timer()) != self._timer_ns:
            self._set_timer(due_ns)

    def _set_timer(self, due_ns: int | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None if due_ns is None else self._loop.call_at(due_ns / NS, self._on_timer)
        self._timer_ns = due_ns

    def _on_timer(self) -> None:
        assert self._transport
        # Waiting input goes first, or a vertex that was held up would find its peers silent.
        self._socket.channel.catch_up()
        self._set_timer(None)
        self._vertex.handle_timer(time.monotonic_ns())
        self._drain()
        self._transport.close_unused()
