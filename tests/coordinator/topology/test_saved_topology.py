import json
import subprocess
import sys
from pathlib import Path

import pytest

import thetaroute
from thetaroute._inputs.metadata import InputMetadata
from thetaroute._inputs.points import Points
from thetaroute._topology import edits

KITE = {"a": (0, 0), "b": (4, 1), "c": (2, 3), "d": (9, 2.5), "twin": (0, 0)}


def edited(change):
    thetaroute.build(KITE).save("t.json")
    document = json.loads(Path("t.json").read_text())
    change(document)
    Path("t.json").write_text(json.dumps(document, indent=1))
    return "t.json"


@pytest.mark.parametrize("graph", ["half", "g9", "union:3"])
@pytest.mark.parametrize("points", ["uniform:60", "lattice:30", "grid:1", KITE])
def test_a_saved_topology_is_read_back_as_its_own_graph(points, graph):
    saved = thetaroute.build(points, graph=graph)
    saved.save("t.json")
    read = thetaroute.build("t.json")
    assert (read.graph, read.ids, read.edges) == (graph, saved.ids, saved.edges)
    assert read.positions.tolist() == saved.positions.tolist()
    assert (read.aliases, read._graph.points.notes) == (saved.aliases, saved._graph.points.notes)


def test_another_graph_can_be_built_on_its_points():
    thetaroute.build("uniform:60", graph="g9").save("t.json")
    assert thetaroute.build("t.json", graph="half").edges == thetaroute.build("uniform:60").edges


def test_edges_may_be_reordered_or_left_out():
    def turn(document):
        document["edges"] = [edge[::-1] for edge in reversed(document["edges"])]

    for change in (turn, lambda document: document.pop("edges")):
        assert thetaroute.build(edited(change)).edges == thetaroute.build(KITE).edges


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["edges"].insert(1, ["a", "a"]), r":33: edges\[1\]: .* has no edge 'a' -- 'a'"),
        (lambda d: d["edges"].pop(), ":28: the edge .* of the graph half .* is missing"),
        (lambda d: d["vertices"][3].update(x=-9), r":\d+: .*the graph half of these vertices"),
        (lambda d: d.update(graph="union:9"), ":28: the edge .* of the graph union:9"),
        (lambda d: d.update(graph="mine"), ":3: unknown graph 'mine'"),
        (lambda d: d.update(format=2), ":2: the format is 2; this release reads 1"),
        (lambda d: d["edges"][0].append("c"), r":29: edges\[0\]: expected the ids of two"),
        (lambda d: d["vertices"][1].update(x=True), r":12: vertices\[1\]: expected a string id"),
        (lambda d: d["vertices"][1].update(x=10**400), r":12: vertices\[1\]: .* not a finite"),
        (lambda d: d["vertices"][1].update(id="a"), r":12: vertices\[1\]: id 'a' is at two"),
        (lambda d: d.update(aliases={"b": "a"}), r":\d+: aliases: 'b' is a vertex too"),
        (lambda d: d.update(aliases={"e": "f"}), r":\d+: aliases: no vertex has the id 'f'"),
        (lambda d: d["input"].update(merged="1"), r":\d+: input: merged cannot be '1'"),
    ],
)
@pytest.mark.parametrize("graph", [None, "g9"])
def test_a_hand_edited_topology_is_refused(change, message, graph):
    with pytest.raises(thetaroute.InputError, match="^t.json" + message):
        thetaroute.build(edited(change), graph=graph)


def test_reading_it_needs_no_library_but_numpy():
    thetaroute.build(KITE).save("t.json")
    program = "import sys, thetaroute; thetaroute.build('t.json'); print(*sys.modules)"
    imported = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "numpy" in imported
    assert not imported & {"matplotlib", "networkx", "openpyxl", "pyproj", "scipy"}


def test_points_and_their_notes_survive_edits_and_json():
    points = edits.with_added(thetaroute.build(KITE, seed=4)._graph.points, "e", (0.1, 7))
    back = Points.from_dict(json.loads(json.dumps(points.to_dict())))
    assert (back.ids, back.xy.tolist()) == (tuple("abcde"), points.xy.tolist())
    assert (back.aliases, back.seed, back.notes) == ({"twin": "a"}, 4, InputMetadata(merged=1))


def test_a_topology_counts_in_the_singular():
    assert repr(thetaroute.build("grid:1")) == "<Topology half: 1 vertex, 0 edges>"
    assert repr(thetaroute.build("grid:2")) == "<Topology half: 2 vertices, 1 edge>"
