"""Vehicles that come, park and go, on processes and in the simulator."""

import json
import shutil
from pathlib import Path

import pytest
import yaml

from support.in_process import invoke
from support.processes import ask
from support.reading import case
from support.scenarios import lines_of

BACKENDS = ["--backend=sim", "--backend=process"]


def late_car(**mobility):
    scenario = yaml.safe_load(case("late-car.yaml").read_text())
    scenario["mobility"] = {"trace": str(case("late-car.csv")), **mobility}
    Path("s.yaml").write_text(json.dumps(scenario))
    return "run", str(case("late-car.csv")), "--graph=disk:100", "--scenario=s.yaml", "--out=out"


def passing_cars():
    """The car is listed from 1 s to 2 s, and the van until 1 s."""
    car, van = '<vehicle id="car" x="80" y="5"/>', '<vehicle id="van" x="80" y="-9"/>'
    steps = (
        f'<timestep time="{n}"><vehicle id="a" x="0" y="{n}"/><vehicle id="b" x="160" y="0"/>'
        f"{others}</timestep>"
        for n, others in enumerate([van, van + car, car, ""])
    )
    Path("fcd.xml").write_text(f"<fcd-export>{''.join(steps)}</fcd-export>")
    scenario = {"duration": "3s", "traffic": {"rate": 40}}
    Path("s.yaml").write_text(json.dumps(scenario | {"mobility": {"trace": "fcd.xml"}}))


def assert_only_those_present_took_part():
    events = [each for each in lines_of(Path("out/events.jsonl")) if each["action"] != "step"]
    assert [(each["at"], each["action"], each["vertices"]) for each in events] == [
        (1, "leave", ["van"]),
        (1, "join", ["car"]),
        (2, "leave", ["car"]),
    ]
    routes = [each for each in lines_of(Path("out/routes.jsonl")) if each["status"] == "delivered"]
    van, car = ([r["sent_at"] for r in routes if v in r["path"]] for v in ("van", "car"))
    assert max(van) <= events[0]["applied_at"] + 0.1
    assert 1 <= min(car) <= max(car) <= events[2]["applied_at"] + 0.1


def test_a_late_car_relays_all_the_time_unless_presence_is_given():
    warned = invoke(*late_car(), "--backend=sim", "--json")
    assert "'car' is in the trace only from 6s to 8s" in warned.stderr
    assert json.loads(warned.stdout)["delivered"] == 100
    summary = ask(*late_car(presence="trace"), "--backend=sim", "--force")
    assert (summary["delivered"], summary["routes"]) == (20, 100)


@pytest.mark.thorough
def test_a_late_car_relays_for_two_seconds_on_processes(sandbox):
    summary = ask(*late_car(presence="trace"))
    routes = lines_of(Path("out/routes.jsonl"))
    times = [each["sent_at"] for each in routes if each["status"] == "delivered"]
    assert summary["routes"] == 100
    assert 6 <= min(times) <= max(times) < 8.1
    assert 10 <= len(times) <= 21  # Its process takes a moment to start.
    assert sandbox.leftovers() == []


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("construction", ["central", "distributed"])
def test_vehicles_take_part_only_while_sumo_lists_them(sandbox, backend, construction):
    passing_cars()
    ask("run", "fcd.xml", "--scenario=s.yaml", "--out=out", backend, "--construction", construction)
    assert_only_those_present_took_part()
    assert sandbox.leftovers() == []


@pytest.mark.thorough
def test_a_named_cluster_plays_the_same_vehicles_twice(sandbox):
    passing_cars()
    ask("up", "fcd.xml", "--at=0")
    ask("play", "s.yaml", "--out=out")
    assert_only_those_present_took_part()
    again = ask("play", "s.yaml", "--out=again")["scenario"]["events"]
    assert [each["label"] for each in again] == ["join van", "leave van", "join car", "leave car"]
    ask("down")
    assert sandbox.leftovers() == []


def test_deploy_starts_a_spare_for_a_vehicle_that_comes_later():
    passing_cars()
    assert ask("deploy", "compose", "fcd.xml", "--scenario=s.yaml", "--out=c")["containers"] == 4
    project = yaml.safe_load(Path("c/docker-compose.yml").read_text())
    arguments = project["services"]["coordinator"]["command"]
    shutil.copytree("c/inputs", "inputs")
    Path("fcd.xml").unlink()
    own = arguments[: arguments.index("--backend=external")]
    ask(*(each.replace("/inputs", "inputs") for each in own), "--backend=sim", "--out=out")
    assert_only_those_present_took_part()


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_parked_vertex_gets_every_packet(backend):
    options = "--graph=disk:100", "--scenario", case("parked.yaml"), "--out=out", backend
    summary = ask("run", case("parked.csv"), *options)
    assert (summary["delivered"], summary["routes"]) == (500, 500)
    moved = {v for step in lines_of(Path("out/events.jsonl")) for v in step["vertices"]}
    assert moved == {"car"}
