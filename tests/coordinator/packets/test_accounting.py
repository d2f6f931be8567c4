"""From records to routes to a verdict, with records and routers that misbehave."""

import json
import math
import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from typer.testing import CliRunner

import thetaroute
from support.routes import all_routes
from thetaroute._backends.timekeeping import WALL_TIME
from thetaroute._cli import app
from thetaroute._packets.loss_causes import LossCauses
from thetaroute._packets.records import VertexNumbers
from thetaroute._packets.route_queue import RouteQueue
from thetaroute._packets.tracker import PacketTracker
from thetaroute._results.distribution import Distribution
from thetaroute._results.shortest_ratios import ShortestRatios
from thetaroute_deploy.launcher import Death
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import Records
from thetaroute_protocol.records import HEAD, ending_tail, hop_tail, split
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.routers.interface import Step
from thetaroute_protocol.wire import WireError

LINE = {"a": (0, 0), "b": (3, 0), "c": (7, 0)}
NUMBER = "abcd".index


def hop(sender, receiver, number, length, rule, state, clock_ns):
    head = HEAD.pack(0, number, NUMBER(sender), clock_ns)
    return head + hop_tail(NUMBER(receiver), length, rule, state)


def ending(vertex, hop, status="delivered", clock_ns=4000):
    return HEAD.pack(0, hop, NUMBER(vertex), clock_ns) + ending_tail(status)


A_TO_B = hop("a", "b", 0, 3.0, "first", b"", 1000)
B_TO_C = hop("b", "c", 1, 4.0, "second", b"x", 2000)


def of_packet(number, record):
    return number.to_bytes(8, "little") + record[8:]


def report(tracker, *records, host="host"):
    """Each in a message of its own."""
    for record in records:
        tracker.record(Records(host, *split([record])))


def packet_from_a(target="c", timeout=3600, **options):
    causes = LossCauses(
        deaths={},
        paused=set(),
        broken_links=set(),
        collector_is_stopped=lambda: False,
        check_links=lambda: False,
    )
    graph = thetaroute.build(LINE)._graph
    tracker = PacketTracker(graph, ROUTERS["stateless"], VertexNumbers(), causes, WALL_TIME)
    tracker.place(dict.fromkeys(LINE, "host"))
    tracker.clock = "vertices"
    tracker.open([("a", target)], queue := RouteQueue(timeout, **options), ShortestRatios(graph))
    return tracker, queue


async def finished(tracker, queue):
    """All its routes, once none is in flight. Later records must make no more."""
    while queue.in_flight:
        await queue.wait(0)
    report(tracker, ending("c", 2))
    tracker.stop("done")
    return [route for batch in queue.batches for route in batch.routes()]


async def route_from(records):
    """The one route that these records of a packet from a to c lead to."""
    tracker, queue = packet_from_a(timeout=0.1)
    report(tracker, *records)
    (route,) = await finished(tracker, queue)
    return route


@pytest.mark.parametrize("records", list(permutations([A_TO_B, B_TO_C, ending("c", 2)])))
async def test_records_make_the_same_route_in_any_order(records):
    route = await route_from(records)
    assert route.ok
    assert (route.path, route.rules) == (("a", "b", "c"), ("first", "second"))
    assert (route.hop_lengths, route.ratio, route.latency_seconds) == ((3, 4), 1, 3e-6)
    assert (route.max_state_bytes, route.max_packet_bytes) == (1, 45)


@pytest.mark.parametrize(
    ("records", "status", "path"),
    [
        ([], "lost", "a"),
        ([A_TO_B], "lost", "ab"),
        ([A_TO_B, ending("c", 2)], "lost", "ab"),
        ([B_TO_C, ending("b", 1, "lost"), A_TO_B], "lost", "ab"),
        ([A_TO_B, ending("b", 1)], "error", "ab"),
        ([A_TO_B, ending("c", 1)], "error", "ab"),
        ([A_TO_B, hop("c", "c", 1, 4.0, "second", b"x", 2000), ending("c", 2)], "error", "ab"),
    ],
)
async def test_missing_or_false_records_are_never_a_delivery(records, status, path):
    route = await route_from(records)
    assert (route.status, route.path, route.ratio, route.ok) == (status, tuple(path), None, False)


@pytest.mark.parametrize(
    ("record", "host"),
    [
        (B_TO_C, "another host"),
        (hop("d", "c", 1, 4.0, "unknown sender", b"", 0), "host"),
        (hop("b", "d", 1, 4.0, "unknown receiver", b"", 0), "host"),
        (hop("b", "c", 1, 4.0, "state", bytes(257), 0), "host"),
        *((hop("b", "c", 1, size, "length", b"", 0), "host") for size in (-1, 1.7e308, math.nan)),
        (B_TO_C + b"more", "host"),
        (B_TO_C[:-2], "host"),
    ],
)
async def test_an_impossible_record_is_refused_as_it_arrives(record, host):
    tracker, queue = packet_from_a(timeout=0.1)
    with pytest.raises(WireError):
        report(tracker, record, host=host)
    report(tracker, A_TO_B, ending("c", 2))
    (route,) = await finished(tracker, queue)
    assert (route.status, route.path) == ("lost", ("a", "b"))


async def test_a_vertex_that_restarts_elsewhere_is_heard_from_both_hosts():
    tracker, queue = packet_from_a()
    tracker.place({"b": "elsewhere", "c": "elsewhere"})
    report(tracker, A_TO_B, B_TO_C)
    report(tracker, ending("c", 2), host="elsewhere")
    assert [route.ok for route in await finished(tracker, queue)] == [True]


@pytest.mark.parametrize("dead", ["a", "b"])
async def test_a_death_at_either_end_of_the_last_hop_is_the_reason(dead):
    tracker, queue = packet_from_a()
    report(tracker, A_TO_B)
    tracker.causes.deaths[dead] = Death(None, None, (), "was killed")
    (route,) = await finished(tracker, queue)
    assert (route.status, route.detail) == ("lost", f"vertex {dead!r} was killed")


@pytest.mark.parametrize(
    ("told", "disturbed"), [("a", True), ("b", True), ("c", True), ("d", False)]
)
async def test_a_packet_has_no_bound_if_it_touches_a_vertex_told_meanwhile(told, disturbed):
    tracker, queue = packet_from_a()
    changed = thetaroute.build({**LINE, "d": (9, 9)})._graph
    tracker.change_to(changed, [told])
    tracker.open([("a", "c")], queue, ShortestRatios(changed))
    tracker.trust(told)
    tracker.open([("a", "c")], queue, ShortestRatios(changed))
    for packet in range(3):
        report(tracker, *(of_packet(packet, each) for each in (A_TO_B, B_TO_C, ending("c", 2))))
    routes = await finished(tracker, queue)
    assert [route.disturbed for route in routes] == [disturbed, disturbed, False]
    assert [route.bound is None for route in routes] == [disturbed, disturbed, False]


async def test_a_packet_that_finished_before_a_change_keeps_its_bound():
    tracker, queue = packet_from_a()
    report(tracker, A_TO_B, B_TO_C, ending("c", 2))
    tracker.change_to(thetaroute.build({**LINE, "b": (3, 1)})._graph, ["b"])
    (route,) = await finished(tracker, queue)
    assert (route.disturbed, route.bound is None, route.stray) == (False, False, 0)


async def test_a_packet_that_vanishes_in_a_change_does_not_wait_for_the_timeout():
    tracker, queue = packet_from_a()
    report(tracker, A_TO_B)
    tracker.change_to(thetaroute.build(LINE)._graph, ["b"])
    tracker.trust("b")
    (route,) = await finished(tracker, queue)
    assert (route.status, route.detail) == ("lost", "the graph changed under it")


async def test_a_packet_that_comes_back_to_a_source_that_moved_has_no_ratio():
    tracker, queue = packet_from_a("a")
    report(tracker, A_TO_B, hop("b", "a", 1, 4.0, "back", b"x", 2000), ending("a", 2))
    (route,) = await finished(tracker, queue)
    assert (route.status, route.ratio) == ("delivered", None)


async def test_the_clocks_of_different_machines_are_never_subtracted():
    tracker, queue = packet_from_a(detailed=True)
    tracker.clock = "coordinator"
    report(tracker, A_TO_B, B_TO_C, ending("c", 2, clock_ns=86_400 * 10**9))
    (route,) = await finished(tracker, queue)
    assert 0 < route.latency_seconds < 3600
    assert route.hop_seconds == (None, None)


async def test_silence_counts_for_less_while_records_pour_in_but_still_ends_a_packet():
    async def ticks_until_lost(traffic):
        tracker, queue = packet_from_a(timeout=1)
        ticks = 0
        while queue.in_flight and ticks < 100:
            tracker.record(Records("host", of_packet(99, A_TO_B) * traffic, b""))
            tracker._timer.cancel()
            tracker._tick()
            ticks += 1
        tracker.stop("done")
        return ticks

    assert (await ticks_until_lost(250), await ticks_until_lost(251)) == (5, 17)


@pytest.mark.parametrize("detail", ["plain", "one\u2028line\x85é", "half \ud800 a pair"])
async def test_a_route_is_one_line_of_ascii_that_reads_back_the_same(detail):
    route = replace(await route_from([A_TO_B]), detail=detail, length=0.1 + 0.2, distance=1e-100)
    line = route.to_json()
    assert line.isascii()
    assert json.loads(line) == json.loads(json.dumps({"format": 1, **vars(route)}))


def use_router(monkeypatch, step):
    monkeypatch.setitem(ROUTERS, "stateless", replace(ROUTERS["stateless"], step=step))


def run_simulated(*arguments):
    return CliRunner().invoke(app, ["run", "uniform:12", "--backend", "sim", *arguments])


def test_a_detour_over_the_bound_fails_the_run(monkeypatch):
    honest = ROUTERS["stateless"].step

    def dawdle(table, target, hops):
        if (hops or 0) < 4:
            return Step(table.neighbours[0], (hops or 0) + 1, "dawdle")
        return Step(*honest(table, target, None))._replace(state=hops)

    use_router(monkeypatch, dawdle)
    result = run_simulated("--json")
    summary = json.loads(result.stdout)
    assert result.exit_code == 1
    assert summary["delivered"] == summary["routes"] > summary["violations"] > 0
    assert summary["negative"]["max_share_of_bound"] > 1
    assert "is over the bound" in run_simulated().stdout


@pytest.mark.parametrize(
    ("step", "status"),
    [
        (lambda table, *_: Step(table.neighbours[0], None, "first"), "looped"),
        (lambda *_: Step(None, None, "none"), "stuck"),
        (lambda *_: 1 / 0, "error"),
    ],
)
def test_a_route_that_fails_fails_the_run(monkeypatch, step, status):
    use_router(monkeypatch, step)
    result = run_simulated()
    assert result.exit_code == 1
    assert re.search(rf"FAILED: \d+ of 132 routes delivered; \d+ {status}", result.stdout)


async def test_the_summary_is_the_statistics_of_the_routes():
    summary, routes = await all_routes(thetaroute.build("uniform:40"), backend="sim")
    assert summary.hops == sum(len(route.path) - 1 for route in routes)
    assert summary.mean_ratio == pytest.approx(np.mean([route.ratio for route in routes]))
    assert summary.max_ratio == max(route.ratio for route in routes)
    assert summary.hop_count.max == max(len(route.rules) for route in routes)
    assert summary.hop_length.min == min(min(route.hop_lengths) for route in routes)
    for direction in ("positive", "negative"):
        ratios = [route.ratio for route in routes if route.direction == direction]
        result = getattr(summary, direction)
        assert (result.routes, result.worst.ratio) == (780, max(ratios))
        assert result.ratio.p99 == pytest.approx(sorted(ratios)[772], rel=1e-4)


def test_percentiles_hold_over_more_values_than_are_kept():
    values = np.random.RandomState(0).lognormal(size=200_001)
    distribution = Distribution()
    for chunk in np.array_split(values, 100):
        distribution.add(chunk.tolist())
    spread = distribution.spread()
    assert (spread.min, spread.max) == (values.min(), values.max())
    assert spread.mean == pytest.approx(values.mean(), rel=1e-12)
    expected = np.percentile(values, [50, 99], method="inverted_cdf")
    assert [spread.median, spread.p99] == pytest.approx(expected, rel=1e-4)


async def simulated_routes(points, router, **options):
    routes = []
    async with thetaroute.Cluster(points, router=router, backend="sim") as cluster:
        await cluster.measure("all", on_route=routes.append, **options)
    return routes


@pytest.mark.parametrize("points", ["uniform:30", "grid:25"])
@pytest.mark.parametrize(("graph", "router"), [("half", "stateless"), ("g12", "g12"), ("g9", "g9")])
async def test_bounds_found_as_columns_are_those_of_each_pair_alone(points, graph, router):
    topology = thetaroute.build(points, graph=graph)
    at = {v: Point(*xy) for v, xy in zip(topology.ids, topology.positions.tolist(), strict=True)}
    routes = await simulated_routes(topology, router)
    alone = [ROUTERS[router].bound(at[route.source], at[route.target]) for route in routes]
    assert [route.bound for route in routes] == pytest.approx(alone, rel=1e-14)


@pytest.mark.parametrize("name", ["plain", "Zürich", 'a "b" \\ c'])
async def test_a_line_of_the_routes_file_is_the_json_of_its_route(name, tmp_path):
    topology = thetaroute.build({name: (0, 1e-7), "b": (3, 1), "c": (7e17, 0), "d": (1, 5)})
    routes = await simulated_routes(topology, "stateful", out=tmp_path / "run")
    lines = (tmp_path / "run/routes.jsonl").read_text().splitlines()
    assert len(lines) == 12
    assert [*map(json.loads, lines)] == [json.loads(route.to_json()) for route in routes]
