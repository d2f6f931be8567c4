"""The summary's locality, against figures worked out from the routes alone."""

import math
from collections import Counter

import numpy as np
import pytest

from support import oracle
from support.routes import all_routes, measured
from support.tables import read_table
from thetaroute import Cluster, build


def distance_to_segment(p, s, t):
    along = np.clip(np.dot(p - s, t - s) / np.dot(t - s, t - s), 0, 1)
    return math.dist(p, s + along * (t - s))


@pytest.mark.parametrize(("points", "graph"), [("grid:16", "half"), ("uniform:25", "g9")])
async def test_stray_and_the_triangle_agree_with_a_brute_force(points, graph):
    topology = build(points, graph=graph)
    summary, routes = await all_routes(topology, backend="sim")
    place = dict(zip(topology.ids, topology.positions, strict=True))
    for route in routes:
        path = [place[vertex] for vertex in route.path]
        furthest = max(distance_to_segment(p, path[0], path[-1]) for p in path)
        assert route.stray == pytest.approx(furthest / route.distance, abs=1e-12)
        s, *_, t = path = [tuple(p.tolist()) for p in path]
        apex, corner = (s, t) if oracle.cone(s, t)[1] else (t, s)
        assert route.in_triangle == all(oracle.in_triangle(apex, corner, p) for p in path)
    outside = sum(not route.in_triangle for route in routes)
    assert (summary.locality.out_of_triangle, bool(outside)) == (outside, graph == "g9")
    assert summary.locality.stray.max == max(route.stray for route in routes)


async def test_tables_links_and_load_are_those_of_the_running_vertices():
    topology = build({"=1+1": (0, 0), "b": (1, 0), "c": (4, 0), "d": (9, 0)})
    async with Cluster(topology, router="guided") as cluster:
        summary, routes = await measured(cluster, out="run")
        held = [await cluster.inspect(vertex) for vertex in topology.ids]
        await cluster.kill("d")
        after = await cluster.measure([("b", "c")])
    locality = summary.locality
    assert (locality.open_links, after.locality.open_links) == (3, 2)
    assert (locality.table_entries.mean, locality.state_bytes.min, locality.busiest) == (
        1.5,
        9,
        "b",
    )
    rows = read_table("run/vertices.csv")
    assert [row["id"] for row in rows] == [" =1+1", "b", "c", "d"]
    assert [(int(row["load"]), int(row["table_bytes"])) for row in rows] == [
        (each["packets_forwarded"], each["table_bytes"]) for each in held
    ]
    assert locality.load.max == max(Counter(v for r in routes for v in r.path[:-1]).values())
    assert build("run/vertices.csv").ids == topology.ids
