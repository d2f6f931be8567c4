"""What became of the packets of each second, and whether the run kept up with its scenario."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from thetaroute._array_types import Flags
from thetaroute._cluster.faults import Faults, LinkFaults
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Distribution
from thetaroute._results.scenario_records import TOLERATED_LAG_SECONDS, Pace, TimelineRow
from thetaroute._scenario.model import Schedule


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
