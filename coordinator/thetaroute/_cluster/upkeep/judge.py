"""Compares the tables that vertices report with those that they should have.

The tracker is told of every difference. So a route keeps its bound exactly if each vertex on it had
the graph's own table for as long as the packet was in flight.
"""

from collections.abc import Mapping, Set

from thetaroute._cluster.faults import ends_of
from thetaroute._packets.tracker import PacketTracker
from thetaroute._results.scenario_records import Ends
from thetaroute._topology.edits import rebuilt_without
from thetaroute._topology.graph import Graph
from thetaroute._topology.tables import restricted, tables
from thetaroute_protocol.messages import Report
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Entries


class RightTables:
    """`in_graph` are the tables of `graph`, and `tables` those that active vertices should hold.

    Under distributed construction, the graph is built on the active vertices alone. With failure
    detection only, it is the whole graph, and tables should lack the failed links.
    """

    def __init__(
        self, graph: Graph, router: Router, tracker: PacketTracker, *, is_distributed: bool
    ) -> None:
        self.graph = graph
        self.in_graph: dict[str, Entries] = {}
        self.tables: dict[str, Entries] = {}
        self._router = router
        self._tracker = tracker
        self._is_distributed = is_distributed

    def update(self, whole: Graph, absent: Set[str], cut: Set[Ends]) -> None:
        numbers = self._tracker.numbers.of
        graph = rebuilt_without(whole, absent) if self._is_distributed else whole
        if graph is not self.graph or not self.in_graph:
            self.graph = graph
            self._tracker.change_to(graph, ())
            self.in_graph = {v: restricted(t, numbers) for v, t in tables(graph, self._router)}
        self.tables = {v: table for v, table in self.in_graph.items() if v not in absent}
        if not self._is_distributed:
            for u, table in self.tables.items():
                failed = {v for v, _ in table.neighbours if v in absent or ends_of(u, v) in cut}
                self.tables[u] = restricted(table, numbers, failed) if failed else table

    def cut_off(self, cut: Set[Ends]) -> set[str]:
        """Return the vertices that should have a neighbour across a cut link."""
        held = ((edge, self.tables.get(min(edge))) for edge in cut)
        return set().union(
            *(edge for edge, table in held if table and any(v.id in edge for v in table.neighbours))
        )


class Judge:
    """`wrong` are the vertices that should have a table, and have not reported that one."""

    def __init__(self, tracker: PacketTracker) -> None:
        self.expected: Mapping[str, Entries] = {}
        self.reports: dict[str, Report] = {}
        self.wrong: set[str] = set()
        self._tracker = tracker
        self._in_graph: Mapping[str, Entries] = {}
        self._held: dict[str, Entries] = {}
        self._last_change: dict[str, tuple[int, int]] = {}

    @property
    def has_wrong_report(self) -> bool:
        """Whether any report so far is of a wrong table."""
        return any(self._held.get(vertex) != self.expected[vertex] for vertex in self.wrong)

    def expect(self, expected: Mapping[str, Entries], in_graph: Mapping[str, Entries]) -> None:
        """The two arguments differ where a vertex should only have dropped some neighbours."""
        before = self.expected, self._in_graph
        self.expected, self._in_graph = expected, in_graph
        self.wrong.intersection_update(expected)
        for vertex, table in expected.items():
            if [each.get(vertex) for each in before] != [table, in_graph[vertex]]:
                self._tracker.disturb(vertex)
                self._judge(vertex)

    def hear(self, vertex: str, report: Report, *, has_changed: bool) -> None:
        self.reports[vertex] = report
        if has_changed:
            self._held[vertex] = restricted(report.table, self._tracker.numbers.of)
            self._tracker.disturb(vertex)
        self._judge(vertex)

    def hear_of_change(self, vertex: str, epoch: int, clock_ns: int) -> None:
        """Hear of a new table from the hop records, which may come before its report."""
        self._last_change[vertex] = max((epoch, clock_ns), self._last_change.get(vertex, (0, 0)))
        self._judge(vertex)

    def forget(self, vertex: str) -> None:
        """Forget the reports of a process that has ended."""
        for known in (self.reports, self._held, self._last_change):
            known.pop(vertex, None)
        self._judge(vertex)

    def _judge(self, vertex: str) -> None:
        if (expected := self.expected.get(vertex)) is None:
            return
        if self._held.get(vertex) == expected and self._is_up_to_date(vertex):
            self.wrong.discard(vertex)
            self._tracker.trust(vertex, is_pruned=expected != self._in_graph[vertex])
        else:
            self.wrong.add(vertex)
            self._tracker.disturb(vertex)

    def _is_up_to_date(self, vertex: str) -> bool:
        report = self.reports[vertex]
        return (report.ready.epoch, report.changed_ns) >= self._last_change.get(vertex, (0, 0))
