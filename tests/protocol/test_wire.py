from hashlib import sha256
from typing import get_args, get_type_hints

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.effort import examples
from thetaroute_protocol import records, wire
from thetaroute_protocol.cones import Point, Turn
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.links.model import Timebase
from thetaroute_protocol.messages import (
    Announce,
    Assign,
    Call,
    Contact,
    Counters,
    Delayed,
    Dismiss,
    Enrol,
    GraphRule,
    Hello,
    Inspect,
    Inspection,
    Introduce,
    Link,
    LinkFault,
    Member,
    Packets,
    Pause,
    Ping,
    Ready,
    Records,
    Report,
    Upkeep,
)
from thetaroute_protocol.packets import ENVELOPE, id_and_hop, new_packet
from thetaroute_protocol.table import Beyond, Copy, Entries, Hint, Neighbour, Row
from thetaroute_protocol.vertex import Vertex

THERE = Point(1.0, 2.0)
TABLE = Entries(
    Point(0.1, 5e6),
    (Neighbour("b", THERE),),
    (Hint(1, (THERE, THERE)),),
    (Copy(Turn(1.0, 0.0), (0,)),),
    (Beyond("é", (Neighbour("c", Point(3.0, 4.0)),), (Row((0, 2)),)),),
)
ASSIGN = Assign(
    "é", 3, "stateless", TABLE, (Link(Contact("ipc://b", ""), 2, Conditions.of(loss=0.5)),)
)
READY = Ready(3, 1, 80, ("b",))
PACKETS = Packets((new_packet(2**40, 100, 3, Point(0.1, -0.2), b"\x01"),))
MEMBER = Member("b", THERE, Contact("ipc://b", ""), 2)
UPKEEP = Upkeep(
    0.5,
    "secret",
    (GraphRule("g9", (Turn(1.0, 0.0),), hints=True),),
    (MEMBER.contact,),
    (MEMBER.contact,),
    faults=(LinkFault("b", Conditions(cut=True)),),
)
SAMPLES = [
    Enrol("7", Contact("tcp://127.0.0.1:7", "key"), "clock", "host"),
    ASSIGN._replace(upkeep=(UPKEEP,)),
    READY,
    Report(READY, TABLE, Counters(1, 2, 3, 4, 5, 6), 7, 8, 9),
    Inspect(1),
    Inspection(1, ASSIGN, READY, (0,), 5, 6, 7, (Neighbour("c", THERE),)),
    Records("host", bytes(56), b"why"),
    Ping(),
    Dismiss(),
    Pause(True),
    Hello("a", 2),
    PACKETS,
    Delayed(5, 6, 7, PACKETS),
    Announce(MEMBER, 0, True, (MEMBER,), 1),
    Introduce(MEMBER, 1),
    Call(MEMBER, 1),
]


def test_every_kind_of_message_comes_back_with_its_types():
    assert tuple(map(type, SAMPLES)) == tuple(wire.KINDS.values())
    assert repr([wire.decode(wire.encode(message)) for message in SAMPLES]) == repr(SAMPLES)


def layout(hint):
    """A type as text, down to the scalars."""
    if hasattr(hint, "_fields"):
        return str({name: layout(field) for name, field in get_type_hints(hint).items()})
    return str([layout(part) for part in get_args(hint)] or getattr(hint, "__name__", hint))


def test_the_version_changes_with_the_fields():
    """If this fails, raise wire.VERSION and add its digest. Leave a released one as it is."""
    digests = {4: "e3eccf707cf2edc2", 5: "4314c42335f835b2"}
    kinds = sorted((kind.__name__, layout(kind)) for kind in wire.KINDS.values())
    assert (
        sha256(f"{ENVELOPE.format} {records.FIELDS} {kinds}".encode()).hexdigest()[:16]
        == digests[wire.VERSION]
    )


def test_the_bytes_are_as_documented():
    frame = wire.encode(Packets((new_packet(7, 400, 3, Point(0.5, 2.0)),)))
    envelope = (
        "0700000000000000 00000000 90010000 0000000000000000 03000000"
        " 000000000000e03f 0000000000000040"
    )
    assert msgpack.unpackb(frame) == [5, "Packets", [bytes.fromhex(envelope)]]


def test_a_hop_limit_that_the_envelope_cannot_hold_becomes_the_largest_that_it_can():
    assert new_packet(0, 10**12, 3, THERE) == new_packet(0, 2**32 - 1, 3, THERE)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([3, "Hello", "a"], "protocol version 3"),
        ([True, "Hello", "a"], "starts with a version"),
        ("Hello", "starts with a version"),
        ([5, "Goodbye"], "unknown kind"),
        ([5, "Hello"], "array of 2 fields"),
        ([5, "Hello", 5, 0], "expected str"),
        ([5, "Packets", "abc"], "expected an array"),
        ([5, "Packets", [bytes(44), "x" * 44]], "expected bytes, found str"),
        ([5, "Packets", [bytes(44), bytes(43)]], "at least 44 bytes"),
        ([5, "Packets", [bytes(44 + 257)]], "within the limits"),
        ([5, "Delayed", 1, 2, 3, [5, "Ping", 0]], "three integers and a message"),
        ([5, "Delayed", 1, 2, 3, wire.encode(Delayed(1, 2, 3, Ping()))], "holds another"),
        ([5, "Inspect", True], "found bool"),
        ([5.0, "Packets", [bytes(44)]], "starts with a version"),
        ([5, "Records", "host", "fixed", b""], "expected bytes"),
        ([5, "Hello", {"a": 1}], "within the limits"),
    ],
)
def test_a_malformed_message_is_refused_with_its_cause(value, cause):
    with pytest.raises(wire.WireError, match=cause):
        wire.decode(msgpack.packb(value))


@pytest.mark.parametrize(
    "frame",
    [b"", b"\x91" * 5000, b"\xdd\xff\xff\xff\xff", bytes(wire.MAX_MESSAGE_BYTES + 1)],
    ids=["empty", "deep", "huge array", "oversized"],
)
def test_hostile_bytes_are_refused(frame):
    with pytest.raises(wire.WireError):
        wire.decode(frame)


@examples(250)
@given(st.sampled_from(SAMPLES), st.integers(0, 200), st.binary(max_size=3), st.integers(0, 3))
def test_a_damaged_message_is_refused_or_well_formed(message, where, inserted, removed):
    frame = wire.encode(message)
    where %= len(frame)
    try:
        decoded = wire.decode(frame[:where] + inserted + frame[where + removed :])
    except wire.WireError:
        return
    assert repr(wire.decode(wire.encode(decoded))) == repr(decoded)


SCALARS = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4)
    | st.binary(max_size=4)
    | st.binary(min_size=40, max_size=44)
)
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3), max_leaves=6)


def vertex_with(assign):
    return Vertex(assign, Contact("", ""), Timebase(0), load=None, now=0)


def places_in(value):
    """(list, index) for every value nested in a list."""
    for index, item in enumerate(value):
        yield value, index
        if isinstance(item, list):
            yield from places_in(item)


@examples(375)
@given(st.sampled_from([*SAMPLES, ASSIGN, ASSIGN, PACKETS]), st.integers(0, 999), VALUES)
def test_any_value_in_any_field_is_refused_or_harmless_to_a_vertex(message, where, value):
    fields = msgpack.unpackb(wire.encode(message))
    places = list(places_in(fields))
    holder, index = places[where % len(places)]
    holder[index] = value
    core, packets = vertex_with(ASSIGN), PACKETS.packets
    try:
        decoded = wire.decode(msgpack.packb(fields))
        if isinstance(decoded, Assign):
            core.obey(decoded, 1)
    except wire.WireError:
        assert core.assign == ASSIGN
        return
    packets = decoded.packets if isinstance(decoded, Packets) else packets
    core.obey(Packets(packets), 1)
    made = core.drain(1).records
    recorded = {records.parse(record).packet for record in made}
    assert recorded == {id_and_hop(packet)[0] for packet in packets}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"router": "best"}, "unknown router"),
        ({"vertex": -1}, "does not fit in a record"),
        ({"links": ()}, "one link for each neighbour"),
        ({"table": TABLE._replace(copies=(Copy(Turn(1.0, 0.0), (1,)),))}, "the table lacks"),
        ({"table": TABLE._replace(position=Point(float("nan"), 0.0))}, "not finite"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(change, cause):
    with pytest.raises(wire.WireError, match=cause):
        vertex_with(ASSIGN._replace(**change))
