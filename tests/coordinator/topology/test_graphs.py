"""G12, G9 and the unions, and what the paper proves of every graph."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations

import networkx as nx
import pytest
from hypothesis import given

import thetaroute
from support import oracle
from support.effort import examples
from support.point_sets import point_sets

ROUNDING = 1 + 1e-13
SPANNING_BOUNDS = {"half": 2, "g12": 6, "g9": 6, "full": 2, "union:1": 2, "union:2": 1.93185165}


def edges_of(graph, points):
    edges = [
        frozenset(points[int(v)] for v in e) for e in thetaroute.build(points, graph=graph).edges
    ]
    assert len(set(edges)) == len(edges)
    return set(edges)


def network_of(graph, points):
    network = nx.Graph()
    network.add_nodes_from(points)
    network.add_weighted_edges_from((u, v, math.dist(u, v)) for u, v in edges_of(graph, points))
    return network


@pytest.mark.parametrize("graph", ["g12", "g9", "full", "union:2", "union:4"])
@given(points=point_sets(most=32))
def test_edges_equal_a_brute_force(graph, points):
    assert edges_of(graph, points) == oracle.graph_edges(graph, points)


@examples(75)
@given(point_sets(most=120))
def test_g9_is_inside_g12_is_inside_the_half_graph_and_degrees_are_bounded(points):
    half, g12, g9 = (edges_of(graph, points) for graph in ("half", "g12", "g9"))
    assert g9 <= g12 <= half
    for edges, most in ((g12, 12), (g9, 9)):
        assert max(Counter(v for edge in edges for v in edge).values(), default=0) <= most


@given(point_sets(most=20))
def test_no_edges_cross_and_none_passes_through_a_vertex(points):
    turn, edges = oracle.turn_of, edges_of("half", points)
    for (a, b), (c, d) in combinations(edges, 2):
        assert turn(a, b, c) * turn(a, b, d) >= 0 or turn(c, d, a) * turn(c, d, b) >= 0
    for a, b in edges:
        assert not any(min(a, b) < p < max(a, b) and turn(a, b, p) == 0 for p in points)


@examples(50)
@given(point_sets())
def test_g9_is_a_3_spanner_of_the_half_graph(points):
    lengths = dict(nx.all_pairs_dijkstra_path_length(network_of("g9", points)))
    for u, v in edges_of("half", points):
        assert lengths[u][v] <= 3 * math.dist(u, v) * ROUNDING


@given(point_sets(most=20))
def test_the_canonical_triangle_holds_a_path_within_theorem_1(points):
    network = network_of("half", points)
    for u, w in permutations(points, 2):
        if oracle.cone(u, w)[1]:
            inside = network.subgraph(p for p in points if oracle.in_triangle(u, w, p))
            shortest = nx.dijkstra_path_length(inside, u, w)
            assert shortest <= oracle.bound(u, w) * math.dist(u, w) * ROUNDING


@pytest.mark.parametrize("graph", SPANNING_BOUNDS)
@examples(15)
@given(points=point_sets().filter(lambda points: len(points) > 1))
def test_the_spanning_ratio_equals_networkxs_and_keeps_its_bound(graph, points):
    lengths = dict(nx.all_pairs_dijkstra_path_length(network_of(graph, points)))
    ratios = {(u, v): lengths[u][v] / math.dist(u, v) for u, v in permutations(points, 2)}
    found = thetaroute.build(points, graph=graph).spanning_ratio()
    assert (found.exact, found.ok, found.sources) == (True, True, len(points))
    assert found.ratio == pytest.approx(max(ratios.values()), rel=1e-13)
    assert found.ratio == pytest.approx(
        ratios[points[int(found.source)], points[int(found.target)]]
    )
    assert found.bound == pytest.approx(SPANNING_BOUNDS[graph])
    over_edges = max(ratios[edge] for edge in oracle.edges(points))
    assert found.edge_ratio == (pytest.approx(over_edges) if graph in ("g12", "g9") else None)


def test_a_sampled_spanning_ratio_is_seeded_and_never_above_the_exact_one():
    topology = thetaroute.build("uniform:800")
    exact = topology.spanning_ratio()
    samples = [topology.spanning_ratio(3, seed=seed) for seed in (1, 1, 2)]
    assert samples[0] == samples[1] != samples[2]
    assert all(1 < sample.ratio < exact.ratio and not sample.exact for sample in samples)
    assert topology.spanning_ratio(9999) == exact


def test_a_single_vertex_has_no_spanning_ratio():
    assert thetaroute.build("grid:1", graph="g9").spanning_ratio() is None


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ("union", "expected a number of copies"),
        ("union:K", "expected a number of copies"),
        ("union:0", "from 1 to 64, not 0"),
        ("union:65", "from 1 to 64, not 65"),
        ("G9", "choose from half, g12, g9, full, union:K"),
        (5, "unknown graph 5"),
    ],
)
def test_a_graph_that_does_not_exist_is_refused(graph, cause):
    with pytest.raises(thetaroute.InputError, match=cause):
        thetaroute.build("grid:4", graph=graph)


def test_a_union_too_large_to_hold_is_refused():
    with pytest.raises(thetaroute.InputError, match="the limit for that graph is 312,500"):
        thetaroute.build("grid:320000", graph="union:64")


def test_a_stretched_edge_alone_fails_the_spanning_ratio():
    found = thetaroute.build("uniform:30", graph="g9").spanning_ratio()
    assert (found.ok, replace(found, edge_ratio=3.1).ok) == (True, False)
