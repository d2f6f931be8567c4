"""Vertices that build and repair their own tables end in the central ones, and then in silence."""

import random
from statistics import mean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.churn import PROMPT, Churn
from support.effort import TIMES, examples
from support.overlays import GRAPHS, Overlays
from support.point_sets import SHAPES, fan, point_sets, some_points
from thetaroute_protocol.upkeep.interface import SILENT_TICKS

SEEDS = st.integers(0, 2**32)
CHURNS = st.tuples(st.sampled_from(sorted(SHAPES)), st.sampled_from([4, 8, 12, 18]), SEEDS)


def uniform(size, graph="half"):
    return Overlays(graph).start_all(some_points("uniform", size, 1)).run()


@pytest.mark.parametrize("graph", GRAPHS)
@examples(10)
@given(point_sets(most=24), SEEDS)
def test_a_cold_start_needs_no_seed_and_no_heartbeat(graph, points, seed):
    overlays = Overlays(graph, seed).start_all(points, seeds=0).run()
    overlays.assert_exact()
    overlays.assert_silent()


@pytest.mark.parametrize("graph", GRAPHS)
@examples(8)
@given(CHURNS)
def test_a_crash_a_join_or_a_move_is_repaired_with_no_heartbeat(graph, case):
    churn = Churn(graph, *case)
    churn.overlays.run()
    for event in churn.rng.choices(PROMPT, k=6):
        churn.happen(event)
        churn.overlays.run().assert_exact()
    churn.overlays.assert_silent()


@pytest.mark.parametrize("graph", GRAPHS)
@examples(12)
@given(CHURNS)
def test_mixed_churn_ends_in_the_exact_tables_and_then_in_silence(graph, case):
    overlays = Churn(graph, *case).upheave(events=15)
    overlays.settle()
    overlays.assert_exact()
    overlays.assert_silent()


@pytest.mark.parametrize(
    ("graph", "shape"), [("half", "uniform"), ("g9", "circle"), ("full", "row"), ("g12", "grid")]
)
def test_three_in_ten_are_killed_at_once(graph, shape):
    overlays = Overlays(graph).start_all(some_points(shape, 60 * TIMES, 1)).run()
    others = list(overlays.processes)[1:]
    for vertex in random.Random(1).sample(others, len(overlays.processes) * 3 // 10):
        overlays.crash(vertex)
    overlays.settle()
    overlays.assert_exact()
    overlays.assert_silent()


@pytest.mark.thorough
def test_a_crash_costs_few_messages_at_any_size():
    def costs(overlays):
        for vertex in map(str, range(1, 16)):
            overlays.sent.clear()
            overlays.crash(vertex)
            yield len(overlays.run().sent)

    small, large = list(costs(uniform(50))), list(costs(uniform(200)))
    assert max(small + large) < 150
    assert mean(large) < 2 * mean(small)


def test_a_hub_finds_hundreds_of_neighbours():
    overlays = Overlays()
    # Each spoke is given the one before it. Random contacts only make the test slower.
    for index, position in enumerate(fan(200)):
        overlays.start(str(index), position, str(index - 1) if index else None)
    overlays.run().assert_exact()
    assert overlays.machine("0").counters().most_peers == len(overlays.neighbours("0")) == 200


def test_a_silent_neighbour_is_dropped_after_so_many_ticks_and_comes_back():
    overlays = uniform(20)
    neighbours = overlays.neighbours("5")
    overlays.pause("5")
    overlays.tick(SILENT_TICKS - 1)
    assert all("5" in overlays.neighbours(v) for v in neighbours)
    overlays.settle()
    overlays.assert_exact()
    overlays.assert_silent()
    suspicious = {
        v: n for v in overlays.processes if (n := overlays.machine(v).counters().suspicions)
    }
    assert suspicious == dict.fromkeys(neighbours, 1)
    assert all(overlays.contacts["5"] not in v.peers() for v in overlays.vertices.values())
    overlays.resume("5")
    overlays.tick()
    overlays.assert_exact()


def test_a_loss_that_one_end_sees_is_mended_by_the_next_heartbeat():
    overlays = uniform(20)
    overlays.lose("5", other := min(overlays.neighbours("5")))
    assert other not in overlays.run().neighbours("5")
    overlays.tick()
    overlays.assert_exact()


@pytest.mark.parametrize("graph", ["g9", "union:3"])
def test_the_sides_of_a_partition_are_exact_and_silent_and_merge_soon(graph):
    overlays = uniform(24, graph)
    overlays.side = {v for v, order in overlays.orders.items() if order.table.position.x < 0.5}
    overlays.tick(3 * SILENT_TICKS)
    overlays.assert_exact(overlays.side)
    overlays.assert_exact(overlays.processes.keys() - overlays.side)
    overlays.assert_silent()
    overlays.side = set()
    overlays.tick(2)
    overlays.assert_exact()


def test_a_cut_link_is_retried_by_heartbeats_alone():
    overlays = uniform(20)
    other = min(overlays.neighbours("5"))
    overlays.set_cuts("5", [other])
    overlays.set_cuts(other, ["5"])
    overlays.tick(3 * SILENT_TICKS)
    assert other not in overlays.neighbours("5")
    overlays.assert_silent()
    overlays.set_cuts("5", [])
    overlays.set_cuts(other, [])
    overlays.tick()
    overlays.assert_exact()


def test_a_vertex_whose_contact_is_dead_finds_the_rest_through_a_seed():
    overlays = uniform(10)
    overlays.crash("5")
    overlays.start("new", (0.5, 0.5), contact="5")
    assert not overlays.run().neighbours("new")
    overlays.tick(2)
    overlays.assert_exact()


def test_heartbeats_are_counted_apart_and_leave_the_table_as_it_is():
    overlays = uniform(10)
    tables = [overlays.machine(v).table() for v in overlays.processes]
    assert overlays.messages() == len(overlays.sent)
    overlays.sent.clear()
    overlays.tick()
    machines = [overlays.machine(v) for v in overlays.processes]
    assert sum(machine.counters().heartbeats for machine in machines) == len(overlays.sent)
    assert len(overlays.sent) == 1 + sum(len(members) for _, members in tables)  # One is a call.
    assert all(machine.table() is table for machine, table in zip(machines, tables, strict=True))
