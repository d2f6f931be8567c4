"""The simulator with vertices that keep up their own tables, driven with no coordinator."""

import asyncio

import pytest

from support.overlays import GRAPHS, central_tables, router_for, rule_for, unordered
from support.point_sets import some_points
from support.processes import eventually
from thetaroute._backends.simulator import Simulator
from thetaroute_protocol import records
from thetaroute_protocol.cones import Point
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.messages import (
    Assign,
    Inspect,
    Link,
    LinkFault,
    Packets,
    Report,
    Upkeep,
)
from thetaroute_protocol.packets import new_packet
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.interface import SILENT_TICKS

SECOND, MILLISECOND = 10**9, 10**6
CUT = Conditions(cut=True)


class Driver:
    """Gives the orders, and is the listener."""

    def __init__(self, graph="half"):
        self.graph, self.network = graph, Simulator()
        self.network.listener = self
        self.positions, self.contacts, self.orders, self.reports = {}, {}, {}, {}
        self.heard, self.endings = [], {}

    def hear(self, vertex, reply):
        self.heard.append((vertex, reply))
        if isinstance(reply, Report):
            self.reports[vertex] = reply

    def hear_records(self, made):
        extra = made.extra
        for start in range(0, len(made.fixed), records.FIXED.size):
            fixed = made.fixed[start : start + records.FIXED.size]
            size = sum(records.FIXED.unpack(fixed)[-3:-1])
            record, extra = records.parse(fixed + extra[:size]), extra[size:]
            if isinstance(record.outcome, str):
                self.endings[record.packet] = record.outcome, record.text

    def vertex_died(self, vertex, death):
        del self.positions[vertex]

    def vertex_paused(self, vertex, paused):
        pass

    async def start(self, positions):
        self.positions |= {v: Point(*map(float, at)) for v, at in positions.items()}
        self.contacts |= await self.network.start(list(positions), lambda _: None)

    def join(self, vertex, contact, seeds=("0",)):
        first = (self.contacts[contact],) if contact else ()
        seeds = tuple(self.contacts[seed] for seed in seeds)
        upkeep = Upkeep(1.0, rule=(rule_for(self.graph),), contact=first, seeds=seeds)
        self.assign(vertex, Entries(self.positions[vertex], ()), (), upkeep)

    def assign(self, vertex, table, links, upkeep):
        order = Assign(vertex, 0, router_for(self.graph), table, links, (), 0, int(vertex))
        self.orders[vertex] = order._replace(upkeep=(upkeep,))
        self.network.tell(vertex, self.orders[vertex])

    def set_faults(self, vertex, others, conditions=CUT):
        order = self.orders[vertex]
        faults = tuple(LinkFault(other, conditions) for other in others)
        self.network.tell(vertex, order._replace(upkeep=(order.upkeep[0]._replace(faults=faults),)))

    def run_until(self, condition):
        while not condition():
            self.network.time.step()

    def is_busy(self):
        return self.network.time.now_ns() < self.network.busy_until_ns

    async def rest(self):
        self.run_until(lambda: self.network.time.next_due_ns() is None)

    async def route(self, source, target):
        packet = len(self.endings)
        made = new_packet(packet, 1000, int(target), self.positions[target])
        self.network.tell(source, Packets((made,)))
        self.run_until(lambda: packet in self.endings)
        return self.endings[packet]

    def neighbours(self, vertex):
        return {v.id for v in self.reports[vertex].table.neighbours}

    def last_change_ns(self):
        return max(report.changed_ns for report in self.reports.values())

    def assert_exact(self, vertices=None):
        positions = {v: self.positions[v] for v in vertices or self.positions}
        for vertex, table in central_tables(self.graph, positions).items():
            assert unordered(self.reports[vertex].table) == unordered(table), vertex


async def started(graph="half", shape="uniform", size=30, seeds=("0",)):
    driver = Driver(graph)
    await driver.start({str(i): at for i, at in enumerate(some_points(shape, size, 1))})
    # The last come first, so that messages reach vertices that have no order yet.
    for index in reversed(range(len(driver.positions))):
        driver.join(str(index), str(index // 2) if index else None, seeds)
        await asyncio.sleep(0)
    return driver


async def at_rest(*args, **options):
    driver = await started(*args, **options)
    await driver.rest()
    return driver


@pytest.mark.parametrize("graph", GRAPHS)
async def test_simulated_vertices_build_the_graph_and_route_on_it(graph):
    driver = await at_rest(graph)
    driver.assert_exact()
    for target in driver.positions:
        assert await driver.route("7", target) == ("delivered", "")
    driver.network.tell("7", Inspect(1))
    assert driver.heard[-1][1].assign.table == driver.reports["7"].table


async def test_a_simulation_repeats_exactly_and_then_stands_still():
    first, second = await at_rest(), await at_rest()
    assert first.heard == second.heard
    now, heard = first.network.time.now_ns(), len(first.heard)
    await first.route("0", "29")
    await first.rest()
    assert (first.network.time.now_ns() - now) // SECOND == 0
    assert len(first.heard) == heard


async def test_a_crash_and_a_restart_are_repaired_before_any_heartbeat():
    driver = await at_rest()
    began, position, contact = (
        driver.network.time.now_ns(),
        driver.positions["5"],
        driver.contacts["5"],
    )
    driver.network.act("5", "kill")
    await driver.rest()
    driver.assert_exact()
    assert MILLISECOND <= driver.last_change_ns() - began < 20 * MILLISECOND

    began = driver.network.time.now_ns()
    await driver.start({"5": position})
    assert driver.contacts["5"] != contact
    driver.join("5", "20")
    await driver.rest()
    driver.assert_exact()
    assert driver.last_change_ns() - began < 50 * MILLISECOND


async def test_a_paused_vertex_drops_out_and_comes_back():
    driver = await at_rest()
    began, degree = driver.network.time.now_ns(), len(driver.neighbours("5"))
    driver.network.act("5", "pause")
    await driver.rest()
    driver.assert_exact(driver.positions.keys() - {"5"})
    assert (driver.last_change_ns() - began) // SECOND == SILENT_TICKS
    assert sum(report.counters.suspicions for report in driver.reports.values()) == degree
    driver.network.act("5", "resume")
    await driver.rest()
    driver.assert_exact()
    assert driver.reports["5"].counters.suspicions == 0


async def test_the_sides_of_a_partition_build_their_own_graphs_and_merge_again():
    driver = await at_rest()
    left = [v for v, at in driver.positions.items() if at.x < 0.5]
    right = [v for v in driver.positions if v not in left]
    for vertex in driver.positions:
        driver.set_faults(vertex, right if vertex in left else left)
    await driver.rest()
    driver.assert_exact(left)
    driver.assert_exact(right)
    for vertex in driver.positions:
        driver.set_faults(vertex, ())
    await driver.rest()
    driver.assert_exact()


async def test_a_seed_joins_a_line_that_crashes_have_cut():
    driver = await at_rest(shape="row")
    for vertex in [v for v in sorted(driver.positions, key=driver.positions.get) if v != "0"][5:15]:
        driver.network.act(vertex, "kill")
    await driver.rest()
    driver.assert_exact()


@pytest.mark.parametrize("delay", [0, 0.001])
async def test_packets_are_taken_only_from_neighbours_in_the_table(delay):
    driver = Driver()
    await driver.start({"0": (0, 0), "1": (0, 1)})
    driver.join("0", None)
    driver.join("1", "0")
    await driver.rest()
    driver.set_faults("0", ["1"], Conditions.of(delay=delay))
    assert await driver.route("0", "1") == ("delivered", "")
    driver.network.act("0", "pause")
    await driver.rest()
    # It has not yet heard that it was dropped, and the other will not hear it again.
    driver.set_faults("1", ["0"])
    driver.network.tell("0", Packets((new_packet(1, 9, 1, driver.positions["1"]),)))
    driver.network.act("0", "resume")
    driver.run_until(lambda: 1 in driver.endings)
    assert driver.endings[1] == ("lost", "vertex '1' does not have the sender in its table")


async def test_vertices_that_only_detect_failures_drop_the_dead_and_add_nobody():
    driver = Driver()
    await driver.start({str(i): at for i, at in enumerate(some_points("uniform", 30, 1))})
    for vertex, table in central_tables("half", driver.positions).items():
        links = (Link(driver.contacts[v], 0, Conditions(), int(v)) for v, _ in table.neighbours)
        driver.assign(vertex, table, tuple(links), Upkeep(1.0))
    await driver.rest()
    driver.assert_exact()
    before = {vertex: driver.neighbours(vertex) for vertex in driver.positions}
    driver.network.act("5", "kill")
    await driver.rest()
    assert all(driver.neighbours(v) == before[v] - {"5"} for v in driver.positions)


async def test_a_busy_simulation_yields_to_the_loop_and_can_be_stopped():
    driver = Driver()
    await driver.start({str(i): at for i, at in enumerate(some_points("uniform", 100, 1))})
    for index in range(100):
        driver.join(str(index), str(index // 2) if index else None)
    waiting = asyncio.create_task(driver.network.time.wait(asyncio.Event()))
    await eventually(lambda: driver.network.time.now_ns())
    assert driver.is_busy()
    await driver.network.stop()
    await waiting
    heard = len(driver.heard)
    await asyncio.sleep(0)
    assert (driver.is_busy(), len(driver.heard)) == (False, heard)
