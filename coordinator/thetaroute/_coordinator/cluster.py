"""The public `Cluster`."""

import asyncio
import os
import weakref
from collections.abc import Callable, Iterable
from typing import Any, Self

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._cluster import status
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.status import VertexStatus
from thetaroute._coordinator.coordinator import Coordinator
from thetaroute._description import RunDescription
from thetaroute._errors import require_callback
from thetaroute._events.built_in import (
    Cut,
    Heal,
    Impair,
    Join,
    Kill,
    Leave,
    Move,
    Pause,
    Restart,
    Resume,
)
from thetaroute._events.live import Change
from thetaroute._inputs.pairs import PairSource
from thetaroute._inputs.points import Id, id_text
from thetaroute._results.route import Route, place
from thetaroute._results.summary import Settlement, Summary, place_routes
from thetaroute._routers.loading import RouterSpec
from thetaroute._scenario.reader import ScenarioSource, load_scenario
from thetaroute._topology.topology import Topology, graph_of


class Cluster:
    """A topology's vertices, which run for as long as an `async with` block lasts.

    In a notebook, `start` and `stop` do the same from different cells.

    `window` is the most packets that one measurement keeps in flight. A packet that no vertex has
    reported for `timeout` seconds is lost. `on_progress` is called with the phase ("launching",
    "routing" or "playing"), the number done and the total. The "docker" backend takes
    `per_container`, and "external" takes `listen`, `key` and `wait`. "slurm" takes
    `per_container`, `listen`, `partition`, `account`, `time_limit` and `srun_options`.

    With `construction="distributed"` the vertices build and repair the graph by themselves. With
    `detect_failures` alone they only drop the neighbours that fail. In both they send a heartbeat
    every `heartbeat` seconds.

    Faults and changes take turns, and return once they are in force. One that has begun is
    finished even if its caller is cancelled.
    """

    def __init__(
        self,
        topology: Topology,
        *,
        router: RouterSpec | None = None,
        backend: str = _defaults.BACKEND,
        window: int | None = None,
        timeout: float = _defaults.TIMEOUT_SECONDS,
        on_progress: Callable[[str, int, int], None] | None = None,
        per_container: int | None = None,
        listen: str | None = None,
        key: str | os.PathLike[str] | None = None,
        wait: float | None = None,
        construction: str = _defaults.CONSTRUCTION,
        detect_failures: bool = False,
        heartbeat: float | None = None,
        **options: Any,
    ) -> None:
        options |= {"per_container": per_container, "listen": listen, "key": key, "wait": wait}
        description = RunDescription(
            points=graph_of(topology),
            router=router,
            backend=BackendSettings(backend, options),
            construction=construction,
            detect_failures=detect_failures,
            heartbeat=heartbeat,
            window=window,
            timeout=timeout,
        )
        require_callback("on_progress", on_progress)
        self._coordinator = Coordinator(ClusterConfig.of(description), on_progress)
        self._topology = topology
        self._stop_if_forgotten: weakref.finalize[Any, Self] | None = None

    async def start(self) -> Self:
        """Launch, and return once every link has answered. A failed launch leaves nothing.

        The vertices end with `stop`, with this process, or when nothing refers to the cluster.
        """
        await self._coordinator.__aenter__()
        loop = asyncio.get_running_loop()
        self._stop_if_forgotten = weakref.finalize(self, _stop_soon, self._coordinator, loop)
        self._stop_if_forgotten.atexit = False
        return self

    async def stop(self) -> None:
        """End every vertex. It does nothing unless the cluster has been started and not stopped."""
        if self._stop_if_forgotten and self._stop_if_forgotten.detach():
            await self._coordinator.__aexit__()

    async def __aenter__(self) -> Self:
        return await self.start()

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    def __repr__(self) -> str:
        config, state = self._coordinator.config, "not started"
        if self._stop_if_forgotten:
            is_running = self._stop_if_forgotten.alive and not self._coordinator.failure
            state = "running" if is_running else "stopped"
        setup = f"{config.router.name} router, {config.description.backend.name} backend"
        return f"<Cluster of {self.topology!r}: {setup}, {state}>"

    @property
    def topology(self) -> Topology:
        """The graph as it is now. Vertices that build it leave out the dead and the paused."""
        if graph_of(self._topology) is not self._coordinator.graph:
            self._topology = Topology(self._coordinator.graph)
        return self._topology

    @property
    def faults(self) -> tuple[str, ...]:
        """A sentence for each fault that is in force."""
        return tuple(status.faults_in_force(self._coordinator.fleet))

    async def route(self, source: Id, target: Id, *, timeout: float | None = None) -> Route:
        """Send one packet. If it fails, the route's status says how."""
        route = await self._coordinator.route(id_text(source), id_text(target), timeout)
        return place(route, self._coordinator.graph)

    async def measure(
        self,
        pairs: PairSource = None,
        *,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        on_route: Callable[[Route], None] | None = None,
        window: int | None = None,
        timeout: float | None = None,
        audit: bool = False,
        sample_latency: bool = False,
    ) -> Summary:
        """Send many packets, and summarise their routes.

        `pairs` is "all", the size of a sample that `seed` draws, a file, or (source, target) pairs.
        By default it is all pairs, up to 10,000, and the seed is the one given to `build`.
        `on_route` gets each route, in batches. `window` and `timeout` override the cluster's.
        With `audit`, a fresh process then makes every decision again, and must agree.
        With `sample_latency`, a few of the packets are sent again one at a time, and timed.

        With `out` a run folder is written there, which must be new or empty unless `overwrite` is
        set. If the measurement is cut short, the folder keeps its routes and is marked incomplete.
        """
        require_callback("on_route", on_route)
        summary = await self._coordinator.measure(
            pairs,
            seed=seed,
            out=out,
            overwrite=overwrite,
            on_route=self._placing(on_route),
            window=window,
            timeout=timeout,
            audit=audit,
            sample_latency=sample_latency,
        )
        return place_routes(summary, self._coordinator.graph)

    async def play(
        self,
        scenario: ScenarioSource,
        *,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        on_route: Callable[[Route], None] | None = None,
        timeout: float | None = None,
    ) -> Summary:
        """Play a scenario, which is a YAML file or a dict of the same form.

        The other arguments are those of `measure`. What the scenario does to the cluster stays.
        If it is cancelled, the pauses and the faults of links that it has made are ended.
        To draw its routes, each on the graph of its time, give `out` and then `load` that folder.
        """
        require_callback("on_route", on_route)
        summary = await self._coordinator.play(
            load_scenario(scenario),
            seed=seed,
            out=out,
            overwrite=overwrite,
            on_route=self._placing(on_route),
            timeout=timeout,
        )
        return place_routes(summary, self._coordinator.graph)

    async def settle(self, timeout: float = _defaults.SETTLE_SECONDS) -> Settlement:
        """Wait until every living vertex has the right table, and measure the latest repair.

        If that takes longer than `timeout` seconds, the result is not `converged`.
        """
        return await self._coordinator.settle(timeout)

    async def status(self) -> list[VertexStatus]:
        """Each vertex's process, liveness and memory."""
        return await status.statuses(self._coordinator.fleet)

    async def inspect(self, vertex: Id) -> dict[str, Any]:
        """Ask the vertex for all that it holds. Raises ClusterError if it is dead or paused."""
        return await status.inspect(self._coordinator.fleet, id_text(vertex))

    async def kill(self, vertex: Id) -> None:
        """End the vertex's process with SIGKILL. It stays in the graph."""
        await self._coordinator.apply(Kill.of(id_text(vertex)))

    async def pause(self, vertex: Id) -> None:
        """Stop the vertex's process with SIGSTOP. Packets wait for it until they time out."""
        await self._coordinator.apply(Pause.of(id_text(vertex)))

    async def resume(self, vertex: Id) -> None:
        """Continue a paused vertex with SIGCONT."""
        await self._coordinator.apply(Resume.of(id_text(vertex)))

    async def restart(self, vertex: Id) -> None:
        """Give the vertex a new process, killing the old one if it lives."""
        await self._coordinator.apply(Restart.of(id_text(vertex)))

    async def cut(self, a: Id, b: Id) -> None:
        """Make the link lose every packet, in both directions."""
        await self._coordinator.apply(Cut.of(*_ends(a, b)))

    async def impair(
        self,
        a: Id | None = None,
        b: Id | None = None,
        *,
        loss: float = 0,
        delay: float = 0,
        jitter: float = 0,
        delay_per_length: float = 0,
        seed: int = _defaults.SEED,
        **others: float,
    ) -> None:
        """Set the chance of loss and the delays, in seconds, of one link or of every link.

        Any other property of links that is registered is a keyword too.
        """
        others |= {"loss": loss, "delay": delay, "jitter": jitter}
        u, v = _ends(a, b)
        event = Impair.of(u, v, seed, delay_per_length=delay_per_length, **others)
        await self._coordinator.apply(event)

    async def heal(self, a: Id | None = None, b: Id | None = None) -> None:
        """Undo `cut` and `impair`, for one link or for every link."""
        await self._coordinator.apply(Heal.of(*_ends(a, b)))

    async def join(self, vertex: Id, position: Iterable[float]) -> Change:
        """Start a new vertex at (x, y), and repair the graph around it."""
        return await self._coordinator.apply(Join.of(id_text(vertex), position))

    async def leave(self, vertex: Id) -> Change:
        """End a vertex, or remove a dead one, and repair the graph around it."""
        return await self._coordinator.apply(Leave.of(id_text(vertex)))

    async def move(self, vertex: Id, position: Iterable[float]) -> Change:
        """Move a vertex to (x, y), and repair the graph at both places."""
        return await self._coordinator.apply(Move.of(id_text(vertex), position))

    def _placing(self, on_route: Callable[[Route], None] | None) -> Callable[[Route], None] | None:
        return on_route and (lambda route: on_route(place(route, self._coordinator.graph)))


def _ends(a: Id | None, b: Id | None) -> tuple[str | None, str | None]:
    return None if a is None else id_text(a), None if b is None else id_text(b)


def _stop_soon(coordinator: Coordinator, loop: asyncio.AbstractEventLoop) -> None:
    """A cell that is run again would otherwise leave its last cluster running, out of reach."""
    if not loop.is_closed():
        asyncio.run_coroutine_threadsafe(coordinator.__aexit__(), loop)
