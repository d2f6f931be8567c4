"""Joins, leaves and moves on a running cluster."""

import asyncio
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from support import oracle
from support.processes import eventually, process_of
from support.routes import all_routes, assert_routes_are_true, measured, read_run, walks
from thetaroute import Cluster, InputError, build


async def tables_held(cluster):
    """For each vertex, by its own word: when it was last told, and what it holds."""
    tables = {}
    for held in await asyncio.gather(*map(cluster.inspect, cluster.topology.ids)):
        assert all(v["linked"] for v in held["neighbours"])
        neighbours = {v["id"]: (v["x"], v["y"]) for v in held["neighbours"]}
        copies = [set(copy["neighbours"]) for copy in held["copies"]]
        tables[held["id"]] = (
            held["epoch"],
            (held["x"], held["y"], neighbours, held["hints"], copies),
        )
    return tables


@pytest.mark.parametrize(
    ("graph", "router"),
    [
        ("half", "guided"),
        ("g12", "g12"),
        ("g9", "g9"),
        ("full", "stateful"),
        ("union:3", "stateless"),
    ],
)
async def test_only_changed_tables_are_told_and_the_graph_is_a_fresh_one(sandbox, graph, router):
    rng = random.Random(graph)
    points = {str(number): (rng.random(), rng.random()) for number in range(30)}
    async with Cluster(build(points, graph=graph), router=router) as cluster:
        before = await tables_held(cluster)
        for step, kind in enumerate(["join", "move", "leave"] * 3):
            vertex = f"new {step}" if kind == "join" else rng.choice(sorted(points))
            if kind == "leave":
                del points[vertex]
                change = await cluster.leave(vertex)
            else:
                points[vertex] = rng.random(), rng.random()
                change = await getattr(cluster, kind)(vertex, points[vertex])

            after = await tables_held(cluster)
            differing = {v for v in after if v not in before or before[v][1] != after[v][1]}
            heard = {v for v in after if v not in before or before[v][0] != after[v][0]}
            assert set(change.told) == differing == heard
            assert (change.unconfirmed, change.vertices) == ((), len(points))
            held = {frozenset([t[:2], v]) for _, t in after.values() for v in t[2].values()}
            assert held == oracle.graph_edges(graph, list(points.values()))
            before = after
        summary, routes = await measured(cluster, out="run")
        assert len(sandbox.processes()) == len(points) + 1
    _, fresh = await all_routes(build(points, graph=graph), router=router, backend="sim")
    assert (summary.ok, summary.disturbed, walks(routes)) == (True, 0, walks(fresh))
    assert_routes_are_true(*read_run(Path("run"))[:2], router)


@pytest.mark.parametrize("backend", ["process", "sim"])
async def test_a_dead_vertex_can_leave_and_its_id_can_join_again(backend):
    async with Cluster(build("uniform:12"), backend=backend) as cluster:
        await cluster.kill("3")
        await cluster.leave("3")
        without = await cluster.measure()
        await cluster.join("3", (2, 2))
        again = await cluster.measure()
    assert (without.ok, without.routes, without.faults) == (True, 110, ())
    assert (again.ok, again.routes, again.points) == (True, 132, "uniform:12 (changed)")


async def test_paused_and_dead_vertices_get_their_new_tables_when_they_return():
    async with Cluster(build("grid:9")) as cluster:
        await cluster.pause("1")
        await cluster.kill("3")
        there = await cluster.move("4", (9, 9))
        await cluster.move("4", (1, 1))
        await cluster.leave("0")
        await cluster.resume("1")
        await cluster.restart("3")
        summary = await cluster.measure()
    assert set(there.unconfirmed) == {"1", "3"}
    assert (summary.ok, summary.routes, summary.disturbed) == (True, 56, 0)


@pytest.mark.parametrize("backend", ["process", "sim"])
async def test_a_packet_in_flight_during_a_change_is_not_judged_by_the_old_bound(backend):
    line = {name: (x, 0) for x, name in enumerate("abcdexy")}
    async with Cluster(build(line), backend=backend, timeout=3600) as cluster:
        await cluster.pause("a")
        await cluster.pause("y")
        pairs = "ad", "ac", "yx"
        sent = asyncio.gather(*(cluster.route(*pair) for pair in pairs))
        await eventually(lambda: cluster._coordinator.fleet.tracker.in_flight == 3)
        await cluster.move("c", (2, 0.5))
        await cluster.resume("a")
        await cluster.resume("y")
        past, to_the_moved, elsewhere = await sent
    assert (past.status, past.disturbed, past.bound, past.ok) == ("delivered", True, None, True)
    assert (to_the_moved.status, to_the_moved.disturbed) == ("delivered", True)
    assert to_the_moved.bound is None
    assert (elsewhere.ok, elsewhere.disturbed, elsewhere.bound) == (True, False, pytest.approx(2))


async def test_a_measurement_outlives_the_vertices_of_its_pairs():
    routes = []
    async with Cluster(build("grid:9"), window=1) as cluster:
        await cluster.pause("0")
        measuring = asyncio.create_task(cluster.measure("all", on_route=routes.append))
        await eventually(lambda: cluster._coordinator.fleet.tracker.in_flight)
        await cluster.leave("0")
        summary = await measuring
    assert (summary.routes, summary.delivered, summary.complete) == (72, 56, True)
    assert {route.detail for route in routes if not route.ok} <= {
        "vertex '0' has left",
        *(route.detail for route in routes[:1] if "signal 9" in route.detail),
    }


async def test_a_change_whose_caller_is_cancelled_is_finished_all_the_same(sandbox):
    async with Cluster(build("grid:4")) as cluster:
        joining = asyncio.create_task(cluster.join("new", (3, 3)))
        await eventually(lambda: cluster._coordinator._turn.locked() or joining.done())
        joining.cancel()
        await cluster.heal()
        assert process_of(cluster, "new").is_running()
        assert (await cluster.measure()).delivered == 20
    assert sandbox.leftovers() == []


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda cluster: cluster.join("a", (5, 5)), "the id 'a' is taken"),
        (lambda cluster: cluster.join("twin", (5, 5)), "the id 'twin' is taken"),
        (lambda cluster: cluster.join("e\u0301", (5, 5)), "is taken"),
        (lambda cluster: cluster.join("", (5, 5)), "the id is empty"),
        (lambda cluster: cluster.join("c\n", (5, 5)), "control character"),
        (lambda cluster: cluster.join(" c", (5, 5)), "starts or ends with a space"),
        (lambda cluster: cluster.join(3.5, (5, 5)), "a string or a whole number"),
        (lambda cluster: cluster.join("c", (0, 0)), r"'a' is at \(0.0, 0.0\) already"),
        (lambda cluster: cluster.join("c", (float("inf"), 0)), "not a finite number"),
        (lambda cluster: cluster.move("a", (1, 1)), "'é' is at"),
        (lambda cluster: cluster.move("a", 7), r"expected \(x, y\)"),
        (lambda cluster: cluster.leave("z"), "no vertex has the id 'z'"),
    ],
)
async def test_misuse_is_refused_and_changes_nothing(misuse, cause):
    topology = build({"a": (0, 0), "é": (1, 1), "twin": (0, 0)})
    async with Cluster(topology, backend="sim") as cluster:
        with pytest.raises(InputError, match=cause):
            await misuse(cluster)
        assert cluster.topology is topology
        assert (await cluster.measure()).ok


async def test_a_cluster_shrinks_to_one_vertex_but_no_further_and_grows_again():
    async with Cluster(build("grid:2", graph="g9")) as cluster:
        assert (await cluster.move("0", (0, 0))).told == ()
        await cluster.leave("0")
        with pytest.raises(InputError, match="the last vertex"):
            await cluster.leave("1")
        assert (await cluster.join("2", (4, 4))).told == ("1", "2")
        assert (await cluster.measure()).delivered == 2


@pytest.mark.thorough
def test_a_short_soak(sandbox):
    soak = Path(__file__).parents[2] / "benchmarks/soak.py"
    options = {"vertices": 40, "packets": 6000, "events": 30, "rounds": 3, "timeout": 3}
    sizes = ["--graph=g12", *(f"--{name}={value}" for name, value in options.items())]
    result = subprocess.run([sys.executable, soak, *sizes], capture_output=True, text=True)
    report = json.loads(result.stdout)
    assert (result.returncode, result.stderr) == (0, ""), report
    assert (len(report["struck"]), list(report["checks"].values())) == (10, [True] * 5)
    assert all(sum(each[key] for each in report["each"]) for key in ("delivered", "lost"))
    assert sandbox.leftovers() == []


async def test_a_summary_lists_the_changes_that_its_topology_file_lacks():
    async with Cluster(build("grid:9"), backend="sim") as cluster:
        await cluster.leave("8")
        await cluster.pause("0")
        measuring = asyncio.create_task(cluster.measure())
        await asyncio.sleep(0)
        await cluster.join("new", (0.5, 0.25))
        await cluster.leave("7")
        await cluster.resume("0")
        assert (await measuring).changes == ("'new' joined, now at (0.5, 0.25)", "'7' left")
        assert (await cluster.measure()).changes == ()


async def test_status_leaves_out_a_vertex_that_leaves_meanwhile():
    async with Cluster(build("grid:25"), backend="sim") as cluster:
        vertices, _ = await asyncio.gather(cluster.status(), cluster.leave("24"))
    assert [vertex.id for vertex in vertices] == list(map(str, range(24)))
