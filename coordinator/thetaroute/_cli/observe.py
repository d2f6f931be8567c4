"""`thetaroute inspect`, `route`, `measure` and `settle`"""

from typing import Annotated

import msgspec
from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._cli import console, daemon, options
from thetaroute._cli.option_groups import Commands
from thetaroute._cli.text.clusters import describe_inspection, describe_route
from thetaroute._cli.times import time_option
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._daemon.rpc import Answer
from thetaroute._results.route import Route
from thetaroute._results.text import describe_settlement

app = Commands()


@app.command(
    short_help="Ask a vertex for its table and counters.", context_settings=daemon.TAKES_NUMBERS
)
def inspect(
    vertex: options.Vertex, name: options.Name = _defaults.NAME, as_json: options.Json = False
) -> None:
    """Ask the vertex itself for its table of neighbours, its links and its counters."""
    held = daemon.ask(name, "inspect", vertex=vertex)
    console.show(as_json, held, describe_inspection(held))


@app.command(
    short_help="Send one packet, and show each hop.",
    epilog=options.exit_statuses("the packet was delivered within its bound", "it was not"),
    context_settings=daemon.TAKES_NUMBERS,
)
def route(
    source: Annotated[str, Argument(metavar="A", help="The source's id.")],
    target: Annotated[str, Argument(metavar="B", help="The target's id.")],
    timeout: options.OwnTimeout = None,
    name: options.Name = _defaults.NAME,
    as_json: options.Json = False,
) -> None:
    """Send one packet, and show each hop's length, time, rule and state."""
    answer = daemon.ask(name, "route", source=source, target=target, timeout=timeout)
    found = msgspec.convert(answer, Route)
    console.show_result(found.to_json() if as_json else describe_route(found), ok=found.ok)


@app.command(short_help="Route many packets, and write a run folder.", epilog=options.EXIT_STATUSES)
def measure(
    pairs: options.Pairs = None,
    seed: Annotated[
        int | None,
        Option(metavar="S", help="The seed of the random pairs. By default as given to `up`."),
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of a pair file that is not Unicode.")
    ] = None,
    window: options.Window = None,
    timeout: options.OwnTimeout = None,
    audit: options.Audit = False,
    out: options.Out = None,
    force: options.Force = False,
    name: options.Name = _defaults.NAME,
    as_json: options.Json = False,
) -> None:
    """Do what `run` does, on a cluster that is up. Ctrl-C stops only the measurement."""
    from thetaroute._daemon import client
    from thetaroute._inputs.pairs import interpret
    from thetaroute._inputs.text import TextFile
    from thetaroute._results.summary import Summary
    from thetaroute._results.summary_text import describe_run

    cluster, folder = ClusterFolder.of(name), options.run_folder(out).absolute()
    # A file is read here, since the coordinator has neither this folder nor this input.
    meaning = None if pairs is None else interpret(pairs, encoding)
    lines = meaning.lines if isinstance(meaning, TextFile) else None
    arguments: Answer = {"pairs": pairs, "pair_lines": lines, "seed": seed, "window": window}
    arguments |= {"timeout": timeout, "out": str(folder), "overwrite": force, "audit": audit}
    with console.progress_bars() as progress, console.keeping_routes(folder):
        answer = client.ask(cluster, "measure", arguments, progress)
    summary = msgspec.convert(answer, Summary)
    console.show_result(summary.to_json() if as_json else describe_run(summary), ok=summary.ok)


@app.command(
    short_help="Wait for the vertices to repair the graph.",
    epilog=options.exit_statuses("every table is right", "some are still wrong"),
)
def settle(
    timeout: Annotated[
        float, time_option("--timeout", "How long to wait at most.")
    ] = _defaults.SETTLE_SECONDS,
    name: options.Name = _defaults.NAME,
    as_json: options.Json = False,
) -> None:
    """Wait until every living vertex has the right table, and show what the last repair cost."""
    answer = daemon.ask(name, "settle", timeout=timeout)
    console.show(as_json, answer, describe_settlement(answer), ok=answer["converged"])
