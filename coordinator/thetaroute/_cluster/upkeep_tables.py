"""Watches vertices that keep up their own tables, and compares those with the right ones.

The tracker is told of every difference. So a route keeps its bound exactly if each vertex on it had
the graph's own table for as long as the packet was in flight.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace

from thetaroute._backends.network import STALL_SECONDS, Network, Reply, stalled
from thetaroute._backends.timekeeping import Notifier
from thetaroute._cluster.assignments import UpkeepOrders
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.faults import ends_of
from thetaroute._cluster.roster import Roster
from thetaroute._cluster.tables import LaunchProgress, Tables
from thetaroute._cluster.upheavals import TableOf, Upheavals
from thetaroute._errors import ClusterError
from thetaroute._packets.tracker import PacketTracker
from thetaroute._results.distribution import Distribution
from thetaroute._results.scenario_records import Ends
from thetaroute._results.summary import Construction, Settlement, Upheaval, UpkeepState
from thetaroute._topology.edits import rebuilt_without
from thetaroute._topology.graph import Graph
from thetaroute._topology.tables import restricted, tables
from thetaroute_node import keys
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import (
    NS,
    Assign,
    Contact,
    Counters,
    Link,
    Report,
    Upkeep,
)
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.interface import QUIET_NS

# A change of the graph returns once no table has changed for so long.
_REPAIR_SECONDS = 2
# Without this limit, tables that never rest would hold up every later fault.
_MOST_REPAIR_SECONDS = 30
_POLL_SECONDS = 0.02
_MOST_SUSPICIONS_AT_LAUNCH = 20  # This is for each vertex.

_STALL_ADVICE = (
    "Every vertex must be able to call every other. Look for a firewall between them, and give "
    "thetaroute-node a --bind that the others can reach"
)


class UpkeepTables(Tables):
    """Checks the tables that vertices report, and totals the cost of each repair."""

    def __init__(
        self, config: ClusterConfig, network: Network, roster: Roster, notifier: Notifier
    ) -> None:
        description, graph = config.description, config.graph
        self._is_distributed = description.is_distributed
        self._is_simulated = description.backend.simulated
        rule = graph.kind.local_rule if self._is_distributed else None
        self._common = Upkeep(
            heartbeat=description.heartbeat_for(len(graph.ids)),
            credential=keys.new_pair()[1],
            rule=(rule._replace(hints=config.router.needs_hints),) if rule else (),
        )
        super().__init__(config, network, roster, notifier)
        self._now_ns = network.time.now_ns
        self._judge = Judge(self.tracker)
        self.tracker.on_table_change = self._judge.hear_of_change
        self._expected = RightTables(
            self.graph, self._router, self.tracker, is_distributed=self._is_distributed
        )
        self._review: asyncio.Handle | None = None
        self._upheavals = Upheavals(self._now_ns, self._right_tables)
        self._suspicions = 0
        self._launched = False

    def _new_assignments(self, number_of: Mapping[str, int]) -> UpkeepOrders:
        return UpkeepOrders(self._router, number_of, self._common, self._roster, self._network)

    @property
    def live_graph(self) -> Graph:
        if self._review:
            self._review_graph()
        return self._expected.graph

    @property
    def sampled_ids(self) -> tuple[str, ...]:
        return self._roster.living(self.graph.ids)

    def neighbours(self, vertex: str) -> list[str]:
        report = self._judge.reports.get(vertex)
        return [v.id for v in report.table.neighbours] if report else []

    def last_report(self, vertex: str) -> Report | None:
        return self._judge.reports.get(vertex)

    def open_links(self) -> int:
        graph, active = self.live_graph, set(self.sampled_ids)
        held = {(u, v) for u in active for v in self.neighbours(u) if v in active}
        edges = ((graph.ids[u], graph.ids[v]) for u, v in graph.edges.tolist())
        return sum((u, v) in held and (v, u) in held for u, v in edges)

    def routing_tables(self) -> Iterator[Assign]:
        for vertex in self.live_graph.ids:
            table = self._expected.in_graph[vertex]
            links = (Link(Contact("", ""), 0, PERFECT),) * len(table.neighbours)
            yield self.assignments.assigned[vertex]._replace(table=table, links=links, upkeep=())

    def switch_to(self, graph: Graph, vertices: Sequence[str], description: str) -> list[str]:
        self.note_event(description, *vertices)
        assigns = list(self.assignments.update(self._tables_to_tell(graph)))
        self.graph = graph
        self._review_graph()
        return self.tell(assigns)

    def note_event(self, description: str, *vertices: str, began_ns: int | None = None) -> None:
        began_ns = self._now_ns() if began_ns is None else began_ns
        self._upheavals.add_event(description, vertices, began_ns)
        self.tracker.make_routes()  # The old graph's routes come before the news of the change.
        self._announce(description)
        self._review = self._review or asyncio.get_running_loop().call_soon(self._review_graph)

    def note_death(self, vertex: str) -> None:
        self._judge.forget(vertex)

    async def await_repair(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_MOST_REPAIR_SECONDS):
                await self._notifier.until(lambda: not self._wrong(), _REPAIR_SECONDS)

    async def settlement(self, timeout: float) -> Settlement:
        # A simulation has no late news, and once it has come to rest it will change no more.
        news_ns = self._now_ns() + QUIET_NS
        await self._await_rest(
            lambda: self._is_simulated or (self._now_ns() > news_ns and not self._wrong()),
            timeout,
        )
        wrong = self._wrong()
        return Settlement(
            **vars(replace(self._history()[-1], converged=not wrong)),
            wrong=tuple(vertex for vertex in self.graph.ids if vertex in wrong),
            cut_off=tuple(sorted(self._cut_off())),
            upkeep=self.upkeep_state(),
        )

    async def wrong_tables(self) -> int:
        deadline_ns = self._now_ns() + _REPAIR_SECONDS * NS
        while self._wrong() and (left_ns := deadline_ns - self._now_ns()) > 0:
            await self._notifier.wait(left_ns / NS)
        return len(self._wrong())

    def repairs(self) -> tuple[Upheaval, ...]:
        return self._history()[1:]

    def upkeep_state(self) -> UpkeepState:
        counters = [r.counters for v, r in self._judge.reports.items() if self.is_active(v)]
        return UpkeepState(
            heartbeat_seconds=self._common.heartbeat,
            suspicions=self._suspicions,
            stored_vertices=Distribution([each.stored_members for each in counters]).spread(),
            stored_bytes=Distribution([each.stored_bytes for each in counters]).spread(),
        )

    def hear(self, vertex: str, reply: Reply) -> None:
        # A Ready is ignored, since it would vouch for a table that has not been judged.
        is_known = vertex in self.assignments.assigned and vertex not in self._roster.deaths
        if is_known and isinstance(reply, Report):
            self._hear_report(vertex, reply)

    def begin_launch(self) -> Iterable[Assign]:
        self._upheavals.add_event("the launch", (), self._now_ns())
        self._expect(absent=set())
        return self.assignments.update(self._tables_to_tell(self.graph))

    def end_launch(self) -> None:
        (cold_start,) = self._history()
        if self._is_distributed:
            peers = (report.counters.most_peers for report in self._judge.reports.values())
            self.construction = Construction(
                seconds=cold_start.seconds,
                messages=cold_start.messages,
                max_peers=max(peers, default=0),
            )
        self._launched = True

    async def await_launch(self, progress: LaunchProgress) -> bool:
        total, wrong = len(self.graph.ids), self._judge.wrong

        def is_over() -> bool:
            if self._suspicions > _MOST_SUSPICIONS_AT_LAUNCH * total:
                raise ClusterError(
                    "the vertices keep dropping each other for silence, since a heartbeat of "
                    f"{self._common.heartbeat:g} s is too short for this machine: raise --heartbeat"
                )
            progress((2 * total - len(wrong)) // 2, total)
            return not wrong or bool(self._roster.deaths)

        while await self._notifier.until(is_over, STALL_SECONDS):
            await self._await_rest(lambda: True, STALL_SECONDS)
            if is_over():
                return not self._roster.deaths
        raise stalled(sorted(wrong), "found their neighbours", _STALL_ADVICE)

    def _tables_to_tell(self, graph: Graph) -> Iterable[tuple[str, Entries]]:
        if not self._is_distributed:
            return tables(graph, self._router)
        return ((vertex, Entries(position, ())) for vertex, position in graph.position_of.items())

    async def _await_rest(self, is_done: Callable[[], bool], timeout: float) -> None:
        """Wait until `is_done`, and until reports have stopped as well."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                network = self._network
                while (busy_ns := network.busy_until_ns - self._now_ns()) > 0 or not is_done():
                    await self._notifier.wait(max(_POLL_SECONDS, busy_ns / NS))
                self._upheavals.note_rest()

    def _hear_report(self, vertex: str, report: Report) -> None:
        last = self._judge.reports.get(vertex)
        counted = last.counters if last else Counters()
        has_changed = not last or (last.changed_ns, last.table) != (report.changed_ns, report.table)
        offset_ns = self._now_ns() - report.clock_ns
        self.control_messages += (messages := report.counters.messages - counted.messages)
        self._upheavals.add_work(
            vertex,
            messages,
            report.began_ns + offset_ns,
            report.changed_ns + offset_ns if has_changed else None,
        )
        self._suspicions += report.counters.suspicions - counted.suspicions
        self.ready[vertex] = report.ready
        self._judge.hear(vertex, report, has_changed=has_changed)
        if has_changed or (last and last.ready != report.ready):  # Retries are no progress.
            self._notifier.notify()

    def _right_tables(self) -> TableOf | None:
        """Go by the reports alone, since records may show the next upheaval before any report."""
        if self._launched and not self._review and not self._judge.has_wrong_report:
            return None if self._cut_off() else self._expected.tables
        return None

    def _history(self) -> tuple[Upheaval, ...]:
        converged = not self._wrong()
        return self._upheavals.history(self._expected.tables, converged=converged)

    def _wrong(self) -> set[str]:
        if self._review:
            self._review_graph()
        return self._judge.wrong | self._cut_off()

    def _cut_off(self) -> set[str]:
        return self._expected.cut_off(self.assignments.faults.cut)

    def _review_graph(self) -> None:
        """Work out the right tables again. That is slow, so a burst of events shares one call."""
        if self._review:
            self._review.cancel()
            self._review = None
        if not self.tracker.stopped_because:
            self._expect(self._roster.absent)
            self._notifier.notify()

    def _expect(self, absent: set[str]) -> None:
        self._expected.update(self.graph, absent, self.assignments.faults.cut)
        self._judge.expect(self._expected.tables, self._expected.in_graph)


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
