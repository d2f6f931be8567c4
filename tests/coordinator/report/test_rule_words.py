"""The page explains a hop with the words that its router declares."""

import pytest

from support.point_sets import some_points
from support.routes import all_routes
from thetaroute import build
from thetaroute._report.routing import Routing
from thetaroute._topology.topology import graph_of


@pytest.mark.parametrize(
    ("graph", "router"),
    [("half", "guided2"), ("g9", "guided"), ("disk:2", "gpsr"), ("rng", "compass")],
)
async def test_every_rule_on_a_route_is_explained(graph, router):
    topology = build(some_points("far rows", 20, seed=0), graph=graph)
    _, routes = await all_routes(topology, router=router, backend="sim")
    words = Routing(graph_of(topology), router).document()["rules"]
    applied = {rule for route in routes for rule in route.rules}
    assert set() < applied <= words.keys()
    assert all("{s}" in words[rule]["plain"] and words[rule]["reason"] for rule in applied)


def test_a_users_rules_get_no_words_from_a_built_in_router():
    assert Routing(graph_of(build("grid:4")), "mine.py:guided").document()["rules"] == {}
