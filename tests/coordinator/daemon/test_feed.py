"""What the live page is told of a cluster, and what that costs when no page asks."""

from types import SimpleNamespace

import pytest

from support.processes import eventually
from thetaroute import Cluster, build
from thetaroute._cluster.status import inspect
from thetaroute._daemon import feed as feed_limits
from thetaroute._daemon import feed as seconds
from thetaroute._daemon.feed import Feed


@pytest.fixture
async def cluster():
    async with Cluster(build("uniform:30"), backend="sim", construction="distributed") as running:
        yield running


@pytest.fixture
def fleet(cluster):
    return cluster._coordinator.fleet


async def test_each_of_two_pages_gets_every_hop_of_a_route(cluster, fleet):
    feed = Feed(fleet)
    first, second = feed.since(0), feed.since(0)
    route = await cluster.route("0", "29")
    for known in (first, second):
        frame = feed.since(known["frame"])
        *hops, ending = sorted(frame["hops"])
        assert [known["vertices"][to]["id"] for *_, to in hops] == list(route.path[1:])
        assert (ending[-1], frame["vertices"]) == ("delivered", {})
        assert feed.since(frame["frame"])["hops"] == []


async def test_a_flood_of_hops_makes_a_frame_no_larger(cluster, fleet):
    feed = Feed(fleet)
    known = feed.since(0)["frame"]
    assert (await cluster.measure("all")).hops > 2000
    assert len(feed.since(known)["hops"]) == 400


async def test_a_frame_has_only_the_vertices_that_a_repair_has_changed(cluster, fleet):
    feed = Feed(fleet)
    await cluster.settle()
    before = feed.since(0)
    await cluster.kill("7")
    repair = await cluster.settle()
    frame = feed.since(before["frame"])
    rows = frame["vertices"].items()
    relinked = [v for v, row in rows if row["links"] != before["vertices"][v]["links"]]
    assert len(relinked) == repair.vertices_changed + 1 <= len(rows) < 30
    assert sum(messages for _, messages in frame["work"]) == repair.messages > 0
    assert frame["repair"]["converged"]


def test_control_messages_are_a_rate_however_late_the_frame_is(monkeypatch):
    monkeypatch.setattr(seconds, "time", clock := SimpleNamespace(monotonic=lambda: 0))
    rows = seconds.Seconds()
    rows.add_messages(100)
    clock.monotonic = lambda: 2.5
    rows.close_if_due(frame=1)
    assert [row["control_messages"] for row in rows.since(0)] == [40]


async def test_a_vertex_names_those_that_it_stores_outside_its_table(cluster, fleet):
    await cluster.settle()
    held = await inspect(fleet, "7")
    near, stored = ({v["id"] for v in held[field]} for field in ("neighbours", "stored"))
    assert stored
    assert all((v["x"], v["y"]) == fleet.graph.position_of[v["id"]] for v in held["stored"])
    assert stored <= {w for v in near for w in fleet.tables.neighbours(v)} - near - {"7"}


async def test_nothing_listens_to_the_packets_once_pages_stop_asking(fleet, monkeypatch):
    def listeners():
        return fleet.tracker.record_listeners + fleet.tracker.route_listeners

    monkeypatch.setattr(feed_limits, "_IDLE_SECONDS", 0.01)
    feed = Feed(fleet)
    for _ in range(2):
        assert listeners() == []
        feed.since(0)
        assert len(listeners()) == 2
        await eventually(lambda: not listeners())
