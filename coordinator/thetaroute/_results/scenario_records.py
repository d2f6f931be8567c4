"""The records of a scenario's run. docs/results.md describes the fields."""

from dataclasses import dataclass

Ends = tuple[str, str]  # The ids at the ends of a link, with the lesser first.

EVENTS_FILE, GRAPHS_FILE, TIMELINE_FILE = "events.jsonl", "graphs.jsonl", "timeline.csv"
PLOT_NAME = "timeline"
SCENARIO_FILES = (EVENTS_FILE, GRAPHS_FILE, TIMELINE_FILE, f"{PLOT_NAME}.svg", f"{PLOT_NAME}.pdf")
STEP = "step"  # The action of a step of mobility.
TOLERATED_LAG_SECONDS = 0.25


@dataclass(frozen=True, kw_only=True)
class LoggedEvent:
    """A line of events.jsonl. `links` is None for every link, and `vertices` has their ends."""

    at: float
    applied_at: float
    action: str
    vertices: tuple[str, ...] = ()
    links: tuple[Ends, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class EventResult(LoggedEvent):
    """An event in a few words, and what became of the packets sent until the next one.

    `recovery_seconds` is None if delivery did not recover, or if nothing was `sent`.
    """

    label: str
    sent: int
    failed: int
    recovery_seconds: float | None


@dataclass(frozen=True, kw_only=True)
class TimelineRow:
    """A line of timeline.csv, about the packets that were sent in that second."""

    second: int
    sent: int
    delivered: int
    mean_ratio: float | None = None
    latency_p50: float | None = None
    latency_p99: float | None = None
    control_messages: int


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The verdict on one expectation.

    If nothing could be measured, its `value` is None and it is not met. `met` is None if the run
    was cut short before the expectation's period was over.
    """

    measure: str
    limit: float
    start: float
    end: float
    value: float | None
    met: bool | None


@dataclass(frozen=True, kw_only=True)
class Pace:
    """How closely the run kept to the scenario's clock.

    `max_wait_seconds` is the mean time that packets spent in queues, in the worst second.
    """

    kept: bool
    packets_planned: int
    packets_sent: int
    packets_without_ends: int = 0
    mean_lag_seconds: float
    max_lag_seconds: float
    max_event_lag_seconds: float
    max_wait_seconds: float = 0.0
    steps_planned: int
    steps_skipped: int


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    """The scenario's part of summary.json.

    `failures` are the routes that no fault excuses. They ended in an error, or broke a bound.
    """

    name: str | None
    duration: float
    events: tuple[EventResult, ...]
    steps: int
    control_messages: int
    failures: int
    first_failures: tuple[str, ...]
    expectations: tuple[Verdict, ...]
    pace: Pace

    @property
    def ok(self) -> bool:
        """Whether no route failed without excuse, and no expectation was missed."""
        return not self.failures and all(each.met is not False for each in self.expectations)


def recovery_of(event: EventResult) -> str:
    """Describes an event's recovery in a few words, for tables and plots."""
    if not event.sent:
        return "no traffic"
    if event.recovery_seconds is None:
        return "not recovered"
    if event.recovery_seconds:
        return f"recovered in {event.recovery_seconds:.2f} s"
    # Packets that were still on their way at the next event do not count against the recovery.
    return "no lasting loss" if event.failed else "no loss"
