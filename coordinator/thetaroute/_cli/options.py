"""The arguments and options that several commands share."""

import secrets
import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from inspect import Parameter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from thetaroute import _defaults
from thetaroute._backends import BACKENDS
from thetaroute._cli.declaring import TIME_METAVAR, Group, keyword, time_option
from thetaroute._description import RunDescription, flag_of
from thetaroute._errors import one_of
from thetaroute._files import folder_path
from thetaroute._inputs.formats.registry import GENERATORS, POINT_FORMATS
from thetaroute._topology.kinds import GRAPHS
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.upkeep.interface import SILENT_TICKS


def exit_statuses(success: str, failure: str) -> str:
    return (
        f"Exit status: 0 {success}; 1 {failure}; 2 bad input or usage; 3 the cluster could not run."
    )


def _graphs_help() -> Iterator[str]:
    for kind in GRAPHS.values():
        most = getattr(kind, "degree_bound", None)
        yield f"{kind.name} ({kind.title}{f', of degree at most {most}' if most else ''})"


EXIT_STATUSES = exit_statuses(
    "every reachable pair was delivered within its bound",
    "a route failed or broke its bound, or another check failed",
)
GRAPHS_HELP = one_of(_graphs_help())

# Each is a field of ReadOptions, with its metavar and its help.
_READING_OPTIONS = {
    "x": ("COLUMN", "The column of x or longitude: its name, or its number from 1."),
    "y": ("COLUMN", "The column of y or latitude."),
    "id": ("COLUMN", "The column of the ids, or none to number the points from 0."),
    "coordinates": ("KIND", "What x and y are: planar, or degrees in the order lonlat or latlon."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "encoding": ("NAME", "The code page of a file that is not Unicode, such as cp1251."),
    "delimiter": ("MARK", "What separates cells: comma, semicolon, tab, space or a character."),
    "decimal": ("MARK", "The decimal mark: point or comma."),
}


def _routers_help() -> str:
    by_graphs = defaultdict(list)
    for router in ROUTERS.values():
        graphs = [kind.name for kind in GRAPHS.values() if kind.fits(router)]
        by_graphs["any graph" if len(graphs) == len(GRAPHS) else one_of(graphs)].append(router.name)
    return ". ".join(f"On {graphs}: {one_of(names)}" for graphs, names in by_graphs.items())


_Edges = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Your own edges, which implies --graph given. The file has two ids on each line, or "
        "is GraphML, GML or node-link JSON.",
    ),
]
Range = Annotated[
    float | None,
    Option(metavar="R", help="Keep only the edges of at most this length, as a radio would."),
]
_Graph = Annotated[
    str | None,
    Option(
        metavar="G",
        help=f"The graph: {GRAPHS_HELP}. By default half, or the graph of a topology.json.",
    ),
]
_Construction = Annotated[
    str,
    Option(
        metavar="C",
        help="Who builds the graph: central (the coordinator, which starts the vertices) or "
        "distributed (the vertices, which also repair it).",
    ),
]
_DetectFailures = Annotated[
    bool,
    Option(
        "--detect-failures",
        help="Vertices drop the neighbours that are dead or cut off, and repair nothing.",
    ),
]
_Heartbeat = Annotated[
    float | None,
    time_option(
        "--heartbeat",
        "The time between heartbeats, with --construction distributed or --detect-failures. "
        f"A neighbour that misses {SILENT_TICKS} is dropped. By default 1 s for every "
        f"{_defaults.HEARTBEATS_IN_A_SECOND} vertices, and at least 1 s.",
    ),
]
_Points = Annotated[
    str,
    Argument(
        metavar="POINTS",
        help="A generator, a file, or - for standard input. A generator is "
        f"{one_of(GENERATORS.values())}. A file is {one_of(POINT_FORMATS)}. "
        "A mesh gets new positions, as from `embed`.",
    ),
]
Seed = Annotated[int, Option(metavar="S", help="The seed of all random choices.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON document.")]
Router = Annotated[
    str | None,
    Option(
        metavar="R",
        help=f"The router, which chooses each hop. {_routers_help()}. Your own: FILE.py:NAME. "
        "By default the first of these that fits the graph.",
    ),
]
Pairs = Annotated[
    str | None,
    Option(
        metavar="all|N|FILE",
        help="The packets to send: between all ordered pairs, N random pairs, or the pairs in a "
        "file with two ids on each line. "
        f"By default all, or a sample of {_defaults.PAIRS:,} if there are more.",
    ),
]
_Scenario = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Play a YAML file of traffic, faults and movement, in place of --pairs. Lost packets "
        "then fail the run only if the file's `expect` says so.",
    ),
]
Window = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The most packets in flight at once. Use 1 for latency without queueing. "
        f"By default {_defaults.WINDOW_PER_VERTEX} for each vertex, or fewer if routes are long.",
    ),
]
Audit = Annotated[
    bool,
    Option(
        "--audit",
        help="Check that the router is local: repeat every decision in a fresh process, and fail "
        "if one differs.",
    ),
]
_LOST_AFTER = "A packet is lost if no vertex reports it for this long."
Timeout = Annotated[float, time_option("--timeout", _LOST_AFTER)]
OwnTimeout = Annotated[
    float | None, time_option("--timeout", f"{_LOST_AFTER} By default as given to `up`.")
]
Out = Annotated[
    str | None, Option(metavar="DIR", help="The run folder. By default a new one in runs/.")
]
Force = Annotated[bool, Option("--force", help="Replace the run that is in DIR.")]
Name = Annotated[str, Option("--name", metavar="NAME", help="The cluster's name.")]
Vertex = Annotated[str, Argument(metavar="V", help="A vertex's id.")]


def _backend_options() -> Iterator[Parameter]:
    choices = one_of(f"{backend.name} ({backend.help})" for backend in BACKENDS.values())
    text = f"Where the vertices run: {choices}."
    yield keyword("backend", Annotated[str, Option(metavar="B", help=text)], _defaults.BACKEND)
    declared = {name: option for b in BACKENDS.values() for name, option in b.options.items()}
    for name, (kind, metavar, _) in declared.items():
        owners = [backend for backend in BACKENDS.values() if name in backend.options]
        text = " ".join(f"With {owner.name}: {owner.options[name].help}." for owner in owners)
        flag, is_time = flag_of(name), (kind, metavar) == (float, TIME_METAVAR)
        option = time_option(flag, text) if is_time else Option(flag, metavar=metavar, help=text)
        yield keyword(name, Annotated[kind | None, option])


def _reading_options() -> Iterator[Parameter]:
    for name, (metavar, text) in _READING_OPTIONS.items():
        yield keyword(name, Annotated[str | None, Option(f"--{name}", metavar=metavar, help=text)])
    text = "Take the points from a trace of movement, as they are at this time."
    yield keyword("at", Annotated[float | None, time_option("--at", text)])


# Each field of RunDescription has its declaration here, in the order of the help.
_RUN_OPTIONS: dict[str, object] = {
    "points": _Points,
    "graph": _Graph,
    "edges": _Edges,
    "range": Range,
    "router": Router,
    "pairs": Pairs,
    "scenario": _Scenario,
    "seed": Seed,
    "backend": list(_backend_options()),
    "construction": _Construction,
    "detect_failures": _DetectFailures,
    "heartbeat": _Heartbeat,
    "window": Window,
    "timeout": Timeout,
    "audit": Audit,
    "reading": list(_reading_options()),
}


def describing(
    *, only: Collection[str] = _RUN_OPTIONS, without: Collection[str] = (), demo: bool = False
) -> Group:
    """The options of a run, which reach the command as one RunDescription.

    POINTS may be left out only for a `demo`.
    """
    defaults = vars(RunDescription(seed=_defaults.SEED))
    if not demo:
        defaults["points"] = Parameter.empty
    listed: list[Parameter] = []
    for name, declared in _RUN_OPTIONS.items():
        if name in only and name not in without:
            listed += (
                declared
                if isinstance(declared, list)
                else [keyword(name, declared, defaults[name])]
            )
    return Group(RunDescription.of, listed)


def chosen_folder(out: str | None) -> Path:
    dated = f"runs/{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    return folder_path(dated if out is None else out)
