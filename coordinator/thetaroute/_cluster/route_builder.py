"""Joins finished packets and their records into routes, and judges them."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise, repeat
from typing import Any

import numpy as np

from thetaroute._cluster.missing_edges import MissingEdges
from thetaroute._cluster.packet_table import LOST, NO_ENDING
from thetaroute._cluster.record_store import RecordColumns, Rows
from thetaroute._cluster.route_queue import Decisions, RouteQueue
from thetaroute._cluster.route_shapes import RouteShapes
from thetaroute._cluster.vertex_numbers import VertexNumbers
from thetaroute._results.columns import Flags, Objects, RouteColumns
from thetaroute._results.exact_sums import exact_sums
from thetaroute._topology.graph import Graph
from thetaroute._topology.orders import Floats, Indices
from thetaroute_protocol.bounds import bounds_by_direction
from thetaroute_protocol.cones import UPRIGHT, Point
from thetaroute_protocol.messages import Clock
from thetaroute_protocol.packets import ENVELOPE
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import STATUSES
from thetaroute_protocol.routers.interface import Router, RouterError
from thetaroute_protocol.wire import decode_state

_STATUSES = np.array(STATUSES, object)
_DIRECTIONS = np.array(["negative", "positive"], object)
_CUT_BY_RANGE = "; the range has removed edges on its way"
_COMMON_RULES = 24
_CLEAR_MARGIN = 1e-9  # Far more than the rounding of a rise.


class RouteBuilder:
    """For one graph. A route goes as far as its records do."""

    def __init__(self, graph: Graph, router: Router, numbers: VertexNumbers) -> None:
        self._router = router
        self._numbers = numbers
        self._shapes = RouteShapes(graph, numbers)
        self._missing = MissingEdges(graph, router, numbers)

    def build(
        self,
        packets: Rows,
        hops: RecordColumns,
        details: dict[int, str],
        clock: Clock | None,
        queue: RouteQueue,
    ) -> tuple[RouteColumns, Decisions]:
        """`hops` are unbroken and in order. The packets' details are taken out of `details`."""
        ids, fixed = self._numbers.ids, hops.fixed
        counts = np.bincount(hops.rows, minlength=len(packets))
        after = np.cumsum(counts)
        spans = np.column_stack([after - counts, after])
        stops, lengths = fixed["receiver"].astype(np.intp), fixed["length"].copy()
        status, detail = self._outcomes(packets, counts, stops, details)
        starts, ends = packets["start"], packets["end"]
        distance = np.fromiter(map(math.hypot, *(ends - starts).T.tolist()), float)
        cones, direction, bound = self._guarantees(starts, ends, distance, status, detail)
        reachable = self._missing.reachable(packets) | (status == "delivered")
        unproved = self._missing.unproved(packets, hops)
        bound[~reachable] = bound[unproved] = np.nan
        detail[unproved[np.isin(status[unproved], ("stuck", "looped"))]] += _CUT_BY_RANGE
        length = exact_sums(lengths, counts)
        measured = (status == "delivered") & (distance > 0)
        stray, in_triangle = self._shapes.of(packets, hops.rows, stops, cones, measured)
        rules, states = _rules_and_states(hops)
        state_bytes = np.zeros(len(packets), np.intp)
        if hops.extra is not None:
            np.maximum.at(state_bytes, hops.rows, fixed["state_bytes"].astype(np.intp))
        routes = RouteColumns(
            source=ids.take(packets["source"]),
            target=ids.take(packets["target"]),
            status=status,
            detail=detail,
            hop_count=counts,
            path=ids.take(stops),
            rules=rules,
            hop_lengths=lengths,
            length=length,
            distance=distance,
            ratio=length / np.where(measured, distance, np.nan),
            shortest_ratio=packets["shortest_ratio"].copy(),
            bound=bound,
            direction=direction,
            stray=stray,
            in_triangle=in_triangle,
            latency_seconds=np.where(measured, _latencies(packets, hops, counts, clock), np.nan),
            sent_at=(packets["sent_ns"] - queue.started_ns) / 1e9,
            max_state_bytes=state_bytes,
            max_packet_bytes=np.where(counts > 0, ENVELOPE.size + state_bytes, 0),
            disturbed=np.zeros(len(packets), bool),
            reachable=reachable,
            states=self._in_words(states, spans, (state_bytes > 0) | queue.detailed),
            hop_seconds=np.full(len(packets), None),
            known_load=self._load(fixed["sender"]),
        )
        if queue.detailed:
            routes.hop_seconds[:] = np.fromiter(_hop_seconds(packets, fixed, spans, clock), object)
        return routes, Decisions(packets["id"], packets["end"], states)

    def _load(self, senders: Indices) -> dict[str, int]:
        busy = np.flatnonzero(counts := np.bincount(senders))
        return dict(zip(self._numbers.ids[busy].tolist(), counts[busy].tolist(), strict=True))

    def _outcomes(
        self, packets: Rows, counts: Indices, stops: Indices, details: dict[int, str]
    ) -> tuple[Objects, Objects]:
        """The last vertex's word, if the other records bear it out."""
        ids, given_up = self._numbers.ids, packets["given_up"]
        status = _STATUSES.take(np.where(given_up, LOST, packets["status"]))
        detail = np.fromiter(map(details.pop, packets["id"].tolist(), repeat("")), object)
        last = packets["source"].copy()
        last[counts > 0] = stops.take(np.cumsum(counts)[counts > 0] - 1)
        for row in np.flatnonzero((status == "delivered") & (last != packets["target"])):
            status[row] = "error"
            detail[row] = f"{quoted(ids[last[row]])} took a packet that was not for it"
        joins_up = (packets["ending_vertex"] == last) & (packets["ending_hop"] == counts)
        for row in np.flatnonzero(~given_up & ~joins_up):
            status[row] = "error"
            detail[row] = f"the hop records do not join up after {quoted(ids[last[row]])}"
        return status, detail

    def _guarantees(
        self, starts: Floats, ends: Floats, distance: Floats, status: Objects, detail: Objects
    ) -> tuple[Objects, Objects, Floats]:
        """The cones in which the router sees each pair, its direction in them, and its bound."""
        router, count = self._router, len(starts)
        cones, direction = np.full(count, UPRIGHT), np.full(count, None)
        bound, one_by_one = np.full(count, np.nan), distance > 0
        if router.bound_factor:
            clear, is_positive, papers = _clear_bounds(starts, ends, distance)
            direction[clear] = _DIRECTIONS.take(is_positive)
            bound[clear], one_by_one[clear] = router.bound_factor * papers, False
        for row in np.flatnonzero(one_by_one).tolist():
            start, end = Point(*starts[row].tolist()), Point(*ends[row].tolist())
            cones[row] = its_cones = router.cones(start, end)
            direction[row] = "positive" if its_cones.cone_of(start, end).positive else "negative"
            try:
                bound[row] = router.bound(start, end)
            except RouterError as error:
                if status[row] == "delivered":
                    status[row], detail[row] = "error", f"the router's bound failed: {error}"
        return cones, direction, bound

    def _in_words(self, states: Objects, spans: Indices, wanted: Flags) -> Objects:
        @cache
        def describe(state: bytes) -> str:
            try:
                return self._router.describe(decode_state(state)) if state else ""
            except (TypeError, ValueError):  # No router made this, and it must not cost the route.
                return repr(state)

        words = np.full(len(spans), None)
        for row in np.flatnonzero(wanted).tolist():
            words[row] = tuple(map(describe, states[slice(*spans[row])].tolist()))
        return words


def _clear_bounds(starts: Any, ends: Any, distance: Floats) -> tuple[Flags, Flags, Floats]:
    """The pairs whose cone is beyond doubt, whether each is positive, and the paper's bound."""
    rises = np.array([UPRIGHT.rise(order, starts.T, ends.T) for order in range(3)])
    clear = np.abs(rises).min(axis=0) > _CLEAR_MARGIN * distance
    rises, pair = rises[:, clear], np.arange(clear.sum())
    cone = np.abs(rises).argmax(axis=0)  # The rises sum to zero, so the odd one out is the largest.
    along, across = rises[cone, pair], rises[(cone + 1) % 3, pair] - rises[(cone + 2) % 3, pair]
    return (
        clear,
        along > 0,
        np.where(along > 0, *bounds_by_direction(along, across, distance[clear])),
    )


def _rules_and_states(hops: RecordColumns) -> tuple[Objects, Objects]:
    rules = _decoded(hops.fixed["rule"])
    if hops.extra is None:
        return rules, np.broadcast_to(np.array(b"", object), len(rules))
    states = hops.extra.copy()
    for place in np.flatnonzero(hops.fixed["text_bytes"]).tolist():
        extra, cut = states[place], hops.fixed["text_bytes"][place]
        rules[place], states[place] = extra[:cut].decode(errors="replace"), extra[cut:]
    return rules, states


def _decoded(rules: Rows) -> Objects:
    """Most routers have a few rules. Each is found with one comparison, and any others singly."""
    low, high = np.ascontiguousarray(rules).view(np.uint64).reshape(-1, 2).T.copy()
    common, codes = [""], np.zeros(len(rules), np.uint8)
    while not codes.all() and len(common) <= _COMMON_RULES:
        first = codes.argmin()
        codes += ((low == low[first]) & (high == high[first])) * np.uint8(len(common))
        common.append(rules[first].decode(errors="replace"))
    texts, rest = np.array(common, object).take(codes), np.flatnonzero(codes == 0)
    texts[rest] = [rule.decode(errors="replace") for rule in rules[rest].tolist()]
    return texts


def _latencies(packets: Rows, hops: RecordColumns, counts: Indices, clock: Clock | None) -> Floats:
    if clock == "coordinator":
        return np.asarray((packets["ending_heard_ns"] - packets["sent_ns"]) / 1e9)
    latencies = np.full(len(packets), np.nan)
    if clock == "vertices":
        departed_ns = hops.fixed["clock_ns"][(np.cumsum(counts) - counts)[counts > 0]]
        latencies[counts > 0] = (packets["ending_clock_ns"][counts > 0] - departed_ns) / 1e9
    return latencies


def _hop_seconds(
    packets: Rows, fixed: Rows, spans: Indices, clock: Clock | None
) -> Iterator[tuple[float | None, ...]]:
    for packet, (first, after) in zip(packets, spans, strict=True):
        times = fixed["clock_ns"][first:after].tolist()
        if (hops := len(times)) == packet["ending_hop"] != NO_ENDING:
            times.append(int(packet["ending_clock_ns"]))
        known = [(end - start) / 1e9 for start, end in pairwise(times) if clock == "vertices"]
        yield (*known, *[None] * (hops - len(known)))
