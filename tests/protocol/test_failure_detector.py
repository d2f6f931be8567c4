"""Vertices that are given their tables, and drop the neighbours that fail."""

import pytest

from support.overlays import Overlays, central_tables, unordered
from support.point_sets import some_points
from thetaroute_protocol import wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.messages import Announce, Call, Contact, Introduce, Link, Member
from thetaroute_protocol.upkeep.interface import SILENT_TICKS


class Detectors(Overlays):
    def __init__(self, graph="half"):
        super().__init__(graph)
        for index, position in enumerate(some_points("uniform", 15, 1)):
            self.start(str(index), position, builds=False)
        self.give_tables()

    def give_tables(self):
        """One after another, so that some are announced to before they know the sender."""
        positions = {v: self.orders[v].table.position for v in self.processes}
        self.assigned = central_tables(self.graph, positions)
        for vertex, table in self.assigned.items():
            members = [self.member(v.id) for v in table.neighbours]
            links = tuple(Link(v.contact, 0, PERFECT, v.number) for v in members)
            self.order(vertex, table=table, links=links)
            self.run(self.rng.choice([0, 100]))
        self.run()

    def assert_all_but(self, *ends):
        """Of one vertex, it is in no table. Of two, neither is in the other's."""
        for vertex in self.processes.keys() - self.paused:
            gone = set(ends) if len(ends) == 1 or vertex in ends else set()
            position, neighbours, hints, copies = unordered(self.assigned[vertex])
            assert unordered(self.table(vertex)) == (
                position,
                [v for v in neighbours if v.id not in gone],
                hints,
                [(turn, [v for v in members if v.id not in gone]) for turn, members in copies],
            )

    def suspicions(self):
        return sum(self.machine(v).counters().suspicions for v in self.processes)


@pytest.mark.parametrize("graph", ["half", "g9", "union:3"])
def test_a_dead_neighbour_is_dropped_at_once_and_nothing_takes_its_place(graph):
    detectors = Detectors(graph)
    detectors.assert_exact()
    detectors.crash("5")
    detectors.run().assert_all_but("5")
    detectors.assert_silent()
    assert detectors.suspicions() == 0


def test_a_silent_neighbour_is_dropped_until_it_resumes():
    detectors = Detectors()
    detectors.pause("5")
    detectors.tick(SILENT_TICKS - 1)
    detectors.assert_all_but()
    detectors.tick()
    detectors.assert_all_but("5")
    detectors.assert_silent()
    assert detectors.suspicions() == len(detectors.assigned["5"].neighbours)
    detectors.resume("5")
    detectors.tick()
    detectors.assert_exact()


def test_a_cut_link_is_dropped_until_it_heals_and_other_faults_reach_the_router():
    detectors = Detectors()
    other = min(detectors.neighbours("5"))
    detectors.set_cuts("5", [other])
    detectors.set_cuts(other, ["5"])
    detectors.tick(SILENT_TICKS)
    detectors.assert_all_but("5", other)
    for vertex in ("5", other):
        detectors.set_upkeep(vertex, faults=(), everywhere=Conditions.of(loss=1.0))
    detectors.settle()
    detectors.assert_exact()
    assert {link.conditions.as_dict()["loss"] for link in detectors.vertices["5"].assign.links} == {
        1.0
    }


def test_new_tables_keep_the_shared_links_and_need_no_heartbeat():
    detectors = Detectors()
    detectors.sent.clear()
    detectors.give_tables()
    assert detectors.sent == []
    position = detectors.orders["5"].table.position
    detectors.crash("5")
    detectors.start("5", position, builds=False)
    detectors.start("new", (0.5, 0.5), builds=False)
    detectors.give_tables()
    detectors.assert_exact()


def test_nothing_is_stored_about_a_stranger():
    machine = Detectors().machine("5")
    before = machine.counters(), machine.table()
    stranger = Member("0", Point(0.0, 0.0), Contact("elsewhere", ""), 0)
    machine.receive(Announce(stranger, 0, True, (stranger,)))
    machine.lose(stranger.contact)
    for message in (Introduce(stranger, 0), Call(stranger)):
        with pytest.raises(wire.WireError, match="only announcements"):
            machine.receive(message)
    assert machine.flush() == []
    assert (machine.counters(), machine.table()) == before
