"""Reading a scenario, and fitting it to a graph."""

import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import thetaroute
from thetaroute import InputError
from thetaroute._cluster.faults import Faults
from thetaroute._events.built_in import Cut, Heal, Impair, Join, Kill, Move, Pause
from thetaroute._scenario.model import Bundle, Expectation, Flow
from thetaroute._scenario.reader import load_scenario, parse_scenario, portable_files
from thetaroute._scenario.schedule import make_schedule
from thetaroute._topology.topology import graph_of
from thetaroute_protocol.links.conditions import Conditions

# In a row, so that each is linked to the next and to no other.
ROW = graph_of(thetaroute.build({v: (x, 0) for x, v in enumerate(["a", "b", "007", "NO", "1.10"])}))
HUNDRED = graph_of(thetaroute.build("uniform:100"))


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def schedule(text, graph=ROW, seed=0, **state):
    Path("s.yaml").write_text(text)
    return make_schedule(load_scenario("s.yaml"), graph, seed, **state)


def events(*lines, graph=ROW, **arguments):
    text = "duration: 30s\nevents:\n" + "".join(f"  - {{{line}}}\n" for line in lines)
    return [cue.event for cue in schedule(text, graph, **arguments).cues]


def unplaced(things):
    return [replace(each, place="") for each in things]


def test_every_part_of_a_file_is_read():
    found = schedule("""
duration: 0.5min
seed: 7
traffic:
  - {rate: 200}
  - {rate: 20, to: NO, from: 5s, until: 20s}
events:
  - {at: 20s, impair: {loss: 2%, delay: 5ms}}
  - {at: 1100ms, pause: [007, 1.10]}
  - {at: 12s, move: {vertex: "1.10", to: [5, -0.5]}}
  - at: 15 s
    join: {vertex: kiosk, to: [0.2, 0.9]}
  - {at: 18s, cut: [b, a]}
  - {at: 18s, heal: all}
expect: {delivered: 95%, latency_p99: 20ms, from: 10s}
""")
    assert (found.name, found.duration, found.seed) == ("s.yaml", 30, 7)
    assert unplaced(found.flows) == [
        Flow(rate=200, start=0, end=30),
        Flow(rate=20, start=5, end=20, target="NO"),
    ]
    assert [flow.count for flow in found.flows] == [6000, 300]
    assert [(cue.at, cue.event) for cue in found.cues] == [
        (1.1, Pause(vertices=("007", "1.10"))),
        (12, Move(vertices=("1.10",), position=(5, -0.5))),
        (15, Join(vertices=("kiosk",), position=(0.2, 0.9))),
        (18, Cut(links=(("a", "b"),))),
        (18, Heal(links=None)),
        (20, Impair(links=None, conditions=Conditions.of(loss=0.02, delay=0.005, seed=7))),
    ]
    assert found.expectations == (
        Expectation(measure="delivered", limit=0.95, start=10, end=30),
        Expectation(measure="latency_p99", limit=0.02, start=10, end=30),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1: the file is empty"),
        ("- 1", "1: a scenario must be a mapping"),
        ("traffic: {rate: 1}", "1: the key duration is missing"),
        ("\nduration: 30", "2: duration must be a time with a unit, .* but is '30'"),
        ("duration: 0s", "1: duration must be from 1ms"),
        ("duration: 1s\nduration: 2s", "2: the key duration is given twice"),
        ("duration: 1s\nevnts: []", "2: unknown key 'evnts': did you mean events"),
        ("duration: 1s\ntraffic: {rate:5}", "2: unknown key 'rate:5': put a space after the colon"),
        ("duration: 1s\ntraffic: {rate: 5\n\nseed: 1", "2: not YAML"),
        ("duration: 1s\ntraffic:\n\t- rate: 5", "3: not YAML: it has a tab"),
        ("duration:1s\n\ntraffic: {rate: 5}", "1: not YAML: put a space after 'duration:'"),
        ("duration: 1s\nseed:1\nevents: []", "2: not YAML: put a space after 'seed:'"),
        ("duration: 1s\nevents:\n  - at: 0s\n  kill: a", "4: not YAML: it is not indented like"),
        ("duration: 1s\nexpect: {delivered: >90%}", "2: not YAML: a value cannot begin with >"),
        ("duration: 1s\nexpect:\n  delivered: >90%", "3: not YAML: a value cannot begin with >"),
        ("duration: 1s\ntraffic: {rate: 0,5}", "2: unknown key '5': a comma ends a value"),
        ("duration: 1s\ntraffic: {sink: a}", "2: unknown key 'sink': did you mean to"),
        ("duration: 1s\ntraffic: {interval: 1s}", "2: unknown key 'interval': give a rate"),
        ("duration: 1s\nevents: {time: 0s}", "2: unknown key 'time': did you mean at"),
        ("duration: 1s\nmobility: {file: t}", "2: unknown key 'file': did you mean trace"),
        ("duration: 1s\nrange: 250", "2: unknown key 'range': .* give --range to the command"),
        ("duration: 1s\nevents: {at: 0s, kill: 0.1}", "2: no vertex .*: write a share as 10%"),
        ("duration: 1s\nevents:\n  at: 0s\n  kill: a, b", r"3: no .*: write a list as \[a, b\]"),
        ("duration: 1s\nmobility: {model: waypoint, speed: 1, area: [9, 9]}", "2: area .* corners"),
        ("# setdest\n$node_(0) set X_ 1.5", "2: this looks like a trace of movement"),
        ("0.0 10 10 5.0 60 10", "1: this looks like a trace of movement"),
        ("duration:\xa01s\nseed: 1", "1: not YAML: it has a no-break space"),
        ("duration: 1s\ntraffic: {rate:\xa05}", "2: unknown key .*: it has a no-break space"),
        ("duration: 1s\n\x07", "2: not YAML: it has a control character"),
        ('duration: 1s\nseed: "\\U00110000"', "2: not YAML: a character's code is too large"),
        ('duration: 1s\nseed: "\\UFFFFFFFF"', "2: not YAML: a character's code is too large"),
        ("duration: 1s\n---\nduration: 2s", "2: not YAML"),
        ("duration: 1s\nseed: -1", "2: seed must be a whole number"),
        ("duration: 1s\nformat: 2", "2: format must be 1"),
        ("duration: 1s\ntraffic: {rate: .inf}", "2: rate must be a number"),
        ("duration: 1s\ntraffic: {to: a}", "2: traffic needs a rate"),
        ("duration: 1s\ntraffic: {rate: 1, from: a}", "2: from must be .*key is source"),
        ("duration: 1s\ntraffic: {rate: 1, from: 1s}", "2: from must be before 1s"),
        ("duration: 1s\ntraffic: {rate: 1, until: 2s}", "2: until must be at most the duration"),
        ("duration: 1s\ntraffic: {rate: 1, to: 7}", "2: no vertex has the id '7'"),
        ("duration: 1s\ntraffic: {pairs: gone.csv}", "2: gone.csv: cannot read it"),
        ("duration: 1s\ntraffic: {pairs: p, rate: 1}", "2: rate does not go with pairs"),
        ("duration: 1s\nexpect: {delivered: 95}", "2: delivered must be a share up to 100%"),
        ("duration: 1s\nexpect: {from: 0s}", "2: expect needs delivered"),
        ("duration: 1s\nexpect: {recovery: 1s}", "2: no event from 0s until 1s"),
        ("duration: 1s\nmobility: {step: 1s}", "2: mobility needs either a trace or a model"),
        ("duration: 1s\nmobility: {model: brownian}", "2: model must be waypoint"),
        ("duration: 1s\nmobility: {trace: t, speed: 1}", "2: speed does not go with a trace"),
        ("duration: 1s\nmobility: {model: waypoint, speed: [0, 1]}", "2: the slowest speed must"),
        ("duration: 1s\nmobility: {model: waypoint, speed: 1e9}", "2: the area is only 4 across"),
        ("duration: 1s\nevents: &e [*e]", "2: events must be a mapping"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=f"^s.yaml:{message}"):
        schedule(text)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["kill: a"], "3: the key at is missing"),
        (["at: 1s"], "3: an event needs an action"),
        (["at: 1s, kill: a, pause: b"], "3: an event has one action"),
        (["at: 1s, kill: a, b"], "3: unknown key 'b'"),
        (["at: 30s, kill: a"], "3: at must be before the end"),
        (["at: 1s, kill: "], "3: kill must be an id"),
        (["at: 1s, kill: 150%"], "3: kill must be a share up to 100%"),
        (["at: 1s, kill: 7"], "3: no vertex has the id '7'"),
        (["at: 1s, move: {vertex: a, to: [1, 2, 3]}"], "3: to must be a position"),
        (["at: 1s, move: {vertex: a, to: [1, nan]}"], "3: y is 'nan'"),
        (["at: 1s, impair: {links: [a, b]}"], "3: impair needs loss"),
        (["at: 1s, impair: {delay: 20s}"], "3: a hop could take 20 s"),
        (["at: 1s, cut: a"], "3: cut must be a link"),
        (["at: 1s, cut: [a, NO]"], r"3: there is no link from 'NO' to 'a' at 1s, only to \["),
        (["at: 1s, heal: 50%"], "3: there is no link to heal"),
        (["at: 1s, resume: all"], "3: no vertex can be drawn to resume"),
        (["at: 1s, leave: all"], "3: '1.10' is the last vertex"),
        (["at: 1s, join: {vertex: a, to: [9, 9]}"], "3: the id 'a' is taken"),
        (
            ["at: 2s, kill: a", "at: 1s, leave: a"],
            "3: vertex 'a' leaves at 1s, but is needed at 2s",
        ),
        (["at: 1s, kill: a", "at: 2s, pause: a"], "4: vertex 'a' is dead at 2s"),
        (["at: 2s, join: {vertex: k, to: [9, 9]}", "at: 1s, kill: k"], "4: vertex 'k' has not"),
        (["at: 1s, move: {vertex: a, to: [9, 0]}", "at: 2s, cut: [a, b]"], "4: there is no link"),
    ],
)
def test_an_event_is_checked_against_the_graph_as_it_will_be(lines, message):
    with pytest.raises(InputError, match=f"^s.yaml:{message}"):
        events(*lines, timeout=10)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("events: {at: 1s, resume: a}", "vertex 'a' is not paused at 1s"),
        ("events: [{at: 1s, kill: a}, {at: 2s, kill: a}]", "vertex 'a' is already dead at 2s"),
        ("traffic: {rate: 1, source: a, to: a}", "source and to are both 'a'"),
        ("traffic: {rate: 1}\nevents: {at: 2s, kill: 80%}", "at 2s too few vertices are running"),
        ("traffic: {rate: 1, to: a, from: 3s}\nevents: {at: 2s, pause: 80%}", "at 3s too few"),
        ("traffic: {rate: 1, until: 2s}\nevents: {at: 2s, kill: all}", None),
        ("traffic: {rate: 1}\nevents: [{at: 2s, kill: all}, {at: 2s, restart: all}]", None),
        ("traffic: {rate: 1, to: a}\nevents: {at: 2s, kill: [a, b, 007, NO]}", None),
        ("mobility: {trace: far.csv}", "the trace begins far from the points, and leaves 4 of"),
        ("mobility: {trace: near.csv}", None),
    ],
)
def test_what_is_allowed_but_seldom_meant_gets_a_warning(text, warning, caplog):
    Path("far.csv").write_text("time,id,x,y\n0,a,300,200\n1,a,310,200\n")
    Path("near.csv").write_text("time,id,x,y\n0,a,-3,2\n1,a,310,200\n")
    schedule(f"duration: 9s\n{text}")
    assert len(caplog.messages) == bool(warning)
    assert all(each.startswith(f"s.yaml:2: {warning}") for each in caplog.messages)


def test_advice_on_reading_a_trace_names_the_key_that_helps():
    Path("t.csv").write_text("time,id,u,v\n0,a,0,0\n1,a,9,0\n")
    with pytest.raises(InputError, match=r"^t.csv:1: .*at s.yaml:2, write --x as the key x of"):
        schedule("duration: 9s\nmobility: {trace: t.csv}")
    assert schedule("duration: 9s\nmobility: {trace: t.csv, x: u, y: v}").movement.ids == ("a",)


def test_a_trace_of_other_vertices_is_offered_as_the_points():
    Path("t.csv").write_text("time,id,x,y\n0,z,0,0\n1,z,9,0\n")
    with pytest.raises(InputError, match=r"^t.csv:2: no vertex has the id 'z'.*as POINTS too"):
        schedule("duration: 9s\nmobility: {trace: t.csv}")


def test_links_are_those_that_earlier_events_leave():
    cut = "at: 2s, cut: [a, 007]"
    assert events("at: 1s, leave: b", cut)[1].links == (("007", "a"),)
    assert events("at: 1s, kill: b", cut, self_repairing=True)[1].links == (("007", "a"),)
    dead = Faults(dead=frozenset("b"))
    assert events(cut, faults=dead, self_repairing=True)[0].links == (("007", "a"),)
    with pytest.raises(InputError, match="there is no link"):
        events("at: 1s, kill: b", cut)


def test_a_link_that_movement_takes_away_is_only_a_warning(caplog):
    Path("t.csv").write_text("time,id,x,y\n0,a,0,0\n1,a,9,0\n")
    text = "duration: 9s\nmobility: {trace: t.csv}\nevents: {at: 2s, cut: [[a, b], [b, 007]]}"
    assert schedule(text).cues[0].event.links == (("007", "b"),)
    assert "s.yaml:3: as the vertices move, there is no link from 'a' to 'b' at 2s" in caplog.text


def test_a_trace_with_a_line_for_each_vertex_fits_ids_that_are_partly_numbers(caplog):
    graph = graph_of(thetaroute.build({"gateway": (0, 0), "0": (1, 0), "1": (2, 0)}))
    Path("t.movements").write_text("0 0 0 1 0 5\n0 1 0 1 1 5\n0 2 0 1 2 5\n")
    found = schedule("duration: 2s\nmobility: {trace: t.movements}", graph)
    assert found.movement.positions(1) == {"gateway": (0, 5), "0": (1, 5), "1": (2, 5)}
    assert "count the vertices in the order of the input" in caplog.text


def test_a_sink_must_be_there_for_as_long_as_its_traffic_lasts():
    text = "duration: 9s\nevents: {at: 5s, leave: a}\ntraffic: {rate: 2, to: a, until: %s}"
    assert schedule(text % "5s").flows[0].count == 10
    with pytest.raises(InputError, match=r"s\.yaml:3: vertex 'a' leaves at 5s"):
        schedule(text % "6s")


def test_shares_are_seeded_and_drawn_from_those_that_the_action_fits():
    lines = "at: 1s, kill: 10%", "at: 2s, pause: 50%", "at: 3s, restart: 50%", "at: 4s, resume: all"
    killed, paused, restarted, resumed = (set(e.vertices) for e in events(*lines, graph=HUNDRED))
    assert (len(killed), len(paused), len(restarted)) == (10, 45, 5)
    assert restarted < killed
    assert resumed == paused
    assert not killed & paused
    assert set(events(lines[0], graph=HUNDRED)[0].vertices) == killed
    assert set(events(lines[0], graph=HUNDRED, seed=1)[0].vertices) != killed
    assert set(events("at: 1s, kill: 20%", graph=HUNDRED)[0].vertices) > killed
    assert len(events("at: 1s, kill: 0.1%", graph=HUNDRED)[0].vertices) == 1


def test_a_share_spares_the_vertices_that_the_file_names():
    text = "duration: 9s\ntraffic: {rate: 1, to: b}\nevents: {at: 1s, kill: 80%}"
    for seed in range(5):
        assert schedule(text, seed=seed).cues[0].event.vertices == ("a", "007", "NO", "1.10")


def test_links_are_drawn_too():
    lines = "at: 1s, cut: 50%", "at: 2s, heal: 50%", "at: 3s, impair: {links: 100%, loss: 1%}"
    cut, healed, impaired = (set(event.links) for event in events(*lines))
    assert (len(cut), len(healed), len(impaired)) == (2, 1, 3)
    assert healed < cut
    assert impaired & cut == healed


def test_in_a_list_every_word_is_an_id():
    graph = graph_of(thetaroute.build({"all": (0, 0), "10%": (1, 0), "c": (2, 0)}))
    assert events("at: 1s, kill: [all, 10%]", graph=graph)[0].vertices == ("all", "10%")


def test_a_dict_says_the_same_and_its_errors_name_the_key():
    move = {"vertex": 7, "to": np.array([0.5, 1e-7])}
    given = {
        "duration": "9s",
        "events": [{"at": 0, "kill": ("007", 3)}, {"at": "1s", "move": move}],
    }
    assert [(cue.at, cue.event) for cue in load_scenario(given).cues] == [
        (0, Kill(vertices=("007", "3"))),
        (1, Move(vertices=("7",), position=(0.5, 1e-7))),
    ]
    with pytest.raises(InputError, match=r"^scenario.events\[0\]: no vertex has the id '3'"):
        make_schedule(load_scenario(given), ROW, 0)
    with pytest.raises(InputError, match=r"^scenario.traffic.until: until must be a time with a"):
        load_scenario({"duration": "9s", "traffic": {"rate": 1, "until": 5}})
    with pytest.raises(InputError, match="a scenario is a file or a dict"):
        load_scenario(5)


def pairs(table, more=""):
    Path("p.csv").write_text(table)
    (flow,) = schedule(f"duration: 9s\ntraffic: {{pairs: p.csv{more}}}").flows
    return list(zip(flow.times, flow.pairs, strict=True))


@pytest.mark.parametrize(
    "table",
    [
        "time,source,target\n1.5,007,NO\n0,a,b\n",
        "Packets\nSrc;Dst;Time (ms);note\na;b;0;first\n007;NO;1500,0;\n",
        "# t from to\n0 a b\n1500ms 007 NO # last\n",
        "timestamp,source,target\n2024-05-01T23:59:59Z,a,b\n2024-05-02T02:00:00.5+02:00,007,NO\n",
        "epoch,source,target\n1714557600.25,a,b\n1714557601.75,007,NO\n",
    ],
)
def test_a_pair_file_has_times(table):
    assert pairs(table) == [(0, ("a", "b")), (1.5, ("007", "NO"))]


def test_a_pair_file_starts_at_from_and_warns_of_what_is_left_out(caplog):
    assert pairs("t,src,dst\n1,a,b\n7,b,a\n", ", from: 2s") == [(3, ("a", "b"))]
    assert "p.csv:3: left out, since it is not before 9s" in caplog.text


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0,a,b\n", "1: expected a header such as time,source,target"),
        ("source,target\na,b\n", "1: expected a header such as time,source,target"),
        ("time,source,target\n0,a,b\n1,a\n", "3: expected a time, a source and a target"),
        ("time,source,target\n0,a,b\n-1,a,b\n", "3: the time is '-1'"),
        ("time,source,target\n0,a,b\n1,a,7\n", "3: no vertex has the id '7'"),
        ('time,source,target\n0.5,a,b\n"1,200",a,b\n', "3: in '1,200', the comma could mark"),
        ("time;source;target\n1.200;a;b\n2.400;a;b\n", "2: in '1.200', the point could mark"),
        ("time,source,target\n100,a,b\n", "2: no packet is before 9s"),
    ],
)
def test_a_mistake_in_a_pair_file_is_named_with_its_line(table, message):
    with pytest.raises(InputError, match=f"^p.csv:{message}"):
        pairs(table)


def test_a_scenario_travels_with_the_files_beside_it(tmp_path):
    for name in ("home/data", "away"):
        Path(name).mkdir(parents=True)
    Path("home/my pairs.csv").write_text("time,source,target\n1,a,b\n")
    Path("home/data/walk.movements.gz").write_bytes(gzip.compress(b"0 0 0 4 0 8\n"))
    Path("home/s.yaml").write_text(
        "duration: 9s  # Größe\n"
        "traffic: [{pairs: &file 'my pairs.csv'}, {pairs: *file, from: 1s}]\n"
        "mobility:\n  trace: ../home/data/walk.movements.gz\n"
    )
    bundle = load_scenario("home/s.yaml").bundle
    Path("home").rename("gone")
    for name, data in (files := portable_files(bundle)).items():
        (tmp_path / "away" / name).write_bytes(data)
    assert sorted(files) == ["scenario-1.csv", "scenario-2.movements", "scenario.yaml"]
    sent = Bundle.from_dict(json.loads(json.dumps(bundle.to_dict())))
    for scenario in (parse_scenario(sent), load_scenario("away/scenario.yaml")):
        found = make_schedule(scenario, ROW, 0)
        assert [flow.times for flow in found.flows] == [(1,), (2,)]
        assert found.movement.positions(1) == {"a": (0, 2)}


def test_the_example_in_the_manual_fits_a_graph():
    page = (Path(__file__).parents[3] / "docs/scenario-files.md").read_text()
    found = schedule(page.split("```yaml\n")[1].split("```")[0], HUNDRED)
    assert [cue.event.name for cue in found.cues] == ["kill", "move", "join", "cut", "impair"]
    assert found.movement.ids == HUNDRED.ids
