"""`thetaroute run` and `report`"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument

from thetaroute._cli import console, options
from thetaroute._cli.declaring import Commands
from thetaroute._cli.options import Json
from thetaroute._description import RunDescription
from thetaroute._terminal import count
from thetaroute_protocol.quoting import printable

app = Commands()


@app.command(
    short_help="Start the vertices, route packets and check each route.",
    epilog=options.EXIT_STATUSES,
    before={"x": ["out", "force", "as_json"]},
)
def run(
    description: Annotated[RunDescription, options.describing(demo=True)],
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Build a graph on the points, start a process for each vertex, and send packets between them.

    Each route's ratio, or stretch, is its length divided by the straight distance. It is checked
    against the router's bound, if there is one. The routes and a report go into a run folder.
    """
    from thetaroute._files import check_free
    from thetaroute._results.summary import Summary
    from thetaroute._results.summary_text import describe_run
    from thetaroute._run import PlannedRun

    # All input is checked before anything is launched.
    folder = options.chosen_folder(out)
    check_free(folder, overwrite=force)
    planned = PlannedRun.of(description)
    # A bar would draw over the prompt of a debugger in a simulated router.
    may_debug = description.backend.simulated and planned.config.router.source

    async def measure() -> Summary:
        bars = nullcontext() if may_debug else console.progress_bars()
        with bars as progress, console.keeping_routes(folder, force=force):
            return await planned.measure(folder, overwrite=force, on_progress=progress)

    summary = console.run_until_signalled(measure)
    console.show_result(summary.to_json() if as_json else describe_run(summary), ok=summary.ok)


@app.command(short_help="Make a run folder's report.html again.")
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The run folder.")],
    as_json: Json = False,
) -> None:
    """Make DIR/report.html again from the other files in DIR, replacing it if it exists.

    This also works on a run that was killed, and so left no page.
    """
    from thetaroute._report.page import report_again

    page = report_again(folder)
    routes = f"{page.routes_kept:,} of {count(page.routes, 'route', 'routes')}"
    text = f"{page.file}: {page.bytes / 1e6:.2f} MB, with {routes} to step through"
    console.show(as_json, vars(page), printable(text))
