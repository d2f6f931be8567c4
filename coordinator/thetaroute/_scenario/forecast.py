"""Follows a scenario's events on paper, to learn what each will find."""

import math
import re
from dataclasses import replace
from itertools import islice, pairwise

from thetaroute._errors import InputError
from thetaroute._inputs.text import warn
from thetaroute._inputs.traces import Movement
from thetaroute._scenario.model import Event, Faults, Flow, Link, erasure, link_of
from thetaroute._scenario.names import Names, draw
from thetaroute._topology import edits
from thetaroute._topology.graph import Graph
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.quoting import quoted


class Forecast:
    """The points and the faults, as they will be after the events that it has been given."""

    def __init__(
        self,
        graph: Graph,
        faults: Faults,
        names: Names,
        movement: Movement | None,
        seed: int,
        self_repairing: bool,
        timeout: float,
    ) -> None:
        self._graph, self._points, self._faults = graph, graph.points, faults
        self._names, self._movement, self._seed = names, movement, seed
        self._self_repairing, self._timeout = self_repairing, timeout
        # For each vertex, the periods from joining until leaving.
        self._stays = {vertex: [(0.0, math.inf)] for vertex in graph.ids}
        self._placed: set[str] = set()
        # From each time on, two of the running vertices, or as many as there are.
        self._running = {0.0: self._two_running()}

    @property
    def ids(self) -> tuple[str, ...]:
        return self._points.ids

    def apply(self, event: Event) -> Event:
        """The event with the graph's own ids, and its share drawn. They must come in order."""
        try:
            if event.action in ("cut", "heal", "impair"):
                event = self._to_links(event)
            else:
                event = self._join(event) if event.action == "join" else self._to_vertices(event)
        except InputError as error:
            raise InputError(f"{event.place}: {error}") from None
        self._faults = self._faults.after(event)
        self._running[event.at] = self._two_running()
        return event

    def first_without_ends(self, flow: Flow) -> float | None:
        """The first time at which too few vertices run for the ends that it has to draw."""
        named = flow.source, flow.target
        for since, until in pairwise([*self._running, math.inf]):
            is_short = len(self._running[since] - {*named}) < named.count(None)
            if is_short and since < flow.end and flow.start < until:
                return max(since, flow.start)
        return None

    def _two_running(self) -> set[str]:
        absent = self._faults.dead | self._faults.paused
        return set(islice((each for each in self._points.ids if each not in absent), 2))

    def require_present(self, vertex: str, first: float, last: float) -> None:
        stays = self._stays.get(vertex, [])
        until = next((end for start, end in stays if start <= first < end), None)
        if until is not None and last < until:
            return
        if until is None and not any(end <= first for _, end in stays):
            raise InputError(f"vertex {quoted(vertex)} has not joined yet at {first:g}s")
        left = until or max(end for _, end in stays if end <= first)
        raise InputError(f"vertex {quoted(vertex)} leaves at {left:g}s, but is needed at {last:g}s")

    def _join(self, event: Event) -> Event:
        assert event.position
        vertex = self._names.resolve(event.vertices[0])
        position = edits.free_position(self._points, event.position)
        self._points = edits.with_added(self._points, vertex, position)
        self._stays.setdefault(vertex, []).append((event.at, math.inf))
        return replace(event, vertices=(vertex,))

    def _to_vertices(self, event: Event) -> Event:
        for given in event.vertices:
            is_fraction = re.fullmatch(r"0?\.[0-9]+", given) and not event.position
            if is_fraction and self._names.find(given) is None:
                advice = f"write a share as {100 * float(given):g}%"
                raise InputError(f"no vertex has the id {quoted(given):.60}: {advice}")
        vertices = tuple(dict.fromkeys(map(self._names.resolve, event.vertices)))
        if event.share is not None:
            vertices = self._drawn_vertices(event, event.share)
        for vertex in vertices:
            self.require_present(vertex, event.at, event.at)
            self._strike(event, vertex)
        return replace(event, vertices=vertices, share=None)

    def _drawn_vertices(self, event: Event, share: float) -> tuple[str, ...]:
        ids, spared = self._points.ids, self._names.named
        dead, paused = self._faults.dead, self._faults.paused
        if event.action == "resume":
            among, spared = [each for each in ids if each in paused], set()
        elif event.action == "restart" and dead:
            among, spared = [each for each in ids if each in dead], set()
        else:
            among = [each for each in ids if each not in dead and each not in paused]
        if event.action == "leave":
            spared = spared | self._names.listed
        if not (drawn := draw(share, among, self._seed_for(event), spared)) and share:
            why = "the scenario names them all" if among else f"there is none at {event.at:g}s"
            raise InputError(f"no vertex can be drawn to {event.action}, since {why}")
        return drawn

    def _strike(self, event: Event, vertex: str) -> None:
        if event.action in ("pause", "resume") and vertex in self._faults.dead:
            raise InputError(f"vertex {quoted(vertex)} is dead at {event.at:g}s: restart it first")
        if event.action == "resume" and vertex not in self._faults.paused:
            warn(event.place, f"vertex {quoted(vertex)} is not paused at {event.at:g}s")
        if event.action == "kill" and vertex in self._faults.dead:
            warn(event.place, f"vertex {quoted(vertex)} is already dead at {event.at:g}s")
        if event.position:
            self._points = edits.with_positions(self._points, {vertex: event.position})
            if self._movement and vertex in self._movement.ids and vertex not in self._placed:
                warn(event.place, f"from this move on, mobility no longer moves {quoted(vertex)}")
            self._placed.add(vertex)
        elif event.action == "leave":
            if len(self._points.ids) == 1:
                raise InputError(f"{quoted(vertex)} is the last vertex, and cannot leave")
            self._points = edits.without(self._points, vertex)
            self._stays[vertex][-1] = self._stays[vertex][-1][0], event.at

    def _to_links(self, event: Event) -> Event:
        graph = self._graph_at(event.at)
        links = None if event.links is None else self._links(event, graph)
        if event.conditions:
            self._check_delay(event, graph, links)
            own, everywhere = self._faults.impaired, self._faults.everywhere
            earlier = [own.get(link, everywhere) for link in links or ()]
            if links is None:
                earlier = [everywhere, *own.values()]
            if warning := erasure(earlier, event.conditions):
                warn(event.place, warning)
            event = replace(event, conditions=event.conditions._replace(seed=self._seed))
        return replace(event, links=links, share=None)

    def _links(self, event: Event, graph: Graph) -> tuple[Link, ...]:
        there = {link_of((graph.ids[u], graph.ids[v])) for u, v in graph.edges.tolist()}
        faulty = self._faults.cut | {
            k for k, own in self._faults.impaired.items() if own != PERFECT
        }
        if event.share is not None:
            among = sorted(faulty if event.action == "heal" else there - self._faults.cut)
            if event.share and not among:
                if event.action == "heal" and self._faults.everywhere != PERFECT:
                    raise InputError("no link has a fault of its own to heal: write heal: all")
                raise InputError(f"there is no link to {event.action} at {event.at:g}s")
            return draw(event.share, among, self._seed_for(event))
        links = dict.fromkeys(link_of(map(self._names.resolve, ends)) for ends in event.links or ())
        for u, v in list(links):
            for end in (u, v):
                self.require_present(end, event.at, event.at)
            if (u, v) not in there and (u, v) not in faulty:
                others = sorted(b if a == u else a for a, b in there if u in (a, b))
                cause = f"there is no link from {quoted(u)} to {quoted(v)} at {event.at:g}s"
                if not self._movement:
                    raise InputError(f"{cause}, only to {quoted(others):.200}")
                # Another seed or speed may have it, and one file should serve for them all.
                warn(event.place, f"as the vertices move, {cause} to {event.action}")
                del links[u, v]
        return tuple(links)

    def _check_delay(self, event: Event, graph: Graph, links: tuple[Link, ...] | None) -> None:
        assert event.conditions
        lengths = graph.edge_lengths().tolist()
        if links is not None:
            lengths = [graph.distance(*link) for link in links if {*link} <= graph.index_of.keys()]
        if (delay := event.conditions.longest_delay(max(lengths, default=0))) >= self._timeout:
            cause = f"a hop could take {delay:g} s, and would count as lost after the timeout"
            raise InputError(f"{cause} of {self._timeout:g} s")

    def _graph_at(self, seconds: float) -> Graph:
        points = self._points
        if movement := self._movement:
            last_step = math.floor(round(seconds / movement.step, 6)) * movement.step
            points = edits.with_positions(points, movement.positions(last_step, self._placed))
        if points is not self._graph.points:
            self._graph = Graph.build(self._graph.kind, points)
        absent = self._faults.dead | self._faults.paused if self._self_repairing else set()
        return edits.rebuilt_without(self._graph, absent)

    def _seed_for(self, event: Event) -> str:
        """So that adding an event does not change what the others draw."""
        return f"{self._seed} {event.action} {event.at!r}"
