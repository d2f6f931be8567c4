"""What is known to be wrong in a cluster, and so why a silent packet is lost, or is not yet.

A vertex is *disturbed* from when it is sent a new table, or gets a new process, until it confirms.
A packet that was in flight at any time in between, and touches that vertex, may have seen two
graphs. It has no bound. Any other packet has seen only tables that both graphs share.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thetaroute._packets.records import RecordColumns, Rows, VertexNumbers
from thetaroute._results.columns import RouteColumns
from thetaroute._results.scenario_records import Ends
from thetaroute_deploy.launcher import Death
from thetaroute_protocol.quoting import quoted

CHANGED = "the graph changed under it"
INTERRUPTED = "the measurement was interrupted"

# A packet may or may not have got past a death or a closing link. This tells that from a slow link
# and from a vertex that waits for its turn on a core.
_DOUBT_SECONDS = 2.0

# On TCP, a packet that has timed out waits this long more, while the links are checked twice.
_CHECK_SECONDS = 3.0

_MOST_TIMEOUTS = 20


@dataclass(slots=True)
class Disturbance:
    reason: str
    first_spared: float = math.inf  # The id of the first packet that was sent after it.


class SilentPacket(NamedTuple):
    """`sender` made its last hop, to `receiver`. Before any hop, both are the source."""

    id: int
    sender: str
    receiver: str
    last_heard: float
    timeout: float
    receiver_last_heard: float


@dataclass(kw_only=True)
class LossCauses:
    """Times are the tracker's. The first three fields are the cluster's own, and are only read."""

    deaths: Mapping[str, Death]
    paused: Set[str]
    broken_links: Set[Ends]
    collector_is_stopped: Callable[[], bool]
    check_links: Callable[[], bool]  # It begins a check if it can, and says whether it can.
    longest_delay: float = 0  # No packet in flight can spend longer on a link.
    disturbed: dict[str, Disturbance] = field(default_factory=dict)
    # The tables of these vertices lack failed neighbours, and so give no bound.
    pruned: set[str] = field(default_factory=set)
    last_paused: dict[str, float] = field(default_factory=dict)
    mended_at: dict[Ends, float] = field(default_factory=dict)

    def shortest_wait(self) -> float:
        """Return the least silence that can lose a packet early, if its receiver is alive."""
        return _DOUBT_SECONDS if self.deaths or self.disturbed else math.inf

    def disturbance(self, packet_id: int, vertices: Iterable[str]) -> str | None:
        for disturbance in filter(None, map(self.disturbed.get, vertices)):
            if packet_id < disturbance.first_spared:
                return disturbance.reason
        return None

    def why_absent(self, vertex: str) -> str:
        """Describe a vertex that is dead, paused or no longer in the graph."""
        state = "is paused" if vertex in self.paused else "has left"
        return f"vertex {quoted(vertex)} {self.deaths.get(vertex, state)}"

    def why_astray(self, target: str, *, is_pruned: bool) -> str:
        """Say why a disturbed packet is stuck or has looped."""
        if not is_pruned:
            return CHANGED
        if target in self.deaths or target in self.paused:
            return self.why_absent(target)
        return "it met a table that lacks a failed link"

    def why_lost(self, packet: SilentPacket, now: float) -> str | None:
        packet_id, sender, receiver, last_heard, timeout, receiver_last_heard = packet
        if receiver in self.deaths:
            return self.why_absent(receiver)
        silence = now - last_heard - self.longest_delay
        # A packet for a paused vertex is most likely waiting for it, whatever else has happened.
        doubt = min(silence, now - self.last_paused.get(receiver, -math.inf))
        if doubt >= min(timeout, _DOUBT_SECONDS):
            if sender in self.deaths:
                return self.why_absent(sender)
            if cause := self.disturbance(packet_id, (receiver, sender)):
                return cause
        # A user's router may be slow, and the packet queued at a vertex that is still at work.
        if silence < _MOST_TIMEOUTS * timeout:
            silence = min(silence, now - receiver_last_heard)
        if silence < timeout:
            return None
        link = min(sender, receiver), max(sender, receiver)
        if link in self.broken_links or self.mended_at.get(link, -math.inf) > last_heard:
            return link_is_down(*link)
        is_worth_a_check = silence < timeout + _CHECK_SECONDS and receiver not in self.paused
        if is_worth_a_check and self.check_links():
            return None
        return f"no word from vertex {quoted(receiver)} for {timeout:g} s"


def link_is_down(u: str, v: str) -> str:
    return f"the link between {quoted(min(u, v))} and {quoted(max(u, v))} is down"


def mark_disturbed(
    routes: RouteColumns,
    packets: Rows,
    hops: RecordColumns,
    causes: LossCauses,
    numbers: VertexNumbers,
) -> None:
    """Take the bound from each disturbed route, and give the cause to those that went astray."""
    first_spared = np.full(len(numbers), -math.inf)
    for vertex, disturbance in causes.disturbed.items():
        first_spared[numbers.of[vertex]] = disturbance.first_spared
    is_pruned = _most_on_route(numbers.among(causes.pruned), packets, hops)
    met_change = packets["id"] < _most_on_route(first_spared, packets, hops)
    routes.disturbed[:] = disturbed = met_change | is_pruned
    routes.bound[disturbed] = routes.shortest_ratio[disturbed] = math.nan
    has_failed = disturbed & (routes.status != "delivered") & (routes.status != "lost")
    for row in np.flatnonzero(has_failed).tolist():
        cause = causes.why_astray(routes.target[row], is_pruned=is_pruned[row])
        routes.detail[row] += f"; {cause}"


def _most_on_route(by_vertex: Rows, packets: Rows, hops: RecordColumns) -> Rows:
    """Return for each packet the greatest value among its ends and the vertices that it went to."""
    most: Rows = np.maximum(by_vertex[packets["source"]], by_vertex[packets["target"]])
    np.maximum.at(most, hops.rows, by_vertex[hops.fixed["receiver"]])
    return most
