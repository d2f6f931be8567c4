"""Answers a page's one question: what has happened since the frame that I have?

Nothing is ever pushed. A page that stalls stops asking, and the feed then stops listening to the
packets, so no queue can grow and no run is slowed on its behalf.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from thetaroute._array_types import Flags, Floats
from thetaroute._cluster.fleet import Fleet
from thetaroute._daemon import JsonObject
from thetaroute._packets.loss_causes import INTERRUPTED
from thetaroute._packets.records import Rows
from thetaroute._results.columns import RouteColumns
from thetaroute._results.summary import Upheaval
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Ready, Report
from thetaroute_protocol.records import FIRST_STATUS, NO_PACKET, STATUSES

Hop = tuple[int, int, int, int | str]  # The packet, the hop, its sender, and a receiver or status.

_WANTED_IN_A_SECOND = 500
_MOST_IN_A_FRAME = 400
_SMOOTHING_SECONDS = 1
_SECONDS_KEPT = 61
VertexState = Literal["alive", "paused", "dead", "left"]
_IDLE_SECONDS = 3
_FRAMES_KEPT = 16  # So that each of several pages sees every hop.


class HopSample:
    """A sample of the hop records. It takes every `stride`-th packet, so whole routes are seen.

    `rate` is the number of all hops in a second.
    """

    def __init__(self) -> None:
        self.stride = 1
        self.rate = 0.0
        self._kept: list[Rows] = []
        self._room = _MOST_IN_A_FRAME
        self._heard = 0
        self._taken_at = time.monotonic()

    def add(self, records: Rows, possible: Flags) -> None:
        self._heard += int(np.count_nonzero(records["receiver"] < FIRST_STATUS))
        if self._room:
            packets = records["packet"]
            wanted = (packets & np.uint64(self.stride - 1) == 0) & (packets != NO_PACKET) & possible
            self._kept.append(records.take(np.flatnonzero(wanted)[: self._room]))
            self._room -= len(self._kept[-1])

    def take(self) -> list[Hop]:
        """Return the hops that were sampled since the last call."""
        kept, self._kept, self._room = self._kept, [], _MOST_IN_A_FRAME
        self._adapt()
        return [
            (packet, hop, sender, to if to < FIRST_STATUS else STATUSES[to - FIRST_STATUS])
            for records in kept
            for packet, hop, sender, to in records[["packet", "hop", "sender", "receiver"]].tolist()
        ]

    def _adapt(self) -> None:
        now = time.monotonic()
        if (elapsed := now - self._taken_at) > 0:
            weight = -math.expm1(-elapsed / _SMOOTHING_SECONDS)
            self.rate += weight * (self._heard / elapsed - self.rate)
            self._heard, self._taken_at = 0, now
        # The stride is a power of two, so that a change drops or adds only whole packets.
        self.stride = 1 << int(self.rate / _WANTED_IN_A_SECOND).bit_length()


class Seconds:
    """The figures behind the page's charts, in a row for each second of the last minute.

    A packet counts in the second in which it ended. A frame closes a row, so a row can be longer
    than a second, and its messages are given as a rate. There is no row while no page watches.
    """

    def __init__(self) -> None:
        self._rows: deque[tuple[int, dict[str, Any]]] = deque(maxlen=_SECONDS_KEPT)
        self.begin()

    def begin(self) -> None:
        self._began = time.monotonic()
        self._ended = self._delivered = self._messages = 0
        self._ratios: list[Floats] = [np.empty(0)]
        self._latencies: list[Floats] = [np.empty(0)]

    def add_routes(self, routes: RouteColumns) -> None:
        # Packets whose measurement was stopped say nothing about the network.
        abandoned = routes.detail[~routes.is_delivered] == INTERRUPTED
        self._ended += len(routes) - int(abandoned.sum())
        self._delivered += int(routes.is_delivered.sum())
        self._ratios.append(routes.ratio)
        self._latencies.append(routes.latency_seconds)

    def add_messages(self, count: int) -> None:
        self._messages += count

    def close_if_due(self, frame: int) -> None:
        if (now := time.monotonic()) < self._began + 1:
            return
        ratios, latencies = _known(self._ratios), _known(self._latencies)
        p50, p99 = np.percentile(latencies, (50, 99)).tolist() if len(latencies) else (None, None)
        row = {
            "at": now,
            "ended": self._ended,
            "delivered": self._delivered,
            "mean_ratio": float(ratios.mean()) if len(ratios) else None,
            "latency_p50": p50,
            "latency_p99": p99,
            "control_messages": self._messages / (now - self._began),
        }
        self._rows.append((frame, row))
        self.begin()

    def since(self, frame: int) -> list[dict[str, Any]]:
        return [row for closed_in, row in self._rows if closed_in > frame]


def _known(parts: list[Floats]) -> Floats:
    values: Floats = np.concatenate(parts)
    return values[np.isfinite(values)]


class Work(NamedTuple):
    """A vertex's part in a repair: the control messages that it sent, or the table it was sent."""

    vertex: int
    messages: int


@dataclass(frozen=True)
class _SecondRow:
    """One vertex as the page draws it. `starts` rises with each new process.

    `links` are the neighbours that the vertex holds, whether or not they hold it.
    """

    id: str
    state: VertexState
    x: float
    y: float
    links: tuple[int, ...] = ()
    starts: int = 0


class Vertices:
    """Each vertex as it last reported itself, which during a repair is not as the graph has it.

    This knows in which frame each last changed. A vertex goes by its number in the hop records.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._number_of = fleet.tracker.numbers.of
        self._heard: dict[str, tuple[VertexState, Report | Ready | None]] = {}
        self._rows: dict[str, _SecondRow] = {}
        self._changed_in: dict[str, int] = {}
        self._last_change = 0

    def scan(self, frame: int) -> tuple[bool, list[Work]]:
        """Whether any vertex has changed since the last scan, and the work in order of time."""
        work = []
        for vertex, heard in self._latest():
            state, news = heard
            _, old = before = self._heard.get(vertex, ("left", None))
            if heard == before:
                continue
            self._heard[vertex] = heard
            last = self._rows.get(vertex)
            row = replace(self._row(vertex, state, news), starts=self._fleet.roster.starts[vertex])
            if last and last.starts != row.starts:  # A new process counts from 0 again.
                old = None
            if row != last:
                self._rows[vertex] = row
                self._changed_in[vertex] = self._last_change = frame
            if news and news is not old and (messages := _messages(old, news)) is not None:
                began_ns = news.began_ns if isinstance(news, Report) else 0
                work.append((began_ns, Work(self._number_of[vertex], messages)))
        return self._last_change == frame, [each for _, each in sorted(work)]

    def since(self, frame: int) -> dict[int, dict[str, Any]]:
        if frame >= self._last_change:
            return {}
        changed = (vertex for vertex, at in self._changed_in.items() if at > frame)
        return {self._number_of[vertex]: vars(self._rows[vertex]) for vertex in changed}

    def _latest(self) -> Iterator[tuple[str, tuple[VertexState, Report | Ready | None]]]:
        fleet, present = self._fleet, self._fleet.graph.index_of
        for vertex in present:
            if vertex in fleet.roster.deaths:
                yield vertex, ("dead", None)
            else:
                state: VertexState = "paused" if vertex in fleet.roster.paused else "alive"
                yield vertex, (state, fleet.tables.last_report(vertex))
        for vertex in self._heard.keys() - present.keys():
            yield vertex, ("left", None)

    def _row(self, vertex: str, state: VertexState, news: Report | Ready | None) -> _SecondRow:
        last, told = self._rows.get(vertex), self._fleet.tables.assignments.assigned.get(vertex)
        if isinstance(news, Report):
            table, unanswered = news.table, news.ready.unanswered
        elif news and told and news.epoch == told.epoch:  # It has confirmed this very table.
            table, unanswered = told.table, news.unanswered
        elif last and state != "dead":
            return replace(last, state=state, links=() if state == "left" else last.links)
        else:
            return _SecondRow(vertex, state, *self._fleet.graph.position_of[vertex])
        held = (self._number_of.get(v.id) for v in table.neighbours if v.id not in unanswered)
        links = tuple(v for v in held if v is not None)
        return _SecondRow(vertex, state, *table.position, links)


def _messages(old: Report | Ready | None, new: Report | Ready) -> int | None:
    """Count the vertex's new messages, or return None if it has done nothing new."""
    if isinstance(new, Ready):
        return None if isinstance(old, Ready) and old.epoch == new.epoch else 1
    return new.counters.messages - (old.counters.messages if isinstance(old, Report) else 0)


class Feed:
    """Tells a live page what has changed since the frame that it last got. No page is tracked."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._frame = 0
        self._vertices = Vertices(fleet)
        self._hops = HopSample()
        self._seconds = Seconds()
        self._recent: deque[tuple[int, list[Hop], list[Work]]] = deque(maxlen=_FRAMES_KEPT)
        self._repair: Upheaval | None = None
        self._idle_timer: asyncio.TimerHandle | None = None

    def since(self, frame: int) -> JsonObject:
        """What has happened since a frame. For frame 0 it is the whole state, without any hops."""
        self._advance()
        missed = [each for each in self._recent if 0 < frame < each[0]]
        return {
            "frame": self._frame,
            "vertices": self._vertices.since(frame),
            "links": self._faulty_links(),
            "hops": [hop for _, hops, _ in missed for hop in hops],
            "work": [each for _, _, work in missed for each in work],
            "stride": self._hops.stride,
            "hop_rate": self._hops.rate,
            "seconds": self._seconds.since(frame),
            "repair": self._repair and asdict(self._repair) | {"events": len(self._repair.events)},
        }

    def _advance(self) -> None:
        self._frame += 1
        has_changed, work = self._vertices.scan(self._frame)
        if self._idle_timer:
            self._idle_timer.cancel()
        else:
            self._listen()
            work = []  # It was done at some time while nobody watched.
        self._idle_timer = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._rest)
        self._seconds.add_messages(sum(each.messages for each in work))
        self._seconds.close_if_due(self._frame)
        self._recent.append((self._frame, self._hops.take(), work))
        if has_changed or work or (self._repair and not self._repair.converged):
            self._repair = next(reversed(self._fleet.tables.repairs()), None)

    def _listen(self) -> None:
        self._hops = HopSample()
        self._seconds.begin()
        self._fleet.tracker.record_listeners.append(self._hops.add)
        self._fleet.tracker.route_listeners.append(self._seconds.add_routes)

    def _rest(self) -> None:
        self._fleet.tracker.record_listeners.remove(self._hops.add)
        self._fleet.tracker.route_listeners.remove(self._seconds.add_routes)
        self._idle_timer = None
        self._recent.clear()

    def _faulty_links(self) -> dict[str, Any]:
        fleet = self._fleet
        faults, number_of = fleet.tables.assignments.faults, fleet.tracker.numbers.of
        impaired = faults.impaired.items()
        return {
            "cut": sorted(
                sorted(number_of[v] for v in edge)
                for edge in (*faults.cut, *fleet.tables.reachability.broken)
            ),
            "impaired": [
                [*sorted(number_of[v] for v in edge), str(conditions)]
                for edge, conditions in impaired
                if conditions != PERFECT
            ],
            "everywhere": None if faults.everywhere == PERFECT else str(faults.everywhere),
        }
