"""One route, or many with their summary and run folder."""

import json
import logging
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from itertools import takewhile

from thetaroute._cluster.fleet import Fleet
from thetaroute._cluster.status import faults_in_force
from thetaroute._errors import InputError
from thetaroute._inputs.pairs import Pair, Pairs
from thetaroute._measurement.audit import Auditor
from thetaroute._measurement.senders import Sender, Sink
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._report.page import PageData, write_page
from thetaroute._report.route_sample import RouteSample
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Distribution, Spread
from thetaroute._results.route import Route
from thetaroute._results.run_folder import RunFolder
from thetaroute._results.shortest_ratios import ShortestRatios, with_shortest_path
from thetaroute._results.summary import Setup, Summary
from thetaroute._topology.graph import delivery_caveat

SAMPLE_SIZE = 50
SAMPLE_SECONDS = 1  # No packet is sent after this long.

_log = logging.getLogger(__name__)


async def route(fleet: Fleet, source: str, target: str, queue: RouteQueue) -> Route:
    pair = fleet.graph.resolve(source), fleet.graph.resolve(target)
    graph = fleet.tables.live_graph
    (found,) = await Sender(fleet, queue, ShortestRatios(graph), window=1).routes([pair])
    return with_shortest_path(found, graph) if fleet.tables.live_graph is graph else found


class Measurement(ABC):
    """Many routes, from the first packet to the summary and the run folder."""

    def __init__(self, fleet: Fleet, setup: Setup, folder: RunFolder | None) -> None:
        self._fleet = fleet
        self._setup = setup
        self._folder = folder
        tables = {
            v: fleet.tables.ready[v] for v in fleet.tables.live_graph.ids if v in fleet.tables.ready
        }
        self._totals, self._kept = Accumulator(tables), RouteSample()
        self._started = time.perf_counter()
        self._faults_at_start = list(faults_in_force(fleet))
        self._dead_at_start, self._paused_at_start = (
            set(fleet.roster.deaths),
            set(fleet.roster.paused),
        )
        self._open_at_start = None if setup.simulated else fleet.tables.open_links()
        self._broken_at_start = set(fleet.tables.reachability.broken)
        self._caveat_at_start = self._caveat()
        self._cut_at_start = fleet.tables.assignments.faults.cut
        self._changes: list[str] = []

    async def run(self, queue: RouteQueue, show: Sink, *, audit: bool) -> Summary:
        fleet, seed, folder = self._fleet, self._setup.seed, self._folder
        if folder:
            folder.summarise(self._summary(complete=False))  # In case this process is killed.
        summary = None
        try:
            with ExitStack() as cleanup:
                self._follow_changes(self._note_change, cleanup)
                if audit:
                    auditor = cleanup.enter_context(Auditor(fleet.tables.routing_tables(), seed))
                    self._follow_changes(auditor.hear_of_change, cleanup)
                    queue.observer = auditor.observe
                routed = await self._route(queue, show)
                routed = replace(routed, wrong_tables=await fleet.tables.wrong_tables())
                summary = replace(routed, audit=await auditor.replay()) if audit else routed
                return summary
        finally:
            if folder and summary:
                self._finish(folder, summary)
            elif folder:
                try:
                    self._finish(folder, self._summary(complete=False))
                except InputError as error:
                    _log.warning(error)  # Raised, it would hide what cut the run short.

    @abstractmethod
    async def _route(self, queue: RouteQueue, show: Sink) -> Summary:
        """Send the packets, and give their routes to `_keep`."""

    def _finish(self, folder: RunFolder, summary: Summary) -> None:
        folder.finish(summary, self._totals)
        self._write_other_files()
        stored = json.loads(summary.to_json())
        contents = PageData(folder.graph, self._totals, self._kept, stored, folder.path)
        write_page(contents, folder.path)

    def _write_other_files(self) -> None:  # noqa: B027
        """These files come after the summary, which matters most if the disk is full."""

    def _follow_changes(self, listener: Callable[[str], None], cleanup: ExitStack) -> None:
        self._fleet.tables.change_listeners.append(listener)
        cleanup.callback(self._fleet.tables.change_listeners.remove, listener)

    def _keep(self, columns: RouteColumns) -> None:
        if self._folder:
            self._folder.append(columns)
            self._kept.add(columns)
        self._totals.add(columns)

    def _note_change(self, description: str) -> None:
        self._changes.append(description)

    def _caveat(self) -> str | None:
        return delivery_caveat(self._fleet.graph, self._fleet.router)

    def _summary(self, *, complete: bool) -> Summary:
        broken_since = set(self._fleet.tables.reachability.broken) - self._broken_at_start
        seen = dict.fromkeys([*self._faults_at_start, *faults_in_force(self._fleet)])
        cut = self._cut_at_start | self._fleet.tables.assignments.faults.cut
        return self._totals.summary(
            self._setup,
            open_links=self._open_at_start and max(0, self._open_at_start - len(broken_since)),
            complete=complete,
            route_seconds=time.perf_counter() - self._started,
            faults=tuple(seen),
            cut=tuple(sorted(cut)),
            changes=tuple(self._changes),
            dead=tuple(sorted(self._dead_at_start.union(self._fleet.roster.deaths))),
            paused=tuple(sorted(self._paused_at_start | self._fleet.roster.paused)),
            construction=self._fleet.tables.construction,
            upkeep=self._fleet.tables.upkeep_state(),
            repairs=self._fleet.tables.repairs(),
            caveat=self._caveat_at_start or self._caveat(),
        )


class PairMeasurement(Measurement):
    """Sends pairs as fast as the window allows, and perhaps a few again to time them alone."""

    def __init__(
        self,
        fleet: Fleet,
        setup: Setup,
        folder: RunFolder | None,
        pairs: Pairs,
        *,
        sample_latency: bool,
    ) -> None:
        super().__init__(fleet, setup, folder)
        self._pairs, self._samples_latency = pairs, sample_latency
        self._latency_sample = _LatencySample(pairs.total, setup.seed)

    async def _route(self, queue: RouteQueue, show: Sink) -> Summary:
        fleet, pairs, setup = self._fleet, self._pairs, self._setup
        with fleet.network.time.standing_still():
            shortest_ratios = await ShortestRatios.for_pairs(
                fleet.tables.live_graph, pairs, pairs.total, setup.seed
            )
        self._started = time.perf_counter()
        await Sender(fleet, queue, shortest_ratios, setup.window).send(pairs, self._keep, show)
        summary = self._summary(complete=True)
        if not self._samples_latency:
            return summary
        lone = await self._time_lone_packets(shortest_ratios, queue.timeout)
        return replace(summary, lone_latency_seconds=lone)

    def _keep(self, columns: RouteColumns) -> None:
        super()._keep(columns)
        self._latency_sample.add(columns)

    async def _time_lone_packets(
        self, shortest_ratios: ShortestRatios, timeout: float
    ) -> Spread | None:
        sender = Sender(self._fleet, RouteQueue(timeout), shortest_ratios, window=1)
        deadline = time.monotonic() + SAMPLE_SECONDS
        pairs = takewhile(lambda _: time.monotonic() < deadline, self._latency_sample.pairs())
        routes = await sender.routes(pairs)
        # Seeded draws depend on a packet's id, so later ids must not depend on how many were sent.
        self._fleet.tracker.skip_ids(SAMPLE_SIZE - len(routes))
        return Distribution([r.latency_seconds for r in routes if r.latency_seconds]).spread()


class _LatencySample:
    """Chooses the routes that are sent again one at a time, to time them without queueing.

    They are drawn evenly, since the first routes to finish are the shortest.
    """

    def __init__(self, routes: int, seed: int) -> None:
        places = random.Random(seed).sample(range(routes), min(routes, SAMPLE_SIZE))
        self._pair_at: dict[int, Pair | None] = dict.fromkeys(places)
        self._seen = 0

    def add(self, routes: RouteColumns) -> None:
        for place in self._pair_at:
            if 0 <= (row := place - self._seen) < len(routes) and routes.latency_seconds[row] > 0:
                self._pair_at[place] = routes.source[row], routes.target[row]
        self._seen += len(routes)

    def pairs(self) -> list[Pair]:
        """Return the chosen pairs that were delivered and timed, in a random order."""
        return [pair for pair in self._pair_at.values() if pair]
