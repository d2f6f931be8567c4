"""What a scenario's events and steps do to a cluster.

The schedule was checked against the cluster as it should be. A vertex may have died of its own
since, or a late step may have taken a link away, so an event strikes only what is there to strike.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from thetaroute._cluster import operations
from thetaroute._cluster.assignments import Edge
from thetaroute._cluster.controller import Controller
from thetaroute._inputs.traces import Position
from thetaroute._scenario.model import Event
from thetaroute._topology import edits


async def apply(controller: Controller, planned: Event) -> Event:
    """Return the event with only what it has struck."""
    event = _narrowed(controller, planned)
    vertices, position = event.vertices, event.position
    edges = None if event.links is None else [Edge(link) for link in event.links]
    match event.action:
        case _ if not vertices and edges == []:
            pass
        case "kill" | "pause" | "resume" as action:
            await controller.act(vertices, action)
        case "restart":
            await operations.restart(controller, vertices)
        case "leave":
            await operations.leave(controller, vertices)
        case "join" if position:
            position = edits.free_position(controller.graph.points, position)
            await operations.join(controller, vertices[0], position)
        case "move" if position:
            move(controller, {vertices[0]: position})
        case "cut" if edges:
            operations.cut(controller, edges)
        case "heal":
            operations.heal(controller, edges)
        case "impair" if event.conditions:
            operations.impair(controller, edges, event.conditions)
    return event


def move(controller: Controller, positions: Mapping[str, Position]) -> None:
    """As one change, however many move."""
    before = controller.graph.points
    points = edits.with_positions(before, positions)
    if moved := [before.ids[row] for row in (points.xy != before.xy).any(axis=1).nonzero()[0]]:
        operations.move(controller, moved, points)


class PassingFaults:
    """The pauses and the faults of links that are in force at one moment."""

    def __init__(self, controller: Controller) -> None:
        assignments = controller.assignments
        self._paused = set(controller.paused)
        self._cut, self._impaired = set(assignments.cut), dict(assignments.impaired)
        self._everywhere = assignments.everywhere

    async def restore(self, controller: Controller, events: Collection[Event]) -> None:
        """End those that the events have added, and bring back the faults that they have healed."""
        struck = {vertex for each in events if each.action == "pause" for vertex in each.vertices}
        await controller.act(sorted(controller.paused & struck - self._paused), "resume")
        if all(event.links == () for event in events):
            return
        cut = [edge for edge in self._cut if _is_there(controller, edge)]
        impaired = {e: each for e, each in self._impaired.items() if _is_there(controller, e)}
        told = operations.heal(controller, None)
        told += operations.impair(controller, None, self._everywhere)
        for edge, conditions in impaired.items():
            told += operations.impair(controller, [edge], conditions)
        await controller.settle({*told, *operations.cut(controller, cut)})


def _narrowed(controller: Controller, event: Event) -> Event:
    def can_be_struck(vertex: str) -> bool:
        if event.action in ("pause", "resume") and vertex in controller.deaths:
            return False
        return (vertex in controller.graph.index_of) != (event.action == "join")

    links = event.links and tuple(link for link in event.links if _is_there(controller, link))
    return replace(event, vertices=tuple(filter(can_be_struck, event.vertices)), links=links)


def _is_there(controller: Controller, link: Collection[str]) -> bool:
    """Vertices that build the graph may be about to make it, and its fault must not miss it."""
    graph, (u, v) = controller.live_graph, link
    if u not in controller.graph.index_of or v not in controller.graph.index_of:
        return False
    if operations.has_link(controller, u, v):
        return True
    ends = [graph.index_of.get(u, -1), graph.index_of.get(v, -1)]
    return any((graph.edges == pair).all(axis=1).any() for pair in (ends, ends[::-1]))
