"""From a vertex's half-theta-6 neighbours to its routing table: G12, G9, hints and unions."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from thetaroute_protocol.cones import sides_of
from thetaroute_protocol.messages import GraphRule, Member
from thetaroute_protocol.table import NO_DIRECTION, Copy, Entries, Hint, Neighbour
from thetaroute_protocol.upkeep.half_theta import HalfThetaRule
from thetaroute_protocol.upkeep.neighbourhood import Neighbourhood


def routing_table(
    graph: GraphRule, copies: Sequence[HalfThetaRule]
) -> tuple[Entries, tuple[Member, ...]]:
    """The table, and a member for each of its neighbours."""
    own = copies[0].own
    kept = [list(_SUBGRAPHS[graph.subgraph](copy)) for copy in copies]
    # Until a stale record is found out, it can share its id, or this vertex's position.
    by_id = {v.id: v for members in kept for v in members if v.position != own.position}
    members = tuple(sorted(by_id.values(), key=attrgetter("number")))
    place = {v.id: place for place, v in enumerate(members)}
    entries = Entries(
        own.position,
        tuple(Neighbour(v.id, v.position) for v in members),
        tuple(_hint(copies[0], cone) for cone in range(3)) if graph.hints else (),
        tuple(
            Copy(turn, tuple(sorted({place[v.id] for v in in_copy if v.id in place})))
            for turn, in_copy in zip(graph.turns, kept, strict=False)
        ),
    )
    return entries, members


def _half(rule: HalfThetaRule) -> Iterator[Member]:
    return iter(rule.table.ring)


def _g12(rule: HalfThetaRule) -> Iterator[Member]:
    for cone in range(3):
        if path := rule.table.negative[cone]:
            yield from (path[0], path[-1], rule.table.closest(cone))
        for v in rule.table.positive[cone]:
            if _direction(rule, v) == NO_DIRECTION or len(_siblings(rule, v, cone)) < 2:
                yield v


def _g9(rule: HalfThetaRule) -> Iterator[Member]:
    for cone in range(3):
        if rule.table.negative[cone]:
            yield rule.table.closest(cone)
        for v in rule.table.positive[cone]:
            if _direction(rule, v) == NO_DIRECTION:
                yield v
            # They are matched by contact, since v may name a sibling where it was a moment ago.
            siblings = {w.contact for w in _siblings(rule, v, cone)}
            yield from (w for w in rule.table.ring if w.contact in siblings)


_SUBGRAPHS = {"": _half, "g12": _g12, "g9": _g9}


def _hint(rule: HalfThetaRule, cone: int) -> Hint:
    direction, (before, after) = NO_DIRECTION, sides_of(cone)
    for v in rule.table.positive[cone]:
        direction = before if _direction(rule, v) == before else after
    path = rule.table.negative[cone]
    return Hint(direction, (path[0].position, path[-1].position) if path else ())


def _direction(rule: HalfThetaRule, v: Member) -> int:
    heard = rule.peers[v.contact].heard
    return heard.direction if heard else NO_DIRECTION


def _siblings(rule: HalfThetaRule, v: Member, cone: int) -> list[Member]:
    """The vertices next to this one on the canonical path of v, its positive neighbour."""
    known = (rule.own, *rule.peers[v.contact].names)
    path = Neighbourhood(rule.cones, v, known).negative[cone]
    if rule.own not in path:
        return []
    place = path.index(rule.own)
    return path[:place][-1:] + path[place + 1 :][:1]
