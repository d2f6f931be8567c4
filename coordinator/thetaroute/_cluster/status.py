"""What a running cluster shows of its vertices. docs/clusters.md describes the fields."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import Any

from thetaroute._cluster.faults import describe_link
from thetaroute._cluster.fleet import Fleet
from thetaroute_protocol.links.conditions import PERFECT
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.table import NO_DIRECTION, Table


@dataclass(frozen=True, kw_only=True)
class VertexStatus:
    """A vertex as its launcher sees it. A dead one has `exit_status` and the end of its `log`."""

    id: str
    pid: int | None
    container: str | None
    alive: bool
    paused: bool
    memory_bytes: int | None
    exit_status: int | None
    log: tuple[str, ...]


async def statuses(fleet: Fleet) -> list[VertexStatus]:
    found = []
    for vertex in fleet.graph.ids:
        if vertex not in fleet.tables.assignments.assigned:  # It has left meanwhile.
            continue
        death, usage = fleet.roster.deaths.get(vertex), fleet.network.usage(vertex)
        found.append(
            VertexStatus(
                id=vertex,
                pid=death.pid if death else usage.pid,
                container=usage.container,
                alive=not death,
                paused=vertex in fleet.roster.paused,
                memory_bytes=usage.memory_bytes,
                exit_status=death.status if death else None,
                log=death.log if death else (),
            )
        )
        await asyncio.sleep(0)  # Reading a process's memory is slow, and records must not wait.
    return found


def faults_in_force(fleet: Fleet) -> Iterator[str]:
    """Yield a sentence for each fault."""
    links = fleet.tables.assignments.faults
    yield from (f"vertex {quoted(vertex)} {death}" for vertex, death in fleet.roster.deaths.items())
    yield from (f"vertex {quoted(vertex)} is paused" for vertex in sorted(fleet.roster.paused))
    yield from sorted(f"{describe_link(link)} is cut" for link in links.cut)
    yield from starmap(fleet.tables.reachability.describe, fleet.tables.reachability.broken)
    if links.everywhere != PERFECT:
        yield f"{'other links have' if links.impaired else 'every link has'} {links.everywhere}"
    for link, conditions in links.impaired.items():
        yield f"{describe_link(link)} has {conditions}"


async def inspect(fleet: Fleet, vertex: str) -> dict[str, Any]:
    """Ask the vertex for all that it holds. The result is made from its answer alone."""
    inspection = await fleet.inspect(fleet.graph.resolve(vertex))
    assign, ready = inspection.assign, inspection.ready
    position, neighbours, hints, copies, *_ = assign.table
    return {
        "id": assign.id,
        **position._asdict(),
        "router": assign.router,
        "epoch": assign.epoch,
        "neighbours": [
            {
                "id": v.id,
                **v.position._asdict(),
                "endpoint": link.contact.endpoint,
                "linked": v.id not in ready.unanswered,
                "backlog": backlog,
                "conditions": link.conditions.as_dict(),
            }
            for v, link, backlog in zip(neighbours, assign.links, inspection.backlogs, strict=True)
        ],
        "hints": [
            {"direction": None if side == NO_DIRECTION else side, "ends": list(map(list, ends))}
            for side, ends in hints
        ],
        "copies": [
            {**turn._asdict(), "neighbours": [neighbours[member].id for member in members]}
            for turn, members in copies
        ],
        "beyond": _beyond(Table(assign.table)),
        "stored": [{"id": v.id, **v.position._asdict()} for v in inspection.stored],
        "notes": list(inspection.notes),
        "table_bytes": ready.table_bytes,
        "packets_forwarded": inspection.packets_forwarded,
        "packets_ended": inspection.packets_ended,
        "messages_dropped": inspection.messages_dropped,
    }


def _beyond(table: Table) -> dict[str, Any] | None:
    if not table.entries.beyond:
        return None
    _, further, rows = table.entries.beyond[0]
    return {
        "vertices": [{"id": v.id, **v.position._asdict()} for v in further],
        "neighbours_of": {
            v.id: [w.id for w in table.neighbours_of(v)] for v in table.neighbourhood[: len(rows)]
        },
    }
