"""`thetaroute report`"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from thetaroute._cli import console
from thetaroute._cli.option_groups import Commands
from thetaroute._cli.options import Json
from thetaroute._terminal import count
from thetaroute_protocol.quoting import printable

app = Commands()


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
