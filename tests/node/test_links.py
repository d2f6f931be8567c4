"""The link layer, over real ipc sockets."""

import asyncio
from contextlib import closing

import pytest
import zmq

from support.links import End, packets
from support.processes import eventually
from thetaroute_protocol import wire
from thetaroute_protocol.messages import (
    MAX_BATCH,
    MAX_IN_FLIGHT,
    Contact,
    Hello,
    Packets,
)

NOWHERE = Contact("", "")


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
        end.close()


@pytest.fixture
async def b_with_stalled_neighbour(context, ends):
    """b is linked to c, and to a bare socket "a" that reads only when the test does."""
    _, b, c = ends
    with context.socket(zmq.DEALER) as a:
        a.rcvhwm, a.linger = 1, 0
        a.connect(b.contact.endpoint)
        a.send(wire.encode(Hello("a", 0)))
        await asyncio.gather(
            b.open("b", {"a": NOWHERE, "c": c.contact}), c.open("c", {"b": b.contact})
        )
        yield a, b, c


async def test_links_are_open_only_when_the_slowest_neighbour_has_answered(ends):
    a, b, c = ends
    opening = asyncio.create_task(a.open("a", {"b": b.contact, "c": c.contact}))
    await b.open("b", {"a": a.contact})
    b.send("a", packets(0, 1))
    await eventually(lambda: a.received)
    assert not opening.done()
    await c.open("c", {"a": a.contact})
    await opening


async def test_two_neighbours_flooding_each_other_lose_nothing_and_do_not_deadlock(ends):
    a, b, _ = ends
    await asyncio.gather(a.open("a", {"b": b.contact}), b.open("b", {"a": a.contact}))
    for start in range(0, 50_000, 10):
        a.send("b", packets(start, 10))
        b.send("a", packets(start, 10))
    assert a.backlog("b")
    assert b.backlog("a")
    await eventually(lambda: len(a.received) == len(b.received) == 50_000)
    assert a.received == b.received == packets(0, 50_000)


async def test_a_stalled_link_holds_up_no_other_and_catches_up_in_batches(b_with_stalled_neighbour):
    a, b, c = b_with_stalled_neighbour
    for start in range(0, 50_000, 10):
        b.send("a", packets(start, 10))
    b.send("c", packets(0, 1))
    await eventually(lambda: c.received)

    batches = []

    def has_caught_up():
        while a.poll(0):
            batches.append(getattr(wire.decode(a.recv()), "packets", ()))
        return sum(map(len, batches)) == 50_000

    await eventually(has_caught_up)
    assert [packet for batch in batches for packet in batch] == packets(0, 50_000)
    assert max(map(len, batches)) == MAX_BATCH // 10 * 10


async def test_what_a_link_cannot_hold_is_reported(b_with_stalled_neighbour):
    _, b, _ = b_with_stalled_neighbour
    burst = packets(0, 1) * 1000
    for _ in range(4 * MAX_IN_FLIGHT // len(burst)):
        b.send("a", burst)
    assert b.reasons == {"the link to 'a' is full"}
    assert b.backlog("a") == MAX_IN_FLIGHT


@pytest.mark.parametrize(("sender", "leaver"), ["ab", "ba"])
async def test_packets_for_a_neighbour_that_left_are_reported(
    ends, sandbox, monkeypatch, sender, leaver
):
    monkeypatch.setattr("thetaroute_node.backlog._STALL_SECONDS", 0.1)
    # A closed socket may go on reading, until its context has ended.
    with zmq.Context() as own, closing(End(own, f"ipc://{sandbox.folder}/leaver")) as leaving:
        end = {sender: ends[0], leaver: leaving}
        await asyncio.gather(
            end["a"].open("a", {"b": end["b"].contact}), end["b"].open("b", {"a": NOWHERE})
        )
    for start in range(0, 50_000, 10):
        end[sender].send(leaver, packets(start, 10))
    await eventually(lambda: end[sender].refused)
    assert end[sender].refused[-1:] == packets(49_999, 1)
    assert end[sender].reasons == {f"the link to {leaver!r} has stalled"}
    assert end[sender].backlog(leaver) == 0


async def test_bad_messages_are_counted_and_the_link_goes_on(context, b_with_stalled_neighbour):
    a, b, _ = b_with_stalled_neighbour
    with context.socket(zmq.DEALER) as stranger:
        stranger.connect(b.contact.endpoint)
        stranger.send(wire.encode(Hello("a", 0)))
        stranger.send(wire.encode(Packets(tuple(packets(9, 1)))))
        a.send(b"\xc1")
        a.send_multipart([b"two", b"frames"])
        a.send(wire.encode(Packets(tuple(packets(0, 1)))))
        await eventually(lambda: b.received and b.socket.channel.dropped == 4)
    assert b.received == packets(0, 1)


async def test_a_new_link_opens_though_the_dialled_end_is_told_later(ends):
    a, b, c = ends
    await asyncio.gather(b.open("b", {"c": c.contact}), c.open("c", {"b": b.contact}))
    heard = []
    hear = b.transport._on_hello
    b.transport._on_hello = lambda *hello: heard.append(hear(*hello))
    a.tell("a", {"b": b.contact}, number=1)
    a.send("b", packets(0, 3))
    await eventually(lambda: heard)
    assert (a.unanswered, a.backlog("b")) == ({"b"}, 3)
    await b.open("b", {"a": a.contact}, number=1)
    await eventually(lambda: b.received)
    assert (b.received, b.socket.channel.dropped) == (packets(0, 3), 0)


async def test_a_link_can_be_replaced_and_what_waits_for_a_removed_one_is_reported(ends):
    a, b, c = ends
    for number in range(3):
        await asyncio.gather(
            a.open("a", {"b": b.contact}, number), b.open("b", {"a": NOWHERE}, number)
        )
        b.send("a", packets(number, 1))
        await eventually(lambda number=number: len(a.received) > number)
    a.tell("a", {"c": c.contact}, number=3)
    a.send("b", packets(0, 1))
    a.send("c", packets(1, 1))
    a.tell("a", {})
    assert a.refused == packets(0, 2)
    assert a.reasons == {"its link was removed", "the link to 'c' was removed"}


@pytest.mark.parametrize(("sender", "receiver"), ["ab", "ba"])
async def test_a_removed_link_is_read_until_its_other_end_has_been_told(ends, sender, receiver):
    end = dict(zip("ab", ends, strict=False))
    await asyncio.gather(
        end["a"].open("a", {"b": end["b"].contact}), end["b"].open("b", {"a": end["a"].contact})
    )
    end[receiver].tell(receiver, {})
    end[sender].send(receiver, packets(0, 1))
    end[sender].tell(sender, {})
    await eventually(lambda: end[receiver].received)
    await eventually(lambda: not (end["a"].transport._by_peer or end["b"].transport._by_peer))


async def test_a_timer_that_fires_after_the_links_have_closed_does_no_harm(ends):
    a, b, _ = ends
    await asyncio.gather(a.open("a", {"b": b.contact}), b.open("b", {"a": a.contact}))
    a.close()
    a.send("b", packets(0, 1))
    a.socket.channel.catch_up()
    assert (a.refused, a.backlog("b")) == ([], 0)
