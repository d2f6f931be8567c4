"""What each vertex has been told, and so who must be told again when something changes."""

import random
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache

from thetaroute._backends.network import Network
from thetaroute._cluster.faults import LinkFaults, ends_of
from thetaroute._cluster.roster import Roster
from thetaroute_protocol.messages import RENDEZVOUS, Assign, Contact, Link, LinkFault, Upkeep
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Entries
from thetaroute_protocol.wire import MAX_TEXT_BYTES

_PIECE = f"(?s).{{1,{MAX_TEXT_BYTES // 4}}}"  # A character takes up to four bytes.

_SEEDS = 128  # If nine tenths of the vertices die, all of these do once in 700,000 times.


class Assignments:
    """Each vertex's latest table and links, and the faults that the links are to have.

    A fault of one link lasts as long as its edge.
    """

    def __init__(self, router: Router, number_of: Mapping[str, int]) -> None:
        self._number_of = number_of
        self.assigned: dict[str, Assign] = {}
        self.contacts: dict[str, Contact] = {}
        self.faults = LinkFaults()
        self._router = router
        self._source = tuple(re.findall(_PIECE, router.source))
        self._epoch = -1

    def update(
        self, tables: Iterable[tuple[str, Entries]], restarted: Collection[str] = ()
    ) -> Iterator[Assign]:
        """Yield the assignments that have changed. All links of `restarted` vertices are new."""
        self._epoch += 1
        shared_link = cache(Link)  # Most are alike, and a simulation may hold millions.
        for vertex, table in tables:
            old = self.assigned.get(vertex)
            numbers = {v: link.number for v, link in old.links_by_id().items()} if old else {}
            links = []
            for v, _ in table.neighbours:
                number = numbers.pop(v, self._epoch)
                number = self._epoch if vertex in restarted or v in restarted else number
                conditions = self.faults.conditions(vertex, v)
                links.append(shared_link(self.contacts[v], number, conditions, self._number_of[v]))
            if numbers:
                self._forget_faults(vertex, numbers)
            last = None if vertex in restarted else old
            upkeep = self._upkeep(vertex, last)
            if not last or (last.table, last.links, last.upkeep) != (table, tuple(links), upkeep):
                name, seed = self._router.name, self._router.seed
                assign = Assign(
                    vertex,
                    self._epoch,
                    name,
                    table,
                    tuple(links),
                    self._source,
                    seed,
                    self._number_of[vertex],
                    upkeep,
                )
                self.assigned[vertex] = assign
                yield assign

    def relink(self, vertices: Iterable[str], restarted: Collection[str] = ()) -> Iterator[Assign]:
        """Update the links of these vertices, and keep their tables."""
        return self.update([(v, self.assigned[v].table) for v in vertices], restarted)

    def neighbours(self, vertex: str) -> list[str]:
        return [v.id for v in self.assigned[vertex].table.neighbours]

    def forget(self, vertex: str) -> None:
        del self.assigned[vertex], self.contacts[vertex]

    def _upkeep(self, vertex: str, last: Assign | None) -> tuple[Upkeep, ...]:
        """`last` is what the vertex's present process was last told."""
        return ()

    def _forget_faults(self, vertex: str, former_neighbours: Iterable[str]) -> None:
        links = (ends_of(vertex, v) for v in former_neighbours)
        if gone := {link for link in links if link in self.faults}:
            self.faults = self.faults.only(lambda link: link not in gone)


class UpkeepOrders(Assignments):
    """`common` is the part that all vertices share. Contacts and seeds are ones that are active.

    Vertices are the seeds only on TCP, where they share no folder for a rendezvous.
    """

    def __init__(
        self,
        router: Router,
        number_of: Mapping[str, int],
        common: Upkeep,
        roster: Roster,
        network: Network,
    ) -> None:
        super().__init__(router, number_of)
        self.common = common
        self._roster, self._network = roster, network
        self._random = random.Random(router.seed)
        self._earlier: list[str] = []
        self._seeds: tuple[Contact, ...] = ()
        self._seedless: list[str] = []

    def update(
        self, tables: Iterable[tuple[str, Entries]], restarted: Collection[str] = ()
    ) -> Iterator[Assign]:
        self._earlier = [v for v in self.assigned if v not in restarted and self._roster.is_up(v)]
        starting = [v for v in self.contacts if v in restarted or v not in self.assigned]
        if not self._network.uses_tcp:
            self._seeds = (RENDEZVOUS,)
        elif starting and self.common.rule:
            self._replace_lost_seeds([self.contacts[v] for v in (*self._earlier, *starting)])
            self._seedless = self._without_a_seed()
            tables = ({v: self.assigned[v].table for v in self._seedless} | dict(tables)).items()
        return super().update(tables, restarted)

    def forget(self, vertex: str) -> None:
        super().forget(vertex)
        self.faults = self.faults.only(lambda link: vertex not in link)

    def _upkeep(self, vertex: str, last: Assign | None) -> tuple[Upkeep, ...]:
        links = self.faults
        others = {v for link in (*links.cut, *links.impaired) if vertex in link for v in link}
        faults = (LinkFault(v, links.conditions(vertex, v)) for v in sorted(others - {vertex}))
        upkeep = last.upkeep[0] if last else self._first_upkeep(vertex)
        if vertex in self._seedless:
            self._seedless.remove(vertex)
            upkeep = upkeep._replace(seeds=self._seeds)
        return (upkeep._replace(everywhere=links.everywhere, faults=tuple(faults)),)

    def _first_upkeep(self, vertex: str) -> Upkeep:
        if not self.common.rule:
            return self.common
        contact = (self.contacts[self._random.choice(self._earlier)],) if self._earlier else ()
        self._earlier.append(vertex)
        return self.common._replace(contact=contact, seeds=self._seeds)

    def _replace_lost_seeds(self, candidates: list[Contact]) -> None:
        """Living seeds stay first, so that the first live seed is the same for all vertices."""
        alive = set(candidates)
        kept = [seed for seed in self._seeds if seed in alive]
        others = [contact for contact in candidates if contact not in kept]
        self._seeds = (*kept, *self._random.sample(others, min(len(others), _SEEDS - len(kept))))

    def _without_a_seed(self) -> list[str]:
        """Return the vertices that have outlived all their seeds, which no newcomer could meet."""
        seeds = set(self._seeds)
        return [v for v in self._earlier if seeds.isdisjoint(self.assigned[v].upkeep[0].seeds)]
