"""The search for a worst case, without processes."""

import math
from pathlib import Path

import numpy as np
import pytest

import thetaroute
from thetaroute._studies.worst_case import search
from thetaroute._studies.worst_case.figure import draw_worst_case
from thetaroute._studies.worst_case.trial import (
    TARGET,
    Badness,
    Problem,
    Trial,
    evaluate,
    points_of,
)
from thetaroute._topology.topology import graph_of

OWN_ROUTERS = """
import math, random

def wander(table, target, state):
    return random.choice(table.neighbours), None, "any"

wander.hops_per_vertex = 3

def greedy(table, target, state):
    return min(table.neighbours, key=lambda v: math.dist(v.position, target)), None, "near"

greedy.bound = lambda source, target: 1.05 if source.x < target.x else None

def idle(table, target, state):
    return None, None, "stay"

idle.bound = lambda source, target: 1 / 0
"""


def problem(router, graph=None, range=None, vertices=7):
    Path("own.py").write_text(OWN_ROUTERS)
    return Problem.checked(
        router=router, graph=graph, range=range, vertices=vertices, evaluations=1, seed=5
    )


def simulated(xy, posed):
    points = dict(zip(points_of(xy).ids, xy.tolist(), strict=True))
    topology = thetaroute.build(points, graph=posed.graph, range=posed.range, seed=posed.seed)
    pairs = [(source, TARGET) for source in topology.ids[1:]]
    result = thetaroute.run(topology, router=posed.router, pairs=pairs, backend="sim")
    return topology, [result.route(*pair) for pair in pairs]


@pytest.mark.parametrize(
    ("router", "graph", "reach"),
    [
        ("stateless", "union:2", None),
        ("stateless", "half", 0.45),
        ("guided2", "half", 0.6),
        ("g12", None, None),
        ("guided2", "g9", None),
        ("gpsr", "disk:0.4", None),
        ("compass", "yao:4", None),
        ("own.py:wander", "delaunay", None),
        ("own.py:greedy", "gabriel", None),
        ("own.py:idle", "half", None),
    ],
)
def test_an_evaluation_gives_the_worst_of_a_clusters_routes(router, graph, reach):
    posed = problem(router, graph, reach)

    def badness(route):
        breaks_bound = not route.ok and route.bound is not None
        return breaks_bound, route.ratio is None, route.ratio or math.inf

    for xy in np.random.default_rng(0).random((6, 7, 2)):
        trial = evaluate(xy, posed.kind(), posed.load_router())
        topology, routes = simulated(xy, posed)
        if not (reachable := [route for route in routes if route.reachable]):
            assert trial is None
            continue
        same = routes[trial.path[0] - 1]
        assert (same.path, same.status) == (
            tuple(topology.ids[v] for v in trial.path),
            trial.status,
        )
        assert tuple(trial.badness) == pytest.approx(max(map(badness, reachable)))


def chain(posed, evaluations):
    return search.Chain(
        problem=posed, phase=0, number=0, start=None, evaluations=evaluations, temperature=0.01
    )


@pytest.mark.parametrize("tied", [Badness(True, True, math.inf), Badness(False, False, 50)])
def test_a_find_that_rests_on_the_last_digits_is_dropped(monkeypatch, tied):
    seen = []

    def judge(xy, **_):
        seen.append(xy)
        badness = tied if np.array_equal(xy, seen[0]) else Badness(False, False, 2)
        return Trial(xy, (1, 0), "delivered", badness)

    monkeypatch.setattr(search, "evaluate", judge)
    worst, evaluations = search.anneal(chain(problem("greedy"), 5))
    assert evaluations == 5
    assert worst.badness == (False, False, 2)


def test_an_unbounded_ratio_stops_where_points_are_still_well_apart(monkeypatch):
    def judge(xy, **_):
        return Trial(xy, (1, 0), "delivered", Badness(False, False, 1 / math.dist(xy[0], xy[1])))

    monkeypatch.setattr(search, "evaluate", judge)
    worst, _ = search.anneal(chain(problem("gpsr", vertices=3), 2000))
    assert 1e5 < worst.badness.ratio <= 1e6


@pytest.mark.parametrize("evaluations", [1, 4, 999, 40_000, 10**9])
def test_the_plan_spends_exactly_the_evaluations(evaluations):
    assert sum(sum(lengths) for _, lengths in search._plan(evaluations)) == evaluations


@pytest.mark.parametrize("order", [list, reversed])
async def test_the_first_failure_in_the_plan_wins_whichever_ends_first(order):
    class InOrder:
        async def share_out(self, work, chains, keep, is_wanted):
            for each in filter(is_wanted, order(chains)):
                badness = Badness(False, each.number in (2, 4), 1)
                keep(each, search.Outcome(Trial(None, (), "stuck", badness), each.number))

    first = chain(problem("greedy"), 1)
    chains = [search.Chain(**vars(first) | {"number": number}) for number in range(6)]
    outcomes = await search._until_one_fails(InOrder(), chains, lambda _: None)
    assert [outcome.evaluations for outcome in outcomes] == [0, 1, 2]


def test_the_figure_has_a_close_up_of_hops_too_short_to_see():
    topology = thetaroute.build({"s": (0, 0), "a": (0, 1e-4), "t": (0, 1)})
    route = thetaroute.run(topology, backend="sim").route("s", "t")
    whole, close_up = draw_worst_case(graph_of(topology), route, "mine").axes
    assert {text.get_text() for text in whole.texts} == {"A: s, a", "t", "2"}
    assert {text.get_text() for text in close_up.texts} == {"s", "a", "1", "2"}
    assert close_up.get_title("left") == "A: 1/10,000 as wide as the whole"


def test_the_figure_shows_a_vertex_that_the_targets_mark_would_hide():
    points = {"s": (0, 0), "t": (0, 1), "twin": (1e-4, 1)}
    topology = thetaroute.build(points, edges=[("s", "t"), ("t", "twin")])
    route = thetaroute.run(topology, backend="sim").route("s", "t")
    _, close_up = draw_worst_case(graph_of(topology), route, "mine").axes
    assert {text.get_text() for text in close_up.texts} == {"t", "twin", "1"}


@pytest.mark.parametrize("side", [1, -1])
def test_the_figures_hops_bend_apart_at_a_sharp_turn(side):
    points = {"s": (side, 0), "a": (0, 9), "t": (-side, 0)}
    topology = thetaroute.build(points, edges=[("s", "a"), ("a", "t")])
    route = thetaroute.run(topology, backend="sim").route("s", "t")
    (whole,) = draw_worst_case(graph_of(topology), route, "mine").axes
    x_of = {text.get_text(): side * text.xy[0] for text in whole.texts}
    assert x_of["1"] > x_of["s"] / 2 > x_of["t"] / 2 > x_of["2"]
