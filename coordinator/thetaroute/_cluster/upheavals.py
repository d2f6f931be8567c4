"""Divides events and the vertices' reports into upheavals, and adds up each."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from thetaroute._results.summary import Upheaval
from thetaroute_protocol.cones import Point
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.interface import QUIET_NS

TableOf = Mapping[str, Entries]

_REPAIRS_KEPT = 100
_EVENTS_KEPT = 1000


class Upheavals:
    """An upheaval lasts until every table is right and all is quiet. Times are the network's.

    The tables alone cannot end it: messages, and changes that were undone, are reported later.
    `right_tables` gives the tables if all are known to be right, and otherwise None.
    """

    def __init__(
        self, now_ns: Callable[[], int], right_tables: Callable[[], TableOf | None]
    ) -> None:
        self._now_ns = now_ns
        self._right_tables = right_tables
        self._ended: deque[Upheaval] = deque(maxlen=_REPAIRS_KEPT + 1)  # One may be the launch.
        self._current = _Tally({})
        self._open_until_ns = 0

    def add_event(self, description: str, vertices: Iterable[str], began_ns: int) -> None:
        self._record_for(began_ns).add_event(description, vertices, began_ns)

    def add_work(self, vertex: str, messages: int, began_ns: int, changed_ns: int | None) -> None:
        """`changed_ns` is when its table changed, if it did."""
        if messages or changed_ns is not None:
            record = self._record_for(began_ns)
            record.add_messages(vertex, messages)
            if changed_ns is not None:
                record.add_change(vertex, began_ns, changed_ns)

    def note_rest(self) -> None:
        """No report is under way, so there is no need to wait for the quiet."""
        self._open_until_ns = 0

    def history(self, tables: TableOf, *, converged: bool) -> tuple[Upheaval, ...]:
        """Return the latest repairs, and before them the launch or one more repair."""
        current = [self._current.result(tables, converged=converged)] if self._current else []
        return (*self._ended, *current)[-_REPAIRS_KEPT - 1 :]

    def _record_for(self, began_ns: int) -> "_Tally":
        if began_ns >= self._open_until_ns and (tables := self._right_tables()) is not None:
            if self._current:
                self._ended.append(self._current.result(tables, converged=True))
            self._current = _Tally(tables)
        self._open_until_ns = self._now_ns() + QUIET_NS
        return self._current


class _Tally:
    """The totals of one upheaval. `before` are the tables that were right when it began.

    It is false while it has only messages. Those may be the first news of an event, or may merely
    follow from a call to a seed.
    """

    def __init__(self, before: TableOf) -> None:
        self._before = before
        self._began_ns, self._ended_ns = math.inf, -math.inf
        self._events: list[str] = []
        self._struck: set[str] = set()
        self._changed: dict[str, int] = {}  # When each began its work.
        self._touched: set[str] = set()
        self._messages = 0

    def __bool__(self) -> bool:
        return bool(self._events or self._changed)

    def add_event(self, description: str, vertices: Iterable[str], began_ns: int) -> None:
        if len(self._events) < _EVENTS_KEPT:
            self._events.append(description)
        self._struck.update(vertices)
        self._began_ns = min(self._began_ns, began_ns)

    def add_messages(self, vertex: str, messages: int) -> None:
        self._messages += messages
        self._touched.add(vertex)

    def add_change(self, vertex: str, began_ns: int, changed_ns: int) -> None:
        self._changed.setdefault(vertex, began_ns)
        self._ended_ns = max(self._ended_ns, changed_ns)

    def result(self, after: TableOf, *, converged: bool) -> Upheaval:
        both = self._before, after
        # Vertices may have begun before the coordinator heard of the event. But one that was
        # resumed may report work from before its pause.
        starts = (ns for vertex, ns in self._changed.items() if vertex not in self._struck)
        began_ns = min([self._began_ns, *starts])
        return Upheaval(
            events=tuple(self._events),
            converged=converged,
            seconds=max(0, self._ended_ns - began_ns) / 1e9,
            messages=self._messages,
            vertices_changed=len(self._changed),
            vertices_touched=len(self._touched),
            max_distance=_furthest(_places(self._struck, both), _places(self._touched, both)),
            max_hops=_most_hops(self._struck, self._touched, both),
        )


def _places(vertices: set[str], graphs: tuple[TableOf, ...]) -> set[Point]:
    return {graph[v].position for graph in graphs for v in vertices if v in graph}


def _furthest(sources: set[Point], targets: set[Point]) -> float | None:
    """Return the greatest distance from a target to its nearest source."""
    if not sources or not targets:
        return None
    xy = np.array(list(sources))
    return max(float(np.hypot(*(xy - target).T).min()) for target in targets)


def _most_hops(sources: set[str], targets: set[str], graphs: tuple[TableOf, ...]) -> int | None:
    """Return the most edges, of either graph, from a target to its nearest source."""
    hops, seen, front, furthest = 0, set(sources), sources, None
    while front and targets:
        if not targets.isdisjoint(front):
            furthest, targets = hops, targets - front
        tables = (graph[u] for graph in graphs for u in front if u in graph)
        front = {v.id for table in tables for v in table.neighbours} - seen
        seen |= front
        hops += 1
    return furthest
