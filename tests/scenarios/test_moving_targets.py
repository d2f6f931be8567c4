"""A packet is for a vertex, wherever that vertex has moved to."""

import pytest

import thetaroute

CREEP = {
    "duration": "3s",
    "traffic": {"rate": 97},
    "events": {"at": "0s", "impair": {"delay": "2ms"}},
    "mobility": {"model": "waypoint", "speed": 0.000001, "step": "20ms"},
}


@pytest.mark.parametrize(
    ("backend", "graph"),
    [("sim", "disk:0.4"), ("process", "disk:0.4"), ("sim", "half"), ("sim", "full")],
)
def test_movement_too_slight_to_change_an_edge_costs_no_packet(backend, graph):
    summary = thetaroute.run("uniform:30", graph=graph, scenario=CREEP, backend=backend)
    assert (summary.delivered, summary.routes) == (291, 291)


@pytest.mark.parametrize(
    ("graph", "router"), [("g9", "g9"), ("g12", "g12"), ("g9", "guided"), ("disk:0.17", "gpsr")]
)
def test_nor_does_it_mislead_a_router_whose_state_holds_positions(graph, router):
    scenario = CREEP | {"duration": "1s", "traffic": {"rate": 1500}}
    summary = thetaroute.run(
        "uniform:80", graph=graph, router=router, scenario=scenario, backend="sim"
    )
    assert (summary.delivered, summary.routes) == (1500, 1500)


@pytest.mark.parametrize("graph", ["half", "g12", "g9"])
def test_nor_does_it_break_a_link_of_a_graph_that_the_vertices_build(graph):
    scenario = CREEP | {
        "duration": "0.5s",
        "traffic": {"rate": 1588},
        "events": {"at": "0s", "impair": {"delay": "10ms"}},
    }
    summary = thetaroute.run(
        "uniform:40", graph=graph, construction="distributed", scenario=scenario, backend="sim"
    )
    assert (summary.delivered, summary.routes) == (794, 794)
