"""The two ways to send packets: as fast as a window allows, or each when it is due."""

import asyncio
import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from thetaroute._cluster.fleet import Fleet
from thetaroute._inputs.pairs import Pair
from thetaroute._packets.limits import most_in_flight
from thetaroute._packets.loss_causes import INTERRUPTED
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._results.columns import RouteColumns
from thetaroute._results.route import Route
from thetaroute._results.shortest_ratios import GradualRatios, ShortestRatios
from thetaroute_protocol.messages import MAX_BATCH, NS, Packets

Sink = Callable[[RouteColumns], None]

_PAIRS_AT_ONCE = 5000

# The window is refilled in bursts, since packets sent one by one would travel one to a message.
_BURSTS_IN_A_WINDOW = 8

# Packets that are due within one such slot leave together, when the first of them is due.
_SLOT_NS = 5_000_000
_PACKETS_AT_ONCE = 2000
_LONGEST_SLEEP_NS = 50_000_000


class Sender:
    """Sends one stream of pairs, which are vertices of the graph that `shortest` was made for."""

    def __init__(
        self, fleet: Fleet, queue: RouteQueue, shortest: ShortestRatios, window: int
    ) -> None:
        self._fleet, self._tracker = fleet, fleet.tracker
        self._queue = queue
        queue.start(fleet.network.time)
        self._shortest = shortest
        self._window = window
        self._refill_at = window - max(1, window // _BURSTS_IN_A_WINDOW)

    async def routes(self, pairs: Iterable[Pair]) -> list[Route]:
        """Send a few pairs, and return their routes."""
        routes: list[Route] = []
        await self.send(pairs, lambda batch: routes.extend(batch.routes()), lambda _: None)
        return routes

    async def send(self, pairs: Iterable[Pair], keep: Sink, show: Sink) -> None:
        """`keep` gets every packet's route, come what may. `show` gets them while all is well."""
        queue, unsent, has_more = self._queue, iter(pairs), True
        try:
            while has_more or queue.in_flight or queue.batches:
                if has_more and queue.is_down_to(self._refill_at):
                    has_more = await self._fill_window(unsent)
                if queue.batches:
                    keep(batch := queue.batches.popleft())
                    show(batch)
                await queue.wait(enough := self._refill_at if has_more else 0)
                if queue.is_down_to(enough) and (queue.watched or not has_more):
                    self._tracker.make_routes()
            self._fleet.require_running()
        except BaseException:
            self._tracker.give_up(queue, INTERRUPTED)
            while queue.batches:
                keep(queue.batches.popleft())
            raise

    async def _fill_window(self, pairs: Iterator[Pair]) -> bool:
        """Return whether there may be more pairs."""
        room, chosen = self._window - self._queue.in_flight, list[Pair]()
        while some := list(islice(pairs, min(room - len(chosen), _PAIRS_AT_ONCE))):
            chosen += some
            if len(some) == _PAIRS_AT_ONCE:
                await asyncio.sleep(0)  # This lets a cancellation in.
        self._fleet.require_running()
        if chosen:
            inject(self._fleet, chosen, self._queue, self._shortest)
        return len(chosen) == room


def inject(
    fleet: Fleet, pairs: Sequence[Pair], queue: RouteQueue, shortest: ShortestRatios
) -> None:
    """All packets are made before any leaves. Each vertex would wake for every trickle."""
    for source, packets in fleet.tracker.open(pairs, queue, shortest).items():
        for start in range(0, len(packets), MAX_BATCH):
            fleet.network.tell(source, Packets(tuple(packets[start : start + MAX_BATCH])))


class DuePacket(NamedTuple):
    """A packet that is due `at` so many seconds. An end that is None has yet to be drawn."""

    at: float
    source: str | None = None
    target: str | None = None

    def pair(self, living: Sequence[str], draws: random.Random) -> Pair | None:
        """Return None if too few vertices are living for the ends that are to be drawn."""
        _, source, target = self
        if source is None:
            source = _other_than(target, living, draws)
        if target is None:
            target = _other_than(source, living, draws)
        return None if source is None or target is None else (source, target)


class PacedSender:
    """Times are seconds from the start of the `queue`, whose timekeeper sets the pace.

    `keep` gets every packet's route, come what may, and `show` only while all goes well. `on_sent`
    is told how late each packet of a batch is, just before they leave. If the cluster cannot keep
    up, packets wait here once `window` are in flight, so that memory is bounded. They also wait
    while `is_joining` says that one of their ends should have joined by their time, and has not.
    """

    def __init__(
        self,
        fleet: Fleet,
        queue: RouteQueue,
        seed: int,
        window: int,
        *,
        keep: Sink,
        show: Sink = lambda _: None,
        on_sent: Callable[[list[float]], None] = lambda _: None,
        is_joining: Callable[[str, float], bool] = lambda vertex, at: False,
    ) -> None:
        self._fleet = fleet
        self._queue = queue
        self._draws = random.Random(f"traffic {seed}")
        self._window = window
        self._keep, self._show, self._on_sent = keep, show, on_sent
        self._is_joining = is_joining
        self._shortest = GradualRatios(fleet.tables.live_graph)
        self._before_join: list[DuePacket] = []  # They name a vertex whose process is starting.
        self.without_ends = 0  # It counts the packets for which too few vertices were running.

    async def send(self, packets: Iterator[DuePacket], until: float = math.inf) -> None:
        """Return when all have ended. Those that have not left by the time `until` never do."""
        queue, tracker = self._queue, self._fleet.tracker
        try:
            waiting = next(packets, None)
            while (waiting or self._before_join) and queue.seconds() < until:
                has_room = queue.in_flight < self._window
                await self._sleep(self._due_ns(waiting) if waiting and has_room else None)
                waiting = self._send_due(waiting, packets)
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
        """It never sleeps for long, so that routes are passed on while no packet is due."""
        time = self._queue.time
        latest_ns = time.now_ns() + _LONGEST_SLEEP_NS
        await time.sleep_until(latest_ns if due_ns is None else min(due_ns, latest_ns))
        self._pass_routes_on()

    def _pass_routes_on(self) -> None:
        self._fleet.require_running()
        while self._queue.batches:
            self._keep(batch := self._queue.batches.popleft())
            self._show(batch)

    def _send_due(self, waiting: DuePacket | None, others: Iterator[DuePacket]) -> DuePacket | None:
        """Send the packets that are due, and return the next one."""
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

    def _inject(self, due: list[DuePacket]) -> None:
        graph, running = (
            self._fleet.tables.live_graph,
            self._fleet.roster.running(self._fleet.graph.ids),
        )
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
            inject(self._fleet, [pair for _, pair in sent], self._queue, self._shortest)

    def _due_ns(self, packet: DuePacket) -> int:
        return self._queue.started_ns + round(packet.at * NS)


async def send_steadily(fleet: Fleet, rate: float, keep: Sink = lambda _: None) -> None:
    """Send so many packets a second between random living pairs, until cancelled."""
    graph, router = fleet.tables.live_graph, fleet.router
    queue, window = RouteQueue(fleet.timeout), most_in_flight(graph, router)
    sender = PacedSender(fleet, queue, router.seed, window, keep=keep)
    await sender.send(DuePacket(number / rate) for number in count())


def _other_than(vertex: str | None, living: Sequence[str], draws: random.Random) -> str | None:
    if not living or (len(living) == 1 and living[0] == vertex):
        return None
    while (drawn := draws.choice(living)) == vertex:
        pass
    return drawn
