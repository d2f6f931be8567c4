"""Collecting routes, and checking them without the product's help."""

import json
import math
from itertools import pairwise

import pytest

import thetaroute
from support import oracle


async def all_routes(topology, pairs="all", **options):
    routes = []
    async with thetaroute.Cluster(topology, **options) as cluster:
        summary = await cluster.measure(pairs, on_route=routes.append)
    return summary, routes


def read_run(folder):
    lines = (folder / "routes.jsonl").read_text().splitlines()
    return (
        json.loads((folder / "topology.json").read_text()),
        [json.loads(line) for line in lines],
        json.loads((folder / "summary.json").read_text()),
    )


def assert_routes_are_true(topology, routes):
    """Each route, as JSON, follows real edges, has their real lengths and keeps its bound."""
    position = {vertex["id"]: (vertex["x"], vertex["y"]) for vertex in topology["vertices"]}
    edges = {frozenset(edge) for edge in topology["edges"]}
    assert routes
    for route in routes:
        path = route["path"]
        s, t = position[route["source"]], position[route["target"]]
        lengths = [math.dist(position[u], position[v]) for u, v in pairwise(path)]
        assert route["status"] == "delivered"
        assert (path[0], path[-1]) == (route["source"], route["target"])
        assert {frozenset(hop) for hop in pairwise(path)} <= edges
        assert route["hop_lengths"] == lengths
        assert len(route["rules"]) == len(lengths)
        assert route["ratio"] == pytest.approx(sum(lengths) / math.dist(s, t), rel=1e-12)
        assert route["bound"] == pytest.approx(oracle.bound(s, t), rel=1e-12)
        assert route["ratio"] <= route["bound"]
        assert route["direction"] == ("positive" if oracle.cone(s, t)[1] else "negative")
