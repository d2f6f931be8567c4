"""What a vertex is told, beside its table or its position, so that it can keep its table up."""

import random
from collections.abc import Collection, Iterable, Iterator, Mapping

from thetaroute._backends.network import Network
from thetaroute._cluster.assignments import Assignments
from thetaroute._cluster.roster import Roster
from thetaroute_protocol.messages import RENDEZVOUS, Assign, Contact, LinkFault, Upkeep
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Entries

_SEEDS = 128  # If nine tenths of the vertices die, all of these do once in 700,000 times.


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
