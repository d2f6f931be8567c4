"""Vertices that build and repair the graph, or only drop failed neighbours, from Python."""

import asyncio
import json
import math
import random
from itertools import permutations
from pathlib import Path

import networkx as nx
import pytest

import thetaroute
from support.routes import all_routes, assert_routes_are_true, measured, read_run, walks
from thetaroute._results.summary_text import describe_run
from thetaroute_protocol.messages import RENDEZVOUS, Assign

BACKENDS = pytest.mark.parametrize("backend", ["sim", "process"])
HEARTBEAT = 0.5


def distributed(topology, **options):
    if isinstance(topology, str):
        topology = thetaroute.build(topology)
    return thetaroute.Cluster(topology, construction="distributed", **options)


def edges_of(topology):
    return set(map(frozenset, topology.to_networkx().edges))


async def held_edges(cluster, vertices):
    """From the vertices' own answers. Both ends must have each edge."""
    arcs = {(u, v["id"]) for u in vertices for v in (await cluster.inspect(u))["neighbours"]}
    assert arcs == {(v, u) for u, v in arcs}
    return set(map(frozenset, arcs))


async def assert_exact(cluster, graph="half"):
    """Against a fresh build on the positions that the active vertices themselves give."""
    active = [v.id for v in await cluster.status() if v.alive and not v.paused]
    held = [await cluster.inspect(vertex) for vertex in active]
    fresh = thetaroute.build({v["id"]: (v["x"], v["y"]) for v in held}, graph=graph)
    assert await held_edges(cluster, active) == edges_of(fresh) == edges_of(cluster.topology)
    summary = await cluster.measure("all")
    assert summary.routes == len(active) * (len(active) - 1)
    assert (summary.delivered, summary.bounded) == (summary.routes, summary.routes)
    assert summary.ok


def orders_to(cluster, monkeypatch):
    """Collects every Assign that the coordinator sends from now on."""
    network, orders = cluster._coordinator.fleet.network, []
    tell = network.tell

    def spy(vertex, order):
        if isinstance(order, Assign):
            orders.append(order)
        tell(vertex, order)

    monkeypatch.setattr(network, "tell", spy)
    return orders


@BACKENDS
@pytest.mark.parametrize("graph", ["half", "g12", "g9", "full", "union:3"])
async def test_the_routes_are_those_of_a_central_construction(backend, graph):
    topology = thetaroute.build("uniform:14", graph=graph, seed=3)
    _, central = await all_routes(topology, backend="sim")
    async with distributed(topology, backend=backend) as cluster:
        summary, routes = await measured(cluster, audit=True)
    assert walks(routes) == walks(central)
    assert summary.ok
    assert (summary.bounded, summary.disturbed, summary.audit.decisions) == (182, 0, summary.hops)
    assert summary.construction.messages >= 2 * len(edges_of(topology))
    assert summary.construction.seconds > 0
    assert summary.construction.max_peers >= summary.locality.max_table_entries / 3
    assert summary.upkeep.stored_bytes.min > 0
    assert summary.repairs == ()


async def test_a_vertex_is_told_its_position_one_earlier_contact_and_the_rendezvous():
    async with distributed("uniform:40", backend="sim") as cluster:
        told = cluster._coordinator.fleet.tables.assignments
    order_of = {contact: int(vertex) for vertex, contact in told.contacts.items()}
    for vertex, assign in told.assigned.items():
        (upkeep,) = assign.upkeep
        assert (assign.table.neighbours, assign.table.hints, assign.links) == ((), (), ())
        assert upkeep.seeds == (RENDEZVOUS,)
        assert [order_of[each] < int(vertex) for each in upkeep.contact] == [True] * (vertex != "0")
    assert len({assign.upkeep[0].contact for assign in told.assigned.values()}) > 10


@BACKENDS
async def test_the_living_repair_the_graph_and_nobody_is_told_anything(backend, monkeypatch):
    async with distributed("uniform:40", backend=backend) as cluster:
        orders, dead = orders_to(cluster, monkeypatch), random.Random(1).sample(range(40), 8)
        for vertex in dead:
            await cluster.kill(str(vertex))
        assert (await cluster.settle()).converged
        await assert_exact(cluster)
        summary = await cluster.measure(300, out="run", audit=True)
    assert orders == []
    assert (summary.vertices, summary.dead) == (32, tuple(sorted(map(str, dead))))
    assert (summary.ok, summary.audit.decisions) == (True, summary.hops)
    assert sum(len(repair.events) for repair in summary.repairs) == 8
    assert_routes_are_true(*read_run(Path("run"))[:2])


@BACKENDS
async def test_a_repair_is_measured(backend):
    before = thetaroute.build("uniform:60")
    # With no heartbeat, since a late answer to a call from the cold start would count as well.
    async with distributed(before, backend=backend, heartbeat=3600) as cluster:
        launch = await cluster.settle()
        await cluster.kill("7")
        repair = await cluster.settle()
        changed = set().union(*(edges_of(before) ^ edges_of(cluster.topology))) - {"7"}
        assert await cluster.settle() == repair
    assert (launch.events, launch.vertices_changed, launch.max_hops) == (("the launch",), 60, None)
    assert (len(repair.events), repair.converged, repair.wrong) == (1, True, ())
    assert "'7'" in repair.events[0]
    assert len(changed) <= repair.vertices_changed <= repair.vertices_touched < 25
    assert repair.vertices_touched <= repair.messages < 150
    assert repair.seconds > 0
    place = {v: (at["x"], at["y"]) for v, at in before.to_networkx().nodes.items()}
    distances = {v: math.dist(place["7"], there) for v, there in place.items()}
    assert max(map(distances.get, changed)) <= repair.max_distance * (1 + 1e-12)
    assert repair.max_distance < max(distances.values())
    assert 1 <= repair.max_hops <= 3


@BACKENDS
@pytest.mark.parametrize("graph", ["half", "g9"])
async def test_a_change_is_told_only_to_the_vertex_concerned(backend, graph, monkeypatch):
    topology = thetaroute.build("uniform:16", graph=graph)
    async with distributed(topology, backend=backend) as cluster:
        orders = orders_to(cluster, monkeypatch)
        for change, told in (
            (lambda: cluster.join("new", (0.5, 0.5)), ("new",)),
            (lambda: cluster.move("3", (1.5, -0.25)), ("3",)),
            (lambda: cluster.leave("5"), ()),
            (lambda: cluster.join("5", (0.1, 0.9)), ("5",)),
        ):
            assert (await change()).told == told
            assert (await cluster.settle()).converged
            await assert_exact(cluster, graph)
        await cluster.restart("8")
        assert (await cluster.settle()).converged
        await assert_exact(cluster, graph)
    assert [(order.id, order.table.neighbours) for order in orders] == [
        (vertex, ()) for vertex in ("new", "3", "5", "8")
    ]


@BACKENDS
async def test_a_paused_vertex_drops_out_and_comes_back(backend):
    async with distributed("uniform:15", backend=backend, heartbeat=HEARTBEAT) as cluster:
        await cluster.pause("4")
        dropped = await cluster.settle()
        assert (dropped.converged, dropped.upkeep.suspicions > 0) == (True, True)
        assert dropped.seconds > 2 * HEARTBEAT
        await assert_exact(cluster)
        route = await cluster.route("0", "4")
        assert (route.status, route.detail) == ("lost", "vertex '4' is paused")
        await cluster.resume("4")
        assert (await cluster.settle()).converged
        await assert_exact(cluster)
        assert (await cluster.route("0", "4")).ok


async def test_listed_pairs_with_a_dead_end_are_lost_with_the_cause():
    async with distributed("uniform:10", backend="sim") as cluster:
        await cluster.kill("2")
        await cluster.settle()
        _, routes = await measured(cluster, [("2", "1"), ("1", "2"), ("1", "3")], out="run")
    outcomes = {(r.source, r.target): (r.status, "signal 9" in r.detail) for r in routes}
    lost = "lost", True
    assert outcomes == {("2", "1"): lost, ("1", "2"): lost, ("1", "3"): ("delivered", False)}


async def test_a_cluster_comes_back_from_the_death_of_every_vertex():
    async with distributed("uniform:3", backend="sim") as cluster:
        for vertex in "012":
            await cluster.kill(vertex)
        assert (await cluster.settle()).converged
        assert (await cluster.measure("all")).routes == 0
        for vertex in "012":
            await cluster.restart(vertex)
        assert (await cluster.settle()).converged
        await assert_exact(cluster)


@BACKENDS
async def test_routes_that_meet_a_repair_are_disturbed_and_all_others_keep_their_bounds(backend):
    routes = []
    async with distributed("uniform:50", backend=backend) as cluster:
        await cluster.impair(delay=0.002)
        traffic = asyncio.create_task(cluster.measure(4000, window=200, on_route=routes.append))
        for step, vertex in enumerate(("11", "22", "33"), 1):
            while len(routes) < 500 * step:  # noqa: ASYNC110
                await asyncio.sleep(0.001)
            await (cluster.move(vertex, (0.5, 0.5)) if step == 2 else cluster.kill(vertex))
        summary = await traffic
    assert (summary.routes, summary.violations, len(summary.changes)) == (4000, 0, 3)
    assert 0 < summary.disturbed < 2000
    for route in routes:
        assert (route.bound is None) == route.disturbed
        assert route.disturbed or route.ok or {"11", "33"} & {route.target, *route.path}


async def test_a_route_whose_records_outrun_the_report_of_a_new_table_is_disturbed(monkeypatch):
    async with distributed("uniform:12", heartbeat=HEARTBEAT) as cluster:
        fleet = cluster._coordinator.fleet
        u, v = min(map(sorted, edges_of(cluster.topology)))
        await cluster.cut(u, v)
        monkeypatch.setattr(fleet, "hear", lambda *_: None)
        async with asyncio.timeout(60):
            while (route := await cluster.route(u, v, timeout=2)).detail.endswith("is cut"):
                pass
    assert (route.disturbed, route.bound) == (True, None)


@BACKENDS
async def test_a_cut_edge_leaves_its_ends_wrong_until_it_is_healed(backend):
    async with distributed("uniform:12", backend=backend, heartbeat=HEARTBEAT) as cluster:
        u, v = min(map(sorted, edges_of(cluster.topology)))
        await cluster.cut(u, v)
        unsettled = await cluster.settle(0.05)
        assert (unsettled.converged, {u, v} <= set(unsettled.wrong)) == (False, True)
        async with asyncio.timeout(60):
            while v in (w["id"] for w in (await cluster.inspect(u))["neighbours"]):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        await cluster.heal(u, v)
        assert (await cluster.settle()).converged
        await assert_exact(cluster)


async def test_the_simulator_repeats_itself():
    async def history():
        async with distributed("uniform:40", backend="sim") as cluster:
            await cluster.kill("3")
            await cluster.pause("9")
            await cluster.settle()
            await cluster.join("new", (0.3, 0.3))
            await cluster.settle()
            summary = await cluster.measure(1)
        return summary.construction, summary.repairs, summary.upkeep

    assert await history() == await history()


@BACKENDS
async def test_with_failure_detection_gpsr_delivers_between_all_that_are_connected(backend):
    topology = thetaroute.build("uniform:30")
    network = topology.to_networkx()
    lonely = min(network, key=network.degree)
    dead, cut = [*network[lonely], "12", "17"], next(e for e in network.edges("20"))
    options = {"router": "gpsr", "detect_failures": True, "heartbeat": HEARTBEAT}
    async with thetaroute.Cluster(topology, backend=backend, **options) as cluster:
        await cluster.cut(*cut)
        for vertex in dead:
            await cluster.kill(vertex)
        assert (await cluster.settle()).converged
        network.remove_edge(*cut)
        network.remove_nodes_from(dead)
        assert await held_edges(cluster, network) == set(map(frozenset, network.edges))
        summary, routes = await measured(cluster)

        await cluster.heal()
        for vertex in dead:
            await cluster.restart(vertex)
        assert (await cluster.settle()).converged
        assert await held_edges(cluster, topology.ids) == edges_of(topology)
    connected = {p for part in nx.connected_components(network) for p in permutations(part, 2)}
    assert {(r.source, r.target) for r in routes if r.ok} == connected
    assert len(connected) < summary.routes == len(network) * (len(network) - 1)
    assert (summary.construction, summary.statuses["lost"]) == (None, 0)


async def test_a_table_that_lacks_a_failed_neighbour_gives_no_bound():
    topology = thetaroute.build("uniform:40")
    async with thetaroute.Cluster(topology, backend="sim", detect_failures=True) as cluster:
        await cluster.kill("3")
        await cluster.settle()
        summary, routes = await measured(cluster, audit=True)
        assert "vertex '3' was ended by signal 9" in (await cluster.route("0", "3")).detail
        await cluster.leave("3")
        assert (await cluster.settle()).converged
        await assert_exact(cluster)
    pruned = set(topology.to_networkx()["3"])
    assert all(
        route.disturbed != pruned.isdisjoint({*route.path, route.target}) for route in routes
    )
    assert (summary.violations, summary.audit.differing) == (0, 0)
    assert 0 < summary.bounded < summary.routes
    causes = {route.detail.rpartition("; ")[2] for route in routes if not route.ok}
    assert causes == {"it met a table that lacks a failed link"}
    text = describe_run(summary)
    assert f"{summary.disturbed:,} met a change or a dropped link" in text
    assert "a sample of them" not in text


async def test_only_edges_of_the_graph_count_as_open_while_a_repair_is_due():
    async with distributed("uniform:15", heartbeat=3600) as cluster:
        before = edges_of(cluster.topology)
        await cluster.pause("0")
        summary = await cluster.measure([("1", "1")])
        assert summary.locality.open_links == len(before & edges_of(cluster.topology))
    assert summary.locality.open_links < summary.edges


async def test_a_central_cluster_says_at_once_whose_tables_a_death_has_left_wrong():
    topology = thetaroute.build("uniform:20")
    async with thetaroute.Cluster(topology, backend="sim") as cluster:
        assert (await cluster.settle()).converged
        await cluster.kill("7")
        unsettled = await cluster.settle()
        summary = json.loads((await cluster.measure(5)).to_json())
    assert (unsettled.converged, set(unsettled.wrong)) == (False, set(topology.to_networkx()["7"]))
    assert (summary["construction"], summary["upkeep"], summary["repairs"]) == (None, None, [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"construction": "local"}, "central, distributed"),
        ({"heartbeat": 1}, "--heartbeat goes with"),
        ({"detect_failures": True, "heartbeat": 0}, "a number from 0.01 to"),
        ({"detect_failures": "no"}, "True or False"),
        ({"detect_failures": True, "heartbeat": math.nan}, "the heartbeat"),
        ({"construction": "distributed", "heartbeat": "1s"}, "the heartbeat"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(thetaroute.InputError, match=cause):
        thetaroute.Cluster(thetaroute.build("uniform:3"), **options)


@pytest.mark.parametrize("graph", ["half", "g9"])
def test_a_vertex_with_more_neighbours_than_it_may_keep_is_refused_before_the_launch(graph):
    star = {"hub": (0, 1000)} | {str(n): (n - 300, 0) for n in range(600)}
    with pytest.raises(thetaroute.InputError, match="'hub' would have to keep in touch with 600"):
        distributed(thetaroute.build(star, graph=graph))
