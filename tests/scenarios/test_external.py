"""A coordinator that waits, and vertices that `thetaroute-node` starts, on loopback."""

import asyncio
import json
import os
import re
import signal
import socket
import stat
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from support.intruders import gets_in
from support.processes import ask, eventually, thetaroute, wait_for
from support.routes import all_routes, measured, walks
from thetaroute import Cluster, ClusterError, InputError, build
from thetaroute._deployment import write_keys
from thetaroute_node.keys import new_pair, read_key
from thetaroute_node.warm_up import FEWEST_VERTICES
from thetaroute_protocol.messages import Contact, Enrol

NODE = (sys.executable, "-m", "thetaroute_node")
KEY = "keys/coordinator.key"


@pytest.fixture
def address():
    write_keys(Path("keys"), overwrite=False)
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"127.0.0.1:{free.getsockname()[1]}"


@pytest.fixture
def node(sandbox, address):
    def start(*arguments, key="keys/vertex.key"):
        return sandbox.start(address, "--key", key, *arguments, command=NODE)

    return start


def external(points, address, **options):
    return Cluster(build(points), backend="external", listen=address, key=KEY, **options)


def test_vertices_that_were_started_first_serve_a_run_and_then_exit(sandbox, address, node):
    nodes = [node("--count", 5), node("--count", 4)]
    result = thetaroute("run", "grid:9", "--backend=external", "--listen", address, "--key", KEY)
    assert (result.returncode, "72 of 72 routes delivered" in result.stdout) == (0, True)
    assert f"waiting for 9 vertices: thetaroute-node {address}" in result.stderr
    assert [(*each.communicate(), each.returncode) for each in nodes] == [("", "", 0)] * 2
    assert sandbox.leftovers() == []
    written = result.stdout + result.stderr + "".join(map(Path.read_text, Path().glob("runs/*/*")))
    assert not any(
        json.loads(key.read_text())["secret"] in written for key in Path().glob("keys/*.key")
    )


async def test_warmed_vertices_serve_a_run_and_then_exit(sandbox, address, node):
    vertices = node("--count", FEWEST_VERTICES)
    async with external(f"uniform:{FEWEST_VERTICES}", address) as cluster:
        assert (await cluster.measure(200)).delivered == 200
    assert (*vertices.communicate(), vertices.returncode) == ("", "", 0)
    assert sandbox.leftovers() == []


async def test_a_death_is_noticed_and_spares_repair_it(address, node):
    _, expected = await all_routes(build("grid:9"), backend="sim")
    first = node("--count", 9)
    async with external("grid:9", address, timeout=3600) as cluster:
        listening = {c.laddr.ip for c in psutil.Process().net_connections() if c.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        psutil.Process(first.pid).children()[0].kill()
        await eventually(lambda: cluster.faults)
        (dead,) = (vertex.id for vertex in await cluster.status() if not vertex.alive)
        broken, _ = await measured(cluster)
        assert broken.first_failures[0].detail == f"vertex {dead!r} has disconnected"

        second = node("--count", 2)
        await cluster.restart(dead)
        await cluster.join("new", (0.4, 0.3))
        await cluster.leave("new")
        await eventually(lambda: len(psutil.Process(second.pid).children()) == 1)
        await cluster.pause(dead)
        assert (await cluster.route(dead, dead, timeout=0.25)).status == "lost"
        await cluster.resume(dead)
        summary, routes = await measured(cluster)
        await cluster.pause(dead)  # It must still notice the end.
    assert (walks(routes), summary.latency_clock) == (walks(expected), "vertices")
    assert (first.wait(), second.wait()) == (3, 0)


def test_vertices_do_not_outlive_a_killed_coordinator(sandbox, address, node):
    vertices = node("--count", 4)
    up = thetaroute(
        "up", "grid:4", "--backend=external", "--listen", address, "--key", KEY, "--json"
    )
    assert ask("route", 0, 3)["status"] == "delivered"
    psutil.Process(json.loads(up.stdout)["pid"]).kill()
    assert vertices.wait() == 0
    wait_for(lambda: not sandbox.leftovers())


@pytest.mark.parametrize("phase", ["enrolling", "linking"])
async def test_the_place_of_a_vertex_that_is_lost_in_the_launch_reopens(
    address, node, caplog, phase
):
    progress = []
    cluster = external("grid:4", address, on_progress=lambda _, done, __: progress.append(done))
    launch = asyncio.create_task(cluster.__aenter__())
    doomed = node("--count", 2)
    await eventually(lambda: 1 in progress)  # Enrolling is the first half of the work.
    if phase == "linking":
        os.killpg(doomed.pid, signal.SIGSTOP)
        node("--count", 2)
        await eventually(lambda: 2 in progress)
    os.killpg(doomed.pid, signal.SIGKILL)
    await eventually(lambda: "has disconnected; another will take its place" in caplog.text)
    node("--count", 2 if phase == "linking" else 4)
    await launch
    try:
        summary = await cluster.measure()
    finally:
        await cluster.__aexit__()
    assert (summary.delivered, summary.faults, summary.locality.open_links) == (12, (), 5)


async def test_only_the_clusters_key_may_enrol(address, node):
    key = read_key(Path("keys/vertex.key"), "vertex")
    enrol = [Enrol("intruder", Contact("tcp://127.0.0.1:1", new_pair()[0]), "", "")]
    cluster = external("grid:4", address)
    launch = asyncio.create_task(cluster.__aenter__())
    for keys in ({}, {"server": key.peer}, {"server": new_pair()[0], "secret": key.secret}):
        assert not await asyncio.to_thread(gets_in, f"tcp://{address}", enrol, **keys)

    write_keys(Path("other"), overwrite=False)
    Path("half.key").write_text(json.dumps({**vars(key), "secret": new_pair()[1]}))
    for file, cause in (("other/vertex.key", "of another pair"), ("half.key", "refused this key")):
        stranger = node("--wait", 2, key=file)
        _, errors = await asyncio.to_thread(stranger.communicate)
        assert (stranger.returncode, cause in errors) == (3, True), errors

    node("--count", 4)
    await launch
    try:
        assert (await cluster.measure()).ok
    finally:
        await cluster.__aexit__()


async def test_each_side_gives_up_on_the_other_with_a_remedy(address, node):
    with pytest.raises(ClusterError, match=r"4 more must: start them with .* longer --wait. If"):
        await external("grid:4", address, wait=0.1).__aenter__()
    lonely = node("--wait", 1, "--count", 5)
    (error,) = lonely.communicate()[1].splitlines()
    assert ("does not answer: see that it runs" in error, lonely.returncode) == (True, 3)


@pytest.mark.parametrize(
    ("wait", "status"), [("0.2", 3), ("200ms", 3), ("0", 2), ("nan", 2), ("3000h", 2), ("soon", 2)]
)
def test_a_vertex_waits_for_any_time(wait, status, node):
    lonely = node("--wait", wait)
    cause = "does not answer" if status == 3 else "is not a time above 0"
    assert (cause in lonely.communicate()[1], lonely.returncode) == (True, status)


def test_a_deployment_passes_its_wait_on_in_seconds():
    for given, written in (("1500ms", "--wait=1.5"), ("2min", "--wait=120")):
        ask("deploy", "compose", "grid:4", "--wait", given, "--out", given)
        assert set(re.findall(r"--wait=[\d.]+", Path(given, "docker-compose.yml").read_text())) == {
            written
        }


async def test_a_coordinator_that_gives_up_says_if_it_turned_callers_away(address, node):
    write_keys(Path("other"), overwrite=False)
    with socket.create_server(("127.0.0.1", int(address.partition(":")[2]))) as stand_in:
        node(key="other/vertex.key")
        stand_in.accept()[0].close()  # So it is up, and dials again ten times a second.
    with pytest.raises(ClusterError, match="Some callers were turned away"):
        await external("grid:4", address, wait=2).__aenter__()


def test_keys_stay_out_of_git_and_a_users_own_rules_are_kept():
    write_keys(Path("keys"), overwrite=False)
    subprocess.run(["git", "init", "--quiet"], check=True)
    added = subprocess.check_output(["git", "add", "--dry-run", "keys"], text=True)
    assert added == "add 'keys/.gitignore'\n"
    Path("keys/.gitignore").write_text("mine")
    write_keys(Path("keys"), overwrite=True)
    assert Path("keys/.gitignore").read_text() == "mine"


async def test_a_port_that_is_taken_is_named(address, node):
    port = int(address.partition(":")[2])
    with socket.create_server(("127.0.0.1", port)):
        with pytest.raises(ClusterError, match=f"cannot listen on {address} .*in use.*--listen"):
            await external("grid:4", address).__aenter__()
        assert "Address already in use" in node("--port", port).communicate()[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"backend": "external"}, "needs --listen"),
        ({"listen": "localhost:1"}, "--listen goes with --backend external"),
        ({"per_container": 2}, "--per-container goes with --backend docker"),
        ({"backend": "docker", "per_container": 0}, "from 1 to 10,000"),
        ({"backend": "external", "listen": "localhost", "key": KEY}, "is not HOST:PORT"),
        ({"backend": "external", "listen": "localhost:0", "key": KEY}, "a port from 1"),
        ({"backend": "external", "listen": "localhost:1", "key": "none"}, "cannot read it"),
        ({"backend": "external", "listen": "localhost:1", "key": __file__}, "is not a key"),
        ({"backend": "external", "listen": "[::1]:1", "key": "keys/vertex.key"}, "the vertex key"),
    ],
)
def test_bad_options_are_refused(address, options, cause):
    with pytest.raises(InputError, match=cause):
        Cluster(build("grid:4"), **options)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--key", KEY], "this side needs vertex.key"),
        (["--count", "0"], "from 1 to 10,000"),
        (["--port", "65535", "--count", "2"], "go past 65535"),
        (["--bind", "0.0.0.0"], "must be one address"),
    ],
)
def test_the_node_command_refuses_bad_options(address, arguments, cause):
    command = [*NODE, address, "--key", "keys/vertex.key", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, cause in result.stderr) == (2, True)


def test_keys_are_private_and_never_replaced_unasked():
    files = list(map(Path, ask("deploy", "keys")["files"]))
    before = list(map(Path.read_text, files))
    assert [stat.S_IMODE(file.stat().st_mode) for file in files] == [0o600] * 2
    assert thetaroute("deploy", "keys").returncode == 2
    assert list(map(Path.read_text, files)) == before
