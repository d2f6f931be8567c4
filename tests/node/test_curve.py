"""Links over TCP on loopback, where a vertex admits only the keys in its table."""

import asyncio
from contextlib import suppress

import pytest
import zmq

from support.intruders import gets_in
from support.links import End, packets
from support.processes import eventually
from thetaroute_node.addresses import Address, parse_address
from thetaroute_node.keys import new_pair
from thetaroute_protocol.messages import Hello, Packets

AS_A = [Hello("a", 0), Packets(tuple(packets(0, 1)))]


@pytest.fixture
async def ends():
    made = [End(zmq.Context(), "tcp://127.0.0.1:0") for _ in "abc"]
    yield made
    for end in made:
        end.close()
        end.socket.channel.socket.context.term()


async def intrudes(end, **keys):
    return await asyncio.to_thread(gets_in, end.contact.endpoint, AS_A, **keys)


async def test_one_socket_both_dials_and_is_dialled(ends):
    a, b, c = ends
    await asyncio.gather(
        a.open("a", {"b": b.contact}),
        b.open("b", {"a": a.contact, "c": c.contact}),
        c.open("c", {"b": b.contact}),
    )
    a.send("b", packets(0, 1))
    b.send("c", packets(1, 1))
    b.send("a", packets(2, 1))
    await eventually(lambda: a.received and b.received and c.received)
    assert b.received + c.received + a.received == packets(0, 3)


async def test_only_a_key_in_the_table_gets_in(ends):
    a, b, c = ends
    b.tell("b", {"a": a.contact})
    assert not await intrudes(b)
    assert not await intrudes(b, server=new_pair()[0], secret=a.socket.secret)
    assert not await intrudes(b, server=b.contact.key)
    assert not await intrudes(b, server=b.contact.key, secret=c.socket.secret)
    assert (b.received, b.socket.channel.dropped, b.unanswered) == ([], 0, {"a"})
    assert await intrudes(b, server=b.contact.key, secret=a.socket.secret)
    b.tell("b", {})
    assert not await intrudes(b, server=b.contact.key, secret=a.socket.secret)


async def test_a_neighbour_cannot_pose_as_another(ends):
    a, b, c = ends
    b.tell("b", {"a": a.contact, "aa": c.contact})
    assert await intrudes(b, server=b.contact.key, secret=c.socket.secret)
    await eventually(lambda: b.socket.channel.dropped == len(AS_A))
    assert (b.received, b.unanswered) == ([], {"a", "aa"})


async def test_a_dialler_that_was_shut_out_gets_in_once_the_other_end_is_told(ends):
    a, b, _ = ends
    b.tell("b", {})
    a.tell("a", {"b": b.contact}, number=1)
    a.send("b", packets(0, 3))
    refused = a.transport._links["b"].peer
    await eventually(lambda: a.transport._links["b"].peer != refused)
    await b.open("b", {"a": a.contact}, number=1)
    await eventually(lambda: b.received)
    assert b.received == packets(0, 3)


async def test_a_link_carries_on_both_ways_after_its_connection_is_reset(ends):
    a, b, _ = ends
    writers = []

    async def copy(reader, writer):
        writers.append(writer)
        with suppress(ConnectionError):
            while data := await reader.read(4096):
                writer.write(data)
        writer.close()

    async def forward(reader, writer):
        onward = await asyncio.open_connection(*parse_address(b.contact.endpoint))
        await asyncio.gather(copy(reader, onward[1]), copy(onward[0], writer))

    async with await asyncio.start_server(forward, "127.0.0.1") as proxy:
        by_proxy = b.contact._replace(endpoint=Address(*proxy.sockets[0].getsockname()).endpoint)
        await asyncio.gather(a.open("a", {"b": by_proxy}), b.open("b", {"a": a.contact}))
        before = set(b.transport._by_peer)
        for writer in writers:
            writer.transport.abort()
        await eventually(lambda: set(b.transport._by_peer) != before)
        b.send("a", packets(0, 1))
        a.send("b", packets(1, 1))
        await eventually(lambda: a.received and b.received)
        a.tell("a", {})
    assert (a.received + b.received, b.socket.channel.dropped) == (packets(0, 2), 0)


async def test_removing_a_dead_neighbour_spares_a_living_one_that_has_its_port(ends):
    a, b, c = ends
    dead = c.contact._replace(endpoint=b.contact.endpoint)
    a.tell("a", {"b": b.contact, "c": dead})
    await b.open("b", {"a": a.contact})
    await eventually(lambda: "b" not in a.unanswered)
    a.tell("a", {"b": b.contact})
    a.send("b", packets(0, 1))
    await eventually(lambda: b.received)
    b.send("a", packets(1, 1))
    await eventually(lambda: a.received)
