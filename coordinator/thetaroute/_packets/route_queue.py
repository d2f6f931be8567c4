"""Where one sender's routes arrive."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from thetaroute._array_types import Floats, Indices, Objects
from thetaroute._backends.timekeeping import WALL_TIME, Timekeeper
from thetaroute._results.columns import RouteColumns
from thetaroute_protocol.messages import NS, Clock


class Decisions(NamedTuple):
    """What an audit needs beside some routes: each packet's id and target, and each hop's state."""

    packets: Indices
    targets: Floats
    states: Objects


class RouteQueue:
    """One sender's finished routes, and the count of its packets that are still in flight.

    `timeout` is the silence after which they are lost. `detailed` routes have their hops' times.
    A `watched` sender shows the finished routes before it sends more packets.
    `observer` sees each batch before it is queued. Sending times are by `time`, from `started_ns`.
    """

    def __init__(self, timeout: float, *, detailed: bool = False, watched: bool = False) -> None:
        self.timeout = timeout
        self.detailed = detailed
        self.watched = watched
        self.observer: Callable[[RouteColumns, Decisions], None] | None = None
        self.batches: deque[RouteColumns] = deque()
        self.clock: Clock | None = None  # It times these routes, if the network has no clock.
        self.in_flight = 0
        self._enough = 0
        self._is_due = asyncio.Event()
        self.start(WALL_TIME)

    def start(self, time: Timekeeper) -> None:
        self.time, self.started_ns = time, time.now_ns()

    def seconds(self) -> float:
        """Since the start."""
        return (self.time.now_ns() - self.started_ns) / NS

    def is_down_to(self, in_flight: int) -> bool:
        """Not while routes wait. They go first, or a slow sink would let them pile up."""
        return self.in_flight <= in_flight and not self.batches

    def note_finished(self, packets: int) -> None:
        self.in_flight -= packets
        if self.in_flight <= self._enough:
            self._is_due.set()

    def put(self, routes: RouteColumns, decisions: Decisions) -> None:
        if self.observer:
            self.observer(routes, decisions)
        self.batches.append(routes)
        self._is_due.set()

    async def wait(self, most_in_flight: int) -> None:
        """Until no more than so many are in flight, or there are routes. It always yields."""
        self._enough = most_in_flight
        self._is_due.clear()
        if self.batches or self.in_flight <= most_in_flight:
            await asyncio.sleep(0)
        else:
            await self.time.wait(self._is_due, for_packets=True)
