"""A running cluster in words: its vertices, one route, and a change."""

from collections.abc import Iterator
from typing import Any

from thetaroute._daemon import JsonObject
from thetaroute._results.route import Route, failure
from thetaroute._results.text import describe_backend, describe_graph
from thetaroute._terminal import count, paragraphs, some, table
from thetaroute_protocol.links.conditions import PERFECT, Conditions

_IDS_SHOWN = 20


def describe_cluster(overview: JsonObject) -> str:
    sizes = overview["size"], overview["edges"], overview["components"]
    graph = describe_graph(overview["points"], overview["graph"], overview["range"], *sizes)
    where = describe_backend(overview["backend"], overview["size"] - overview["dead"])
    return f"cluster {overview['name']} is up: {graph}; {overview['router']} router {where}"


def describe_status(status: JsonObject) -> str:
    vertices = status["vertices"]
    rows = [
        (
            v["id"],
            str(v["pid"] or "-"),
            "paused" if v["paused"] else "alive" if v["alive"] else "dead",
            "-" if v["memory_bytes"] is None else f"{v['memory_bytes'] / 2**20:.1f}",
            v["container"] or "",
        )
        for v in vertices
    ]
    last_column = "container" if any(v["container"] for v in vertices) else ""
    return paragraphs(
        [describe_cluster(status)],
        table(("vertex", "pid", "state", "memory (MB)", last_column), rows, left=(0, 2, 4)),
        (f"fault: {fault}" for fault in status["faults"]),
    )


def describe_inspection(held: JsonObject) -> str:
    heading = (
        f"vertex {held['id']} at ({held['x']}, {held['y']}), {held['router']} router",
        f"table of epoch {held['epoch']}, {held['table_bytes']:,} B",
        f"forwarded {count(held['packets_forwarded'], 'packet', 'packets')}, "
        f"ended {held['packets_ended']:,}, "
        f"dropped {count(held['messages_dropped'], 'bad message', 'bad messages')}",
    )
    rows = [
        (v["id"], f"{v['x']:.9g}", f"{v['y']:.9g}", f"{v['backlog']:,}", _link_state(v))
        for v in held["neighbours"]
    ]
    neighbours = table(("neighbour", "x", "y", "waiting", "link"), rows, left=(0, 4))
    return paragraphs(heading, neighbours, _extras(held))


def _link_state(neighbour: dict[str, Any]) -> str:
    conditions = Conditions.of(**neighbour["conditions"])
    if conditions.cut:
        return "cut"
    state = "open" if neighbour["linked"] else "unanswered"
    return state if conditions == PERFECT else f"{state}, with {conditions}"


def _extras(held: dict[str, Any]) -> Iterator[str]:
    for cone, hint in enumerate(held["hints"]):
        positive = "empty" if hint["direction"] is None else f"towards side {hint['direction']}"
        ends = " to ".join(f"({x:.9g}, {y:.9g})" for x, y in hint["ends"]) or "empty"
        yield f"hint {cone}: positive cone {positive}; negative cone {ends}"
    for number, copy in enumerate(held["copies"]):
        yield f"copy {number}: {', '.join(copy['neighbours'])}"
    if beyond := held["beyond"]:
        for vertex, neighbours in beyond["neighbours_of"].items():
            yield f"neighbours of {vertex}: {', '.join(neighbours)}"
    if stored := held.get("stored"):
        yield f"stored for repairs: {', '.join(v['id'] for v in stored)}"
    yield from held.get("notes", ())


def describe_route(route: Route) -> str:
    assert route.states is not None
    assert route.hop_seconds is not None
    rows = [
        (
            route.path[hop],
            route.path[hop + 1],
            f"{route.hop_lengths[hop]:.6g}",
            "-" if seconds is None else f"{1000 * seconds:.3f}",
            route.rules[hop],
            route.states[hop] or "-",
        )
        for hop, seconds in enumerate(route.hop_seconds)
    ]
    header = ("from", "to", "length", "time (ms)", "rule", "state sent")
    return paragraphs(table(header, rows, left=(0, 1, 4, 5)), [_outcome(route)])


def _outcome(route: Route) -> str:
    if not route.ok:
        return f"FAILED: {failure(route)}"
    outcome = f"delivered in {count(len(route.rules), 'hop', 'hops')}"
    if route.ratio is None:
        return outcome
    bound = "no bound, as it met a change or a dropped link" if route.disturbed else "no bound"
    bound = f"bound {route.bound:.3f}" if route.bound else bound
    shortest = f", shortest path {route.shortest_ratio:.3f}" if route.shortest_ratio else ""
    return f"{outcome}: length {route.length:.6g}, ratio {route.ratio:.3f} ({bound}{shortest})"


def describe_change(action: str, change: JsonObject) -> str:
    share = f"{len(change['told']):,} of {count(change['vertices'], 'vertex', 'vertices')}"
    lines = [f"{change['vertex']} {action}; told {share}"]
    if change["told"]:
        lines[0] += f": {', '.join(some(change['told'], _IDS_SHOWN))}"
    if change["unconfirmed"]:
        late = ", ".join(some(change["unconfirmed"], _IDS_SHOWN))
        lines.append(f"not confirmed, being paused, dead or silent: {late}")
    return paragraphs(lines)
