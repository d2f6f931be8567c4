"""What is drawn on the user's axes is the graph and the routes."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure

import thetaroute


@pytest.fixture
def axes():
    return Figure().add_subplot()


def segments(lines):
    joined = (line.get_xydata() for line in lines if line.get_linestyle() == "-")
    ends = (pair for points in joined for pair in pairwise(points) if np.isfinite(pair).all())
    return {frozenset(map(tuple, pair)) for pair in ends}


def places(topology, vertices):
    return [tuple(topology.positions[topology.ids.index(vertex)]) for vertex in vertices]


@pytest.mark.parametrize("graph", ["half", "g9", "union:6", "delaunay", "yao:7", "disk:0.001"])
@pytest.mark.parametrize("within", [None, 0.3])
def test_every_edge_is_drawn_and_no_other(axes, graph, within):
    topology = thetaroute.build("uniform:15", graph=graph, range=within)
    assert topology.draw(axes) is axes
    assert segments(axes.lines) == {frozenset(places(topology, edge)) for edge in topology.edges}
    assert [text.get_text() for text in axes.texts] == list(topology.ids)
    assert (axes.get_title("left"), axes.get_legend()) == ("", None)


def test_routes_are_named_in_a_legend_and_a_failure_is_marked(axes):
    greedy = thetaroute.run("uniform:30", graph="g9", router="greedy", backend="sim")
    topology, stuck = greedy.topology, greedy.first_failures[0]
    topology.draw(axes, routes={"_$x^$": greedy.worst, "greedy": stuck}, labels=False)
    axes.figure.savefig("routes.svg")
    captions = [text.get_text() for text in axes.get_legend().get_texts()]
    assert captions == [f"_$x^$: ratio {greedy.max_ratio:.3f}", f"greedy: {stuck.status}"]
    drawn = {line.get_label(): list(map(tuple, line.get_xydata())) for line in axes.lines}
    assert drawn[captions[0]] == places(topology, greedy.worst.path)
    (cross,) = (line for line in axes.lines if line.get_marker() == "X")
    assert [tuple(*cross.get_xydata())] == places(topology, stuck.path[-1:])
    assert not axes.texts


def test_a_large_graph_is_shown_around_its_route(axes):
    route = thetaroute.run("grid:400", pairs=[(0, 3)], backend="sim").worst
    route.draw(axes)
    assert np.ptp(axes.get_xlim()) < 2 * route.distance


async def test_a_route_is_never_drawn_on_points_that_have_moved(axes):
    async with thetaroute.Cluster(thetaroute.build("grid:4"), backend="sim") as cluster:
        route = await cluster.route(0, 1)
        await cluster.move(1, (7, 0.1))
        route.draw(axes)
        with pytest.raises(thetaroute.InputError, match="its vertices have moved"):
            cluster.topology.draw(axes, routes=route)
        with pytest.raises(thetaroute.InputError, match="expected a route, found '0'"):
            cluster.topology.draw(axes, routes=route.path)
