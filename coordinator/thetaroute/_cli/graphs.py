"""`thetaroute build` and `embed`"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import thetaroute
from thetaroute._cli import console, options
from thetaroute._cli.declaring import Commands
from thetaroute._cli.options import Json
from thetaroute._description import RunDescription
from thetaroute._errors import InputError, one_of
from thetaroute._inputs.formats.registry import GRAPH_FORMATS
from thetaroute_protocol.quoting import printable

_ADDED_EDGES_SHOWN = 10

app = Commands()


@app.command(
    short_help="Build a graph, and describe, draw or save it.",
    epilog="Exit status: 0 built; 1 the spanning ratio is over its bound; 2 bad input or usage.",
    before={"graph": ["out"], "seed": ["spanning_ratio"], "x": ["as_json"]},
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


@app.command(short_help="Find positions for a mesh or a planar graph.")
def embed(
    mesh: Annotated[
        Path,
        Argument(metavar="MESH", help=f"The graph, as {one_of(GRAPH_FORMATS)}."),
    ],
    out: Annotated[Path, Option(metavar="FILE.csv", help="Where to write the columns id,x,y.")],
    as_json: Json = False,
) -> None:
    """Find points whose half-theta-6 graph is exactly a given planar triangulation.

    Any other planar graph is first completed with more edges. Coordinates in MESH are not used.
    FILE.csv is replaced if it exists.
    """
    from thetaroute._embedding.embedding import check_destination

    check_destination(out, mesh)
    embedding = thetaroute.embed(mesh)
    embedding.save(out)
    document = {
        "vertices": len(embedding.ids),
        "edges": len(embedding.edges),
        "input_edges": len(embedding.edges) - len(embedding.added_edges),
        "added_edges": embedding.added_edges,
        "file": str(out),
    }
    console.show(as_json, document, "\n".join(map(printable, _describe(embedding, mesh, out))))


def _describe(embedding: "thetaroute.Embedding", mesh: Path, out: Path) -> Iterator[str]:
    yield f"{mesh}: embedded from its edges alone; any coordinates in it are not used"
    yield f"vertices: {len(embedding.ids):,}; edges: {len(embedding.edges):,}"
    if added := embedding.added_edges:
        yield f"added {len(added):,} of the edges to make it a triangulation:"
        yield from (f"  {u} -- {v}" for u, v in added[:_ADDED_EDGES_SHOWN])
        if len(added) > _ADDED_EDGES_SHOWN:
            yield f"  and {len(added) - _ADDED_EDGES_SHOWN:,} more, which --json lists"
    else:
        yield "no edges added"
    yield f"saved to {out}"
