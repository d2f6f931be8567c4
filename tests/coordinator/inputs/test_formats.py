import io
import json
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import thetaroute
from support.effort import examples
from support.reading import built, placed, read, refusal, some_positions
from thetaroute._inputs.metadata import InputMetadata

TWO = {"0": [1.5, 2], "1": [-3, 40]}


def tsplib(positions, kind="EUC_2D", section="NODE_COORD"):
    rows = "".join(f"{n} {' '.join(map(str, xy))}\n" for n, xy in enumerate(positions))
    return (
        f"NAME: t\nDIMENSION: {len(positions)}\nEDGE_WEIGHT_TYPE: {kind}\n{section}_SECTION\n{rows}"
    )


def triangle(positions):
    rows = "".join(f"{n} {x} {y} 0.5 1 # a remark\n" for n, (x, y) in enumerate(positions))
    return f"# a title\n{len(positions)} 2 1 1\n{rows}"


def ns2(positions):
    lines = [f"# nodes: {len(positions)}, pause: 0", '$ns_ at 1.0 "$god_ set-dist 0 1 2"']
    for n, (x, y) in enumerate(positions):
        lines += [f"$node_({n}) set Y_ {y}", f'$ns_ at 2.0 "$node_({n}) set X_ 9"']
        lines += [f"$node_({n}) set X_ {x} ;# start", f'$ns_ at 3.0 "$node_({n}) setdest 1 2 3"']
    return "\n".join(lines)


def feature(position, kind="Point", **properties):
    geometry = position and {"type": kind, "coordinates": position}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, crs="urn:ogc:def:crs:EPSG::32632"):
    members = {"crs": {"type": "name", "properties": {"name": crs}}, "type": "FeatureCollection"}
    rows = ",\n".join(map(json.dumps, features))
    return json.dumps(members)[:-1] + f', "features": [\n{rows}]}}'


def geojson(positions):
    return collection(*map(feature, positions))


def graphml(positions):
    graph = nx.Graph()
    graph.add_nodes_from((n, {"X": x, "Y": y}) for n, (x, y) in enumerate(positions))
    return "\n".join(nx.generate_graphml(graph))


def npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


WRITERS = [
    (tsplib, "p"),
    (triangle, "p.node"),
    (ns2, "p"),
    (geojson, "p"),
    (graphml, "p"),
    (npy, "p"),
]


@pytest.mark.parametrize(("write", "name"), WRITERS)
@examples(15)
@given(positions=some_positions)
def test_what_is_written_is_read_back(write, name, positions):
    topology = built(write(positions), name)
    assert placed(topology) == {str(n): list(xy) for n, xy in enumerate(positions)}
    assert topology.input.skipped == 0


@pytest.mark.parametrize(("write", "name"), WRITERS)
def test_a_file_cut_anywhere_never_loses_points_silently(write, name):
    whole = write([(1.0, 2.0), (3.0, 4.0), (5.0, 7.0)])
    counts = set()
    for end in range(0, len(whole), 2):
        with suppress(thetaroute.InputError):
            counts.add(len(read(whole[:end], name)))
    assert counts <= {3}


@pytest.mark.parametrize(
    ("content", "name", "notes"),
    [
        (tsplib([(1.5, 2, 9), (-3, 40, 9)], "EUC_3D"), "p", InputMetadata(z_ignored=2)),
        (
            tsplib([*TWO.values()], "EXPLICIT", "EDGE_WEIGHT_SECTION\n5\nDISPLAY_DATA"),
            "p",
            InputMetadata(),
        ),
        ("2 3 0 0\n0 1.5 2 9\n1 -3 40 9", "p.node", InputMetadata(z_ignored=2)),
        (
            ns2(TWO.values()) + '\n$node_(0) set Z_ 0\n$ns_ at 1 "$node_(2) setdest 1 2 3"',
            "p",
            InputMetadata(skipped=1, z_ignored=1, unit="m"),
        ),
        (
            collection(
                feature([1.5, 2, 9]),
                feature([-3, 40]),
                feature(None),
                feature([[0, 0], [1, 1]], "LineString"),
            ),
            "p.json",
            InputMetadata(skipped=2, z_ignored=1, unit="m"),
        ),
        (npy([[1.5, 2, 9], [-3, 40, 9]]), "p.npy", InputMetadata(z_ignored=2)),
        (npy(np.asfortranarray([[1.5, 2], [-3, 40]], ">f4")), "p.npy", InputMetadata()),
        (
            graphml(TWO.values()).replace("</graph>", '<node id="far"/></graph>'),
            "p.xml",
            InputMetadata(skipped=1),
        ),
    ],
)
def test_what_is_left_out_is_counted(content, name, notes):
    topology = built(content, name)
    assert (placed(topology), topology.input) == (TWO, notes)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("DIMENSION: 99999999999\nNODE_COORD_SECTION", "p", ":1: 99,999,999,999 points are more"),
        (tsplib([(1, 2)]) * 2, "p", ":7: a second DIMENSION"),
        ("99999999999 2 0 0", "p.node", ":1: 99,999,999,999 points are more than the limit"),
        ("2 2 0 0\n1 0 0", "p.node", ":1: this line declares 2 points, but the file has 1"),
        ("1 2 0 0\n1 0 inf", "p.node", ":2: y is 'inf', which is not a finite number"),
        ("1 2 0 1\n0.5 1 0", "p.node", ":2: expected a vertex's number"),
        ("1 0 0\n2 1 1", "p.node", ":1: expected the number of points, the dimension"),
        ("$n(0) set X_ 1", "p", ":1: node '0' has no Y_"),
        ("$n(0) set X_ 1\n$n(0) set X_ 2", "p", ":2: id '0' is at two positions"),
        ("$n($i) set X_ [expr 2*$i]", "p", ":1: Tcl is not run"),
        ("$n(0) set X_ 1; $n(0) set Y_ 2", "p", ":1: expected one command on the line"),
        ('$ns_ at 1 "$n(0) setdest 1 2 3"', "p", ":1: the file has no coordinates"),
        (geojson([[1, 2], [3]]), "p", ":3: features[1]: expected [longitude, latitude]"),
        (geojson([[1, 2], [3, float("nan")]]), "p", ":3: features[1]: y is nan"),
        (collection(feature([1, 2], id=7), feature([3, 4], id=7)), "p", ":3: features[1]: id '7'"),
        (collection(feature([1, 2]), crs="Mars"), "p", ":1: cannot use the crs 'Mars'"),
        (collection(), "p", ": there are no points"),
        ('{"type": "Point",\n"coordinates": [1, 2],}', "p", ":2: not valid JSON at column"),
        ('{"type": 1, "type": 2}', "p", ":1: not valid JSON: an object has the key 'type' twice"),
        ('{"points": 3}', "p", ":1: expected GeoJSON"),
        ('<graphml><graph>\n<node id="a"/></graph></graphml>', "p", ":2: the nodes have no coord"),
        (graphml([(1.5, "far")]), "p", ":5: y is 'far', which is not a number"),
        (npy([[1.0, 2], [3, 4]])[:-1], "p", ": it declares the shape (2, 2), but is cut short"),
        (npy(np.array([[1, None]])), "p", ": it holds Python objects"),
        (npy(np.zeros((2, 5))), "p", ": expected a row (x, y) for each point, found shape (2, 5)"),
        (npy([[1j, 2]]), "p", ": expected real numbers"),
        (npy([[1, 5, 5], [2, 7, 7]]), "p", ": column 1 could be ids or x: give --id 1"),
    ],
)
def test_refusals(content, name, message):
    assert refusal(content, name).startswith(message)


def test_geojson_ids(caplog):
    content = collection(feature([1, 2], name="a", ref=7), feature([3, 4], name="b", ref="08"))
    assert list(read(content)) == ["a", "b"]
    assert list(read(content, id="ref")) == ["7", "08"]
    assert list(read(collection(feature([[1, 2], [3, 4]], "MultiPoint", id="a")))) == ["a.0", "a.1"]
    assert caplog.messages == []
    assert list(read(content.replace('"b"', '"a"'))) == ["0", "1"]
    assert "numbered from 0, since 'name' repeats" in caplog.text


def test_graphml_takes_defaults_and_only_the_nodes_own_data():
    content = """<graphml><key id="k" for="node" attr.name="x"><default>7</default></key>
    <key id="y" for="all"/><key id="e" for="edge" attr.name="x"><default>0</default></key>
    <graph><data key="y">9</data><node id="a"><data key="y"> 1 </data>
    <graph><node id="b"><data key="k">2</data><data key="y">3</data></node></graph></node>
    <edge source="a" target="b"><data key="y">5</data></edge></graph></graphml>"""
    assert read(content) == {"a": [7, 1], "b": [2, 3]}


def test_arrays_take_the_same_options_as_tables():
    array = np.array([[7, 1.5, 2], [8, -3, 40]])
    assert placed(thetaroute.build(array, id="1")) == {"7": [1.5, 2], "8": [-3, 40]}
    assert placed(thetaroute.build(array, x="2", y="3")) == TWO
    fields = np.array([(2, "a", 1.5)], dtype=[("Y", float), ("name", "U4"), ("X", float)])
    assert placed(thetaroute.build(fields)) == {"a": [1.5, 2]}
    with pytest.raises(thetaroute.InputError, match="points:1: x is nan"):
        thetaroute.build(np.ma.masked_less(array[:, 1:], 0))
    with pytest.raises(thetaroute.InputError, match="more than the limit"):
        thetaroute.build(np.broadcast_to(0.0, (10**9, 2)))


def test_to_networkx_and_back():
    topology = thetaroute.build({"a": (0, 0), "b": (3, 4), "007": (9, 1)}, graph="g9")
    graph = topology.to_networkx()
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, topology.edges))
    assert graph.nodes["b"] == {"x": 3, "y": 4, "pos": (3, 4)}
    assert graph.edges["a", "b"] == {"weight": 5}
    topology.save("t.graphml")
    for source in (graph, Path("t.graphml")):
        assert placed(thetaroute.build(source)) == placed(topology)


@pytest.mark.parametrize(
    "attributes",
    [
        {"pos": np.array([1.5, 2])},
        {"pos": "1.5,2!"},
        {"x": 1.5, "y": "2"},
        {"X": 1.5, "Y": 2, 3: 4},
    ],
)
def test_networkx_positions(attributes, caplog):
    graph = nx.MultiDiGraph([((0, 1), "nowhere")])
    graph.nodes[0, 1].update(attributes)
    assert placed(thetaroute.build(graph)) == {"(0, 1)": [1.5, 2]}
    assert caplog.messages == [
        "graph: node 'nowhere': skipped, since it has no coordinates (1 in all)",
        "graph: without --graph given, only the positions are used, not the edges (1 in all)",
    ]


def test_an_option_without_effect_is_refused():
    with pytest.raises(thetaroute.InputError, match="grid:4: --x does not apply to a generator"):
        thetaroute.build("grid:4", x="east")
    assert refusal(tsplib([(1, 2)]), id="2") == ": --id does not apply to TSPLIB"
