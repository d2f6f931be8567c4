"""The simulator predicts the processes: each packet has the same status and path on both.

Events are kept far from hops, so that timing cannot decide. Every feature of a vertex belongs here.
"""

import asyncio
import random
import time
from collections import Counter
from pathlib import Path

import pytest

from support.processes import PATIENCE_SECONDS, eventually, until_inspected
from support.routes import measured
from support.upkeep import held_tables
from thetaroute import Cluster, build

CONSTRUCTIONS = {
    "central": {},
    "detecting": {"detect_failures": True, "router": "gpsr"},
    "distributed": {"construction": "distributed"},
}
each_construction = pytest.mark.parametrize("construction", CONSTRUCTIONS)
HOP = 2  # seconds
LINE = {name: (x, 0) for x, name in enumerate("abc")}


def cluster_of(topology, backend, construction, heartbeat=1e5, **options):
    options |= CONSTRUCTIONS[construction]
    if construction != "central":
        options["heartbeat"] = heartbeat
    return Cluster(topology, backend=backend, **options)


def outcomes(routes):
    return Counter((route.source, route.target, route.status, route.path) for route in routes)


async def played(cluster, scenario):
    routes = []
    await cluster.play(scenario, on_route=routes.append)
    return outcomes(routes)


async def agreed(run):
    """What `run` returns on both backends, which must be the same."""
    simulated = await run("sim")
    assert await run("process") == simulated
    return simulated


def statuses(found):
    return Counter(status for _, _, status, _ in found.elements())


def sent_at_once(pairs):
    Path("pairs.csv").write_text(
        "time,source,target\n" + "".join(f"0s,{s},{t}\n" for s, t in pairs)
    )
    return {"pairs": "pairs.csv"}


def somewhere(rng):
    return [rng.random(), rng.random()]


@each_construction
async def test_a_packet_on_a_link_has_left_its_sender_and_needs_its_receiver(construction):
    topology = build({name: (x, 0) for x, name in enumerate("abcdefgh")})
    scenario = {
        "duration": f"{HOP}s",
        "traffic": sent_at_once(["ab", "dc", "ef", "gh"]),
        "events": [
            {"at": "0s", "impair": {"delay": f"{HOP}s"}},
            {"at": f"{HOP / 2}s", "cut": ["g", "h"]},
            {"at": f"{HOP / 2}s", "kill": ["a", "c"]},
            {"at": f"{HOP / 2}s", "restart": "f"},
        ],
    }

    async def run(backend):
        async with cluster_of(topology, backend, construction) as cluster:
            return await played(cluster, scenario)

    assert {s + t: status for s, t, status, _ in await agreed(run)} == {
        "ab": "delivered",
        "dc": "lost",
        "ef": "lost",
        "gh": "delivered",
    }


@pytest.mark.thorough
@pytest.mark.parametrize("event", [{"leave": "a"}, {"heal": "all"}], ids=str)
async def test_a_packet_on_a_very_slow_link_is_not_given_up_when_that_link_goes(event):
    scenario = {
        "duration": "2s",
        "traffic": sent_at_once(["ab"]),
        "events": [
            {"at": "0s", "impair": {"delay": "5s"}},
            {"at": "0.9s", "kill": "a"},
            {"at": "1s", **event},
        ],
    }

    async def run(backend):
        async with cluster_of(build(LINE), backend, "central") as cluster:
            return await played(cluster, scenario)

    assert statuses(await agreed(run)) == {"delivered": 1}


@pytest.mark.parametrize(
    ("before", "meanwhile", "status", "path"),
    [
        ([], [], "delivered", "abc"),
        ([], [("cut", "b", "c")], "lost", "ab"),
        ([], [("kill", "a")], "delivered", "abc"),
        ([], [("move", "c", (1, 5))], "delivered", "abc"),
        ([("restart", "a")], [], "delivered", "abc"),
        ([("restart", "a")], [("kill", "a")], "lost", "ab"),
        ([("restart", "a")], [("move", "b", (3, 0))], "lost", "a"),
    ],
    ids=str,
)
async def test_a_packet_that_waits_for_a_paused_vertex(before, meanwhile, status, path):
    """After a restart the link is new, and so the packet waits at its sender."""

    async def run(backend):
        async with cluster_of(build(LINE), backend, "central") as cluster:
            for name, *arguments in [("pause", "b"), *before]:
                await getattr(cluster, name)(*arguments)
            sending = asyncio.create_task(cluster.route("a", "c"))
            await until_inspected(cluster, "a", "packets_forwarded", 1)
            for name, *arguments in [*meanwhile, ("resume", "b")]:
                await getattr(cluster, name)(*arguments)
            return (route := await sending).status, "".join(route.path)

    assert await agreed(run) == (status, path)


@each_construction
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.thorough)])
async def test_events_that_strike_while_packets_are_on_their_links(construction, seed):
    """Hops come at even seconds and events at odd ones."""
    rng, topology = random.Random(seed), build("uniform:20", seed=seed)
    dead, restarted, mover, leaver = rng.sample(topology.ids, 4)
    events = [
        {"kill": dead},
        {"restart": restarted},
        {"move": {"vertex": mover, "to": somewhere(rng)}},
        {"leave": leaver},
        {"join": {"vertex": "new", "to": somewhere(rng)}},
    ]
    rng.shuffle(events)
    scenario = {
        "duration": f"{HOP * len(events)}s",
        "traffic": sent_at_once(rng.sample(topology.ids, 2) for _ in range(200)),
        "events": [{"at": f"{HOP * (n + 0.5)}s", **event} for n, event in enumerate(events)],
    }

    async def run(backend):
        async with cluster_of(topology, backend, construction) as cluster:
            await cluster.impair(delay=HOP, loss=0.03, seed=seed)
            return await played(cluster, scenario)

    counts = statuses(await agreed(run))
    assert min(counts["delivered"], counts["lost"]) > 10


@each_construction
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.thorough) for n in (1, 2))]
)
async def test_traffic_after_each_kind_of_event(construction, seed):
    rng, topology = random.Random(seed), build("uniform:16", seed=seed)
    u, v = rng.choice(topology.edges)
    dead, paused, mover = rng.sample(sorted({*topology.ids} - {u, v}), 3)
    events = [
        {"impair": {"loss": "5%", "delay": "2ms", "jitter": "2ms", "delay_per_length": "5ms"}},
        {"cut": [u, v]},
        {"heal": [u, v]},
        {"kill": dead},
        {"pause": paused},
        {"resume": paused},
        {"move": {"vertex": mover, "to": somewhere(rng)}},
        {"restart": dead},
    ]

    async def await_cut(cluster):
        """No graph is exact while a link is cut, so `settle` would wait in vain."""
        async with asyncio.timeout(PATIENCE_SECONDS):
            while {u, v} & set().union(*(await held_tables(cluster, (u, v))).values()):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        await cluster.play({"duration": "0.01s"})  # It waits for the repair that is under way.

    async def run(backend):
        found = []
        async with cluster_of(topology, backend, construction, 0.5, timeout=2) as cluster:
            for event in events:
                await cluster.play({"duration": "0.01s", "events": {"at": "0s", **event}})
                if "cut" in event and construction == "distributed":
                    await await_cut(cluster)
                else:
                    await cluster.settle()
                await cluster.inspect(u)
                found.append(outcomes((await measured(cluster))[1]))
        return found

    for stage in await agreed(run):
        assert min(statuses(stage)["delivered"], statuses(stage)["lost"]) > 0


@pytest.mark.thorough
@each_construction
async def test_movement_loses_no_packet_that_is_on_a_slow_link(construction):
    """Packets leave half-way between steps, and a hop takes as long as a step."""
    scenario = {
        "duration": "8s",
        "traffic": [{"rate": 1, "from": "0.5s"}] * 50,
        "events": {"at": "0s", "impair": {"delay": "1s"}},
        "mobility": {"model": "waypoint", "speed": 0.02, "step": "1s"},
    }

    async def run(backend):
        async with cluster_of(build("uniform:25"), backend, construction) as cluster:
            return await played(cluster, scenario)

    counts = statuses(await agreed(run))
    assert (counts.total(), counts["lost"]) == (400, 0)


async def test_a_measurement_right_after_a_pause_meets_the_paused_vertices():
    async def run(backend):
        async with cluster_of(build("uniform:40"), backend, "distributed", 5, timeout=3) as cluster:
            for vertex in ("3", "17", "29"):
                await cluster.pause(vertex)
            summary, routes = await measured(cluster, 600)
        return outcomes(routes), summary.disturbed

    found, disturbed = await agreed(run)
    assert 0 < statuses(found)["lost"] < disturbed < 600


async def test_a_pause_that_nobody_has_noticed_by_the_end_leaves_the_same_wrong_tables():
    async def run(backend):
        async with cluster_of(build("uniform:20"), backend, "distributed", 5) as cluster:
            scenario = {"duration": "0.1s", "events": {"at": "0s", "pause": "20%"}}
            return (await cluster.play(scenario)).wrong_tables

    assert await agreed(run) > 0


async def test_simulated_time_passes_while_a_program_only_watches():
    async with cluster_of(build("grid:9"), "sim", "distributed", 0.1) as cluster:
        await cluster.pause("4")
        async with asyncio.timeout(PATIENCE_SECONDS):
            while "4" in (await held_tables(cluster, "1"))["1"]:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        assert (await cluster.settle()).converged


async def test_a_simulated_scenario_does_not_depend_on_what_time_it_is():
    scenario = {"duration": "5s", "traffic": {"rate": 40}, "events": {"at": "0s", "pause": "10%"}}

    async def run(seconds_before):
        async with cluster_of(build("uniform:20"), "sim", "distributed", 1) as cluster:
            clock = cluster._coordinator.fleet.network.time
            await clock.sleep_until(clock.now_ns() + round(1e9 * seconds_before))
            return await played(cluster, scenario)

    assert await run(0) == await run(0.35) == await run(2.85)


async def test_a_simulated_timeout_takes_no_real_time_unless_the_program_could_step_in():
    async with Cluster(build(LINE), backend="sim", timeout=PATIENCE_SECONDS * 2) as cluster:
        await cluster.pause("b")
        async with asyncio.timeout(PATIENCE_SECONDS):
            assert (await cluster.route("a", "c")).status == "lost"
        clock = cluster._coordinator.fleet.network.time
        sent_ns, sending = clock.now_ns(), asyncio.create_task(cluster.route("a", "c"))
        started_ns = time.monotonic_ns()
        await eventually(lambda: clock.now_ns() > sent_ns + 6e8)
        assert time.monotonic_ns() - started_ns > 3e8
        await cluster.resume("b")
        assert (await sending).status == "delivered"


async def test_a_simulated_delay_takes_no_real_time():
    async with Cluster(build("grid:4"), backend="sim", timeout=1e5) as cluster:
        await cluster.impair(delay=PATIENCE_SECONDS * 2)
        started = time.monotonic()
        assert (await cluster.route("0", "3")).ok
    assert time.monotonic() - started < PATIENCE_SECONDS
