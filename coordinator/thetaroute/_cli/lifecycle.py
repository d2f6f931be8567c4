"""`thetaroute up`, `status` and `down`"""

from typing import Annotated

from typer import Option

from thetaroute import _defaults
from thetaroute._cli import console, daemon, options
from thetaroute._cli.option_groups import Commands
from thetaroute._cli.text.clusters import describe_cluster, describe_status
from thetaroute._daemon.cluster_folder import ClusterFolder, known_folders
from thetaroute._daemon.rpc import Answer
from thetaroute._description import RunDescription
from thetaroute._errors import ClusterError, InputError
from thetaroute._results.text import describe_construction, describe_input
from thetaroute._terminal import paragraphs, table

_LISTING_SECONDS = 5

app = Commands()


@app.command(
    short_help="Start a cluster of vertices, and leave it running.",
    epilog="Exit status: 0 it is up; 2 bad input or usage; 3 the cluster could not run.",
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
        answer = daemon.ask(name, "status")
        console.show(as_json, answer, describe_status(answer))
        return
    clusters = list(map(_overview, known_folders()))
    document, text = {"clusters": clusters}, paragraphs(_listing(clusters))
    for cluster in clusters:
        if cluster["state"] == "up" and (len(clusters) == 1 or cluster["name"] == _defaults.NAME):
            document |= (answer := daemon.ask(cluster["name"], "status"))
            text += f"\n\n{describe_status(answer)}"
    console.show(as_json, document, text)


def _overview(cluster: ClusterFolder) -> Answer:
    from thetaroute._daemon import client

    try:
        return client.ask(cluster, "overview", {}, patience=_LISTING_SECONDS)
    except (client.CoordinatorDeadError, InputError):
        return {"name": cluster.name, "state": "dead"}
    except ClusterError:
        return {"name": cluster.name, "state": "silent"}


def _listing(clusters: list[Answer]) -> list[str]:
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
    from thetaroute._daemon.teardown import take_down

    if every and name is not None:
        raise InputError("give --name or --all, not both")
    name = _defaults.NAME if name is None else name
    clusters = known_folders() if every else [ClusterFolder.of(name)]
    ended = [cluster.name for cluster in clusters if take_down(cluster)]
    lines = [f"cluster {c.name} {'is down' if c.name in ended else 'was not up'}" for c in clusters]
    if not ended and (others := known_folders()):
        lines.append(f"these are: {', '.join(other.name for other in others)}")
    console.show(as_json, {"down": ended}, paragraphs(lines or ["no cluster was up"]))
