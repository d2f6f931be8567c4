"""How long delivery took to recover from each event."""

from typing import NamedTuple

import numpy as np

from thetaroute._array_types import Floats, Indices
from thetaroute._results.columns import RouteColumns

_SLOTS_A_SECOND = 10
_SLOT = np.dtype(
    [("sent", "i8"), ("failed", "i8"), ("last_failure", "f8"), ("latency", "f8"), ("step", "?")]
)
# Had nothing changed, so many mean gaps between failures would pass without one in 1 run of 150.
_QUIET_GAPS = 5
_QUIET_LULLS = 2


class Aftermath(NamedTuple):
    """Counts the packets after an event. `recovery_seconds` is None if there was no recovery."""

    sent: int
    failed: int
    recovery_seconds: float | None


class Recovery:
    """Counts packets by the event after which, and the tenth of a second in which, they were sent.

    Events that were planned for one time have the same aftermath.
    """

    def __init__(self) -> None:
        self._slots = np.zeros(0, _SLOT)
        self._start_of: dict[float, float] = {}
        # These have an entry for each aftermath. The first is the time before any event.
        self._starts = np.array([-np.inf])
        self._sent, self._failed = np.zeros(1, np.int64), np.zeros(1, np.int64)

    def add_event(self, planned_at: float, applied_at: float) -> None:
        """An event must be added before any packet that was sent after it."""
        if planned_at not in self._start_of:
            self._start_of[planned_at] = applied_at
            self._starts = np.append(self._starts, applied_at)
            self._sent, self._failed = np.append(self._sent, 0), np.append(self._failed, 0)

    def add(self, routes: RouteColumns) -> None:
        slots = _slot_of(routes.sent_at)
        self._make_room_for(int(slots.max(initial=0)))
        has_failed = ~routes.is_delivered
        np.add.at(self._slots["sent"], slots, 1)
        np.add.at(self._slots["failed"], slots[has_failed], 1)
        np.maximum.at(self._slots["last_failure"], slots[has_failed], routes.sent_at[has_failed])
        np.fmax.at(self._slots["latency"], slots, routes.latency_seconds)
        aftermaths = self._starts.searchsorted(routes.sent_at, "right") - 1
        np.add.at(self._sent, aftermaths, 1)
        np.add.at(self._failed, aftermaths[has_failed], 1)

    def add_step(self, at: float) -> None:
        """Note that vertices moved at that time."""
        self._make_room_for(slot := int(_slot_of(at)))
        self._slots["step"][slot] = True

    def after(self, planned_at: float) -> Aftermath:
        start = self._start_of[planned_at]
        later = int(self._starts.searchsorted(start, "right"))
        sent, failed = int(self._sent[later - 1]), int(self._failed[later - 1])
        if not failed:
            return Aftermath(sent, 0, 0.0 if sent else None)
        next_event = float(self._starts[later]) if later < len(self._starts) else None
        return Aftermath(sent, failed, self._seconds_to_recover(start, next_event))

    def _seconds_to_recover(self, start: float, next_event: float | None) -> float | None:
        """Delivery has recovered at the last failure, if enough packets arrived after that one."""
        first = int(_slot_of(start))
        end = len(self._slots) if next_event is None else self._unaffected_by(next_event, first)
        sent, failed = self._slots["sent"][first:end], self._slots["failed"][first:end]
        total, failures = int(sent.sum()), int(failed.sum())
        if not failures:
            return 0.0 if total else None
        bad = np.flatnonzero(failed)
        last = int(bad[-1])
        quiet = int(sent[last + 1 :].sum())
        # Failures may come in bursts, as they do at each step of mobility.
        longest_lull = int(np.diff(np.cumsum(sent * (failed == 0))[bad]).max(initial=0))
        if quiet < max(_QUIET_GAPS * (total - quiet) / failures, _QUIET_LULLS * longest_lull):
            return None
        failed_at = float(self._slots["last_failure"][first + last])
        # Packets sent after the last step meet none, so they cannot show that steps cost nothing.
        if len(steps := np.flatnonzero(self._slots["step"][first + 1 : end]) + first + 1):
            latency = self._slots["latency"][first + last : end].max()
            if _slot_of(failed_at + latency) >= steps[-1]:
                return None
        return max(failed_at - start, 0.0)

    def _make_room_for(self, slot: int) -> None:
        if slot >= len(self._slots):
            self._slots = np.append(self._slots, np.zeros(slot + 1, _SLOT))

    def _unaffected_by(self, event: float, first: int) -> int:
        """Return the first slot whose packets could still be on their way at the event."""
        end = int(_slot_of(event))
        latency = self._slots["latency"][max(first, end - _SLOTS_A_SECOND) : end].max(initial=0)
        return max(first, int(_slot_of(event - latency)))


def _slot_of(seconds: Floats | float) -> Indices:
    slots: Indices = np.floor(np.round(np.multiply(seconds, _SLOTS_A_SECOND), 6)).astype(np.int64)
    return slots
