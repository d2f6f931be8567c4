"""An event in a few words, for tables and plots."""

from thetaroute._results.scenario_records import EventResult
from thetaroute._scenario.model import Event

_MOST_NAMED = 3


def label_of(event: Event) -> str:
    if event.links is None:
        struck = "every link"
    elif event.action in ("cut", "heal", "impair"):
        links = event.links
        struck = " -- ".join(links[0]) if len(links) == 1 else f"{len(links):,} links"
    elif 0 < len(event.vertices) <= _MOST_NAMED:
        struck = ", ".join(event.vertices)
    else:
        struck = f"{len(event.vertices):,} vertices"
    conditions = f": {event.conditions._replace(seed=0)}" if event.conditions else ""
    return f"{event.action} {struck}{conditions.removesuffix(', seed 0')}"


def recovery_of(event: EventResult) -> str:
    if not event.sent:
        return "no traffic"
    if event.recovery_seconds is None:
        return "not recovered"
    if event.recovery_seconds:
        return f"recovered in {event.recovery_seconds:.2f} s"
    # Packets that were still on their way at the next event do not count against the recovery.
    return "no lasting loss" if event.failed else "no loss"


def shortened(label: str, length: int) -> str:
    return label if len(label) <= length else f"{label[:length]}..."
