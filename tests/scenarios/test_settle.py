"""`settle` as a user types it, and on events and reports that come late or out of order."""

import asyncio
import os
import re
import shutil
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import thetaroute as api
from support.processes import ask, thetaroute, wait_for
from support.routes import assert_routes_are_true, read_run
from thetaroute._backends.simulator import Simulator


def callers_of(vertices):
    """Each pair of which the first has a connection to the second's socket, as the kernel says."""
    rows = subprocess.check_output(["ss", "-Hxp", "state", "established"], text=True).splitlines()
    pid_of, peer_of, listener_of = {}, {}, {}
    for row in rows:
        if found := re.search(r"(\S+) (\d+) +\* (\d+) +users:.*pid=(\d+)", row):
            path, inode, peer, pid = found.groups()
            pid_of[inode], peer_of[inode] = int(pid), peer
            listener_of[inode] = path
    ends = ((pid_of.get(peer_of[i]), pid_of[i]) for i, path in listener_of.items() if path != "*")
    return {(vertices[u], vertices[v]) for u, v in ends if u in vertices and v in vertices}


@pytest.mark.skipif(not shutil.which("ss"), reason="needs ss, of iproute2")
def test_the_survivors_repair_the_graph_while_the_coordinator_is_stopped(sandbox):
    assert ask("up", "uniform:50", "--construction", "distributed")["construction"]["messages"]
    status, before = ask("status"), api.build("uniform:50").to_networkx()
    dead, living = status["vertices"][::6], {v["pid"]: v["id"] for v in status["vertices"]}
    coordinator = psutil.Process(status["pid"])
    coordinator.suspend()
    wait_for(lambda: coordinator.status() == psutil.STATUS_STOPPED)
    for vertex in dead:
        os.kill(vertex["pid"], signal.SIGKILL)
        del living[vertex["pid"]]
    after = api.build({v: (before.nodes[v]["x"], before.nodes[v]["y"]) for v in living.values()})
    arcs = set(after.to_networkx().to_directed().edges)
    assert len(arcs - set(before.to_directed().edges)) > 10
    wait_for(lambda: arcs <= callers_of(living))
    assert coordinator.status() == psutil.STATUS_STOPPED
    coordinator.resume()

    settled = ask("settle")
    assert (settled["converged"], settled["wrong"]) == (True, [])
    summary = ask("measure", "--pairs", "all", "--out", "run")
    assert (summary["delivered"], summary["bounded"]) == (41 * 40, 41 * 40)
    assert sum(len(repair["events"]) for repair in summary["repairs"]) == len(dead)
    topology, routes, _ = read_run(Path("run"))
    assert set(map(frozenset, topology["edges"])) == set(map(frozenset, arcs))
    assert_routes_are_true(topology, routes)
    ask("down")
    assert sandbox.leftovers() == []


def test_settle_words_the_repair_and_names_the_wrong_tables(sandbox):
    Path("points.csv").write_text("id,x,y\na,0,0\nb,1,0.1\nc,2,0\nd,3,0.1\n")
    up = thetaroute("up", "points.csv", "--construction", "distributed", "--heartbeat", 60)
    assert "the vertices built the graph in" in up.stdout
    ask("fault", "kill", "b")
    text = thetaroute("settle").stdout
    assert "settled: every living vertex has the right table" in text
    assert re.search(r"after vertex 'b' .*:\n  2 tables changed in \S+ s, with \d+ messages", text)
    assert "2 tables changed" in thetaroute("measure").stdout

    ask("fault", "pause", "c")
    assert ask("settle", "--timeout", 0.3, status=1)["wrong"] == ["a", "d"]
    late = thetaroute("settle", "--timeout", 0.3)
    assert (late.returncode, late.stdout.splitlines()[0]) == (
        1,
        "FAILED: 2 tables are wrong: 'a', 'd'",
    )
    assert "fault heal" not in late.stdout
    ask("fault", "resume", "c")
    ask("fault", "cut", "c", "d")
    assert "is cut: use `fault heal`" in thetaroute("settle", "--timeout", 0.3).stdout
    assert thetaroute("settle", "--timeout", -1).returncode == 2
    ask("down")


def simulated(points, **options):
    construction = "central" if "detect_failures" in options else "distributed"
    topology = api.build(points)
    return api.Cluster(topology, backend="sim", construction=construction, **options)


async def crash_of_7(disorder):
    """The repairs after two crashes, where `disorder` has the second made known in its own way."""
    async with simulated("uniform:40") as cluster:
        await cluster.kill("30")
        await cluster.settle()
        await disorder(cluster, cluster._coordinator.fleet)
        assert (await cluster.settle()).converged
        return [replace(repair, seconds=0) for repair in (await cluster.measure(1)).repairs]


async def test_a_repair_is_the_same_if_its_records_and_messages_are_heard_of_first(monkeypatch):
    async def in_reverse(cluster, fleet):
        deaths, died = [], fleet.vertex_died
        monkeypatch.setattr(fleet, "vertex_died", lambda *death: deaths.append(death))
        held, hear = [], fleet.hear
        monkeypatch.setattr(fleet, "hear", lambda *news: held.append(news))
        fleet.network.act("7", "kill")
        await cluster.settle()
        changed = {v for v, r in held if r.changed_ns != fleet.tables._judge.reports[v].changed_ns}
        assert {v for v, _ in held} > changed
        for vertex, report in held:
            fleet.tracker.on_table_change(vertex, report.ready.epoch, report.changed_ns)
        for vertex, report in sorted(held, key=lambda news: news[0] in changed):
            hear(vertex, report)
        died(*deaths[0])

    assert await crash_of_7(in_reverse) == await crash_of_7(lambda cluster, _: cluster.kill("7"))


async def test_a_change_that_was_undone_and_is_reported_late_belongs_to_its_repair():
    async with simulated("uniform:20") as cluster:
        fleet = cluster._coordinator.fleet
        now_ns = fleet.network.time.now_ns()
        await cluster.move("3", (0.5, 0.5))
        report = fleet.tables._judge.reports["9"]
        times = {
            "began_ns": now_ns,
            "changed_ns": now_ns,
            "clock_ns": fleet.network.time.now_ns(),
        }
        fleet.hear("9", report._replace(**times))
        assert (await cluster.settle()).events == ("'3' moved, now at (0.5, 0.5)",)


async def test_a_report_that_waited_through_a_pause_does_not_lengthen_the_next_repair():
    async with simulated("uniform:12", heartbeat=100) as cluster:
        fleet = cluster._coordinator.fleet
        paused_ns, report = fleet.network.time.now_ns(), fleet.tables._judge.reports["4"]
        await cluster.pause("4")
        await cluster.settle()
        fleet.network.act("4", "resume")
        late = report._replace(began_ns=paused_ns, changed_ns=paused_ns)
        fleet.hear("4", late._replace(clock_ns=fleet.network.time.now_ns()))
        repair = await cluster.settle()
    assert repair.events == ("vertex '4' was resumed",)
    assert 0 < repair.seconds < 300


async def test_a_vertex_that_dies_as_the_launch_comes_to_rest_is_replaced(monkeypatch):
    make, killed = Simulator.__init__, []

    def with_a_late_death(network):
        """By then the tables are right, and heartbeats still go on."""
        make(network)
        network.time.call_later(3, lambda: killed.append(network.act("3", "kill")))

    monkeypatch.setattr(Simulator, "__init__", with_a_late_death)
    async with simulated("uniform:20") as cluster:
        summary = await cluster.measure("all")
    assert (len(killed), summary.dead, summary.repairs, summary.bounded) == (1, (), (), 380)
    assert summary.construction.messages > 2 * summary.edges


async def test_a_change_returns_although_the_tables_never_come_right(monkeypatch):
    monkeypatch.setattr("thetaroute._cluster.upkeep_tables._MOST_REPAIR_SECONDS", 0.1)
    async with simulated("uniform:12") as cluster:
        await cluster.cut(*min(cluster.topology.to_networkx().edges))
        change = asyncio.create_task(cluster.join("far", (9, 9)))
        async with asyncio.timeout(60):
            while not change.done():  # Each answer counts as a sign of life.
                await cluster.inspect("0")
                await asyncio.sleep(0.01)
        assert not (await cluster.settle()).converged


async def test_only_a_report_can_restore_the_bounds_of_a_vertex():
    async with simulated("uniform:12", detect_failures=True) as cluster:
        fleet = cluster._coordinator.fleet
        await cluster.kill("7")
        await cluster.settle()
        before = await cluster.measure("all")
        for vertex, ready in fleet.tables.ready.items():
            fleet.hear(vertex, ready)
        assert (await cluster.measure("all")).disturbed == before.disturbed > 0


async def test_the_stored_state_is_that_of_the_active_vertices():
    async with simulated("uniform:12") as cluster:
        for vertex in range(1, 12):
            await cluster.pause(str(vertex))
            await cluster.settle()
        stored = (await cluster.settle()).upkeep.stored_vertices
    assert stored.min == stored.max <= 1


async def test_a_summary_has_the_latest_hundred_repairs():
    async with simulated("uniform:3", heartbeat=0.01) as cluster:
        for step in range(103):
            await cluster.move("0", (2 + step, 0))
            await cluster.settle()
        repairs = (await cluster.measure(1)).repairs
    assert [r.events for r in repairs] == [
        (f"'0' moved, now at ({x}.0, 0.0)",) for x in range(5, 105)
    ]
