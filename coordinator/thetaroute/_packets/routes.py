"""Joins finished packets and their records into routes, and judges them."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thetaroute._array_types import Flags, Floats, Indices, Objects
from thetaroute._packets.records import LOST, NO_ENDING, RecordColumns, Rows, VertexNumbers
from thetaroute._packets.route_queue import Decisions, RouteQueue
from thetaroute._results.columns import RouteColumns
from thetaroute._topology.graph import Graph
from thetaroute._topology.half_theta import ranks
from thetaroute_protocol.bounds import bounds_by_direction
from thetaroute_protocol.cones import UPRIGHT, Cones, Point
from thetaroute_protocol.messages import Clock
from thetaroute_protocol.packets import ENVELOPE
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import STATUSES
from thetaroute_protocol.routers.interface import Router, RouterError
from thetaroute_protocol.wire import decode_state

_ROUNDING = 1e-15

_ABSENT = -1

_STATUSES = np.array(STATUSES, object)
_DIRECTIONS = np.array(["negative", "positive"], object)
_CUT_BY_RANGE = "; the range has removed edges on its way"
_COMMON_RULES = 24
_CLEAR_MARGIN = 1e-9  # Far more than the rounding of a rise.


class RouteBuilder:
    """Builds the routes of one graph. A route goes as far as its records do."""

    def __init__(self, graph: Graph, router: Router, numbers: VertexNumbers) -> None:
        self._router = router
        self._numbers = numbers
        self._shapes = _RouteShapes(graph, numbers)
        self._missing = _MissingEdges(graph, router, numbers)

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
        """Return the status and detail that the last vertex gave, if the hops bear them out."""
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
        """Return the cones in which the router sees each pair, its direction and its bound."""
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


def exact_sums(values: Floats, counts: Indices) -> Floats:
    """Add up consecutive runs of so many values as `math.fsum` does. None may be negative.

    Adding a power of two above a run's sum, and taking it away again, splits each value in two.
    The high parts add up without rounding. So do the low parts, unless some value is tiny.
    """
    sums, runs = np.zeros(len(counts)), np.flatnonzero(counts)
    counts = counts[runs]
    starts = np.cumsum(counts) - counts
    power = np.ldexp(2.0, np.frexp(np.add.reduceat(values, starts))[1])
    high = (values + (offsets := power.repeat(counts))) - offsets
    sums[runs] = np.add.reduceat(high, starts) + np.add.reduceat(values - high, starts)
    for run in np.flatnonzero(np.minimum.reduceat(values, starts) < power * counts * 2.0**-50):
        sums[runs[run]] = math.fsum(values[starts[run] : starts[run] + counts[run]].tolist())
    return sums


class _RouteShapes:
    """Compares routes with the straight segment and with the canonical triangle."""

    def __init__(self, graph: Graph, numbers: VertexNumbers) -> None:
        self._graph = graph
        self._numbers = numbers
        self._ranks: dict[Cones, Indices] = {}

    def of(
        self, packets: Rows, rows: Indices, stops: Indices, cones: Objects, wanted: Flags
    ) -> tuple[Floats, Objects]:
        """Return each route's stray, and whether it keeps to its canonical triangle.

        Each hop has its packet's row and the vertex that it leads to. Neither result is known if
        the path is no longer in the graph, or its ends have moved.
        """
        places, (source, target) = self._places, (packets["source"], packets["target"])
        start, end = _complex(packets["start"]), _complex(packets["end"])
        known = wanted & (places[source] == start) & (places[target] == end)
        known[rows[np.isnan(places[stops])]] = False
        rows, stops = rows[is_known := known[rows]], stops[is_known]

        # In these coordinates the segment runs from 0 to 1.
        z = (places[stops] - start[rows]) / (end - start)[rows]
        stray = np.zeros(len(packets))
        np.maximum.at(stray, rows, np.abs(z - np.clip(z.real, 0, 1)))
        stray[stray <= _ROUNDING] = 0

        # The canonical triangle is what lies above neither end in any of the three orders.
        inside = np.full(len(packets), True, object)
        for each in set(cones[known].tolist()):
            is_above = np.zeros(len(rows), bool)
            for rank in self._ranks_in(each):
                is_above |= rank[stops] > np.maximum(rank[source], rank[target])[rows]
            inside[rows[is_above & (cones == each)[rows]]] = False
        stray[~known], inside[~known] = np.nan, None
        return stray, inside

    @cached_property
    def _numbers_in_graph(self) -> list[int]:
        return list(map(self._numbers.of.__getitem__, self._graph.ids))

    @cached_property
    def _places(self) -> NDArray[np.complex128]:
        places = np.full(len(self._numbers), np.nan, np.complex128)
        places[self._numbers_in_graph] = _complex(self._graph.xy)
        return places

    def _ranks_in(self, cones: Cones) -> Indices:
        if cones not in self._ranks:
            self._ranks[cones] = by_number = np.zeros((3, len(self._numbers)), np.intp)
            for order in range(3):
                by_number[order, self._numbers_in_graph] = ranks(self._graph.xy, order, cones)
        return self._ranks[cones]


def _complex(xy: Floats) -> NDArray[np.complex128]:
    return np.ascontiguousarray(xy).view(np.complex128).ravel()


class _MissingEdges:
    """Finds the pairs that have no path, or no bound, because the graph lacks edges."""

    def __init__(self, graph: Graph, router: Router, numbers: VertexNumbers) -> None:
        self._graph = graph
        self._sees_hops = router.sees_hops
        self._numbers = numbers

    def reachable(self, packets: Rows) -> Flags:
        """An end that is no longer in the graph is a fault or a change, and is not excused."""
        if self._graph.components == 1:
            return np.ones(len(packets), bool)
        source, target = (self._component_of[packets[end]] for end in ("source", "target"))
        return np.asarray((source == target) | (source == _ABSENT) | (target == _ABSENT))

    def unproved(self, packets: Rows, hops: RecordColumns) -> Indices:
        """Return the packets that a vertex decided on with a table that the range has cut.

        The others take just the path that they would take without a range, so their bound holds.
        """
        if self._graph.kind.range is None:
            return np.empty(0, np.intp)
        stops = hops.fixed["receiver"]
        on_the_way = self._is_cut[stops] & (stops != packets["target"][hops.rows])
        is_unproved = self._is_cut[packets["source"]]
        is_unproved[hops.rows[on_the_way]] = True
        return np.flatnonzero(is_unproved)

    @cached_property
    def _numbers_in_graph(self) -> list[int]:
        return list(map(self._numbers.of.__getitem__, self._graph.ids))

    @cached_property
    def _component_of(self) -> Indices:
        by_number = np.full(len(self._numbers), _ABSENT)
        by_number[self._numbers_in_graph] = self._graph.component_of
        return by_number

    @cached_property
    def _is_cut(self) -> Flags:
        by_number = np.zeros(len(self._numbers), bool)
        by_number[self._numbers_in_graph] = self._graph.lost_an_edge(self._sees_hops)
        return by_number


def _clear_bounds(starts: Any, ends: Any, distance: Floats) -> tuple[Flags, Flags, Floats]:
    """Return the pairs whose cone is beyond doubt, which are positive, and the paper's bounds."""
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
