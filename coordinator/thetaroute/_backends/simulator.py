"""Runs every `Vertex` in this one process, in virtual time, and stands in for their connections.

All that reaches vertices at one instant is one entry of the agenda, and each of those vertices
gets one turn for its share. So a hop costs one turn, and a burst of packets costs little more.
"""

import signal
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple

from thetaroute._backends.network import Network, Order
from thetaroute._backends.timekeeping import VirtualTime
from thetaroute_deploy.launcher import Action, Death
from thetaroute_node.user_router import UserRouterLoader
from thetaroute_protocol.links.model import Timebase
from thetaroute_protocol.messages import (
    RENDEZVOUS,
    Assign,
    Call,
    Contact,
    Inspection,
    Message,
    Records,
    Report,
)
from thetaroute_protocol.records import Record, split
from thetaroute_protocol.upkeep.interface import SILENT_TICKS
from thetaroute_protocol.upkeep.overlay import introduction
from thetaroute_protocol.vertex import Output, Vertex
from thetaroute_protocol.wire import WireError

HOP_NS = 1_000_000

_TIMEBASE = Timebase(clock=0, hop_ns=HOP_NS)
_TURNS_AT_ONCE = 500  # Then the event loop may take a turn, so that Ctrl-C gets in.

# Records cost the coordinator less in bulk, so they gather for so long or until there are so many.
_COLLECTING_NS, _ENOUGH_RECORDS = 20_000_000, 2000

# Vertices need this many to suspect the silent and to call the seeds. More would change nothing.
_HEARTBEATS_UNTIL_REST = SILENT_TICKS + 3


class LinkLost(NamedTuple):
    """Arrives in place of a message from a vertex that cannot be reached."""


# An arrival is a sender and its message. The coordinator is the sender None.
Arrival = tuple[Contact | None, Message]


@dataclass(slots=True)
class _Process:
    id: str
    contact: Contact
    vertex: Vertex | None = None
    is_paused: bool = False
    unread: list[Arrival] = field(default_factory=list)
    # For each link that has yet to open, this has the link's number and what was sent on it.
    backlogs: dict[Contact, tuple[int, list[Message]]] = field(default_factory=dict)
    timer_ns: int | None = None
    dropped: int = 0


class Simulator(Network):
    """The `Network` of the backend "sim"."""

    time: VirtualTime

    def __init__(self) -> None:
        self.time = VirtualTime()
        self.processes: dict[str, _Process] = {}
        self._process_at: dict[Contact, _Process] = {}
        self._agenda: dict[int, dict[Contact, list[Arrival]]] = {}
        self._load_router = UserRouterLoader().load_or_fail_later
        self._keys = map(str, count())  # These are all that tells simulated contacts apart.
        self._newly_dead: set[Contact] = set()
        self._last_calls: dict[int, Call] = {}  # The rendezvous has one for each copy of the graph.
        self._records: list[Record] = []
        self._heartbeat_ns = self._woken_ns = 0
        self._is_resting = True

    async def start(
        self, vertices: Sequence[str], progress: Callable[[int], None]
    ) -> dict[str, Contact]:
        self.time.start()
        return {vertex: self.add(vertex) for vertex in vertices}

    def add(self, vertex: str) -> Contact:
        process = _Process(vertex, Contact("", next(self._keys)))
        self.processes[vertex] = self._process_at[process.contact] = process
        return process.contact

    def tell(self, vertex: str, order: Order) -> None:
        if process := self.processes.get(vertex):
            self._turn(process, [(None, order)])

    def act(self, vertex: str, action: Action) -> None:
        self._keep_heartbeats_going()
        self.time.note_activity()
        process = self.processes[vertex]
        if action == "kill":
            self._end(process, Death(None, -signal.SIGKILL, ()))
            return
        process.is_paused = action == "pause"
        self.listener.vertex_paused(vertex, process.is_paused)
        if action == "resume":
            self._turn(process, [])
            # The links that were waiting for this vertex can open now.
            for other in [other for other in self.processes.values() if other.backlogs]:
                self._turn(other, [])

    async def stop(self) -> None:
        self.processes.clear()
        self._process_at.clear()
        self.time.stop()
        self.busy_until_ns = 0

    def transmit(self, sender: Contact, receiver: Contact, message: Message) -> None:
        self.inbox(self.time.now_ns() + HOP_NS, receiver).append((sender, message))

    def inbox(self, due_ns: int, receiver: Contact) -> list[Arrival]:
        """Return what reaches that vertex at that time. It gets a turn then, even with nothing."""
        if (inboxes := self._agenda.get(due_ns)) is None:
            inboxes = self._agenda[due_ns] = {}
            self.time.call_at(due_ns, partial(self._take_turns, due_ns))
        return inboxes.setdefault(receiver, [])

    def _take_turns(self, due_ns: int) -> None:
        turns = [*self._agenda.pop(due_ns).items()]
        for start in range(_TURNS_AT_ONCE, len(turns), _TURNS_AT_ONCE):
            later = turns[start : start + _TURNS_AT_ONCE]
            self.time.call_at(due_ns, partial(self._give_turns, later))
        self._give_turns(turns[:_TURNS_AT_ONCE])

    def _give_turns(self, turns: list[tuple[Contact, list[Arrival]]]) -> None:
        for contact, arrivals in turns:
            if process := self._process_at.get(contact):
                self._turn(process, arrivals)
        if len(self._records) >= _ENOUGH_RECORDS:
            self._hand_records_over()

    def _turn(self, process: _Process, arrivals: list[Arrival]) -> None:
        try:
            output = self._run(process, arrivals)
        except MemoryError:
            raise
        except Exception:  # A bug costs one vertex, as it would cost one process.
            self._end(process, Death(None, 1, tuple(traceback.format_exc().splitlines()[-3:])))
            return
        if output and process.vertex:
            self._carry_out(process, output)
            self._set_timer(process, process.vertex)

    def _run(self, process: _Process, arrivals: list[Arrival]) -> Output | None:
        if process.is_paused or process.unread or not process.vertex:
            process.unread += arrivals
            if process.is_paused or not (process.vertex or self._begin(process)):
                return None
            # After a pause, as in a process, the orders go first.
            arrivals, process.unread = sorted(process.unread, key=lambda each: bool(each[0])), []
        vertex, now = process.vertex, self.time.now_ns()
        assert vertex
        for sender, message in arrivals:
            try:
                if not sender:
                    vertex.obey(message, now)
                    if type(message) is Assign:
                        self._open_links(process, vertex)
                elif type(message) is LinkLost:
                    vertex.link_lost(sender)
                else:
                    vertex.receive(sender, message, now)
            except WireError:
                process.dropped += 1
        if process.backlogs and any(map(self._is_running, process.backlogs)):
            self._open_links(process, vertex)
        if process.timer_ns is not None and process.timer_ns <= now:
            process.timer_ns = None
            vertex.handle_timer(now)
        return vertex.drain(now)

    def _begin(self, process: _Process) -> bool:
        """Make the vertex if its first order has come, and say whether it has."""
        for arrival in process.unread:
            if isinstance(first := arrival[1], Assign):
                process.unread.remove(arrival)
                now = self.time.now_ns()
                process.vertex = Vertex(first, process.contact, _TIMEBASE, self._load_router, now)
                self._heartbeat_ns = process.vertex.heartbeat_ns
                process.vertex.resume_heartbeats(now, self._woken_ns)
                self._open_links(process, process.vertex)
                return True
        return False

    def _open_links(self, process: _Process, vertex: Vertex) -> None:
        """A new link opens only while both its ends run, since it needs a greeting from each."""
        if vertex.accepts_strangers:
            return
        assign, before, process.backlogs = vertex.assign, process.backlogs, {}
        for contact, number, *_ in assign.links:
            is_waiting = contact in before and before[contact][0] == number
            if is_waiting or (number == assign.epoch and not self._is_running(contact)):
                backlog = before.pop(contact)[1] if is_waiting else []
                if self._is_running(contact):
                    vertex.output.messages += ((contact, message) for message in backlog)
                else:
                    process.backlogs[contact] = number, backlog
        for message in (message for _, backlog in before.values() for message in backlog):
            vertex.undeliverable(message, "its link was removed")
        vertex.links_answered([vertex.links.neighbour_at[at] for at in process.backlogs])

    def _is_running(self, contact: Contact) -> bool:
        return contact in self._process_at and not self._process_at[contact].is_paused

    def _end(self, process: _Process, death: Death) -> None:
        del self.processes[process.id], self._process_at[process.contact]
        if not self._newly_dead:
            self.time.call_at(self.time.now_ns(), self._close_connections)
        self._newly_dead.add(process.contact)
        self.listener.vertex_died(process.id, death)

    def _carry_out(self, process: _Process, output: Output) -> None:
        if output.records:
            if not self._records:
                self.time.call_at(self.time.now_ns() + _COLLECTING_NS, self._hand_records_over)
            self._records += output.records
        for contact, message in output.messages:
            self._send(process, contact, message)
        for reply in output.replies:
            if isinstance(reply, Inspection):
                reply = reply._replace(messages_dropped=process.dropped)
            elif isinstance(reply, Report):
                self._keep_heartbeats_going()
            self.listener.hear(process.id, reply)

    def _send(self, process: _Process, contact: Contact, message: Message) -> None:
        own = process.contact
        if contact in process.backlogs:
            process.backlogs[contact][1].append(message)
        elif contact in self._process_at:
            self.transmit(own, contact, message)
        elif isinstance(message, Call) and contact == RENDEZVOUS:
            last, self._last_calls[message.copy] = self._last_calls.get(message.copy), message
            if answer := introduction(last, message):
                self.transmit(contact, own, answer)
        elif process.vertex and process.vertex.accepts_strangers:
            self.transmit(contact, own, LinkLost())

    def _set_timer(self, process: _Process, vertex: Vertex) -> None:
        if (due_ns := vertex.next_timer()) is not None and due_ns != process.timer_ns:
            process.timer_ns = due_ns = max(due_ns, self.time.now_ns())
            self.inbox(due_ns, process.contact)

    def _close_connections(self) -> None:
        dead, self._newly_dead = self._newly_dead, set()
        for process in self.processes.values():
            for contact in sorted(dead & process.vertex.peers()) if process.vertex else ():
                self.transmit(contact, process.contact, LinkLost())

    def _hand_records_over(self) -> None:
        records, self._records = self._records, []
        if records:
            self.listener.hear_records(Records("", *split(records)))

    def _keep_heartbeats_going(self) -> None:
        """Something has happened, so heartbeats matter again for a while."""
        if not self._heartbeat_ns:
            return
        now = self.time.now_ns()
        self.busy_until_ns = now + _HEARTBEATS_UNTIL_REST * self._heartbeat_ns
        if self._is_resting:
            # The heartbeats start afresh, so that no result depends on how long the rest was.
            self._is_resting, self._woken_ns = False, now
            self.time.call_at(self.busy_until_ns, self._rest_if_quiet)
            for process in self.processes.values():
                if process.vertex:
                    process.vertex.resume_heartbeats(now, now)
                    self._set_timer(process, process.vertex)

    def _rest_if_quiet(self) -> None:
        if self.time.now_ns() < self.busy_until_ns:
            self.time.call_at(self.busy_until_ns, self._rest_if_quiet)
            return
        self._is_resting = True
        for process in self.processes.values():
            if process.vertex:
                process.vertex.suspend_heartbeats()
