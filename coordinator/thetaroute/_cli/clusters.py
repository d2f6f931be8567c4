"""The commands that start, ask, measure and end a named cluster, from `up` to `play`."""

from pathlib import Path
from typing import Annotated, Any

import msgspec
from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._cli import console, options
from thetaroute._cli.cluster_text import (
    describe_cluster,
    describe_inspection,
    describe_route,
    describe_status,
)
from thetaroute._cli.declaring import Commands, time_option
from thetaroute._daemon import JsonObject
from thetaroute._daemon.cluster_folder import ClusterFolder, known_folders
from thetaroute._description import RunDescription
from thetaroute._errors import ClusterError, InputError
from thetaroute._results.route import Route
from thetaroute._results.text import describe_construction, describe_input, describe_settlement
from thetaroute._terminal import paragraphs, table

_LISTING_SECONDS = 5
# So that a negative number is an argument, and not an unknown option.
TAKES_NUMBERS = {"ignore_unknown_options": True}

app = Commands()


@app.command(
    short_help="Start a cluster of vertices, and leave it running.",
    epilog="Exit status: 0 it is up; 2 bad input or usage; 3 the cluster could not run.",
    before={"x": ["name", "as_json"]},
)
def up(
    description: Annotated[
        RunDescription, options.describing(without=("pairs", "scenario", "window", "audit"))
    ],
    name: options.Name = _defaults.NAME,
    as_json: options.Json = False,
) -> None:
    """Start the vertices, and leave them running until `thetaroute down`.

    Commands such as `route`, `measure`, `fault` and `view` then work on this cluster.
    """
    from thetaroute._cluster.config import ClusterConfig
    from thetaroute._daemon import client

    cluster = ClusterFolder.of(name)
    config = ClusterConfig.of(description)
    with console.progress_bars() as progress:
        answer = client.launch(cluster, config.to_dict(), progress)
    launched = f"launched in {answer['launch_seconds']:.2f} s"
    lines = [describe_cluster(answer), *describe_input(config.graph.points.notes), launched]
    lines += describe_construction(answer.get("construction"), answer["size"])
    console.show(as_json, answer, paragraphs(lines))


@app.command(short_help="List the clusters, or one cluster's vertices.")
def status(
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The cluster's name.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show a cluster's vertices, with pid, liveness and memory.

    Without --name, list the clusters first, and then show the default one or the only one.
    """
    if name is not None:
        answer = ask_cluster(name, "status")
        console.show(as_json, answer, describe_status(answer))
        return
    clusters = list(map(_overview, known_folders()))
    document, text = {"clusters": clusters}, paragraphs(_listing(clusters))
    for cluster in clusters:
        if cluster["state"] == "up" and (len(clusters) == 1 or cluster["name"] == _defaults.NAME):
            document |= (answer := ask_cluster(cluster["name"], "status"))
            text += f"\n\n{describe_status(answer)}"
    console.show(as_json, document, text)


def _overview(cluster: ClusterFolder) -> JsonObject:
    from thetaroute._daemon import client

    try:
        return client.ask(cluster, "overview", {}, patience=_LISTING_SECONDS)
    except (client.CoordinatorDeadError, InputError):
        return {"name": cluster.name, "state": "dead"}
    except ClusterError:
        return {"name": cluster.name, "state": "silent"}


def _listing(clusters: list[JsonObject]) -> list[str]:
    fields = ("name", "state", "pid", "size", "dead", "graph", "router", "backend", "points")
    rows = [[str(cluster.get(field, "-")) for field in fields] for cluster in clusters]
    return table(fields, rows, left=(0, 1, 5, 6, 7, 8)) or ["no cluster is up"]


@app.command(short_help="Take a cluster down, in whatever state it is.")
def down(
    name: Annotated[
        str | None,
        Option(
            "--name", metavar="NAME", help=f"The cluster's name. By default {_defaults.NAME!r}."
        ),
    ] = None,
    every: Annotated[bool, Option("--all", help="Take every cluster down.")] = False,
    as_json: options.Json = False,
) -> None:
    """End a cluster's processes and remove its files. It is no error if there are none."""
    from thetaroute._daemon.client import take_down

    if every and name is not None:
        raise InputError("give --name or --all, not both")
    name = _defaults.NAME if name is None else name
    clusters = known_folders() if every else [ClusterFolder.of(name)]
    ended = [cluster.name for cluster in clusters if take_down(cluster)]
    lines = [f"cluster {c.name} {'is down' if c.name in ended else 'was not up'}" for c in clusters]
    if not ended and (others := known_folders()):
        lines.append(f"these are: {', '.join(other.name for other in others)}")
    console.show(as_json, {"down": ended}, paragraphs(lines or ["no cluster was up"]))


@app.command(short_help="Ask a vertex for its table and counters.", context_settings=TAKES_NUMBERS)
def inspect(
    vertex: options.Vertex, name: options.Name = _defaults.NAME, as_json: options.Json = False
) -> None:
    """Ask the vertex itself for its table of neighbours, its links and its counters."""
    held = ask_cluster(name, "inspect", vertex=vertex)
    console.show(as_json, held, describe_inspection(held))


@app.command(
    short_help="Send one packet, and show each hop.",
    epilog=options.exit_statuses("the packet was delivered within its bound", "it was not"),
    context_settings=TAKES_NUMBERS,
)
def route(
    source: Annotated[str, Argument(metavar="A", help="The source's id.")],
    target: Annotated[str, Argument(metavar="B", help="The target's id.")],
    timeout: options.OwnTimeout = None,
    name: options.Name = _defaults.NAME,
    as_json: options.Json = False,
) -> None:
    """Send one packet, and show each hop's length, time, rule and state."""
    answer = ask_cluster(name, "route", source=source, target=target, timeout=timeout)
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
    from thetaroute._inputs.pairs import interpret
    from thetaroute._inputs.text import TextFile

    cluster, folder = ClusterFolder.of(name), options.chosen_folder(out).absolute()
    # A file is read here, since the coordinator has neither this folder nor this input.
    meaning = None if pairs is None else interpret(pairs, encoding)
    lines = meaning.lines if isinstance(meaning, TextFile) else None
    arguments: JsonObject = {"pairs": pairs, "pair_lines": lines, "seed": seed, "window": window}
    arguments |= {"timeout": timeout, "overwrite": force, "audit": audit}
    _measure_into(folder, cluster, "measure", arguments, as_json=as_json)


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
    answer = ask_cluster(name, "settle", timeout=timeout)
    console.show(as_json, answer, describe_settlement(answer), ok=answer["converged"])


@app.command(
    short_help="Play a scenario, and write a run folder.",
    epilog=options.exit_statuses(
        "it was played, even if packets were lost",
        "a route broke its bound or met an error, or the scenario's `expect` was not met",
    ),
)
def play(
    file: Annotated[str, Argument(metavar="FILE", help="The scenario, in YAML.")],
    seed: Annotated[
        int | None,
        Option(
            metavar="S",
            help="The seed of the scenario's random choices. By default as given to `up`.",
        ),
    ] = None,
    timeout: options.OwnTimeout = None,
    out: options.Out = None,
    force: options.Force = False,
    name: options.Name = _defaults.NAME,
    as_json: options.Json = False,
) -> None:
    """Do what `run --scenario` does, on a cluster that is up. What it does to the cluster stays.

    Ctrl-C stops only the scenario, and ends the pauses and the faults of links that it has made.
    """
    from thetaroute._scenario.reader import load_scenario

    cluster, folder = ClusterFolder.of(name), options.chosen_folder(out).absolute()
    # It is read here, since the coordinator has neither this folder nor this input.
    arguments: JsonObject = {"bundle": load_scenario(file).bundle.to_dict(), "seed": seed}
    arguments |= {"timeout": timeout, "overwrite": force}
    _measure_into(folder, cluster, "play", arguments, as_json=as_json)


def _measure_into(
    folder: Path, cluster: ClusterFolder, request: str, arguments: JsonObject, *, as_json: bool
) -> None:
    from thetaroute._daemon import client
    from thetaroute._results.summary import Summary
    from thetaroute._results.summary_text import describe_run

    force = arguments["overwrite"]
    with console.progress_bars() as progress, console.keeping_routes(folder, force=force):
        answer = client.ask(cluster, request, arguments | {"out": str(folder)}, progress)
    summary = msgspec.convert(answer, Summary)
    console.show_result(summary.to_json() if as_json else describe_run(summary), ok=summary.ok)


def ask_cluster(name: str, request: str, **arguments: Any) -> JsonObject:
    from thetaroute._daemon import client

    return client.ask(ClusterFolder.of(name), request, arguments)
