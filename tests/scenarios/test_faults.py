"""Under every fault each packet ends in one status, and routes that avoid the fault arrive."""

import asyncio
import os
import re
import signal
from collections import Counter
from itertools import pairwise, permutations

import psutil
import pytest
import zmq

from support.processes import eventually, fork_server_of, process_of, until_inspected
from support.routes import all_routes, measured, walks
from thetaroute import Cluster, ClusterError, InputError, build
from thetaroute_protocol import wire
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.messages import Hello, Inspect

LINE = {name: (x * x, 0) for x, name in enumerate("abcde")}

on_both_backends = pytest.mark.parametrize("backend", ["process", "sim"])


@on_both_backends
@pytest.mark.parametrize(
    ("fault", "remedy", "needs_it", "cause"),
    [
        ("kill 7", "restart 7", lambda path: "7" in path, "vertex '7' .*ended by signal 9"),
        ("cut 7 8", "heal 7 8", lambda path: {"7", "8"} in map(set, pairwise(path)), "is cut"),
    ],
)
async def test_only_routes_that_need_it_are_lost(sandbox, backend, fault, remedy, needs_it, cause):
    async with Cluster(build("grid:25"), backend=backend, timeout=3600) as cluster:
        _, before = await measured(cluster)
        verb, *vertices = fault.split()
        await getattr(cluster, verb)(*vertices)
        summary, during = await measured(cluster)
        verb, *vertices = remedy.split()
        await getattr(cluster, verb)(*vertices)
        healed, after = await measured(cluster)

    planned = {(route.source, route.target): route.path for route in before}
    lost = [route for route in during if route.status == "lost"]
    assert walks(r for r in during if r.ok) == walks(r for r in before if not needs_it(r.path))
    assert (summary.ok, summary.routes, summary.delivered + len(lost)) == (False, 600, 600)
    for route in lost:
        assert route.path == planned[route.source, route.target][: len(route.path)]
        assert route.path[-1] in vertices
        assert re.search(cause, route.detail)
    assert re.search(cause, *summary.faults)
    assert (walks(after), healed.faults, healed.disturbed) == (walks(before), (), 0)
    assert sandbox.leftovers() == []


async def test_faults_are_real_signals_and_a_restart_is_a_new_process(sandbox):
    async with Cluster(build(LINE)) as cluster:
        first = process_of(cluster, "c")
        await cluster.pause("c")
        assert first.status() == psutil.STATUS_STOPPED
        await cluster.resume("c")
        assert first.status() != psutil.STATUS_STOPPED
        await cluster.pause("c")
        await cluster.restart("c")
        assert not first.is_running()
        c = (await cluster.status())[2]
        assert (c.id, c.alive, c.paused, c.exit_status) == ("c", True, False, None)
        assert c.pid != first.pid
        assert 2**20 < c.memory_bytes < psutil.Process(c.pid).memory_info().rss
        assert len(sandbox.vertex_sockets()) == 5
        assert (await cluster.measure()).ok


async def test_neighbours_restart_beside_dead_and_paused_ones_and_keep_their_faults():
    async with Cluster(build(LINE)) as cluster:
        await cluster.cut("a", "b")
        await asyncio.gather(cluster.kill("b"), cluster.kill("c"), cluster.pause("d"))
        await cluster.restart("c")
        linked = [v["linked"] for v in (await cluster.inspect("c"))["neighbours"]]
        await cluster.restart("b")
        await cluster.resume("d")
        _, routes = await measured(cluster)
    assert linked == [False, False]
    assert {r.source + r.target for r in routes if r.ok} == set(
        map("".join, permutations("bcde", 2))
    )


@on_both_backends
async def test_a_burst_at_a_paused_vertex_waits_and_is_delivered_whole(backend):
    async with Cluster(build(LINE), backend=backend, window=100, timeout=3600) as cluster:
        await cluster.pause("c")
        bursts = [asyncio.create_task(cluster.measure([("a", "e")] * 100)) for _ in range(200)]
        await until_inspected(cluster, "b", "packets_forwarded", 20_000)
        assert (await cluster.route("a", "b")).ok
        assert not any(burst.done() for burst in bursts)
        await cluster.resume("c")
        assert sum(summary.delivered for summary in await asyncio.gather(*bursts)) == 20_000


async def test_a_burst_at_a_vertex_that_stays_paused_is_all_reported():
    async with Cluster(build(LINE), window=20_000) as cluster:
        await cluster.pause("c")
        summary, routes = await measured(cluster, [("b", "e")] * 20_000, timeout=3)
        await cluster.resume("c")
        after = await cluster.measure()
    assert (summary.routes, summary.statuses["lost"], len(routes)) == (20_000,) * 3
    assert (after.ok, after.routes) == (True, 20)


async def test_loss_is_seeded_and_the_same_on_processes_and_sim():
    async def lossy(backend, seed):
        async with Cluster(build(LINE), backend=backend, timeout=3600) as cluster:
            await cluster.impair(loss=0.1, jitter=0.001, seed=seed)
            _, routes = await measured(cluster, [("a", "e")] * 5000)
            return walks(routes)

    real = await lossy("process", seed=1)
    assert real == await lossy("sim", seed=1) != await lossy("sim", seed=2)
    last_seen = Counter(path[-1] for _, _, _, path, _, _ in real)
    expected = {"a": 500, "b": 450, "c": 405, "d": 364, "e": 3280}
    assert last_seen == pytest.approx(expected, abs=100)


async def test_delays_add_up_and_grow_with_length():
    async with Cluster(build(LINE)) as cluster:
        await cluster.impair(delay=0.02, delay_per_length=0.01)
        await cluster.impair("e", "d", delay=0.2)
        route = await cluster.route("a", "e")
        await cluster.heal("b", "c")
        links = {v["id"]: v["conditions"] for v in (await cluster.inspect("c"))["neighbours"]}
    least = [0.03, 0.05, 0.07, 0.2]
    assert [taken >= due for taken, due in zip(route.hop_seconds, least, strict=True)] == [True] * 4
    assert route.latency_seconds == pytest.approx(sum(route.hop_seconds))
    assert (links["b"]["delay"], links["d"]["delay"]) == (0, 0.02)


def test_jitter_is_spread_evenly_above_the_delay():
    conditions = Conditions.of(delay=1.0, jitter=2.0, delay_per_length=0.5)
    delays = sorted(conditions.cross(4.0, packet, hop=1).seconds for packet in range(4001))
    assert delays[::1000] == pytest.approx([3, 3.5, 4, 4.5, 5], abs=0.06)


async def test_bad_messages_are_counted_and_dropped_and_the_vertex_goes_on():
    hello = wire.encode(Hello("b", 0))
    frames = [
        b"\xc1",
        hello[:-1],
        hello.replace(b"\x02", b"\x63", 1),
        b"\x91" * 100_000,
        bytes(wire.MAX_MESSAGE_BYTES + 1),
        wire.encode(Inspect(1)),
    ]
    async with Cluster(build(LINE)) as cluster:
        (endpoint,) = (
            v["endpoint"] for v in (await cluster.inspect("b"))["neighbours"] if v["id"] == "c"
        )
        with zmq.Context() as context, context.socket(zmq.DEALER) as sender:
            sender.connect(endpoint)
            for frame in frames:
                sender.send(frame)
            await until_inspected(cluster, "c", "messages_dropped", len(frames))
        assert (await cluster.measure()).ok

        # Now that it has a log, its death shows the end of that.
        process_of(cluster, "c").terminate()
        await eventually(lambda: cluster.faults)
        dead = (await cluster.status())[2]
        lost = await cluster.route("a", "e")
    assert (dead.alive, dead.exit_status) == (False, -signal.SIGTERM)
    assert dead.log[-1].startswith("dropped a message (4 so far)")
    assert f"'c' (pid {dead.pid}) was ended by signal 15" in lost.detail
    assert lost.detail.endswith(dead.log[-1])


async def test_a_launch_waits_for_its_slowest_vertex():
    slow = []

    def pause_one(_, done, total):
        if done == total // 2 and not slow:  # All have enrolled, and none has its table.
            slow.append(fork_server_of(os.getpid()).children()[0])
            slow[0].suspend()

    async def launch_and_measure():
        async with Cluster(build("grid:16"), on_progress=pause_one) as cluster:
            return await cluster.measure()

    run = asyncio.create_task(launch_and_measure())
    await eventually(lambda: slow)
    other, _ = await all_routes(build("grid:16"))
    assert other.ok
    assert not run.done()
    slow[0].resume()
    summary = await run
    assert summary.ok
    assert summary.launch_seconds > other.launch_seconds


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda cluster: cluster.kill("z"), "no vertex has the id 'z'"),
        (lambda cluster: cluster.cut("a", "c"), r"no link from 'a' to 'c', only to \['b'\]"),
        (lambda cluster: cluster.heal("a"), "both ends"),
        (lambda cluster: cluster.pause("e"), "restart it first"),
        (lambda cluster: cluster.impair(loss=1.5), "the loss must be a number from 0 to 1"),
        (lambda cluster: cluster.impair(delay=float("nan")), "the delay must be"),
        (lambda cluster: cluster.impair(jitter="1"), "the jitter must be"),
        (lambda cluster: cluster.impair(delay_per_length=5), "could take 35 s.*timeout of 30 s"),
        (lambda cluster: cluster.route("a", "b", timeout=0), "the timeout must be"),
    ],
)
async def test_misuse_is_refused_and_changes_nothing(misuse, cause):
    async with Cluster(build(LINE), backend="sim") as cluster:
        await cluster.kill("e")
        with pytest.raises(InputError, match=cause):
            await misuse(cluster)
        assert cluster.faults == ("vertex 'e' was ended by signal 9 (Killed)",)


@on_both_backends
@pytest.mark.parametrize(("fault", "cause"), [("kill", "signal 9"), ("pause", "is paused")])
async def test_a_vertex_that_cannot_answer_an_inspection_says_why(backend, fault, cause):
    async with Cluster(build(LINE), backend=backend) as cluster:
        await getattr(cluster, fault)("c")
        with pytest.raises(ClusterError, match=f"vertex 'c' cannot answer: .*{cause}"):
            await cluster.inspect("c")


async def test_a_links_delay_does_not_count_as_silence():
    async with Cluster(build(LINE), backend="sim") as cluster:
        await cluster.impair(delay=1)
        assert (await cluster.route("a", "b", timeout=0.25)).ok


async def test_a_packet_for_a_paused_vertex_is_not_blamed_on_an_earlier_change(monkeypatch):
    monkeypatch.setattr("thetaroute._packets.loss_causes._DOUBT_SECONDS", 0.25)
    async with Cluster(build(LINE), backend="sim") as cluster:
        await cluster.pause("c")
        await cluster.move("d", (10, 0))
        route = await cluster.route("a", "e", timeout=1)
    assert route.detail == "no word from vertex 'c' for 1 s"


async def test_a_fault_that_a_paused_vertex_has_yet_to_hear_of_is_said_to_be_so(caplog):
    async with Cluster(build(LINE), backend="sim") as cluster:
        await cluster.pause("b")
        await cluster.cut("b", "c")
    assert caplog.messages == ["not in force yet at ['b'], being paused or silent"]


async def test_a_cluster_that_only_just_fits_can_restart_a_vertex(monkeypatch):
    async with Cluster(build(LINE)) as cluster:
        monkeypatch.setattr("thetaroute_deploy.capacity.SHARE_TO_SPARE", 1)
        with pytest.raises(ClusterError, match="a vertex needs"):
            await cluster.join("f", (30, 0))
        await cluster.restart("c")
        assert (await cluster.measure()).delivered == 20


async def test_a_fault_that_is_cancelled_before_its_turn_never_happens():
    async with Cluster(build(LINE)) as cluster:
        first, second = map(asyncio.create_task, (cluster.restart("a"), cluster.kill("b")))
        await asyncio.sleep(0)
        second.cancel()
        await first
        await cluster.heal()
        assert cluster.faults == ()
