"""The public `worst_case` and its result: search, confirm on real processes, and write a folder."""

import io
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._blocking import block
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator, Progress
from thetaroute._description import RunDescription
from thetaroute._errors import InputError, require_callback
from thetaroute._files import Claim, check_free, claiming, folder_path, replacing
from thetaroute._results.route import Route, breaks_promise, failure, place
from thetaroute._results.run_folder import RUN_FILES
from thetaroute._routers.loading import RouterSpec
from thetaroute._studies.workers import job_count
from thetaroute._studies.worst_case.search import LEAST_GAP, find_worst_trial
from thetaroute._studies.worst_case.trial import TARGET, Problem, points_of
from thetaroute._terminal import count, paragraphs
from thetaroute._topology.graph import Graph
from thetaroute._topology.topology import Topology, graph_of
from thetaroute_protocol.messages import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT = 1

_IN_JSON = (
    *("graph", "range", "router", "vertices", "seed", "evaluations"),
    *("ratio", "status", "bound", "source", "target", "path", "confirmed", "ok", "folder"),
)
_FILES = (*RUN_FILES, "points.csv", "worst-case.json", "worst-case.svg", "worst-case.pdf")
_IDS_AT_EACH_END = 8


@dataclass(frozen=True, kw_only=True, repr=False)
class WorstCase:
    """The points that a search has found, and their worst `route` as real processes took it.

    It is `confirmed` if that is the route that the search had found. `evaluations` are those made,
    which are fewer than were asked for if a route failed.
    """

    graph: str
    range: float | None
    router: str
    seed: int
    evaluations: int
    topology: Topology
    route: Route
    confirmed: bool
    folder: str | None

    @property
    def vertices(self) -> int:
        return len(self.topology.ids)

    @property
    def ratio(self) -> float | None:
        """None if the route fails."""
        return self.route.ratio

    @property
    def status(self) -> Status:
        return self.route.status

    @property
    def bound(self) -> float | None:
        """The router's bound for this pair, if it declares one."""
        return self.route.bound

    @property
    def source(self) -> str:
        return self.route.source

    @property
    def target(self) -> str:
        return self.route.target

    @property
    def path(self) -> tuple[str, ...]:
        return self.route.path

    @property
    def ok(self) -> bool:
        """Whether the find is confirmed, and breaks no promise of the router's."""
        return self.confirmed and not breaks_promise(self.route)

    def to_json(self) -> str:
        """What `worst-case --json` prints."""
        fields = {name: getattr(self, name) for name in _IN_JSON}
        return json.dumps({"format": _FORMAT, **fields}, indent=2)

    def figure(self) -> "Figure":
        """The route drawn to scale, with close-ups of its tight clusters."""
        from thetaroute._studies.worst_case.figure import draw_worst_case

        return draw_worst_case(graph_of(self.topology), self.route, _subject(self))

    def __repr__(self) -> str:
        return _describe(self)

    def _repr_png_(self) -> bytes:
        self.figure().savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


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
    worst, evaluations = await find_worst_trial(problem, workers, show)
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
    """Route from each source to the target, in the order of the search's own packets."""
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


def _describe(found: WorstCase) -> str:
    route = found.route
    tried = count(found.evaluations, "set", "sets")
    return paragraphs(
        [f"{_subject(found)}: the worst of {tried} of {found.vertices} points, seed {found.seed}"],
        [verdict(route), "route: " + " -> ".join(_shortened(route.path))],
        _remarks(found),
    )


def _subject(found: WorstCase) -> str:
    within = "" if found.range is None else f" with range {found.range:g}"
    return f"{found.router} router on {found.graph}{within}"


def verdict(route: Route) -> str:
    """Say in a few words how the route went. They also head the figure."""
    if route.ratio is None:
        return f"not delivered from {route.source} to {route.target}: {route.status}"
    ratio = f"ratio {route.ratio:,.4f} from {route.source} to {route.target}"
    if route.bound is None:
        return ratio
    return f"{ratio}, {'within' if route.ok else 'OVER'} that pair's bound of {route.bound:,.4f}"


def _shortened(path: Sequence[str]) -> Sequence[str]:
    if (rest := len(path) - 2 * _IDS_AT_EACH_END) <= 1:
        return path
    return [*path[:_IDS_AT_EACH_END], f"({rest:,} more)", *path[-_IDS_AT_EACH_END:]]


def _remarks(found: WorstCase) -> Iterator[str]:
    route = found.route
    if route.status != "delivered":
        yield failure(route)
    if route.ratio is None and route.bound is not None:
        yield f"the router declares a bound of {route.bound:,.4f} for that pair, so it must deliver"
    if route.ratio and route.shortest_ratio:
        yield f"the shortest path has a ratio of {route.shortest_ratio:,.4f}"
    if route.ratio and route.ratio > LEAST_GAP**-0.5:
        yield "the ratio is probably unbounded: it grows as points move closer together"
    if found.confirmed:
        yield f"confirmed on {found.vertices} real processes"
    else:
        yield (
            "NOT confirmed: real processes took this route, and the search found another; "
            "the router seems to use more than its table, the target and the state"
        )
    if found.folder:
        yield f"points.csv, the figure worst-case.svg and report.html are in {found.folder}"
