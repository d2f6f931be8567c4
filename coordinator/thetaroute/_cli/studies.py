"""`thetaroute sweep`, `lower-bound` and `worst-case`"""

import shlex
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._cli import console, options
from thetaroute._cli.declaring import Commands
from thetaroute._description import RunDescription

_Inputs = Annotated[
    list[str] | None,
    Argument(
        metavar="POINTS",
        help="Files and generators, as for `run`. A generator without its size, such as clusters, "
        "is made in each of --sizes. By default uniform.",
    ),
]
_Sizes = Annotated[list[str] | None, Option(metavar="N,...", help="The numbers of vertices.")]
_Graphs = Annotated[
    list[str] | None,
    Option(
        "--graphs",
        "--graph",
        metavar="G,...",
        help=f"Each is {options.GRAPHS_HELP}. By default half, or the graph of a topology.json.",
    ),
]
_Routers = Annotated[
    list[str] | None,
    Option(
        "--routers",
        "--router",
        metavar="R,...",
        help="The routers, as for `run`. Each runs on the graphs that it fits. "
        "By default the first that fits each graph.",
    ),
]
_Seeds = Annotated[
    list[str] | None,
    Option(
        "--seeds",
        "--seed",
        metavar="S,...",
        help="The seeds of the points and pairs, as numbers and ranges. "
        f"By default {_defaults.SWEEP_SEEDS}.",
    ),
]
_Shared = Annotated[
    RunDescription,
    options.describing(without=("points", "graph", "router", "seed", "scenario", "audit")),
]
_Jobs = Annotated[
    int | None,
    Option(
        metavar="N", help="With sim: how many runs go on at once. By default one for each core."
    ),
]
_Out = Annotated[
    str | None,
    Option(
        metavar="DIR",
        help="The sweep's folder. Name an old one to resume it or add to it. "
        "By default a new one in runs/.",
    ),
]
_Graph = Annotated[
    str | None,
    Option(
        metavar="G",
        help="Any graph of `run` except `given`. By default half, or the one the router needs.",
    ),
]
_Vertices = Annotated[int, Option(metavar="N", help="The number of points.")]
_Evaluations = Annotated[int, Option(metavar="N", help="The number of point sets to try.")]
_Searchers = Annotated[
    int | None, Option(metavar="N", help="How many processes search. By default one for each core.")
]

app = Commands()


@app.command(
    short_help="Compare routers and graphs over sizes and seeds.",
    epilog=options.exit_statuses(
        "no run had a failure", "a route failed or broke its bound, or a repair did not converge"
    )
    + " If a router without a bound gets stuck or loops, that only lowers its delivery rate.",
    before={"pairs": ["routers", "seeds"], "window": ["jobs"], "x": ["out", "as_json"]},
)
def sweep(
    *,
    points: _Inputs = None,
    sizes: _Sizes = None,
    graphs: _Graphs = None,
    routers: _Routers = None,
    seeds: _Seeds = None,
    shared: _Shared,
    jobs: _Jobs = None,
    out: _Out = None,
    as_json: options.Json = False,
) -> None:
    """Measure every combination of input, graph, router and seed, and write CSV, SVG and PDF.

    Runs that are already in the folder are not repeated, so the same command resumes a sweep, and
    another adds to it. With --construction distributed, each run ends by killing a few vertices,
    one at a time, and measures their repair.
    """
    from thetaroute._studies.sweep import PlannedSweep
    from thetaroute._studies.sweep.plan import Axes
    from thetaroute._studies.sweep.tables import describe_sweep, records

    path = options.chosen_folder(out)
    axes = Axes(
        inputs=points or (),
        sizes=sizes or (),
        graphs=graphs or (),
        routers=routers or (),
        seeds=seeds or [_defaults.SWEEP_SEEDS],
    )
    planned = PlannedSweep(shared, axes, jobs)
    try:
        with console.progress_bars() as bars:
            rows = planned.carry_out(path, bars, console.run_until_signalled)
    except BaseException:
        if planned.done:
            kept = f"{planned.done:,} of {planned.total:,} runs are kept"
            console.say(f"{kept}: resume with --out {shlex.quote(str(path))}")
        raise
    document = {"folder": str(path), "measured": planned.measured, "runs": records(rows)}
    text = describe_sweep(rows, planned.measured, path)
    console.show(as_json, document, text, ok=not any(row.failures for row in rows))


@app.command(
    "lower-bound",
    short_help="Show that a local router cannot avoid a long route.",
    epilog=options.exit_statuses(
        "both packets were delivered within their bounds",
        "one was not, or the graphs differ at the source or in the first hop",
    ),
)
def lower_bound(
    router: Annotated[
        str | None,
        Option(
            metavar="R",
            help="A router that fits the graph half, or your own as FILE.py:NAME. "
            "By default stateless.",
        ),
    ] = None,
    k: Annotated[
        int,
        Option(
            "--k",
            metavar="K",
            help="The graphs are the same for K hops from the source, or as far as the router "
            "sees if that is further.",
        ),
    ] = 1,
    timeout: options.Timeout = _defaults.TIMEOUT_SECONDS,
    as_json: options.Json = False,
) -> None:
    """Route one packet in each of two half-theta-6 graphs that its source cannot tell apart.

    Both run on real processes. Whichever edge the router takes from the source, it is the wrong
    one in one of the graphs.
    """
    from thetaroute._studies.lower_bound import describe_lower_bound, run_twins

    result = console.run_until_signalled(lambda: run_twins(router, k, timeout))
    console.show(as_json, asdict(result), describe_lower_bound(result), ok=result.ok)


@app.command(
    "worst-case",
    short_help="Search small point sets for a router's worst route.",
    epilog=options.exit_statuses(
        "the worst route breaks no bound",
        "it does, the router raised an error, or real processes did not confirm the route",
    )
    + " If a router without a bound gets stuck or loops, the status is 0.",
)
def worst_case(
    *,
    graph: _Graph = None,
    range: options.Range = None,
    router: options.Router = None,
    vertices: _Vertices = _defaults.WORST_CASE_VERTICES,
    evaluations: _Evaluations = _defaults.WORST_CASE_EVALUATIONS,
    seed: options.Seed = _defaults.SEED,
    jobs: _Searchers = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Move a few random points about, to make a route as long as possible or to make it fail.

    The worst route is then confirmed on real processes. The run folder gets its points, a figure
    and a report. The same seed gives the same result on any number of cores.
    """
    from thetaroute._studies.worst_case import find_worst_case
    from thetaroute._studies.worst_case.trial import Problem

    folder = options.chosen_folder(out)
    problem = Problem.checked(
        graph=graph,
        range=range,
        router=router,
        vertices=vertices,
        evaluations=evaluations,
        seed=seed,
    )
    with console.progress_bars() as progress, console.keeping_routes(folder, force=force):
        found = console.run_until_signalled(
            lambda: find_worst_case(
                problem, jobs=jobs, folder=folder, overwrite=force, on_progress=progress
            )
        )
    console.show_result(found.to_json() if as_json else str(found), ok=found.ok)
