"""Vertices that keep up their own tables, in the simulator, on links with random delays."""

import random
from collections import defaultdict
from itertools import count

import numpy as np

from thetaroute._backends.simulator import LinkLost, Simulator
from thetaroute._inputs.points import Points
from thetaroute._topology.graph import Graph
from thetaroute._topology.kinds import graph_kind
from thetaroute._topology.tables import tables
from thetaroute_protocol.cones import Point
from thetaroute_protocol.links.conditions import Conditions
from thetaroute_protocol.messages import NS, Assign, GraphRule, LinkFault, Member, Report, Upkeep
from thetaroute_protocol.routers import ROUTERS
from thetaroute_protocol.table import Entries
from thetaroute_protocol.upkeep.interface import SILENT_TICKS

HEARTBEAT = 1e6  # Messages take about a second, so all of them arrive between two heartbeats.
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


class Overlays(Simulator):
    """Vertices go by their ids. A link keeps its order, and only `tick` brings a heartbeat."""

    def __init__(self, graph="half", seed=0):
        super().__init__()
        self.listener, self.graph, self.rng = self, graph, random.Random(seed)
        self.contacts, self.orders, self.seeds = {}, {}, ()
        self.paused = set()
        self.side = set()  # Nothing passes between these and the others.
        self.sent, self.reporters = [], []
        self._ids, self._serial = {}, count()
        self._last_arrival = defaultdict(int)
        self._next_beat_ns = round(HEARTBEAT * NS)

    @property
    def vertices(self):
        return {vertex: process.vertex for vertex, process in self.processes.items()}

    def machine(self, vertex):
        return self.processes[vertex].vertex.services[0].machine

    def start(self, vertex, position, contact=None, is_seed=False, builds=True):
        first = () if contact is None else (self.contacts[contact],)
        own = self.contacts[vertex] = self.add(vertex)
        self._ids[own] = vertex
        self.seeds += (own,) * is_seed
        upkeep = Upkeep(HEARTBEAT, "", (rule_for(self.graph),) * builds, first, self.seeds)
        table, number = Entries(Point(*map(float, position)), ()), next(self._serial)
        order = Assign(vertex, 0, router_for(self.graph), table, (), (), 0, number, (upkeep,))
        self.orders[vertex] = order
        self.tell(vertex, order)

    def start_all(self, positions, seeds=1):
        """Each is given a random earlier one. Their ids are "0", "1" and so on."""
        for index, position in enumerate(positions):
            contact = str(self.rng.randrange(index)) if index else None
            self.start(str(index), position, contact, is_seed=index < seeds)
        return self

    def order(self, vertex, **changes):
        self.orders[vertex] = self.orders[vertex]._replace(**changes)
        self.tell(vertex, self.orders[vertex])
        assert self.processes[vertex].dropped == 0

    def set_upkeep(self, vertex, **changes):
        self.order(vertex, upkeep=(self.orders[vertex].upkeep[0]._replace(**changes),))

    def set_cuts(self, vertex, others):
        self.set_upkeep(vertex, faults=tuple(LinkFault(v, Conditions(cut=True)) for v in others))

    def move(self, vertex, position):
        self.order(vertex, table=Entries(Point(*map(float, position)), ()))

    def crash(self, vertex):
        self.act(vertex, "kill")

    def pause(self, vertex):
        self.act(vertex, "pause")

    def resume(self, vertex):
        self.act(vertex, "resume")

    def lose(self, vertex, other):
        self.transmit(self.contacts[other], self.contacts[vertex], LinkLost())

    def post(self, vertex, introduction):
        self.inbox(self._arrival(None), self.contacts[vertex]).append(
            (self.contacts[vertex], introduction)
        )

    def flush(self, vertex):
        self._turn(self.processes[vertex], [])

    def transmit(self, sender, receiver, message):
        """A loss may overtake the other's last messages, which come by another connection."""
        link = (sender, receiver) if message else (None, receiver)
        if message:
            assert sender != receiver
            self.sent.append(message)
            if (self._ids[sender] in self.side) != (self._ids[receiver] in self.side):
                return
        self.inbox(self._arrival(link), receiver).append((sender, message))

    def run(self, events=None):
        """So many instants, or else until nothing happens before the next heartbeat."""
        for _ in range(MOST_EVENTS if events is None else events):
            if (due_ns := self.time.next_due_ns()) is None or due_ns >= self._next_beat_ns:
                return self
            self.time.step()
        assert events is not None, "the vertices never fell silent"
        return self

    def tick(self, times=1):
        for _ in range(times):
            # What is still on its way arrives after the heartbeat.
            beat_ns, self._next_beat_ns = (
                self._next_beat_ns,
                self._next_beat_ns + round(HEARTBEAT * NS),
            )
            late = [self._agenda[due] for due in sorted(self._agenda) if due < beat_ns]
            for inboxes in late:
                for receiver, arrivals in inboxes.items():
                    self.inbox(beat_ns, receiver).extend(arrivals)
                    arrivals.clear()
            self.run(EVENTS_IN_A_TICK * len(self.processes))

    def settle(self):
        """Long enough to suspect the silent, and then to call the seeds."""
        self.tick(SILENT_TICKS + 3)

    def messages(self):
        return sum(self.machine(vertex).messages for vertex in self.processes)

    def member(self, vertex):
        order = self.orders[vertex]
        return Member(vertex, order.table.position, self.contacts[vertex], order.vertex)

    def table(self, vertex):
        return self.processes[vertex].vertex.assign.table

    def neighbours(self, vertex):
        return {v.id for v in self.table(vertex).neighbours}

    def assert_exact(self, vertices=None):
        if vertices is None:
            vertices = [v for v in self.processes if v not in self.paused]
        expected = central_tables(self.graph, {v: self.orders[v].table.position for v in vertices})
        for name, table in expected.items():
            vertex = self.processes[name].vertex
            assert unordered(vertex.assign.table) == unordered(table), name
            numbers = [link.vertex for link in vertex.assign.links]
            assert numbers == sorted(numbers)
            assert vertex.links.contact_of == {v.id: self.contacts[v.id] for v in table.neighbours}

    def assert_silent(self):
        """Heartbeats go on, and nothing else does."""
        self.run().reporters.clear()
        self.tick(SILENT_TICKS + 1)
        assert self.reporters == []

    def hear(self, vertex, reply):
        assert isinstance(reply, Report)
        self.reporters.append(vertex)

    def hear_records(self, records):
        pass

    def vertex_died(self, vertex, death):
        self.paused.discard(vertex)

    def vertex_paused(self, vertex, paused):
        (self.paused.add if paused else self.paused.discard)(vertex)

    def _rest_if_quiet(self):
        """The heartbeats never stop."""

    def _arrival(self, link):
        """Arrivals are rounded to a tenth of a second, so that a vertex often reads several."""
        tenths = 1 + self.time.now_ns() * 10 // NS + round(10 * self.rng.expovariate(1) ** 2)
        self._last_arrival[link] = max(tenths * NS // 10, self._last_arrival[link])
        return self._last_arrival[link]
