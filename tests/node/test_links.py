"""The link layer, over real ipc sockets."""

import asyncio

import pytest
import zmq

from support.processes import eventually
from thetaroute_node.links import Links
from thetaroute_protocol import wire
from thetaroute_protocol.messages import MAX_BATCH, MAX_IN_FLIGHT, Hello, Packet, Packets


def packets(start, count):
    return [Packet(number, 1, 9, 0.0, 0.0, bytes(200)) for number in range(start, start + count)]


class End:
    """A vertex's links, with lists where the vertex would be."""

    def __init__(self, context, endpoint):
        self.received, self.refused, self.reasons = [], [], set()
        self.links = Links(context, self.received.extend, self._refuse)
        self.endpoint = self.links.bind(endpoint)

    def _refuse(self, refused, reason):
        self.refused += refused
        self.reasons.add(reason)


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
async def ends(context, sandbox):
    made = [End(context, f"ipc://{sandbox.folder}/{name}") for name in "abc"]
    yield made
    for end in made:
        end.links.close()


@pytest.fixture
async def b_with_stalled_neighbour(context, ends):
    """b is linked to c, and to a bare socket "a" that reads only when the test does."""
    _, b, c = ends
    with context.socket(zmq.DEALER) as a:
        a.rcvhwm, a.linger = 1, 0
        a.connect(b.endpoint)
        a.send(wire.encode(Hello("a")))
        await asyncio.gather(
            b.links.open("b", {"a": "", "c": c.endpoint}), c.links.open("c", {"b": b.endpoint})
        )
        yield a, b, c


async def test_links_are_open_only_when_the_slowest_neighbour_has_answered(ends):
    a, b, c = ends
    opening = asyncio.create_task(a.links.open("a", {"b": b.endpoint, "c": c.endpoint}))
    await b.links.open("b", {"a": a.endpoint})
    b.links.send("a", packets(0, 1))
    await eventually(lambda: a.received)
    assert not opening.done()
    await c.links.open("c", {"a": a.endpoint})
    await opening


async def test_two_neighbours_flooding_each_other_lose_nothing_and_do_not_deadlock(ends):
    a, b, _ = ends
    await asyncio.gather(a.links.open("a", {"b": b.endpoint}), b.links.open("b", {"a": a.endpoint}))
    for start in range(0, 50_000, 10):
        a.links.send("b", packets(start, 10))
        b.links.send("a", packets(start, 10))
    assert a.links._backlogs["b"]
    assert b.links._backlogs["a"]
    await eventually(lambda: len(a.received) == len(b.received) == 50_000)
    assert a.received == b.received == packets(0, 50_000)


async def test_a_stalled_link_holds_up_no_other_and_catches_up_in_batches(b_with_stalled_neighbour):
    a, b, c = b_with_stalled_neighbour
    for start in range(0, 50_000, 10):
        b.links.send("a", packets(start, 10))
    b.links.send("c", packets(0, 1))
    await eventually(lambda: c.received)

    batches = []

    def has_caught_up():
        while a.poll(0):
            batches.append(getattr(wire.decode(a.recv()), "packets", ()))
        return sum(map(len, batches)) == 50_000

    await eventually(has_caught_up)
    assert [packet for batch in batches for packet in batch] == packets(0, 50_000)
    assert max(map(len, batches)) == MAX_BATCH


async def test_what_a_link_cannot_hold_is_reported(b_with_stalled_neighbour):
    _, b, _ = b_with_stalled_neighbour
    burst = packets(0, 1) * MAX_IN_FLIGHT
    for _ in range(4):
        b.links.send("a", burst)
    assert b.reasons == {"the link to 'a' is full"}
    assert len(b.links._backlogs["a"].packets) == MAX_IN_FLIGHT


async def test_packets_for_a_neighbour_that_left_are_reported(b_with_stalled_neighbour):
    a, b, _ = b_with_stalled_neighbour
    a.close()
    await eventually(lambda: b.links.send("a", packets(0, 1)) or b.refused)
    assert b.reasons == {"the link to 'a' is down"}


async def test_packets_for_a_dialled_neighbour_that_left_are_reported(ends, monkeypatch):
    monkeypatch.setattr("thetaroute_node.links._PATIENCE_SECONDS", 0.1)
    a, b, _ = ends
    await asyncio.gather(a.links.open("a", {"b": b.endpoint}), b.links.open("b", {"a": a.endpoint}))
    b.links.close()
    for start in range(0, 50_000, 10):
        a.links.send("b", packets(start, 10))
    await eventually(lambda: a.refused)
    assert a.refused[-1].id == 49_999
    assert (a.reasons, a.links._backlogs) == ({"the link to 'b' has stalled"}, {})


async def test_bad_messages_are_counted_and_the_link_goes_on(context, b_with_stalled_neighbour):
    a, b, _ = b_with_stalled_neighbour
    with context.socket(zmq.DEALER) as stranger:
        stranger.connect(b.endpoint)
        stranger.send(wire.encode(Hello("z")))
        stranger.send(wire.encode(Packets(tuple(packets(9, 1)))))
        a.send(b"\xc1")
        a.send_multipart([b"two", b"frames"])
        a.send(wire.encode(Packets(tuple(packets(0, 1)))))
        await eventually(lambda: b.received and b.links._channel.dropped == 4)
    assert b.received == packets(0, 1)
