"""Enrols real vertices, and is the coordinator's line to each of them afterwards."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import zmq

from thetaroute._backends.network import (
    SILENCE_ADVICE,
    STALL_SECONDS,
    Network,
    Order,
    stalled,
    warn_of_loss,
)
from thetaroute._backends.timekeeping import WALL_TIME, Notifier
from thetaroute._errors import ClusterError, InputError
from thetaroute_deploy.launcher import Action, Death, Launcher, LaunchError, Usage
from thetaroute_node import tcp
from thetaroute_node.addresses import parse_address
from thetaroute_node.channel import Channel, PeerGoneError, Received, RoutingId
from thetaroute_node.keys import Key, new_keys
from thetaroute_node.monitor import Socket
from thetaroute_node.supervisor import clock_name
from thetaroute_protocol.messages import (
    Clock,
    Contact,
    Enrol,
    Inspection,
    Pause,
    Ping,
    Ready,
    Records,
    Report,
)
from thetaroute_protocol.upkeep.interface import QUIET_NS
from thetaroute_protocol.wire import WireError

REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL

# A start may lose as many vertices as it needs, and these. Beyond that they are sure to die again.
_EXTRA_LOSSES = 2


class _Enrolled(NamedTuple):
    peer: RoutingId
    handle: str
    contact: Contact
    clock: str
    host: str


class RealNetwork(Network):
    """Vertices that a launcher starts, each reached over one ZeroMQ connection."""

    time = WALL_TIME

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher
        self._vertex_key: Key | None = None
        self._authenticator: tcp.Authenticator | None = None
        self._monitor: tcp.Monitor | None = None
        self._spares: deque[_Enrolled] = deque()
        self._clocks: set[str] = set()
        self._context: zmq.Context[zmq.Socket[bytes]] | None = None
        self._channel: Channel | None = None
        self._members: dict[str, _Enrolled] = {}
        self._vertex_of_peer: dict[RoutingId, str] = {}
        self._vertex_of_handle: dict[str, str] = {}
        self._starting: set[str] = set()
        self._unfilled: deque[str] = deque()
        self._losses: list[Death] = []
        self._lost_handles: set[str] = set()
        self._start_failure: str | None = None
        self._notifier = Notifier()
        self._own_clock = clock_name()

    @property
    def scratch(self) -> str | None:
        return self._launcher.scratch

    @property
    def clock(self) -> Clock:
        return "vertices" if len(self._clocks) == 1 else "coordinator"

    @property
    def uses_tcp(self) -> bool:
        return self._authenticator is not None

    def collector_is_stopped(self) -> bool:
        return self._launcher.is_stopped()

    def make_room(self, count: int, has_upkeep: bool) -> None:
        try:
            self._launcher.make_room(count, has_upkeep)
        except LaunchError as error:
            raise ClusterError(str(error)) from None

    async def start(
        self, vertices: Sequence[str], progress: Callable[[int], None]
    ) -> dict[str, Contact]:
        try:
            if not self._channel:
                self._listen(await self._launcher.open(self))
        except LaunchError as error:
            raise ClusterError(str(error)) from None

        def is_over() -> bool:
            progress(len(vertices) - len(self._unfilled))
            return not self._unfilled or bool(self._start_failure)

        self._unfilled, self._start_failure = deque(vertices), None
        self._starting, self._losses = set(vertices), []
        while self._unfilled and self._spares:
            if self._send(Ping(), spare := self._spares.popleft()):
                self._enrol(spare)
        self._launcher.start(len(self._unfilled), self._endpoint, self._vertex_key)
        try:
            await self._await_enrolment(is_over)
        finally:
            self._unfilled.clear()
            self._starting.clear()
        if self._start_failure:
            raise ClusterError(self._start_failure)
        return {vertex: self._members[vertex].contact for vertex in vertices}

    def host_of(self, vertex: str) -> str:
        return self._members[vertex].host

    def tell(self, vertex: str, order: Order) -> None:
        if (member := self._members.get(vertex)) and not self._send(order, member):
            self._found_gone(vertex)

    def act(self, vertex: str, action: Action) -> None:
        try:
            self._launcher.act(self._members[vertex].handle, action)
        except LaunchError as error:
            raise InputError(str(error)) from None

    def usage(self, vertex: str) -> Usage:
        member = self._members.get(vertex)
        return self._launcher.usage(member.handle) if member else Usage()

    def forget(self, vertex: str) -> None:
        if member := self._members.pop(vertex, None):
            del self._vertex_of_peer[member.peer], self._vertex_of_handle[member.handle]

    async def stop(self) -> None:
        self._notifier.fail("the cluster has been stopped")
        try:
            await self._launcher.close()
        finally:
            if self._monitor:
                self._monitor.close()
                self._monitor = None
            if self._channel:
                self._channel.close()
                self._channel = None
            if self._authenticator:
                self._authenticator.close()
            if self._context:
                self._context.term()

    def vertex_died(self, handle: str, death: Death) -> None:
        vertex = self._vertex_of_handle.get(handle)
        if vertex is not None and vertex not in self._starting:
            self.listener.vertex_died(vertex, death)
            return
        self._lost_handles.add(handle)  # Its Enrol may still be on its way.
        if vertex is not None:
            self.forget(vertex)
            self._unfilled.append(vertex)
        if self._starting and not self._start_failure:
            self._losses.append(death)
            self._replace(death)

    def vertex_paused(self, handle: str, paused: bool) -> None:
        if (vertex := self._vertex_of_handle.get(handle)) is not None:
            self.listener.vertex_paused(vertex, paused)

    def start_failed(self, reason: str) -> None:
        self._start_failure = self._start_failure or reason
        self._notifier.notify()

    def launcher_failed(self, reason: str) -> None:
        self._notifier.fail(reason)
        self.listener.fail(reason)

    async def _await_enrolment(self, is_over: Callable[[], bool]) -> None:
        if not await self._notifier.until(is_over, STALL_SECONDS):
            advice = [f"The last to be lost {death}" for death in self._losses[-1:]]
            raise stalled(self._unfilled, "enrolled", *advice, self._enrolment_advice())

    def _enrolment_advice(self) -> str:
        if not self.uses_tcp:
            return SILENCE_ADVICE
        host, port = parse_address(self._endpoint)
        advice = f"They call TCP port {port} of {host}, so look at this machine's firewall"
        return ". ".join(filter(None, (advice, self._launcher.firewall_advice)))

    def _replace(self, death: Death) -> None:
        """Of a vertex that was lost before all had enrolled."""
        if len(self._losses) > len(self._starting) + _EXTRA_LOSSES:
            lost = len(self._losses)
            self.start_failed(f"during the launch, {lost:,} vertices died; the last {death}")
            return
        warn_of_loss(f"a vertex {death}", len(self._losses))
        self._launcher.start(1, self._endpoint, self._vertex_key)

    def _hear(self, event: int) -> None:
        """Of a hang-up or a refusal on TCP. The launcher knows more of those."""

    def _found_gone(self, vertex: str) -> None:
        """The launcher reports the death, and the tracker then accounts for the packets."""

    def _send(self, order: Order, member: _Enrolled) -> bool:
        """False if the vertex has hung up."""
        try:
            if self._channel:
                self._channel.send(order, member.peer)
        except PeerGoneError:
            return False
        return True

    def _listen(self, endpoint: str) -> None:
        self._context = zmq.Context()
        # Unlimited, so that no injection is refused. The window sets their pace.
        self._channel = Channel(self._context, zmq.ROUTER)
        if endpoint.startswith("tcp:"):
            self._guard(self._channel.socket, self._own_key())
        self._endpoint = self._bind(endpoint)
        self._channel.listen(self._receive)

    def _bind(self, endpoint: str) -> str:
        assert self._channel
        try:
            return self._channel.bind(endpoint)
        except zmq.ZMQError as error:
            where, reason = endpoint.removeprefix("tcp://"), zmq.strerror(error.errno or 0)
            remedy = self._launcher.bind_remedy
            raise LaunchError(f"cannot listen on {where} ({reason}): {remedy}") from None

    def _own_key(self) -> Key:
        keys = new_keys()
        self._vertex_key = keys["vertex"]
        return keys["coordinator"]

    def _guard(self, socket: Socket, key: Key) -> None:
        self._monitor = tcp.Monitor(socket, zmq.EVENT_DISCONNECTED | REFUSALS, self._hear)
        self._authenticator = tcp.Authenticator(socket, key.secret)
        self._authenticator.admit({key.peer})

    def _receive(self, received: Received) -> None:
        assert self._channel
        for peer, message, _ in received:
            vertex = self._vertex_of_peer.get(peer)
            match message:
                case Records():
                    self._pass_on(message)
                case Ready() | Inspection() if vertex is not None:
                    self.listener.hear(vertex, message)
                case Report() if vertex is not None:
                    self._pass_report_on(vertex, message)
                case Pause() if vertex is not None:
                    self.listener.vertex_paused(vertex, message.paused)
                case Ready() | Inspection() | Report() | Pause():
                    pass  # Its vertex has gone since.
                case Enrol() if message.handle in self._lost_handles:
                    pass
                case Enrol() if vertex is None and self._unfilled and not self._start_failure:
                    self._enrol(_Enrolled(peer, *message))
                case Enrol() if vertex is None:
                    self._spares.append(_Enrolled(peer, *message))
                    self._notifier.notify()
                case _:
                    self._channel.drop(f"an unexpected {type(message).__name__} on control")

    def _pass_on(self, records: Records) -> None:
        assert self._channel
        try:
            self.listener.hear_records(records)
        except WireError as error:
            self._channel.drop(str(error))

    def _pass_report_on(self, vertex: str, report: Report) -> None:
        """A report is taken to be new. Where the clock is ours, that need not be assumed."""
        now_ns = self.time.now_ns()
        self.busy_until_ns = now_ns + QUIET_NS
        is_ours = self._members[vertex].clock == self._own_clock
        self.listener.hear(vertex, report._replace(clock_ns=now_ns) if is_ours else report)

    def _enrol(self, member: _Enrolled) -> None:
        """New vertices are all alike, so each takes the next id that is unfilled."""
        vertex = self._unfilled.popleft()
        self._members[vertex] = member
        self._vertex_of_peer[member.peer] = self._vertex_of_handle[member.handle] = vertex
        self._clocks.add(member.clock)
        self._notifier.notify()
