"""What a vertex with upkeep refuses, and that nothing well typed can make it fail."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.effort import examples
from support.overlays import GRAPHS, Overlays
from thetaroute_protocol import wire
from thetaroute_protocol.cones import Point, Turn
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.links.model import Timebase
from thetaroute_protocol.messages import (
    MAX_PEERS,
    Announce,
    Call,
    Contact,
    GraphRule,
    Introduce,
    LinkFault,
    Member,
)
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.half_theta import MAX_WAITING
from thetaroute_protocol.vertex import Output, Vertex

STRANGER = Member("stranger", Point(5.0, 5.0), Contact("memory://stranger", ""), 99)


def first_of_three(graph="half"):
    """Vertex "0", at the origin, of three that are at rest."""
    overlays = Overlays(graph).start_all([(0, 0), (0, 1), (1, 0)]).run()
    return overlays, overlays.vertices["0"]


def stranger(index):
    return Member(f"s{index}", Point(index + 2.0, -1e6), Contact(f"memory://s{index}", ""), index)


def machine_of(vertex):
    return vertex.services[0].machine


def receive(vertex, message):
    """From the vertex that the message names."""
    vertex.receive(message[0].contact, message, vertex.now)


def assert_refused(vertex, action, cause):
    def state():
        machine = machine_of(vertex)
        return machine.table(), machine.counters(), vertex.assign, vertex.services[0]._upkeep

    before = state()
    with pytest.raises(wire.WireError, match=cause):
        action()
    assert vertex.drain(vertex.now) == Output()
    assert state() == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"id": ""}, "id is empty"),
        ({"id": "x" * 513}, "over 512 characters"),
        ({"contact": Contact("x" * 513, "")}, "over 512 characters"),
        ({"contact": Contact("", "x" * 513)}, "over 512 characters"),
        ({"position": Point(math.nan, 0.0)}, "not within the limits"),
        ({"position": Point(0.0, -math.inf)}, "not within the limits"),
        ({"position": Point(1e101, 0.0)}, "not within the limits"),
        ({"position": Point(0.0, 1e-101)}, "not within the limits"),
        ({"number": -1}, "does not fit in a record"),
        ({"number": 2**32 - 1}, "does not fit in a record"),
    ],
)
def test_an_unfit_member_is_refused_wherever_it_comes(change, cause):
    _, vertex = first_of_three()
    unfit = stranger(1)._replace(**change)
    for message in (
        Announce(unfit, 0, True),
        Announce(STRANGER, 0, True, (unfit,)),
        Introduce(unfit, 0),
        Call(unfit, 0),
    ):
        assert_refused(vertex, lambda message=message: receive(vertex, message), cause)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (Announce(STRANGER, 1, True), "no copy 1"),
        (Introduce(STRANGER, -1), "no copy -1"),
        (Call(STRANGER, 1), "no copy 1"),
        (Announce(STRANGER, 0, True, (STRANGER,) * 7), "more than 6 names"),
        (Announce(STRANGER, 0, True, (), 3), "no direction"),
        (Announce(STRANGER._replace(id="0"), 0, True), "name of its receiver"),
        (Announce(STRANGER._replace(contact=Contact("", "0")), 0, True), "its receiver"),
    ],
)
def test_a_malformed_message_changes_nothing(message, cause):
    _, vertex = first_of_three()
    assert_refused(vertex, lambda: receive(vertex, message), cause)


def test_peers_are_bounded_and_those_that_never_answer_expire():
    overlays, vertex = first_of_three()
    for index in range(2 * MAX_PEERS):
        receive(vertex, Introduce(stranger(index), 0))
    overlays.flush("0")
    assert len(machine_of(vertex).peers()) == MAX_PEERS
    assert_refused(vertex, lambda: receive(vertex, Announce(STRANGER, 0, True)), "no room")
    overlays.settle()
    assert len(machine_of(vertex).peers()) == 2
    assert machine_of(vertex).counters().suspicions == 0


@pytest.mark.parametrize(
    "flood",
    [
        lambda index: Introduce(stranger(index), 0),
        lambda index: Call(stranger(index), 0),
        lambda index: Announce(STRANGER, 0, False, (stranger(index),)),
        lambda index: Announce(STRANGER._replace(number=index), 0, True),
    ],
)
def test_what_waits_for_a_flush_is_bounded(flood):
    _, vertex = first_of_three()
    messages = map(flood, range(MAX_WAITING + 2))
    with pytest.raises(wire.WireError, match="no room"):
        [receive(vertex, message) for message in messages]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"heartbeat": 0.0}, "with a heartbeat"),
        ({"heartbeat": math.nan}, "with a heartbeat"),
        ({"rule": ()}, "cannot change"),
        ({"rule": (GraphRule("g9"),)}, "cannot change"),
        ({"faults": (LinkFault("far", Conditions.of(delay=math.inf)),)}, "not finite"),
        ({"everywhere": Conditions.of(loss=math.nan)}, "not finite"),
    ],
)
def test_an_unfit_order_leaves_the_last_in_force(change, cause):
    overlays, vertex = first_of_three()
    order = overlays.orders["0"]
    upkeep = (order.upkeep[0]._replace(**change),)
    unfit = order._replace(table=Entries(Point(7.0, 7.0), ()), upkeep=upkeep)
    assert_refused(vertex, lambda: vertex.obey(unfit, vertex.now), cause)


@pytest.mark.parametrize(
    "rule",
    [GraphRule("g10"), GraphRule("", (Turn(0.0, 0.0),)), GraphRule("", (Turn(1.0, 0.0),) * 65)],
)
def test_an_unknown_graph_is_refused(rule):
    order = first_of_three()[0].orders["0"]
    order = order._replace(upkeep=(order.upkeep[0]._replace(rule=(rule,)),))
    with pytest.raises(wire.WireError, match=r"unknown subgraph|a union has"):
        Vertex(order, STRANGER.contact, Timebase(0), load=None, now=0)


# So few values that ids, contacts and positions collide, with each other and with the vertex's own.
COORDINATES = st.sampled_from([0.0, -0.0, 1.0, -1.0, 1e100, -1e100, 1e-100])
CONTACTS = st.sampled_from([Contact("", str(index)) for index in range(8)])
MEMBERS = st.builds(
    Member,
    st.sampled_from("012ab"),
    st.builds(Point, COORDINATES, COORDINATES),
    CONTACTS,
    st.integers(0, 3),
)
COPIES = st.sampled_from([0, 0, 1])
NAMES = st.lists(MEMBERS, max_size=3).map(tuple)
ANNOUNCEMENTS = st.builds(Announce, MEMBERS, COPIES, st.booleans(), NAMES, st.integers(-1, 2))
EVENTS = st.one_of(
    ANNOUNCEMENTS,
    st.builds(Announce, MEMBERS, COPIES, st.just(True)),
    st.builds(Introduce, MEMBERS, COPIES),
    st.builds(Call, MEMBERS, COPIES),
    CONTACTS,
    st.none(),
)


@examples(60)
@given(st.sampled_from(GRAPHS), st.lists(EVENTS, min_size=6, max_size=14))
def test_lies_leave_a_usable_table_and_are_forgotten_when_they_stop(graph, events):
    overlays, vertex = first_of_three(graph)
    for event in events:
        if event is None:
            machine_of(vertex).tick()
        elif isinstance(event, Contact):
            machine_of(vertex).lose(event)
        else:
            try:
                receive(vertex, event)
            except wire.WireError:
                continue
        overlays.flush("0")
        held = wire.decode(wire.encode(vertex.assign))
        ids = [v.id for v in held.table.neighbours]
        assert len({"0", *ids}) == len(ids) + 1
        assert all(v.position != held.table.position for v in held.table.neighbours)
    overlays.settle()
    overlays.assert_exact()
