"""One measurement on a cluster of its own, for the command `run` and for `thetaroute.run`."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from thetaroute import _defaults
from thetaroute._blocking import block
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator, Progress
from thetaroute._description import RunDescription
from thetaroute._errors import require_callback
from thetaroute._files import check_free, folder_path
from thetaroute._inputs.pairs import Pairs, PairSource, select_pairs
from thetaroute._measurement.senders import Sink
from thetaroute._results.columns import RouteColumns
from thetaroute._results.graph_history import GraphsOverTime
from thetaroute._results.result import Result
from thetaroute._results.summary import Summary
from thetaroute._routers.loading import RouterSpec
from thetaroute._scenario.model import Scenario, Schedule
from thetaroute._scenario.reader import ScenarioSource, instant_of, load_scenario
from thetaroute._scenario.recorder import GraphListener
from thetaroute._scenario.schedule import make_schedule, most_processes
from thetaroute._topology.loading import Source
from thetaroute._topology.topology import Topology, graph_of


@dataclass(frozen=True)
class PlannedRun:
    """A run whose input has all been read and checked, and for which nothing is launched yet."""

    config: ClusterConfig
    traffic: Pairs | Schedule
    scenario: Scenario | None

    @classmethod
    def of(cls, description: RunDescription, *, runs_here: bool = True) -> Self:
        """This is `ClusterConfig.of` for a description that also has a workload."""
        scenario = None if description.scenario is None else load_scenario(description.scenario)
        at = instant_of(description.points, description.reading.at, scenario)
        description = replace(description, reading=replace(description.reading, at=at))
        config = ClusterConfig.of(description, runs_here=runs_here)
        graph, seed = config.graph, config.seed
        traffic: Pairs | Schedule
        if scenario is None:
            encoding = description.reading.encoding
            traffic = select_pairs(description.pairs, seed, graph.ids, graph.resolve, encoding)
            most_vertices = len(graph.ids)
        else:
            traffic = make_schedule(
                scenario,
                graph,
                seed,
                self_repairing=description.is_distributed,
                timeout=description.timeout,
            )
            most_vertices = most_processes(traffic, len(graph.ids))
        if runs_here:
            description.backend.check_capacity(most_vertices, config.router)
        return cls(config, traffic, scenario)

    async def measure(
        self,
        out: Path | None,
        *,
        overwrite: bool,
        on_progress: Progress | None,
        on_batch: Sink | None = None,
        on_graph: GraphListener | None = None,
    ) -> Summary:
        async with Coordinator(self.config, on_progress) as cluster:
            if isinstance(self.traffic, Schedule):
                return await cluster.play(
                    self.traffic,
                    out=out,
                    overwrite=overwrite,
                    on_batch=on_batch,
                    on_graph=on_graph,
                    audit=self.config.description.audit,
                )
            return await cluster.measure(
                self.traffic,
                seed=self.config.seed,
                out=out,
                overwrite=overwrite,
                on_batch=on_batch,
                audit=self.config.description.audit,
                sample_latency=True,
            )


def run(
    points: Topology | Source,
    *,
    router: RouterSpec | None = None,
    pairs: PairSource = None,
    scenario: ScenarioSource | None = None,
    seed: int | None = None,
    backend: str = _defaults.BACKEND,
    window: int | None = None,
    timeout: float = _defaults.TIMEOUT_SECONDS,
    construction: str = _defaults.CONSTRUCTION,
    detect_failures: bool = False,
    heartbeat: float | None = None,
    audit: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    on_progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> Result:
    """Start a process for each vertex, route packets, stop the processes, and return the result.

    `points` is a Topology, or anything that `build` takes. `options` are the other arguments of
    `build`, such as `graph`, and the backend's. The rest are those of `Cluster` and its `measure`.
    A `scenario`, which is a YAML file or a dict of the same form, takes the place of `pairs`.
    Files are written only with `out`. An interrupt leaves nothing running.
    """
    require_callback("on_progress", on_progress)
    if folder := None if out is None else folder_path(out):
        check_free(folder, overwrite=overwrite)
    description = RunDescription.of(
        points=graph_of(points) if isinstance(points, Topology) else points,
        router=router,
        pairs=pairs,
        scenario=scenario,
        seed=seed,
        backend=backend,
        construction=construction,
        detect_failures=detect_failures,
        heartbeat=heartbeat,
        window=window,
        timeout=timeout,
        audit=audit,
        **options,
    )
    planned = PlannedRun.of(description)
    routes: list[RouteColumns] = []
    graphs = GraphsOverTime(planned.config.graph)
    summary = block(
        planned.measure(
            folder,
            overwrite=overwrite,
            on_progress=on_progress,
            on_batch=routes.append,
            on_graph=graphs.add,
        )
    )
    return Result(summary, graphs, routes)
