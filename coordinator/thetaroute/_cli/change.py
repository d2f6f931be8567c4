"""`thetaroute join`, `leave` and `move`"""

import re
import sys
from typing import Annotated

from typer import Argument, BadParameter

from thetaroute import _defaults
from thetaroute._cli import console, daemon
from thetaroute._cli.option_groups import Commands
from thetaroute._cli.options import Json, Name, Vertex
from thetaroute._cli.text.clusters import describe_change
from thetaroute_protocol.quoting import quoted

X = Annotated[
    float, Argument(metavar="X", help="The x coordinate, in metres if the input was in degrees.")
]
Y = Annotated[float, Argument(metavar="Y", help="The y coordinate.")]

app = Commands()


@app.command(short_help="Add a vertex to a cluster.", context_settings=daemon.TAKES_NUMBERS)
def join(vertex: Vertex, x: X, y: Y, name: Name = _defaults.NAME, as_json: Json = False) -> None:
    """Start a new vertex at (X, Y), and add it to the graph."""
    if re.match(r"--?[A-Za-z]", vertex) and "--" not in sys.argv:
        raise BadParameter(f"there is no option {quoted(vertex):.60}; put -- before such an id")
    _change(name, as_json, "joined", kind="join", vertex=vertex, position=(x, y))


@app.command(short_help="Remove a vertex, alive or dead.", context_settings=daemon.TAKES_NUMBERS)
def leave(vertex: Vertex, name: Name = _defaults.NAME, as_json: Json = False) -> None:
    """Take a vertex out of the graph, and end its process if it is alive."""
    _change(name, as_json, "left", kind="leave", vertex=vertex)


@app.command(short_help="Move a vertex.", context_settings=daemon.TAKES_NUMBERS)
def move(vertex: Vertex, x: X, y: Y, name: Name = _defaults.NAME, as_json: Json = False) -> None:
    """Move a vertex to (X, Y), and change the graph to match."""
    _change(name, as_json, "moved", kind="move", vertex=vertex, position=(x, y))


def _change(name: str, as_json: bool, action: str, **arguments: object) -> None:
    change = daemon.ask(name, "change", **arguments)
    console.show(as_json, change, describe_change(action, change))
