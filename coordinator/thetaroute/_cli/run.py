"""`thetaroute run`"""

from contextlib import nullcontext
from dataclasses import replace

from thetaroute import _defaults
from thetaroute._cli import console, options
from thetaroute._cli.option_groups import Commands

_DEMO = "uniform:100"

app = Commands()


@app.command(
    short_help="Start the vertices, route packets and check each route.",
    epilog=options.EXIT_STATUSES,
)
def run(
    *,
    points: options.Points = _DEMO,
    graph: options.Graph,
    router: options.Router = None,
    pairs: options.Pairs = None,
    scenario: options.Scenario = None,
    seed: options.Seed = _defaults.SEED,
    backend: options.Backend,
    upkeep: options.Upkeep,
    window: options.Window = None,
    timeout: options.Timeout = _defaults.TIMEOUT_SECONDS,
    audit: options.Audit = False,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
    reading: options.ReadingOptions,
) -> None:
    """Build a graph on the points, start a process for each vertex, and send packets between them.

    Each route's ratio, or stretch, is its length divided by the straight distance. It is checked
    against the router's bound, if there is one. The routes and a report go into a run folder.
    """
    from thetaroute._cluster.config import ClusterConfig
    from thetaroute._files import check_free
    from thetaroute._results.summary import Summary
    from thetaroute._results.text.runs import describe_run
    from thetaroute._run import PlannedRun
    from thetaroute._scenario.reader import instant_of, load_scenario
    from thetaroute._topology.loading import load_graph

    # All input is checked before anything is launched.
    folder = options.run_folder(out)
    check_free(folder, overwrite=force)
    read = None if scenario is None else load_scenario(scenario)
    reading = replace(reading, at=instant_of(points, reading.at, read))
    built = load_graph(points, graph, seed, reading, backend.check_capacity)
    config = ClusterConfig.checked(built, router, backend, window, timeout, upkeep)
    planned = PlannedRun.checked(
        config, pairs, seed, scenario=read, audit=audit, encoding=reading.encoding
    )
    # A bar would draw over the prompt of a debugger in a simulated router.
    may_debug = backend.simulated and config.router.source

    async def measure() -> Summary:
        bars = nullcontext() if may_debug else console.progress_bars()
        with bars as progress, console.keeping_routes(folder):
            return await planned.measure(folder, overwrite=force, on_progress=progress)

    summary = console.run_until_signalled(measure)
    console.show_result(summary.to_json() if as_json else describe_run(summary), ok=summary.ok)
