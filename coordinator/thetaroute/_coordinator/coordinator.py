"""One cluster, from its launch to its stop."""

import asyncio
import os
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.fleet import Fleet
from thetaroute._description import checked_window
from thetaroute._errors import ClusterError, InputError, require_seconds
from thetaroute._events.interface import Event
from thetaroute._events.live import Change, perform
from thetaroute._inputs.pairs import PairsKind, PairSource, select_pairs
from thetaroute._inputs.text import TextFile
from thetaroute._measurement import measurement
from thetaroute._measurement.senders import Sink
from thetaroute._packets.limits import default_window, most_in_flight
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._results.columns import RouteColumns
from thetaroute._results.route import Route
from thetaroute._results.run_folder import run_folder
from thetaroute._results.summary import Settlement, Setup, Summary
from thetaroute._scenario.model import Scenario, Schedule
from thetaroute._scenario.player import ScenarioMeasurement
from thetaroute._scenario.recorder import GraphListener
from thetaroute._scenario.schedule import make_schedule
from thetaroute._topology.graph import Graph

Progress = Callable[[str, int, int], None]

_T = TypeVar("_T")


class Coordinator:
    """Launches the vertices, measures them, and has faults and changes take turns.

    The commands use it directly. `Cluster` is its public face, and documents the arguments.
    """

    launch_seconds: float

    def __init__(self, config: ClusterConfig, on_progress: Progress | None = None) -> None:
        self.config = config
        self._on_progress = on_progress or (lambda *_: None)
        self._entered = False
        self._fleet: Fleet | None = None
        self._turn = asyncio.Lock()
        self._playing = asyncio.Lock()

    async def __aenter__(self) -> Self:
        if self._entered:
            raise ClusterError("a cluster runs only once: make a new Cluster")
        self._entered = True
        self.config.description.backend.check_links(len(self.graph.ids), len(self.graph.edges))
        started = time.perf_counter()
        fleet = Fleet(self.config)
        try:
            await fleet.launch(partial(self._on_progress, "launching"))
        except BaseException:
            await fleet.stop("the launch failed")
            raise
        self._fleet = fleet
        self.launch_seconds = time.perf_counter() - started
        return self

    async def __aexit__(self, *_: object) -> None:
        assert self._fleet
        await self._fleet.stop("the cluster has been stopped")

    @property
    def graph(self) -> Graph:
        return self._fleet.tables.live_graph if self._fleet else self.config.graph

    @property
    def failure(self) -> str | None:
        """Why the cluster stopped by itself, if it did."""
        return self._fleet.failure if self._fleet else None

    @property
    def fleet(self) -> Fleet:
        """The running vertices. It raises ClusterError unless the cluster is running."""
        if not self._fleet:
            raise ClusterError("the cluster is not running: use `async with`, or await its start()")
        self._fleet.require_running()
        return self._fleet

    async def route(self, source: str, target: str, timeout: float | None = None) -> Route:
        queue = RouteQueue(self._timeout_or(timeout), detailed=True)
        return await measurement.route(self.fleet, source, target, queue)

    async def measure(
        self,
        pairs: PairSource | TextFile,
        *,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        on_route: Callable[[Route], None] | None = None,
        on_batch: Sink | None = None,
        window: int | None = None,
        timeout: float | None = None,
        audit: bool = False,
        sample_latency: bool = False,
    ) -> Summary:
        fleet, graph, config = self.fleet, self.graph, self.config
        queue = RouteQueue(self._timeout_or(timeout), watched=on_route is not None)
        window = config.description.window if window is None else window
        window = checked_window(window) or default_window(graph, config.router)
        seed = graph.points.seed if seed is None else seed
        chosen = select_pairs(pairs, seed, fleet.tables.sampled_ids, fleet.graph.resolve)
        done = 0

        def show(routes: RouteColumns) -> None:
            nonlocal done
            _pass_on(routes, on_batch, on_route)
            self._on_progress("routing", done := done + len(routes), chosen.total)

        setup = self._setup(chosen.kind, seed, window, out)
        with run_folder(out, graph, overwrite=overwrite) as folder:
            return await measurement.PairMeasurement(
                fleet, setup, folder, chosen, sample_latency=sample_latency
            ).run(queue, show, audit=audit)

    async def play(
        self,
        scenario: Scenario | Schedule,
        *,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        on_route: Callable[[Route], None] | None = None,
        on_batch: Sink | None = None,
        on_graph: GraphListener | None = None,
        timeout: float | None = None,
        audit: bool = False,
    ) -> Summary:
        """A schedule must have been made for the cluster as it is."""
        fleet, graph = self.fleet, self.graph
        if self._playing.locked():
            raise InputError("a scenario is playing on this cluster: wait for it, or stop it")
        queue = RouteQueue(self._timeout_or(timeout))
        if isinstance(scenario, Scenario):
            scenario = make_schedule(
                scenario,
                fleet.graph,
                graph.points.seed if seed is None else seed,
                faults=fleet.faults,
                self_repairing=self.config.description.is_distributed,
                timeout=queue.timeout,
            )
        setup = self._setup("scenario", scenario.seed, most_in_flight(graph, fleet.router), out)
        if setup.simulated:  # Only a scenario gives simulated vertices a clock.
            setup = replace(setup, latency_clock="vertices")
        progress = partial(self._on_progress, "playing")
        async with self._playing:
            with run_folder(out, graph, overwrite=overwrite) as folder:
                return await ScenarioMeasurement(
                    fleet, setup, folder, scenario, self._in_turn, progress, on_graph
                ).run(queue, partial(_pass_on, on_batch=on_batch, on_route=on_route), audit=audit)

    async def settle(self, timeout: float) -> Settlement:
        return await self.fleet.tables.settlement(require_seconds("the timeout", timeout))

    async def apply(self, event: Event) -> Change:
        return await self._in_turn(lambda: perform(event, self.fleet))

    async def _in_turn(self, operation: Callable[[], Awaitable[_T]]) -> _T:
        """Run a fault or a change in its turn, and to its end even if the caller is cancelled."""

        async def whole() -> _T:
            try:
                self.fleet.require_running()
                return await operation()
            finally:
                self._turn.release()

        await self._turn.acquire()
        return await asyncio.shield(whole())

    def _timeout_or(self, timeout: float | None) -> float:
        default = self.config.description.timeout
        return default if timeout is None else require_seconds("the timeout", timeout)

    def _setup(
        self, pairs: PairsKind, seed: int, window: int, out: str | os.PathLike[str] | None
    ) -> Setup:
        graph, backend = self.graph, self.config.description.backend
        return Setup(
            points=graph.points.source,
            input=graph.points.notes,
            pairs=pairs,
            backend=backend.name,
            simulated=backend.simulated,
            graph=graph.kind.name,
            range=graph.kind.range,
            router=self.config.router.name,
            seed=int(seed),
            window=window,
            vertices=len(graph.ids),
            edges=len(graph.edges),
            components=graph.components,
            launch_seconds=self.launch_seconds,
            latency_clock=self.fleet.tracker.clock,
            folder=None if out is None else os.fspath(out),
        )


def _pass_on(
    routes: RouteColumns, on_batch: Sink | None, on_route: Callable[[Route], None] | None
) -> None:
    if on_batch:
        on_batch(routes)
    if on_route:
        for route in routes.routes():
            on_route(route)
