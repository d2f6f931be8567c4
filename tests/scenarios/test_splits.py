"""Deaths and restarts that leave groups of vertices which know nothing of each other."""

import asyncio
import json
import random
import socket
import sys
from pathlib import Path

import pytest

import thetaroute
from support.upkeep import assert_settles_on, places
from thetaroute import Cluster, build
from thetaroute._cluster import assignments
from thetaroute._deployment import write_keys

HEARTBEAT = 0.5


@pytest.fixture
def cluster_on(sandbox):
    """On TCP it starts the vertices too, and so many `spares` for restarts."""

    def make(backend, topology, spares=0):
        options = {"backend": backend, "construction": "distributed", "heartbeat": HEARTBEAT}
        if backend != "external":
            return Cluster(topology, **options)
        write_keys(Path("keys"), overwrite=False)
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = f"127.0.0.1:{free.getsockname()[1]}"
        arguments = address, "--key", "keys/vertex.key", "--count", len(topology.ids) + spares
        sandbox.start(*arguments, command=(sys.executable, "-m", "thetaroute_node"))
        return Cluster(topology, listen=address, key="keys/coordinator.key", **options)

    return make


def restarts(*groups):
    events = [{"at": "0s", "restart": list(map(str, group))} for group in groups]
    return {"duration": "0.1s", "events": events}


@pytest.mark.parametrize("backend", ["sim", pytest.param("process", marks=pytest.mark.thorough)])
def test_all_is_delivered_after_one_half_restarts_and_then_the_other(backend):
    scenario = {
        "duration": "20s",
        "traffic": {"rate": 50, "from": "15s"},
        "events": [{"at": "1s", "restart": [*range(n, n + 10)]} for n in (0, 10)],
    }
    run = thetaroute.run(
        "uniform:20", construction="distributed", scenario=scenario, backend=backend
    )
    assert (run.delivered, run.routes, run.bounded, run.wrong_tables) == (250, 250, 250, 0)
    assert "WRONG" not in repr(run)


@pytest.mark.parametrize("backend", ["process", "external"])
async def test_real_vertices_make_one_graph_after_both_halves_restart(backend, cluster_on):
    topology = build("uniform:20")
    async with cluster_on(backend, topology, spares=20) as cluster:
        await cluster.play(restarts(range(10), range(10, 20)))
        await assert_settles_on(cluster, places(topology))


@pytest.mark.parametrize("seed", range(10))
async def test_any_sequence_of_restarts_ends_in_the_exact_graph(seed, cluster_on):
    rng, topology = random.Random(seed), build("uniform:24", seed=seed)
    groups = [rng.sample(range(24), rng.choice([1, 12, 20, 23, 24])) for _ in range(4)]
    async with cluster_on("sim", topology) as cluster:
        await cluster.play(restarts(*groups))
        await assert_settles_on(cluster, places(topology))


async def test_over_tcp_a_vertex_that_outlives_all_its_seeds_is_found(cluster_on, monkeypatch):
    monkeypatch.setattr(assignments, "_SEEDS", 2)
    topology = build("uniform:12")
    async with cluster_on("external", topology, spares=11) as cluster:
        told = cluster._coordinator.fleet.tables.assignments
        seeds = told.assigned["0"].upkeep[0].seeds
        spared = next(v for v, contact in told.contacts.items() if contact not in seeds)
        await cluster.play(restarts(v for v in topology.ids if v != spared))
        await assert_settles_on(cluster, places(topology))


@pytest.mark.parametrize(
    ("backend", "seed"), [*(("sim", n) for n in range(8)), ("process", 0), ("external", 0)]
)
async def test_a_tenth_of_the_vertices_find_each_other_when_the_rest_die(backend, seed, cluster_on):
    """Along a line, the survivors lose every vertex that they knew."""
    rng = random.Random(seed)
    points = {str(n): (n + rng.random() / 2, rng.random() / 10) for n in range(40)}
    spared = {vertex: points[vertex] for vertex in ("0", "13", "26", "39")}
    events = {"at": "0s", "kill": [vertex for vertex in points if vertex not in spared]}
    async with cluster_on(backend, build(points)) as cluster:
        await cluster.play({"duration": "0.1s", "events": events})
        await assert_settles_on(cluster, spared)


@pytest.mark.parametrize("backend", ["sim", "process"])
async def test_a_run_that_ends_with_wrong_tables_says_so_at_once(backend, cluster_on):
    line = {name: (x, 0) for x, name in enumerate("abc")}
    async with cluster_on(backend, build(line)) as cluster:
        await cluster.cut("a", "b")
        async with asyncio.timeout(60):
            while "b" in [v["id"] for v in (await cluster.inspect("a"))["neighbours"]]:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        summary = await cluster.measure([("b", "c")], out="run")
    assert summary.wrong_tables >= 2
    assert json.loads(Path("run/summary.json").read_text())["wrong_tables"] == summary.wrong_tables
    assert (
        repr(summary)
        .splitlines()[1]
        .startswith(f"WRONG TABLES: at the end, {summary.wrong_tables}")
    )


def test_without_upkeep_no_table_is_judged():
    assert thetaroute.run("uniform:5", backend="sim").wrong_tables is None
