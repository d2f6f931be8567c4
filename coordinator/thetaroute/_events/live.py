"""Gives events their effect on a running cluster.

For a change, the coordinator builds the whole graph again and compares tables. That costs it time
in n, but only the difference reaches the vertices, and the graph cannot drift from a fresh build.
Under distributed construction a vertex is told only its position, so no other is told anything.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from thetaroute._cluster.faults import Faults, LinkFaults, describe_link
from thetaroute._cluster.fleet import Fleet
from thetaroute._errors import ClusterError
from thetaroute._events.interface import Event, Position, Stage
from thetaroute._inputs.points import Points
from thetaroute._topology import edits
from thetaroute._topology.graph import Graph
from thetaroute._topology.tables import require_room_for_tables
from thetaroute_deploy.launcher import Action
from thetaroute_protocol.quoting import quoted

_log = logging.getLogger("thetaroute")


@dataclass(frozen=True, kw_only=True)
class Change:
    """Who was `told` a new table. The `unconfirmed` among them are paused, dead or silent."""

    vertex: str
    told: tuple[str, ...]
    unconfirmed: tuple[str, ...]
    vertices: int


async def perform(event: Event, fleet: Fleet) -> Change:
    """Check the event, apply it, and return once it is in force."""
    stage = LiveStage(fleet)
    event = event.checked(stage)
    await event.apply(stage)
    unconfirmed = await fleet.tables.await_confirmation(stage.told)
    if stage.starts_repair:
        await fleet.tables.await_repair()
    elif late := [vertex for vertex in unconfirmed if vertex not in fleet.roster.deaths]:
        _log.warning("not in force yet at %.200s, being paused or silent", quoted(late))
    return Change(
        vertex=next(iter(event.vertices), ""),
        told=tuple(stage.told),
        unconfirmed=tuple(unconfirmed),
        vertices=len(stage.ids),
    )


class LiveStage(Stage):
    """Sets each effect going, and does not wait for the vertices in `told` to confirm it."""

    def __init__(self, fleet: Fleet) -> None:
        self.timeout = fleet.timeout
        self.told: list[str] = []
        self.starts_repair = False  # Whether vertices with upkeep have a new graph to find.
        self._fleet, self._tables = fleet, fleet.tables

    @property
    def ids(self) -> tuple[str, ...]:
        return self.graph.ids

    @property
    def graph(self) -> Graph:
        return self._fleet.graph

    @property
    def faults(self) -> Faults:
        return self._fleet.faults

    def resolve(self, given: str, *, is_new: bool = False) -> str:
        return given if is_new else self.graph.resolve(given)

    def neighbours(self, vertex: str) -> list[str]:
        return self._tables.assignments.neighbours(vertex) or self._tables.neighbours(vertex)

    def death_of(self, vertex: str) -> str | None:
        death = self._fleet.roster.deaths.get(vertex)
        return str(death) if death else None

    def warn(self, cause: str) -> None:
        _log.warning("%s", cause)

    def note_needless(self, cause: str) -> None:
        pass

    async def act(self, vertices: Sequence[str], action: Action) -> None:
        await self._fleet.act(vertices, action)
        if action == "resume":  # What they were told while paused takes effect now.
            self.starts_repair = True
            self.told += self._with_neighbours(vertices)

    async def restart(self, vertices: Sequence[str]) -> None:
        self._require_sockets()
        await self._fleet.restart(vertices)
        # The new processes listen somewhere new, so their neighbours are told too.
        self.told += self._tables.relink(self._with_neighbours(vertices), set(vertices))
        self.starts_repair = True

    async def join(self, vertex: str, position: Position) -> None:
        graph = self._rebuilt(edits.with_added(self.graph.points, vertex, position))
        await self._fleet.add(vertex)
        self._switch_to(graph, [vertex], "joined")

    async def leave(self, vertices: Sequence[str]) -> None:
        graph = self._rebuilt(edits.without(self.graph.points, *vertices))
        self._switch_to(graph, vertices, "left")
        await self._fleet.remove(vertices)

    async def move(self, vertex: str, position: Position) -> None:
        points = edits.with_moved(self.graph.points, vertex, position)
        self._switch_to(self._rebuilt(points), [vertex], "moved")

    async def set_links(self, faults: LinkFaults) -> None:
        assignments, before = self._tables.assignments, self._tables.assignments.faults
        for link in sorted(before.cut ^ faults.cut):
            what = "cut" if link in faults.cut else "healed"
            self._tables.note_event(f"{describe_link(link)} was {what}", *link)
        assignments.faults = faults
        touched: Sequence[str] = self.ids
        if faults.everywhere == before.everywhere:
            impaired = (link for link, _ in before.impaired.items() ^ faults.impaired.items())
            ends = set[str]().union(*before.cut ^ faults.cut, *impaired)
            touched = sorted(ends & assignments.assigned.keys())
        self.told += self._tables.relink(touched)

    def _with_neighbours(self, vertices: Sequence[str]) -> list[str]:
        near = (v for u in vertices for v in self._tables.assignments.neighbours(u))
        return list(dict.fromkeys([*vertices, *near]))

    def _rebuilt(self, points: Points) -> Graph:
        self._require_sockets()
        graph = self.graph if points is self.graph.points else Graph.build(self.graph.kind, points)
        require_room_for_tables(graph, self._fleet.router)
        return graph

    def _switch_to(self, graph: Graph, vertices: Sequence[str], verb: str) -> None:
        description = f"{len(vertices):,} vertices {verb}"
        if len(vertices) == 1:
            position = graph.position_of.get(vertices[0])
            where = f", now at {tuple(position)}" if position else ""
            description = f"{quoted(vertices[0])} {verb}{where}"
        self.told += self._tables.switch_to(graph, vertices, description)
        self.starts_repair = True

    def _require_sockets(self) -> None:
        """A cleaner of temporary files may have removed them. Only a new link needs the files."""
        fleet = self._fleet
        if not (folder := fleet.network.scratch):
            return
        contacts = fleet.tables.assignments.contacts
        endpoints = (each.endpoint for v, each in contacts.items() if v not in fleet.roster.deaths)
        paths = [Path(folder, "coordinator"), *(Path(e.removeprefix("ipc://")) for e in endpoints)]
        if not all(path.is_socket() for path in paths):
            raise ClusterError(
                f"the cluster's sockets have been removed from {folder}, so no new link can be "
                "made and nothing was changed. It still routes. To change it, start it again with "
                "TMPDIR set to a folder that is not cleaned"
            )
