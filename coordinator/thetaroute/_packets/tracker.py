"""Follows the packets in flight.

A packet enters the table before it is sent, and *finishes* exactly once: when its records are
whole, or when it is given up as lost. Later records of it are ignored. Finished packets become
routes a batch at a time, and always before the graph changes.
"""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, pairwise

import numpy as np

from thetaroute._array_types import Flags, Indices
from thetaroute._backends.timekeeping import Timekeeper, Timer
from thetaroute._inputs.pairs import Pair
from thetaroute._packets import records as record_store
from thetaroute._packets.limits import hop_limit
from thetaroute._packets.loss_causes import (
    CHANGED,
    Disturbance,
    LossCauses,
    SilentPacket,
    mark_disturbed,
)
from thetaroute._packets.records import (
    NO_ENDING,
    PACKET,
    PacketTable,
    RecordColumns,
    Rows,
    VertexNumbers,
)
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._packets.routes import RouteBuilder
from thetaroute._results.columns import RouteColumns
from thetaroute._results.scenario_records import Ends
from thetaroute._results.shortest_ratios import ShortestRatios
from thetaroute._topology.graph import Graph
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import Clock, Records
from thetaroute_protocol.packets import Packet, new_packets
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.records import NO_PACKET
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.routers.union import in_best_copy
from thetaroute_protocol.wire import WireError

# Silence is counted in ticks and not by the clock: a suspended coordinator loses no packets.
_TICK_SECONDS = 0.25

# While records pour in, a quiet packet is most likely in a queue, so its silence counts for less.
_RECORDS_WHEN_BUSY = 250  # This is in one tick.
_BUSY_SHARE = 0.25

# Making routes reads all the records that are held, so it waits until it frees a share of them.
_SHARE_TO_FREE = 1 / 4
_FEWEST_TO_FREE = 4096
_MOST_TICKS_TO_WAIT = 4
_ROUTES_IN_A_BATCH = 2000  # Each batch is held again as text.

_log = logging.getLogger("thetaroute")


class PacketTracker:
    """Takes in records, notices silence, and gives each sender its routes."""

    def __init__(
        self,
        graph: Graph,
        router: Router,
        numbers: VertexNumbers,
        causes: LossCauses,
        time: Timekeeper,
    ) -> None:
        self.numbers = numbers
        self.causes = causes
        self.clock: Clock | None = None
        self.stopped_because: str | None = None
        self.on_table_change: Callable[[str, int, int], None] | None = None
        # Each listener gets the records, and a mask of those that passed the checks.
        self.record_listeners: list[Callable[[Rows, Flags], None]] = []
        self.route_listeners: list[Callable[[RouteColumns], None]] = []  # They hear of all.
        self._router = in_best_copy(router, graph.kind.copies)
        self._table = PacketTable()
        self._queues: dict[int, RouteQueue] = {}
        self._next_packet = 0
        self._now = self._all_heard_since = 0.0
        self._held_up = False
        self._records_in_tick = self._records_to_free = self._ticks_waited = 0
        self._vertex_last_heard = np.empty(0)
        self._graph = graph
        self._last_seen_at: dict[str, Point] = {}  # It has the vertices that have left the graph.
        self._time = time
        self._timer: Timer | None = None  # It ticks only while there are packets.
        self.change_to(graph, ())

    @property
    def in_flight(self) -> int:
        return sum(queue.in_flight for queue in self._queues.values())

    def open(
        self, pairs: Sequence[Pair], queue: RouteQueue, shortest: ShortestRatios
    ) -> dict[str, list[Packet]]:
        """Return the packets to give each source. A pair with an end that has left is lost."""
        graph, packets = self._graph, np.zeros(len(pairs), PACKET)
        packets["id"] = np.arange(self._next_packet, self._next_packet + len(pairs))
        self._next_packet += len(pairs)
        packets["queue"], packets["timeout"] = id(queue), queue.timeout
        packets["sent_ns"], packets["last_heard"] = queue.time.now_ns(), self._now
        packets["ending_hop"], packets["shortest_ratio"] = NO_ENDING, math.nan
        ends, absent, left = list(chain.from_iterable(pairs)), self._last_seen_at, {}
        numbers = np.fromiter(map(self.numbers.of.__getitem__, ends), np.intp)
        if shortest.graph is graph and not (absent and absent.keys() & ends):
            indices = np.fromiter(map(graph.index_of.__getitem__, ends), np.intp)
            positions = graph.xy[indices]
            packets["shortest_ratio"] = shortest.ratios(indices[::2], indices[1::2])
        else:
            positions = np.array([absent.get(v) or graph.position_of[v] for v in ends])
            why = self.causes.why_absent
            left = {n // 2: why(v) for n, v in reversed([*enumerate(ends)]) if v in absent}
            if shortest.graph is graph:
                rows = [row for row in range(len(pairs)) if row not in left]
                indices = np.array([graph.index_of[v] for row in rows for v in pairs[row]], np.intp)
                packets["shortest_ratio"][rows] = shortest.ratios(indices[::2], indices[1::2])
        packets["source"], packets["target"] = numbers[::2], numbers[1::2]
        packets["start"], packets["end"] = positions[::2], positions[1::2]
        offset = len(self._table.rows)
        self._table.append(packets)
        self._timer = self._timer or self._time.call_later(_TICK_SECONDS, self._tick)
        self._queues[id(queue)] = queue
        queue.in_flight += len(pairs)
        if left:
            self._give_up({offset + row: reason for row, reason in left.items()})
            packets = np.delete(packets, list(left))
        by_source = defaultdict(list)
        ids, targets = packets["id"].tolist(), packets["target"].tolist()
        made = new_packets(ids, self._hop_limit, targets, *packets["end"].T.tolist())
        for source, packet in zip(self.numbers.ids[packets["source"]].tolist(), made, strict=True):
            by_source[source].append(packet)
        return by_source

    def oldest_sent_ns(self, queue: RouteQueue) -> int:
        """Return a time such that all that the queue sent earlier has become routes."""
        table = self._table.rows
        return int(table["sent_ns"][table["queue"] == id(queue)].min(initial=queue.time.now_ns()))

    def skip_ids(self, count: int) -> None:
        self._next_packet += count

    def record(self, message: Records) -> None:
        """Raises WireError if any record is impossible, once it has taken the others."""
        fixed, extra, possible = record_store.checked(message, self.numbers)
        self._records_in_tick += len(fixed)
        for listener in self.record_listeners:
            listener(fixed, possible)
        if self.on_table_change:
            for change in fixed[possible & (fixed["packet"] == NO_PACKET)]:
                vertex = self.numbers.ids[change["sender"]]
                self.on_table_change(vertex, int(change["hop"]), int(change["clock_ns"]))
        if self._router.source:
            self._vertex_last_heard[fixed["sender"][possible]] = self._now
        self._finish(self._table.record(fixed, extra, possible, self._now, self._time.now_ns()))
        if self._records_to_free >= max(_FEWEST_TO_FREE, _SHARE_TO_FREE * self._table.hops.size):
            self.make_routes()
        if not possible.all():
            raise WireError("a record names a vertex, a length or a size that it cannot")

    def make_routes(self) -> None:
        """Turn all finished packets into routes."""
        if not self._records_to_free:
            return
        self._records_to_free = self._ticks_waited = 0
        packets, hops = self._table.pop_finished()
        cuts = {*range(0, len(packets), _ROUTES_IN_A_BATCH), len(packets)}
        cuts.update((np.flatnonzero(np.diff(packets["queue"])) + 1).tolist())
        for start, stop in pairwise(sorted(cuts)):
            self._hand_over(packets[start:stop], hops.between(start, stop))
        self._queues = {key: queue for key, queue in self._queues.items() if queue.in_flight}

    def change_to(self, graph: Graph, told: Iterable[str]) -> None:
        self.make_routes()
        self.numbers.add(graph.ids)
        if graph is not self._graph:
            seen = self._last_seen_at | self._graph.position_of
            self._last_seen_at = {v: seen[v] for v in seen.keys() - graph.index_of.keys()}
        self._graph = graph
        self._hop_limit = hop_limit(graph, self._router)
        self._builder = RouteBuilder(graph, self._router, self.numbers)
        joined = len(self.numbers) - len(self._vertex_last_heard)
        self._vertex_last_heard = np.append(self._vertex_last_heard, np.full(joined, -math.inf))
        self.causes.disturbed |= {vertex: Disturbance(CHANGED) for vertex in told}

    def place(self, hosts: Mapping[str, str]) -> None:
        """Note the host that will report for each vertex that has a new process."""
        if not hosts.keys() <= self.numbers.of.keys():
            self.numbers.add(hosts)
            self.change_to(self._graph, ())
        for vertex, host in hosts.items():
            self.numbers.place(vertex, host)

    def vertex_restarted(self, vertex: str) -> None:
        """Call this while the vertex still counts as dead."""
        self.make_routes()
        self.causes.disturbed[vertex] = Disturbance(self.causes.why_absent(vertex))

    def vertex_left(self, vertex: str) -> None:
        self.make_routes()
        reason = f"vertex {quoted(vertex)} has left"
        self.causes.disturbed[vertex] = Disturbance(reason, self._next_packet)

    def links_mended(self, links: Iterable[Ends]) -> None:
        """A packet that went silent before now may still be blamed on one of these links."""
        self.causes.mended_at |= dict.fromkeys(links, self._now)

    def disturb(self, vertex: str) -> None:
        """The vertex's table may not be the graph's, from now until it is trusted again."""
        self.make_routes()
        self.causes.disturbed[vertex] = Disturbance(CHANGED)

    def trust(self, vertex: str, *, is_pruned: bool = False) -> None:
        """The vertex has confirmed the table that it should have."""
        (self.causes.pruned.add if is_pruned else self.causes.pruned.discard)(vertex)
        if disturbance := self.causes.disturbed.get(vertex):
            disturbance.first_spared = min(disturbance.first_spared, self._next_packet)

    def give_up(self, queue: RouteQueue | None, reason: str) -> None:
        """Declare one sender's packets lost, or everyone's."""
        table = self._table.rows
        lost = ~table["finished"] & (queue is None or table["queue"] == id(queue))
        self._give_up(dict.fromkeys(np.flatnonzero(lost).tolist(), reason))
        self.make_routes()

    def stop(self, reason: str) -> None:
        self.stopped_because = self.stopped_because or reason
        if self._timer:
            self._timer.cancel()
        self.give_up(None, reason)

    def _give_up(self, reasons: dict[int, str]) -> None:
        if reasons:
            table, rows = self._table.rows, np.array(list(reasons))
            table["given_up"][rows] = True
            self._table.details.update(
                zip(table["id"][rows].tolist(), reasons.values(), strict=True)
            )
            self._finish(rows)

    def _finish(self, rows: Indices) -> None:
        if len(rows):
            table = self._table.rows
            table["finished"][rows] = True
            self._records_to_free += len(rows) + int(table["hops_heard"][rows].sum())
            for key, count in Counter(table["queue"][rows].tolist()).items():
                self._queues[key].note_finished(count)

    def _hand_over(self, packets: Rows, hops: RecordColumns) -> None:
        queue = self._queues[int(packets["queue"][0])]
        hops = record_store.unbroken(hops, packets["source"], packets["ending_hop"])
        routes, decisions = self._builder.build(
            packets, hops, self._table.details, self.clock or queue.clock, queue
        )
        if self.causes.disturbed or self.causes.pruned:
            mark_disturbed(routes, packets, hops, self.causes, self.numbers)
        for listener in self.route_listeners:
            listener(routes)
        queue.put(routes, decisions)

    def _tick(self) -> None:
        has_packets = len(self._table.rows) > 0
        self._timer = self._time.call_later(_TICK_SECONDS, self._tick) if has_packets else None
        if self._is_held_up():
            return
        self.causes.last_paused |= dict.fromkeys(self.causes.paused, self._now)
        self._give_up_the_silent()
        self._ticks_waited += 1
        is_worthwhile = self._records_to_free >= _SHARE_TO_FREE * self._table.hops.size
        is_busy, self._records_in_tick = self._records_in_tick > _RECORDS_WHEN_BUSY, 0
        share = _BUSY_SHARE if is_busy else 1
        if is_worthwhile or self._ticks_waited * share >= _MOST_TICKS_TO_WAIT:
            self.make_routes()
        self._now += _TICK_SECONDS * share
        oldest = self._table.rows["id"][0] if len(self._table.rows) else self._next_packet
        disturbed = self.causes.disturbed.items()
        self.causes.disturbed = {v: d for v, d in disturbed if d.first_spared > oldest}

    def _is_held_up(self) -> bool:
        """Whether the records wait at a stopped collector. Time stands still meanwhile."""
        was_held_up = self._held_up
        self._held_up = bool(self.in_flight) and self.causes.collector_is_stopped()
        if self._held_up and not was_held_up:
            self.make_routes()
            _log.warning("the process that collects the hop records is stopped: waiting for it")
        return self._held_up

    def _give_up_the_silent(self) -> None:
        table, causes = self._table.rows, self.causes
        soonest = min([causes.shortest_wait(), *(queue.timeout for queue in self._queues.values())])
        if not causes.deaths and self._now < self._all_heard_since + soonest:
            return
        self._all_heard_since = table["last_heard"].min(initial=self._now)
        silence = self._now - table["last_heard"]
        is_late = silence >= np.minimum(table["timeout"], causes.shortest_wait())
        # A whole tick of silence first: a vertex's last records may arrive after its death.
        silent = ~table["finished"] & (silence >= _TICK_SECONDS) & (is_late | bool(causes.deaths))
        if not len(rows := np.flatnonzero(silent)):
            return
        packets = table.take(rows)
        senders, receivers = packets["source"].copy(), packets["source"].copy()
        hops = record_store.unbroken(self._table.hops_of(rows), senders, packets["ending_hop"])
        last = hops.take(np.diff(hops.rows, append=-1) != 0)
        senders[last.rows], receivers[last.rows] = last.fixed["sender"], last.fixed["receiver"]
        due = is_late[rows] | self.numbers.among(causes.deaths)[receivers]
        columns = (
            *(rows, packets["id"], self.numbers.ids[senders], self.numbers.ids[receivers]),
            *(packets["last_heard"], packets["timeout"], self._vertex_last_heard[receivers]),
        )
        self._give_up(
            {
                row: reason
                for row, *packet in zip(*(column[due].tolist() for column in columns), strict=True)
                if (reason := causes.why_lost(SilentPacket(*packet), self._now))
            }
        )
