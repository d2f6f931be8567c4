"""The public `sweep` and its result, and the measurement of its runs.

Real clusters are measured one after another, and simulated ones on all cores.
"""

import asyncio
import os
from collections.abc import Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import fields
from numbers import Integral
from pathlib import Path
from random import Random
from statistics import fmean
from typing import TYPE_CHECKING, Any

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._blocking import block
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator, Progress
from thetaroute._description import RunDescription
from thetaroute._errors import ClusterError, InputError, require_callback
from thetaroute._events.built_in import Kill
from thetaroute._files import folder_path
from thetaroute._inputs.data_frames import data_frame
from thetaroute._inputs.edges import GraphSource
from thetaroute._inputs.pairs import select_pairs
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._results.distribution import largest
from thetaroute._results.metrics import METRICS
from thetaroute._results.metrics.upkeep import COSTS, UpkeepRun
from thetaroute._results.route import Route, breaks_promise, failure
from thetaroute._results.summary import Summary, Upheaval
from thetaroute._routers.loading import RouterSource, RouterSpec, find_router, portable
from thetaroute._studies.sweep.folder import opened
from thetaroute._studies.sweep.plan import Axes, Run, plan_runs, router_setting
from thetaroute._studies.sweep.tables import RunRow, describe_sweep, in_order, means_of, records
from thetaroute._studies.workers import Workers, job_count
from thetaroute._topology.loading import Source
from thetaroute._topology.topology import Topology, graph_of
from thetaroute_protocol import wire
from thetaroute_protocol.quoting import quoted

if TYPE_CHECKING:
    from pandas import DataFrame

_Keep = Callable[[Run, RunRow], None]
_Wait = Callable[[Callable[[], Coroutine[Any, Any, None]]], None]  # Makes a coroutine, and runs it.
_Numbers = int | str | Iterable[int | str]
_Routers = RouterSpec | Iterable[RouterSpec] | Mapping[str, Callable[..., object]]

_IN_MEMORY = "points"  # The name of that input in the results.
_MOST_CRASHES = 5
_VERTICES_PER_CRASH = 4  # With fewer, the last crash would strike a much smaller graph.


class Sweep:
    """The runs that `sweep` was asked for. It prints as the command's table."""

    def __init__(self, rows: Sequence[RunRow], measured: int, folder: Path | None) -> None:
        self._rows, self._measured = rows, measured
        self.folder = None if folder is None else str(folder)

    @property
    def ok(self) -> bool:
        """Whether no run had a failure. A router without a bound may stick or loop."""
        return not any(row.failures for row in self._rows)

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The lines of runs.csv."""
        return records(self._rows)

    @property
    def means(self) -> list[dict[str, Any]]:
        """The lines of means.csv."""
        return list(map(vars, means_of(self._rows)))

    def to_dataframe(self) -> "DataFrame":
        """A row for each of `runs`."""
        return data_frame(self.runs)

    def __repr__(self) -> str:
        return describe_sweep(self._rows, self._measured, self.folder)


def sweep(
    points: Topology | Source | Sequence[str | os.PathLike[str]] = (),
    *,
    sizes: _Numbers = (),
    graphs: str | Iterable[str] = (),
    edges: GraphSource | None = None,
    range: float | None = None,
    routers: _Routers = (),
    seeds: _Numbers = _defaults.SWEEP_SEEDS,
    pairs: int | str | os.PathLike[str] | None = None,
    backend: str = _defaults.BACKEND,
    jobs: int | None = None,
    window: int | None = None,
    timeout: float = _defaults.TIMEOUT_SECONDS,
    construction: str = _defaults.CONSTRUCTION,
    detect_failures: bool = False,
    heartbeat: float | None = None,
    out: str | os.PathLike[str] | None = None,
    on_progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> Sweep:
    """Measure every combination of input, graph, router and seed.

    `points` is a list of files and generators, or one input that `run` takes. The keys of a mapping
    of `routers` name its functions. `options` are the reading options and the backend's. With
    `out`, tables and plots are written there, and runs that are there already are not repeated.
    """
    require_callback("on_progress", on_progress)
    folder = None if out is None else folder_path(out)
    if not isinstance(pairs, str | os.PathLike | Integral | None):
        raise InputError(f'the pairs of a sweep are "all", a number or a file, not {pairs!r:.60}')
    if not (seeds := _texts(seeds)):
        raise InputError("a sweep needs at least one seed")
    graphs, in_memory = _texts(graphs), dict[str, Any]()
    if isinstance(points, Topology):
        in_memory[_IN_MEMORY] = graph_of(points).points
        if not graphs and edges is None:
            graphs, range = [points.graph], points.range if range is None else range
    elif not _names_inputs(points):
        in_memory[_IN_MEMORY] = points
    reading = {each.name: options.pop(each.name, None) for each in fields(ReadOptions)}
    axes = Axes(
        inputs=list(in_memory) or _texts(points),
        in_memory=in_memory,
        sizes=_texts(sizes),
        graphs=graphs,
        routers=_portable(routers),
        seeds=seeds,
    )
    shared = RunDescription(
        reading=ReadOptions(**reading),
        edges=edges,
        range=range,
        pairs=None if pairs is None else str(pairs),
        backend=BackendSettings(backend, options),
        construction=construction,
        detect_failures=detect_failures,
        heartbeat=heartbeat,
        window=window,
        timeout=timeout,
    )
    planned = PlannedSweep(shared, axes, jobs)
    rows = planned.carry_out(folder, on_progress, lambda work: block(work()))
    return Sweep(rows, planned.measured, folder)


def _names_inputs(points: object) -> bool:
    items = points if isinstance(points, list | tuple) else [points]
    return all(isinstance(each, str | os.PathLike) for each in items)


def _listed(values: Any) -> list[Any]:
    if values is None:
        return []
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def _texts(values: object) -> list[str]:
    """Write the values as on the command line, so that the same checks apply."""
    return list(map(str, _listed(values)))


def _portable(routers: _Routers) -> list[str | RouterSource]:
    if not isinstance(routers, Mapping):
        return list(map(portable, _listed(routers)))
    return [portable(router, name) for name, router in routers.items()]


class PlannedSweep:
    """The checked runs of a sweep, for the command `sweep` and for `thetaroute.sweep`.

    `done` counts the finished runs among the `total`. `measured` leaves out those that were in the
    folder already.
    """

    def __init__(self, shared: RunDescription, axes: Axes, jobs: int | None) -> None:
        self._runs = plan_runs(shared, axes)
        self._jobs = _checked_jobs(jobs, shared.backend)
        _check_room(self._runs)
        self.total, self.done, self.measured = len(self._runs), 0, 0

    def carry_out(
        self, path: Path | None, on_progress: Progress | None, wait: _Wait
    ) -> list[RunRow]:
        """Measure the runs that the folder lacks, and return a row for each that was asked for."""
        show = on_progress or (lambda *_: None)
        with opened(path) if path else nullcontext() as folder:
            rows = []
            if folder:
                folder.check_compatible(self._runs)
                asked = {run.key for run in self._runs}
                rows = [row for row in folder.rows if row.key in asked]
            self.done = len(rows)

            def keep(run: Run, row: RunRow) -> None:
                if folder:
                    folder.keep(run, row)
                rows.append(row)
                self.done, self.measured = len(rows), self.measured + 1
                show("runs", self.done, self.total)

            show("runs", self.done, self.total)
            pending = [run for run in self._runs if not folder or run.key not in folder]
            wait(lambda: _measure_all(pending, self._jobs, keep))
            if folder:
                folder.publish()
        return in_order(rows)


def _checked_jobs(jobs: int | None, backend: BackendSettings) -> int:
    if jobs is not None and not backend.simulated:
        raise InputError(f"--jobs goes with --backend sim, and not with {backend.name}")
    return job_count(jobs)


def _check_room(runs: Sequence[Run]) -> None:
    """Refuse a cluster that is too large now, and not after all the others have run."""
    largest = {run.key.router: run for run in runs}  # The runs come smallest first.
    for run in largest.values():
        router = run.description.router
        assert router
        run.description.backend.check_capacity(run.vertices, find_router(router))


async def _measure_all(runs: Sequence[Run], jobs: int, keep: _Keep) -> None:
    simulated = [run for run in runs if run.description.backend.simulated]
    for run in runs:
        if not run.description.backend.simulated:
            try:
                keep(run, await measure_run(run))
            except ClusterError as error:
                raise ClusterError(f"{run}: {error}") from None
    await _simulate_all(simulated, jobs, keep)


async def _simulate_all(runs: Sequence[Run], jobs: int, keep: _Keep) -> None:
    with Workers(jobs) as workers:
        await workers.share_out(_simulate, runs, keep)


def _simulate(run: Run) -> RunRow:
    return asyncio.run(measure_run(run))


async def measure_run(run: Run) -> RunRow:
    """Launch one run's cluster, and measure it."""
    key, config = run.key, ClusterConfig.of(run.description)
    graph = config.graph
    pairs = select_pairs(run.description.pairs, key.seed, graph.ids, graph.resolve)
    if router_setting(config.router) not in run.settings.items():
        raise InputError(f"{run.description.router}: its file has changed since the sweep began")
    failures, first_failure = 0, ""
    costs: dict[str, float | None] = {}

    def fail(reason: str) -> None:
        nonlocal failures, first_failure
        failures += 1
        first_failure = first_failure or reason

    def judge(route: Route) -> None:
        if breaks_promise(route):
            fail(f"{route.source} -> {route.target}: {failure(route)}")

    async with Coordinator(config) as cluster:
        summary = await cluster.measure(pairs, seed=key.seed, on_route=judge)
        if (built := summary.construction) and (state := summary.upkeep):
            crashes, unrepaired = await _measure_crashes(cluster, key.seed)
            if unrepaired:
                fail(unrepaired)
            upkeep = UpkeepRun(summary.vertices, summary.simulated, built, state, crashes)
            costs = {cost.statistic.name: cost.of(upkeep) for cost in COSTS}
    others = summary.vertices - 1
    own = {
        "family": run.family,
        "failures": failures,
        "first_failure": first_failure,
        "full_table_entries": others,
        # An entry is two ids: a destination and its next hop.
        "full_table_bytes": round(others * 2 * fmean(map(wire.size_of, graph.ids))),
        "max_packet_bytes": summary.locality.max_packet_bytes,
    }
    return RunRow.of(vars(summary) | key._asdict() | own | dict(_statistics(summary)) | costs)


async def _measure_crashes(cluster: Coordinator, seed: int) -> tuple[list[Upheaval], str | None]:
    """Kill a few vertices, one at a time, and measure the repairs.

    A repair that does not converge ends the series, and is described in the second result.
    """
    ids = cluster.graph.ids
    repairs: list[Upheaval] = []
    for vertex in Random(seed).sample(ids, min(_MOST_CRASHES, len(ids) // _VERTICES_PER_CRASH)):
        await cluster.apply(Kill.of(vertex))
        repair = await cluster.settle(_defaults.SETTLE_SECONDS)
        if not repair.converged:
            wrong = f"the tables of {quoted(list(repair.wrong)):.200} are wrong"
            return repairs, f"the repair after killing {quoted(vertex)} did not converge: {wrong}"
        repairs.append(repair)
    return repairs, None


def _statistics(summary: Summary) -> Iterator[tuple[str, float | None]]:
    for name, metric in METRICS.items():
        spread = summary.metrics[name]
        for each in metric.statistics:
            if metric.whole_numbers and each.figure == "max":
                yield each.name, largest(spread)
            else:
                yield each.name, getattr(spread, each.figure) if spread else None
