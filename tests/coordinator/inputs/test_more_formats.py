"""The formats of other tools: each is read, or refused by its name with a way out."""

import gzip
import io
import json
import time
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat

import thetaroute
from support.reading import built, case, placed, read, refusal
from thetaroute._inputs.formats.registry import FORMATS, reader
from thetaroute._inputs.pairs import interpret

TWO = {"a": [1.5, 2], "b": [-3, 40]}
NUMBERED = {"0": [1.5, 2], "1": [-3, 40]}
GML = """Creator "someone"
graph
[
  node [ id 7 label "a" graphics [ x 15e-1 y 2 ] ]
  node [ id 9 label "b" graphics [ x -3 y 4E1 ] ]
  edge [ source 7 target 9 key 0 ]
  edge [ source 7 target 9 key 0 label "graph [ 1e5" ]
]"""
NODE_LINK = """{"multigraph": false, "nodes": [
{"id": "a", "pos": [1.5, 2]},
{"id": "b", "pos": [-3, 40]}],
"links": [{"source": "a", "target": "b"}, {"source": "a", "target": "b"}]}"""
RECORDS = '[{"name": "a", "x": 1.5, "y": 2},\n{"y": "40", "x": -3, "name": "b"}]'
COOJA = """<?xml version="1.0"?>
<simconf><simulation>
<mote><interface_config>se.sics.cooja.interfaces.Position
<x>1.5</x><y>2</y><z>0.0</z></interface_config>
<interface_config>se.sics.cooja.mspmote.interfaces.MspMoteID<id>a</id></interface_config></mote>
<motetype><mote><interface_config>org.contikios.cooja.interfaces.Position
<pos x="-3" y="40"/></interface_config>
<interface_config>ContikiMoteID<id>b</id></interface_config></mote></motetype>
</simulation><plugin><plugin_config><mote>0</mote></plugin_config></plugin></simconf>"""


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("points.wkt", {"0": [10.5, 20.5], "1": [50.5, 25.5], "2": [30.5, 90.5]}),
        ("yed.graphml", {"n0": [25, 35], "n1": [215, 65], "n2": [105, 315]}),
        ("walk.movements", {"0": [10, 20], "1": [50, 25], "2": [30, 90]}),
        ("exact.tsp", {"1": [0.1, 0.2], "2": [0.9, 0.3], "3": [0.4, 0.8]}),
        ("row-ends.tntp", {"1": [10.5, 20.5], "2": [50.5, 25.5], "3": [30.5, 90.5]}),
    ],
)
def test_a_file_is_known_by_its_name_or_its_content(name, points):
    assert placed(thetaroute.build(case(name))) == points
    assert read(gzip.compress(case(name).read_bytes()), "nameless") == points


@pytest.mark.parametrize(
    ("content", "points"),
    [
        (GML, TWO),
        (NODE_LINK, TWO),
        (NODE_LINK.replace("links", "edges"), TWO),
        (NODE_LINK.replace('"target": "b"', '"target": 1'), TWO),
        (RECORDS, TWO),
        (f'{{"count": 2, "type": "list", "sites": {RECORDS}}}', TWO),
        ('[{"at": {"x": 1.5, "y": 2}}, {"at": {"x": -3, "y": 40}}]', NUMBERED),
        ("[[1.5, 2], [-3, 40]]", NUMBERED),
        (COOJA, TWO),
        ("point z(1.5 2 9)\nPOINT M (-3 40 7)\nLINESTRING (0 0,\n1 1)\nPOINT EMPTY", NUMBERED),
        ("MULTIPOINT ((1.5 2),\n(-3 40))", {"0.0": [1.5, 2], "0.1": [-3, 40]}),
        ('WKT,name\n"POINT (1.5 2)",a\nPOINT (-3 40),b\n,c\n"LINESTRING (0 0, 1 1)",d', TWO),
        ("geometry\nPOINT (1.5 2)\nPOINT (-3 40)", NUMBERED),
        ("id,at,note\na,POINT (1.5 2),&lt;\nb,POINT (-3 40),", TWO),
        (RECORDS.replace('"a"', '" a "'), TWO),
        ("a;POINT (1.5 2)\nb;POINT (-3 40)", TWO),
        ("id,x,y,geometry\na,1.5,2,POINT (0 0)\nb,-3,40,POINT (1 1)", TWO),
        ("Point (1 m grid)\na 1.5 2\nb -3 40", TWO),
        ("1.5 2;\n-3 40;\n", NUMBERED),
        ("x,y,id\n1.5,2,n1;", {"n1;": [1.5, 2]}),
        ("Node X Y ;\na 1.5 2 ;\nb -3 40 ;\n", TWO),
    ],
)
def test_what_other_tools_write(content, points):
    assert read(content) == points


@pytest.mark.parametrize("content", [GML, NODE_LINK, RECORDS, COOJA])
def test_a_file_cut_anywhere_never_loses_points_silently(content):
    for end in range(len(content)):
        with suppress(thetaroute.InputError):
            assert read(content[:end]) == TWO


def test_gml_labels_are_the_ids_unless_they_repeat(caplog):
    assert list(read(GML, id="id")) == ["7", "9"]
    assert list(read(GML.replace('"b"', '"a"'))) == ["7", "9"]
    assert "named by their id, since labels repeat" in caplog.text
    assert "not the edges (2 in all)" in caplog.text


def test_where_an_editor_draws_a_node_gives_way_to_its_data(caplog):
    content = GML.replace('"a"', '"a" site_x 5 site_y 6').replace('"b"', '"b" site_x 7 site_y 8')
    assert read(content) == {"a": [5, 6], "b": [7, 8]}
    assert "give --x graphics.x --y graphics.y" in caplog.text
    assert read(content, x="graphics.x", y="graphics.y") == TWO


def test_yeds_labels_can_be_the_ids_and_its_groups_are_no_vertices():
    group = '<node id="g"><data key="d6"><y:GroupNode><y:Geometry x="0" y="0"/></y:GroupNode>'
    content = case("yed.graphml").read_text().replace("</graph>", f"{group}</data></node></graph>")
    topology = built(content, id="label")
    assert (topology.ids, topology.input.skipped) == (("a", "b", "c"), 1)


def test_bonnmotion_counts_its_moves_and_may_have_a_z(caplog):
    topology = built("#3D\n0.0 1.5 2 9 4.0 1 1 1\n0.0 -3 40 9\n", "a.movements")
    assert (placed(topology), topology.input.z_ignored) == (NUMBERED, 2)
    assert "a.movements:2: only the start positions are used, not the moves" in caplog.text
    assert "--at takes another time (1 in all)" in caplog.text
    assert read("0 1.5 2\n0 -3 40\n", "a.movements", x="2", y="3", id="none") == NUMBERED


def test_an_srid_says_what_the_coordinates_are():
    twin = thetaroute.build([(8.5, 47), (8.6, 47.1)], coordinates="lonlat")
    assert read("SRID=4326;POINT(8.5 47)\nSRID=4326;POINT(8.6 47.1)") == placed(twin)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (GML.replace("id 9", "id 7"), "p", ": not valid GML: node id 7 is duplicated"),
        ("graph [ node 3 ]", "p", ": not valid GML: expected node ["),
        (GML.replace("y 2", 'y "far"'), "p", ": node 'a': y is 'far', which is not a number"),
        (NODE_LINK.replace('"id": "b"', '"id": "a"'), "p", ":3: nodes[1]: a second node has"),
        (NODE_LINK.replace('"id": "b"', '"id": null'), "p", ":3: nodes[1]: an id is neither"),
        (NODE_LINK.replace('"target"', '"t"'), "p", ":4: links[0]: expected a source and a"),
        (RECORDS.replace('"40"', "true"), "p", ":2: [1]: y is 'True', which is not a number"),
        (NODE_LINK.replace("-3", "null"), "p", ":3: nodes[1]: x is missing"),
        ("[[1, 2, 3]]", "p", ":1: [0]: expected an object or [x, y]"),
        (f'{{"a": {RECORDS}, "b": {RECORDS}}}', "p", ":1: the points could be under 'a' or 'b'"),
        (COOJA.replace(' y="40"', ""), "p", ":6: y is missing"),
        ("POINT (1 2)\nPOINT (3,5 4,5)", "p", ":2: expected x and y with a space between"),
        ("POINT (1 2) POINT (3 4)", "p", ":1: expected one geometry"),
        ("POINT (1 2)\nPOINT (3 4", "p", ":2: expected one geometry"),
        ("SRID=4326;POINT (1 2)\nPOINT (3 4)", "p", ":2: the points differ in their SRID"),
        ("id,at\na,POINT (1 2)\nb,near a", "p", ":3: expected one point such as POINT (1 2)"),
        ("0 1 2 5 3", "p.movements", ":1: expected waypoints (time x y) in order of time"),
        ("id,address\na,1 Mill Lane", "p", ":1: found no two columns of numbers"),
    ],
)
def test_refusals(content, name, message):
    assert refusal(content, name).startswith(message)


def written(write, *values):
    write(data := io.BytesIO(), *values)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "called"),
    [
        (case("cloud.ply").read_bytes(), "p", "a PLY file"),
        (b"ply\r\nformat binary_little_endian 1.0\r\nend_header\r\n\0\xff", "p", "a PLY file"),
        (written(savemat, {"points": np.eye(2)}), "p", "a MATLAB file"),
        (written(np.savez, np.eye(2)), "p.npz", "an .npz archive"),
        ('<?xml version="1.0"?>\n<!-- <a> -->\n<kml xmlns="k"></kml>', "p", "KML"),
        ('<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>', "p", "GPX"),
        (
            "// made by hand\nstrict digraph G\n{\ngraph [ a=1 ]\n1 -> 2\n}",
            "p",
            "a Graphviz DOT file",
        ),
        (b"PAR1\x15\x04\0", "p", "a Parquet file"),
        ('{"x": 1, "y": 2}\n{"x": 3, "y": 4}', "p.json", "JSON Lines"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_known_format_is_refused_by_name_with_a_way_out(content, name, called):
    way_out = refusal(content, name).removeprefix(f": cannot read {called}: ")
    assert way_out.startswith(("export", "write", "save", "convert", "make"))
    assert "--" not in way_out


@pytest.mark.parametrize(
    ("content", "useless"),
    [
        (bytes(range(255, -1, -1)), "--encoding"),
        ('graph [ node [ id 1 label "a" ] ]', "--x"),
        ('[{"name": "a"}]', "embed"),
    ],
)
def test_no_advice_that_cannot_work(content, useless):
    assert useless not in refusal(content)


def test_a_scenario_in_place_of_points_is_sent_to_its_option():
    assert "give it as --scenario" in refusal("# A test\nduration: 3s\n", "a.yaml")


def test_pairs_in_a_binary_format_are_refused_by_name():
    Path("pairs").write_bytes(b"PAR1\x15")
    with pytest.raises(thetaroute.InputError, match="cannot read pairs from a Parquet file"):
        interpret("pairs")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: written(np.savetxt, np.ones((2, 100_000)) / 3), "transpose"),
        (lambda: written(np.savetxt, np.ones((2, 9)) / 3), "transpose"),
        (lambda: "x," + "1," * 100_000 + "\ny," + "2," * 100_000, "transpose"),
        (lambda: "word " * 1_000_000, "a row has 1,000,000 cells"),
        (lambda: "id,x,y\na,1," + "7" * 5_000_000, "which is not a finite number"),
        (lambda: 'id,x,y\na,1,"' + "7" * 5_000_000, "a quoted cell is longer than"),
        (lambda: "a" * 5_000_000, "found no two columns of numbers"),
    ],
)
def test_a_huge_row_or_cell_is_refused_at_once(make, message):
    content, start = make(), time.process_time()
    said = refusal(content)
    assert time.process_time() - start < 2
    assert message in said
    assert len(said) < 400


def test_a_wide_table_with_a_header_is_read():
    header = ",".join(f"gene{n}" for n in range(2000))
    assert read(f"{header},id,x,y\n{'0,' * 2000}a,1.5,2\n{'0,' * 2000}b,-3,40\n") == TWO


@pytest.mark.parametrize(
    "write",
    [lambda graph: "\n".join(nx.generate_gml(graph)), lambda g: json.dumps(nx.node_link_data(g))],
)
def test_embed_takes_gml_and_node_link_json(write):
    graph = nx.MultiGraph(nx.relabel_nodes(nx.octahedral_graph(), "n{}".format))
    graph.add_edge("n0", "n1")
    Path("graph").write_text(write(graph))
    embedding = thetaroute.embed("graph")
    assert set(map(frozenset, embedding.edges)) == set(map(frozenset, graph.edges()))


def test_embed_refuses_an_edge_to_an_unlisted_node():
    Path("graph").write_text(NODE_LINK.replace('"target": "b"', '"target": "c"'))
    with pytest.raises(thetaroute.InputError, match=r"graph:4: links\[0\]: no node has the id 'c'"):
        thetaroute.embed("graph")


def test_every_format_has_a_reader_or_a_way_out():
    for each in FORMATS:
        assert bool(each.points) != bool(each.way_out)
        assert all(callable(reader(name)) for name in (each.points, each.edges, each.trace) if name)


def test_records_are_found_inside_a_wrapper(caplog):
    assert thetaroute.build(case("nested-rows.json")).ids == ("mill", "school", "tower")
    fields = '[{"id": "x", "type": "number"}]'
    wrapped = f'{{"errors": [{{}}], "result": {{"fields": {fields},\n"records": {RECORDS}}}}}'
    assert read(wrapped) == TWO
    assert not caplog.text
    assert refusal(wrapped.replace('"40"', "true")).startswith(":3: result.records[1]: y is")
    assert read(f'{{"sites": {RECORDS}, "map": {{"corners": [[0, 0], [1, 1]]}}}}') == TWO
    assert "under 'sites', and not those under 'map.corners'" in caplog.text


@pytest.mark.parametrize("box", [[[0, 0], [9, 9]], [{"x": 0, "y": 0}, {"x": 9, "y": 9}]])
@pytest.mark.parametrize("as_pairs", [False, True])
def test_a_bounding_box_does_not_pass_for_the_points(box, as_pairs, caplog):
    points = {"0": [1, 2], "1": [3, 2], "2": [3, 5]}
    rows = [[x, y] if as_pairs else {"x": x, "y": y} for x, y in points.values()]
    assert read(json.dumps({"bbox": box, "result": {"rows": rows}})) == points
    assert "under 'result.rows', and not those under 'bbox': keep only one" in caplog.text


def test_x_and_y_choose_among_lists(caplog):
    wrapped = f'{{"outline": [[0, 0], [9, 0], [9, 9]], "result": {{"rows": {RECORDS}}}}}'
    assert read(wrapped, x="x", y="y") == TWO
    assert not caplog.text


def test_geojson_inside_a_wrapper_is_still_in_degrees():
    features = [{"geometry": {"type": "Point", "coordinates": [x, 47]}} for x in (8.5, 8.6)]
    collection = {"type": "FeatureCollection", "features": features}
    assert read(json.dumps({"data": collection})) == read(json.dumps(collection))
