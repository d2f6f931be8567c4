"""Prepares a process to be forked many times, so that its forks share more of its memory.

A vertex's memory is mostly pages that it had to copy because it wrote to them. Much of that writing
is the same in every vertex: Python specialises bytecode as it runs, and libraries fill caches on
first use. So the parent does it once, by running a made-up cluster of two vertices.
"""

import asyncio
import gc
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import zmq

from thetaroute_node import immortal, keys, tcp
from thetaroute_node.channel import Channel, Received, RoutingId
from thetaroute_node.driver import ProcessDriver, VertexConfig
from thetaroute_node.record_pipe import RecordReader, open_pipes
from thetaroute_node.watchdog import EnrolmentError
from thetaroute_protocol.cones import Point
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Assign, Contact, Dismiss, Enrol, Link, Packets, Ready
from thetaroute_protocol.packets import new_packet
from thetaroute_protocol.table import Entries, Neighbour

# A warmed vertex starts sooner. With about this many, that earns back the time of the warm-up.
FEWEST_VERTICES = 100

_ROUNDS = 10  # Python 3.11 specialises a function only at its eighth call.
_PACKETS_EACH_WAY = 2
_LONGEST_ROUND_SECONDS = 5
_LOOPBACK = "tcp://127.0.0.1:*"
_POSITIONS = {"a": Point(0.0, 0.0), "b": Point(0.0, 1.0)}


def warm_up(ipc_folder: Path | None) -> None:
    """Over ipc in that folder, or else over loopback. It leaves no thread, socket or file."""
    try:
        for _ in range(_ROUNDS):
            asyncio.run(_run_pair(ipc_folder))
    except* (OSError, EnrolmentError, zmq.ZMQError):
        pass  # The real vertices may still work, as where loopback is down. They only share less.
    gc.collect()
    immortal.immortalise_all()
    gc.freeze()


async def _run_pair(ipc_folder: Path | None) -> None:
    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        control = stack.enter_context(closing(Channel(context, zmq.ROUTER)))
        if ipc_folder:
            folder = stack.enter_context(TemporaryDirectory(dir=ipc_folder))
            endpoint, key = control.bind(f"ipc://{folder}/c"), None
            binds = {name: f"ipc://{folder}/{name}" for name in _POSITIONS}
        else:
            pair = keys.new_keys()
            authenticator = tcp.Authenticator(control.socket, pair["coordinator"].secret)
            stack.enter_context(closing(authenticator)).admit({pair["coordinator"].peer})
            endpoint, key = control.bind(_LOOPBACK), pair["vertex"]
            binds = dict.fromkeys(_POSITIONS, _LOOPBACK)
        reader, writer = open_pipes()
        stack.callback(reader.close)
        stack.callback(writer.close)
        coordinator = _PairCoordinator(control, reader)
        control.listen(coordinator.receive)
        asyncio.get_running_loop().add_reader(reader.wakeups, coordinator.send_next)
        async with asyncio.timeout(_LONGEST_ROUND_SECONDS), asyncio.TaskGroup() as vertices:
            for name, bind in binds.items():
                config = VertexConfig(endpoint, name, bind, "", key)
                vertices.create_task(ProcessDriver(config, writer).serve())


class _PairCoordinator:
    """Links the two vertices when both have enrolled, sends a few packets, and dismisses them."""

    def __init__(self, control: Channel, records: RecordReader) -> None:
        self._records = records
        self._pairs = [("a", "b"), ("b", "a")] * _PACKETS_EACH_WAY
        self._control = control
        self._peers: dict[str, RoutingId] = {}
        self._contacts: dict[str, Contact] = {}
        self._ready: set[RoutingId] = set()

    def receive(self, received: Received) -> None:
        for peer, message, _ in received:
            if isinstance(message, Enrol):
                self._peers[message.handle], self._contacts[message.handle] = peer, message.contact
                if len(self._peers) == len(_POSITIONS):
                    self._assign("a", neighbour="b")
                    self._assign("b", neighbour="a")
            elif isinstance(message, Ready):
                self._ready.add(peer)
                if len(self._ready) == len(_POSITIONS):
                    self.send_next()

    def send_next(self) -> None:
        self._records.read()
        if self._pairs:
            source, target = self._pairs.pop()
            packet = new_packet(0, len(_POSITIONS), ord(target), _POSITIONS[target])
            self._control.send(Packets((packet,)), self._peers[source])
        else:
            for each in self._ready:
                self._control.send(Dismiss(), each)

    def _assign(self, name: str, neighbour: str) -> None:
        table = Entries(_POSITIONS[name], (Neighbour(neighbour, _POSITIONS[neighbour]),))
        link = Link(self._contacts[neighbour], 0, PERFECT, ord(neighbour))
        assign = Assign(name, 0, "stateless", table, (link,), vertex=ord(name))
        self._control.send(assign, self._peers[name])
