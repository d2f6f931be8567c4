"""Simulated vertices that keep up their own tables, and their control messages, in virtual time."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from thetaroute._backends.timekeeping import Timer, VirtualTime
from thetaroute_protocol.messages import (
    RENDEZVOUS,
    Assign,
    Call,
    Contact,
    Control,
    Inspection,
    Introduce,
    Report,
)
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.upkeep.core import UpkeepCore
from thetaroute_protocol.upkeep.interface import SILENT_TICKS
from thetaroute_protocol.wire import WireError

LINK_NS = 1_000_000

# Enough to suspect the silent and then to call the seeds. After that no heartbeat changes a table.
_QUIET_TICKS = SILENT_TICKS + 3
_FLUSHES_IN_A_TURN = 500
_REPORT_SECONDS = 0.02  # As with processes, a burst of changes makes one report.

_Input = Control | Contact  # A contact stands for the loss of the connection to it.


@dataclass(slots=True)
class _Vertex:
    core: UpkeepCore
    is_paused: bool = False
    unread: list[_Input] = field(default_factory=list)
    dropped: int = 0


class SimulatedUpkeep:
    """Runs in rounds. In each, a vertex reads all that has come, perhaps ticks, and flushes once.

    A vertex is known by its contact. Call `report_news` before passing on any hop record, so that
    no route is judged by an outdated report.
    """

    def __init__(
        self,
        time: VirtualTime,
        load: Callable[[str, str, int], Router],
        report: Callable[[str, Report], None],
    ) -> None:
        self._time, self._load, self._report = time, load, report
        self._vertices: dict[Contact, _Vertex] = {}
        self._early: defaultdict[Contact, list[_Input]] = defaultdict(list)  # Before a first order.
        self._dead: set[Contact] = set()
        self._newly_dead: set[Contact] = set()
        self._last_calls: dict[int, Call] = {}  # The rendezvous has one for each copy of the graph.
        self._in_flight: defaultdict[Contact, list[_Input]] = defaultdict(list)
        self._round: deque[Contact] = deque()  # Those whose turn in this round has yet to come.
        self._round_ticks = False
        self._heartbeat_ns = self._next_tick_ns = self._ticks_left = 0
        self._next_turn: Timer | None = None
        self._next_turn_ns = 0
        self._unreported: dict[Contact, _Vertex] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._next_turn or self._unreported)

    def install(self, contact: Contact, assign: Assign) -> UpkeepCore:
        """The caller is to make its report. Raises WireError."""
        if vertex := self._vertices.get(contact):
            vertex.core.install(assign)
        else:
            vertex = self._vertices[contact] = _Vertex(UpkeepCore(assign, contact, self._load))
            self._in_flight[contact][:0] = self._early.pop(contact, [])
        self._heartbeat_ns = round(vertex.core.upkeep.heartbeat * 1e9)
        self._flush(contact, vertex)
        self._wake()
        return vertex.core

    def kill(self, contact: Contact) -> None:
        self.report_news()
        self._vertices.pop(contact, None)
        self._early.pop(contact, None)
        self._dead.add(contact)
        if self._vertices:
            self._newly_dead.add(contact)
            self._wake()

    def set_paused(self, contact: Contact, is_paused: bool) -> None:
        if vertex := self._vertices.get(contact):
            vertex.is_paused = is_paused
            self._in_flight.setdefault(contact, [])  # So that it reads what has waited.
            self._wake()

    def refuses(self, contact: Contact, sender: str) -> bool:
        """Whether the vertex takes no packets from that one."""
        return contact in self._vertices and sender not in self._vertices[contact].core.contact_of

    def add_to(self, inspection: Inspection, contact: Contact) -> Inspection:
        """The part that only its upkeep knows, if the vertex has any."""
        if not (vertex := self._vertices.get(contact)):
            return inspection
        stored = vertex.core.stored_outside_table()
        return inspection._replace(messages_dropped=vertex.dropped, stored=stored)

    def report_news(self) -> None:
        unreported, self._unreported = self._unreported, {}
        for vertex in unreported.values():
            if vertex.core.has_news:
                self._report(vertex.core.routing.assign.id, vertex.core.report(self._time.now_ns()))

    def stop(self) -> None:
        self._next_turn = None
        self._unreported.clear()
        self._vertices.clear()

    def _wake(self) -> None:
        self._keep_ticking()
        self._schedule_turn()

    def _keep_ticking(self) -> None:
        if not self._ticks_left:
            self._next_tick_ns = self._time.now_ns() + self._heartbeat_ns
        self._ticks_left = _QUIET_TICKS

    def _schedule_turn(self) -> None:
        """For the next time at which a vertex has something to do, if there is one."""
        now_ns = self._time.now_ns()
        if self._round:
            due_ns = now_ns
        elif self._in_flight or self._newly_dead:
            due_ns = now_ns + LINK_NS
        elif self._ticks_left:
            due_ns = max(now_ns + LINK_NS, self._next_tick_ns)
        else:
            return
        if self._next_turn:
            if self._next_turn_ns <= due_ns:
                return
            self._next_turn.cancel()
        self._next_turn, self._next_turn_ns = self._time.call_at(due_ns, self._take_turn), due_ns

    def _take_turn(self) -> None:
        self._next_turn = None
        if not self._round:
            self._start_round()
        for _ in range(min(len(self._round), _FLUSHES_IN_A_TURN)):
            contact = self._round.popleft()
            if (vertex := self._vertices.get(contact)) and not vertex.is_paused:
                self._read(vertex)
                self._flush(contact, vertex)
        self._schedule_turn()

    def _start_round(self) -> None:
        self._close_connections()
        arrivals, self._in_flight = self._in_flight, defaultdict(list)
        for contact, inputs in arrivals.items():
            if vertex := self._vertices.get(contact):
                vertex.unread += inputs
            elif contact not in self._dead:
                self._early[contact] += inputs
        self._round_ticks = self._ticks_left > 0 and self._time.now_ns() >= self._next_tick_ns
        if self._round_ticks:
            self._ticks_left -= 1
            self._next_tick_ns += self._heartbeat_ns
        self._round.extend(self._vertices if self._round_ticks else arrivals)

    def _close_connections(self) -> None:
        dead, self._newly_dead = self._newly_dead, set()
        if dead:
            for contact, vertex in self._vertices.items():
                if lost := dead.intersection(vertex.core.machine.peers()):
                    self._in_flight[contact] += sorted(lost)

    def _read(self, vertex: _Vertex) -> None:
        for each in vertex.unread:
            if isinstance(each, Contact):
                vertex.core.machine.lose(each)
                continue
            try:
                vertex.core.receive(each)
            except WireError:
                vertex.dropped += 1
        vertex.unread.clear()
        if self._round_ticks:
            vertex.core.machine.tick()

    def _flush(self, contact: Contact, vertex: _Vertex) -> None:
        now_ns = self._time.now_ns()
        for receiver, message in vertex.core.flush(now_ns):
            if isinstance(message, Call) and receiver == RENDEZVOUS:
                last = self._last_calls.get(message.copy, message).caller
                self._last_calls[message.copy] = message
                if last.contact != contact:
                    self._in_flight[contact].append(Introduce(last, message.copy))
            elif receiver in self._dead:
                self._in_flight[contact].append(receiver)
            else:
                self._in_flight[receiver].append(message)
        if vertex.core.changed_ns == now_ns:
            self._keep_ticking()
        if vertex.core.has_news:
            if not self._unreported:
                self._time.call_later(_REPORT_SECONDS, self.report_news)
            self._unreported[contact] = vertex
