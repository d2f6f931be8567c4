"""The way of hop records, from a vertex through its host's collector."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from support.processes import eventually, fork_server_of, process_of
from support.routes import all_routes, measured, walks
from thetaroute import Cluster, build
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._packets.tracker import PacketTracker
from thetaroute._results.route import Route


def pipes_of(pid):
    """The inodes of those that a process can read, and of those that it can write."""
    ends = {os.O_RDONLY: set(), os.O_WRONLY: set()}
    for link in Path(f"/proc/{pid}/fd").iterdir():
        if link.is_fifo():
            flags = Path(f"/proc/{pid}/fdinfo/{link.name}").read_text().split("flags:")[1]
            ends[int(flags.split()[0], 8) & os.O_ACCMODE].add(link.stat().st_ino)
    return ends.values()


async def test_no_vertex_can_read_a_pipe_that_vertices_write():
    async with Cluster(build("grid:4")) as cluster:
        await cluster.measure()
        await cluster.join("late", (5, 5))
        for vertex in ("0", "late"):
            readable, writable = pipes_of(process_of(cluster, vertex).pid)
            collected, _ = pipes_of(fork_server_of(os.getpid()).pid)
            assert len(writable & collected) == 2
            assert not writable & readable
        ends = Path(f"/proc/{process_of(cluster, 'late').pid}/fd").iterdir()
        assert 0 in [end.stat().st_mode & 0o777 for end in ends if end.is_fifo()]


async def test_a_vertex_forked_after_traffic_inherits_no_connection_of_the_collector():
    async with Cluster(build({"a": (0, 0), "b": (1, 1)})) as cluster:
        await cluster.measure()
        before = process_of(cluster, "b").num_fds()
        await cluster.restart("b")
        assert process_of(cluster, "b").num_fds() == before
        assert (await cluster.measure()).delivered == 2


async def test_the_coordinator_hears_in_bulk_and_makes_no_route_unasked(monkeypatch):
    messages, routes = [], []
    record, make = PacketTracker.record, Route.__init__
    monkeypatch.setattr(PacketTracker, "record", lambda *a: (messages.append(1), record(*a)))
    monkeypatch.setattr(Route, "__init__", lambda *a, **k: routes.append(1) or make(*a, **k))
    async with Cluster(build("uniform:60")) as cluster:
        summary = await cluster.measure("all", out="run")
    assert summary.delivered == 3540
    assert len(messages) < summary.hops / 20
    assert len(routes) < 20


async def test_a_stopped_collector_loses_nothing_though_its_pipe_fills(caplog):
    topology, pairs = build("grid:16"), [("0", "15"), ("12", "3")] * 10_000
    async with Cluster(topology, timeout=1, window=len(pairs)) as cluster:
        (collector := fork_server_of(os.getpid())).suspend()
        routing = asyncio.create_task(measured(cluster, pairs))
        wchans = [Path(f"/proc/{vertex.pid}/wchan") for vertex in collector.children()]
        await eventually(lambda: any("pipe_write" in wchan.read_text() for wchan in wchans))
        await eventually(lambda: "is stopped: waiting for it" in caplog.text)
        deadline = asyncio.get_running_loop().time() + 2  # Twice the timeout.
        await eventually(lambda: asyncio.get_running_loop().time() > deadline)
        assert collector.status() == psutil.STATUS_STOPPED
        collector.resume()
        _, routes = await routing
    assert walks(routes) == walks((await all_routes(topology, pairs, backend="sim"))[1])


async def test_with_one_in_flight_a_callback_sees_each_route_before_the_next_is_sent():
    async with Cluster(build("grid:4")) as cluster:
        tracker, sent = cluster._coordinator.fleet.tracker, []
        await cluster.measure(window=1, on_route=lambda _: sent.append(tracker._next_packet))
    assert sent == [*range(1, 13)]


@pytest.mark.thorough
async def test_finished_routes_do_not_pile_up(monkeypatch):
    waiting, put = [], RouteQueue.put

    def counting(queue, *batch):
        put(queue, *batch)
        waiting.append(sum(map(len, queue.batches)))

    monkeypatch.setattr(RouteQueue, "put", counting)
    async with Cluster(build("grid:4"), backend="sim", window=20_000) as cluster:
        assert (await cluster.measure([("0", "3")] * 100_000)).delivered == 100_000
    assert max(waiting) <= 22_500  # The window, and the least refill.


def test_a_signal_does_not_cut_a_collectors_last_sending_short():
    program = """
import os, signal, psutil
from thetaroute_node.collector import Collector
collector = Collector("ipc://nobody-listens", None)
collector.writer.write([bytes(56)])
collector.collect()
signal.signal(signal.SIGALRM, lambda *_: None)
signal.setitimer(signal.ITIMER_REAL, 0.05)
collector.disconnect(1)
print(psutil.Process().num_threads())
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "1\n"


@pytest.mark.parametrize("backend", ["process", "sim"])
async def test_each_route_says_when_it_was_sent(backend):
    summary, routes = await all_routes(build("grid:9"), backend=backend, window=1)
    times = [route.sent_at for route in routes]
    assert times == sorted(set(times))
    assert 0 <= times[0] < times[-1]
    if backend == "sim":  # Its clock is virtual, and each hop takes a millisecond.
        assert times[-1] >= (summary.hops - len(routes[-1].rules)) / 1000
    else:
        assert times[-1] < summary.route_seconds


async def test_long_rules_and_states_arrive_whole_from_many_vertices_at_once():
    Path("wordy.py").write_text(
        "import math\n"
        "def route(table, target, state):\n"
        "    v = min(table.neighbours, key=lambda v: math.dist(v.position, target))\n"
        "    return v, v.id * 100, '語' * 60 + v.id\n"
    )
    summary, routes = await all_routes(build("grid:25"), 5000, router="wordy.py:route")
    assert summary.delivered == 5000
    for route in routes:
        assert route.rules == tuple("語" * 60 + v for v in route.path[1:])
        assert route.states == tuple(repr(v * 100) for v in route.path[1:])
