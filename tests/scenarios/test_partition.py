"""Vertices with upkeep on several hosts, with real faults of the network between."""

import asyncio
import json
import os
import re
import signal
import sys
from contextlib import asynccontextmanager
from itertools import permutations
from pathlib import Path

import networkx as nx
import psutil
import pytest

from support.hosts import Lan, partition
from support.processes import COMMAND, PATIENCE_SECONDS, ask, eventually, thetaroute, wait_for
from support.routes import assert_routes_are_true, measured, read_run
from support.upkeep import assert_settles_on, built_tables, held_tables, neighbours_in, places
from thetaroute import Cluster, build
from thetaroute._daemon import client
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._deployment import write_keys

pytestmark = pytest.mark.thorough

NODE = (sys.executable, "-m", "thetaroute_node")
KEY = "keys/coordinator.key"
PORT, FIRST_VERTEX_PORT = 7400, 7500
HEARTBEAT = 0.5

PER_HOST = 10
SOURCE = f"uniform:{2 * PER_HOST}"
POINTS = places(build(SOURCE))


class Site:
    """The coordinator runs on `hub`. The vertices of `left` enrol first, so get the first ids."""

    def __init__(self, lan, sandbox):
        self.hub, self.left, self.right = lan.host(), lan.host(), lan.host()
        points = list(POINTS.items())
        self.sides = {self.left: dict(points[:PER_HOST]), self.right: dict(points[PER_HOST:])}
        self.nodes = {}
        self._address = f"{self.hub.ipv4}:{PORT}"
        self._sandbox = sandbox

    def node(self, host, count=1, port=FIRST_VERTEX_PORT):
        options = ("--key", "keys/vertex.key", "--count", count, "--port", port)
        return self._sandbox.start(self._address, *options, command=host.command(*NODE))

    def up(self):
        """The coordinator's process."""
        backend = ("--backend=external", "--listen", self._address, "--key", KEY)
        upkeep = ("--construction=distributed", "--heartbeat", HEARTBEAT)
        command = self.hub.command(*COMMAND)
        up = self._sandbox.start("up", SOURCE, *backend, *upkeep, "--json", command=command)
        self._start_nodes()
        return psutil.Process(json.loads(up.communicate()[0])["pid"])

    @asynccontextmanager
    async def cluster(self, graph="half", **options):
        backend = {"backend": "external", "listen": self._address, "key": KEY}
        cluster = Cluster(build(SOURCE, graph=graph), heartbeat=HEARTBEAT, **backend, **options)
        nodes = asyncio.create_task(asyncio.to_thread(self._start_nodes))
        with self.hub.entered():
            async with cluster:
                await nodes
                yield cluster

    def split(self):
        partition(self.left, self.right)

    def heal(self):
        self.left.heal(), self.right.heal()

    def is_drained(self):
        """Whether TCP has given up all data for the other side. Only seeds can then join them."""
        return not any(
            int(line.split()[2])
            for host, other in permutations(self.sides)
            for line in host.run(
                "ss", "-Htn", "exclude", "syn-sent", "dst", other.ipv4
            ).splitlines()
        )

    def tables_when_split(self, graph="half"):
        left, right = (built_tables(side, graph) for side in self.sides.values())
        return left | right

    def pairs_within_sides(self):
        return [pair for side in self.sides.values() for pair in permutations(side, 2)]

    def connected(self, vertex_at):
        """For each vertex, those that it has dialled and that have dialled it, as `ss` shows."""
        sockets = [line.split() for h in self.sides for line in h.run("ss", "-Htnap").splitlines()]
        owned = [(re.search(r"pid=\d+", words[-1]), words) for words in sockets]
        vertex_of = {pid[0]: vertex_at[w[3]] for pid, w in owned if w[0] == "LISTEN"}
        dialled = {
            (vertex_of[pid[0]], vertex_at[words[4]])
            for pid, words in owned
            if pid and words[0] == "ESTAB" and words[4] in vertex_at
        }
        return {u: {v for v in POINTS if {(u, v), (v, u)} <= dialled} for u in POINTS}

    def _start_nodes(self):
        self.nodes[self.left] = self.node(self.left, PER_HOST)
        calls = ("ss", "-Htn", "state", "established", f"sport = {PORT}")
        wait_for(lambda: self.hub.run(*calls).count("\n") >= PER_HOST)
        self.nodes[self.right] = self.node(self.right, PER_HOST)


@pytest.fixture
def site(sandbox):
    write_keys(Path("keys"), overwrite=False)
    with Lan() as lan:
        yield Site(lan, sandbox)


def vertices_by_endpoint(views):
    return {
        neighbour["endpoint"].removeprefix("tcp://"): neighbour["id"]
        for view in views
        for neighbour in view["neighbours"]
    }


def inspect_all():
    """Without starting a command for each."""
    return [
        client.ask(ClusterFolder.of("default"), "inspect", {"vertex": vertex}) for vertex in POINTS
    ]


def inspected_tables():
    return {view["id"]: neighbours_in(view) for view in inspect_all()}


def assert_is_whole():
    assert ask("settle")["wrong"] == []
    assert ask("measure", "--pairs=all", "--out=run")["delivered"] == len(POINTS) * (
        len(POINTS) - 1
    )
    topology, routes, _ = read_run(Path("run"))
    assert_routes_are_true(topology, routes)


async def until_held(cluster, tables):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while await held_tables(cluster, tables) != tables:  # noqa: ASYNC110
            await asyncio.sleep(0.05)


def test_each_side_of_a_partition_builds_its_own_graph_and_they_merge_when_it_heals(site):
    site.up()
    site.split()
    whole, split = built_tables(POINTS), site.tables_when_split()
    wait_for(lambda: inspected_tables() == split)

    wrong = [vertex for vertex in POINTS if split[vertex] != whole[vertex]]
    assert ask("settle", "--timeout=1", status=1)["wrong"] == wrong
    said = thetaroute("settle", "--timeout=0.1")
    assert said.returncode == 1
    assert f"{len(wrong)} tables are wrong" in said.stdout

    pairs = site.pairs_within_sides()
    Path("pairs.csv").write_text("".join(f"{s},{t}\n" for s, t in [("source", "target"), *pairs]))
    assert ask("measure", "--pairs=pairs.csv")["delivered"] == len(pairs)

    site.heal()
    assert_is_whole()


def test_a_partition_and_its_healing_need_no_coordinator(site):
    """`inspect` needs one, so the graph is read from the hosts' TCP connections."""
    coordinator = site.up()
    vertex_at = vertices_by_endpoint(inspect_all())
    whole, split = built_tables(POINTS), site.tables_when_split()
    coordinator.suspend()
    site.split()
    wait_for(lambda: site.connected(vertex_at) == split)
    wait_for(site.is_drained)
    site.heal()
    wait_for(lambda: site.connected(vertex_at) == whole)
    assert coordinator.status() == psutil.STATUS_STOPPED
    coordinator.resume()
    assert_is_whole()


async def test_sides_merge_after_a_partition_that_drops_one_way_only(site):
    async with site.cluster("g9", construction="distributed") as cluster:
        site.left.ignore(site.right)
        await until_held(cluster, site.tables_when_split("g9"))
        summary = await cluster.measure(pairs := site.pairs_within_sides())
        assert summary.delivered == len(pairs)
        site.heal()
        await assert_settles_on(cluster, POINTS, "g9")


async def test_the_rest_repair_the_graph_when_the_vertices_of_a_host_are_killed(site):
    async with site.cluster(construction="distributed") as cluster:
        os.killpg(site.nodes[site.right].pid, signal.SIGKILL)
        await eventually(lambda: len(cluster.faults) == PER_HOST)
        await assert_settles_on(cluster, site.sides[site.left])


async def test_a_vertex_that_restarts_at_its_old_endpoint_with_a_new_key_is_taken_back(site):
    """In turn every vertex of one host, so seeds are among them."""

    async def endpoints():
        return vertices_by_endpoint([await cluster.inspect(vertex) for vertex in POINTS])

    async with site.cluster(construction="distributed") as cluster:
        before = await endpoints()
        for port in range(FIRST_VERTEX_PORT, FIRST_VERTEX_PORT + PER_HOST):
            await cluster.kill(vertex := before[f"{site.right.ipv4}:{port}"])
            await eventually(lambda port=port: not site.right.run("ss", "-Htln", f"sport = {port}"))
            site.node(site.right, port=port)
            await cluster.restart(vertex)
        await assert_settles_on(cluster, POINTS)
        assert await endpoints() == before

        site.split()
        await until_held(cluster, site.tables_when_split())
        await eventually(site.is_drained)
        site.heal()
        await assert_settles_on(cluster, POINTS)


async def test_gpsr_delivers_what_is_still_connected_when_vertices_only_detect_failures(site):
    whole = built_tables(POINTS)
    pruned = {v: whole[v] & side.keys() for side in site.sides.values() for v in side}
    parts = nx.connected_components(nx.Graph(pruned))
    connected = {pair for part in parts for pair in permutations(part, 2)}
    async with site.cluster(detect_failures=True, router="gpsr") as cluster:
        site.split()
        await until_held(cluster, pruned)
        _, routes = await measured(cluster)
        assert {(r.source, r.target) for r in routes if r.ok} == connected
        assert "lost" not in {route.status for route in routes}
        site.heal()
        assert (await cluster.settle()).converged
        assert await held_tables(cluster, POINTS) == whole
        assert (await cluster.measure("all")).delivered == len(routes)
