"""A function is copied with all that it uses, and with nothing that could be a graph."""

import importlib
import linecache
import math
import random
import xml.dom.minidom
from fractions import Fraction
from functools import cache, partial, reduce, wraps
from math import hypot as length
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import thetaroute
from thetaroute import InputError, Point
from thetaroute._routers.loading import find_router, portable

SCALE = 3
ARGUMENTS = SimpleNamespace(neighbours=["a"]), 2, 3
TOPOLOGY = thetaroute.build("uniform:20")
POSITIONS = dict(zip(TOPOLOGY.ids, TOPOLOGY.positions.tolist(), strict=True))


def answer(router):
    return find_router(router).step(*ARGUMENTS)


def holding(value):
    return lambda table, target, state: value


@cache
def is_even(n):
    return n == 0 or is_odd(n - 1)


def is_odd(n):
    return n != 0 and is_even(n - 1)


def doubled(function):
    @wraps(function)
    def wrapper(*arguments):
        return 2 * function(*arguments)

    return wrapper


@doubled
@doubled
def decorated(table: thetaroute.Table, target, state, scale=SCALE, *, pick=max) -> int:
    return pick(target, state) * scale


def with_libraries(table, target, state):
    return length(3, 4), np.hypot(6, 8), xml.dom.minidom.parseString("<a/>").toxml(), math.pi


def with_own_class(table, target, state):
    class Step:
        size = SCALE

    return Step.size, [SCALE * n for n in range(2)], is_even(target), is_odd(state)


def combined():
    one, other = holding(1), holding(2)
    return lambda *arguments: (one(*arguments), other(*arguments))


def min(table, target, state):  # The name of a built-in, which a helper elsewhere may use.
    return table


ON_ONE_LINE = (lambda a, b, c: a, lambda a, b, c: b, (lambda k: lambda a, b, c: c + k)(1))


@pytest.mark.parametrize(
    "router",
    [decorated, with_libraries, with_own_class, combined(), min, *ON_ONE_LINE],
)
def test_the_copy_answers_as_the_function_does(router):
    assert answer(router) == router(*ARGUMENTS)


@pytest.mark.parametrize(
    "value",
    [
        *(None, -0.1, -math.inf, "it's\n", b"\0", 1j, Fraction(1, 3), range(3), np.float32(0.5)),
        *((), (1,), [1, (2,)], {"a": {1, 2}}, frozenset("ab"), Point(1, 2), abs, math, Point),
    ],
)
def test_a_constant_arrives_as_it_was(value, caplog):
    assert answer(holding(value)) == value
    assert not caplog.records


def test_a_small_array_keeps_its_shape_and_type():
    copy = answer(holding(np.eye(2, dtype=np.int8)))
    assert (copy.tolist(), copy.dtype) == ([[1, 0], [0, 1]], np.int8)


def test_declarations_come_along_also_through_partial():
    def route(table, target, state, scale):
        return scale

    route.bound, route.hops_per_vertex = lambda source, target: SCALE, 7
    router = find_router(partial(route, scale=5))
    assert (router.name, router.step(*ARGUMENTS)) == ("python:route", 5)
    assert (router.bound(0, 0), router.hops_per_vertex) == (3, 7)


def test_each_copy_has_variables_of_its_own():
    calls, seen = 0, []

    def route(table, target, state):
        nonlocal calls
        seen.append(calls := calls + 1)
        return len(seen), calls

    source = portable(route)
    first, second = find_router(source), find_router(source)
    assert [each.step(*ARGUMENTS) for each in (first, first, second)] == [(1, 1), (2, 2), (1, 1)]
    assert (calls, seen) == (0, [])


def with_global(table, target, state):
    return POSITIONS


def with_default(value):
    return lambda table, target, state, held=value: held


def with_keyword(value):
    return lambda table, target, state, *, held=value: held


def with_attribute(value):
    router = holding(None)
    router.held = value
    return router


def with_argument(value):
    return partial(lambda table, target, state, held: held, held=value)


def with_helper(value):
    return holding([cache(holding(value))])


def with_bound(value):
    router = holding(None)
    router.bound = holding(value)
    return router


@pytest.mark.parametrize(
    "way",
    [holding, with_default, with_keyword, with_attribute, with_argument, with_helper, with_bound],
)
def test_the_graph_is_refused_in_any_place_and_any_form(way):
    network = TOPOLOGY.to_networkx()
    forms = [TOPOLOGY, network, network.neighbors, TOPOLOGY.positions, TOPOLOGY.edges, POSITIONS]
    for form in (*forms, repr(POSITIONS), TOPOLOGY.positions.tobytes(), 2**400, POSITIONS.get):
        with pytest.raises(InputError, match="could carry the graph along"):
            find_router(way(form))


def in_closures(values):
    return reduce(lambda inner, held: lambda *given: (held, inner(*given)), values, min)


def in_defaults(values):
    return reduce(lambda inner, held: lambda *given, held=held: inner(*given), values, min)


def in_arguments(values):
    return partial(lambda *given: given, *values)


def in_keywords(values):
    return partial(lambda *given, **held: held, **{f"v{n}": v for n, v in enumerate(values)})


@pytest.mark.parametrize("way", [in_closures, in_defaults, in_arguments, in_keywords])
def test_values_count_also_when_a_loop_binds_them_one_by_one(way, caplog):
    ends = [end for edge in TOPOLOGY.edges for end in edge]
    find_router(way(ends[:8]))
    assert not caplog.records
    find_router(way(ends[:9]))
    assert "takes 9 values to every vertex" in caplog.text
    for values in (ends, TOPOLOGY.positions.ravel()):
        with pytest.raises(InputError, match="could carry the graph along"):
            find_router(way(values))


def test_a_function_cannot_import_the_notebook():
    def route(table, target, state):
        from __main__ import topology

        return topology

    with pytest.raises(InputError, match="route imports __main__"):
        find_router(route)


def test_the_refusal_names_the_variable():
    with pytest.raises(InputError, match=r"^POSITIONS \(used by with_global\) could carry"):
        thetaroute.Cluster(TOPOLOGY, router=with_global)


def test_a_graph_too_small_to_refuse_is_pointed_out(caplog):
    find_router(holding(thetaroute.build("grid:4").edges))
    assert "value (used by <lambda>): it is not local if they describe the graph" in caplog.text


def test_what_cannot_be_copied_is_refused_with_a_remedy(monkeypatch):
    class Own:
        def __call__(self, table, target, state): ...

    Path("beside.py").write_text("def route(table, target, state):\n    return 1 < 2\n")
    monkeypatch.syspath_prepend(Path.cwd())
    module = importlib.import_module("beside")
    assert answer(module.route) is True
    Path("beside.py").write_text("def route(table, target, state):\n    return 1 > 2  # Now.\n")
    linecache.clearcache()
    for router, remedy in [
        (module.route, "reload the file"),
        (eval("lambda table, target, state: 0"), "cannot find the source"),
        (holding(module), "from beside import f"),
        (holding(Own), "define it inside the function"),
        (Own(), "may use only functions"),
        (lambda table: 0, r"must take \(table, target, state\)"),
    ]:
        with pytest.raises(InputError, match=remedy):
            find_router(router)


def test_an_error_shows_its_line():
    def route(table, target, state):
        return 1 / (SCALE - 3)

    failure = thetaroute.run("grid:4", router=route, backend="sim").first_failures[0]
    assert "in `return 1 / (SCALE - 3)`: ZeroDivisionError" in failure.detail


@pytest.mark.parametrize("draw", [random, random.Random(), np.random.default_rng()])
def test_random_draws_follow_the_seed(draw):
    def wander(table, target, state):
        return table.neighbours[int(draw.random() * len(table.neighbours))], None, "drawn"

    def paths(seed):
        pairs = [(0, 5), (1, 7)]
        result = thetaroute.run(TOPOLOGY, router=wander, pairs=pairs, seed=seed, backend="sim")
        return [result.route(*pair).path for pair in pairs]

    assert paths(1) == paths(1) != paths(2)
