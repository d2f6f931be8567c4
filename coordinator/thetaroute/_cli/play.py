"""`thetaroute play`"""

from typing import Annotated

import msgspec
from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._cli import console, options
from thetaroute._cli.option_groups import Commands
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._daemon.rpc import Answer

app = Commands()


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
    from thetaroute._daemon import client
    from thetaroute._results.summary import Summary
    from thetaroute._results.summary_text import describe_run
    from thetaroute._scenario.reader import load_scenario

    cluster, folder = ClusterFolder.of(name), options.run_folder(out).absolute()
    # It is read here, since the coordinator has neither this folder nor this input.
    arguments: Answer = {"bundle": load_scenario(file).bundle.to_dict(), "seed": seed}
    arguments |= {"timeout": timeout, "out": str(folder), "overwrite": force}
    with console.progress_bars() as progress, console.keeping_routes(folder):
        answer = client.ask(cluster, "play", arguments, progress)
    summary = msgspec.convert(answer, Summary)
    console.show_result(summary.to_json() if as_json else describe_run(summary), ok=summary.ok)
