"""Vertices that keep up their own tables, joined in memory by links with random delays."""

import heapq
import random
from collections import defaultdict
from itertools import count

import numpy as np

from thetaroute._inputs.points import Points
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import graph_kind
from thetaroute._topology.tables import tables
from thetaroute_protocol.cones import Point
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.messages import Assign, Contact, GraphRule, LinkFault, Member, Upkeep
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.core import UpkeepCore
from thetaroute_protocol.upkeep.interface import SILENT_TICKS

GRAPHS = ["half", "g12", "g9", "full", "union:3"]
MOST_EVENTS = 500_000
EVENTS_IN_A_TICK = 2000  # for each vertex


def router_for(graph):
    return graph if graph in ("g12", "g9") else "stateless"


def rule_for(graph):
    turns = tuple(cones.turn for cones in graph_kind(graph).copies)
    return GraphRule(graph if graph in ("g12", "g9") else "", turns, hints=graph == "g9")


def central_tables(graph, position_of):
    points = Points(tuple(position_of), np.array(list(position_of.values()), dtype=float))
    return dict(tables(Graph.build(graph_kind(graph), points), ROUTERS[router_for(graph)]))


def unordered(table):
    """A table, apart from the order of its neighbours."""
    copies = [(turn, sorted(table.neighbours[at] for at in ats)) for turn, ats in table.copies]
    return table.position, sorted(table.neighbours), table.hints, copies


class Overlays:
    """Vertices go by their ids. A link keeps its order, and a vertex flushes after some events."""

    def __init__(self, graph="half", seed=0):
        self.graph, self.rng = graph, random.Random(seed)
        self.cores, self.contacts, self.orders = {}, {}, {}
        self.seeds = ()
        self.paused = {}  # With the events that wait for each.
        self.side = set()  # Nothing passes between these and the others.
        self.sent = []
        self._living = {}
        self._now, self._events, self._serial = 0.0, [], count()
        self._last_arrival = defaultdict(float)

    def start(self, vertex, position, contact=None, is_seed=False, builds=True):
        number = next(self._serial)
        own = self.contacts[vertex] = Contact(f"memory://{number}", "")
        self.seeds += (own,) * is_seed
        first = () if contact is None else (self.contacts[contact],)
        upkeep = Upkeep(1.0, rule=(rule_for(self.graph),) * builds, contact=first, seeds=self.seeds)
        table = Entries(Point(*map(float, position)), ())
        order = Assign(vertex, 0, router_for(self.graph), table, (), (), 0, number, (upkeep,))
        self.orders[vertex], self._living[own] = order, vertex
        self.cores[vertex] = UpkeepCore(order, own, load=None)
        self.flush(vertex)

    def start_all(self, positions, seeds=1):
        """Each is given a random earlier one. Their ids are "0", "1" and so on."""
        for index, position in enumerate(positions):
            contact = str(self.rng.randrange(index)) if index else None
            self.start(str(index), position, contact, is_seed=index < seeds)
        return self

    def order(self, vertex, **changes):
        self.orders[vertex] = self.orders[vertex]._replace(**changes)
        self.cores[vertex].install(self.orders[vertex])
        self.flush(vertex)

    def set_upkeep(self, vertex, **changes):
        self.order(vertex, upkeep=(self.orders[vertex].upkeep[0]._replace(**changes),))

    def set_cuts(self, vertex, others):
        self.set_upkeep(vertex, faults=tuple(LinkFault(v, Conditions(cut=True)) for v in others))

    def move(self, vertex, position):
        self.order(vertex, table=Entries(Point(*map(float, position)), ()))

    def crash(self, vertex):
        contact = self.contacts[vertex]
        del self.cores[vertex], self._living[contact]
        self.paused.pop(vertex, None)
        for other, core in self.cores.items():
            if contact in core.machine.peers():
                self.lose(other, vertex)

    def lose(self, vertex, other):
        """It may overtake the other's last messages, which come by another connection."""
        self._post(None, self.contacts[vertex], self.contacts[other])

    def pause(self, vertex):
        self.paused.setdefault(vertex, [])

    def resume(self, vertex):
        for event in self.paused.pop(vertex):
            self._apply(vertex, event)
        self.flush(vertex)

    def tell(self, vertex, message):
        self._post(None, self.contacts[vertex], message)

    def flush(self, vertex):
        own = self.contacts[vertex]
        for contact, message in self.cores[vertex].flush(0):
            assert contact != own
            self.sent.append(message)
            if (vertex in self.side) == (self._living.get(contact, vertex) in self.side):
                self._post(own, contact, message)

    def run(self, events=None):
        """So many events, or else until there are none."""
        for _ in range(MOST_EVENTS if events is None else events):
            if not self._events:
                break
            self._step()
        assert events is not None or not self._events, "the vertices never fell silent"
        return self

    def tick(self, times=1):
        for _ in range(times):
            for vertex in [v for v in self.cores if v not in self.paused]:
                self.cores[vertex].machine.tick()
                self.flush(vertex)
            self.run(EVENTS_IN_A_TICK * len(self.cores))

    def settle(self):
        """Long enough to suspect the silent, and then to call the seeds."""
        self.tick(SILENT_TICKS + 3)

    def messages(self):
        return sum(core.machine.messages for core in self.cores.values())

    def member(self, vertex):
        order = self.orders[vertex]
        return Member(vertex, order.table.position, self.contacts[vertex], order.vertex)

    def table(self, vertex):
        return self.cores[vertex].routing.assign.table

    def neighbours(self, vertex):
        return {v.id for v in self.table(vertex).neighbours}

    def assert_exact(self, vertices=None):
        vertices = [v for v in self.cores if v not in self.paused] if vertices is None else vertices
        expected = central_tables(self.graph, {v: self.orders[v].table.position for v in vertices})
        for vertex, table in expected.items():
            assert unordered(self.table(vertex)) == unordered(table), vertex
            numbers = [link.vertex for link in self.cores[vertex].routing.assign.links]
            assert numbers == sorted(numbers)
            contacts = {v.id: self.contacts[v.id] for v in table.neighbours}
            assert self.cores[vertex].contact_of == contacts

    def assert_silent(self):
        """Heartbeats go on, and nothing else does."""
        for core in self.cores.values():
            core.report(0)
        self.tick(SILENT_TICKS + 1)
        assert not [vertex for vertex, core in self.cores.items() if core.has_news]

    def _arrival(self, link):
        arrival = max(self._now + self.rng.expovariate(1) ** 2, self._last_arrival[link])
        self._last_arrival[link] = arrival
        return arrival

    def _post(self, sender, receiver, event):
        arrival = self._arrival((sender, receiver))
        heapq.heappush(self._events, (arrival, next(self._serial), sender, receiver, event))

    def _step(self):
        self._now, _, sender, receiver, event = heapq.heappop(self._events)
        if (vertex := self._living.get(receiver)) is None:
            if sender:
                self._post(None, sender, receiver)
        elif event is None:
            if vertex not in self.paused:
                self.flush(vertex)
        elif vertex in self.paused:
            self.paused[vertex].append(event)
        else:
            self._apply(vertex, event)
            if self.rng.random() < 0.5:
                self.flush(vertex)
            else:
                self._post(receiver, receiver, None)

    def _apply(self, vertex, event):
        if isinstance(event, Contact):
            self.cores[vertex].machine.lose(event)
        else:
            self.cores[vertex].receive(event)
