"""What construction and repair have cost, in words."""

from collections.abc import Iterator, Sequence

from thetaroute._results.route import Fields
from thetaroute._terminal import count, paragraphs, some

_IDS_SHOWN = 20
_EVENTS_SHOWN = 3
_REPAIRS_SHOWN = 5


def describe_construction(construction: Fields | None, vertices: int | None = None) -> list[str]:
    if not construction:
        return []
    messages = construction["messages"]
    each = f" ({messages / vertices:,.0f} each)" if vertices else ""
    return [
        f"the vertices built the graph in {construction['seconds']:.3g} s, with "
        f"{count(messages, 'message', 'messages')}{each} and at most "
        f"{count(construction['max_peers'], 'peer', 'peers')} at a time"
    ]


def describe_repairs(repairs: Sequence[Fields]) -> Iterator[str]:
    if len(repairs) > _REPAIRS_SHOWN:
        yield f"the last {_REPAIRS_SHOWN} repairs:"
    for repair in repairs[-_REPAIRS_SHOWN:]:
        yield from _upheaval(repair)


def describe_state(upkeep: Fields | None) -> Iterator[str]:
    if not upkeep:
        return
    if (known := upkeep["stored_vertices"]) and (size := upkeep["stored_bytes"]):
        yield (
            f"beside its table, a vertex stores {known['mean']:.1f} addresses in "
            f"{size['mean']:,.0f} B on average, and at most {known['max']:,.0f} in "
            f"{size['max']:,.0f} B"
        )
    yield (
        f"heartbeats are {upkeep['heartbeat_seconds']:g} s apart; "
        f"neighbours dropped for missing them: {upkeep['suspicions']:,}"
    )


def describe_settlement(settlement: Fields) -> str:
    verdict = ["settled: every living vertex has the right table"]
    if wrong := settlement["wrong"]:
        tables = count(len(wrong), "table is", "tables are")
        verdict = [f"FAILED: {tables} wrong: {', '.join(some([*map(repr, wrong)], _IDS_SHOWN))}"]
    if settlement["cut_off"]:
        verdict.append("the graph cannot be exact while one of its edges is cut: use `fault heal`")
    if not (upkeep := settlement["upkeep"]):
        advice = "these vertices repair nothing: for that, use `up --construction distributed`"
        return paragraphs([*verdict, advice] if wrong else verdict)
    return paragraphs(verdict, _upheaval(settlement), describe_state(upkeep))


def _upheaval(upheaval: Fields) -> Iterator[str]:
    events = "; ".join(some(upheaval["events"], _EVENTS_SHOWN)) or "an event that only vertices saw"
    yield f"after {events}:"
    yield (
        f"  {count(upheaval['vertices_changed'], 'table', 'tables')} changed in "
        f"{upheaval['seconds']:.3g} s{'' if upheaval['converged'] else ' so far'}, "
        f"with {count(upheaval['messages'], 'message', 'messages')}"
    )
    if upheaval["max_hops"] is not None and upheaval["max_distance"] is not None:
        yield (
            f"  {count(upheaval['vertices_touched'], 'vertex', 'vertices')} took part, all within "
            f"{count(upheaval['max_hops'], 'edge', 'edges')} of the event, and within "
            f"{upheaval['max_distance']:.3g} in the plane"
        )
