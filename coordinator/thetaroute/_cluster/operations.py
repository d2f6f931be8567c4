"""Sets going a fault or a change of any number of vertices or links, whose ids have been checked.

Each returns the vertices that it has told, and does not wait for them to confirm.
"""

from collections.abc import Collection, Iterable, Sequence

from thetaroute._cluster import socket_files
from thetaroute._cluster.assignments import Edge
from thetaroute._cluster.controller import Controller
from thetaroute._inputs.points import Points
from thetaroute._topology import edits
from thetaroute._topology.graph import Graph
from thetaroute._topology.tables import require_room_for_tables
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.quoting import quoted


async def restart(controller: Controller, vertices: Sequence[str]) -> list[str]:
    """The new processes listen somewhere new, so the neighbours are told too."""
    socket_files.require_intact(controller)
    await controller.act(vertices, "kill")
    await controller.start_processes(vertices)
    touched = dict.fromkeys(vertices)
    for vertex in vertices:
        controller.tracker.vertex_started(vertex)
        controller.note_event(f"vertex {quoted(vertex)} was restarted", vertex)
        touched |= dict.fromkeys(controller.assignments.neighbours(vertex))
    return controller.tell(controller.assignments.relink(touched, set(vertices)))


async def join(controller: Controller, vertex: str, position: Iterable[float]) -> list[str]:
    graph = _rebuilt(controller, edits.with_added(controller.graph.points, vertex, position))
    controller.network.make_room(1, controller.has_upkeep)
    await controller.start_processes([vertex])
    return _switch_to(controller, graph, [vertex], "joined")


async def leave(controller: Controller, vertices: Sequence[str]) -> list[str]:
    graph = _rebuilt(controller, edits.without(controller.graph.points, *vertices))
    told = _switch_to(controller, graph, vertices, "left")
    await controller.act(vertices, "kill")
    for vertex in vertices:
        controller.tracker.vertex_left(vertex)
        controller.forget(vertex)
    return told


def move(controller: Controller, vertices: Sequence[str], points: Points) -> list[str]:
    """`points` are the cluster's, with those vertices in their new places."""
    return _switch_to(controller, _rebuilt(controller, points), vertices, "moved")


def cut(controller: Controller, edges: Collection[Edge]) -> list[str]:
    for edge in edges:
        controller.note_event(f"{describe_link(edge)} was cut", *edge)
    controller.assignments.cut.update(edges)
    return _relink(controller, edges)


def heal(controller: Controller, edges: Collection[Edge] | None) -> list[str]:
    """None stands for every link."""
    assignments = controller.assignments
    healed = assignments.cut if edges is None else assignments.cut.intersection(edges)
    for edge in sorted(healed, key=sorted):
        controller.note_event(f"{describe_link(edge)} was healed", *edge)
    if edges is None:
        assignments.everywhere, assignments.impaired, assignments.cut = PERFECT, {}, set()
    for edge in edges or ():
        assignments.mend(edge)
        if assignments.everywhere != PERFECT:
            assignments.impaired[edge] = PERFECT
    return _relink(controller, edges)


def impair(
    controller: Controller, edges: Collection[Edge] | None, conditions: Conditions
) -> list[str]:
    """None stands for every link."""
    assignments = controller.assignments
    if edges is None:
        assignments.everywhere, assignments.impaired = conditions, {}
    else:
        assignments.impaired |= dict.fromkeys(edges, conditions)
    return _relink(controller, edges)


def has_link(controller: Controller, u: str, v: str) -> bool:
    """One that its ends have dropped for a fault still counts."""
    return v in linked_to(controller, u) or controller.assignments.has_fault(Edge((u, v)))


def linked_to(controller: Controller, vertex: str) -> list[str]:
    return controller.assignments.neighbours(vertex) or controller.neighbours(vertex)


def describe_link(edge: Edge) -> str:
    return "the link between " + " and ".join(map(quoted, sorted(edge)))


def _relink(controller: Controller, edges: Collection[Edge] | None) -> list[str]:
    ends = controller.graph.ids if edges is None else sorted(Edge().union(*edges))
    return controller.tell(controller.assignments.relink(ends))


def _rebuilt(controller: Controller, points: Points) -> Graph:
    socket_files.require_intact(controller)
    same = points is controller.graph.points
    graph = controller.graph if same else Graph.build(controller.graph.kind, points)
    require_room_for_tables(graph, controller.router)
    return graph


def _switch_to(
    controller: Controller, graph: Graph, vertices: Sequence[str], action: str
) -> list[str]:
    description = f"{len(vertices):,} vertices {action}"
    if len(vertices) == 1:
        position = graph.position_of.get(vertices[0])
        where = f", now at {tuple(position)}" if position else ""
        description = f"{quoted(vertices[0])} {action}{where}"
    return controller.switch_to(graph, vertices, description)
