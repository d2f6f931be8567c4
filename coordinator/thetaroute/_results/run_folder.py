"""The folder that a measurement leaves. docs/results.md describes its files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from thetaroute._files import Claim, WriteError, append, claiming, replacing, text_cell, writing
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.columns import RouteColumns
from thetaroute._results.scenario_records import SCENARIO_FILES
from thetaroute._results.summary import Summary
from thetaroute._topology import export
from thetaroute._topology.graph import Graph

PAGE_NAME = "report.html"
_SUMMARY, _TOPOLOGY = "summary.json", "topology.json"
_ROUTES, _VERTICES = "routes.jsonl", "vertices.csv"
RUN_FILES = (_TOPOLOGY, _ROUTES, _VERTICES, *SCENARIO_FILES, _SUMMARY, PAGE_NAME)


class RunFolder:
    """Writes the data files. Get one from `run_folder`."""

    def __init__(self, claim: Claim, graph: Graph) -> None:
        self._claim, self.path, self.graph = claim, claim.draft, graph
        with writing(self.path):
            # Of two runs that both found the folder free, only one can create this.
            (self.path / _ROUTES).touch(exist_ok=False)
        export.save(graph, self.path / _TOPOLOGY)

    def append(self, routes: RouteColumns) -> None:
        append(self.path / _ROUTES, routes.json_lines())

    def summarise(self, summary: Summary) -> None:
        with replacing(self.path / _SUMMARY) as draft:
            draft.write_text(summary.to_json() + "\n", encoding="utf-8")

    def finish(self, summary: Summary, totals: Accumulator) -> None:
        self._claim.release_reserve()
        with writing(self.path):
            # If the new summary cannot be written, it is better to have none than one of 0 routes.
            try:
                self.summarise(summary)
            except WriteError:
                (self.path / _SUMMARY).unlink(missing_ok=True)
                raise
        with replacing(self.path / _VERTICES) as draft, draft.open("w", encoding="utf-8") as file:
            file.write("id,x,y,table_entries,table_bytes,load,format\n")
            for vertex, (x, y) in self.graph.position_of.items():
                table = totals.tables.get(vertex)  # One that joined while paused has told none.
                sizes = f"{table.table_entries},{table.table_bytes}" if table else ","
                file.write(f"{text_cell(vertex)},{x!r},{y!r},{sizes},{totals.load[vertex]},1\n")


@contextmanager
def run_folder(
    out: str | os.PathLike[str] | None, graph: Graph, *, overwrite: bool
) -> Iterator[RunFolder | None]:
    """`out` may be a `Claim`, if the caller has files of its own to add."""
    if out is None:
        yield None
    elif isinstance(out, Claim):
        yield RunFolder(out, graph)
    else:
        with claiming(Path(out), RUN_FILES, overwrite=overwrite) as claim:
            yield RunFolder(claim, graph)
