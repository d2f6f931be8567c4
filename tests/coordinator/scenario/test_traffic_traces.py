"""The traces of SUMO and the ONE, and vertices that come, park and go."""

import gzip
from pathlib import Path

import pytest
from pyproj import Geod

import thetaroute
from support.reading import built, case, placed, read, refusal
from thetaroute import InputError
from thetaroute._scenario.reader import load_scenario
from thetaroute._scenario.schedule import make_schedule
from thetaroute._topology import edits
from thetaroute._topology.topology import graph_of

ONE = case("one-external-movement.txt").read_text()


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fcd(*steps, first=0, comment=""):
    """Each step is a text of one-letter vehicles. They stand in a row, 10 m apart."""
    lines = [f"<!-- {comment} -->", "<fcd-export>"]
    for seconds, step in enumerate(steps, first):
        cars = (f'<vehicle id="{v}" x="{10 * (ord(v) - 97)}" y="{seconds % 100}"/>' for v in step)
        lines.append(f'<timestep time="{seconds}.00">{"".join(cars)}</timestep>')
    return "\n".join([*lines, "</fcd-export>"])


def schedule(trace, at=0, duration=10, traffic=(), events=(), **mobility):
    graph = graph_of(built(trace, "trace", at=at))
    scenario = {"duration": f"{duration}s", "mobility": {"trace": "trace", **mobility}}
    scenario |= {"traffic": list(traffic), "events": list(events)}
    return make_schedule(load_scenario(scenario), graph, 0)


def changes(schedule):
    return [f"{c.at:g} {c.event.name} {' '.join(c.event.vertices)}" for c in schedule.cues]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_sumo_gives_the_positions_at_a_time(pack):
    content = pack(case("sumo-fcd.xml").read_bytes())
    assert read(content, at=1) == {"car0": [10, 0], "car1": [50, 5]}
    assert read(content, at=0.5) == {"car0": [5, 0], "car1": [50, 5]}


def test_sumo_gives_only_those_who_are_there():
    trace = fcd("", "ab", "b", "abc", comment="an option\n" * 200)
    assert [list(read(trace, at=at)) for at in (None, 2, 3)] == [[*"ab"], ["b"], [*"abc"]]
    assert "nobody is there at 0 s, and it lists vertices from 1 s to 3 s" in refusal(trace, at=0)


def test_sumo_has_persons_and_clock_times():
    trace = """<fcd-export><timestep time="1:00:01:00.5">
    <person id="7" x="3" y="4"/><vehicle id="7" x="1" y="2"/><person id="ann" x="5" y="6"/>
    </timestep></fcd-export>"""
    assert read(trace, at=86460.5) == {"person:7": [3, 4], "7": [1, 2], "ann": [5, 6]}


def test_sumo_says_in_a_comment_that_it_wrote_degrees(caplog):
    trace = """<fcd-export><timestep time="0">
    <vehicle id="a" x="13.400123" y="52.500456"/><vehicle id="b" x="13.410789" y="52.510123"/>
    <vehicle id="c" x="13.405321" y="52.503987"/>
    </timestep></fcd-export>"""
    metres = Geod(ellps="WGS84").inv(13.400123, 52.500456, 13.410789, 52.510123)[2]
    for topology in (
        built(f'<!-- <fcd-output.geo value="true"/> -->\n{trace}', at=0),
        built(trace, at=0, coordinates="lonlat"),
    ):
        assert graph_of(topology).distance("a", "b") == pytest.approx(metres)
    unprojected = fcd("ah", comment='<fcd-output.geo value="true"/>')
    assert read(unprojected, at=0) == {"a": [0, 0], "h": [70, 0]}
    assert not caplog.text
    built(trace, at=0)
    assert "look like degrees" in caplog.text


def test_the_one_counts_time_from_its_first_line():
    expected = {"0": [20, 10], "1": [50, 40], "2": [80, 70]}
    assert placed(thetaroute.build(case("one-external-movement.txt"), at=10)) == expected
    later = "500 510 0 9 0 9 0 0\n500 p1 0 0\n# A comment.\n510 p1 8 4\n"
    assert (read(later), read(later, at=5)) == ({"p1": [0, 0]}, {"p1": [4, 2]})
    assert schedule(ONE).movement.positions(10) == {v: tuple(xy) for v, xy in expected.items()}


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        (ONE + "30 1 5\n", ":11: expected a time, an id, x and y"),
        (ONE + "-1 1 5 5\n", ":11: the time -1 is before 0"),
        (fcd("a").replace(' x="0"', ""), ":3: this <vehicle> has no x"),
        (fcd("a").replace("0.00", "soon"), ":3: the time is 'soon'"),
        (fcd(""), ": there are no points"),
    ],
)
def test_a_mistake_is_named_with_its_line(trace, message):
    assert refusal(trace, at=0).startswith(message)


def test_a_vehicle_is_there_while_sumo_lists_it():
    trace = fcd("ab", "ab", "ac", "abc", "abc", "a", "a")
    assert changes(schedule(trace, duration=6)) == [
        "1 leave b",
        "2 join c",
        "3 join b",
        "4 leave b c",
    ]
    assert changes(schedule(trace, duration=3, start="2.5s")) == [
        "0 leave b",
        "0 join c",
        "0.5 join b",
        "1.5 leave b c",
    ]
    assert changes(schedule(trace, presence="always")) == ["0 join c"]


def test_the_last_vehicle_waits_for_the_next():
    trace = fcd("a", "a", "", "b", "b", "", "b", "b")
    assert changes(schedule(trace)) == ["3 join b", "3 leave a"]


def test_sumo_is_played_from_its_first_vehicle():
    Path("fcd.xml").write_text(fcd("ab", "ab", "ab", first=25200))
    scenario = {"duration": "2s", "traffic": {"rate": 5}, "mobility": {"trace": "fcd.xml"}}
    result = thetaroute.run("fcd.xml", scenario=scenario, backend="sim")
    assert (result.input.at, result.delivered) == (25200, 10)


def test_packets_are_left_out_while_an_end_that_they_name_is_absent(caplog):
    trace = fcd("ab", "ab", "a", "ab", "ab", "ac", "ac")
    flows = schedule(trace, traffic=[{"rate": 2, "from": "0.25s", "until": "6s", "to": "b"}]).flows
    assert [(flow.start, flow.count) for flow in flows] == [(0.25, 2), (3.25, 2)]
    assert "8 of 12 packets are due while" in caplog.text
    Path("pairs.csv").write_text("time,source,target\n0.5,a,b\n2,a,b\n5,c,a\n")
    assert schedule(trace, traffic=[{"pairs": "pairs.csv"}]).flows[0].times == (0.5, 5)
    with pytest.raises(InputError, match="all of these packets"):
        schedule(trace, traffic=[{"rate": 2, "source": "b", "to": "c"}])


def test_events_find_the_vertices_that_are_there():
    trace = fcd("ab", "ab", "abc", "ac", "ac", "ac")
    events = [{"at": "1s", "leave": "b"}, {"at": "2s", "kill": "c"}]
    found = changes(schedule(trace, duration=5, events=events))
    assert found == ["1 leave b", "2 join c", "2 kill c"]
    with pytest.raises(InputError, match="'c' has not joined yet at 1s"):
        schedule(trace, events=[{"at": "1s", "kill": "c"}])


@pytest.mark.parametrize(
    ("trace", "warns"),
    [
        (case("late-car.csv").read_text(), True),
        ("time,id,x,y\n0,a,0,0\n9,a,1,0\n0,b,5,5\n1,b,6,5\n2,b,7,5\n", True),
        ('$node_(0) set X_ 1\n$node_(0) set Y_ 2\n$node_(1) set X_ 0\n$node_(1) set Y_ 0\n'
         '$ns_ at 5.0 "$node_(0) setdest 1 2 0"\n$ns_ at 6.0 "$node_(0) setdest 9 2 8"\n', True),
        (case("parked.csv").read_text(), False),
        (ONE, False),
    ],
)  # fmt: skip
def test_a_trace_whose_vertices_seem_to_come_and_go_draws_a_warning(caplog, trace, warns):
    assert not schedule(trace, presence="always").cues
    assert "presence" not in caplog.text
    assert not schedule(trace).cues
    assert ("write presence: trace" in caplog.text) == warns


def test_presence_is_checked(caplog):
    with pytest.raises(InputError, match="trace or always"):
        schedule(ONE, presence="yes")
    schedule(case("parked.csv").read_text(), presence="trace")
    assert "'a' has waypoints at only one time, so it is never there" in caplog.text


@pytest.mark.parametrize("others", [[100, 1e3, 1e5], [1e5, 1e3, 100]])
def test_a_parked_vertex_stays_put_whatever_the_others_do(others):
    points = graph_of(thetaroute.build({"p": (50, 0), "q": (0, 0), "car": (60, 1)})).points
    places = set()
    for x, p in zip(others, [50, 50, 70], strict=True):
        points = edits.with_positions(points, {"p": (p, 0), "q": (50, 0), "car": (x, 1)})
        places.add(tuple(points.xy[1]))
    ((x, y),) = places
    assert (0 < x - 50 < 1e-4, y) == (True, 0)
    assert edits.with_positions(points, {"q": (80, 0)}).xy[1].tolist() == [80, 0]
