"""Finds the links that the real network has broken, as when two hosts cannot reach each other.

In each round, every vertex pings its neighbours and reports those that it has not heard from. A
link is broken when both its ends say so in one round. A vertex that is dead, paused, slow or cut
off says nothing, and so no link is blamed for it.
"""

import asyncio
import logging
import math

from thetaroute._backends.network import SILENCE_ADVICE, Network
from thetaroute._cluster.assignments import Assignments
from thetaroute._cluster.faults import ends_of
from thetaroute._packets.loss_causes import link_is_down
from thetaroute._results.scenario_records import Ends
from thetaroute_node.addresses import Address, parse_address
from thetaroute_protocol.messages import Ping, Ready
from thetaroute_protocol.services.given_table import PING_SECONDS

_LINKS_NAMED = 3
_IDLE_ROUND_SECONDS = 30
_SHORTEST_ROUND_SECONDS = 1.25 * PING_SECONDS

_log = logging.getLogger("thetaroute")


class Reachability:
    """Runs the rounds of pings. `down` has the broken links, even those no longer in the graph."""

    def __init__(self, network: Network, assignments: Assignments) -> None:
        self._network = network
        self._assignments = assignments
        self._loop = asyncio.get_running_loop()
        self._round = 0
        self._round_started = -math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._unheard: dict[str, tuple[int, frozenset[str]]] = {}
        self.down: set[Ends] = set()

    @property
    def broken(self) -> list[Ends]:
        """The broken links that are still in the graph, in order."""
        assigned = self._assignments.assigned
        ends = sorted(self.down)
        return [(u, v) for u, v in ends if u in assigned and v in self._assignments.neighbours(u)]

    def start(self) -> None:
        """Check now and then, if the links are of a kind that can break."""
        if self._network.uses_tcp:
            self._timer = self._loop.call_later(_IDLE_ROUND_SECONDS, self._check_again)

    def check(self) -> None:
        """Begin a round, unless one is under way."""
        now = self._loop.time()
        if self._network.uses_tcp and now >= self._round_started + _SHORTEST_ROUND_SECONDS:
            self._round, self._round_started = self._round + 1, now
            for vertex in self._assignments.assigned:
                self._network.tell(vertex, Ping(self._round))

    def check_if_started(self) -> bool:
        """Return whether the links are being checked."""
        if self._timer:
            self.check()
        return self._timer is not None

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()

    def hear(self, vertex: str, answer: Ready) -> set[Ends]:
        """Return the links that the answer shows to be mended."""
        _, before = self._unheard.get(vertex, (0, frozenset()))
        self._unheard[vertex] = answer.round, frozenset(answer.unheard)
        mended = self._mend(vertex, before.difference(answer.unheard))
        for neighbour in answer.unheard:
            its_round, its_unheard = self._unheard.get(neighbour, (0, frozenset()))
            if its_round == answer.round and vertex in its_unheard:
                self._break(ends_of(vertex, neighbour))
        return mended

    def forget(self, vertex: str) -> set[Ends]:
        """Stop blaming the network for the links of a dead vertex, and return those links."""
        _, unheard = self._unheard.pop(vertex, (0, frozenset()))
        return self._mend(vertex, unheard)

    def describe(self, u: str, v: str) -> str:
        """Describe a link in `broken`, which `u` dials."""
        return f"{link_is_down(u, v)}: {self._address(u).host} cannot reach {self._address(v)}"

    def advice(self) -> list[str]:
        """Say what to look at when a launch has stalled."""
        if not (broken := self.broken):
            return [SILENCE_ADVICE]
        some = "; ".join(self.describe(*ends) for ends in broken[:_LINKS_NAMED])
        remedy = (
            "Look for a firewall between those addresses. Where you run thetaroute-node, its "
            "--port fixes the ports to open, and its --bind the address to call"
        )
        if any(self._address(called).is_loopback for _, called in broken):
            remedy = (
                "No other machine can call a loopback address: give thetaroute-node a --bind, or "
                "an address for the coordinator, that is not one"
            )
        return [f"Of the links, {len(broken):,} did not open: {some}", remedy]

    def _address(self, vertex: str) -> Address:
        return parse_address(self._assignments.contacts[vertex].endpoint)

    def _check_again(self) -> None:
        self._timer = self._loop.call_later(_IDLE_ROUND_SECONDS, self._check_again)
        self.check()

    def _break(self, link: Ends) -> None:
        if not self.down:
            _log.warning("%s", self.describe(*link))
        self.down.add(link)

    def _mend(self, vertex: str, neighbours: frozenset[str]) -> set[Ends]:
        mended = self.down & {ends_of(vertex, neighbour) for neighbour in neighbours}
        self.down -= mended
        return mended
