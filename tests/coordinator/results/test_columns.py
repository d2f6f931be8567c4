"""Routes as columns, and sums that do not depend on the batches."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from support.routes import all_routes
from thetaroute import build
from thetaroute._packets.routes import exact_sums
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Distribution


async def test_columns_give_back_their_routes():
    pairs = [("0", "0"), *((str(n), "7") for n in range(7)), ("3", "3")]
    _, routes = await all_routes(build("uniform:12"), pairs, backend="sim")
    columns = RouteColumns.of(routes)
    assert columns.routes() == routes
    assert columns.take(np.array([8, 2, 0, 5])).routes() == [routes[n] for n in (8, 2, 0, 5)]
    assert columns.load() == Counter(vertex for route in routes for vertex in route.path[:-1])
    assert RouteColumns.of([]).routes() == []
    unreachable = RouteColumns.of([replace(routes[0], shortest_ratio=math.inf)])
    assert unreachable.routes()[0].shortest_ratio is None


@pytest.mark.parametrize("spread", [0, 1, 10, 60])
def test_sums_of_runs_are_rounded_once(spread):
    random = np.random.default_rng(spread)
    counts = random.integers(0, 40, 2000)
    values = random.lognormal(0, spread, counts.sum()) * (random.random(counts.sum()) < 0.99)
    runs = np.split(values, np.cumsum(counts)[:-1])
    assert exact_sums(values, counts).tolist() == list(map(math.fsum, runs))


def test_a_tiny_value_decides_a_sum_that_is_halfway_between_two_floats():
    values = np.array([1, 2.0**-53, 2.0**-200, 1, 2.0**-53])
    assert exact_sums(values, np.array([3, 0, 2])).tolist() == [1 + 2.0**-52, 0, 1]


def test_a_spread_depends_on_neither_order_nor_batches():
    values = np.random.default_rng(0).lognormal(0, 5, 100_000)
    batched = Distribution([math.nan])
    for batch in np.array_split(values[::-1], 1500):
        batched.add(batch)
    assert batched.spread() == Distribution(values).spread()
    assert batched.spread().mean == math.fsum(values) / len(values)
