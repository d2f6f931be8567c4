"""Real vertices that build and repair their tables, under a stand-in for the coordinator."""

import math

import pytest

from support.stand_in import NEVER, scattered
from thetaroute_protocol.cones import Point
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.messages import Assign, Link, Packets, Upkeep
from thetaroute_protocol.records import NO_PACKET
from thetaroute_protocol.table import Entries, Neighbour

PAIR = [(0.0, 0.0), (0.0, 1.0)]

SLOW_ROUTER = """
import time
def route(table, target, state):
    time.sleep(0.02)
    return table.neighbours[0], None, ""
"""


def delivers_all(cluster):
    everyone = list(cluster.members)
    return {end.outcome for v in everyone for end in cluster.route(v, everyone)} == {"delivered"}


def test_vertices_find_the_graph_and_repair_it_after_a_kill_with_no_heartbeat(cluster):
    cluster.join(scattered(20))
    cluster.kill(7)
    cluster.until_exact()
    assert delivers_all(cluster)
    assert {report.counters.heartbeats for report in cluster.reports.values()} == {0}
    assert {cluster.inspect(v).messages_dropped for v in cluster.members} == {0}


def test_a_stopped_vertex_drops_out_and_returns(cluster):
    cluster.join(scattered(8), heartbeat=0.1)
    cluster.process(3).suspend()
    cluster.until_exact(without=[3])
    assert any(report.counters.suspicions for report in cluster.reports.values())
    cluster.process(3).resume()
    cluster.until_exact()


def test_a_move_is_recorded_before_the_new_table_routes_and_then_reported(cluster):
    cluster.join(scattered(8))
    cluster.members[2] = cluster.members[2]._replace(position=Point(2.0, 2.0), number=50)
    table = Entries(cluster.members[2].position, ())
    cluster.assign(cluster.orders[2]._replace(epoch=1, table=table, vertex=50))
    cluster.until_exact()
    cluster.route(2, [0])
    first, *_, last = (record for record in cluster.records if record.sender == 50)
    assert (first.packet, first.hop, last.hop) == (NO_PACKET, 1, 0)
    cluster.until(lambda: cluster.reports[2].ready.epoch == 1)
    assert cluster.reports[2].changed_ns >= first.clock_ns


def test_a_detector_drops_a_dead_neighbour_and_finds_no_other(cluster):
    cluster.start([*PAIR, (0.0, 2.0)])
    for v, others in enumerate([[1], [0, 2], [1]]):
        members = [cluster.members[w] for w in others]
        table = Entries(cluster.members[v].position, tuple(Neighbour(*w[:2]) for w in members))
        links = tuple(Link(w.contact, 0, PERFECT, w.number) for w in members)
        upkeep = (Upkeep(NEVER, cluster.credential),)
        cluster.assign(Assign(str(v), 0, "stateless", table, links, vertex=v, upkeep=upkeep))
    cluster.until_exact()
    assert delivers_all(cluster)
    cluster.kill(1)
    cluster.until(lambda: cluster.neighbours(0) == cluster.neighbours(2) == set())
    assert [end.outcome for end in cluster.route(0, [2])] == ["stuck"]


def test_a_vertex_with_a_slow_router_still_sends_its_heartbeats(cluster):
    cluster.join(PAIR, heartbeat=0.2, router="slow.py:route", source=(SLOW_ROUTER,))
    assert [end.outcome for end in cluster.route(0, [1] * 60)] == ["delivered"] * 60
    assert cluster.reports[1].counters.suspicions == 0


def test_an_inspection_has_the_table_and_not_the_credential(cluster):
    cluster.join(PAIR)
    inspection = cluster.inspect(0)
    assert inspection.assign.table == cluster.reports[0].table
    assert (inspection.assign.upkeep, inspection.backlogs) == ((), (0,))


def test_a_bad_order_is_counted_and_the_last_one_stands(cluster):
    cluster.join(PAIR)
    order = cluster.orders[0]._replace(epoch=1)
    (upkeep,) = order.upkeep
    bad = [
        order._replace(upkeep=()),
        order._replace(upkeep=(upkeep._replace(heartbeat=math.nan),)),
        order._replace(upkeep=(upkeep._replace(everywhere=Conditions.of(delay=math.inf)),)),
        order._replace(table=Entries(Point(math.nan, 0.0), ())),
        order._replace(vertex=-1),
    ]
    for each in bad:
        cluster.send(0, each)
    inspection = cluster.inspect(0)
    assert (inspection.messages_dropped, inspection.assign.epoch) == (len(bad), 0)
    assert delivers_all(cluster)


def test_descriptors_return_to_their_level_after_churn(cluster):
    stayers = cluster.join(PAIR[:1], heartbeat=0.2)
    # The level is that of a vertex that meets nobody. A count taken now could still include
    # sockets that ZeroMQ is closing in the background.
    (alone,) = cluster.start(PAIR[1:])
    cluster.assign(
        cluster.orders[0]._replace(
            id=str(alone), vertex=alone, upkeep=(cluster.orders[0].upkeep[0]._replace(seeds=()),)
        )
    )
    cluster.inspect(alone)
    del cluster.members[alone]
    for seed in range(3):
        for v in cluster.join(scattered(10, seed), heartbeat=0.2):
            cluster.kill(v)
        cluster.until_exact()
    assert list(cluster.members) == list(stayers)
    cluster.until(lambda: cluster.process(0).num_fds() == cluster.process(alone).num_fds())


def test_connections_to_those_that_are_no_longer_peers_are_closed(cluster):
    cluster.join([(0.0, float(y)) for y in range(12)], heartbeat=0.2)
    # The last has one neighbour. So has the first, though all the others began by calling it.
    cluster.until(lambda: cluster.process(0).num_fds() == cluster.process(11).num_fds())


def test_a_flood_of_packets_loses_none_and_breaks_no_link(cluster):
    cluster.join(PAIR)
    changed_ns = cluster.reports[0].changed_ns
    cluster.process(1).suspend()
    for _ in range(400):
        cluster.send(0, Packets(tuple(cluster.packet_for(1) for _ in range(50))))
        cluster.inspect(0)
    cluster.process(1).resume()
    cluster.until(lambda: len(cluster.endings()) == 20_000)
    assert {end.outcome for end in cluster.endings()} == {"delivered"}
    assert cluster.reports[0].changed_ns == changed_ns


@pytest.mark.thorough
@pytest.mark.timeout(900)
def test_a_hub_with_300_neighbours(cluster, monkeypatch):
    # Thousands of handshakes by processes of low priority, beside whatever else is being tested.
    monkeypatch.setattr("support.stand_in.PATIENCE_SECONDS", 400)
    rim = [(x / 1000, -1 + x / 10**6) for x in range(-150, 150)]
    cluster.join([(0.0, 0.0), *rim], heartbeat=30.0)
    assert len(cluster.neighbours(0)) == 300
    assert {end.outcome for end in cluster.route(0, range(1, 301))} == {"delivered"}
    cluster.kill(0)
    cluster.until_exact()
