"""The commands and their options. Heavy imports wait until a command runs."""

import asyncio
import json
import secrets
import time
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import thetaroute
from thetaroute import _defaults
from thetaroute._cli import console

_DEMO = "uniform:100"

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Points = Annotated[
    str,
    Argument(
        metavar="POINTS",
        help="A CSV, whitespace table or planar TSPLIB file, or a generator: "
        "uniform:N, grid:N, lattice:N, circle:N or clusters:N.",
    ),
]
Graph = Annotated[str, Option(metavar="G", help="The graph to build: half (half-theta-6).")]
Seed = Annotated[int, Option(metavar="S", help="Seeds whatever is drawn at random.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON document.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        with console.reporting():
            console.show_result(f"thetaroute {version('thetaroute')}")
        raise typer.Exit


def _run_folder(out: str | None) -> Path:
    if out == "":  # An unset shell variable, which Path would take for the current folder.
        raise thetaroute.InputError("--out is empty")
    return Path(out or f"runs/{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}")


@app.callback()
def _common(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Local geometric routing on half-theta-6 graphs, with a real process for every vertex.

    For a demo, try: thetaroute run
    """


@app.command(
    short_help="Launch a cluster, route packets and check the bounds.",
    epilog="Exit status: 0 all delivered within their bounds; 1 a route failed or broke its bound; "
    "2 bad input or usage; 3 the cluster could not run.",
)
def run(
    points: Points = _DEMO,
    graph: Graph = _defaults.GRAPH,
    router: Annotated[
        str | None, Option(metavar="R", help="stateless (the default) or stateful.")
    ] = None,
    pairs: Annotated[
        str | None,
        Option(
            metavar="all|N|FILE",
            help="Every ordered pair, a seeded sample of N, or a file with two ids a line. "
            f"By default all, or a sample of {_defaults.PAIRS:,} if there are more.",
        ),
    ] = None,
    seed: Seed = _defaults.SEED,
    backend: Annotated[
        str, Option(metavar="B", help="process (one for each vertex) or sim (simulated in one).")
    ] = _defaults.BACKEND,
    window: Annotated[
        int, Option(metavar="N", help="Packets in flight. Use 1 for latency without queueing.")
    ] = _defaults.WINDOW,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="A packet unheard of for this long is lost.")
    ] = _defaults.TIMEOUT_SECONDS,
    out: Annotated[
        str | None, Option(metavar="DIR", help="The run folder. By default a new one in runs/.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the run that is in DIR.")] = False,
    as_json: Json = False,
) -> None:
    """Start a process for each vertex, route packets, and check each against the paper's bound."""
    with console.reporting():
        from thetaroute._cli.text import describe_run
        from thetaroute._inputs.pairs import select_pairs
        from thetaroute._measure.run_folder import check_free

        # All input is checked before anything is launched.
        folder = _run_folder(out)
        check_free(folder, overwrite=force)
        topology = thetaroute.build(points, graph=graph, seed=seed)
        chosen = select_pairs(pairs, seed, topology.ids, topology._resolve)

        async def measure() -> thetaroute.Summary:
            with console.progress_bars() as show:
                async with thetaroute.Cluster(
                    topology,
                    router=router,
                    backend=backend,
                    window=window,
                    timeout=timeout,
                    on_progress=show,
                ) as cluster:
                    try:
                        return await cluster.measure(chosen, out=folder, overwrite=force)
                    except (asyncio.CancelledError, thetaroute.ClusterError):
                        console.say(f"the routes so far are in {folder}")
                        raise

        summary = console.run_until_signalled(measure)
        console.show_result(summary.to_json() if as_json else describe_run(summary))
    if not summary.ok:
        raise typer.Exit(console.ROUTES_FAILED)


@app.command(short_help="Build a graph and save it as data or as a picture.")
def build(
    points: Points,
    out: Annotated[
        Path, Option(metavar="FILE", help="A .json, .graphml, .svg or .png file to write.")
    ],
    graph: Graph = _defaults.GRAPH,
    seed: Seed = _defaults.SEED,
    as_json: Json = False,
) -> None:
    """Build a graph and save it, without launching anything. FILE is replaced if it exists."""
    with console.reporting():
        from thetaroute._cli.text import describe_graph
        from thetaroute._topology.export import check_suffix

        check_suffix(out)
        topology = thetaroute.build(points, graph=graph, seed=seed)
        topology.save(out)
        vertices, edges = len(topology.ids), len(topology._edges)
        if as_json:
            result = {"graph": graph, "vertices": vertices, "edges": edges, "file": str(out)}
            console.show_result(json.dumps({"format": 1, **result}, indent=2))
        else:
            saved = console.printable(f"saved to {out}")
            console.show_result(f"{describe_graph(points, graph, vertices, edges)}\n{saved}")
