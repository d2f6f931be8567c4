"""`thetaroute view`"""

import json
import subprocess
import sys
from typing import Annotated

from typer import Option

from thetaroute import _defaults
from thetaroute._cli import console, options
from thetaroute._cli.declaring import Commands
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._errors import require_whole

_LAST_PORT = 65_535

app = Commands()


@app.command(
    short_help="Watch a cluster in a browser, and break it by hand.",
    epilog="Exit status: 0 the cluster was taken down; 2 bad input or usage; "
    "3 the cluster failed; 130 Ctrl-C.",
)
def view(
    port: Annotated[
        int, Option(metavar="P", help="On 127.0.0.1. By default a free one.", show_default=False)
    ] = 0,
    no_open: Annotated[bool, Option("--no-open", help="Only print the address.")] = False,
    name: options.Name = _defaults.NAME,
    as_json: Annotated[bool, Option("--json", help="Print the address as a line of JSON.")] = False,
) -> None:
    """Serve a live page of a cluster that is up, until Ctrl-C, which leaves the cluster running.

    The address holds a secret. Whoever has it, on this machine, can kill the cluster's vertices.
    """
    from thetaroute._view.guard import Guard
    from thetaroute._view.server import serve_page

    def announce(guard: Guard) -> None:
        text = f"cluster {name} is at {guard.url}\nCtrl-C ends the page and leaves the cluster up."
        line = json.dumps({"format": 1, "name": name, "url": guard.url})
        console.show_result(line if as_json else text)
        if not no_open:
            _open_browser(guard.one_time_url())

    require_whole("--port", port, 0, _LAST_PORT)
    console.run_until_signalled(lambda: serve_page(ClusterFolder.of(name), port, announce))


def _open_browser(url: str) -> None:
    """In its own session the browser survives Ctrl-C, and cannot take over the terminal."""
    subprocess.Popen(
        [sys.executable, "-I", "-m", "webbrowser", url],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
