"""`--backend docker`, against the real engine."""

import asyncio
import json
import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from support.intruders import gets_in
from support.needs import missing
from support.processes import COMMAND, ask, eventually, thetaroute, wait_for
from support.routes import all_routes, measured, walks
from thetaroute import Cluster, build
from thetaroute_deploy.containers import engine as calls
from thetaroute_protocol.messages import Hello

pytestmark = [pytest.mark.xdist_group("docker"), pytest.mark.timeout(600)]

LINE = {name: (x * x, 0) for x, name in enumerate("abcd")}


@pytest.fixture(autouse=True)
def image(engine):
    return calls.vertex_image(engine.client.api, lambda _: None)


@pytest.mark.thorough
async def test_54_containers_route_along_the_same_paths_as_processes(engine, image):
    corpus = os.environ.get("THETAROUTE_CORPUS")
    topology = build(f"{corpus}/mote_locs.txt" if corpus else "uniform:54", graph="g9")
    _, expected = await all_routes(topology)
    async with Cluster(topology, backend="docker") as cluster:
        summary, routes = await measured(cluster)
        vertices = await cluster.status()
        found = [engine.client.api.inspect_container(vertex.container) for vertex in vertices]
        (network,) = engine.networks()
        listening = {c.laddr.ip for c in psutil.Process().net_connections() if c.status == "LISTEN"}
        secret = cluster._coordinator.fleet.network._vertex_key.secret
        confinement = Path(f"/proc/{vertices[0].pid}/status").read_text()
    assert (summary.ok, summary.routes, walks(routes)) == (True, 54 * 53, walks(expected))
    addresses = {c["NetworkSettings"]["Networks"][network["Name"]]["IPAddress"] for c in found}
    assert (len(addresses), network["Internal"]) == (54, True)
    assert listening == {network["IPAM"]["Config"][0]["Gateway"]}
    assert all(container["HostConfig"]["ReadonlyRootfs"] for container in found)
    assert "CapBnd:\t0000000000000000" in confinement
    assert "Uid:\t65532" in confinement
    assert secret not in str(found) + str(engine.client.api.history(image))
    assert engine.leftovers() == []


@pytest.mark.thorough
async def test_killed_paused_and_disconnected_containers_are_accounted_for_and_repaired(engine):
    async def container_of(vertex):
        (name,) = (each.container for each in await cluster.status() if each.id == vertex)
        return engine.client.containers.get(name)

    async with Cluster(build(LINE), backend="docker", timeout=3600) as cluster:
        b = await container_of("b")
        await cluster.pause("b")
        assert (await container_of("b")).status == "paused"
        waiting = asyncio.create_task(cluster.route("a", "d"))
        await cluster.resume("b")
        assert (await waiting).ok

        b.kill()
        await eventually(lambda: cluster.faults)
        summary, _ = await measured(cluster)
        assert (summary.delivered, summary.statuses["lost"]) == (2, 10)
        assert "was ended by signal 9" in summary.first_failures[0].detail
        await cluster.restart("b")
        assert (await cluster.measure()).delivered == 12

        (network,) = engine.networks()
        engine.client.networks.get(network["Id"]).disconnect(await container_of("d"))
        summary, routes = await measured(cluster, timeout=3)
        assert {route.detail for route in routes} == {"", "no word from vertex 'd' for 3 s"}
        assert (summary.delivered, summary.statuses["lost"]) == (6, 6)
        await cluster.restart("d")
        assert (await cluster.measure()).delivered == 12
        await eventually(lambda: len(engine.containers()) == 4)
    assert engine.leftovers() == []


async def test_packed_vertices_fail_one_by_one_and_let_no_stranger_in(engine):
    async with Cluster(build("grid:9"), backend="docker", per_container=5) as cluster:
        assert len(engine.containers()) == 2
        await cluster.kill("4")
        await cluster.pause("0")
        vertices = await cluster.status()
        assert [vertex.id for vertex in vertices if not vertex.alive] == ["4"]
        assert psutil.Process(vertices[0].pid).status() == psutil.STATUS_STOPPED
        await cluster.resume("0")
        await cluster.leave("4")
        await cluster.join("new", (0.9, 1.2))

        endpoint, key = cluster._coordinator.fleet.tables.assignments.contacts["1"]
        enrolling = cluster._coordinator.fleet.network._vertex_key.secret
        for keys in ({}, {"server": key}, {"server": key, "secret": enrolling}):
            assert not await asyncio.to_thread(gets_in, endpoint, [Hello("0", 0)], **keys)
        assert (await cluster.measure()).delivered == 72
    assert engine.leftovers() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.thorough
def test_a_launch_that_is_cut_short_leaves_nothing(engine, sandbox, number):
    run = sandbox.start("run", "uniform:30", "--backend", "docker")
    wait_for(engine.containers)
    os.killpg(run.pid, number)
    assert run.wait() == (130 if number == signal.SIGINT else -number)
    if number == signal.SIGKILL:
        wait_for(lambda: not sandbox.leftovers())
    assert engine.leftovers() + sandbox.leftovers() == []


@pytest.mark.thorough
def test_down_clears_a_paused_container_after_every_process_was_killed(engine, sandbox):
    assert ask("up", "grid:2", "--backend", "docker")["backend"] == "docker"
    ask("fault", "pause", 0)
    processes = sandbox.processes()
    for action in (psutil.Process.suspend, psutil.Process.kill):
        for process in processes:
            action(process)
    assert engine.leftovers()
    assert ask("down")["down"] == ["default"]
    assert engine.leftovers() + sandbox.leftovers() == []


def test_the_image_has_only_what_a_vertex_needs_and_is_built_once(engine, image):
    code = "import json, pkgutil; print(json.dumps([m.name for m in pkgutil.iter_modules()]))"
    listed = engine.client.containers.run(
        image, ["-c", code], entrypoint="python3", remove=True, network_mode="none"
    )
    ours = {name for name in json.loads(listed) if name.startswith(("theta", "numpy", "zmq"))}
    assert ours == {"thetaroute_node", "thetaroute_protocol", "zmq"}
    assert calls.vertex_image(engine.client.api, pytest.fail) == image


def test_a_base_that_cannot_be_had_is_named_with_the_remedy(engine, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("THETAROUTE_BASE_IMAGE", f"127.0.0.1:{closed.getsockname()[1]}/no:1")
        result = thetaroute("run", "grid:4", "--backend", "docker")
    assert (result.returncode, engine.leftovers()) == (3, [])
    assert "cannot be pulled" in result.stderr
    assert "make base-image" in result.stderr


# It runs with a second engine, so the firewall is that of a namespace that ends with the test.
BEHIND_A_FIREWALL = """
docker load --quiet --input images.tar
$BESIDE_ENGINE iptables --policy INPUT DROP
$BESIDE_ENGINE "$@" 2>stalled
$BESIDE_ENGINE $(grep --only-matching 'iptables .* ACCEPT' stalled)
$BESIDE_ENGINE "$@"
"""


@pytest.mark.thorough
def test_an_input_policy_of_drop_is_named_with_a_remedy_that_works(image):
    if os.geteuid() or not shutil.which("iptables"):
        missing("a second engine needs root and iptables")
    base = os.environ["THETAROUTE_BASE_IMAGE"]
    subprocess.run(["docker", "save", "--output", "images.tar", base, image], check=True)
    own_engine = ("bash", Path(__file__).parents[2] / ".ci/own-engine")
    run = (*COMMAND, "run", "grid:2", "--backend=docker")
    said = subprocess.check_output([*own_engine, "sh", "-c", BEHIND_A_FIREWALL, "sh", *run])
    advice = r"stalled .* call TCP port \d+ of [\d.]+, so look at this machine's firewall.* DROP"
    assert re.search(advice, Path("stalled").read_text())
    assert b"2 of 2 routes delivered" in said
