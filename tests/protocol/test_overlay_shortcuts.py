"""Each part of the rule that looks as if it could be left out, and a case that needs it."""

import pytest

from support.overlays import Overlays
from thetaroute_protocol.cones import Point
from thetaroute_protocol.messages import Announce, Call, Introduce
from thetaroute_protocol.table import Entries


def placed(seed=0, **positions):
    """Vertices that know nobody."""
    overlays = Overlays(seed=seed)
    for vertex, position in positions.items():
        overlays.start(vertex, position)
    return overlays


def acquainted(overlays, *pairs):
    for vertex, known in pairs:
        overlays.post(vertex, Introduce(overlays.member(known), 0))
    return overlays.run()


def test_a_blocked_name_is_passed_on():
    for seed in range(30):
        overlays = placed(seed, A=(1, 3), B=(4, 3), C=(0, 1), D=(0, 2))
        acquainted(overlays, "AB", "BC", "DC").assert_exact()


def test_a_refused_peer_is_remembered_while_it_keeps_the_vertex():
    """C dies before it has named A to B. A has said all that it has to say, so B must speak."""
    overlays = placed(A=(3, 2), B=(1, 0), C=(2, 1))
    machine, (a, b, c) = overlays.machine("B"), map(overlays.member, "ABC")
    machine.receive(Announce(c, 0, True))
    machine.receive(Announce(a, 0, True))
    assert (a.contact, Announce(b, 0, False, (c,))) in machine.flush()
    machine.lose(c.contact)
    assert machine.flush() == [(a.contact, Announce(b, 0, True))]
    assert machine.table()[1] == (a,)


def test_a_name_enters_no_table_until_it_is_heard():
    overlays = acquainted(placed(A=(3, 2), B=(1, 0), C=(2, 1)), "AC", "BC")
    overlays.crash("C")
    overlays.run().assert_exact()
    overlays.sent.clear()
    acquainted(overlays, "AC", "BC")
    assert not any(v.id == "C" for message in overlays.sent for v in message.names)


class Reordering(Overlays):
    def _arrival(self, link):
        self._last_arrival.clear()
        return super()._arrival(link)


def test_links_must_keep_their_order_or_else_heartbeats_are_needed():
    def is_one_sided(overlays):
        peers = {overlays.contacts[v]: each.peers() for v, each in overlays.vertices.items()}
        return any(u not in peers[v] for u in peers for v in peers[u])

    def failures(kind):
        runs = (kind("half", seed).start_all([(3, 1), (4, 2), (2, 2)]).run() for seed in range(100))
        return list(filter(is_one_sided, runs))

    assert not failures(Overlays)
    broken = failures(Reordering)
    assert broken
    for overlays in broken:
        overlays.settle()
        overlays.assert_exact()
        assert not is_one_sided(overlays)


def test_the_lowest_vertex_calls_the_seeds_since_there_can_be_two_highest():
    overlays = Overlays().start_all([(0, 1), (2, 0), (4, 1)]).run()
    overlays.tick()
    assert [message.caller.id for message in overlays.sent if type(message) is Call] == ["1"]
    overlays.assert_silent()


def test_stored_names_are_looked_at_after_every_event():
    """A stale entry hides the new position of M, until A's own move makes it drop the entry."""
    overlays = placed(A=(0, 0), B=(0, 4), M=(-1, 2))
    machine, b, stale = overlays.machine("A"), overlays.member("B"), overlays.member("M")
    machine.receive(Introduce(stale, 0))
    machine.flush()
    machine.receive(Announce(b, 0, True, (stale._replace(position=Point(9.0, 9.0)),)))
    machine.flush()
    machine.install(overlays.orders["A"]._replace(table=Entries(Point(1.0, 9.0), ())))
    assert [message.keep for at, message in machine.flush() if at == stale.contact] == [False, True]


def test_a_stale_name_of_a_living_vertex_is_not_tried_again_and_again():
    overlays = acquainted(placed(A=(0, 0), B=(4, 3), M=(-2, 4)), "AB", "AM")
    overlays.pause("B")  # It goes on naming M at its old position.
    overlays.move("M", (8, 6))
    overlays.sent.clear()
    assert len(overlays.run(1000).sent) < 20


def test_a_peer_that_drops_a_vertex_and_takes_it_up_in_one_batch_is_answered():
    overlays = acquainted(placed(A=(0, 0), B=(0, 1), C=(0, 2)), "AB", "BC")
    machine, b, c = overlays.machine("A"), overlays.member("B"), overlays.member("C")
    machine.receive(Announce(c, 0, True))
    refusal = machine.flush()
    machine.receive(Announce(c, 0, False, (b,)))
    machine.receive(Announce(c, 0, True))
    assert (
        machine.flush() == refusal == [(c.contact, Announce(overlays.member("A"), 0, False, (b,)))]
    )


@pytest.mark.parametrize("copy", [0, 1])
def test_each_copy_of_a_union_calls_the_seeds(copy):
    overlays = Overlays("full")
    overlays.start("A", (0, 0), is_seed=True)
    overlays.start("B", (0, 1))
    overlays.post("A", Introduce(overlays.member("B"), copy))
    overlays.run().tick(2)
    overlays.assert_exact()
