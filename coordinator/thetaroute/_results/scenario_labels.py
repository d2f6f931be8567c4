"""An event's recovery in a few words, for tables and plots."""

from thetaroute._results.scenario_records import EventResult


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
