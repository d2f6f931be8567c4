"""Scenarios on real processes: run --scenario, play, and what deploy writes."""

import asyncio
import json
import re
import shutil
import signal
import time
from pathlib import Path

import pytest
import yaml

from support.in_process import invoke
from support.processes import ask, eventually, thetaroute, wait_for
from support.scenarios import (
    assert_each_route_is_true_to_its_time,
    eventful,
    lines_of,
    with_their_graphs,
)
from support.tables import read_table
from support.upkeep import places
from thetaroute import Cluster, build, load
from thetaroute_deploy.helper_process import HelperProcessLauncher

EXAMPLES = Path(__file__).parents[2] / "examples"


def written(scenario):
    Path("s.yaml").write_text(json.dumps(scenario))
    return "s.yaml"


@pytest.mark.parametrize("name", ["failures", "movement"])
def test_an_example_meets_its_expectation(name):
    summary = ask("run", "uniform:40", "--scenario", EXAMPLES / f"{name}.yaml", "--backend=sim")
    assert [verdict["met"] for verdict in summary["scenario"]["expectations"]] == [True]
    assert 0 < summary["delivered"] < summary["routes"] == 500


@pytest.mark.parametrize(
    "mode",
    [
        "--construction=central",
        pytest.param("--construction=distributed", marks=pytest.mark.thorough),
        pytest.param("--detect-failures", marks=pytest.mark.thorough),
    ],
)
def test_every_kind_of_event(sandbox, mode):
    scenario = written(eventful(0.25))
    summary = ask("run", "uniform:8", "--scenario", scenario, mode, "--timeout=5", "--out=out")
    events = lines_of(Path("out/events.jsonl"))
    assert [each["at"] for each in events] == [n / 4 for n in range(10)]
    assert all(each["applied_at"] >= each["at"] - 0.001 for each in events)
    assert events[8]["vertices"] == ["4", "5"]
    assert sum(int(row["sent"]) for row in read_table("out/timeline.csv")) == summary["routes"]
    assert (summary["dead"], summary["paused"], summary["cut"]) == ([], [], [])
    assert assert_each_route_is_true_to_its_time(Path("out")) > 0
    assert sandbox.leftovers() == []


def test_an_unmet_expectation_fails_and_a_bad_line_launches_nothing():
    text = "duration: 1s\ntraffic: [{rate: 20}]\nevents:\n  - {at: 0s, impair: {loss: 100%}}\n"
    options = "run", "uniform:5", "--scenario=s.yaml", "--force", "--out=out"
    Path("s.yaml").write_text(text + "  - {at: 0.5s, kill: nobody}\n")
    refused = invoke(*options)
    assert (refused.exit_code, "s.yaml:5" in refused.stderr) == (2, True)
    assert not Path("out").exists()
    Path("s.yaml").write_text(text + "expect: {delivered: 1%}\n")
    assert invoke(*options, "--backend=sim").exit_code == 1


async def test_a_coordinator_that_falls_behind_says_by_how_much_and_catches_up():
    scenario = {
        "duration": "2s",
        "traffic": [{"rate": 50}],
        "mobility": {"model": "waypoint", "speed": 0.01, "step": "0.1s"},
    }
    async with Cluster(first := build("uniform:4")) as cluster:
        playing = asyncio.create_task(cluster.play(scenario))
        await eventually(lambda: cluster.topology is not first)
        time.sleep(0.6)  # noqa: ASYNC251
        pace = (await playing).scenario.pace
    assert (pace.kept, pace.packets_planned) == (False, 100)
    assert pace.max_lag_seconds >= 0.5
    assert pace.steps_skipped >= 4


async def test_an_overloaded_vertex_misses_the_pace_though_packets_leave_on_time():
    Path("slow.py").write_text(
        "import time\n"
        "def route(table, target, state):\n"
        "    time.sleep(0.1 if table.position.x == 1 else 0)\n"
        "    return max(table.neighbours, key=lambda v: v.position.x), None, 'right'\n"
    )
    burst = {"rate": 8000, "until": "1ms", "source": "a", "to": "c"}
    scenario = {"duration": "0.8s", "traffic": burst}
    row = build({"a": (0, 0), "b": (1, 0), "c": (2, 0)})
    async with Cluster(row, router="slow.py:route") as cluster:
        pace = (await cluster.play(scenario)).scenario.pace
    assert (pace.kept, pace.max_wait_seconds > 0.25) == (False, True)


def test_play_and_its_interruption_leave_the_cluster_running(sandbox):
    ask("up", "uniform:6")
    events = [{"at": "0s", "pause": "1"}, {"at": "0s", "cut": "20%"}, {"at": "900s", "kill": "2"}]
    scenario = written({"duration": "1000s", "traffic": [{"rate": 50}], "events": events})
    playing = sandbox.start("play", scenario, "--out=cut-short")
    wait_for(lambda: len(ask("status")["faults"]) > 1)
    playing.send_signal(signal.SIGINT)
    assert playing.wait() == 130
    assert ask("status")["faults"] == []
    result = load("cut-short")
    assert (result.complete, len(result.scenario.events)) == (False, 2)

    Path("pairs.csv").write_text("time,source,target\n0s,1,2\n0.1s,2,1\n")
    played = ask("play", written({"duration": "0.2s", "traffic": [{"pairs": "pairs.csv"}]}))
    assert played["delivered"] == played["routes"] > 0
    ask("down")
    assert sandbox.leftovers() == []


@pytest.mark.thorough
def test_deploy_takes_the_scenarios_files_along_and_starts_spares():
    Path("pairs.csv").write_text("time,source,target\n10s,1,kiosk\n")
    scenario = written(eventful() | {"traffic": [{"pairs": "pairs.csv"}]})
    for kind in ("kubernetes", "compose"):
        options = "--scenario", scenario, "--out", kind
        assert ask("deploy", kind, "uniform:8", *options)["containers"] == 8 + 2
    project = yaml.safe_load(Path("compose/docker-compose.yml").read_text())
    arguments = project["services"]["coordinator"]["command"]
    shutil.copytree("compose/inputs", "inputs")
    Path("pairs.csv").unlink()
    own = arguments[: arguments.index("--backend=external")]
    summary = ask(*(each.replace("/inputs", "inputs") for each in own), "--backend=sim")
    assert (summary["delivered"], len(summary["scenario"]["events"])) == (1, 10)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "start"), [("sample1.scen", 0), ("scen-670x670-50-600-20-2", 600)]
)
async def test_a_public_trace_plays(corpus, name, start):
    trace = corpus / name
    scenario = {"duration": "25s", "traffic": [{"rate": 2}]}
    scenario["mobility"] = {"trace": str(trace), "step": "5s"}
    async with Cluster(build(trace, at=start), backend="sim") as cluster:
        summary = await cluster.play(scenario, out="out")
    assert (summary.ok, summary.routes, len(summary.changes)) == (True, 50, 4)
    for route, position, _ in with_their_graphs(Path("out")):
        if route["sent_at"] % 5 == 0:
            traced = places(build(trace, at=start + route["sent_at"]))
            assert {vertex: list(xy) for vertex, xy in position.items()} == traced


@pytest.mark.parametrize("action", ["kill", "pause"])
async def test_traffic_spares_a_vertex_whose_end_is_slow_to_be_confirmed(
    sandbox, monkeypatch, action
):
    def act_late(*arguments, act=HelperProcessLauncher.act):
        asyncio.get_running_loop().call_later(0.3, act, *arguments)

    monkeypatch.setattr(HelperProcessLauncher, "act", act_late)
    scenario = {"duration": "0.3s", "traffic": {"rate": 200}, "events": {"at": "0s", action: "0"}}
    routes = []
    async with Cluster(build([(0, 0), (1, 0.1), (2, 0.3)])) as cluster:
        summary = await cluster.play(scenario, on_route=routes.append)
    later = [route for route in routes if route.sent_at > summary.scenario.events[0].applied_at]
    assert {route.source for route in later} == {route.target for route in later} == {"1", "2"}


LINE = {"a": (0, 0), "b": (10, 0), "c": (20, 0)}


@pytest.mark.parametrize("backend", ["sim", "process"])
def test_an_event_counts_packets_that_are_slower_than_the_next_event(backend):
    events = [
        {"at": "0s", "impair": {"delay": "300ms"}},
        {"at": "1s", "kill": "10%"},
        {"at": "3s", "restart": "100%"},
    ]
    scenario = written({"duration": "5s", "traffic": {"rate": 100}, "events": events})
    summary = ask("run", "uniform:40", "--scenario", scenario, "--backend", backend, "--out=out")
    _, kill, restart = summary["scenario"]["events"]
    between = [
        route["status"]
        for route in lines_of(Path("out/routes.jsonl"))
        if kill["applied_at"] <= route["sent_at"] < restart["applied_at"]
    ]
    # A real event may be a little late.
    assert kill["sent"] == len(between) == pytest.approx(200, abs=0 if backend == "sim" else 50)
    assert kill["failed"] == len(between) - between.count("delivered") > 0


@pytest.mark.parametrize("backend", ["sim", "process"])
async def test_an_impair_names_the_settings_that_it_erases(backend, caplog):
    def erased():
        found = [re.search("impair erases (.*):", message)[1] for message in caplog.messages]
        caplog.clear()
        return found

    def scenario(*settings):
        events = [{"at": "0s", "impair": each} for each in settings]
        return {"duration": "0.1s", "traffic": {"rate": 10}, "events": events}

    async with Cluster(build(LINE, graph="disk:11"), backend=backend) as cluster:
        await cluster.play(scenario({"delay": "20ms"}, {"loss": "1%"}))
        assert erased() == ["delay 20 ms"]
        await cluster.impair("a", "b", loss=0.02, jitter=0.005)
        assert erased() == []
        await cluster.impair("a", "b", delay=0.001)
        assert erased() == ["loss 2%, jitter 5 ms"]
        await cluster.play(scenario({"jitter": "1ms"}))
        assert erased() == ["loss 1%, delay 1 ms"]
        await cluster.heal("a", "b")
        await cluster.play(scenario({"loss": "1%", "links": ["a", "b"]}))
        assert erased() == []


@pytest.mark.parametrize("backend", ["sim", "process"])
def test_a_scenario_heals_a_link_that_was_impaired_before_it(backend, sandbox):
    Path("line.csv").write_text("id,x,y\na,0,0\nb,10,0\nc,20,0\n")
    heal = {"at": "0s", "heal": "100%"}
    scenario = written({"duration": "0.2s", "traffic": {"rate": 50}, "events": heal})
    ask("up", "line.csv", "--graph=disk:11", "--backend", backend)
    ask("fault", "impair", "a", "b", "--delay", "0.02")
    assert "erases delay 20 ms" in thetaroute("fault", "impair", "a", "b", "--loss=1").stderr
    assert ask("play", scenario)["scenario"]["events"][0]["links"] == [["a", "b"]]
    assert ask("status")["faults"] == []
    ask("fault", "impair", "--loss=1")
    assert "write heal: all" in thetaroute("play", scenario).stderr
    ask("down")


@pytest.mark.parametrize("backend", ["sim", "process"])
async def test_packets_for_a_vertex_that_joins_again_wait_for_its_process(backend):
    scenario = {
        "duration": "1s",
        "traffic": {"rate": 100, "source": "a", "to": "b", "from": "0.5s"},
        "events": [
            {"at": "0s", "leave": "b"},
            {"at": "0.5s", "join": {"vertex": "b", "to": [1, 1]}},
        ],
    }
    async with Cluster(build({"a": (0, 0), "b": (0, 1)}), backend=backend) as cluster:
        summary = await cluster.play(scenario)
    assert (summary.delivered, summary.routes) == (50, 50)
