"""Routers as pure functions, on the product's tables, with the state passed as the wire does."""

import math
from itertools import product

import thetaroute
from thetaroute._packets.limits import hop_limit
from thetaroute._routers.loading import choose_router
from thetaroute._topology.tables import tables
from thetaroute_protocol import wire
from thetaroute_protocol.cones import Point
from thetaroute_protocol.routers.interface import Step
from thetaroute_protocol.routers.union import in_best_copy
from thetaroute_protocol.table import Table

FITS = [
    *product(("half", "full", "union:3"), ("stateless", "stateful", "guided", "guided2")),
    ("g12", "g12"),
    ("g12", "g9"),
    ("g9", "g9"),
    ("g12", "guided2"),
    ("g9", "guided"),
]


class Walker:
    def __init__(self, points, graph, router):
        topology = thetaroute.build(points, graph=graph)._graph
        self.router = in_best_copy(choose_router(router, topology.kind), topology.kind.copies)
        self.tables = {e.position: Table(e) for _, e in tables(topology, self.router)}
        self._hop_limit = hop_limit(topology, self.router)

    def walk(self, source, target, state=None):
        """(vertex, step) for each hop, up to the target or a step that finds no edge."""
        hops, at, packed = [], source, wire.encode_state(state)
        while at is not None and at != target:
            state = wire.decode_state(packed)
            step = Step(*self.router.step(self.tables[at], Point(*target), state))
            assert step.neighbour is None or step.neighbour in self.tables[at].neighbours
            hops.append((at, step))
            assert len(hops) < self._hop_limit
            at, packed = step.neighbour and step.neighbour.position, wire.encode_state(step.state)
        return hops


def path_of(hops):
    return [hops[0][0], *(step.neighbour.position for _, step in hops)]


def length_of(hops):
    return math.fsum(math.dist(at, step.neighbour.position) for at, step in hops)


def ratio_of(hops, source, target):
    return length_of(hops) / math.dist(source, target)
