"""Traces, the random-waypoint model, and points taken from one instant."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

import thetaroute
from thetaroute import InputError
from thetaroute._scenario.reader import load_scenario
from thetaroute._scenario.schedule import make_schedule
from thetaroute._topology import edits
from thetaroute._topology.topology import graph_of

NS2 = """
$ns_ at 9.0 "$node_(0) setdest 0 0 0"
$ns_ at 3.0 "$node_(0) setdest 20 100 5.0"
$ns_ at 1.0 "$node_(0) setdest 100 0 10.0"
$ns_ at 2.0 "$god_ set-dist 0 1 2"
$ns_ at 4.0 "$node_(1) set X_ 7"
$ns_ at 5.0 "$node_(1) setdest 10 54 5"
$node_(0) set X_ 0
$node_(0) set Y_ 0
$node_(1) set X_ 50
$node_(1) set Y_ 50
"""
GPS = "timestamp,id,lat,lon\n" + "".join(
    f"2024-05-01 10:00:{second:02},{vertex},{lat},{lon}\n"
    for second, vertex, lat, lon in [
        (0, "buoy", -17, 179.99),
        (0, "ship", -17, 179.98),
        (20, "ship", -17, -179.96),
    ]
)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, text):
    Path(name).write_text(text)
    return name


def positions(points, at=None, **options):
    return graph_of(thetaroute.build(points, at=at, **options)).position_of


def movement(points, mobility, at=None, seed=0, **keys):
    scenario = load_scenario({"duration": "100s", "mobility": mobility, **keys})
    return make_schedule(scenario, graph_of(thetaroute.build(points, at=at)), seed).movement


def close_to(expected, **tolerance):
    return {vertex: pytest.approx(tuple(xy), **tolerance) for vertex, xy in expected.items()}


def as_ns2_would(text, until):
    """Drives each node from command to command, where the product joins up waypoints."""
    found = re.findall(r"^\$node_\((\d+)\) set ([XY])_ (\S+)", text, re.MULTILINE)
    places = dict.fromkeys((node for node, _, _ in found), 0j)
    for node, axis, value in found:
        places[node] += float(value) * (1 if axis == "X" else 1j)
    for node, here in places.items():
        commands = re.findall(rf'at (\S+) "\$node_\({node}\) setdest (\S+) (\S+) (\S+)"', text)
        due = sorted(each for each in (tuple(map(float, c)) for c in commands) if each[0] < until)
        ends = [command[0] for command in due[1:]] + [until]
        for (start, x, y, speed), end in zip(due, ends, strict=False):
            way = complex(x, y) - here
            here += way * min(1, speed * (end - start) / abs(way)) if way else 0
        places[node] = here
    return {node: (place.real, place.imag) for node, place in places.items()}


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("sample1.scen", [0, 1.5, 5, 8.5, 12.25, 17, 23, 27, 60]),
        ("scen-670x670-50-600-20-2", [0, 600, 603, 611.9, 650, 700, 800, 899]),
    ],
)
def test_public_traces_agree_with_an_independent_reading(corpus, name, times):
    text, moving = (corpus / name).read_text(), movement(corpus / name, {"trace": corpus / name})
    for seconds in times:
        expected = close_to(as_ns2_would(text, seconds), abs=1e-6)
        assert positions(corpus / name, seconds) == expected
        assert moving.positions(seconds) == expected
    assert moving.positions(times[3]) != moving.positions(0)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "moves.tcl",
            NS2,
            {
                1: [(0, 0), (50, 50)],
                2: [(10, 0), (50, 50)],
                4: [(20, 5), (7, 50)],
                5.5: [(20, 12.5), (8.5, 52)],
                50: [(20, 30), (10, 54)],
            },
        ),
        (
            "walk.movements",
            "0.0 0 0 4.0 8 0 6.0 8 0 8.0 8 4\n2.0 5 5\n",
            {0: [(0, 0), (5, 5)], 1: [(2, 0), (5, 5)], 5: [(8, 0), (5, 5)], 7: [(8, 2), (5, 5)]},
        ),
        ("high.movements", "#3D\n0 0 0 9 4 8 0 9\n0 5 5 9\n", {1: [(2, 0), (5, 5)]}),
        (
            "cooja.txt",
            "#node time(s) x y\n1 0.0 5 5\n0 0.0 0 0\n0 2.0 4 0\n1 3.0 6 6\n",
            {1.9: [(0, 0), (5, 5)], 2: [(4, 0), (5, 5)], 9: [(4, 0), (6, 6)]},
        ),
        ("log.csv", "time,id,x,y\n4,0,8,0\n0,0,0,0\n2,1,5,5\n", {1: [(2, 0), (5, 5)]}),
        (
            "excel.csv",
            "Walk\nID;Node;X (m);Y (m);t (ms)\n1;0;0;0;0\n2;1;5,5;5;0\n3;0;;;2000\n4;0;8;0;4000\n",
            {1: [(2, 0), (5.5, 5)]},
        ),
        (
            "dates.csv",
            "time;id;x;y\n30.04.2024 23:59:58;0;0;0\n2024/05/01 00:00:02;0;8;0\n2024-05-01;1;5;5\n",
            {1: [(2, 0), (5, 5)]},
        ),
        ("grouped.csv", "t;id;x;y\n0,0;0;0;0\n1.200,0;0;8;0\n0;1;5;5\n", {300: [(2, 0), (5, 5)]}),
        (
            "clock.txt",
            "robot time x y\n0 10:00:58 0 0\n1 10:00:58 5 5\n0 10:01:02 8 0\n",
            {1: [(2, 0), (5, 5)]},
        ),
    ],
)
def test_each_format_gives_the_positions_at_a_time(name, text, expected):
    for seconds, places in expected.items():
        assert positions(saved(name, text), seconds) == close_to(
            dict(zip("01", places, strict=True))
        )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t", NS2 + '$ns_ at 1 "$node_(2) setdest 1 1 1"', ":12: node '2' has no initial position"),
        ("t", NS2 + '$ns_ at 1 "$node_(0) setdest 1 1"', ":12: expected .*SPEED"),
        ("t", NS2 + '$ns_ at 1 "$node_(0) setdest 1 1 -1"', ":12: speed is '-1'"),
        ("t", NS2 + '$ns_ at $t "$node_(0) setdest 1 1 1"', ":12: Tcl is not run"),
        ("t.movements", "0 1 1\n0 2 2 5 3\n", ":2: expected waypoints"),
        ("positions.dat", "0 0 1 1\n0 1 2\n", ":2: expected a mote, a time, x and y"),
        ("t.csv", "id,x,y\na,1,2\n", ":1: no column of times"),
        ("t.csv", "a,1,2\n", ":1: a trace needs a header"),
        ("t.csv", "time,x,y\n0,1,2\n", ":1: cannot tell which .* has the vertices' ids"),
        ("t.csv", "time,id,x,y\n0,a,1,2\nsoon,a,1,3\n", ":3: the time is 'soon'"),
        ("t.csv", "time,id,lat,lon\n0,a,1,2\n1,a,91,3\n", ":3: .* is not on the globe"),
        ("t.csv", 'time,id,x,y\n0,a,1,2\n"1,200",a,1,3\n', ":3: in '1,200', the comma could mark"),
        ("t.csv", "time;id;x;y\n1.200;a;1,5;2\n", ":2: in '1.200', the point could mark"),
        ("t.csv", "time,id,x,y\n01/05/2024 10:00:01,a,1,2\n", ":2: the time is '01/05/2024"),
        ("t.csv", "time,id,lat,lon\n0,a,,2\n", ":2: latitude is missing"),
        ("t.wkt", "POINT (1 2)", ": WKT holds no movement"),
    ],
)
def test_a_mistake_in_a_trace_is_named_with_its_line(name, text, message):
    with pytest.raises(InputError, match=f"^{name}{message}"):
        positions(saved(name, text), 1)


def test_at_is_refused_where_it_would_do_nothing():
    for points in ("uniform:5", [(0, 0), (1, 1)]):
        with pytest.raises(InputError, match="--at does not apply"):
            positions(points, 0)
    for at in (-1, math.nan, "5s"):
        with pytest.raises(InputError, match="--at must be a number"):
            positions(saved("t", NS2), at)


def test_a_geographic_trace_is_projected_as_the_points_are_even_across_the_antimeridian():
    moving = movement(saved("gps.csv", GPS), {"trace": "gps.csv"}, at=0)
    assert moving.positions(0) == close_to(positions("gps.csv", 0))
    for found in (moving.positions(10), positions("gps.csv", 10)):
        *_, metres = Geod(ellps="WGS84").inv(179.99, -17, -179.99, -17)
        assert math.dist(found["buoy"], found["ship"]) == pytest.approx(metres, rel=1e-6)
        assert found["ship"][0] > found["buoy"][0]


def test_degrees_and_planar_positions_are_not_mixed():
    saved("gps.csv", GPS)
    saved("plane.csv", GPS.replace("lat,lon", "y,x"))
    with pytest.raises(InputError, match="the trace is in degrees and the points are planar"):
        movement("plane.csv", {"trace": "gps.csv"}, at=0)
    with pytest.raises(InputError, match="add coordinates: lonlat"):
        movement("gps.csv", {"trace": "plane.csv"}, at=0)
    moving = movement("gps.csv", {"trace": "plane.csv", "coordinates": "lonlat"}, at=0)
    assert moving.positions(0) == close_to(positions("gps.csv", 0))


def test_a_trace_is_played_from_where_the_points_were_taken(caplog):
    assert movement(saved("t", NS2), {"trace": "t"}, at=1).positions(1)["0"] == (10, 0)
    assert movement("t", {"trace": "t", "start": "2s"}, at=1).positions(0)["0"] == (10, 0)
    assert "nothing moves" not in caplog.text
    movement("t", {"trace": "t", "start": "20s"})
    assert "nothing moves from 20s to 120s of the trace" in caplog.text


def test_a_format_without_ids_counts_the_vertices_in_their_order():
    trace = {"trace": saved("positions.dat", "1 0 5 5\n")}
    assert movement({"1": (0, 0), "2": (1, 0)}, trace).ids == ("2",)
    assert movement({"1": (0, 0), "0": (1, 0)}, trace).ids == ("1",)
    with pytest.raises(InputError, match=r"positions\.dat:1: this is vertex 1 from 0, of only 1"):
        movement({"a": (0, 0)}, trace)


def test_a_trace_must_fit_the_vertices_and_the_events():
    trace = {"trace": saved("t", NS2)}
    with pytest.raises(InputError, match=r"^t:6: no vertex has the id '1'"):
        movement({"0": (0, 0)}, trace)
    join = {"at": "1s", "join": {"vertex": 1, "to": [1, 1]}}
    assert movement({"0": (0, 0)}, trace, events=join).ids == ("0", "1")
    assert movement("t", trace, events={"at": "1s", "move": join["join"]}).ids == ("0", "1")


def test_vertices_that_meet_are_set_apart_and_not_merged():
    saved("depot.movements", "0 5 5 9 0 0\n0 5 5 9 9 0\n0 5 5\n0 105 5\n")
    found = positions("depot.movements", 0)
    assert found["0"] == (5, 5)
    assert 5 < found["1"][0] < found["2"][0] <= 5 + 2e-4
    with pytest.raises(InputError, match=r"'1' and '0' were merged, .* give --at 0"):
        movement("depot.movements", {"trace": "depot.movements"})


@pytest.mark.parametrize("origin", [0, 1e15])
def test_a_vertex_that_arrives_gives_way_and_then_stays(origin):
    points = graph_of(thetaroute.build({v: (origin + x, 0) for x, v in enumerate("abc")})).points
    step = {"a": (origin + 2, 0), "gone": (9, 9)}
    met = edits.with_positions(points, step)
    assert met.xy[0, 0] > met.xy[2, 0] == origin + 2
    assert edits.with_positions(met, step) is met
    swapped = edits.with_positions(points, {"a": (origin + 1, 0), "b": (origin, 0)})
    assert (swapped.xy[:, 0] - origin).tolist() == [1, 0, 2]


def walked(moving, times):
    return np.array([moving.locate(seconds) for seconds in times])


def test_the_waypoint_model_keeps_its_speed_and_its_area():
    model = {"model": "waypoint", "speed": 0.05}
    paths = walked(movement("uniform:20", model), np.arange(0, 100, 0.1))
    start = graph_of(thetaroute.build("uniform:20")).xy
    assert (paths[0] == start).all()
    assert (paths >= start.min(axis=0)).all()
    assert (paths <= start.max(axis=0)).all()
    speeds = np.linalg.norm(np.diff(paths, axis=0), axis=2) / 0.1
    assert speeds.max() == pytest.approx(0.05)
    assert np.isclose(speeds, 0.05).mean() > 0.98  # The others are at a turn.


def test_the_waypoint_model_depends_on_the_seed_and_not_on_the_steps():
    model = {"model": "waypoint", "speed": [0.05, 0.2], "pause": "1s"}
    direct = movement("uniform:20", model).positions(70)
    stepped = movement("uniform:20", model)
    walked(stepped, range(100))
    assert stepped.positions(70) == direct
    assert movement("uniform:20", model, seed=1).positions(70) != direct


def test_the_waypoint_model_takes_an_area_a_pause_and_some_vertices():
    model = {"model": "waypoint", "speed": 10, "pause": "50s", "area": [[6, 6], [5, 5]]}
    moving = movement("uniform:20", {**model, "vertices": "25%"})
    first, resting, later = walked(moving, [1, 50, 60])
    assert first.shape == (5, 2)
    assert ((first >= 5) & (first <= 6)).all()
    assert (resting == first).all()
    assert (later != first).all()
    assert movement("uniform:20", {**model, "vertices": [3, 4]}).ids == ("3", "4")
    still = movement("uniform:20", {"model": "waypoint", "speed": 0})
    assert still.positions(99) == positions("uniform:20")


def test_a_data_frame_can_be_a_trace():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(
        {"t": [0, 0, 4], "id": [7.0, 8.0, 7.0], "x": [0, 5, 8], "y": [0, 5, 0]}
    )
    assert positions(frame, 1) == positions(frame.set_index("t"), 1) == {"7": (2, 0), "8": (5, 5)}


def test_a_saved_topology_remembers_its_instant():
    thetaroute.build(saved("t", NS2), at=1).save("saved.json")
    assert movement("saved.json", {"trace": "t"}).positions(1)["0"] == (10, 0)


def test_points_that_are_the_scenarios_trace_are_taken_from_its_start(caplog):
    saved("log.csv", "time,id,x,y\n0,a,0,0\n0,b,0,1\n0,c,9,9\n4,a,8,0\n")
    mobility = {"trace": "./log.csv", "start": "1s"}
    scenario = {"duration": "3s", "traffic": {"rate": 1, "source": "a", "to": "b"}}
    result = thetaroute.run("log.csv", scenario=scenario | {"mobility": mobility}, backend="sim")
    assert result.topology.positions[0].tolist() == [2, 0]
    assert (result.input.at, result.delivered, caplog.messages) == (1, 3, [])


def test_times_that_may_be_a_spreadsheets_days_get_a_warning(caplog):
    positions(saved("t.csv", "time,id,x,y\n45413.41,a,0,0\n45413.42,a,1,0\n"), 0)
    assert "t.csv:2: the times are read as seconds; if they are a spreadsheet's days" in caplog.text
