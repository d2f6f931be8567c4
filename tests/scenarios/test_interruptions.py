"""Whoever is killed, and whenever: every packet gets a status and nothing is left behind."""

import asyncio
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import thetaroute
from support.processes import eventually, fork_server_of, process_of, wait_for
from support.routes import read_run
from support.startup import in_every_process

VERTICES = 30
ENDLESS_RUN = ("run", f"uniform:{VERTICES}", "--pairs", 10**9, "--window", 500, "--out", "run")
ROUTES = Path("run/routes.jsonl")
INTERRUPTED = "thetaroute: interrupted\n"
KEPT = "thetaroute: the routes so far are in run\n"
LINE = {name: (x, 0) for x, name in enumerate("abcde")}
STALLING = """
import pathlib, signal
from thetaroute_protocol.routers import ROUTERS

def route(table, target, state):
    if pathlib.Path({stall!r}).exists():
        pathlib.Path({stalled!r}).touch()
        signal.pause()
    return ROUTERS["stateless"].step(table, target, state)
"""

PHASES = {
    "fork server starting": lambda sandbox, run: psutil.Process(run.pid).children(),
    "folder made": lambda sandbox, run: any(sandbox.folder.iterdir()),
    "first vertex bound": lambda sandbox, run: sandbox.vertex_sockets(),
    "half bound": lambda sandbox, run: len(sandbox.vertex_sockets()) >= VERTICES // 2,
    "linking": lambda sandbox, run: len(sandbox.vertex_sockets()) == VERTICES,
    "routing": lambda sandbox, run: ROUTES.exists() and ROUTES.stat().st_size,
}


def run_until(phase, sandbox):
    run = sandbox.start(*ENDLESS_RUN)
    wait_for(lambda: PHASES[phase](sandbox, run))
    return run


@pytest.mark.parametrize("phase", PHASES)
def test_ctrl_c(sandbox, phase):
    run = run_until(phase, sandbox)
    os.killpg(run.pid, signal.SIGINT)  # To the whole group, as a terminal does.
    assert run.wait() == 130
    assert sandbox.leftovers() == []
    assert run.communicate() in {("", INTERRUPTED), ("", KEPT + INTERRUPTED)}


@pytest.mark.parametrize("phase", PHASES)
def test_sigkill_of_the_coordinator(sandbox, phase):
    run = run_until(phase, sandbox)
    run.kill()
    wait_for(lambda: not sandbox.leftovers())
    assert run.communicate() == ("", "")
    assert phase != "routing" or '"complete": false' in Path("run/summary.json").read_text()


def test_ctrl_c_held_down(sandbox):
    run = run_until("routing", sandbox)
    assert len(sandbox.processes()) == VERTICES + 2
    wait_for(lambda: run.send_signal(signal.SIGINT) or run.poll() is not None)
    assert run.returncode in (130, -signal.SIGINT)  # A shell shows both as 130.
    assert run.communicate() == ("", KEPT + INTERRUPTED)
    assert sandbox.leftovers() == []


FORKING_SCRIPT = """
import asyncio, os, signal, sys, thetaroute

async def main():
    async with thetaroute.Cluster(thetaroute.build("grid:4")):
        if os.fork():
            os.kill(os.getpid(), signal.SIGKILL)
        sys.stdin.read()
        os._exit(0)

asyncio.run(main())
"""


def test_sigkill_of_a_script_whose_forked_worker_lives_on(sandbox):
    with subprocess.Popen([sys.executable, "-c", FORKING_SCRIPT], stdin=subprocess.PIPE) as script:
        assert script.wait() == -signal.SIGKILL
        wait_for(lambda: len(sandbox.leftovers()) == 1)
        assert FORKING_SCRIPT in sandbox.processes()[0].cmdline()


def test_sigkill_of_the_coordinator_ends_a_paused_vertex_too(sandbox):
    run = run_until("routing", sandbox)
    fork_server_of(run.pid).children()[0].suspend()
    run.kill()
    wait_for(lambda: not sandbox.leftovers())


def test_sigkill_of_the_coordinator_and_the_fork_server_together(sandbox):
    run = run_until("routing", sandbox)
    fork_server = fork_server_of(run.pid)
    run.send_signal(signal.SIGSTOP)
    fork_server.kill()
    run.kill()
    wait_for(lambda: not sandbox.leftovers())


@pytest.mark.parametrize("phase", ["half bound", "routing"])
def test_the_fork_servers_death_is_a_cluster_failure(sandbox, phase):
    run = run_until(phase, sandbox)
    fork_server_of(run.pid).kill()
    assert run.wait() == 3
    assert "the process that starts the vertices has died" in run.communicate()[1]
    wait_for(lambda: not sandbox.leftovers())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_run_keeps_its_routes_and_is_marked_incomplete(sandbox, number):
    stall, stalled = Path("stall").absolute(), Path("stalled").absolute()
    Path("stalls.py").write_text(STALLING.format(stall=str(stall), stalled=str(stalled)))
    run = sandbox.start(*ENDLESS_RUN, "--router", "stalls.py:route")
    wait_for(lambda: PHASES["routing"](sandbox, run))
    stall.touch()
    wait_for(stalled.exists)  # So a packet is certainly in flight.
    run.send_signal(number)
    assert run.wait() == 128 + number
    _, routes, summary = read_run(Path("run"))
    assert not summary["complete"]
    assert summary["routes"] == len(routes) == summary["delivered"] + summary["statuses"]["lost"]
    assert {route["detail"] for route in routes} == {"", "the measurement was interrupted"}


async def test_a_vertex_that_dies_while_others_enrol_is_replaced(sandbox, caplog):
    killed = []

    def kill_one(*_):
        if not killed and (vertices := fork_server_of(os.getpid()).children()):
            vertices[0].kill()
            killed.append(vertices[0].pid)

    async with thetaroute.Cluster(thetaroute.build("grid:60"), on_progress=kill_one) as cluster:
        assert ((await cluster.measure()).ok, cluster.faults) == (True, ())
        assert len(fork_server_of(os.getpid()).children()) == 60
    (warning,) = caplog.messages
    assert f"(pid {killed[0]}) was ended by signal 9" in warning
    assert sandbox.leftovers() == []


# The first few processes that are given the table of b or of c die of it.
FATAL_TABLES = """
import os, pathlib
from thetaroute_node.driver import ProcessDriver as Driver

def install(self, assign, install=Driver._obey):
    if not hasattr(assign, "table"):
        return install(self, assign)
    deaths = pathlib.Path(f"deaths-{assign.id}")
    with deaths.open("a") as tally:
        if assign.id in "bc" and tally.tell() < TIMES:
            print(".", end="", file=tally, flush=True)
            os.write(2, b"no room for a table")
            os._exit(7)
    install(self, assign)

Driver._obey = install
"""


async def test_neighbours_that_die_while_links_open_are_replaced(sandbox, monkeypatch):
    in_every_process(monkeypatch, FATAL_TABLES.replace("TIMES", "2"))
    async with thetaroute.Cluster(thetaroute.build(LINE)) as cluster:
        summary = await cluster.measure()
    assert [Path(f"deaths-{vertex}").read_text() for vertex in "bc"] == ["..", ".."]
    assert (summary.delivered, summary.disturbed, summary.faults) == (20, 0, ())
    assert (summary.locality.open_links, sandbox.leftovers()) == (4, [])


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (FATAL_TABLES.replace("TIMES", "99"), "3 processes died as vertex '[bc]'.* 7.*no room"),
        (
            "from thetaroute_node import driver; driver.ProcessDriver.serve = lambda _: 1 / 0",
            "8 vertices died; the last .*status 1.*ZeroDivisionError",
        ),
    ],
    ids=["of its table", "before it enrols"],
)
async def test_a_vertex_that_always_dies_ends_the_launch(sandbox, monkeypatch, code, cause):
    in_every_process(monkeypatch, code)
    with pytest.raises(thetaroute.ClusterError, match=f"during the launch, {cause}"):
        await thetaroute.Cluster(thetaroute.build(LINE)).__aenter__()
    assert sandbox.leftovers() == []


@pytest.mark.parametrize(("step", "deed"), [("serve", "enrolled"), ("_obey", "heard from")])
async def test_a_launch_that_stalls_says_what_to_look_at(sandbox, monkeypatch, step, deed):
    stop = f"import os, signal; Driver.{step} = lambda *_: os.kill(os.getpid(), signal.SIGSTOP)"
    in_every_process(
        monkeypatch, f"from thetaroute_node.driver import ProcessDriver as Driver; {stop}"
    )
    waiter = "_backends.real_network" if step == "serve" else "_cluster.tables"
    monkeypatch.setattr(f"thetaroute.{waiter}.STALL_SECONDS", 0.2)
    with pytest.raises(thetaroute.ClusterError, match=f"have not {deed}.*processes are stopped"):
        await thetaroute.Cluster(thetaroute.build(LINE)).__aenter__()
    assert sandbox.leftovers() == []


async def test_a_dead_vertex_loses_only_the_packets_that_need_it(sandbox, caplog):
    routes = []
    async with thetaroute.Cluster(thetaroute.build(LINE), timeout=3600) as cluster:
        process_of(cluster, "c").kill()
        await eventually(lambda: caplog.messages)
        summary = await cluster.measure(on_route=routes.append)
    assert caplog.messages[0].startswith("vertex 'c' (pid ")
    assert (summary.ok, summary.complete, summary.statuses["lost"]) == (False, True, 16)
    assert {r.source + r.target for r in routes if r.ok} == {"ab", "ba", "de", "ed"}
    assert all("'c'" in route.detail for route in routes if not route.ok)
    assert sandbox.leftovers() == []


async def test_a_paused_vertex_times_out_and_its_late_records_change_nothing():
    async with thetaroute.Cluster(thetaroute.build(LINE)) as cluster:
        (paused := process_of(cluster, "c")).suspend()
        lost = await cluster.route("a", "e", timeout=2)
        assert cluster.faults == ("vertex 'c' is paused",)
        paused.resume()
        after = await cluster.measure()
    assert (lost.status, lost.path) == ("lost", ("a", "b", "c"))
    assert lost.detail == "no word from vertex 'c' for 2 s"
    assert (after.ok, after.routes) == (True, 20)


async def test_a_cancelled_measurement_leaves_the_cluster_usable():
    routes = []
    async with thetaroute.Cluster(thetaroute.build("grid:16")) as cluster:
        endless = asyncio.create_task(cluster.measure(10**9, on_route=routes.append))
        await eventually(lambda: routes)
        endless.cancel()
        with suppress(asyncio.CancelledError):
            await endless
        after = await cluster.measure()
    assert (after.ok, after.routes) == (True, 240)


async def test_a_measurement_can_be_cancelled_while_its_first_window_is_drawn():
    async with thetaroute.Cluster(thetaroute.build("grid:4"), backend="sim") as cluster:
        deep = asyncio.create_task(cluster.measure(10**9, window=250_000, out="run"))
        for _ in range(10):  # More turns than the four shortest-path searches take.
            await asyncio.sleep(0)
        deep.cancel()
        with suppress(asyncio.CancelledError):
            await deep
    assert read_run(Path("run"))[2]["routes"] == 0


async def test_a_callback_that_raises_is_not_called_again_and_the_cluster_stops(sandbox):
    calls = []

    def fail(route):
        calls.append(route)
        raise LookupError

    with pytest.raises(LookupError):
        async with thetaroute.Cluster(thetaroute.build("grid:9")) as cluster:
            await cluster.measure(out="run", on_route=fail)
    _, routes, summary = read_run(Path("run"))
    assert (len(calls), len(routes), summary["routes"], summary["complete"]) == (1, 72, 72, False)
    assert sandbox.leftovers() == []
