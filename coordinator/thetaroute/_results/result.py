"""The public `Result`, and `load`."""

import os
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from thetaroute._errors import InputError
from thetaroute._files import folder_path
from thetaroute._inputs.data_frames import data_frame
from thetaroute._inputs.points import Id, id_text
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Spread
from thetaroute._results.graph_history import GraphsOverTime, read_graph_changes
from thetaroute._results.metrics import METRICS
from thetaroute._results.route import Route
from thetaroute._results.run_folder import read_run
from thetaroute._results.summary import Setup, Summary, named_routes
from thetaroute._topology.topology import Topology
from thetaroute_protocol.quoting import quoted

if TYPE_CHECKING:
    from pandas import DataFrame

_KNOWN_AT_START = (
    *("complete", "faults", "changes", "dead", "paused", "cut"),
    *("construction", "upkeep", "repairs", "caveat"),
)


class Result(Summary):
    """A summary that has its topology and all its routes too. Get one from `run` or `load`."""

    def __init__(
        self, summary: Summary, graphs: GraphsOverTime, routes: Iterable[RouteColumns]
    ) -> None:
        super().__init__(**vars(summary))
        self._graph, self._graphs = graphs.first, graphs
        self._columns = RouteColumns.joined([RouteColumns.of([]), *routes])
        for route in named_routes(self):
            graphs.place(route)

    @cached_property
    def topology(self) -> Topology:
        """The graph as it was when the run began."""
        return Topology(self._graph)

    @property
    def worst(self) -> Route | None:
        """The delivered route with the greatest ratio, if there is any."""
        ratios = self._columns.ratio
        return self._route(np.nanargmax(ratios)) if self._columns.has_ratio.any() else None

    def route(self, source: Id, target: Id) -> Route:
        """The first route that the run has for this pair."""
        ends = [self._vertex(end) for end in (source, target)]
        rows = np.flatnonzero((self._columns.source == ends[0]) & (self._columns.target == ends[1]))
        if not len(rows):
            raise InputError("the run sent no packet from {} to {}".format(*map(quoted, ends)))
        return self._route(rows[0])

    def to_dataframe(self) -> "DataFrame":
        """A row for each route, with the fields of routes.jsonl, `hop_count` and `ok`."""
        columns = self._columns
        table: dict[str, Any] = columns.by_field()
        del table["states"], table["hop_seconds"]  # Only a lone route has them.
        is_ok = columns.is_delivered & ~columns.is_over_bound
        return data_frame(table | {"hop_count": columns.hop_count, "ok": is_ok})

    def _vertex(self, point_id: Id) -> str:
        """Resolves an id. A vertex that joined during the run is not in the graph."""
        try:
            return self._graph.resolve(point_id)
        except InputError:
            return id_text(point_id)

    def _route(self, row: np.intp) -> Route:
        (route,) = self._columns.take(np.array([row])).routes()
        return self._graphs.place(route)


def load(folder: str | os.PathLike[str]) -> Result:
    """Read a run folder, whichever release wrote it. Raises InputError if it is damaged."""
    path = folder_path(folder, "the folder's name")
    graph, stored, routes = read_run(path)
    if not stored:
        raise InputError(f"{path}: has no summary.json")
    # The first release lacks these fields, and all its graphs were connected.
    implied = {"range": None, "components": 1, "reachable": stored["routes"]}
    try:
        summary = msgspec.convert({**implied, **stored, "folder": os.fspath(folder)}, Summary)
    except msgspec.ValidationError as error:
        raise InputError(f"{path / 'summary.json'}: {error!s:.200}") from None
    batches = list(routes)
    if not summary.complete and summary.routes != sum(map(len, batches)):
        summary = _recounted(summary, graph.ids, batches)
    if not summary.metrics:  # The first release kept each only in a field of its own.
        held = vars(summary) | vars(summary.locality)
        spreads = {name: each for name in METRICS if isinstance(each := held.get(name), Spread)}
        summary = replace(summary, metrics={**spreads})
    return Result(summary, GraphsOverTime(graph, read_graph_changes(path)), batches)


def _recounted(opening: Summary, ids: Iterable[str], batches: Iterable[RouteColumns]) -> Summary:
    """A run that was killed has only the summary from its start, so count its routes again.

    The routes tell nothing of the tables, of the time taken or of a scenario's results.
    """
    totals = Accumulator({})
    totals.load.update(dict.fromkeys(ids, 0))
    for routes in batches:
        totals.add(routes)
    setup = Setup(**{each.name: getattr(opening, each.name) for each in fields(Setup)})
    kept = {name: getattr(opening, name) for name in _KNOWN_AT_START}
    counted = totals.summary(setup, opening.locality.open_links, route_seconds=0.0, **kept)
    of_tables = {name: value for name, value in vars(opening.locality).items() if "table" in name}
    return replace(
        counted,
        locality=replace(counted.locality, **of_tables),
        metrics={name: each or opening.metrics.get(name) for name, each in counted.metrics.items()},
    )
