import re
from itertools import combinations, product
from random import Random

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import thetaroute
from support import oracle
from support.effort import TIMES
from support.planar_graphs import SHAPES, nested_triangles, random_triangulation
from support.tables import read_table
from thetaroute._embedding.schnyder import positions_from_counts
from thetaroute._inputs import edges as edge_reader

K33 = list(product("abc", "xyz"))


def undirected(edges):
    return {frozenset(map(str, edge)) for edge in edges}


def points_of(result):
    return dict(zip(result.ids, map(tuple, result.positions.tolist()), strict=True))


def oracle_edges(embedding):
    id_at = {position: vertex for vertex, position in points_of(embedding).items()}
    return undirected((id_at[u], id_at[v]) for u, v in oracle.edges(list(id_at)))


def built_edges(embedding):
    return undirected(thetaroute.build(points_of(embedding)).edges)


def assert_completes(edges, embedding, half_theta_edges):
    count = len(embedding.ids)
    assert len(embedding.edges) == (3 * count - 6 if count > 2 else count - 1)
    given_edges = {edge for edge in undirected(edges) if len(edge) == 2}
    assert len(given_edges) + len(embedding.added_edges) == len(embedding.edges)
    assert given_edges | undirected(embedding.added_edges) == undirected(embedding.edges)
    assert half_theta_edges(embedding) == undirected(embedding.edges)


@given(count=st.integers(3, 30), seed=st.integers(0, 10**6))
def test_the_half_theta_6_graph_of_the_points_is_the_triangulation(count, seed):
    edges = random_triangulation(count, seed)
    embedding = thetaroute.embed(edges)
    assert embedding.added_edges == ()
    assert oracle_edges(embedding) == undirected(edges)


@pytest.mark.thorough
def test_every_graph_of_up_to_seven_vertices_is_completed_or_refused():
    for small in nx.graph_atlas_g()[1:]:
        edges = [*((v, v) for v in small), *small.edges]  # The loops bring in lone vertices.
        if nx.is_planar(small):
            assert_completes(edges, thetaroute.embed(edges), oracle_edges)
        else:
            with pytest.raises(thetaroute.InputError, match="not planar"):
                thetaroute.embed(edges)


def test_nearly_planar_graphs_are_judged_as_networkx_judges_them():
    verdicts = []
    for seed in range(400):
        random = Random(seed)
        count = random.randrange(8, 60)
        edges = random.sample(
            random_triangulation(count, seed), random.randrange(count, 3 * count - 6)
        )
        edges += [random.sample(range(count), 2) for _ in range(random.randrange(3))]
        verdicts.append(nx.is_planar(nx.Graph(edges)))
        if verdicts[-1]:
            assert_completes(edges, thetaroute.embed(edges), built_edges)
        else:
            with pytest.raises(thetaroute.InputError, match="not planar"):
                thetaroute.embed(edges)
    assert 100 < sum(verdicts) < 300


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_too_deep_for_recursion(shape):
    edges = shape(4000)
    assert_completes(edges, thetaroute.embed(edges), built_edges)


@pytest.mark.thorough
def test_a_graph_far_deeper_than_the_stack():
    edges = nested_triangles(20_000 * TIMES)
    assert built_edges(thetaroute.embed(edges)) == undirected(edges)


def test_rounding_keeps_the_closest_weights_in_order_at_the_size_limit():
    total, random = edge_reader.MAX_VERTICES, Random(0)
    for _ in range(200):
        # With one count the same and the next 1 apart, the weights are as close as can be.
        same = random.randrange(total - 2)
        following = random.randrange(total - 2 - same)
        rest = total - 1 - same - following
        counts = np.array([[same, same], [following, following + 1], [rest, rest - 1]])
        for order in range(3):
            lower, upper = positions_from_counts(np.roll(counts, order, axis=0), total).tolist()
            gap = oracle.keys(tuple(upper))[order][0] - oracle.keys(tuple(lower))[order][0]
            assert float(gap) == pytest.approx(3**0.5, rel=1e-3)


def test_more_vertices_than_the_limit_are_refused(monkeypatch):
    monkeypatch.setattr(edge_reader, "MAX_VERTICES", 4)
    assert len(thetaroute.embed(nested_triangles(4)).ids) == 4
    with pytest.raises(thetaroute.InputError, match="more than the limit of 4 vertices"):
        thetaroute.embed(nested_triangles(5))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (combinations("abcde", 2), "not planar: it has 10 edges, and 5 vertices allow at most"),
        (K33, "edges: not planar: it contains a subdivision of K5 or K3,3"),
        ([], "there are no vertices"),
        (["ab"], "edges:0: expected two strings or integers, found 'ab'"),
        ([(1, 2), (1, 2, 3)], "edges:1: expected two"),
        ([(0.5, 1.5)], "expected two"),
        ([("a", "")], "the id is empty"),
        ([("a", "b ")], "starts or ends with a space"),
        ([("a", "b\ufeff")], "byte-order mark"),
        ([("a", "b\nc")], "control character"),
        (nx.grid_2d_graph(2, 2), "pass its edges"),
        (nx.grid_2d_graph(2, 2).edges(), "name such nodes first, as networkx.relabel_nodes"),
        (nx.MultiGraph([(1, 2)]).edges, "leave out keys and data, as a MultiGraph's edges() does"),
        (None, "expected a file or pairs of ids"),
        (__file__, "cannot read edges from a text table, only from an OFF mesh, an OBJ mesh"),
        ("missing.off", "missing.off: cannot read it"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(thetaroute.InputError, match=re.escape(message)):
        thetaroute.embed(source)


def test_arrays_and_networkx_edges_are_pairs():
    for edges in (np.array([[0, 1], [1, 2]]), nx.path_graph(3).edges):
        assert thetaroute.embed(edges).edges == (("0", "1"), ("1", "2"), ("0", "2"))


def test_positions_are_read_only():
    with pytest.raises(ValueError, match="read-only"):
        thetaroute.embed([(1, 2)]).positions[0] = 0


awkward_ids = st.text("ab07 ,;\"'#=+-@.\\é北\u2028", min_size=1).map(str.strip).filter(bool)


@given(st.lists(awkward_ids, min_size=2, unique=True))
@example(["#a", "007", "7", "=1+1", "-1", "-1+1", "x", "y", "id", "a, b", '"', "NAME: a"])
def test_the_csv_reads_back_and_holds_no_formula(ids):
    embedding = thetaroute.embed((ids[0], other) for other in ids[1:])
    embedding.save("points.csv")
    topology = thetaroute.build("points.csv")
    assert topology.ids == tuple(ids)
    assert points_of(topology) == points_of(embedding)
    cells = [row["id"] for row in read_table("points.csv")]
    for cell, vertex in zip(cells, ids, strict=True):
        is_formula = vertex[0] in "=+-@" and not re.fullmatch(r"-\d+", vertex)
        assert cell == (f" {vertex}" if is_formula else vertex)


@pytest.mark.parametrize(
    ("name", "vertices", "added"),
    [
        ("cube.obj", 8, 0),
        ("decimated-knight.off", 502, 0),
        ("woody.obj", 694, 119 - 3),
        ("Abilene.graphml", 11, 27 - 14),
        ("pcb442.edges", 442, 102),
    ],
)
def test_public_graphs(corpus, name, vertices, added):
    embedding = thetaroute.embed(corpus / name)
    assert (len(embedding.ids), len(embedding.added_edges)) == (vertices, added)
    assert built_edges(embedding) == undirected(embedding.edges)
