"""The role of a vertex that keeps up its own table. The coordinator only gets reports."""

import asyncio
import time
from collections.abc import Callable
from functools import lru_cache

from thetaroute_node.callers import name_in, name_of
from thetaroute_node.channel import Channel, Received
from thetaroute_node.dialler import Dialler
from thetaroute_node.forwarding import Forwarding
from thetaroute_node.link_socket import LinkSocket
from thetaroute_node.peer_links import PeerLinks
from thetaroute_node.record_pipe import RecordWriter
from thetaroute_node.rendezvous import call_rendezvous
from thetaroute_node.user_router import UserRouterLoader
from thetaroute_protocol import wire
from thetaroute_protocol.messages import (
    MAX_IN_FLIGHT,
    RENDEZVOUS,
    Announce,
    Assign,
    Call,
    Contact,
    Inspection,
    Introduce,
    Message,
    Packets,
)
from thetaroute_protocol.packets import Packet
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import table_change
from thetaroute_protocol.upkeep.core import UpkeepCore
from thetaroute_protocol.upkeep.interface import LONGEST_REPORT_DELAY, SILENT_TICKS
from thetaroute_protocol.wire import WireError

# After this much routing, heartbeats and repairs get the loop. With a thousandth of a core, even a
# few thousand packets would take longer than the neighbours wait.
_TURN_SECONDS, _TURN_PACKETS = 0.02, 200
_REPORTS_IN_A_HEARTBEAT, _SHORTEST_REPORT_DELAY = 25, 0.02

# A connection that is no longer needed stays open for a heartbeat, and for at least this long.
_SHORTEST_LINGER_SECONDS = 1.0
_SHORTEST_TCP_PATIENCE_SECONDS, _LONGEST_TCP_PATIENCE_SECONDS = 5.0, 45.0

_ANNOUNCE = b"Announce"
_KIND_AT, _LONGEST_REMEMBERED_BYTES = 3, 2048  # The kind follows three bytes of msgpack.
_decode_remembered = lru_cache(maxsize=32)(wire.decode)


def _decode(frame: bytes) -> Message:
    """A heartbeat repeats an announcement byte for byte, so it need not be checked again."""
    if frame.startswith(_ANNOUNCE, _KIND_AT) and len(frame) <= _LONGEST_REMEMBERED_BYTES:
        return _decode_remembered(frame)
    return wire.decode(frame)


class UpkeepRole:
    """Connects an UpkeepCore to other vertices, its coordinator, its collector and the clock.

    An Assign that it cannot take raises WireError.
    """

    def __init__(
        self, assign: Assign, socket: LinkSocket, control: Channel, records: RecordWriter
    ) -> None:
        self._core = core = UpkeepCore(
            assign, socket.contact, UserRouterLoader().load_or_fail_later
        )
        self._dialler = Dialler(socket, core.upkeep.credential, core.machine.peers, self._on_lost)
        self._links = PeerLinks(self._dialler, self._record_loss)
        self._forwarding = Forwarding(core.routing, records, socket.channel, self._links.send)
        self._channel = socket.channel
        self._control = control
        self._records = records
        self._loop = asyncio.get_running_loop()
        self._timers: dict[Callable[[], None], asyncio.TimerHandle] = {}
        self._lost: list[Contact] = []
        self._unrouted: list[Packet] = []
        self._channel.decode = _decode
        self._channel.listen(self._receive)
        self._obey()

    def install(self, assign: Assign) -> None:
        self._core.install(assign)
        self._obey()

    def route(self, packets: list[Packet]) -> None:
        room = MAX_IN_FLIGHT - len(self._unrouted)
        if len(packets) > room:
            self._refuse(packets[room:], "has too many packets to route")
        is_idle = not self._unrouted
        self._unrouted += packets[:room]
        if is_idle:
            self._route_some()

    def inspection(self, request: int, dropped: int) -> Inspection:
        inspection = self._core.routing.inspection(request, (), self._links.backlogs(), dropped)
        return inspection._replace(stored=self._core.stored_outside_table())

    def close(self) -> None:
        for timer in self._timers.values():
            timer.cancel()
        self._links.close()
        self._dialler.close()

    def _obey(self) -> None:
        # TCP itself would try for minutes, ever more rarely, and miss that a partition has healed.
        patience = max(_SHORTEST_TCP_PATIENCE_SECONDS, SILENT_TICKS * self._core.upkeep.heartbeat)
        self._channel.socket.tcp_maxrt = round(1000 * min(patience, _LONGEST_TCP_PATIENCE_SECONDS))
        self._flush()
        self._control.send(self._core.report(time.monotonic_ns()))
        self._schedule_tick()

    def _receive(self, received: Received) -> None:
        arrivals: list[tuple[bytes, Packets]] = []
        has_control = False
        for peer, message, _ in received:
            if not (caller := name_in(peer)):
                self._channel.drop(f"a {type(message).__name__} from a caller that is no vertex")
            elif type(message) is Packets:
                arrivals.append((caller, message))
            else:
                has_control |= self._take(message, caller)
        if has_control:
            self._flush()  # First, since a new neighbour's packets follow its announcement.
        packets: list[Packet] = []
        for caller, message in arrivals:
            if caller in self._links.callers:
                packets += message.packets
            else:
                self._refuse(list(message.packets), "does not have the sender in its table")
        if packets:
            self.route(packets)

    def _take(self, message: Message, caller: bytes) -> bool:
        try:
            match message:
                case Announce(sender) | Call(sender) if name_of(sender.contact) != caller:
                    raise WireError(f"a message as {quoted(sender.id):.60} from another vertex")
                case Announce() | Introduce() | Call():
                    self._core.receive(message)
                case _:
                    raise WireError(f"an unexpected {type(message).__name__} on a link")
        except WireError as error:
            self._channel.drop(str(error))
            return False
        return True

    def _on_lost(self, contact: Contact) -> None:
        self._lost.append(contact)
        self._once(0, self._take_losses)

    def _take_losses(self) -> None:
        self._channel.catch_up()  # Read later, a dead vertex's last words would bring it back.
        while self._lost:
            self._core.machine.lose(self._lost.pop())
        self._flush()

    def _schedule_tick(self) -> None:
        """All vertices of a host tick together, and so can read several heartbeats at one waking.

        Ticks that were missed are not made up for.
        """
        period, now = self._core.upkeep.heartbeat, self._loop.time()
        self._once((round(now / period) + 1) * period - now, self._tick)

    def _tick(self) -> None:
        self._channel.catch_up()
        self._core.machine.tick()
        self._flush()
        self._dialler.close_unused(max(_SHORTEST_LINGER_SECONDS, self._core.upkeep.heartbeat))
        self._channel.expect_more()  # The neighbours are ticking too.
        self._schedule_tick()

    def _flush(self) -> None:
        core = self._core
        before, changed_ns = core.routing.assign, core.changed_ns
        outgoing = core.flush(time.monotonic_ns())
        assign = core.routing.assign
        if core.changed_ns != changed_ns:
            self._records.write([table_change(assign.vertex, assign.epoch, core.changed_ns)])
        if assign is not before:
            self._links.update(assign)
        for contact, message in outgoing:
            if contact != RENDEZVOUS:
                self._dialler.send(contact, message)
            elif isinstance(message, Call) and (answer := call_rendezvous(message)):
                self._take(answer, b"")
                self._once(0, self._flush)
        if core.has_news:  # After a delay, so that a burst of changes makes one report.
            delay = max(_SHORTEST_REPORT_DELAY, core.upkeep.heartbeat / _REPORTS_IN_A_HEARTBEAT)
            self._once(min(delay, LONGEST_REPORT_DELAY), self._report_news)

    def _report_news(self) -> None:
        if self._core.has_news:
            self._control.send(self._core.report(time.monotonic_ns()))

    def _route_some(self) -> None:
        del self._unrouted[: self._forwarding.route(self._unrouted[:_TURN_PACKETS], _TURN_SECONDS)]
        if self._unrouted:
            self._once(0, self._route_some)

    def _record_loss(self, packets: list[Packet], reason: str) -> None:
        self._records.write(self._core.routing.unsent(packets, reason, time.monotonic_ns()))
        self._records.wake_collector()

    def _refuse(self, packets: list[Packet], fault: str) -> None:
        routing = self._core.routing
        reason = f"vertex {quoted(routing.assign.id)} {fault}"
        self._records.write(routing.refused(packets, reason, time.monotonic_ns()))
        self._records.wake_collector()

    def _once(self, delay: float, action: Callable[[], None]) -> None:
        """Do it after the delay, unless it is due already."""
        if action not in self._timers:
            self._timers[action] = self._loop.call_later(delay, self._fire, action)

    def _fire(self, action: Callable[[], None]) -> None:
        del self._timers[action]
        action()
