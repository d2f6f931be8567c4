"""A scenario's events, pace and expectations in words."""

from collections.abc import Iterator

from thetaroute._results.scenario_records import (
    TOLERATED_LAG_SECONDS,
    Pace,
    ScenarioResult,
    Verdict,
    recovery_of,
    shortened,
)
from thetaroute._results.summary import Summary
from thetaroute._terminal import count, table

_EVENTS_SHOWN = 20
_LONGEST_LABEL = 50


def describe_source(scenario: ScenarioResult | None) -> str:
    if not scenario:
        return "a scenario"
    return f"{scenario.name or 'a scenario'} for {scenario.duration:g} s"


def describe_scenario(summary: Summary, scenario: ScenarioResult) -> list[list[str]]:
    """Its paragraphs."""
    pace = _pace(scenario.pace) if summary.complete else ["The run was cut short."]
    return [[*_delivery(summary, scenario), *_expectations(scenario), *pace], [*_events(scenario)]]


def _delivery(summary: Summary, scenario: ScenarioResult) -> Iterator[str]:
    if not summary.routes:
        yield "No packet was sent."
        return
    tenths = 1000 * summary.delivered // summary.routes  # Rounded down, so that 100% means all.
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
        wanted = f"{verdict.measure} {side} {_figure(verdict, verdict.limit, 10)}{period}"
        outcome = {True: "As expected", False: "NOT AS EXPECTED", None: "Not judged"}[verdict.met]
        yield f"{outcome}: {wanted}; {_found(verdict)}."


def _found(verdict: Verdict) -> str:
    if verdict.met is None:
        return "the run stopped too early"
    if verdict.value is None:
        none = "no packet was " + ("sent" if verdict.measure == "delivered" else "delivered")
        return "it was not seen" if verdict.measure == "recovery" else none
    # With enough digits that a near miss does not look like the limit.
    for digits in range(4, 17):
        found = _figure(verdict, verdict.value, digits)
        if verdict.met or found != _figure(verdict, verdict.limit, digits):
            break
    return f"it was {found}"


def _figure(verdict: Verdict, value: float, digits: int) -> str:
    if verdict.measure == "delivered":
        return f"{100 * value:.{digits}g}%"
    return f"{value:.{digits}g}" if verdict.measure.endswith("ratio") else _time(value, digits)


def _time(seconds: float, digits: int = 3) -> str:
    if 0 < seconds < 0.9995:
        return f"{1000 * seconds:.{digits}g} ms"
    return f"{seconds:.{digits}g} s" if seconds < 999 else f"{seconds:,.0f} s"
