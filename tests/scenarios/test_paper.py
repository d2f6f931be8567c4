"""Each of the paper's results, on real processes."""

import json
import re
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
from typer.testing import CliRunner

from support.point_sets import some_points
from support.processes import thetaroute as command
from support.routes import all_routes, assert_routes_are_true, measured, read_run, walks
from support.walks import FITS
from thetaroute import Cluster, InputError, build
from thetaroute._cli import app
from thetaroute._topology import kinds

STATE_BYTES = {"stateless": 0, "stateful": 1, "guided": 9, "guided2": 9, "g12": 52, "g9": 52}


@pytest.mark.parametrize(("graph", "router"), FITS)
async def test_processes_and_sim_agree_for_every_graph_and_router(graph, router):
    topology = build(some_points("hubs and arcs", 24, seed=0), graph=graph)
    real_routes = []
    async with Cluster(topology, router=router) as cluster:
        real = await cluster.measure("all", out="run", on_route=real_routes.append)
    simulated, simulated_routes = await all_routes(topology, router=router, backend="sim")
    assert (real.ok, real.routes, real.graph, real.router) == (True, 24 * 23, graph, router)
    assert walks(real_routes) == walks(simulated_routes)
    assert real.locality == replace(simulated.locality, open_links=len(topology.edges))
    network, hops = topology.to_networkx(), 2 if router == "guided2" else 1
    assert real.locality.max_table_entries == max(
        len(nx.ego_graph(network, vertex, hops)) - 1 for vertex in topology.ids
    )
    state = STATE_BYTES[router]
    if router.startswith("guided") and graph in ("g12", "g9"):
        state += 1 + STATE_BYTES["g9"]
    assert real.locality.max_state_bytes == (
        2 + max(1, state) if topology._graph.kind.copies else state
    )
    assert_routes_are_true(*read_run(Path("run"))[:2], router)


@pytest.mark.parametrize("router", ["stateless", "stateful", "guided"])
@pytest.mark.parametrize(
    ("direction", "path", "bound"), [("positive", "uaw", 2), ("negative", "wbau", 5 / 3**0.5)]
)
def test_the_worst_cases_reach_their_bounds(router, direction, path, bound):
    result = command("run", f"worst-{direction}", "--router", router, "--json")
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["backend"]) == (0, "process")
    assert summary[direction]["worst"]["path"] == list(path)
    assert 0.999 * bound < summary[direction]["worst"]["ratio"] < bound


@pytest.mark.thorough
async def test_guided_is_shorter_than_the_papers_router_on_average():
    topology = build("uniform:1000")
    guided, _ = await all_routes(topology, 4000, router="guided", backend="sim")
    stateless, _ = await all_routes(topology, 4000, backend="sim")
    assert guided.ok
    assert guided.shortest_path.ratio.mean < guided.mean_ratio <= 1.125
    assert stateless.mean_ratio == pytest.approx(1.20, abs=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("graph", "router", "mean"),
    [("g9", "guided", 1.18), ("g12", "guided", 1.13), ("half", "guided2", 1.10)],
)
async def test_the_other_guided_routers_are_short_on_average(graph, router, mean):
    summary, _ = await all_routes(
        build("uniform:1000", graph=graph), 10_000, router=router, backend="sim"
    )
    assert summary.ok
    assert summary.shortest_path.ratio.mean < summary.mean_ratio <= mean


@pytest.mark.parametrize(
    ("graph", "fitting"),
    [
        ("half", ["stateless", "stateful", "guided", "guided2"]),
        ("full", ["stateless", "stateful", "guided", "guided2"]),
        ("union:2", ["stateless", "stateful", "guided", "guided2"]),
        ("g12", ["g12", "g9", "guided", "guided2"]),
        ("g9", ["g9", "guided", "guided2"]),
    ],
)
async def test_the_first_router_that_fits_is_the_default_and_misfits_are_refused(graph, fitting):
    topology = build("grid:4", graph=graph)
    summary, _ = await all_routes(topology, backend="sim")
    assert summary.router == fitting[0]
    offered = [*fitting, "gpsr", "greedy", "compass"]
    for router in STATE_BYTES.keys() - fitting:
        with pytest.raises(InputError, match=f"use {'(, | or )'.join(offered)} on it"):
            Cluster(topology, router=router)


@pytest.mark.thorough
async def test_shortest_paths_are_sampled_in_a_large_graph():
    summary, routes = await all_routes(build("grid:9000"), 600, backend="sim")
    known = [route for route in routes if route.shortest_ratio]
    assert summary.shortest_path.sampled
    counted = re.findall(r"\n(?:delivered routes|a sample of them) +([\d,]+)", repr(summary))
    assert counted == [f"{summary.delivered:,}", f"{summary.shortest_path.routes:,}"]
    assert 400 < summary.shortest_path.routes == len(known) < 600
    assert all(1 - 1e-12 <= route.shortest_ratio <= route.ratio + 1e-12 for route in known)
    for spread, field in (("ratio", "shortest_ratio"), ("routed_ratio", "ratio")):
        mean = sum(getattr(route, field) for route in known) / len(known)
        assert getattr(summary.shortest_path, spread).mean == pytest.approx(mean)


async def test_every_route_of_a_small_graph_has_its_shortest_path_however_it_is_sent():
    async with Cluster(build("uniform:102"), backend="sim") as cluster:
        summary, routes = await measured(cluster)
        singly = [await cluster.route(route.source, route.target) for route in routes[::100]]
    assert (summary.shortest_path.sampled, summary.shortest_path.routes) == (False, 102 * 101)
    expected = [route.shortest_ratio for route in routes[::100]]
    assert [route.shortest_ratio for route in singly] == pytest.approx(expected)


def test_build_reports_degrees_and_the_spanning_ratio():
    result = command("build", "worst-positive", "--spanning-ratio", "all", "--json")
    document = json.loads(result.stdout)
    assert document["degree"] == {"min": 1, "mean": 4 / 3, "max": 2, "bound": None}
    assert document["spanning_ratio"] == {
        **{"ratio": pytest.approx(1.9996, abs=1e-4), "bound": 2, "exact": True, "sources": 3},
        **{"source": "u", "target": "w", "edge_ratio": None, "edge_bound": None},
    }
    text = command("build", "circle:50", "--graph", "g9", "--spanning-ratio", 2).stdout
    for part in ("(bound 9)", "spanning ratio: at least ", "(bound 6)", "sampled from 2 "):
        assert part in text


def test_a_spanning_ratio_over_its_bound_fails_the_build(monkeypatch):
    monkeypatch.setitem(kinds.GRAPHS, "half", replace(kinds.GRAPHS["half"], spanning_bound=1.9))
    result = CliRunner().invoke(app, ["build", "worst-positive", "--spanning-ratio", "all"])
    assert result.exit_code == 1
    assert "1.9996 (bound 1.9), between u and w; exact\nFAILED" in result.stdout
