"""Puts graphs, faults and the cost of upkeep into words. It imports no numpy, for `status`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from thetaroute._backends import BACKENDS
from thetaroute._inputs.formats.registry import is_mesh
from thetaroute._inputs.metadata import InputMetadata
from thetaroute._results.route import Fields
from thetaroute._terminal import count, paragraphs, some
from thetaroute._topology.kinds import graph_kind

if TYPE_CHECKING:  # These need numpy, which `status` does not wait for.
    from thetaroute._topology.graph import Graph
    from thetaroute._topology.spanning import SpanningRatio

_FAULTS_SHOWN = 10

_IDS_SHOWN = 20
_EVENTS_SHOWN = 3
_REPAIRS_SHOWN = 5


def describe_build(graph: "Graph", spanning: "SpanningRatio | None", out: Path | None) -> str:
    kind, sizes = graph.kind, (len(graph.ids), len(graph.edges), graph.components)
    degrees, bound = graph.degrees(), kind.degree_bound
    lines = [
        describe_graph(str(graph.points.source), kind.name, kind.range, *sizes),
        *describe_input(graph.points.notes),
        f"degree: min {degrees.min():,}, mean {degrees.mean():.2f}, max {degrees.max():,}"
        + (f" (bound {bound})" if bound else ""),
    ]
    if spanning:
        lines += _spanning(spanning, is_connected=graph.components == 1)
    if out:
        lines.append(f"saved to {out}")
    return paragraphs(lines)


def describe_input(notes: InputMetadata) -> list[str]:
    """Says how the input was read, if there was anything to choose or to change."""
    actions = (
        (notes.merged, "merged {} into another at the same position"),
        (notes.skipped, "skipped {} without a position"),
        (notes.z_ignored, "ignored the z of {}"),
    )
    done = [action.format(count(number, "point", "points")) for number, action in actions if number]
    lines = [f"columns: {_columns(notes.columns)}"] if notes.columns else []
    if notes.at is not None:
        done.append(f"the trace at {notes.at:.10g} s")
    if done:
        lines.append(f"input: {'; '.join(done)}")
    if notes.projection:
        lines.append(f"projection: {notes.projection}")
    facts = [f"lengths in {notes.unit}"] if notes.unit else []
    if notes.distortion is not None:
        facts.append(f"worst distortion {_percent(notes.distortion)}")
    if notes.misleading:
        facts.append("WARNING: these ratios hold on the plane, not on the ground")
    return [*lines, "; ".join(facts)] if facts else lines


def _columns(columns: Mapping[str, str | int | None]) -> str:
    def origin(column: str | int | None) -> str:
        if column is None:
            return "numbered from 0"
        return f"from column {column}" if isinstance(column, int) else f"from {column!r:.60}"

    return ", ".join(f"{role} {origin(column)}" for role, column in columns.items())


def _percent(share: float) -> str:
    if share < 1e-4:
        return "under 0.01%"
    return f"{share:.2%}" if share < 1 else f"{share:,.0%}"


def _spanning(found: "SpanningRatio", *, is_connected: bool) -> Iterator[str]:
    at_least = "" if found.exact else "at least "
    method = "exact" if found.exact else f"sampled from {found.sources:,} of the vertices"
    method += "" if is_connected else ", among the pairs that a path joins"
    bound = f" (bound {found.bound:.5g})" if found.bound else ""
    yield (
        f"spanning ratio: {at_least}{found.ratio:.4f}{bound}, "
        f"between {found.source} and {found.target}; {method}"
    )
    if found.edge_ratio:
        figure = f"{at_least}{found.edge_ratio:.4f} (bound {found.edge_bound:g})"
        yield f"over the edges of the half-theta-6 graph: {figure}"
    if not found.ok:
        yield "FAILED: over the bound"


def describe_graph(
    points: str, graph: str, reach: float | None, vertices: int, edges: int, components: int
) -> str:
    origin = f"{points} (embedded)" if is_mesh(points) else points
    within = f" within a range of {reach:g}" if reach else ""
    sizes = f"{count(vertices, 'vertex', 'vertices')}, {count(edges, 'edge', 'edges')}"
    kind = graph_kind(graph, reach)
    parts = "" if kind.is_connected else f", {count(components, 'component', 'components')}"
    return f"{origin}: {kind.title}{within}, {sizes}{parts}"


def describe_faults(faults: Sequence[str]) -> list[str]:
    return [f"fault: {fault}" for fault in some(faults, _FAULTS_SHOWN)]


def describe_backend(backend: str, vertices: int) -> str:
    return BACKENDS[backend].where.format(processes=count(vertices, "process", "processes"))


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
