"""What a real vertex with upkeep takes from those who call it, and whom it will call."""

import socket

import pytest
import zmq

from support.intruders import gets_in
from support.stand_in import Puppet
from thetaroute_node import keys
from thetaroute_protocol import wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import (
    MAX_PEERS,
    Announce,
    Call,
    Contact,
    Hello,
    Introduce,
    Member,
    Packets,
)
from thetaroute_protocol.packets import new_packet

ORIGIN, ABOVE = Point(0.0, 0.0), Point(0.0, 1.0)
TO_PUPPET = new_packet(0, 9, 9000, ABOVE)


@pytest.fixture
def puppet(cluster):
    """Vertex 0 is alone, and has not heard of it yet."""
    cluster.join([ORIGIN])
    return Puppet(cluster, 0, ABOVE)


def ending_of_a_packet_from(puppet, cluster, *ahead):
    before = len(cluster.endings())
    puppet.say(*ahead, Packets((cluster.packet_for(0),)))
    (ending,) = cluster.until(lambda: cluster.endings()[before:])
    return ending.outcome, ending.text


def until_dropped(cluster, count):
    cluster.until(lambda: cluster.inspect(0).messages_dropped >= count)
    assert cluster.inspect(0).messages_dropped == count


@pytest.mark.parametrize("cluster", ["tcp"], indirect=True)
def test_only_a_holder_of_the_credential_gets_in(cluster):
    cluster.join([ORIGIN])
    (endpoint, key), messages = cluster.members[0].contact, [Hello("x", 0)]
    assert not gets_in(endpoint, messages)
    assert not gets_in(endpoint, messages, server=key)
    assert not gets_in(endpoint, messages, server=keys.new_pair()[0], secret=cluster.credential)
    assert cluster.inspect(0).messages_dropped == 0
    assert gets_in(endpoint, messages, server=key, secret=cluster.credential)
    until_dropped(cluster, 1)


@pytest.mark.parametrize("cluster", ["tcp"], indirect=True)
def test_an_order_without_a_credential_is_dropped(cluster):
    cluster.join([ORIGIN])
    cluster.start([ABOVE])
    (upkeep,) = cluster.orders[0].upkeep
    order = cluster.orders[0]._replace(id="1", vertex=1)
    cluster.assign(order._replace(upkeep=(upkeep._replace(credential=""),)))
    cluster.assign(order._replace(epoch=1))
    inspection = cluster.inspect(1)
    assert (inspection.messages_dropped, inspection.assign.epoch) == (1, 1)


def test_packets_are_taken_only_while_their_sender_is_in_the_table(cluster, puppet):
    refused = "lost", "vertex '0' does not have the sender in its table"
    announcement = Announce(puppet.member, 0, keep=True)
    assert ending_of_a_packet_from(puppet, cluster) == refused
    assert ending_of_a_packet_from(puppet, cluster, announcement) == ("delivered", "")
    puppet.dial()
    assert ending_of_a_packet_from(puppet, cluster) == ("delivered", "")
    puppet.inbox.close()
    cluster.until(lambda: not cluster.inspect(0).assign.links)
    assert ending_of_a_packet_from(puppet, cluster) == refused
    assert cluster.inspect(0).messages_dropped == 0


def test_a_caller_that_names_no_vertex_is_only_counted(cluster, puppet):
    puppet.dial(named=False)
    puppet.announce()
    puppet.say(Packets((cluster.packet_for(0),)))
    until_dropped(cluster, 2)
    inspection = cluster.inspect(0)
    assert (inspection.packets_ended, inspection.assign.links) == (0, ())


def test_malformed_messages_are_counted_and_the_vertex_goes_on(cluster, puppet):
    own, other = puppet.member, puppet.member._replace(contact=Contact("elsewhere", ""))
    bad = [
        b"\xc1",
        wire.encode(Introduce(own, 0))[:-1],
        Hello("x", 0),
        cluster.orders[0],
        Announce(own, copy=1, keep=True),
        Announce(own, 0, keep=True, names=(other,) * 100),
        Announce(own._replace(number=-1), 0, keep=True),
        Announce(other, 0, keep=True),
        Call(other),
        Introduce(own._replace(position=Point(float("nan"), 0.0)), 0),
    ]
    puppet.say(*bad)
    puppet.announce()
    assert puppet.hear().sender == cluster.members[0]
    until_dropped(cluster, len(bad))


def test_a_contact_that_no_vertex_could_have_is_not_dialled(cluster, puppet):
    key = puppet.member.contact.key
    with socket.create_server(("127.0.0.1", 0)) as tcp, socket.socket(socket.AF_UNIX) as unix:
        unix.bind(path := f"{cluster.folder}/../outside")
        unix.listen()
        port = tcp.getsockname()[1]
        bad = [
            Contact("", key),
            Contact("inproc://zeromq.zap.01", key),
            Contact(f"ipc://{path}", key),
            Contact(f"ipc://{cluster.folder}/a\0b", key),
            Contact(f"ipc://{cluster.folder}/{'long' * 40}", key),
            Contact(f"tcp://localhost:{port}", key),
            Contact(f"tcp://127.0.0.1:0{port}", key),
            Contact(f"tcp://127.0.0.1:{port}", ""),
            Contact(f"tcp://127.0.0.1:{port}", "~" * 40),
            Contact(f"tcp://127.0.0.1:{port}", "#" * 40),
        ]
        puppet.say(*(Introduce(Member(str(at), ABOVE, at, 1), 0) for at in bad))
        until_dropped(cluster, len(bad))
        puppet.announce()
        assert puppet.hear().keep
        assert zmq.select([tcp, unix], [], [], 0)[0] == []


@pytest.mark.parametrize("cluster", ["tcp"], indirect=True)
@pytest.mark.parametrize("stale_key", ["0" * 40, keys.new_pair()[0]], ids=["zero", "another"])
def test_a_stale_key_at_a_neighbours_endpoint_does_no_harm(cluster, puppet, stale_key):
    stale = Member("dead", Point(0.0, -1.0), puppet.member.contact._replace(key=stale_key), 1)
    puppet.announce()
    puppet.hear()
    puppet.say(Introduce(stale, 0))
    cluster.until(lambda: cluster.reports[0].counters.most_peers == 2)
    cluster.until(lambda: cluster.reports[0].counters.stored_members == 1)
    cluster.send(0, Packets((TO_PUPPET,)))
    assert type(puppet.hear()) is Packets


def test_a_burst_for_a_slow_neighbour_arrives_whole_and_in_order(cluster, puppet):
    puppet.announce()
    puppet.hear()
    beyond = [Member(f"{v:0400}", Point(0.0, 2.0 + v), Contact(str(v), ""), v) for v in range(3000)]
    assert ending_of_a_packet_from(puppet, cluster, *(Introduce(v, 0) for v in beyond))
    assert [puppet.hear().subject for _ in beyond] == beyond


@pytest.mark.parametrize("cluster", ["ipc"], indirect=True)  # TCP's buffers would take them all.
def test_the_backlog_for_a_neighbour_that_leaves_is_recorded_as_lost(cluster, puppet):
    puppet.announce()
    puppet.hear()
    while (waiting := cluster.inspect(0).backlogs[0]) < 10_000:  # A short one may yet drain.
        cluster.send(0, Packets((TO_PUPPET,) * 200))
    puppet.close()
    cluster.until(lambda: len(cluster.endings()) >= waiting)  # They come in several messages.
    reasons = {(end.outcome, end.text) for end in cluster.endings()}
    assert reasons == {("lost", "the link to '9000' has left the table")}


def test_a_flood_on_one_connection_makes_one_peer(cluster, puppet):
    for v in range(2 * MAX_PEERS):
        puppet.say(Announce(puppet.member._replace(id=f"x{v}", number=v), 0, keep=True))
        puppet.say(Announce(puppet.member._replace(contact=Contact(str(v), "")), 0, keep=True))
    until_dropped(cluster, 2 * MAX_PEERS)
    cluster.assign(cluster.orders[0]._replace(epoch=1))
    cluster.until(lambda: cluster.reports[0].ready.epoch)
    counters = cluster.reports[0].counters
    assert (counters.most_peers, counters.stored_members) == (1, 1)
