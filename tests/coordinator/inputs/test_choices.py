"""Where a reader has to choose or to drop something, it says so."""

import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import thetaroute
from support.reading import built, case, placed, read, refusal
from thetaroute._inputs.pairs import select_pairs
from thetaroute._results.text import describe_input


def rows_of(name):
    header, *rows = (line.split(",") for line in case(name).read_text().splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def graph_of(name):
    graph = nx.Graph()
    for row in rows_of(name):
        node = row.pop(next(iter(row)))
        graph.add_node(node, **{key: float(value) for key, value in row.items()})
    return graph


def as_file(write):
    def source(name):
        Path("points").write_text(write(name))
        return "points"

    return source


def as_array(name):
    rows = rows_of(name)
    fields = [("id", "U9"), *((key, float) for key in list(rows[0])[1:])]
    return np.array([tuple(row.values()) for row in rows], dtype=fields)


as_records = as_file(lambda name: json.dumps(rows_of(name)))
in_every_format = pytest.mark.parametrize(
    "source",
    [
        case,
        as_records,
        as_array,
        graph_of,
        as_file(lambda name: "\n".join(nx.generate_graphml(graph_of(name)))),
        as_file(lambda name: "\n".join(nx.generate_gml(graph_of(name)))),
        as_file(lambda name: json.dumps(nx.node_link_data(graph_of(name)))),
    ],
    ids=["csv", "records", "array", "networkx", "graphml", "gml", "node-link"],
)


@in_every_format
def test_a_second_pair_of_coordinates_is_named_with_the_options_that_choose_it(source, caplog):
    points = source("pixels-beside-degrees.csv")
    assert placed(thetaroute.build(points)) == {"a": [10, 10], "b": [20, 50], "c": [90, 20]}
    (warning,) = caplog.messages
    assert "read 'x' and 'y' as the position, not 'lon' and 'lat'" in warning
    caplog.clear()
    _, x, _, y = shlex.split(warning.partition("for those, give ")[2])
    notes = thetaroute.build(points, x=x, y=y).input
    assert (notes.unit, notes.columns["x"], notes.columns["y"]) == ("m", "lon", "lat")
    assert caplog.messages == []


@pytest.mark.parametrize("other", ["stop_lon,stop_lat", "Easting,Northing", "pos x,pos y"])
def test_other_names_for_the_second_pair(other, caplog):
    assert read(f"id,x,y,{other}\na,1,2,3,4") == {"a": [1, 2]}
    x, y = other.split(",")
    assert caplog.text.endswith(f"--x {shlex.quote(x)} --y {shlex.quote(y)}\n")


def test_networkx_pos_does_not_silently_win_over_other_x_and_y(caplog):
    graph = nx.Graph()
    graph.add_node("a", pos=(1, 2), x=3, y=4)
    assert placed(thetaroute.build(graph)) == {"a": [1, 2]}
    assert "read 'pos' as the position, not 'x' and 'y'" in caplog.text


@in_every_format
def test_degrees_given_as_x_and_y_are_pointed_out(source, caplog):
    points = source("degrees-as-xy.csv")
    assert placed(thetaroute.build(points))["a"] == [10.75, 59.91]
    thetaroute.build(points, coordinates="planar")
    (warning,) = caplog.messages
    assert "read as planar, though x and y look like degrees" in warning


@pytest.mark.parametrize(
    ("points", "warns"),
    [
        ([(-122.419, 37.775), (-74.006, 40.713), (-80.192, 25.762)], True),
        ([(0, 0), (10.75, 59.91), (10.2, 59.74), (11.4, 59.1)], True),
        ([(1.91, 27.37), (17.08, 42.95), (9.5, 30.25)], False),
        ([(0.123, 99.321), (50.5, 3.25), (88.125, 40.5)], False),
        ([(-122.33, 47.61), (-80.19, 25.76), (-74.01, 40.71)], True),
        ([(-9.14, 38.72), (24.94, 60.17), (23.73, 37.98)], True),
        ([(-48.25, -39.5), (49.75, 2.25), (3.5, 38.75)], False),
        ([(50, 60), (51, 62), (53, 61)], False),
    ],
)
def test_what_looks_like_degrees(points, warns, caplog):
    thetaroute.build(points)
    assert ("look like degrees" in caplog.text) == warns


@in_every_format
def test_a_position_without_a_fix_is_named(source, caplog):
    assert len(thetaroute.build(source("no-fix.csv")).ids) == 4
    (warning,) = caplog.messages
    assert "'nofix' is at latitude 0, longitude 0" in warning


@pytest.mark.parametrize("source", [case, as_records])
def test_dates_times_and_categories_are_no_ids(source, caplog):
    assert thetaroute.build(source("date-first.csv")).ids == ("gate", "lab", "mill")
    assert caplog.messages == []
    assert thetaroute.build(source("category-first.csv")).ids == ("11", "12", "13")
    assert "read from 'cell_id'; 'radio' repeats" in caplog.text
    with pytest.raises(thetaroute.InputError, match="id 'a' is at two positions") as caught:
        thetaroute.build(source("log-with-times.csv"))
    offered = {"--id", "--at"} if source is case else {"--id"}  # Only a table can be a trace.
    assert set(re.findall(r"--\w+", str(caught.value))) == offered


@pytest.mark.parametrize(
    ("title", "time"),
    [
        ("seen", "2024-05-0{}T10:00:00Z"),
        ("seen", "0{}.05.2024"),
        ("seen", "5/{}/24 9:30 PM"),
        ("seen", "{}-May-2024"),
        ("seen", "10:00:0{}.250"),
        ("seen", "Wed May  {} 10:00:01 2024"),
        ("seen", '"Wed, 0{} May 2024 10:00:01 UTC"'),
        ("installed", "2021030{}"),
        ("Time (s)", "{}"),
        ("ts", "171455760{}"),
    ],
)
def test_a_time_gives_way_to_any_names(title, time):
    content = f"{title},site,x,y\n{time.format(1)},old mill,0,0\n{time.format(2)},gate,1,1\n"
    assert list(read(content)) == ["old mill", "gate"]


@pytest.mark.parametrize(
    ("content", "ids", "warning"),
    [
        ("2024-05-01,a,0,0\n2024-05-02,b,1,1", ["a", "b"], None),
        ("mac,name,x,y\n00:11:22,a,0,0\n0a:11:22,b,1,1", ["00:11:22", "0a:11:22"], None),
        ("mote,tag,x,y\n7,a,0,0\n7,b,0,0\n8,c,1,1", ["7", "8"], "'7' twice"),
        ("time,x,y\n10:00,0,0\n10:01,1,1", ["10:00", "10:01"], "they are times, so choose"),
        ("radio,cell_id,x,y\nGSM,1,0,0\nLTE,2,1,1", ["GSM", "LTE"], "give --id cell_id"),
        ("seen,name,x,y\n44259,a,0,0\n44291,b,1,1", ["44259", "44291"], "give --id name"),
        ("seen,name,x,y\n1/2/24,a,0,0\n1/3/24,b,1,1\nunknown,c,2,0", ["a", "b", "c"], None),
        ("10:00 0.5 0.5\n10:01 1.5 1", ["10:00", "10:01"], "they are times, so choose"),
        ("node,site,x,y\n20210304,a,0,0\n20210305,b,1,1", ["20210304", "20210305"], None),
        ("floor,sensor,x,y\n1,101,0,0\n1,102,1,1", ["101", "102"], "read from 'sensor'"),
        ("type,sensor,x,y\ntemp,a,0,0\ntemp,a,1,1", ["0", "1"], "since 'sensor' repeats"),
        ("type,x,y,demand\nshop,0,0,7\nshop,1,1,8", ["0", "1"], None),
        ("date,site,x,y\n-,,-,-\n1/2/24,a,0,0\n1/3/24,b,1,1", ["a", "b"], "skipped"),
        ("seq,node_id,x,y\n1,a,0,0\n2,a,1,1", ["1", "2"], "give --id node_id"),
    ],
)
def test_the_choice_of_ids(content, ids, warning, caplog):
    assert list(read(content)) == ids
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_a_column_named_as_ids_is_never_passed_over_for_repeating():
    assert "id 'a' is at two positions" in refusal("node,packet_id,x,y\na,1,0,0\na,2,1,1")


def test_moves_are_counted(caplog):
    assert placed(thetaroute.build(case("moves.tcl")))["1"] == [50, 8]
    (warning,) = caplog.messages
    assert ":7: only the start positions are used, not the moves" in warning
    assert warning.endswith("--at takes another time (1 in all)")


def test_the_times_of_pairs_are_counted(caplog):
    Path("pairs.csv").write_text("time,source,target\n0.5,0,1\n,1,2\n9,2,0\n")
    assert (
        len(list(select_pairs("pairs.csv", 0, "012", thetaroute.build("grid:3")._graph.resolve)))
        == 3
    )
    (warning,) = caplog.messages
    assert re.fullmatch(r"pairs.csv:1: ignored 'time', .* \(2 in all\)", warning)


@pytest.mark.parametrize(
    ("content", "options", "line"),
    [
        ("lat,lon,name\n5,6,a", {}, "id from 'name', x from 'lon', y from 'lat'"),
        ("5 6", {"coordinates": "latlon"}, "id numbered from 0, x from column 2, y from column 1"),
        (",0,1\n0,5,6", {}, "id from column 1, x from column 2, y from column 3"),
    ],
)
def test_the_columns_are_named_and_saved(content, options, line):
    topology = built(content, **options)
    assert describe_input(topology.input)[0] == f"columns: {line}"
    topology.save("t.json")
    assert thetaroute.build("t.json").input.columns == topology.input.columns
    document = json.loads(Path("t.json").read_text())
    del document["input"]["columns"]
    assert built(json.dumps(document)).input.columns is None


def test_an_svg_holds_its_ids_as_text(caplog):
    thetaroute.build(case("cjk.csv")).save("g.svg")
    texts = {text.text for text in ElementTree.parse("g.svg").iterfind(".//{*}text")}
    assert {"東京", "大阪", "京都"} <= texts
    assert caplog.messages == []


def test_a_png_warns_only_of_characters_that_no_font_has(caplog):
    # The default font lacks U+210A, which matplotlib's STIX has. U+0378 is unassigned.
    thetaroute.build({"\u210a": (0, 0), "дом": (1, 0)}).save("g.png")
    assert caplog.messages == []
    thetaroute.build({"a": (0, 0), "b\u0378": (1, 0)}).save("g.png")
    (warning,) = caplog.messages
    assert r"'b\u0378', so the PNG shows boxes (1 in all)" in warning


def with_advice(content, warning):
    """Read again, with the options that end the warning."""
    _, x, _, y = shlex.split(warning.rpartition("give ")[2])
    return read(content, x=x, y=y)


@pytest.mark.parametrize("key", ["lat_lng", "latlng", "startLatLon", "lon_lat", "LngLat"])
@pytest.mark.parametrize("write", [list, "{0[0]},{0[1]}".format])
def test_a_key_says_the_order_of_its_pair(key, write, caplog):
    places = {"a": (59.91, 10.75), "b": (59.74, 10.2), "c": (59.1, 11.4)}
    step = -1 if key.lower().endswith("lat") else 1
    records = [{"name": name, key: write(place[::step])} for name, place in places.items()]
    assert read(json.dumps(records)) == placed(thetaroute.build(places, coordinates="latlon"))
    assert caplog.messages == []


def test_a_refusal_lists_each_name_once():
    message = refusal('[{"lat_lng": {"x": 1, "y": 2}}]')
    assert message.count("lat_lng.x") == message.count("lat_lng.y") == 1


@pytest.mark.parametrize(("key", "warns"), [("size", True), ("pos", False), ("coordinates", False)])
def test_a_pair_that_may_be_no_position(key, warns, caplog):
    content = json.dumps([{"name": "a", key: [30, 20]}])
    assert read(content) == {"a": [30, 20]}
    if warns:
        assert with_advice(content, caplog.messages[0]) == {"a": [30, 20]}
    assert len(caplog.messages) == warns


def test_a_wkt_column_is_a_second_pair_and_never_the_ids(caplog):
    content = 'WKT,name,x,y\n"POINT (1 2)",a,10,10\n"POINT (3 4)",b,20,50\n'
    assert read(content) == {"a": [10, 10], "b": [20, 50]}
    assert with_advice(content, caplog.messages[0]) == {"a": [1, 2], "b": [3, 4]}
    assert read(content, x="1", y="1", id="2") == {"a": [1, 2], "b": [3, 4]}
    assert read("geometry,x,y\nPOINT (1 2),1,2\nPOINT (3 4),3,4") == {"0": [1, 2], "1": [3, 4]}
    assert len(caplog.messages) == 1


@pytest.mark.parametrize(
    "content",
    [
        "ts,mote,x,y\n1714557601,a,0,0\n1714557602,b,1,3\n1714557603,a,4,9",
        "time,sensor,x,y\n1,101,0,0\n2,102,1,3\n3,101,4,9",
        json.dumps([{"timestamp": f"10:0{n}", "x": n, "y": 0, "device": "a"} for n in (1, 2)]),
    ],
)
def test_a_log_of_a_device_that_moves_is_refused(content):
    assert re.search("id '(a|101)' is at two positions", refusal(content))


def test_rows_of_decimals_are_told_of_id_none():
    content = "0.5 1.5 9.5\n3.5 7.5 2.5"
    assert "--id none" in refusal(content, x="2", y="3")
    assert read(content, x="2", y="3", id="none") == {"0": [1.5, 9.5], "1": [7.5, 2.5]}


def test_pajek_and_pcd_are_refused_with_a_way_out():
    assert "a PCD file: export" in refusal("# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\n")
    pajek = '*Vertices 2\n1 "a" 0.1 0.2 0.5\n2 "b" 0.9 0.3 0.5\n*Edges\n1 2\n'
    assert "a Pajek file: convert it to GraphML" in refusal(pajek)
    nx.write_graphml(nx.parse_pajek(pajek), "g.graphml")
    assert placed(thetaroute.build("g.graphml")) == {"a": [0.1, 0.2], "b": [0.9, 0.3]}
