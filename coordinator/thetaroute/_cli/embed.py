"""`thetaroute embed`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import thetaroute
from thetaroute._cli import console
from thetaroute._cli.option_groups import command
from thetaroute._cli.options import Json
from thetaroute._errors import one_of
from thetaroute._inputs.formats.registry import GRAPH_FORMATS
from thetaroute_protocol.quoting import printable

_ADDED_EDGES_SHOWN = 10

app = typer.Typer()


@app.command(short_help="Find positions for a mesh or a planar graph.")
@command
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
