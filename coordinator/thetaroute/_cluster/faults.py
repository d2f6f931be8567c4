"""Breaks and mends the vertices and links of a running cluster."""

import logging
from collections.abc import Awaitable, Callable, Iterator
from itertools import starmap

from thetaroute._cluster import operations
from thetaroute._cluster.assignments import Edge
from thetaroute._cluster.controller import Controller
from thetaroute._cluster.operations import describe_link
from thetaroute._errors import InputError, require_number
from thetaroute._inputs.generators import check_seed
from thetaroute._scenario.model import erasure
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.quoting import quoted

_LONGEST_DELAY = 1e9

_log = logging.getLogger("thetaroute")


async def kill(controller: Controller, vertex: str) -> None:
    await controller.act([controller.graph.resolve(vertex)], "kill")


async def pause(controller: Controller, vertex: str) -> None:
    await controller.act([_living(controller, vertex)], "pause")


async def resume(controller: Controller, vertex: str) -> None:
    await controller.act([vertex := _living(controller, vertex)], "resume")
    await controller.settle([vertex, *controller.assignments.neighbours(vertex)])
    await controller.await_repair()


async def restart(controller: Controller, vertex: str) -> None:
    told = await operations.restart(controller, [controller.graph.resolve(vertex)])
    await controller.settle(told)
    await controller.await_repair()


async def cut(controller: Controller, a: str, b: str) -> None:
    await _confirm(controller, operations.cut(controller, [_edge(controller, a, b)]))


async def heal(controller: Controller, a: str | None, b: str | None) -> None:
    edges = None if a is None and b is None else [_edge(controller, a, b)]
    await _confirm(controller, operations.heal(controller, edges))


async def impair(
    controller: Controller,
    a: str | None,
    b: str | None,
    *,
    loss: float,
    delay: float,
    jitter: float,
    delay_per_length: float,
    seed: int,
) -> None:
    check_seed(seed)
    conditions = Conditions.of(
        loss=require_number("the loss", loss, 1),
        delay=require_number("the delay", delay, _LONGEST_DELAY),
        jitter=require_number("the jitter", jitter, _LONGEST_DELAY),
        delay_per_length=require_number("the delay per length", delay_per_length, 1e100),
        seed=int(seed),
    )
    graph = controller.graph
    edge = None if a is None and b is None else _edge(controller, a, b)
    length = graph.distance(*edge) if edge else float(graph.edge_lengths().max(initial=0))
    if (delay := conditions.longest_delay(length)) >= controller.timeout:
        raise InputError(
            f"a hop could take {delay:g} s, and would count as lost after the cluster's "
            f"timeout of {controller.timeout:g} s"
        )
    own, everywhere = controller.assignments.impaired, controller.assignments.everywhere
    earlier = [own.get(edge, everywhere)] if edge else [everywhere, *own.values()]
    if warning := erasure(earlier, conditions):
        _log.warning("%s", warning)
    await _confirm(controller, operations.impair(controller, [edge] if edge else None, conditions))


FAULTS: dict[str, Callable[..., Awaitable[None]]] = {
    fault.__name__: fault for fault in (kill, pause, resume, restart, cut, heal, impair)
}


def in_force(controller: Controller) -> Iterator[str]:
    """Every fault, in words."""
    assignments = controller.assignments
    yield from (f"vertex {quoted(vertex)} {death}" for vertex, death in controller.deaths.items())
    yield from (f"vertex {quoted(vertex)} is paused" for vertex in sorted(controller.paused))
    yield from sorted(f"{describe_link(edge)} is cut" for edge in assignments.cut)
    yield from starmap(controller.reachability.describe, controller.reachability.broken)
    if assignments.everywhere != PERFECT:
        subject = "other links have" if assignments.impaired else "every link has"
        yield f"{subject} {assignments.everywhere}"
    for edge, conditions in assignments.impaired.items():
        yield f"{describe_link(edge)} has {conditions}"


def _living(controller: Controller, vertex: str) -> str:
    if death := controller.deaths.get(vertex := controller.graph.resolve(vertex)):
        raise InputError(f"vertex {quoted(vertex)} {death}: restart it first")
    return vertex


def _edge(controller: Controller, a: str | None, b: str | None) -> Edge:
    if a is None or b is None:
        raise InputError("name both ends of a link, or neither for all links")
    u, v = controller.graph.resolve(a), controller.graph.resolve(b)
    if not operations.has_link(controller, u, v):
        neighbours = operations.linked_to(controller, u)
        raise InputError(
            f"there is no link from {quoted(u)} to {quoted(v)}, only to {quoted(neighbours):.200}"
        )
    return Edge((u, v))


async def _confirm(controller: Controller, told: list[str]) -> None:
    unconfirmed = await controller.settle(told)
    if late := [vertex for vertex in unconfirmed if vertex not in controller.deaths]:
        _log.warning("not in force yet at %.200s, being paused or silent", quoted(late))
