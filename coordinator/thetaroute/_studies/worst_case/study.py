"""From a problem to its worst case: search, confirm on real processes, and write the folder."""

import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._blocking import block
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator, Progress
from thetaroute._description import RunDescription
from thetaroute._errors import InputError, require_callback
from thetaroute._files import Claim, check_free, claiming, folder_path, replacing
from thetaroute._results.route import Route, place
from thetaroute._results.run_folder import RUN_FILES
from thetaroute._routers.loading import RouterSpec
from thetaroute._studies.workers import job_count
from thetaroute._studies.worst_case.problem import Problem
from thetaroute._studies.worst_case.result import WorstCase
from thetaroute._studies.worst_case.search import search
from thetaroute._studies.worst_case.trial import TARGET, points_of
from thetaroute._topology.graph import Graph
from thetaroute._topology.topology import Topology

_FILES = (*RUN_FILES, "points.csv", "worst-case.json", "worst-case.svg", "worst-case.pdf")


async def find_worst_case(
    problem: Problem,
    *,
    jobs: int | None,
    folder: Path | None,
    overwrite: bool,
    on_progress: Progress | None = None,
) -> WorstCase:
    def show(done: int) -> None:
        if on_progress:
            on_progress("searching", done, problem.evaluations)

    workers = job_count(jobs)
    if folder:
        check_free(folder, overwrite=overwrite)
    BackendSettings(_defaults.BACKEND).check_capacity(problem.vertices)
    show(0)
    worst, evaluations = await search(problem, workers, show)
    if not worst:
        raise InputError(
            f"none of {evaluations:,} sets of points had a route that could be repeated: "
            "use more evaluations, and a router that uses only its table, the target and the state"
        )

    points = points_of(worst.xy, problem.seed)
    if folder:
        points = replace(points, source=str(folder / "points.csv"))
    graph = Graph.build(problem.kind(), points)
    path = tuple(graph.ids[row] for row in worst.path)
    with claiming(folder, _FILES, overwrite=overwrite) if folder else nullcontext() as claim:
        if claim:  # First, so that no later fault loses the find.
            _save_points(graph, claim.draft / "points.csv")
        route = (await _real_routes(graph, problem, claim))[path[0]]
        found = WorstCase(
            graph=problem.graph,
            range=problem.range,
            router=str(problem.router),
            seed=problem.seed,
            evaluations=evaluations,
            topology=Topology(graph),
            route=place(route, graph),
            confirmed=(route.path, route.status) == (path, worst.status),
            folder=None if folder is None else str(folder),
        )
        if claim:
            _save(found, claim.draft)
    return found


async def _real_routes(graph: Graph, problem: Problem, claim: Claim | None) -> dict[str, Route]:
    """From each source to the target, in the order in which the search numbers its packets."""
    routes: list[Route] = []
    pairs = [(source, TARGET) for source in graph.ids[1:]]
    config = ClusterConfig.of(RunDescription(points=graph, router=problem.router))
    async with Coordinator(config) as cluster:
        await cluster.measure(pairs, out=claim, on_route=routes.append)
    return {route.source: route for route in routes}


def _save_points(graph: Graph, path: Path) -> None:
    lines = [f"{vertex},{x!r},{y!r}\n" for vertex, (x, y) in graph.position_of.items()]
    with replacing(path) as draft:
        draft.write_text("id,x,y\n" + "".join(lines), encoding="utf-8")


def _save(found: WorstCase, folder: Path) -> None:
    from thetaroute._topology.drawing import save_figure

    with replacing(folder / "worst-case.json") as draft:
        draft.write_text(found.to_json() + "\n", encoding="utf-8")
    save_figure(found.figure(), folder, "worst-case")


# JOINED:
# `thetaroute.worst_case`


def worst_case(
    router: RouterSpec | None = None,
    *,
    graph: str | None = None,
    range: float | None = None,
    vertices: int = _defaults.WORST_CASE_VERTICES,
    evaluations: int = _defaults.WORST_CASE_EVALUATIONS,
    seed: int = _defaults.SEED,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    on_progress: Progress | None = None,
) -> WorstCase:
    """Search small sets of points for a router's worst ratio, or for a route that fails.

    `router` is a name, "FILE.py:NAME" or a function. The graph is by default "half", or else the
    router's own. The find depends on the `seed` and not on the `jobs`, and real processes confirm
    it. Files are written only with `out`. `on_progress` gets a phase, a count and a total.
    """
    require_callback("on_progress", on_progress)
    problem = Problem.checked(
        graph=graph,
        range=range,
        router=router,
        vertices=vertices,
        evaluations=evaluations,
        seed=seed,
    )
    folder = None if out is None else folder_path(out)
    return block(
        find_worst_case(
            problem, jobs=jobs, folder=folder, overwrite=overwrite, on_progress=on_progress
        )
    )
