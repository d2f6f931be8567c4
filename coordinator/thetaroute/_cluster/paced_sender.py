"""Sends each packet when it is due, however many are in flight, and passes their routes on."""

import math
import random
from collections.abc import Callable, Iterator
from itertools import count

from thetaroute._backends.networks.timekeeping import NS
from thetaroute._cluster.controller import Controller
from thetaroute._cluster.limits import most_in_flight
from thetaroute._cluster.loss_causes import INTERRUPTED
from thetaroute._cluster.route_queue import RouteQueue
from thetaroute._cluster.sender import Sink, inject
from thetaroute._cluster.traffic import Departure
from thetaroute._results.shortest_ratios import GradualRatios

# Packets that are due within one such slot leave together, when the first of them is due.
_SLOT_NS = 5_000_000
_PACKETS_AT_ONCE = 2000
_LONGEST_SLEEP_NS = 50_000_000


class PacedSender:
    """Times are seconds from the start of the `queue`, whose timekeeper sets the pace.

    `keep` gets every packet's route, come what may, and `show` only while all goes well. `on_sent`
    is told how late each packet of a batch is, just before they leave. If the cluster cannot keep
    up, packets wait here once `window` are in flight, so that memory is bounded. They also wait
    while `is_joining` says that one of their ends should have joined by their time, and has not.
    """

    def __init__(
        self,
        controller: Controller,
        queue: RouteQueue,
        seed: int,
        window: int,
        *,
        keep: Sink,
        show: Sink = lambda _: None,
        on_sent: Callable[[list[float]], None] = lambda _: None,
        is_joining: Callable[[str, float], bool] = lambda vertex, at: False,
    ) -> None:
        self._controller = controller
        self._queue = queue
        self._draws = random.Random(f"traffic {seed}")
        self._window = window
        self._keep, self._show, self._on_sent = keep, show, on_sent
        self._is_joining = is_joining
        self._shortest = GradualRatios(controller.live_graph)
        self._before_join: list[Departure] = []  # They name a vertex whose process is starting.
        self.without_ends = 0  # Packets for which too few vertices were running.

    async def send(self, departures: Iterator[Departure], until: float = math.inf) -> None:
        """Return when all have ended. Those that have not left by the time `until` never do."""
        queue, tracker = self._queue, self._controller.tracker
        try:
            waiting = next(departures, None)
            while (waiting or self._before_join) and queue.seconds() < until:
                has_room = queue.in_flight < self._window
                await self._sleep(self._due_ns(waiting) if waiting and has_room else None)
                waiting = self._send_due(waiting, departures)
            while queue.in_flight:
                await self._sleep(None)
            tracker.make_routes()
            self._pass_routes_on()
        except BaseException:
            tracker.give_up(queue, INTERRUPTED)
            while queue.batches:
                self._keep(queue.batches.popleft())
            raise

    async def _sleep(self, due_ns: int | None) -> None:
        """Never for long, so that routes are passed on while no packet is due."""
        time = self._queue.time
        latest_ns = time.now_ns() + _LONGEST_SLEEP_NS
        await time.sleep_until(latest_ns if due_ns is None else min(due_ns, latest_ns))
        self._pass_routes_on()

    def _pass_routes_on(self) -> None:
        self._controller.require_running()
        while self._queue.batches:
            self._keep(batch := self._queue.batches.popleft())
            self._show(batch)

    def _send_due(self, waiting: Departure | None, others: Iterator[Departure]) -> Departure | None:
        """Return the next that is not sent."""
        queue, now_ns = self._queue, self._queue.time.now_ns()
        if waiting and self._due_ns(waiting) > now_ns and not self._before_join:
            return waiting
        slot_end_ns = now_ns + _SLOT_NS - (now_ns - queue.started_ns) % _SLOT_NS
        room = min(self._window - queue.in_flight, _PACKETS_AT_ONCE)
        due, self._before_join = self._before_join, []
        while waiting and len(due) < room and self._due_ns(waiting) < slot_end_ns:
            due.append(waiting)
            waiting = next(others, None)
        self._inject(due)
        return waiting

    def _inject(self, due: list[Departure]) -> None:
        graph, running = self._controller.live_graph, self._controller.running
        if self._shortest.graph is not graph:
            self._shortest = GradualRatios(graph)
        sent = []
        for each in due:
            if any(end and self._is_joining(end, each.at) for end in (each.source, each.target)):
                self._before_join.append(each)
            elif pair := each.pair(running, self._draws):
                sent.append((each.at, pair))
            else:
                self.without_ends += 1
        if sent:
            now = self._queue.seconds()
            self._on_sent([max(0, now - at) for at, _ in sent])
            inject(self._controller, [pair for _, pair in sent], self._queue, self._shortest)

    def _due_ns(self, departure: Departure) -> int:
        return self._queue.started_ns + round(departure.at * NS)


async def send_steadily(controller: Controller, rate: float, keep: Sink = lambda _: None) -> None:
    """So many packets a second by the wall clock, between random living pairs, until cancelled."""
    graph, router = controller.live_graph, controller.router
    queue, window = RouteQueue(controller.timeout), most_in_flight(graph, router)
    sender = PacedSender(controller, queue, router.seed, window, keep=keep)
    await sender.send(Departure(number / rate) for number in count())
