import pytest

from thetaroute_protocol import records, wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.forwarder import Forwarder
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.messages import Assign, Contact, Link
from thetaroute_protocol.packets import ENVELOPE
from thetaroute_protocol.records import Parsed
from thetaroute_protocol.routers.interface import Step, from_function
from thetaroute_protocol.table import Entries, Neighbour, Table

NEIGHBOUR = Neighbour("b", Point(3.0, 4.0))
TABLE = Table(Entries(Point(0.0, 0.0), (NEIGHBOUR,)))


def packet(number=7, hop=3, target=8, address=(9, 9), state=1):
    return ENVELOPE.pack(number, hop, 10, 0, target, *address) + wire.encode_state(state)


PACKET = packet()


def forward(step, packets):
    """The vertex has the number 1, and its neighbour 2."""
    assign = Assign(
        "a", 0, "test", TABLE.entries, (Link(Contact("", ""), 0, PERFECT, 2),), vertex=1
    )
    forwarder = Forwarder(assign, from_function("test", step))
    outgoing, made, endings = forwarder.handle(packets, clock_ns=5)
    parsed = list(map(records.parse, made))
    assert endings == sum(isinstance(record.outcome, str) for record in parsed)
    return outgoing, parsed


def test_a_router_sees_table_target_and_state_and_its_hop_is_recorded():
    seen = []

    def step(table, *arguments):
        seen.append((table.entries, *arguments))
        return Step(NEIGHBOUR, 2, "rule")

    outgoing, made = forward(step, [PACKET])
    assert seen == [(TABLE.entries, Point(9.0, 9.0), 1)]
    assert outgoing == {"b": [packet(hop=4, state=2)]}
    assert made == [Parsed(7, 3, 1, 5, 5.0, 2, "rule", b"\x02")]


def test_every_packet_is_decided_by_itself_and_has_its_own_record():
    answers = [(None, "A"), (None, "é" * 64), (300, "A"), (None, "A")]
    unused = iter(answers)
    packets = [packet(number, 3 + number) for number in range(4)]
    _, made = forward(lambda *_: Step(NEIGHBOUR, *next(unused)), packets)
    assert [(r.packet, r.hop, wire.decode_state(r.state), r.text) for r in made] == [
        (number, 3 + number, *answer) for number, answer in enumerate(answers)
    ]


@pytest.mark.parametrize(("address", "state"), [((3, 4), 1), ((3, 4.000001), None), ((0, 0), None)])
def test_a_neighbour_of_the_target_corrects_an_old_address_and_starts_afresh(address, state):
    seen = []

    def step(_, *arguments):
        seen.append(arguments)
        return Step(NEIGHBOUR, 2, "rule")

    outgoing, _ = forward(step, [packet(target=2, address=address)])
    assert seen == [(NEIGHBOUR.position, state)]
    assert outgoing == {"b": [packet(hop=4, target=2, address=(3, 4), state=2)]}


@pytest.mark.parametrize("address", [(0, 0), (9, 9)])
def test_the_target_keeps_the_packet_wherever_it_is_and_even_on_the_last_allowed_hop(address):
    arrived = packet(target=1, address=address, hop=10)
    assert forward(None, [arrived]) == ({}, [Parsed(7, 10, 1, 5, 0, "delivered", "", b"")])


@pytest.mark.parametrize(
    ("step", "packet", "status", "cause"),
    [
        (lambda *_: Step(None, None, "Z"), PACKET, "stuck", "rule Z"),
        (None, packet(address=(0, 0)), "stuck", "another vertex is where its target was"),
        (lambda *_: Step(NEIGHBOUR, None, "Z"), packet(hop=10), "looped", "10 hops"),
        (lambda *_: Step(list(NEIGHBOUR), None, "Z"), PACKET, "error", "no neighbour"),
        (lambda *_: Step(tuple(NEIGHBOUR), None, "Z"), PACKET, "error", "no neighbour"),
        (lambda *_: Step(NEIGHBOUR, None, None), PACKET, "error", "a rule is text"),
        (lambda *_: Step(NEIGHBOUR, None, "Z" * 5000), PACKET, "error", "a rule is text"),
        (lambda *_: 1 / 0, PACKET, "error", "ZeroDivisionError"),
        (lambda *_: Step(NEIGHBOUR._replace(id="c"), None, "Z"), PACKET, "error", "no neighbour"),
        (lambda *_: Step(NEIGHBOUR, "x" * 300, "Z"), PACKET, "error", "over the limit"),
    ],
)
def test_a_packet_that_cannot_go_on_ends_with_the_reason(step, packet, status, cause):
    outgoing, (ending,) = forward(step, [packet])
    assert (outgoing, ending.outcome) == ({}, status)
    assert cause in ending.text
