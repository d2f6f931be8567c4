"""`make test-branches` requires this file alone to take every branch of every router."""

import math
from itertools import permutations, product

import pytest

from support import oracle, other_graphs
from support.point_sets import some_points
from support.walks import FITS, Walker, path_of, ratio_of
from thetaroute import build
from thetaroute_protocol.cones import Point
from thetaroute_protocol.routers import ROUTERS, compass, greedy
from thetaroute_protocol.routers.bounded_degree import Goal, State
from thetaroute_protocol.routers.gpsr import FaceWalk
from thetaroute_protocol.routers.interface import RouterError, from_function
from thetaroute_protocol.table import Entries, Neighbour, Table

STATELESS = {"A", "B", "C.x0", "C.side", "D.x0", "D.smaller"}
STATEFUL = {"A", "B.x0", "B.smaller", "B.larger", "C.x0", "C.side"}
SEARCHING = ("A", "B.smaller", "B.larger", "C.side")
HINTED = {
    *(rule + move for rule in SEARCHING for move in ("", "/search", "/found")),
    *(rule + move for rule in ("B.x0", "C.x0") for move in ("/closest", "/walk")),
    "B.smaller/back",
}
RULES = {
    "stateless": STATELESS,
    "stateful": STATEFUL,
    "g12": {*HINTED, *(f"{rule}/back" for rule in SEARCHING)},
    "g9": HINTED,
}
SETS = [
    some_points(shape, 36, seed)
    for shape in ("uniform", "circle", "hubs and arcs", "far rows", "nested scales")
    for seed in range(2)
]


@pytest.mark.parametrize(
    ("graph", "router"), [fit for fit in FITS if fit[0] in ("half", "g12", "g9")]
)
def test_every_rule_is_applied_on_a_route_that_keeps_its_bound(graph, router):
    rules = set()
    for points in SETS:
        walker = Walker(points, graph, router)
        for s, t in permutations(points, 2):
            hops = walker.walk(s, t)
            assert ratio_of(hops, s, t) <= oracle.route_bound(graph, router, s, t) + 1e-13
            rules |= {step.rule for _, step in hops}
    assert rules <= walker.router.rules.keys()
    if router in RULES:
        assert rules == RULES[router]
    elif graph == "half":
        assert rules == {"target", "guided", *STATELESS}
    else:
        assert {"target", "guided", "A/search", "B.x0/closest"} <= rules


def test_gpsr_applies_every_rule_and_delivers_among_ties():
    rules = set()
    for shape in ("grid", "nudged lattice", "far rows"):
        walker = Walker(points := some_points(shape, 30, seed=1), "g12", "gpsr")
        for s, t in permutations(points, 2):
            hops = walker.walk(s, t)
            assert path_of(hops)[-1] == t
            rules |= {step.rule for _, step in hops}
    assert rules == walker.router.rules.keys() == {"greedy", "face.start", "face", "face.change"}


@pytest.mark.parametrize("graph", ["disk:1.5", "union:2"])
def test_gpsr_walks_a_plane_subgraph_and_gives_up_on_a_target_that_it_cannot_reach(graph):
    walker = Walker(points := some_points("grid", 30, seed=1), graph, "gpsr")
    walked = set()
    for source, target in product(points, [(x + 0.5, 2.5) for x in range(-1, 7)]):
        hops = walker.walk(source, target)
        assert hops[-1][1].rule == "face.no_exit" or not walker.tables[source].neighbours
        walked |= {(at, v.position) for at, (v, state, _) in hops if v and state}
    assert len(walked) > 20
    assert other_graphs.is_plane(points, sorted({tuple(sorted(edge)) for edge in walked}))


def test_compass_goes_by_angle_where_greedy_goes_by_distance():
    straight, near = Neighbour("straight", Point(1, 0.1)), Neighbour("near", Point(6, 2))
    table, target = Table(Entries(Point(0, 0), (near, straight))), Point(9, 0)
    assert compass.step(table, target, None).neighbour == straight
    assert greedy.step(table, target, None).neighbour == near


@pytest.mark.parametrize(("graph", "router"), FITS)
def test_a_target_that_is_no_vertex_leaves_the_packet_stuck(graph, router):
    points = some_points("circle", 20, seed=0)
    walker = Walker(points, graph, router)
    for source in points:
        _, last = walker.walk(source, (0.3, 50.0))[-1]
        assert last.neighbour is None


@pytest.mark.parametrize("router", ["g12", "g9"])
def test_a_search_for_an_edge_that_nobody_has_comes_home_and_is_stuck(router):
    hub, row = (0.0, 100.0), [(float(x), 0.0) for x in range(5)]
    walker = Walker([hub, *row], "g12", router)
    for vertex in row:
        entries = walker.tables[vertex].entries
        others = tuple(v for v in entries.neighbours if v.position != hub)
        walker.tables[vertex] = Table(entries._replace(neighbours=others))
    *out_and_back, (at, last) = walker.walk(row[2], hub)
    assert out_and_back[-1][1].rule == "A/back"
    assert (at, last.neighbour) == (row[2], None)


def test_the_full_graph_turns_the_negative_worst_case_into_a_positive_one():
    u, w, *_ = points = list(map(Point._make, build("worst-negative").positions.tolist()))
    full = Walker(points, "full", "stateless")
    assert ratio_of(Walker(points, "half", "stateless").walk(w, u), w, u) > 2.88
    assert path_of(full.walk(w, u)) == [w, u]
    assert full.router.cones(w, u).cone_of(w, u).positive
    assert full.router.bound(w, u) == pytest.approx(3**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("graph", "router", "state", "words"),
    [
        ("half", "stateful", 2, "prefers side 2"),
        ("full", "stateless", (1, None), "copy 1"),
        ("full", "guided", (0, 0.25), "copy 0, budget 0.25"),
        ("g9", "g9", State(), ""),
        ("g9", "guided", (0.25, State()), "budget 0.25"),
        ("g12", "guided2", (0.25, State(1)), "budget 0.25, prefers side 1"),
        ("g9", "gpsr", FaceWalk(Point(0.5, 2), Point(1, 1), None), "recovering from (0.5, 2)"),
        ("g9", "g9", State(1, Goal.C_X0, cone=2), "prefers side 1, around cone 2"),
        (
            "g12",
            "g12",
            State(goal=Goal.A, side=1, reach=4.0, walked=3.0, limit=math.inf, returning=True),
            "around cone 0, back from side 1, 3 of 4",
        ),
    ],
)
def test_states_are_put_into_words(graph, router, state, words):
    assert Walker("grid:4", graph, router).router.describe(state) == words


def declaring(**attributes):
    def step(table, target, state):
        return greedy.step(table, target, state)

    vars(step).update(attributes)
    return from_function("mine", step)


@pytest.mark.parametrize("bound", [3, lambda source, target: target.x])
def test_a_plain_function_declares_its_bound(bound):
    assert declaring(bound=bound).bound(Point(0, 0), Point(3, 0)) == 3


@pytest.mark.parametrize(("router", "factor"), [("stateless", 1), ("g12", 19), ("g9", 3)])
def test_a_proved_bound_is_a_multiple_of_the_papers(router, factor):
    straight_up = ROUTERS[router].bound(Point(0, 0), Point(0, 1))
    assert straight_up == pytest.approx(factor * math.sqrt(3))


@pytest.mark.parametrize(
    "attributes", [{"bound": 0.5}, {"hops_per_vertex": 0}, {"sees_hops": True}]
)
def test_a_plain_function_that_declares_nonsense_is_refused(attributes):
    with pytest.raises(RouterError, match="from 1"):
        declaring(**attributes)


@pytest.mark.parametrize("graph", ["g9", "g12"])
def test_an_address_that_is_slightly_off_still_leads_to_a_neighbour_of_the_target(graph):
    walker = Walker("uniform:40", graph, graph)
    nudges = product((-1e-9, 1e-9), repeat=2)
    for (source, target), (dx, dy) in product(permutations(walker.tables, 2), nudges):
        at, state, address = source, None, Point(target.x + dx, target.y + dy)
        for _ in range(len(walker.tables)):
            if target in [v.position for v in walker.tables[at].neighbours]:
                break
            v, state, _ = walker.router.step(walker.tables[at], address, state)
            at = v.position
        else:
            pytest.fail(f"from {source}, the packet never came near {target}")
