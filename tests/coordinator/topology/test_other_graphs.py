"""Delaunay, Gabriel, RNG, Yao, theta and disk graphs, and ranges, against brute forces."""

import math
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thetaroute
from support import other_graphs as brute
from support.effort import examples
from support.point_sets import SHAPES, point_sets, some_points
from thetaroute._topology import geometry, proximity_graphs
from thetaroute._topology.geometry import as_whole_numbers
from thetaroute._topology.topology import graph_of

KINDS = ["delaunay", "gabriel", "rng", "yao:7", "theta:7", "disk:1.5"]


def edges_of(graph, points, **options):
    built = thetaroute.build(points, graph=graph, **options)
    edges = [frozenset(points[int(v)] for v in edge) for edge in built.edges]
    assert len(set(edges)) == len(edges)
    return set(edges)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("size", "offset"), [(4, 0), (14, 5e6), (30, 0)])
def test_delaunay_and_its_subgraphs_equal_a_brute_force(shape, size, offset, monkeypatch):
    points = some_points(shape, size, seed=size, offset=offset)
    edges, (needed, allowed) = edges_of("delaunay", points), brute.delaunay(points)
    assert needed <= edges <= allowed
    assert brute.is_plane(points, edges)
    assert not any(brute.is_plane(points, [*edges, edge]) for edge in list(allowed - edges)[:3])
    assert edges_of("gabriel", points) == brute.gabriel(points)
    assert edges_of("rng", points) == brute.rng(points)
    monkeypatch.setattr(proximity_graphs, "_FEWEST_FOR_QHULL", 4)
    assert edges_of("delaunay", points) == edges


def test_qhulls_triangles_are_taken_for_points_in_general_position():
    xy = thetaroute.build("uniform:500").positions + 5e6
    assert proximity_graphs._qhull_triangles(xy, as_whole_numbers(xy)) is not None


def test_a_grids_diagonals_do_not_depend_on_the_other_points_or_their_order():
    grid = [(float(x), float(y)) for x in range(9) for y in range(9)]
    edges = edges_of("delaunay", grid)
    assert len(edges) == 2 * 8 * 9 + 8 * 8
    others = random.Random(0).sample(grid[:-1], 80)
    assert edges - edges_of("delaunay", others) == {e for e in edges if grid[-1] in e}


@pytest.mark.parametrize("family", ["yao", "theta"])
@pytest.mark.parametrize("cones", [3, 4, 5, 6, 8, 12])
@pytest.mark.parametrize("shape", ["uniform", "grid", "row", "hubs and arcs"])
def test_graphs_of_cones_equal_a_brute_force(family, cones, shape):
    points = some_points(shape, 35, seed=cones)
    assert edges_of(f"{family}:{cones}", points) == brute.with_cones(family, cones, points)


@pytest.mark.parametrize("points", ["uniform:200", "grid:100"])
def test_theta_6_is_the_full_graph(points):
    theta, full = (thetaroute.build(points, graph=graph).edges for graph in ("theta:6", "full"))
    assert set(map(frozenset, theta)) == set(map(frozenset, full))


def test_a_search_in_small_batches_finds_the_same(monkeypatch):
    points = some_points("uniform", 60, seed=0)
    monkeypatch.setattr(geometry, "_PAIRS_AT_ONCE", 16)
    assert edges_of("yao:5", points) == brute.with_cones("yao", 5, points)
    assert edges_of("rng", points) == brute.rng(points)


@pytest.mark.parametrize("graph", ["delaunay", "gabriel", "rng", "yao:3", "yao:7", "theta:9"])
@examples(12)
@given(points=point_sets())
def test_what_is_declared_holds_of_any_points(graph, points):
    built = thetaroute.build(points, graph=graph)
    assert nx.is_connected(built.to_networkx())
    assert len(points) == 1 or built.spanning_ratio().ok


@pytest.mark.parametrize("graph", KINDS)
def test_one_point_and_two(graph):
    assert thetaroute.build([(0, 0)], graph=graph).edges == ()
    assert thetaroute.build([(0, 0), (1, 1)], graph=graph).edges == (("0", "1"),)
    assert thetaroute.build([(0, 0), (1, 1)], graph=graph, range=1).components == 2


@pytest.mark.parametrize("graph", KINDS[:-1])
def test_coordinates_may_be_of_any_size(graph):
    points = some_points("uniform", 60, seed=1)
    edges = thetaroute.build(points, graph=graph).edges
    for scale in (2.0**-300, 2.0**330):
        assert thetaroute.build(np.array(points) * scale, graph=graph).edges == edges


@examples(25)
@given(point_sets(), st.sampled_from([0.3, 1, 2.5]))
def test_a_disk_graph_equals_a_brute_force(points, radius):
    near = (e for e in combinations(points, 2) if math.dist(*e) <= radius * (1 + 1e-12))
    assert edges_of(f"disk:{radius}", points) == set(map(frozenset, near))


def test_a_grid_in_tenths_is_within_a_tenth():
    grid = [(x / 10, y / 10) for x in range(10) for y in range(10)]
    assert (
        len(edges_of("disk:0.1", grid))
        == len(edges_of("half", grid, range=0.1) | edges_of("rng", grid, range=0.1))
        == 180
    )


@pytest.mark.parametrize("graph", ["half", "g9", "union:2", *KINDS])
def test_a_range_keeps_the_short_edges_and_no_bound(graph):
    points = some_points("uniform", 50, seed=2)
    short = {edge for edge in edges_of(graph, points) if math.dist(*edge) <= 0.13}
    assert edges_of(graph, points, range=0.13) == short

    built = thetaroute.build(points, graph=graph, range=0.13)
    network, found = built.to_networkx(), built.spanning_ratio()
    assert built.components == nx.number_connected_components(network) > 1
    ratios = [
        length / math.dist(points[int(u)], points[int(v)])
        for u, lengths in nx.all_pairs_dijkstra_path_length(network)
        for v, length in lengths.items()
        if u != v
    ]
    assert (found.ratio, found.bound, found.ok) == (pytest.approx(max(ratios)), None, True)


@examples(60)
@given(point_sets(most=12), st.randoms(use_true_random=True))
def test_a_given_graph_is_plane_if_no_edges_meet(points, rng):
    pairs = list(combinations(range(len(points)), 2))
    edges = [(0, 0), *rng.sample(pairs, min(len(pairs), rng.randint(1, 4)))]
    expected = brute.is_plane(points, [(points[u], points[v]) for u, v in edges[1:]])
    assert graph_of(thetaroute.build(points, edges=edges)).is_plane == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"graph": "yao"}, "expected a number of cones, as in yao:8"),
        ({"graph": "theta:2"}, "cones in a theta graph must be a whole number from 3 to 64"),
        ({"graph": "disk"}, "expected a radius, as in disk:0.2"),
        ({"graph": "disk:nan"}, "radius of a disk graph must be a number above 0"),
        ({"graph": "disk:-1"}, "radius of a disk graph must be a number above 0"),
        ({"graph": "disk:2"}, "would have 49,995,000 edges, and the limit is 20,000,000"),
        ({"range": 0}, "the range must be a number above 0"),
        ({"range": "1"}, "the range must be a number above 0"),
        ({"range": math.inf}, "the range must be a number above 0"),
        ({"graph": "given"}, "uniform:10000: has no edges for the graph given"),
        ({"graph": "rng", "edges": [(0, 1)]}, "--edges is for the graph given"),
        ({"edges": [(0, "x")]}, "an edge ends at 'x', and no point has that id"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(thetaroute.InputError, match=cause):
        thetaroute.build("uniform:10000", **options)
