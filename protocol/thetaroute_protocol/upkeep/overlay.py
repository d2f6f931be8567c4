"""A vertex that builds and repairs its own table: the rule for each copy, heartbeats and seeds."""

from collections.abc import Collection, Sequence

from thetaroute_protocol import wire
from thetaroute_protocol.cones import UPRIGHT, turned
from thetaroute_protocol.messages import (
    Announce,
    Assign,
    Call,
    Contact,
    Control,
    Counters,
    Introduce,
    Member,
)
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.entries import routing_table
from thetaroute_protocol.upkeep.half_theta import MAX_WAITING, HalfThetaRule
from thetaroute_protocol.upkeep.interface import Outgoing
from thetaroute_protocol.upkeep.limits import check_member, check_rule

_LIVE_SEEDS_CALLED = 5


class Overlay:
    """A `Machine` for an order that has a rule."""

    def __init__(self, own: Member, assign: Assign) -> None:
        upkeep = assign.upkeep[0]
        self._own, self._graph, self._seeds = own, upkeep.rule[0], upkeep.seeds
        check_member(own)
        check_rule(self._graph)
        gives_directions = bool(self._graph.subgraph or self._graph.hints)
        self._rules = [
            HalfThetaRule(own, copy, cones, gives_directions)
            for copy, cones in enumerate([*map(turned, self._graph.turns)] or [UPRIGHT])
        ]
        self._table = routing_table(self._graph, self._rules)
        self._last_calls: dict[int, Call] = {}  # As a seed, for each copy.
        self._lost_seeds: set[Contact] = set()
        self._answers: Outgoing = []
        self._first_contacts = upkeep.contact
        self._has_ticked = False
        self.messages = self._heartbeats = self._suspicions = self._most_peers = 0

    def install(self, assign: Assign) -> None:
        """Only the position, the number and the seeds can change."""
        upkeep = assign.upkeep[0]
        if (assign.id, upkeep.rule[:1]) != (self._own.id, (self._graph,)):
            raise wire.WireError("a vertex cannot change its id or its kind of graph")
        own = self._own._replace(position=assign.table.position, number=assign.vertex)
        check_member(own)
        self._own, self._seeds = own, upkeep.seeds
        self._lost_seeds.intersection_update(self._seeds)
        for rule in self._rules:
            rule.move(own)

    def receive(self, message: Control) -> None:
        if not 0 <= message.copy < len(self._rules):
            raise wire.WireError(f"the graph has no copy {message.copy}")
        if isinstance(message, Announce):
            self._rules[message.copy].hear(message)
        elif isinstance(message, Introduce):
            self._rules[message.copy].introduce(message.subject)
        else:
            check_member(message.caller)
            if len(self._answers) >= MAX_WAITING:
                raise wire.WireError("there is no room for another call")
            self._answer(message)

    def lose(self, contact: Contact) -> None:
        if contact in self._seeds:
            self._lost_seeds.add(contact)
        for rule in self._rules:
            rule.lose(contact)

    def tick(self) -> None:
        self._has_ticked = True
        if silent := {contact for rule in self._rules for contact in rule.tick()}:
            self._suspicions += sum(v.contact in silent for v in self._table[1])

    def flush(self) -> Outgoing:
        outgoing: Outgoing = []
        if dirty := [rule for rule in self._rules if rule.is_dirty]:
            outgoing += self._join()
            for rule in dirty:
                outgoing += rule.flush()
            self.messages += len(outgoing)
            self._most_peers = max(self._most_peers, len(self.peers()))
            if (table := routing_table(self._graph, self._rules)) != self._table:
                self._table = table
        if self._has_ticked or self._answers:
            timed = (self._on_tick() if self._has_ticked else []) + self._answers
            self._has_ticked, self._answers = False, []
            self._heartbeats += len(timed)
            outgoing += timed
        return outgoing

    def table(self) -> tuple[Entries, Sequence[Member]]:
        return self._table

    def peers(self) -> Collection[Contact]:
        first, *others = (rule.peers.keys() for rule in self._rules)
        return set(first).union(*others) if others else first

    def stored(self) -> Sequence[Member]:
        peers = [peer for rule in self._rules for peer in rule.peers.values()]
        stored = [v for peer in peers for v in (peer.member, *peer.names)]
        return [*stored, *(call.caller for call in self._last_calls.values())]

    def counters(self) -> Counters:
        stored = self.stored()
        counts = self.messages, self._heartbeats, self._suspicions, self._most_peers
        return Counters(*counts, len(stored), wire.size_of(stored))

    def _join(self) -> Outgoing:
        contacts, self._first_contacts = self._first_contacts, ()
        return [(at, Introduce(self._own, rule.copy)) for at in contacts for rule in self._rules]

    def _on_tick(self) -> Outgoing:
        outgoing: Outgoing = []
        # All vertices have their seeds in one order, so they meet at the first that is alive. The
        # lost ones are called too, because they may only be behind a partition.
        seeds = self._seeds[: _LIVE_SEEDS_CALLED + len(self._lost_seeds)]
        for rule in self._rules:
            outgoing += rule.heartbeats()
            if not rule.table.staircases[0]:  # At rest, one vertex in each component is lowest.
                call = Call(self._own, rule.copy)
                outgoing += [(seed, call) for seed in seeds if seed != self._own.contact]
                if self._own.contact in seeds:
                    self._answer(call)
        return outgoing

    def _answer(self, call: Call) -> None:
        last, self._last_calls[call.copy] = self._last_calls.get(call.copy), call
        if last and call.caller.contact == self._own.contact:  # It has no connection to itself.
            call, last = last, call
        if answer := introduction(last, call):
            self._answers.append((call.caller.contact, answer))


def introduction(last: Call | None, call: Call) -> Introduce | None:
    """Return a seed's answer. Two callers are in two components, so one is told of the other."""
    if last and last.caller.contact != call.caller.contact:
        return Introduce(last.caller, call.copy)
    return None
