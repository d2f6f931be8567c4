"""What a vertex decides for each packet, as a pure function.

Each packet that comes in leaves exactly one record: a hop if it goes on, an ending if it does not.

A packet is for a vertex, and its address only guides it there. The target takes it wherever the
target now is, and a neighbour of the target corrects an address that is out of date.
"""

import math
import struct
from collections import defaultdict
from collections.abc import Iterable
from hashlib import blake2b
from typing import Any

from thetaroute_protocol import records
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import Assign
from thetaroute_protocol.packets import ENVELOPE, Packet
from thetaroute_protocol.records import LONGEST_FIXED_RULE, Record
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.routers.interface import Answer, Router, RouterError, RouterLoader
from thetaroute_protocol.routers.union import in_best_copy
from thetaroute_protocol.table import Neighbour, Table
from thetaroute_protocol.wire import WireError, decode_state, encode_state

_MAX_DETAIL = 300
_MAX_RULE = 64

# A router that never loops on one graph may do so once its target has moved. Watching for that
# costs time, so it begins at a hop that few sound routes reach.
_FIRST_WATCHED_HOP = 128

_DELIVERED = records.ending_tail("delivered")

# Looked up once, since every hop uses them. A named tuple's own constructor is three times slower.
_new = tuple.__new__
_unpack_envelope, _pack_envelope, _STATE_START = ENVELOPE.unpack_from, ENVELOPE.pack, ENVELOPE.size
_pack_head, _pack_record = records.HEAD.pack, records.FIXED.pack


class _EndsHereError(Exception):
    """Its arguments are the status and the detail."""


def router_of(assign: Assign, load: RouterLoader) -> Router:
    if assign.source:
        return load(assign.router, "".join(assign.source), assign.seed)
    if assign.router not in ROUTERS:
        raise WireError(f"unknown router {assign.router!r:.40}")
    return ROUTERS[assign.router]


class Forwarder:
    """Runs a router on one table, and sorts packets by the neighbour that they go to next."""

    def __init__(self, assign: Assign, router: Router) -> None:
        self.assign = assign
        self._table = table = Table(assign.table)
        if table.hints and router.hinted:
            router = router.hinted
        self._router = router = in_best_copy(router, [copy.cones for copy in table.copies])
        self._is_watched = bool(router.draws) or not (router.is_trusted and router.never_loops)
        self._number = assign.vertex
        self._place = struct.pack("2d", *table.position)
        self._edges = {
            v.id: (link.vertex, math.dist(table.position, v.position))
            for v, link in zip(table.neighbours, assign.links, strict=True)
        }
        self._position_of = {self._edges[v.id][0]: v.position for v in table.neighbours}

    def handle(
        self, packets: Iterable[Packet], clock_ns: int
    ) -> tuple[dict[str, list[Packet]], list[Record], int]:
        """The packets for each neighbour, the records, and how many of those are endings."""
        outgoing: dict[str, list[Any]] = defaultdict(list)
        made: list[Any] = []
        endings, number, table, step = 0, self._number, self._table, self._router.step
        (here_x, here_y), position_of = table.position, self._position_of
        for packet in packets:
            packet_id, hop, hop_limit, mark, target, x, y = _unpack_envelope(packet)
            if target == number:
                made.append(_pack_head(packet_id, hop, number, clock_ns) + _DELIVERED)
                endings += 1
                continue

            address, state = _new(Point, (x, y)), packet[_STATE_START:]
            if target in position_of and position_of[target] != address:
                # The router's state and the mark belong to the old address, so it starts afresh.
                x, y = address = position_of[target]
                state, mark = b"", 0
            try:
                if hop >= hop_limit or (x == here_x and y == here_y):
                    raise self._cannot_go_on(hop, address)
                if self._is_watched or hop >= _FIRST_WATCHED_HOP:
                    mark = self._next_mark(mark, hop, state)
                    v, carried, rule = self._checked_step(packet_id, hop, address, state)
                else:
                    v, carried, rule = step(table, address, decode_state(state) if state else None)
                if v is None:
                    raise _EndsHereError("stuck", f"rule {rule} found no edge to follow")
                state = b"" if carried is None else encode_state(carried)
            except MemoryError:
                raise
            except Exception as error:  # A router's fault costs one packet, not the vertex.
                made.append(_pack_head(packet_id, hop, number, clock_ns) + _ending_for(error))
                endings += 1
                continue

            receiver, length = self._edges[to := v.id]
            if state or len(text := rule.encode()) > LONGEST_FIXED_RULE:
                tail = records.hop_tail(receiver, length, rule, state)
                made.append(_pack_head(packet_id, hop, number, clock_ns) + tail)
            else:
                made.append(
                    _pack_record(packet_id, hop, number, clock_ns, length, receiver, 0, 0, text)
                )
            onward = _pack_envelope(packet_id, hop + 1, hop_limit, mark, target, x, y) + state
            outgoing[to].append(onward)
        return outgoing, made, endings

    def _cannot_go_on(self, hop: int, address: Point) -> _EndsHereError:
        if address == self._table.position:
            return _EndsHereError("stuck", "another vertex is where its target was")
        advice = ": if it needs more, raise hops_per_vertex" if self._router.draws else ""
        return _EndsHereError("looped", f"still travelling after {hop} hops{advice}")

    def _checked_step(self, packet_id: int, hop: int, target: Point, state: bytes) -> Answer:
        router = self._router
        if router.draws:
            with router.draws(packet_id, hop):
                answer = router.step(self._table, target, decode_state(state))
        else:
            answer = router.step(self._table, target, decode_state(state))
        return answer if router.is_trusted else self._checked(answer)

    def _checked(self, answer: object) -> Answer:
        """The answer of a router that is not ours, if it can be followed and reported."""
        if not isinstance(answer, tuple) or len(answer) != 3:
            raise RouterError(f"it returned {answer!r:.100}, and not (neighbour, state, rule)")
        v, _, rule = answer
        if isinstance(v, str):
            raise RouterError(f"it returned the id {v!r:.100}, and not the neighbour itself")
        if v is not None and (type(v) is not Neighbour or v not in self._table.neighbours):
            raise RouterError(f"it chose {v!r:.100}, which is no neighbour from its table")
        if type(rule) is not str or len(rule) > _MAX_RULE or not rule.isprintable():
            raise RouterError(f"a rule is text of up to {_MAX_RULE} characters, not {rule!r:.100}")
        return answer

    def _next_mark(self, mark: int, hop: int, state: bytes) -> int:
        """Brent's method: remember where the packet was, and in what state, at powers of two."""
        # A randomised router may come back in the same state, and then choose otherwise.
        if self._router.draws or (self._router.never_loops and hop < _FIRST_WATCHED_HOP):
            return mark
        digest = blake2b(self._place + state, digest_size=8).digest()
        if (here := int.from_bytes(digest) | 1) == mark:  # Never 0, which is no mark.
            raise _EndsHereError("looped", f"back here in the same state after {hop} hops")
        return mark if hop & (hop - 1) else here


def _ending_for(error: Exception) -> bytes:
    if isinstance(error, _EndsHereError):
        return records.ending_tail(*error.args)
    cause = error if isinstance(error, RouterError | WireError) else repr(error)
    return records.ending_tail("error", f"the router failed: {cause}"[:_MAX_DETAIL])
