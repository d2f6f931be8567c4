import json
import math
import random
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import thetaroute
from support import oracle
from support.effort import TIMES, examples
from support.point_sets import point_sets
from thetaroute._files import replacing
from thetaroute._topology.half_theta import ranks
from thetaroute_protocol.cones import UPRIGHT

AWKWARD_IDS = {"<b>&": (0, 0), r"$\bad{$": (1, 2), "007": (2, 0.1), "é 北": (1, -3)}


def edges_by_position(points):
    edges = thetaroute.build(points).edges
    assert len(set(map(frozenset, edges))) == len(edges)
    return {(points[int(u)], points[int(v)]) for u, v in edges}


@examples(100)
@given(point_sets())
def test_edges_equal_a_brute_force(points):
    assert edges_by_position(points) == oracle.edges(points)


@pytest.mark.parametrize("generator", ["uniform", "grid", "lattice", "circle", "clusters"])
@pytest.mark.parametrize("size", [1, 2, 3, 129])
def test_generated_points_are_distinct_and_their_edges_right(generator, size):
    points = list(map(tuple, thetaroute.build(f"{generator}:{size}").positions.tolist()))
    assert len(set(points)) == size
    assert edges_by_position(points) == oracle.edges(points)


@pytest.mark.parametrize("name", ["berlin52.tsp", "mote_locs.txt", "pcb442.tsp"])
def test_edges_equal_cgals(corpus, name):
    reference = (corpus / name).with_suffix(".edges").read_text().splitlines()
    expected = sorted(tuple(line.split()) for line in reference)
    assert sorted(thetaroute.build(corpus / name).edges) == expected


@pytest.mark.parametrize("unit", [2.0**-250, 1.0, 2.0**250])
def test_ranks_are_exact_where_two_floats_are_not_enough(unit):
    # A step along a convergent of sqrt(3) changes a height by as little as such numbers can.
    dx, dy = 1, 2
    while 3 * dx + 2 * dy < 2**53:
        dx, dy = 2 * dx + dy, 3 * dx + 2 * dy
    rng = random.Random(0)
    starts = [(rng.randrange(2**52), -rng.randrange(2**52, 2**53)) for _ in range(100)]
    points = [
        (mirror * (x + step * dx) * unit, (y + step * dy) * unit)
        for (x, y), step, mirror in product(starts, (1, 0), (1, -1))
    ]
    # And these differ by far less than the rounding of sqrt(3) x.
    points += [(2.0**60 * unit, y * 2.0**-60 * unit) for y in (2, 0, 3, 1)]
    for order in range(3):
        ascending = [points[i] for i in np.argsort(ranks(np.array(points), order, UPRIGHT))]
        assert ascending == sorted(points, key=lambda point: oracle.keys(point)[order])


def test_a_large_graph_is_right_where_it_is_sampled():
    topology = thetaroute.build(f"uniform:{20_000 * TIMES}")
    x, y = topology.positions.T
    heights = np.array([2 * y, -math.sqrt(3) * x - y, math.sqrt(3) * x - y])
    edges = set(topology.edges)
    for u in range(0, len(x), 500 * TIMES):
        for i in range(3):
            inside = (np.delete(heights - heights[:, [u]], i, axis=0) < 0).all(axis=0)
            closest = np.where(inside, heights[i], np.inf).argmin()
            assert (str(u), str(closest)) in edges or not inside.any()


def test_a_seed_always_gives_the_same_points():
    first = thetaroute.build("uniform:2", seed=0).positions[0].tolist()
    assert first == [0.5488135039273248, 0.7151893663724195]
    assert thetaroute.build("uniform:2", seed=1).positions[0].tolist() != first


def test_json_holds_the_whole_topology():
    thetaroute.build({"a": (0, 0), "b": (0.1, 1), "c": (0, 0)}).save("new/graph.json")
    assert json.loads(Path("new/graph.json").read_text()) == {
        "format": 1,
        "graph": "half",
        "points": None,
        "seed": 0,
        "vertices": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 0.1, "y": 1}],
        "edges": [["a", "b"]],
        "input": {"merged": 1, "skipped": 0, "z_ignored": 0}
        | {"projection": None, "unit": None, "distortion": None, "columns": None, "at": None},
        "aliases": {"c": "a"},
    }


def test_graphml_keeps_ids_positions_and_edges():
    topology = thetaroute.build(AWKWARD_IDS)
    topology.save("graph.graphml")
    read = nx.read_graphml("graph.graphml")
    assert {v: (data["x"], data["y"]) for v, data in read.nodes.items()} == AWKWARD_IDS
    assert set(map(frozenset, read.edges)) == set(map(frozenset, topology.edges))
    assert read.graph["format"] == 1


@pytest.mark.parametrize("points", [AWKWARD_IDS, "grid:1", {"a--b": (0, 0), "-->": (1, 0)}])
@pytest.mark.parametrize("graph", ["half", "union:5"])
def test_pictures_are_well_formed_whatever_the_ids(points, graph):
    topology = thetaroute.build(points, graph=graph)
    topology.save("graph.svg")
    topology.save("graph.png")
    assert ElementTree.parse("graph.svg").getroot().tag.endswith("svg")
    assert Path("graph.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_save_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    def fail_halfway():
        with replacing(Path("old.json")) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    Path("old.json").write_text("old")
    with pytest.raises(thetaroute.InputError, match=r"old\.json: cannot write it: No space"):
        fail_halfway()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.json": "old"}


def test_saving_goes_through_a_link_and_keeps_the_mode():
    Path("real.json").touch(0o600)
    Path("link.json").symlink_to("real.json")
    thetaroute.build("grid:4").save("link.json")
    assert len(json.loads(Path("real.json").read_text())["vertices"]) == 4
    assert Path("real.json").stat().st_mode & 0o777 == 0o600
