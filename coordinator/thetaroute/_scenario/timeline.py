"""What became of the packets over time: each second, the pace, and the recovery from each event."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from thetaroute._array_types import Flags, Floats, Indices
from thetaroute._cluster.faults import Faults, LinkFaults
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Distribution
from thetaroute._results.scenario_records import TOLERATED_LAG_SECONDS, Pace, TimelineRow
from thetaroute._scenario.model import Schedule

_SLOTS_A_SECOND = 10
_SLOT = np.dtype(
    [("sent", "i8"), ("failed", "i8"), ("last_failure", "f8"), ("latency", "f8"), ("step", "?")]
)
# Had nothing changed, so many mean gaps between failures would pass without one in 1 run of 150.
_QUIET_GAPS = 5
_QUIET_LULLS = 2


class PacketGroup:
    """The figures of some packets. Their order and their batches make no difference."""

    def __init__(self) -> None:
        self.sent = self.delivered = 0
        self._ratios, self._latencies = Distribution(), Distribution()

    def add(self, routes: RouteColumns, is_member: Flags) -> None:
        is_delivered = is_member & routes.is_delivered
        self.sent += int(is_member.sum())
        self.delivered += int(is_delivered.sum())
        self._ratios.add(routes.ratio[is_delivered])
        self._latencies.add(routes.latency_seconds[is_delivered])

    def figures(self) -> dict[str, float | None]:
        """Return the figures under the names that `expect` gives them."""
        ratio, latency = self._ratios.spread(), self._latencies.spread()
        return {
            "delivered": self.delivered / self.sent if self.sent else None,
            "mean_ratio": ratio.mean if ratio else None,
            "max_ratio": ratio.max if ratio else None,
            "latency_p50": latency.median if latency else None,
            "latency_p99": latency.p99 if latency else None,
        }


class Timeline:
    """Keeps a second's packets only until that second is closed, and then just its row."""

    def __init__(self) -> None:
        self._rows: list[TimelineRow] = []
        self._open: defaultdict[int, PacketGroup] = defaultdict(PacketGroup)
        self._control_messages: Counter[int] = Counter()

    def add(self, routes: RouteColumns) -> None:
        seconds = routes.sent_at.astype(np.int64)
        for second in np.unique(seconds).tolist():
            if second < len(self._rows):
                raise ValueError(f"a packet of second {second} ended after that was closed")
            self._open[second].add(routes, seconds == second)

    def add_control_messages(self, at: float, count: int) -> None:
        self._control_messages[int(at)] += count

    def close_before(self, seconds: float) -> None:
        """Call this once every packet that was sent earlier has been added."""
        for second in range(len(self._rows), math.floor(seconds)):
            group = self._open.pop(second, None) or PacketGroup()
            figures = group.figures()
            row = TimelineRow(
                second=second,
                sent=group.sent,
                delivered=group.delivered,
                mean_ratio=figures["mean_ratio"],
                latency_p50=figures["latency_p50"],
                latency_p99=figures["latency_p99"],
                control_messages=0,
            )
            self._rows.append(row)

    def finish(self, duration: float) -> list[TimelineRow]:
        """Packets that were sent late make the timeline longer than the `duration`."""
        self.close_before(max(math.ceil(duration), max(self._open, default=0) + 1))
        counts = self._control_messages
        return [replace(row, control_messages=counts[row.second]) for row in self._rows]


class PaceMeter:
    """Adds up how late things left, and how long packets waited on their way.

    A packet's *wait* is the part of its latency that even the slowest link so far cannot explain.
    It grows when vertices are overloaded, which the times of sending would not show.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self.steps = self.packets_without_ends = self._packets = 0
        self._lag_sum = self._max_lag = self._max_event_lag = self._max_wait = 0.0
        self._delay_per_hop = self._delay_per_length = self._resumed_at = 0.0
        # These are kept for each second of sending, until that second is closed.
        self._wait_sums: defaultdict[int, float] = defaultdict(float)
        self._wait_counts = Counter[int]()

    def add_lags(self, seconds: ArrayLike) -> None:
        """Note how long after its time each packet was sent."""
        lags = np.maximum(np.asarray(seconds, np.float64), 0)
        self._packets += lags.size
        self._lag_sum += float(lags.sum())
        self._max_lag = max(self._max_lag, float(lags.max(initial=0)))

    def add_event(self, at: float, applied_at: float, before: Faults, after: Faults) -> None:
        self._max_event_lag = max(self._max_event_lag, applied_at - at)
        if before.paused - after.absent:
            self._resumed_at = applied_at
        self.allow_for(after.links)

    def add_step(self, at: float, applied_at: float) -> None:
        self.steps += 1
        self._max_event_lag = max(self._max_event_lag, applied_at - at)

    def allow_for(self, links: LinkFaults) -> None:
        """Do not count the delays of these links as waiting."""
        for each in {links.everywhere, *links.impaired.values()}:
            per_hop = each.longest_delay(0)
            self._delay_per_hop = max(self._delay_per_hop, per_hop)
            self._delay_per_length = max(self._delay_per_length, each.longest_delay(1) - per_hop)

    def add_routes(self, routes: RouteColumns) -> None:
        delays = routes.hop_count * self._delay_per_hop + routes.length * self._delay_per_length
        waits = np.maximum(routes.latency_seconds - delays, 0)
        # A packet that was sent before a resume may have been held by the paused vertex.
        is_fair = np.isfinite(waits) & (routes.sent_at >= self._resumed_at)
        waits, seconds = waits[is_fair], routes.sent_at[is_fair].astype(np.int64)
        for second in np.unique(seconds).tolist():
            self._wait_sums[second] += float(waits[seconds == second].sum())
            self._wait_counts[second] += int((seconds == second).sum())

    def close_before(self, seconds: float) -> None:
        """Call this once every packet that was sent earlier has been added."""
        for second in [each for each in self._wait_sums if each + 1 <= seconds]:
            mean = self._wait_sums.pop(second) / self._wait_counts.pop(second)
            self._max_wait = max(self._max_wait, mean)

    def finish(self) -> Pace:
        self.close_before(np.inf)
        schedule = self._schedule
        planned = sum(flow.count for flow in schedule.flows)
        steps = schedule.movement.step_count(schedule.duration) if schedule.movement else 0
        latest = max(self._max_lag, self._max_event_lag, self._max_wait)
        is_whole = self._packets + self.packets_without_ends >= planned and self.steps >= steps
        return Pace(
            kept=is_whole and latest <= TOLERATED_LAG_SECONDS,
            packets_planned=planned,
            packets_sent=self._packets,
            packets_without_ends=self.packets_without_ends,
            mean_lag_seconds=self._lag_sum / max(self._packets, 1),
            max_lag_seconds=self._max_lag,
            max_event_lag_seconds=self._max_event_lag,
            max_wait_seconds=self._max_wait,
            steps_planned=steps,
            steps_skipped=max(steps - self.steps, 0),
        )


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
