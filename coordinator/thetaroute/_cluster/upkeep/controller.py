"""The controller of a cluster whose vertices keep up their own tables. It only watches them."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from thetaroute._backends.network import STALL_SECONDS, Reply, stalled
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.controller import Controller
from thetaroute._cluster.upkeep.judge import Expectation, Judge
from thetaroute._cluster.upkeep.orders import UpkeepOrders
from thetaroute._cluster.upkeep.upheavals import Tables, Upheavals
from thetaroute._errors import ClusterError
from thetaroute._results.distribution import Distribution
from thetaroute._results.summary import Construction, Settlement, Upheaval, UpkeepState
from thetaroute._topology.graph import Graph
from thetaroute_deploy.launcher import Action, Death
from thetaroute_node import keys
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import (
    NS,
    Assign,
    Contact,
    Counters,
    Inspection,
    Link,
    Report,
    Upkeep,
)
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.interface import QUIET_NS

_REPAIR_SECONDS = 2  # without a change of any table, after which a change of the graph returns
_MOST_REPAIR_SECONDS = 30  # or else tables that never rest would hold up every later fault
_POLL_SECONDS = 0.02
_MOST_SUSPICIONS_AT_LAUNCH = 20  # for each vertex

_STALL_ADVICE = (
    "Every vertex must be able to call every other. Look for a firewall between them, and give "
    "thetaroute-node a --bind that the others can reach"
)


class UpkeepController(Controller):
    """Has reports judged against what is expected, and has them and events added up."""

    def __init__(self, config: ClusterConfig) -> None:
        super().__init__(config)
        self._is_distributed = config.description.is_distributed
        self._is_simulated = config.description.backend.simulated
        rule = self.graph.kind.local_rule if self._is_distributed else None
        self._common = Upkeep(
            heartbeat=config.description.heartbeat_for(len(self.graph.ids)),
            credential=keys.new_pair()[1],
            rule=(rule._replace(hints=self.router.needs_hints),) if rule else (),
        )
        numbers = self.tracker.numbers.of
        self.assignments = UpkeepOrders(
            self.router, numbers, self._common, self._is_active, lambda: self.network.uses_tcp
        )
        self._judge = Judge(self.tracker)
        self.tracker.on_table_change = self._judge.hear_of_change
        self._expected = Expectation(
            self.graph, self.router, self.tracker, is_distributed=self._is_distributed
        )
        self._review: asyncio.Handle | None = None
        self._upheavals = Upheavals(self.network.time.now_ns, self._right_tables)
        self._acted_ns: dict[str, int] = {}
        self._suspicions = 0

    @property
    def live_graph(self) -> Graph:
        if self._review:
            self._review_graph()
        return self._expected.graph

    @property
    def sampled_ids(self) -> tuple[str, ...]:
        return self.living

    def neighbours(self, vertex: str) -> list[str]:
        report = self._judge.reports.get(vertex)
        return [v.id for v in report.table.neighbours] if report else []

    def last_report(self, vertex: str) -> Report | None:
        return self._judge.reports.get(vertex)

    def open_links(self) -> int:
        """The edges that both ends have in their tables."""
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

    def note_event(self, description: str, *vertices: str) -> None:
        began_ns = min(self._acted_ns.pop(v, self.network.time.now_ns()) for v in vertices)
        self._upheavals.add_event(description, vertices, began_ns)
        self.tracker.make_routes()  # Of the old graph, before any listener hears of the change.
        for listener in self.change_listeners:
            listener(description)
        self._review = self._review or asyncio.get_running_loop().call_soon(self._review_graph)

    async def act(self, vertices: Sequence[str], action: Action) -> None:
        self._acted_ns = dict.fromkeys(vertices, self.network.time.now_ns())
        try:
            await super().act(vertices, action)
        finally:
            self._acted_ns.clear()

    async def await_repair(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_MOST_REPAIR_SECONDS):
                await self._notifier.until(lambda: not self._wrong(), _REPAIR_SECONDS)

    async def settlement(self, timeout: float) -> Settlement:
        # A simulation has no late news, and once it has come to rest it will change no more.
        news_ns = self.network.time.now_ns() + QUIET_NS
        await self._await_rest(
            lambda: (
                self._is_simulated or (self.network.time.now_ns() > news_ns and not self._wrong())
            ),
            timeout,
        )
        wrong = self._wrong()
        return Settlement(
            **vars(replace(self._history()[-1], converged=not wrong)),
            wrong=tuple(vertex for vertex in self.graph.ids if vertex in wrong),
            cut_off=tuple(sorted(self._expected.cut_off(self.assignments.faults.cut))),
            upkeep=self.upkeep_state(),
        )

    async def wrong_tables(self) -> int:
        if self._wrong():
            await self._await_rest(lambda: True, _REPAIR_SECONDS)
        return len(self._wrong())

    def repairs(self) -> tuple[Upheaval, ...]:
        return self._history()[1:]

    def upkeep_state(self) -> UpkeepState:
        counters = [r.counters for v, r in self._judge.reports.items() if self._is_active(v)]
        return UpkeepState(
            heartbeat_seconds=self._common.heartbeat,
            suspicions=self._suspicions,
            stored_vertices=Distribution([each.stored_members for each in counters]).spread(),
            stored_bytes=Distribution([each.stored_bytes for each in counters]).spread(),
        )

    def hear(self, vertex: str, reply: Reply) -> None:
        match reply:  # Not a Ready, which would vouch for a table that has not been judged.
            case Inspection():
                super().hear(vertex, reply)
            case Report() if vertex in self.assignments.assigned and vertex not in self.deaths:
                self._hear_report(vertex, reply)

    def vertex_died(self, vertex: str, death: Death) -> None:
        super().vertex_died(vertex, death)
        if self._launched and vertex in self.graph.index_of:
            self.note_event(f"vertex {quoted(vertex)} {death}", vertex)
        self._judge.forget(vertex)

    def vertex_paused(self, vertex: str, paused: bool) -> None:
        is_news = paused != (vertex in self.paused)
        super().vertex_paused(vertex, paused)
        if self._launched and is_news:
            self.note_event(
                f"vertex {quoted(vertex)} was {'paused' if paused else 'resumed'}", vertex
            )

    def _tables_to_tell(self, graph: Graph) -> Iterable[tuple[str, Entries]]:
        if not self._is_distributed:
            return super()._tables_to_tell(graph)
        return ((vertex, Entries(position, ())) for vertex, position in graph.position_of.items())

    async def _link_up(self, progress: Callable[[int, int], None]) -> None:
        self._upheavals.add_event("the launch", (), self.network.time.now_ns())
        self._expect(absent=set())
        await super()._link_up(progress)
        (cold_start,) = self._history()
        if self._is_distributed:
            peers = (report.counters.most_peers for report in self._judge.reports.values())
            self.construction = Construction(
                seconds=cold_start.seconds,
                messages=cold_start.messages,
                max_peers=max(peers, default=0),
            )
        self._launched = True
        for vertex in sorted(self.paused):
            self.note_event(f"vertex {quoted(vertex)} was paused", vertex)

    async def _await_links(self, progress: Callable[[int, int], None]) -> bool:
        total, wrong = len(self.graph.ids), self._judge.wrong

        def is_over() -> bool:
            if self._suspicions > _MOST_SUSPICIONS_AT_LAUNCH * total:
                raise ClusterError(
                    "the vertices keep dropping each other for silence, since a heartbeat of "
                    f"{self._common.heartbeat:g} s is too short for this machine: raise --heartbeat"
                )
            progress((2 * total - len(wrong)) // 2, total)
            return not wrong or bool(self.deaths)

        while await self._notifier.until(is_over, STALL_SECONDS):
            await self._await_rest(lambda: True, STALL_SECONDS)
            if is_over():
                return not self.deaths
        raise stalled(sorted(wrong), "found their neighbours", _STALL_ADVICE)

    async def _await_rest(self, is_done: Callable[[], bool], timeout: float) -> None:
        """Until reports have stopped as well."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                network = self.network
                while (
                    busy_ns := network.busy_until_ns - network.time.now_ns()
                ) > 0 or not is_done():
                    await self._notifier.wait(max(_POLL_SECONDS, busy_ns / NS))
                self._upheavals.note_rest()

    def _hear_report(self, vertex: str, report: Report) -> None:
        last = self._judge.reports.get(vertex)
        counted = last.counters if last else Counters()
        has_changed = not last or (last.changed_ns, last.table) != (report.changed_ns, report.table)
        offset_ns = self.network.time.now_ns() - report.clock_ns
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

    def _right_tables(self) -> Tables | None:
        """By the reports alone, since records may show the next upheaval before any report."""
        if self._launched and not self._review and not self._judge.differing:
            return (
                None
                if self._expected.cut_off(self.assignments.faults.cut)
                else self._expected.tables
            )
        return None

    def _history(self) -> tuple[Upheaval, ...]:
        converged = not self._wrong()
        return self._upheavals.history(self._expected.tables, converged=converged)

    def _wrong(self) -> set[str]:
        if self._review:
            self._review_graph()
        return self._judge.wrong | self._expected.cut_off(self.assignments.faults.cut)

    def _review_graph(self) -> None:
        """Once for many events, since it builds the whole graph."""
        if self._review:
            self._review.cancel()
            self._review = None
        if not self.tracker.stopped_because:
            self._expect(self.deaths.keys() | self.paused)
            self._notifier.notify()

    def _expect(self, absent: set[str]) -> None:
        self._expected.update(self.graph, absent, self.assignments.faults.cut)
        self._judge.expect(self._expected.tables, self._expected.in_graph)
