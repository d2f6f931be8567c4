"""Follows a scenario's events on paper, to learn what each will find."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise

from thetaroute._cluster.faults import Faults, LinkFaults
from thetaroute._errors import InputError
from thetaroute._events.interface import Event, LinkEvent, Position, Stage, VertexEvent
from thetaroute._inputs.text import warn
from thetaroute._inputs.traces import Movement
from thetaroute._scenario.model import Cue, Flow
from thetaroute._scenario.names import Names, draw
from thetaroute._topology import edits
from thetaroute._topology.graph import Graph
from thetaroute_deploy.launcher import Action
from thetaroute_protocol.quoting import quoted


class Forecast(Stage):
    """The points and the faults, as they will be after the cues that it has been given.

    A graph that is `self_repairing` has links only among the vertices that run.
    """

    def __init__(
        self,
        graph: Graph,
        faults: Faults,
        names: Names,
        movement: Movement | None = None,
        seed: int = 0,
        self_repairing: bool = False,
        timeout: float = math.inf,
    ) -> None:
        self.timeout, self.is_moving = timeout, movement is not None
        self._whole, self._points, self._faults = graph, graph.points, faults
        self._names, self._movement, self._seed = names, movement, seed
        self._self_repairing = self_repairing
        self._at, self._place = 0.0, ""
        # These two are made when an event first asks for them.
        self._graph: Graph | None = None
        self._neighbours = defaultdict[str, list[str]](list)
        # For each vertex, the periods from joining until leaving.
        self._stays = {vertex: [(0.0, math.inf)] for vertex in graph.ids}
        self._placed: set[str] = set()
        # From each time on, two of the running vertices, or as many as there are.
        self._running = {0.0: self._two_running()}

    def follow(self, cue: Cue) -> Cue:
        """Return the cue with the graph's own ids, and its share drawn. Cues must come in order."""
        self._at, self._place, self.when = cue.at, cue.place, f" at {cue.at:g}s"
        self._graph = None
        self._neighbours.clear()
        try:
            event = self._drawn(cue.event).seeded(self._seed).checked(self)
            with suppress(StopIteration):  # Nothing waits on paper, so one step is the whole.
                event.apply(self).send(None)
        except InputError as error:
            raise InputError(f"{cue.place}: {error}") from None
        self._running[cue.at] = self._two_running()
        return replace(cue, event=event)

    def first_without_ends(self, flow: Flow) -> float | None:
        """Return the first time at which too few vertices run for the ends that a flow draws."""
        named = flow.source, flow.target
        for since, until in pairwise([*self._running, math.inf]):
            is_short = len(self._running[since] - {*named}) < named.count(None)
            if is_short and since < flow.end and flow.start < until:
                return max(since, flow.start)
        return None

    def require_present(self, vertex: str, first: float, last: float) -> None:
        stays = self._stays.get(vertex, [])
        until = next((end for start, end in stays if start <= first < end), None)
        if until is not None and last < until:
            return
        if until is None and not any(end <= first for _, end in stays):
            raise InputError(f"vertex {quoted(vertex)} has not joined yet at {first:g}s")
        left = until or max(end for _, end in stays if end <= first)
        raise InputError(f"vertex {quoted(vertex)} leaves at {left:g}s, but is needed at {last:g}s")

    @property
    def ids(self) -> tuple[str, ...]:
        return self._points.ids

    @property
    def graph(self) -> Graph:
        if not self._graph:
            points = self._points
            if movement := self._movement:
                last_step = math.floor(round(self._at / movement.step, 6)) * movement.step
                points = edits.with_positions(points, movement.positions(last_step, self._placed))
            if points is not self._whole.points:
                self._whole = Graph.build(self._whole.kind, points)
            absent = self._faults.absent if self._self_repairing else frozenset()
            self._graph = edits.rebuilt_without(self._whole, absent)
        return self._graph

    @property
    def faults(self) -> Faults:
        return self._faults

    def resolve(self, given: str, *, is_new: bool = False) -> str:
        vertex = self._names.resolve(given)
        if not is_new:
            self.require_present(vertex, self._at, self._at)
        return vertex

    def neighbours(self, vertex: str) -> list[str]:
        if not self._neighbours:
            ids = self.graph.ids
            for u, v in self.graph.edges.tolist():
                self._neighbours[ids[u]].append(ids[v])
                self._neighbours[ids[v]].append(ids[u])
        return sorted(self._neighbours[vertex])

    def death_of(self, vertex: str) -> str | None:
        return f"is dead{self.when}" if vertex in self._faults.dead else None

    def warn(self, cause: str) -> None:
        warn(self._place, cause)

    note_needless = warn

    async def act(self, vertices: Sequence[str], action: Action) -> None:
        dead, paused = self._faults.dead, self._faults.paused
        self._faults = replace(
            self._faults,
            dead=dead.union(vertices) if action == "kill" else dead,
            paused=paused.union(vertices) if action == "pause" else paused.difference(vertices),
        )

    async def restart(self, vertices: Sequence[str]) -> None:
        dead, paused = self._faults.dead, self._faults.paused
        self._faults = Faults(dead - {*vertices}, paused - {*vertices}, self._faults.links)

    async def join(self, vertex: str, position: Position) -> None:
        position = edits.free_position(self._points, position)
        self._points = edits.with_added(self._points, vertex, position)
        self._stays.setdefault(vertex, []).append((self._at, math.inf))

    async def leave(self, vertices: Sequence[str]) -> None:
        if not (gone := set(vertices)):
            return
        self._points = edits.without(self._points, *vertices)
        for vertex in gone:
            self._stays[vertex][-1] = self._stays[vertex][-1][0], self._at
        was = self._faults
        self._faults = Faults(was.dead - gone, was.paused - gone, was.links.only(gone.isdisjoint))

    async def move(self, vertex: str, position: Position) -> None:
        self._points = edits.with_positions(self._points, {vertex: position})
        if self._movement and vertex in self._movement.ids and vertex not in self._placed:
            self.warn(f"from this move on, mobility no longer moves {quoted(vertex)}")
        self._placed.add(vertex)

    async def set_links(self, faults: LinkFaults) -> None:
        self._faults = replace(self._faults, links=faults)

    def _two_running(self) -> set[str]:
        absent = self._faults.absent
        return set(islice((each for each in self.ids if each not in absent), 2))

    def _drawn(self, event: Event) -> Event:
        # Each event has its own seed, so that adding one does not change what the others draw.
        seed = f"{self._seed} {event.name} {self._at!r}"
        if isinstance(event, VertexEvent):
            return self._with_drawn_vertices(event, seed)
        if not isinstance(event, LinkEvent) or event.share is None:
            return event
        if not (among := event.candidates(self)) and event.share:
            raise InputError(f"there is no link to {event.name}{self.when}")
        return replace(event, links=draw(event.share, among, seed), share=None)

    def _with_drawn_vertices(self, event: VertexEvent, seed: str) -> Event:
        for given in event.vertices:
            if re.fullmatch(r"0?\.[0-9]+", given) and self._names.find(given) is None:
                advice = f"write a share as {100 * float(given):g}%"
                raise InputError(f"no vertex has the id {quoted(given):.60}: {advice}")
        if event.share is None:
            return event
        # A share spares the running vertices that the scenario needs.
        needed = self._names.named | self._names.listed if event.growth < 0 else self._names.named
        among = event.candidates(self)
        drawn = draw(event.share, among, seed, needed - self._faults.absent)
        if not drawn and event.share:
            why = "the scenario names them all" if among else f"there is none{self.when}"
            raise InputError(f"no vertex can be drawn to {event.name}, since {why}")
        return replace(event, vertices=drawn, share=None)
