"""Routers that see more than one hop."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from support.in_process import invoke
from support.point_sets import fan, some_points
from support.routes import all_routes
from support.walks import Walker
from thetaroute import Cluster, InputError, build
from thetaroute._cli.cluster_text import describe_inspection
from thetaroute._topology import tables
from thetaroute_protocol import wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import Assign
from thetaroute_protocol.table import Beyond, Entries, Row
from thetaroute_protocol.vertex import check_assign

ROUTER = """
import math
from thetaroute import Point, Step, Table

def route(table: Table, target: Point, state) -> Step:
    def nearest_after(v):
        return min(math.dist(w.position, target) for w in (v, *table.neighbours_of(v)))

    best = min(table.neighbours, key=lambda v: (nearest_after(v), math.dist(v.position, target)))
    return Step(best, None, f"sees {len(table.neighbourhood)}")
"""


def seeing(hops):
    Path("mine.py").write_text(f"{ROUTER}route.sees_hops = {hops}\n")
    return "mine.py:route"


def within(network, vertex, hops):
    return set(nx.ego_graph(network, vertex, hops))


@pytest.mark.parametrize("graph", ["half", "g9", "full"])
@pytest.mark.parametrize("hops", [2, 3, 100])
def test_a_table_holds_what_is_within_k_hops_and_no_more(graph, hops):
    topology = build(points := some_points("uniform", 40, seed=hops), graph=graph)
    network, at = topology.to_networkx(), dict(zip(topology.ids, points, strict=True))
    held = Walker(points, graph, seeing(hops)).tables
    for vertex, position in at.items():
        table, away = held[position], nx.shortest_path_length(network, vertex)
        assert sorted(table.neighbourhood) == sorted((v, at[v]) for v in at if 0 < away[v] <= hops)
        assert (order := [away[v.id] for v in table.neighbourhood]) == sorted(order)
        for v in table.neighbourhood:
            if away[v.id] < hops:
                assert table.neighbours_of(v) == held[v.position].neighbours
            else:
                with pytest.raises(LookupError, match="raise sees_hops"):
                    table.neighbours_of(v)


async def test_a_router_that_declares_nothing_sees_one_hop():
    Path("mine.py").write_text(ROUTER)
    async with Cluster(build("uniform:9"), router="mine.py:route", backend="sim") as cluster:
        assert (await cluster.inspect("0"))["beyond"] is None
        assert "raise sees_hops" in (await cluster.route("0", "1")).detail


async def test_the_summary_measures_the_larger_tables():
    topology = build("uniform:40")
    network, largest = topology.to_networkx(), []
    for hops in (1, 2, 3):
        summary, _ = await all_routes(topology, 5, router=seeing(hops), backend="sim")
        most = max(len(within(network, v, hops)) - 1 for v in topology.ids)
        assert summary.locality.max_table_entries == most
        largest.append(summary.locality.max_table_bytes)
    assert largest[0] < largest[1] < largest[2]


async def assert_tables_are_right(cluster):
    network = cluster.topology.to_networkx()
    for vertex in network:
        held = await cluster.inspect(vertex)
        seen = {v["id"]: (v["x"], v["y"]) for v in held["neighbours"] + held["beyond"]["vertices"]}
        assert seen == {v: network.nodes[v]["pos"] for v in within(network, vertex, 2) - {vertex}}
        rows = {v: set(row) for v, row in held["beyond"]["neighbours_of"].items()}
        assert rows == {v: set(network[v]) for v in network[vertex]}
        assert describe_inspection(held).count("neighbours of ") == len(rows)
    assert (await cluster.settle()).converged


@pytest.mark.parametrize("backend", ["process", "sim"])
async def test_tables_follow_joins_moves_restarts_and_leaves_and_pass_the_audit(backend):
    async with Cluster(build("uniform:24"), router=seeing(2), backend=backend) as cluster:
        joined = await cluster.join("new", (0.02, 0.03))
        network = cluster.topology.to_networkx()
        assert within(network, "new", 2) <= set(joined.told) < set(network)
        await assert_tables_are_right(cluster)
        for change in (
            lambda: cluster.move("3", (0.9, 0.1)),
            lambda: cluster.restart("5"),
            lambda: cluster.leave("7"),
        ):
            await change()
            await assert_tables_are_right(cluster)
        routes = []
        summary = await cluster.measure(60, audit=True, on_route=routes.append)
        network = cluster.topology.to_networkx()
    assert (summary.audit.differing, summary.audit.decisions > 60) == (0, True)
    for route in routes:
        assert route.rules[0] == f"sees {len(within(network, route.source, 2)) - 1}"


@pytest.mark.parametrize("option", ["--construction=distributed", "--detect-failures"])
@pytest.mark.parametrize(
    "command", [("run", "--router"), ("sweep", "--routers=stateless", "--routers")]
)
def test_vertices_that_keep_up_their_own_tables_are_refused(command, option):
    result = invoke(*command, "guided2", "uniform:9", option, "--backend=sim", "--out=out")
    assert (result.exit_code, Path("out").exists()) == (2, False)
    assert f"guided2 sees 2 hops, but with {option.replace('=', ' ')}" in result.stderr


async def test_guided_gets_its_hints_from_vertices_that_build_g9():
    topology = build("uniform:20", graph="g9")
    ways = []
    for construction in ("central", "distributed"):
        summary, routes = await all_routes(
            topology, router="guided", backend="sim", construction=construction
        )
        assert summary.ok
        ways.append({(route.path, route.rules, route.bound) for route in routes})
    assert ways[0] == ways[1]


def test_tables_that_would_be_too_large_are_refused():
    with pytest.raises(InputError, match="the tables together would list over 20,000,000"):
        Cluster(build(fan(5000)), router="guided2", backend="sim")


async def test_a_join_that_would_make_the_tables_too_large_changes_nothing(monkeypatch):
    async with Cluster(build("grid:9"), router="guided2", backend="sim") as cluster:
        monkeypatch.setattr(tables, "_MOST_IN_A_TABLE", 5)
        with pytest.raises(InputError, match=r"the table of '0' would list .* the limit is 5"):
            await cluster.join("new", (0.3, 0.4))
        assert len(await cluster.status()) == 9
        await assert_tables_are_right(cluster)


@pytest.mark.parametrize("place", [-1, 1])
def test_a_vertex_refuses_a_row_that_names_nobody(place):
    table = Entries(Point(0.0, 0.0), (), beyond=(Beyond("a", (), (Row((place,)),)),))
    with pytest.raises(wire.WireError, match="a row names"):
        check_assign(Assign("a", 0, "guided2", table, ()))


def test_the_types_can_be_imported_in_a_vertex_that_lacks_the_coordinator():
    script = (
        "import sys, thetaroute_node.user_router as loading\n"
        "loading.find_spec = lambda name: None\n"
        "loading.UserRouterLoader().load('mine.py:route', sys.stdin.read())\n"
        "print(sys.modules['thetaroute'].__name__)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], input=ROUTER, capture_output=True, text=True, check=True
    )
    assert result.stdout == "thetaroute_protocol.author_types\n"
