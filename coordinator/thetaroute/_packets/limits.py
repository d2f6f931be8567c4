"""How far a packet may go, and how many may go at once."""

import math

import numpy as np

from thetaroute import _defaults
from thetaroute._topology.graph import Graph
from thetaroute_protocol.messages import MAX_IN_FLIGHT
from thetaroute_protocol.routers.interface import Router

# The coordinator holds every hop of every packet in flight, at 50 to 300 bytes each.
_HOPS_HELD = 6_000_000
_SMALLEST_WINDOW = 16


def hop_limit(graph: Graph, router: Router) -> int:
    """The limit is more hops than a correct route can make, so it stops only a faulty one."""
    vertices = len(graph.ids)
    if not router.backtracks or not len(graph.edges):
        return router.hops_per_vertex * vertices
    # All the canonical paths that a route can search have under 5n edges together. The reach of a
    # search doubles from one edge to a few diameters, and two legs cross an edge at most twice.
    diameter = math.hypot(*np.ptp(graph.xy, axis=0))
    legs = 2 + math.ceil(math.log2(8 * diameter / graph.edge_lengths().min()))
    return (router.hops_per_vertex + 5 * legs) * vertices


def long_route(graph: Graph, router: Router) -> int:
    """Return the number of hops to plan for."""
    return hop_limit(graph, router) if router.source else graph.shortest_paths.depth()


def default_window(graph: Graph, router: Router) -> int:
    """A large window lets packets share messages, but their records must fit in memory."""
    return min(_defaults.WINDOW_PER_VERTEX * len(graph.ids), most_in_flight(graph, router))


def most_in_flight(graph: Graph, router: Router) -> int:
    affordable = _HOPS_HELD // max(1, long_route(graph, router))
    return min(MAX_IN_FLIGHT, max(_SMALLEST_WINDOW, affordable))
