"""The graph `given`, from every source of edges, and ranges in stored topologies."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import thetaroute
from support.reading import built, case

POSITIONS = {"a": (0, 0), "b": (300, 0), "c": (300, 400), "d": (0, 400), "alone": (900, 900)}
EDGES = [("a", "b"), ("a", "c"), ("b", "d")]

WRITERS = {
    "net.graphml": nx.write_graphml,
    "net.gml": nx.write_gml,
    "net.json": lambda graph, name: Path(name).write_text(
        json.dumps(
            {
                "nodes": [{"id": node, **data} for node, data in graph.nodes(data=True)],
                "links": [{"source": u, "target": v} for u, v in graph.edges()],
            }
        )
    ),
}


def network():
    """With every edge that must be left out: a loop, a repeat and the way back."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(
        (v, {"x": x, "y": y, "town": v.upper()}) for v, (x, y) in POSITIONS.items()
    )
    graph.add_edges_from([*EDGES, ("a", "a"), ("a", "b"), ("d", "b")])
    return graph


@pytest.mark.parametrize("name", WRITERS)
def test_a_files_own_edges(name, caplog):
    WRITERS[name](network(), name)
    built = thetaroute.build(name, graph="given")
    assert (list(built.edges), built.components, caplog.messages) == (EDGES, 2, [])
    renamed = thetaroute.build(name, graph="given", id="town")
    assert list(renamed.edges) == [(u.upper(), v.upper()) for u, v in EDGES]
    assert list(thetaroute.build(POSITIONS, edges=name).edges) == EDGES
    assert thetaroute.build(name, graph="given", range=300).edges == (("a", "b"),)
    assert thetaroute.build(name, edges=[("c", "d")]).edges == (("c", "d"),)


def test_edges_follow_a_merged_node_and_are_lost_with_a_skipped_one(caplog):
    graph = network()
    graph.add_node("twin", x=0, y=400)
    graph.add_edges_from([("twin", "c"), ("twin", "d"), ("nowhere", "a")])
    assert list(thetaroute.build(graph, graph="given").edges) == [*EDGES, ("c", "d")]
    assert "left out an edge with an end that has no position (1 in all)" in caplog.text


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("links.edges", "a b\na c\nb d\n"),
        ("links.txt", "# made by hand\nb a {'weight': 3}\nc a {}\nd b {}\n"),
        ("links.csv", "source,target,cost\r\na,b,1\r\na,c,2\r\nb,d,3\r\n"),
    ],
)
def test_a_table_of_edges(name, text):
    Path(name).write_text(text)
    assert list(thetaroute.build(POSITIONS, edges=name).edges) == EDGES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a b\na z\n", "links: an edge ends at 'z', and no point has that id"),
        ("a b\na c 1\n", "links:2: expected two ids"),
        ("", "links: there are no"),
        ('[{"x": 1}]', "links: cannot read edges from a JSON list of records"),
    ],
)
def test_a_bad_file_of_edges_is_refused(text, cause):
    Path("links").write_text(text)
    with pytest.raises(thetaroute.InputError, match=cause):
        thetaroute.build(POSITIONS, edges="links")


@pytest.mark.parametrize(
    "options",
    [
        {"edges": EDGES},
        {"edges": EDGES, "range": 1},
        {"graph": "full", "range": 450},
        {"graph": "disk:400"},
        {"graph": "yao:5"},
    ],
)
def test_a_saved_topology_is_the_same_graph_again(options):
    built = thetaroute.build(POSITIONS, **options)
    built.save("t.json")
    again = thetaroute.build("t.json")
    assert (again.graph, again.range, again.edges) == (built.graph, built.range, built.edges)
    assert thetaroute.build("t.json", range=300).range == 300
    assert thetaroute.build("t.json", graph="full").range is None


def test_ids_that_numpy_wrote_as_floats():
    np.savetxt("links.txt", [(0, 1), (1, 3)])
    assert thetaroute.build("grid:4", edges="links.txt").edges == (("0", "1"), ("1", "3"))


def test_a_topology_with_edited_edges_can_be_taken_as_given():
    thetaroute.build(POSITIONS).save("t.json")
    Path("t.json").write_text(json.dumps(json.loads(Path("t.json").read_text()) | {"edges": EDGES}))
    with pytest.raises(thetaroute.InputError, match="keep them with --graph given"):
        thetaroute.build("t.json")
    assert list(thetaroute.build("t.json", graph="given").edges) == EDGES


def test_a_stored_range_that_is_no_length_is_refused():
    thetaroute.build(POSITIONS, range=5).save("t.json")
    Path("t.json").write_text(Path("t.json").read_text().replace('"range": 5.0', '"range": "far"'))
    with pytest.raises(thetaroute.InputError, match=r"^t\.json:1: the range must be a number"):
        thetaroute.build("t.json")


def joined(topology):
    return sorted("-".join(sorted(edge)) for edge in topology.to_networkx().edges)


def linked(key, values, links, **options):
    nodes = [{key: value, "x": n, "y": n * n, "host": "abc"[n]} for n, value in enumerate(values)]
    links = [{"source": source, "target": target} for source, target in links]
    return joined(built(json.dumps({"nodes": nodes, "links": links}), graph="given", **options))


def test_links_name_the_nodes_by_their_node_id(caplog):
    numbered, mesh = case("numbered-node-id-links.json"), case("meshviewer-links.json")
    assert joined(thetaroute.build(numbered, graph="given")) == ["1-2", "2-3"]
    positions = {str(n): (n, n * n) for n in (4, 3, 2, 1)}
    assert joined(thetaroute.build(positions, edges=numbered)) == ["1-2", "2-3"]
    assert joined(thetaroute.build(mesh, graph="given")) == [
        "aa0000000001-aa0000000002",
        "aa0000000002-aa0000000003",
    ]
    for how in ({"graph": "given"}, {"edges": mesh}):
        named = thetaroute.build(mesh, id="hostname", **how)
        assert joined(named) == ["mill-school", "school-tower"]
    assert not caplog.text


@pytest.mark.parametrize(
    ("key", "values", "link", "options", "edge"),
    [
        ("id", [2, 0, 1], (0, 1), {"id": "host"}, "b-c"),
        ("id", ["2", "0", "1"], (0, 1), {}, "0-1"),
        ("id", [[0, 0], [0, 1], [1, 1]], ([0, 1], [0, 0]), {}, "(0, 0)-(0, 1)"),
        ("id", "pqr", (0, 2), {}, "p-r"),
        ("id", "pqr", ("a", "c"), {"id": "host"}, "a-c"),
        ("name", "pqr", (0, 2), {}, "p-r"),
        ("name", "pqr", ("q", "r"), {}, "q-r"),
        ("name", "pqr", ({"name": "q"}, {"name": "r"}), {}, "q-r"),
        ("node_id", [2, 0, 1], (0, 1), {"id": "none"}, "1-2"),
        ("serial", [2, 0, 1], (0, 1), {}, "0-1"),
    ],
)
def test_links_mean_places_in_the_list_only_if_they_match_no_ids(key, values, link, options, edge):
    assert linked(key, values, [link], **options) == [edge]


def named_nodes(key, values, links):
    nodes = [{"name": "abcd"[n], key: v, "x": 3 - n, "y": n * n} for n, v in enumerate(values)]
    return {"nodes": nodes, "links": [{"source": u, "target": v} for u, v in links]}


@pytest.mark.parametrize("key", ["nodeid", "osmid", "nid", "uid", "zzz"])
def test_links_may_use_any_key_that_tells_the_nodes_apart(key, caplog):
    def edges(values, links):
        caplog.clear()
        return joined(built(json.dumps(named_nodes(key, values, links)), graph="given"))

    assert edges([1, 2, 3, 4], [(1, 2), (2, 3)]) == ["a-b", "b-c"]
    assert f"by {key!r}, but could also mean their places in the list" in caplog.text
    assert edges([1, 2, 3, 4], [(1, 2), (2, 4)]) == ["a-b", "b-d"]
    assert "could also mean" not in caplog.text
    assert edges([1, 2, 3, 4], [(1, 2), (2, 99)]) == ["a-b"]
    assert "an end that is not among the nodes" in caplog.text
    assert edges([1, 20, 30, 40], [(0, 1), (1, 2)]) == ["a-b", "b-c"]
    assert f"by their places in the list, but could also mean {key!r}" in caplog.text
    assert edges([10, 20, 30, 40], [(0, 1), (1, 2)]) == ["a-b", "b-c"]  # x has these values too.
    assert "could also mean" not in caplog.text


def test_a_graph_inside_a_wrapper_keeps_its_links(caplog):
    graph = named_nodes("id", "pqrs", ["pq", "qs"])
    Path("g.json").write_text(text := json.dumps({"status": "ok", "data": {"graph": graph}}))
    assert joined(thetaroute.build("g.json", graph="given")) == ["p-q", "q-s"]
    positions = {vertex: (n, n * n) for n, vertex in enumerate("srqp")}
    assert joined(thetaroute.build(positions, edges="g.json")) == ["p-q", "q-s"]
    assert not caplog.text
    with pytest.raises(thetaroute.InputError, match=r"data\.graph\.nodes\[1\]: a second node"):
        built(text.replace('"id": "q"', '"id": "p"'))
    Path("g.json").write_text(json.dumps({"old": graph, "new": graph}))
    with pytest.raises(thetaroute.InputError, match="the graph could be under 'old' or 'new'"):
        thetaroute.embed("g.json")


def test_links_that_match_only_in_part_are_pointed_out(caplog):
    assert linked("node_id", [1, 2, 3], [(0, 1), (1, 2)]) == ["1-2"]
    assert "by 'node_id', but could also mean their places in the list" in caplog.text
    assert "an end that is not among the nodes (1 in all)" in caplog.text
    assert "no position" not in caplog.text


@pytest.mark.parametrize("graph", [{"graph": "disk:12.3"}, {"graph": "gabriel", "range": 12.3}])
def test_links_of_exactly_the_range_are_kept_far_from_the_origin(graph):
    row = case("utm-row.csv").read_text()
    topology = built(row, **graph)
    assert joined(topology) == ["0-1", "1-2", "2-3"]
    assert joined(built(row.replace("36.9", "36.900001"), **graph)) == ["0-1", "1-2"]
    # Release 0.2.0 saved this graph without its last edge.
    topology.save("saved.json")
    saved = json.loads(Path("saved.json").read_text())
    saved["edges"].remove(["2", "3"])
    assert joined(built(json.dumps(saved))) == ["0-1", "1-2", "2-3"]
