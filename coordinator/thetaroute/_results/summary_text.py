"""Puts a measurement into words, with any scenario's events, pace and expectations."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from thetaroute._results.distribution import Spread
from thetaroute._results.metrics import METRICS
from thetaroute._results.route import Route, failure
from thetaroute._results.scenario_records import (
    TOLERATED_LAG_SECONDS,
    Pace,
    ScenarioResult,
    Verdict,
    recovery_of,
)
from thetaroute._results.summary import Audit, Construction, Ratios, Summary, UpkeepState
from thetaroute._results.text import (
    describe_backend,
    describe_construction,
    describe_faults,
    describe_graph,
    describe_input,
    describe_repairs,
    describe_state,
)
from thetaroute._terminal import count, paragraphs, shortened, some, table
from thetaroute._topology.kinds import graph_kind

_Cells = tuple[str, ...]
_RATIO_HEADER = ("", "routes", "mean", "p99", "worst")

_CHANGES_SHOWN = 10

_EVENTS_SHOWN = 20
_LONGEST_LABEL = 50


def describe_run(summary: Summary) -> str:
    sizes = summary.vertices, summary.edges, summary.components
    graph = describe_graph(summary.points or "points", summary.graph, summary.range, *sizes)
    faults = describe_faults(summary.faults)
    changes = [f"meanwhile: {change}" for change in some(summary.changes, _CHANGES_SHOWN)]
    head = [graph, *_wrong_tables(summary), *describe_input(summary.input), *_setup(summary)]
    outcome = [[*head, *faults, *changes], [*_verdict(summary), *_audit(summary.audit)]]
    if summary.scenario:  # Its table of events says what the faults and the changes were.
        outcome = [head, *_describe_scenario(summary, summary.scenario)]
    return paragraphs(
        *outcome,
        _caveat(summary),
        _describe_ratios(summary),
        _spreads(summary),
        _upkeep(summary),
        _footer(summary),
    )


def _wrong_tables(summary: Summary) -> Iterator[str]:
    if summary.wrong_tables:
        vertices = count(summary.wrong_tables, "vertex has", "vertices have")
        cause = ", since a link is cut" if summary.cut else ""
        yield f"WRONG TABLES: at the end, {vertices} a table that is not the graph's{cause}"


def _setup(summary: Summary) -> Iterator[str]:
    where = describe_backend(summary.backend, summary.vertices)
    possible = summary.vertices * (summary.vertices - 1)
    repeats = ", with repeats" if summary.routes > possible else ""
    pairs = {
        "all": "all pairs",
        "sample": f"a sample of the {possible:,} pairs{repeats}",
        "listed": "listed pairs",
        "scenario": _describe_source(summary.scenario),
    }
    yield f"{summary.router} router {where}, {pairs[summary.pairs]}, seed {summary.seed}"
    window = f", with up to {count(_in_flight(summary), 'packet', 'packets')} in flight"
    yield (
        f"launched in {summary.launch_seconds:.2f} s; "
        f"{count(summary.hops, 'hop', 'hops')} in {summary.route_seconds:.2f} s"
        f"{'' if summary.scenario else window}"
    )


def _in_flight(summary: Summary) -> int:
    return min(summary.window, summary.routes)


def _verdict(summary: Summary) -> Iterator[str]:
    unreachable = summary.routes - summary.reachable
    route = "reachable route" if unreachable else "route"
    delivered = f"{summary.delivered:,} of {count(summary.reachable, route, route + 's')} delivered"
    if not summary.routes:
        yield "There are no pairs to route."
    elif not summary.first_failures:
        yield f"{delivered}{_bounds_kept(summary)}"
    else:
        counts = [*summary.statuses.items(), ("over the bound", summary.violations)]
        faults = ", ".join(f"{n:,} {fault}" for fault, n in counts if n and fault != "delivered")
        of_all = f"of all {summary.routes:,}, " if unreachable else ""
        yield f"FAILED: {delivered}; {of_all}{faults}. The first:"
        yield from (
            f"  {_describe_pair(route)}: {failure(route)}" for route in summary.first_failures
        )
    if unreachable:
        yield f"No path joins the other {count(unreachable, 'pair', 'pairs')}."
    is_said = summary.bounded and not summary.first_failures
    if summary.disturbed and not is_said:
        yield f"{summary.disturbed:,} met a change or a dropped link, and have no bound."


def _caveat(summary: Summary) -> Iterator[str]:
    """Yields the caveat if it may explain a failure. Unreachable pairs stick or loop anyway."""
    gave_up = summary.statuses.get("stuck", 0) + summary.statuses.get("looped", 0)
    if summary.caveat and gave_up > summary.routes - summary.reachable:
        yield summary.caveat


def _bounds_kept(summary: Summary) -> str:
    whose = "its router's" if ":" in summary.router else "the paper's"
    if summary.range and 0 < summary.bounded < summary.delivered - summary.disturbed:
        return f". {summary.bounded:,} met no vertex that lacks an edge, and keep {whose} bound."
    if summary.disturbed and summary.bounded:
        return f". {summary.disturbed:,} met a change and have no bound; the others keep {whose}."
    if not summary.bounded:
        return ". None has a bound to keep."
    return f", each within {whose} bound for its pair."


def _audit(audit: Audit | None) -> Iterator[str]:
    if not audit:
        return
    replayed = f"{count(audit.decisions, 'decision', 'decisions')} replayed in a fresh process"
    skipped = f"; {audit.skipped:,} after a change were skipped" if audit.skipped else ""
    if audit.differing:
        yield f"AUDIT FAILED: of {replayed}, {audit.differing:,} differ{skipped}. The first:"
        yield from (f"  {difference}" for difference in dict.fromkeys(audit.first_differing))
        yield "The router uses more than it is given, such as a global, a clock or a set's order."
    elif not audit.decisions:
        yield f"Audit: there was no decision to replay{skipped}."
    else:
        yield f"Audit: {replayed}, and none differs{skipped}."


def _describe_ratios(summary: Summary) -> Iterator[str]:
    both = {"positive": summary.positive, "negative": summary.negative}
    by_cone = {name: ratios for name, ratios in both.items() if ratios}
    if not by_cone:
        return
    yield "ratio (stretch) = route length / straight distance"
    rows = [*_against_shortest_paths(summary, sum(each.routes for each in by_cone.values()))]
    if graph_kind(summary.graph).has_cones:
        yield from _with_cones(rows, by_cone)
    else:
        worst = max(by_cone.values(), key=lambda ratios: ratios.worst.ratio or 0).worst
        yield from table(_RATIO_HEADER, rows)
        yield f"worst route: {_describe_worst(worst)}"


def _describe_pair(route: Route) -> str:
    return f"{route.source} -> {route.target}"


def _against_shortest_paths(summary: Summary, routes: int) -> Iterator[_Cells]:
    shortest = summary.shortest_path
    if shortest and not shortest.sampled:
        yield _ratio_row("delivered routes", shortest.routes, shortest.routed_ratio)
    elif overall := summary.metrics.get("ratio"):
        yield _ratio_row("delivered routes", routes, overall)
    if shortest and shortest.sampled:
        part = "some undisturbed ones" if summary.disturbed else "a sample of them"
        yield _ratio_row(part, shortest.routes, shortest.routed_ratio)
    if shortest:
        yield _ratio_row("  their shortest paths", shortest.routes, shortest.ratio)


def _with_cones(rows: list[_Cells], by_cone: dict[str, Ratios]) -> Iterator[str]:
    cone_rows = (
        _ratio_row(f"target in a {name} cone", ratios.routes, ratios.ratio)
        for name, ratios in by_cone.items()
    )
    yield from table(_RATIO_HEADER, [*rows, *cone_rows])
    yield "(a vertex has six 60-degree cones, and picks edges in the three positive ones)"
    for name, ratios in by_cone.items():
        yield f"worst {name}: {_describe_worst(ratios.worst)}"


def _ratio_row(name: str, routes: int, ratio: Spread) -> _Cells:
    return name, f"{routes:,}", *(f"{value:.3f}" for value in (ratio.mean, ratio.p99, ratio.max))


def _describe_worst(route: Route) -> str:
    figures = {"ratio": route.ratio, "bound": route.bound, "shortest path": route.shortest_ratio}
    known = (f"{name} {value:.3f}" for name, value in figures.items() if value is not None)
    return f"{_describe_pair(route)}, {', '.join(known)}"


def _spreads(summary: Summary) -> list[str]:
    queued = _in_flight(summary) > 1 and not summary.scenario
    latency = summary.lone_latency_seconds if queued else summary.latency_seconds
    spreads = summary.metrics | {"latency_seconds": latency}
    rows = [
        (metric.label, *_spread_figures(spread, metric.scale))
        for name, metric in METRICS.items()
        if metric.label and (spread := spreads.get(name))
    ]
    lines = table(("", "min", "mean", "median", "p99", "max"), rows)
    if spreads.get("stray"):
        lines.append("(offset is the furthest that a route goes from the straight line)")
    if latency and queued:
        lines.append("(latency is of a few more packets, sent one at a time after the routes)")
    if latency and summary.latency_clock == "coordinator":
        lines.append("(latency is from and back to the coordinator, as vertices' clocks differ)")
    return lines


def _spread_figures(spread: Spread, scale: float) -> Iterator[str]:
    for value in (spread.min, spread.mean, spread.median, spread.p99, spread.max):
        scaled = value * scale
        yield f"{scaled:,.0f}" if 999.5 <= scaled < 1e9 else f"{scaled:.3g}"


def _upkeep(summary: Summary) -> Iterator[str]:
    vertices = None if summary.repairs else summary.vertices  # Their number may have changed.
    yield from describe_construction(_fields(summary.construction), vertices)
    yield from describe_repairs(list(map(asdict, summary.repairs)))
    yield from describe_state(_fields(summary.upkeep))


def _fields(result: Construction | UpkeepState | None) -> dict[str, Any] | None:
    return asdict(result) if result else None


def _footer(summary: Summary) -> Iterator[str]:
    locality = summary.locality
    if locality.open_links is not None and summary.edges:
        yield f"{locality.open_links:,} of {summary.edges:,} links open"
    judged = locality.in_triangle + locality.out_of_triangle
    if judged and graph_kind(summary.graph).has_cones:
        share = f"{locality.in_triangle:,} of {judged:,}"
        yield f"{share} routes stay in the equilateral triangle between their ends"
    if locality.busiest is not None:
        yield f"the busiest vertex is {locality.busiest}"
    if summary.folder is not None:
        yield f"results in {summary.folder}"
        yield "to step through the routes, open report.html there"


def _describe_source(scenario: ScenarioResult | None) -> str:
    if not scenario:
        return "a scenario"
    return f"{scenario.name or 'a scenario'} for {scenario.duration:g} s"


def _describe_scenario(summary: Summary, scenario: ScenarioResult) -> list[list[str]]:
    """Returns two paragraphs: the outcome, and the table of events."""
    pace = _pace(scenario.pace) if summary.complete else ["The run was cut short."]
    return [[*_delivery(summary, scenario), *_expectations(scenario), *pace], [*_events(scenario)]]


def _delivery(summary: Summary, scenario: ScenarioResult) -> Iterator[str]:
    if not summary.routes:
        yield "No packet was sent."
        return
    tenths = 1000 * summary.delivered // summary.routes  # It rounds down, so 100% means all.
    packets = count(summary.routes, "packet", "packets")
    others = [f"{n:,} {name}" for name, n in summary.statuses.items() if n and name != "delivered"]
    rest = f"; {', '.join(others)}" if others else ""
    yield f"{summary.delivered:,} of {packets} delivered ({tenths / 10:g}%){rest}."
    if scenario.failures:
        routes = count(scenario.failures, "route", "routes")
        yield f"FAILED: {routes} ended in an error or broke a bound. The first:"
        yield from (f"  {failure}" for failure in scenario.first_failures)
    elif summary.bounded:
        met = f"; {summary.disturbed:,} met a change, and have none" if summary.disturbed else ""
        yield f"No route broke its bound{met}."


def _events(scenario: ScenarioResult) -> Iterator[str]:
    rows = [
        (
            f"{event.applied_at:.2f} s",
            shortened(event.label, _LONGEST_LABEL),
            f"{event.failed:,} of {event.sent:,}",
            recovery_of(event),
        )
        for event in scenario.events[:_EVENTS_SHOWN]
    ]
    yield from table(("at", "event", "failed after it", "delivery"), rows, left=(1, 3))
    if others := scenario.events[_EVENTS_SHOWN:]:
        yield f"and {count(len(others), 'more event', 'more events')}, in summary.json"
    if scenario.steps:
        yield f"vertices moved in {count(scenario.steps, 'step', 'steps')}"


def _pace(pace: Pace) -> Iterator[str]:
    if pace.packets_without_ends:
        some = f"{pace.packets_without_ends:,} of {pace.packets_planned:,} packets"
        yield f"Too few vertices were running for {some} to be sent."
    if pace.kept:
        lag = max(pace.max_lag_seconds, pace.max_event_lag_seconds)
        yield f"The pace was kept{f', to within {_time(lag)}' if lag >= 1e-6 else ''}."
        return
    yield "THE PACE WAS MISSED:"
    if (unsent := pace.packets_planned - pace.packets_sent - pace.packets_without_ends) > 0:
        share = unsent / pace.packets_planned
        yield f"  {unsent:,} of {pace.packets_planned:,} packets ({share:.1%}) were never sent"
    if pace.max_lag_seconds:
        mean, most = _time(pace.mean_lag_seconds), _time(pace.max_lag_seconds)
        yield f"  packets were sent {mean} late on average, and {most} at most"
    if pace.max_event_lag_seconds:
        yield f"  events and steps were up to {_time(pace.max_event_lag_seconds)} late"
    if pace.max_wait_seconds > TOLERATED_LAG_SECONDS:
        wait = f"packets waited {_time(pace.max_wait_seconds)} on their way"
        yield f"  the vertices fell behind: {wait}, on average in the worst second"
    if pace.steps_skipped:
        yield f"  {pace.steps_skipped:,} of {pace.steps_planned:,} steps were skipped"


def _expectations(scenario: ScenarioResult) -> Iterator[str]:
    for verdict in scenario.expectations:
        side = "at least" if verdict.measure == "delivered" else "at most"
        period = f" from {verdict.start:g} s" if verdict.start else ""
        if verdict.end < scenario.duration:
            period += f" until {verdict.end:g} s"
        wanted = f"{verdict.measure} {side} {_verdict_figure(verdict, verdict.limit, 10)}{period}"
        outcome = {True: "As expected", False: "NOT AS EXPECTED", None: "Not judged"}[verdict.met]
        yield f"{outcome}: {wanted}; {_found(verdict)}."


def _found(verdict: Verdict) -> str:
    if verdict.met is None:
        return "the run stopped too early"
    if verdict.value is None:
        none = "no packet was " + ("sent" if verdict.measure == "delivered" else "delivered")
        return "it was not seen" if verdict.measure == "recovery" else none
    # It gets enough digits that a near miss does not look like the limit.
    for digits in range(4, 17):
        found = _verdict_figure(verdict, verdict.value, digits)
        if verdict.met or found != _verdict_figure(verdict, verdict.limit, digits):
            break
    return f"it was {found}"


def _verdict_figure(verdict: Verdict, value: float, digits: int) -> str:
    if verdict.measure == "delivered":
        return f"{100 * value:.{digits}g}%"
    return f"{value:.{digits}g}" if verdict.measure.endswith("ratio") else _time(value, digits)


def _time(seconds: float, digits: int = 3) -> str:
    if 0 < seconds < 0.9995:
        return f"{1000 * seconds:.{digits}g} ms"
    return f"{seconds:.{digits}g} s" if seconds < 999 else f"{seconds:,.0f} s"
