"""What each vertex has been told, and so who must be told again when something changes."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache

from thetaroute._cluster.faults import LinkFaults, ends_of
from thetaroute_protocol.messages import Assign, Contact, Link, Upkeep
from thetaroute_protocol.routers.interface import Router
from thetaroute_protocol.table import Entries
from thetaroute_protocol.wire import MAX_TEXT_BYTES

_PIECE = f"(?s).{{1,{MAX_TEXT_BYTES // 4}}}"  # A character takes up to four bytes.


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
