"""`thetaroute build`"""

import re
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from thetaroute._cli import console, options
from thetaroute._cli.option_groups import Commands
from thetaroute._cli.options import Json
from thetaroute._description import RunDescription
from thetaroute._errors import InputError

app = Commands()


@app.command(
    short_help="Build a graph, and describe, draw or save it.",
    epilog="Exit status: 0 built; 1 the spanning ratio is over its bound; 2 bad input or usage.",
)
def build(
    description: Annotated[
        RunDescription,
        options.describing(only=("points", "graph", "edges", "range", "seed", "reading")),
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .json, .graphml, .svg or .png file to write.")
    ] = None,
    spanning_ratio: Annotated[
        str | None,
        Option(
            metavar="all|N",
            help="Measure the greatest ratio of a shortest path to the straight distance: from all "
            "vertices, which takes quadratic time, or from N random ones.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Build a graph without launching anything. FILE is replaced if it exists."""
    from thetaroute._cluster.config import graph_for
    from thetaroute._results.text import describe_build
    from thetaroute._topology import export
    from thetaroute._topology.spanning import measure_spanning

    if out:
        export.check_suffix(out)
    sources = None if spanning_ratio is None else _sources(spanning_ratio)
    built = graph_for(description, runs_here=False)
    spanning = measure_spanning(built, sources) if sources else None
    if out:
        export.save(built, out)
    degrees = built.degrees()
    document = {
        "graph": built.kind.name,
        "range": built.kind.range,
        "vertices": len(built.ids),
        "edges": len(built.edges),
        "components": built.components,
        "input": vars(built.points.notes),
        "degree": {
            "min": int(degrees.min()),
            "mean": float(degrees.mean()),
            "max": int(degrees.max()),
            "bound": built.kind.degree_bound,
        },
        "spanning_ratio": spanning and vars(spanning),
        "file": out and str(out),
    }
    text = describe_build(built, spanning, out)
    console.show(as_json, document, text, ok=not spanning or spanning.ok)


def _sources(text: str) -> int | Literal["all"]:
    if text == "all":
        return "all"
    if not re.fullmatch(r"[1-9][0-9]{0,30}", text):
        raise InputError(f"--spanning-ratio must be all or a number of vertices, not {text!r:.60}")
    return int(text)
