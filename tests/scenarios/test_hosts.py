"""A coordinator on one host and vertices on two others, with real faults of the network between."""

import asyncio
import json
import os
import re
import signal
import sys
from itertools import permutations
from pathlib import Path

import psutil
import pytest

from support.hosts import Lan, partition
from support.processes import COMMAND, eventually, wait_for
from support.routes import measured, read_run
from support.startup import in_every_process
from thetaroute import Cluster, ClusterError, build
from thetaroute._deployment import write_keys
from thetaroute_node import keepalive

NODE = (sys.executable, "-m", "thetaroute_node")
KEY = "keys/coordinator.key"
PORT = 7400

# Five seconds of silence end a connection, where it is 45.
HASTE = {"_IDLE_SECONDS": 1, "_PROBE_SECONDS": 1, "_PROBES": 4}
HASTY = f"from thetaroute_node import keepalive; vars(keepalive).update({HASTE})"


class Site:
    """The coordinator runs on `hub`."""

    def __init__(self, lan, sandbox):
        self.hub, self.left, self.right = lan.host(), lan.host(), lan.host()
        self.address = f"{self.hub.ipv4}:{PORT}"
        self._sandbox = sandbox

    def node(self, host, *arguments, call=None, count=2):
        options = ("--key", "keys/vertex.key", "--count", count, *arguments)
        return self._sandbox.start(call or self.address, *options, command=host.command(*NODE))

    def start(self, *arguments):
        return self._sandbox.start(*arguments, command=self.hub.command(*COMMAND))

    def run(self, *arguments, listen=None):
        return self.start("run", *self._cluster(listen), "--out", "run", *arguments)

    def up(self):
        """The coordinator's process."""
        said, _ = self.start("up", *self._cluster(None), "--json").communicate()
        return psutil.Process(json.loads(said)["pid"])

    def cluster(self, **options):
        """To be entered, and used, with the hub entered."""
        return Cluster(build("grid:4"), backend="external", listen=self.address, key=KEY, **options)

    def _cluster(self, listen):
        return "grid:4", "--backend=external", "--listen", listen or self.address, "--key", KEY


@pytest.fixture
def site(sandbox):
    write_keys(Path("keys"), overwrite=False)
    with Lan() as lan:
        yield Site(lan, sandbox)


@pytest.fixture(params=["hasty", pytest.param("real", marks=pytest.mark.thorough)])
def limit(request, monkeypatch):
    """The seconds within which a dead connection must end."""
    if request.param == "real":
        return 60
    in_every_process(monkeypatch, HASTY)
    for name, value in HASTE.items():
        monkeypatch.setattr(keepalive, name, value)
    return 20


def connections(host):
    """As `ss` shows them. The timer "on" awaits an acknowledgement, and "persist" a window."""
    return host.run("ss", "-Htnoi", f"dport = {PORT} or sport = {PORT}")


def all_have_input(host, least_bytes=1):
    unread = map(int, re.findall(r"ESTAB +(\d+)", connections(host)))
    return sum(size >= least_bytes for size in unread) == 4


async def test_both_sides_of_a_cut_give_up_in_time_though_data_is_unacknowledged(site, limit):
    node = site.node(site.left, count=4)
    with site.hub.entered():
        async with site.cluster(timeout=3600) as cluster:
            await cluster.measure()  # The first one imports so much that it could miss the limit.
            os.killpg(node.pid, signal.SIGSTOP)
            # The vertices will owe an answer each, and their collector its records.
            asked = asyncio.gather(*map(cluster.inspect, "0123"), return_exceptions=True)
            before = asyncio.gather(asked, cluster.measure())
            await eventually(lambda: all_have_input(site.left))
            site.left.cut_off()
            async with asyncio.timeout(limit):
                os.killpg(node.pid, signal.SIGCONT)
                after = asyncio.create_task(measured(cluster))
                await eventually(lambda: connections(site.hub).count("timer:(on,") == 4)
                await eventually(lambda: connections(site.left).count("timer:(on,") >= 4)
                assert await asyncio.to_thread(node.wait, limit) == 0
                _, (_, routes) = await asyncio.gather(before, after)
    assert [route.detail for route in routes] == [
        f"vertex {route.source!r} has disconnected" for route in routes
    ]


@pytest.mark.thorough
@pytest.mark.parametrize("paused", ["coordinator", "vertices"])
def test_a_pause_with_a_full_window_outlasts_the_limit_and_loses_nothing(site, monkeypatch, paused):
    in_every_process(monkeypatch, HASTY)
    receiver, sender = (site.hub, site.left) if paused == "coordinator" else (site.left, site.hub)
    receiver.run("sh", "-c", "echo 4096 4096 4096 > /proc/sys/net/ipv4/tcp_rmem")
    node = site.node(site.left, count=4)
    coordinator = site.up()
    os.killpg(node.pid, signal.SIGSTOP)
    measure = site.start("measure", "--pairs", 4000, "--window", 4000, "--timeout", 3600, "--json")
    wait_for(lambda: all_have_input(site.left, 1000))  # The packets, and not just a ping.
    if paused == "coordinator":
        coordinator.suspend()
        os.killpg(node.pid, signal.SIGCONT)
    # By then the probes of the window are themselves further apart than the limit.
    wait_for(lambda: re.search(r"persist.*\n.*backoff:[6-9]", connections(sender)))
    coordinator.resume()
    os.killpg(node.pid, signal.SIGCONT)
    summary = json.loads(measure.communicate()[0])
    assert (summary["delivered"], summary["faults"], node.poll()) == (4000, [], None)


async def crossing_links(cluster):
    """The links between two hosts, as faults name them."""
    host_of = {}
    for vertex in cluster.topology.ids:
        for neighbour in (await cluster.inspect(vertex))["neighbours"]:
            host_of[neighbour["id"]] = neighbour["endpoint"].rpartition(":")[0]
    crossing = sorted(sorted(edge) for edge in cluster.topology.edges)
    return [f"the link between {u!r} and {v!r}" for u, v in crossing if host_of[u] != host_of[v]]


@pytest.mark.parametrize("both_ways", [True, False], ids=["both ways", "one way"])
@pytest.mark.thorough
async def test_a_partition_is_blamed_on_its_links_until_it_heals(site, caplog, both_ways):
    site.node(site.left), site.node(site.right)
    routes = []

    def split_in_mid_run(route):
        routes.append(route)
        if len(routes) == 1:
            (partition if both_ways else type(site.left).ignore)(site.left, site.right)

    with site.hub.entered():
        async with site.cluster() as cluster:
            down = [f"{link} is down" for link in await crossing_links(cluster)]
            split = await cluster.measure(200, window=150, timeout=2, on_route=split_in_mid_run)
            lost = [route for route in routes if not route.ok]
            assert lost
            for route in lost:
                u, v = sorted(route.path[-2:])
                assert route.detail == f"the link between {u!r} and {v!r} is down"
            assert [fault.partition(":")[0] for fault in split.faults] == down
            assert split.locality.open_links == 5 - len(down)
            assert all("cannot reach 10.77.0." in fault for fault in split.faults)
            assert all(vertex.alive for vertex in await cluster.status())
            views = [await cluster.inspect(vertex) for vertex in cluster.topology.ids]
            unlinked = [each for view in views for each in view["neighbours"] if not each["linked"]]
            assert len(unlinked) == 2 * len(down)
            assert (await cluster.measure([("0", "0")])).locality.open_links == 5 - len(down)

            site.left.heal(), site.right.heal()
            await eventually(lambda: not cluster.faults)
            healed = await cluster.measure()
    assert (healed.delivered, healed.faults, healed.locality.open_links) == (12, (), 5)
    assert [record.levelname for record in caplog.records].count("WARNING") == 1


@pytest.mark.thorough
async def test_a_long_partition_is_found_without_traffic_and_its_links_reopen(site, monkeypatch):
    in_every_process(monkeypatch, HASTY)
    monkeypatch.setattr("thetaroute._cluster.reachability._IDLE_ROUND_SECONDS", 0.1)
    site.node(site.left), site.node(site.right)
    with site.hub.entered():
        async with site.cluster() as cluster:
            crossing = await crossing_links(cluster)
            partition(site.left, site.right)
            await eventually(lambda: len(cluster.faults) == len(crossing))
            for host, other in permutations((site.left, site.right)):
                command = ("ss", "-Htn", "state", "established", "dst", other.ipv4)
                await eventually(lambda host=host, command=command: not host.run(*command))
            site.left.heal(), site.right.heal()
            await eventually(lambda: not cluster.faults)
            assert (await cluster.measure()).delivered == 12


@pytest.mark.thorough
async def test_no_link_is_blamed_for_a_vertex_that_is_silent(site):
    site.node(site.left, count=3)
    silent = site.node(site.right, count=1)
    with site.hub.entered():
        async with site.cluster() as cluster:
            os.killpg(silent.pid, signal.SIGSTOP)
            summary, routes = await measured(cluster, timeout=1)
    (detail,) = {route.detail for route in routes if not route.ok}
    assert re.fullmatch("no word from vertex '.' for 1 s", detail)
    assert summary.faults == ()


@pytest.mark.parametrize("cause", ["a firewall", "a loopback address"])
@pytest.mark.thorough
async def test_a_launch_whose_hosts_cannot_link_names_links_and_cause(site, monkeypatch, cause):
    monkeypatch.setattr("thetaroute._cluster.tables.STALL_SECONDS", 4)
    progress = []
    with site.hub.entered():
        cluster = site.cluster(on_progress=lambda _, done, __: progress.append(done))
        launch = asyncio.create_task(cluster.__aenter__())
        site.node(site.left)
        await eventually(lambda: 1 in progress)  # So these two have the lesser ids, and dial.
        if cause == "a firewall":
            site.right.drop("iifname eth0 tcp dport 7500-7501")
            site.node(site.right, "--port", 7500)
        else:
            site.node(site.right, "--port", 7500, "--bind", "127.0.0.1")
        with pytest.raises(ClusterError, match="the launch stalled") as caught:
            await launch
    called, remedy = (
        (site.right.ipv4, "--port") if cause == "a firewall" else ("127.0.0.1", "--bind")
    )
    link = f"the link between '[01]' and '[23]' is down: {site.left.ipv4} cannot reach {called}:750"
    assert re.search(f"Of the links, 3 .*{link}.*{cause}.*{remedy}", str(caught.value))


def test_a_firewall_before_the_coordinator_is_named_on_both_sides(site):
    site.hub.drop(f"tcp dport {PORT}")
    node, run = site.node(site.left, "--wait", 1), site.run("--wait", 1)
    assert f"no firewall on the way, or on this machine, drops TCP port {PORT}" in run.stderr.read()
    assert "no firewall drops the port" in node.stderr.read()
    assert (run.wait(), node.wait()) == (3, 3)


def test_a_name_that_resolves_to_loopback_is_pointed_out_at_once_and_at_the_end(site):
    site.hub.know("hub", "127.0.1.1")
    warning, _, error = site.run("--wait", 0.1, listen=f"hub:{PORT}").stderr.readlines()
    cause = "--listen hub resolves here to 127.0.1.1, which is a loopback address"
    assert ("warning" in warning, cause in warning, cause in error) == (True, True, True)


@pytest.mark.parametrize("wildcard", ["0.0.0.0", "[::]"])
def test_the_address_that_is_printed_for_a_wildcard_can_be_called(site, wildcard):
    run = site.run(listen=f"{wildcard}:{PORT}")
    words = run.stderr.readline().split()
    assert words[words.index("thetaroute-node") + 1] == site.address
    site.node(site.left), site.node(site.right)
    assert run.wait() == 0


@pytest.mark.parametrize(
    "case", ["both", "listens on IPv6", "vertices lack IPv4", "IPv4 is dropped", "IPv4 is stale"]
)
def test_a_name_that_has_an_ipv6_address_first_and_an_ipv4_one_too(site, case):
    hub, hosts = site.hub, (site.left, site.right)
    for host in (hub, *hosts):
        host.know("hub", hub.ipv6, "10.77.0.99" if case == "IPv4 is stale" else hub.ipv4)
    for host in hosts if case == "vertices lack IPv4" else ():
        host.ip(f"address del {host.ipv4}/24 dev eth0")
    if case == "IPv4 is dropped":
        hub.drop("meta nfproto ipv4")
    run = site.run(listen=f"[{hub.ipv6}]:{PORT}" if case == "listens on IPv6" else f"hub:{PORT}")
    assert "waiting for 4 vertices" in run.stderr.readline()
    nodes = [site.node(host, call=f"hub:{PORT}") for host in hosts]
    assert [each.wait(60) for each in (run, *nodes)] == [0, 0, 0]
    assert read_run(Path("run"))[2]["delivered"] == 12
