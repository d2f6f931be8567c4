"""`thetaroute sweep`"""

import shlex
from typing import Annotated

from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._cli import console, options
from thetaroute._cli.option_groups import Commands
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
        f"By default {_defaults.SEEDS}.",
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

app = Commands()


@app.command(
    short_help="Compare routers and graphs over sizes and seeds.",
    epilog=options.exit_statuses(
        "no run had a failure", "a route failed or broke its bound, or a repair did not converge"
    )
    + " If a router without a bound gets stuck or loops, that only lowers its delivery rate.",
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
    from thetaroute._studies.sweep.execution import PlannedSweep
    from thetaroute._studies.sweep.plan import Axes
    from thetaroute._studies.sweep.tables import describe_sweep, records

    path = options.run_folder(out)
    axes = Axes(
        inputs=points or (),
        sizes=sizes or (),
        graphs=graphs or (),
        routers=routers or (),
        seeds=seeds or [_defaults.SEEDS],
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
