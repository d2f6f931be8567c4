"""`thetaroute.run`"""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from inspect import signature
from pathlib import Path
from typing import Any, Self

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._blocking import block
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.coordinator import Coordinator, Progress
from thetaroute._cluster.upkeep.settings import UpkeepSettings
from thetaroute._errors import InputError, require_callback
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
from thetaroute._scenario.schedule import most_processes, schedule_for
from thetaroute._topology.loading import Source
from thetaroute._topology.topology import Topology, build, graph_of

# JOINED:
# One measurement on a cluster of its own, for the command `run` and for `thetaroute.run`.


@dataclass(frozen=True, kw_only=True)
class PlannedRun:
    """A run whose input has all been checked, and for which nothing has been launched yet."""

    config: ClusterConfig
    traffic: Pairs | Schedule
    seed: int
    audit: bool

    @classmethod
    def checked(
        cls,
        config: ClusterConfig,
        pairs: PairSource,
        seed: int,
        *,
        scenario: Scenario | None = None,
        audit: bool,
        encoding: str | None = None,
    ) -> Self:
        """Call it outside the event loop, where Ctrl-C can still stop a router that is loading."""
        graph = config.graph
        traffic: Pairs | Schedule
        if scenario is None:
            traffic = select_pairs(pairs, seed, graph.ids, graph.resolve, encoding)
            most_vertices = len(graph.ids)
        else:
            traffic = schedule_for(config, scenario, seed, pairs)
            most_vertices = most_processes(traffic, len(graph.ids))
        config.backend.check_capacity(most_vertices, config.router)
        config = replace(config, router=replace(config.router, seed=int(seed)))
        return cls(config=config, traffic=traffic, seed=seed, audit=audit)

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
                    audit=self.audit,
                )
            return await cluster.measure(
                self.traffic,
                seed=self.seed,
                out=out,
                overwrite=overwrite,
                on_batch=on_batch,
                audit=self.audit,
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
    building = {name: options.pop(name) for name in signature(build).parameters if name in options}
    settings = BackendSettings(backend, options)
    upkeep = UpkeepSettings(construction, detect_failures, heartbeat)
    encoding = building.get("encoding")
    read = None if scenario is None else load_scenario(scenario)
    if not isinstance(points, Topology):
        building["at"] = instant_of(points, building.get("at"), read)
        points = build(points, seed=_defaults.SEED if seed is None else seed, **building)
    elif unused := sorted(building.keys() - {"encoding"}):
        raise InputError(f"the topology is built already, so give {unused[0]} to build instead")
    graph = graph_of(points)
    config = ClusterConfig.checked(graph, router, settings, window, timeout, upkeep)
    seed = graph.points.seed if seed is None else seed
    planned = PlannedRun.checked(config, pairs, seed, scenario=read, audit=audit, encoding=encoding)
    routes: list[RouteColumns] = []
    graphs = GraphsOverTime(graph)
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
