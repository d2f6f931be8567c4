"""greedy, compass and gpsr, and the exact predicates under them."""

import math
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product, starmap

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thetaroute
from support.effort import examples
from support.point_sets import SHAPES, point_sets, some_points
from support.walks import Walker, path_of
from thetaroute._routers.loading import choose_router
from thetaroute_protocol import wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.routers.predicates import is_in_diametral_disk, is_nearer, side_of
from thetaroute_protocol.table import Entries, Neighbour, Table

PLANE_GRAPHS = ("half", "g12", "g9")
BASELINES = ("greedy", "compass", "gpsr")
FOUR_POINTS_IN_AN_ARRAY = 78


def squared(p, q):
    return sum((Fraction(a) - Fraction(b)) ** 2 for a, b in zip(p, q, strict=True))


def assert_gpsr_delivers(points, graph):
    walker = Walker(points, graph, "gpsr")
    for s, t in permutations(points, 2):
        hops = walker.walk(s, t)
        assert path_of(hops)[-1] == t
        assert (
            max(len(wire.encode_state(step.state)) for _, step in hops) <= FOUR_POINTS_IN_AN_ARRAY
        )


@pytest.mark.parametrize("shape", SHAPES)
def test_gpsr_delivers_every_pair_of_every_shape(shape):
    for seed, graph in enumerate(PLANE_GRAPHS):
        assert_gpsr_delivers(some_points(shape, 12, seed, offset=5e6 * (seed == 1)), graph)


@examples(15)
@given(points=point_sets(most=20), graph=st.sampled_from(PLANE_GRAPHS))
def test_gpsr_delivers_every_pair(points, graph):
    assert_gpsr_delivers(points, graph)


def test_gpsr_delivers_in_a_maze_where_the_segment_meets_many_vertices():
    """A tree on a grid: one face, whose edges lie along the segment or cross it both ways."""
    picture = ["#######", "#.....#", "#.###.#", "#.#...#", "#.#####", "#......", "#######"]
    cells = [
        Point(float(x), float(y)) for y, x in product(range(7), repeat=2) if picture[y][x] == "#"
    ]
    walker = Walker("grid:4", "half", "gpsr")
    walker.tables = {
        p: Table(Entries(p, tuple(Neighbour(str(q), q) for q in cells if math.dist(p, q) == 1)))
        for p in cells
    }
    for s, t in permutations(cells[::2], 2):
        assert path_of(walker.walk(s, t))[-1] == t


@pytest.mark.parametrize("shape", ["nudged lattice", "adjacent floats", "along 60 degrees"])
def test_the_predicates_are_exact(shape):
    points = [Point(*p) for p in some_points(shape, 9, seed=2)]
    for a, b, c in permutations(points, 3):
        ax, ay, bx, by, cx, cy = map(Fraction, (*a, *b, *c))
        area = ax * (by - cy) + bx * (cy - ay) + cx * (ay - by)
        assert side_of(a, b, c) == (area > 0) - (area < 0)
        assert is_nearer(a, b, c) == (squared(a, c) < squared(b, c))
        assert is_in_diametral_disk(a, b, c) == ((bx - ax) * (cx - ax) + (by - ay) * (cy - ay) <= 0)


def test_greedy_always_gets_nearer_and_gpsr_follows_it_while_it_can():
    points = some_points("uniform", 20, seed=3)
    greedy, gpsr = (Walker(points, "g9", router) for router in ("greedy", "gpsr"))
    stuck = 0
    for s, t in permutations(points, 2):
        visited = [at for at, _ in greedy.walk(s, t)]
        assert all(squared(v, t) < squared(u, t) for u, v in pairwise(visited))
        hops = gpsr.walk(s, t)
        assert [at for at, _ in hops[: len(visited)]] == visited
        stuck += len(hops) > len(visited)
    assert stuck


async def test_the_forwarder_ends_the_loops_of_compass():
    topology = thetaroute.build("clusters:30", graph="g9")
    routes = []
    async with thetaroute.Cluster(topology, router="compass", backend="sim") as cluster:
        await cluster.measure("all", on_route=routes.append)
    assert {(route.status, route.bound) for route in routes} == {
        ("delivered", None),
        ("looped", None),
    }
    assert all("same state" in route.detail for route in routes if route.status == "looped")


@pytest.mark.parametrize("name", BASELINES)
def test_a_vertex_without_neighbours_leaves_the_packet_stuck(name):
    neighbour, _, _ = ROUTERS[name].step(Table(Entries(Point(0, 0), ())), Point(1, 1), None)
    assert neighbour is None


@pytest.mark.parametrize("graph", [*PLANE_GRAPHS, "full", "union:2"])
def test_no_baseline_is_the_default_on_a_graph_of_the_paper(graph):
    kind = thetaroute.build("grid:4", graph=graph)._graph.kind
    assert choose_router(None, kind).name not in BASELINES


def assert_gpsr_delivers_what_is_connected(points, graph):
    walker = Walker(points, graph, "gpsr")
    network = nx.Graph({p: [v.position for v in t.neighbours] for p, t in walker.tables.items()})
    for s in points:
        connected = nx.node_connected_component(network, s)
        for t in set(points) - {s}:
            _, last = walker.walk(s, t)[-1]
            assert (last.neighbour and last.neighbour.position) == (t if t in connected else None)


@examples(25)
@given(points=point_sets(most=20), share=st.floats(0.05, 0.4))
def test_gpsr_delivers_every_connected_pair_of_a_disk_graph_and_gives_up_the_rest(points, share):
    """The radius is the length of an edge, so that ties with it are common."""
    lengths = sorted(starmap(math.dist, combinations(points, 2))) or [1.0]
    assert_gpsr_delivers_what_is_connected(points, f"disk:{lengths[int(share * len(lengths))]!r}")


@pytest.mark.parametrize(
    ("shape", "radius"), [("grid", 1.5), ("grid", 2), ("lattice", 1.8), ("circle", 0.6)]
)
def test_gpsr_delivers_in_disk_graphs_of_cocircular_points(shape, radius):
    assert_gpsr_delivers_what_is_connected(some_points(shape, 26, seed=1), f"disk:{radius}")


@pytest.mark.parametrize("graph", ["full", "union:1", "union:3", "delaunay", "gabriel", "rng"])
def test_gpsr_delivers_on_unions_and_other_plane_graphs(graph):
    assert_gpsr_delivers(some_points("far rows", 16, seed=1), graph)


async def test_gpsr_on_processes_ends_an_unreachable_packet_after_one_round_of_the_face():
    square = {"a": (0, 0), "b": (1, 0), "c": (1, 1), "d": (0, 1)}
    topology = thetaroute.build(square | {"far": (9, -1)}, graph="disk:1.5")
    async with thetaroute.Cluster(topology, router="gpsr") as cluster:
        route = await cluster.route("b", "far")
    assert (route.status, route.path) == ("stuck", ("b", "a", "d", "c", "b"))
    assert "face.no_exit" in route.detail
