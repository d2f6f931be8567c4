"""Scenarios in virtual time, where every figure is exact."""

import asyncio
import gc
import json
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import thetaroute
from support.processes import thetaroute as command
from support.scenarios import assert_each_route_is_true_to_its_time, eventful, lines_of
from thetaroute import Cluster, InputError, build
from thetaroute._backends.timekeeping import VirtualTime
from thetaroute._measurement import senders as paced_sender
from thetaroute_protocol import forwarder
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.services.forwarding import Forwarding

EXAMPLES = Path(__file__).parents[3] / "examples"
MODES = [{}, {"detect_failures": True}, {"construction": "distributed"}]
WALK = {"model": "waypoint", "speed": 0.1, "step": "1s"}


async def played(scenario, points="uniform:20", *, graph=None, out=None, **options):
    routes = []
    async with Cluster(build(points, graph=graph), backend="sim", **options) as cluster:
        return await cluster.play(scenario, on_route=routes.append, out=out), routes


async def test_each_packet_leaves_at_its_time_and_takes_the_links_delays():
    Path("pairs.csv").write_text("time,source,target\n0.1234s,1,2\n299s,2,1\n")
    scenario = {
        "duration": "300s",  # Longer than a test may take.
        "traffic": [{"rate": 4, "to": "7", "from": "1s", "until": "2s"}, {"pairs": "pairs.csv"}],
        "events": [{"at": "1s", "impair": {"delay": "20ms"}}],
    }
    summary, routes = await played(scenario)
    sent = [(0.1234, "2"), (1, "7"), (1.25, "7"), (1.5, "7"), (1.75, "7"), (299, "1")]
    assert [(route.sent_at, route.target) for route in routes] == sent
    per_hop = [route.latency_seconds / len(route.rules) for route in routes]
    assert per_hop == pytest.approx([0.001] + [0.021] * 5)
    assert (summary.scenario.pace.kept, summary.scenario.pace.max_lag_seconds) == (True, 0)


async def test_a_small_lag_at_the_end_costs_no_packet(monkeypatch):
    async def oversleep(self, due_ns):
        await sleep_until(self, due_ns + 30_000_000)

    sleep_until = VirtualTime.sleep_until
    monkeypatch.setattr(VirtualTime, "sleep_until", oversleep)
    monkeypatch.setattr(paced_sender, "_PACKETS_AT_ONCE", 2)
    summary, _ = await played({"duration": "0.1s", "traffic": {"rate": 100}})
    assert (summary.routes, summary.scenario.pace.kept) == (10, True)


async def test_slow_links_and_pauses_do_not_miss_the_pace():
    events = [{"at": "0.05s", "heal": "all"}, {"at": "0.1s", "pause": "50%"}]
    events.append({"at": "2s", "resume": "all"})
    scenario = {"duration": "3s", "traffic": {"rate": 20}, "events": events}
    async with Cluster(build("uniform:20"), backend="sim") as cluster:
        await cluster.impair(delay=0.5)
        slow = await cluster.play({"duration": "1s", "traffic": {"rate": 20}})
        paused = await cluster.play(scenario)
    for summary in (slow, paused):
        assert (summary.latency_seconds.max > 1, summary.scenario.pace.kept) == (True, True)


@pytest.mark.parametrize("mode", MODES, ids=str)
async def test_every_event_strikes_at_its_time_and_routes_are_judged_by_theirs(mode):
    scenario = eventful() | {"mobility": WALK | {"vertices": ["6", "7"]}}
    summary, routes = await played(scenario, out="out", **mode)
    events = [each for each in lines_of(Path("out/events.jsonl")) if each["action"] != "step"]
    assert [(each["at"], each["applied_at"]) for each in events] == [(n, n) for n in range(10)]
    assert events[8]["vertices"] == ["4", "5"]
    assert (summary.ok, summary.routes, summary.scenario.pace.kept) == (True, 260, True)
    assert summary.statuses["lost"] > 0
    assert (summary.scenario.control_messages > 0) == bool(mode)
    assert assert_each_route_is_true_to_its_time(Path("out")) > 100
    absent = {"1": (1, 5), "2": (2, 4), "kiosk": (0, 3), "4": (8, 11)}
    for vertex, (start, end) in absent.items():
        times = [route.sent_at for route in routes if vertex in (route.source, route.target)]
        assert times
        assert [at for at in times if start <= at < end] == []


@pytest.mark.parametrize(
    ("options", "recovers"),
    [({}, False), ({"detect_failures": True, "router": "gpsr"}, True), (MODES[2], True)],
)
async def test_whether_delivery_recovers_from_deaths(options, recovers):
    scenario = {
        "duration": "3s",
        "traffic": [{"rate": 50}],
        "events": [{"at": "1s", "kill": "10%"}],
        "expect": {"delivered": "100%", "from": "1.1s"},
    }
    summary, _ = await played(scenario, "uniform:40", **options)
    assert (summary.ok, len(summary.dead), summary.violations) == (recovers, 4, 0)


async def test_a_pause_is_noticed_after_four_virtual_heartbeats():
    scenario = {
        "duration": "30s",
        "traffic": [{"rate": 5}],
        "events": [{"at": "0s", "pause": "30%"}],
    }
    _, routes = await played(scenario, construction="distributed", heartbeat=5, timeout=2)
    lost = [route.sent_at for route in routes if route.status == "lost"]
    assert 12 < max(lost) <= 20.1


async def test_a_step_is_one_change_of_the_graph():
    summary, _ = await played({"duration": "4s", "traffic": [{"rate": 10}], "mobility": WALK})
    assert summary.changes == ("20 vertices moved",) * 3


async def test_a_move_takes_its_vertex_out_of_mobility(caplog):
    Path("t.csv").write_text("time,id,x,y\n0,7,2,0\n4,7,2,4\n")
    move = {"at": "2s", "move": {"vertex": "7", "to": [5, 5]}}
    await played({"duration": "4s", "events": move, "mobility": {"trace": "t.csv"}}, out="out")
    places = [each["positions"]["7"] for each in lines_of(Path("out/graphs.jsonl"))]
    assert places == [[2, 0], [2, 1], [2, 2], [5, 5]]
    assert "from this move on, mobility no longer moves '7'" in caplog.text


async def test_a_cut_ends_with_its_link_in_the_history_too():
    Path("line.csv").write_text("id,x,y\na,0,0\nb,1,0\nc,2,0\n")
    Path("t.csv").write_text("time,id,x,y\n0,a,0,0\n1,a,3,0\n2,a,0,0\n")
    scenario = {
        "duration": "3s",
        "traffic": {"rate": 1, "source": "a", "to": "b"},
        "events": {"at": "0s", "cut": ["a", "b"]},
        "mobility": {"trace": "t.csv"},
    }
    _, routes = await played(scenario, "line.csv", out="out")
    assert {each.sent_at for each in routes if each.status == "delivered"} == {1, 2}
    assert [each["cut"] for each in lines_of(Path("out/graphs.jsonl"))] == [[["a", "b"]], [], []]


async def test_the_calm_after_the_last_step_is_no_recovery():
    scenario = {
        "duration": "2s",
        "traffic": {"rate": 100},
        "events": {"at": "0s", "impair": {"delay": "80ms"}},
        "mobility": WALK | {"step": "0.4s"},
    }
    summary, routes = await played(scenario)
    assert max(each.sent_at for each in routes if each.status != "delivered") < 1.6
    assert summary.scenario.events[0].recovery_seconds is None


@pytest.mark.parametrize(("to", "status", "end"), [(3, "delivered", "c"), (-1, "stuck", "b")])
async def test_a_packet_finds_its_target_if_a_neighbour_knows_where_it_went(to, status, end):
    Path("pairs.csv").write_text("time,source,target\n0s,a,c\n")
    Path("line.csv").write_text("id,x,y\na,0,0\nb,1,0\nc,2,0\n")
    events = [
        {"at": "0s", "impair": {"delay": "100ms"}},
        {"at": "50ms", "move": {"vertex": "c", "to": [to, 0]}},
        {"at": "50ms", "move": {"vertex": "b", "to": [2, 0]}},
    ]
    scenario = {"duration": "1s", "traffic": [{"pairs": "pairs.csv"}], "events": events}
    summary, (route,) = await played(scenario, "line.csv")
    assert (summary.ok, route.status, route.path[-1], route.bound) == (True, status, end, None)
    assert route.detail.endswith("the graph changed under it") == (status == "stuck")


async def test_a_search_whose_graph_changes_ends_soon_and_is_no_error():
    scenario = {
        "duration": "1s",
        "traffic": [{"rate": 100}],
        "events": [{"at": "0s", "impair": {"delay": "100ms"}}],
        "mobility": WALK | {"speed": 1, "step": "0.2s"},
        "seed": 0,
    }
    summary, routes = await played(scenario, graph="g9")
    assert summary.ok
    assert summary.statuses["error"] == 0 < summary.statuses["stuck"]
    assert 128 <= max(len(route.rules) for route in routes if route.status == "looped") < 300


@pytest.mark.parametrize(
    ("router", "graph", "error"), [("stateless", None, IndexError), ("g9", "g9", IndexError)]
)
async def test_a_change_does_not_excuse_a_fault_of_our_routers(monkeypatch, router, graph, error):
    def step(table, target, state):
        if table.position.x == 0:
            return table.neighbours[0], None, "A"
        raise error

    monkeypatch.setattr(forwarder, "ROUTERS", {router: replace(ROUTERS[router], step=step)})
    Path("pairs.csv").write_text("time,source,target\n0s,a,c\n")
    events = [
        {"at": "0s", "impair": {"delay": "100ms"}},
        {"at": "50ms", "move": {"vertex": "c", "to": [3, 0]}},
    ]
    scenario = {"duration": "1s", "traffic": [{"pairs": "pairs.csv"}], "events": events}
    row = {"a": (0, 0), "b": (1, 0), "c": (2, 0)}
    summary, (route,) = await played(scenario, row, graph=graph, router=router)
    assert (summary.ok, route.disturbed, route.status) == (False, True, "error")
    assert error.__name__ in route.detail


async def test_a_router_that_fails_is_an_error():
    Path("mine.py").write_text("def route(table, target, state):\n    raise KeyError\n")
    summary, _ = await played({"duration": "1s", "traffic": [{"rate": 3}]}, router="mine.py:route")
    assert (summary.ok, summary.statuses["error"]) == (False, 3)


async def test_with_nobody_to_send_to_the_summary_says_what_was_not_sent():
    scenario = {
        "duration": "2s",
        "traffic": [{"rate": 5}],
        "events": [{"at": "1s", "kill": "100%"}],
    }
    summary, _ = await played(scenario)
    assert (summary.scenario.pace.packets_planned, summary.routes) == (10, 5)
    assert "running for 5 of 10 packets to be sent.\nThe pace was kept." in str(summary)


async def test_a_cancelled_scenario_ends_its_pauses_and_the_faults_of_its_links():
    events = [{"kill": "1"}, {"pause": "2"}, {"impair": {"loss": "50%"}}, {"cut": "20%"}]
    scenario = {
        "duration": "1000000s",
        "traffic": [{"rate": 10}],
        "events": [{"at": "0s", **each} for each in events],
    }
    async with Cluster(build("uniform:20"), backend="sim") as cluster:
        await cluster.pause("3")
        await cluster.impair(delay=0.001)
        before, has_begun = cluster.faults, asyncio.Event()
        playing = asyncio.create_task(cluster.play(scenario, on_route=lambda _: has_begun.set()))
        await has_begun.wait()
        with pytest.raises(InputError, match="a scenario is playing"):
            await cluster.play(scenario)
        playing.cancel()
        await asyncio.wait([playing])
        death, *others = cluster.faults
        assert (death.startswith("vertex '1'"), tuple(others)) == (True, before)
        await cluster.resume("3")
        await cluster.restart("1")
        assert (await cluster.measure()).ok


def test_a_result_draws_each_route_on_the_graph_of_its_time():
    scenario = {
        "duration": "2s",
        "traffic": [{"rate": 1, "source": "1", "to": "kiosk", "from": "1s"}],
        "events": [{"at": "1s", "join": {"vertex": "kiosk", "to": [7, 8]}}],
    }
    result = thetaroute.run("uniform:5", scenario=scenario, backend="sim", out="out")
    for each in (result, thetaroute.load("out")):
        assert tuple(each.route("1", "kiosk").draw().dataLim.max) >= (7, 8)
        assert each.route("1", "kiosk")._graph.position_of["kiosk"] == (7, 8)


@pytest.mark.parametrize("option", [{"pairs": 5}, {"window": 5}])
def test_what_a_scenario_replaces_is_refused(option):
    with pytest.raises(InputError, match="does not go with --scenario"):
        thetaroute.run("uniform:5", scenario=EXAMPLES / "failures.yaml", **option)


@pytest.mark.thorough
async def test_a_trace_plays_together_with_a_sink_and_events_that_name_its_vertices():
    points = {"gateway": (0, 0), "a": (1, 0), "b": (1.1, 0.1), "7": (0, 1), "c": (1, 1)}
    walks = (f"0 {x} {y} 30 {x + 0.01} {y}\n" for x, y in points.values())
    Path("walk.movements").write_text("".join(walks))
    Path("s.yaml").write_text("""
duration: 30s
traffic:
  - {rate: 200}
  - {rate: 20, to: gateway, from: 5s, until: 20s}
events:
  - {at: 5s, kill: 10%}
  - {at: 12s, move: {vertex: "7", to: [0.5, 0.5]}}
  - {at: 15s, join: {vertex: kiosk, to: [0.2, 0.9]}}
  - {at: 18s, cut: [a, b]}
  - {at: 20s, impair: {loss: 2%, delay: 5ms}}
mobility: {trace: walk.movements, step: 1s}
expect: {delivered: 95%, from: 10s}
""")
    summary, routes = await played("s.yaml", points)
    result, late = summary.scenario, [route for route in routes if route.sent_at >= 10]
    struck = [("c",), ("7",), ("kiosk",), ("a", "b"), ()]
    assert [event.vertices for event in result.events] == struck
    assert (len(routes), result.steps, result.failures) == (6300, 30, 0)
    delivered = sum(route.status == "delivered" for route in late) / len(late)
    assert [verdict.value for verdict in result.expectations] == [delivered]


@pytest.mark.thorough
def test_it_is_the_same_in_every_process():
    Path("s.yaml").write_text(json.dumps(eventful() | {"mobility": WALK | {"vertices": "50%"}}))
    for seed in "12":
        options = (
            "--scenario=s.yaml",
            "--backend=sim",
            "--construction=distributed",
            f"--out={seed}",
        )
        result = command("run", "uniform:20", *options, env=os.environ | {"PYTHONHASHSEED": seed})
        assert result.returncode == 0, result.stderr
    for name in ("routes.jsonl", "events.jsonl", "graphs.jsonl", "timeline.csv"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes()


@pytest.mark.thorough
async def test_nothing_piles_up_in_a_longer_run():
    def count_objects(route):
        if route.sent_at in (20, 200):
            gc.collect()
            counts.append(Counter(type(each).__name__ for each in gc.get_objects()))

    counts, scenario = [], {"duration": "202s", "traffic": [{"rate": 10}], "mobility": WALK}
    async with Cluster(build("uniform:10"), backend="sim") as cluster:
        await cluster.play(scenario, on_route=count_objects)
    early, late = counts
    del late["TimelineRow"]  # The result has one for each second.
    assert [kind for kind, count in (late - early).items() if count >= 180 / 2] == []


async def test_a_bug_in_a_service_costs_one_simulated_vertex(monkeypatch):
    def receive(self, sender, message, receive=Forwarding.receive):
        if self.vertex.assign.id == "1":
            raise RuntimeError("a bug")
        receive(self, sender, message)

    monkeypatch.setattr(Forwarding, "receive", receive)
    async with Cluster(build("grid:4"), backend="sim") as cluster:
        lost, other = await asyncio.gather(cluster.route("0", "1"), cluster.route("2", "3"))
    assert (lost.status, "a bug" in lost.detail, other.status) == ("lost", True, "delivered")
