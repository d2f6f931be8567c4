"""A vertex that is given its table, and only drops the neighbours that fail."""

from collections.abc import Collection, Sequence
from operator import attrgetter

from thetaroute_protocol import wire
from thetaroute_protocol.messages import Announce, Assign, Contact, Control, Counters, Member
from thetaroute_protocol.table import Copy, Entries, Neighbour
from thetaroute_protocol.upkeep.interface import SILENT_TICKS, Outgoing


class FailureDetector:
    """A `Machine` for an order without a rule. A neighbour is in the table while it is heard."""

    def __init__(self, own: Member, assign: Assign) -> None:
        self._own = own
        self._assigned: dict[Contact, Member] = {}
        self._silent_ticks: dict[Contact, int] = {}  # For those that are heard.
        self._owed: dict[Contact, None] = {}  # Those that get an announcement at the next flush.
        self._has_ticked = False
        self.messages = self._heartbeats = self._suspicions = self._most_peers = 0
        self.install(assign)
        self._table = self._heard_part()

    def install(self, assign: Assign) -> None:
        if assign.id != self._own.id or assign.upkeep[0].rule:
            raise wire.WireError("a vertex cannot change its id or its kind of upkeep")
        assigned = {
            link.contact: Member(*v, link.contact, link.vertex)
            for v, link in zip(assign.table.neighbours, assign.links, strict=True)
        }
        self._own = self._own._replace(position=assign.table.position, number=assign.vertex)
        self._owed = {at: None for at in assigned if at in self._owed or at not in self._assigned}
        self._silent_ticks = {at: n for at, n in self._silent_ticks.items() if at in assigned}
        self._assigned, self._entries, self._is_dirty = assigned, assign.table, True
        self._most_peers = max(self._most_peers, len(assigned))

    def receive(self, message: Control) -> None:
        if not isinstance(message, Announce):
            raise wire.WireError("a vertex that only detects failures takes only announcements")
        # A stranger may have got its new table first. It is greeted when this vertex gets its own.
        if (contact := message.sender.contact) in self._assigned:
            if contact not in self._silent_ticks:
                self._owed[contact], self._is_dirty = None, True
            self._silent_ticks[contact] = 0

    def lose(self, contact: Contact) -> None:
        if self._silent_ticks.pop(contact, None) is not None:
            self._is_dirty = True

    def tick(self) -> None:
        self._has_ticked = True
        for contact in list(self._silent_ticks):
            self._silent_ticks[contact] += 1
            if self._silent_ticks[contact] >= SILENT_TICKS:
                self._suspicions += 1
                self.lose(contact)

    def flush(self) -> Outgoing:
        if not (self._is_dirty or self._has_ticked):
            return []
        if self._is_dirty:
            self._table = self._heard_part()
        receivers = self._assigned if self._has_ticked else self._owed
        self.messages += len(self._owed)
        self._heartbeats += len(receivers) - len(self._owed)
        self._owed, self._is_dirty, self._has_ticked = {}, False, False
        announcement = Announce(self._own, copy=0, keep=True)
        return [(contact, announcement) for contact in receivers]

    def table(self) -> tuple[Entries, Sequence[Member]]:
        return self._table

    def peers(self) -> Collection[Contact]:
        return self._assigned.keys()

    def stored(self) -> Sequence[Member]:
        return list(self._assigned.values())

    def counters(self) -> Counters:
        stored = self.stored()
        counts = self.messages, self._heartbeats, self._suspicions, self._most_peers
        return Counters(*counts, len(stored), wire.size_of(stored))

    def _heard_part(self) -> tuple[Entries, tuple[Member, ...]]:
        members = sorted(
            map(self._assigned.__getitem__, self._silent_ticks), key=attrgetter("number")
        )
        place = {v.id: place for place, v in enumerate(members)}
        ids = [v.id for v in self._entries.neighbours]
        entries = self._entries._replace(
            neighbours=tuple(Neighbour(v.id, v.position) for v in members),
            copies=tuple(
                Copy(turn, tuple(sorted(place[ids[at]] for at in in_copy if ids[at] in place)))
                for turn, in_copy in self._entries.copies
            ),
        )
        return entries, tuple(members)
