"""Packets on their way to one neighbour.

- No deadlock: a send never blocks.
- Back-pressure: what a neighbour has no room for waits here, and holds up no other link. Waiting
  packets fill the coordinator's window, which slows the sources.
- Batching: all the packets ready for a link leave in one message.
- No silent drop: a packet that cannot be kept or sent is handed to `on_undeliverable`.
"""

import asyncio
from collections.abc import Callable

from thetaroute_protocol.messages import MAX_BATCH, MAX_IN_FLIGHT, Packets
from thetaroute_protocol.packets import Packet
from thetaroute_protocol.quoting import quoted

OnUndeliverable = Callable[[list[Packet], str], None]

# A ROUTER cannot say which peer has room again, so a full link is tried on a timer.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.005, 1.0

# A dead neighbour looks gone from one end of a link, and only full from the end that dials. Both
# wait, so that whoever knows of the death gives the cause.
_STALL_SECONDS = 60


def retry_wait(stalled_seconds: float) -> float:
    """How long to leave a connection that has taken nothing for so long."""
    return min(max(_SHORTEST_WAIT, stalled_seconds), _LONGEST_WAIT)


class Backlog:
    """`offer` sends a message if the link can take it now, and says whether it did."""

    __slots__ = ("_neighbour", "_offer", "_on_undeliverable", "_retry", "_stalled", "packets")

    def __init__(
        self, neighbour: str, offer: Callable[[Packets], bool], on_undeliverable: OnUndeliverable
    ) -> None:
        self.packets: list[Packet] = []
        self._neighbour = neighbour
        self._offer = offer
        self._on_undeliverable = on_undeliverable
        self._stalled = 0.0  # seconds
        self._retry: asyncio.TimerHandle | None = None

    def send(self, packets: list[Packet]) -> None:
        if not self.packets and len(packets) <= MAX_BATCH and self._offer(Packets(tuple(packets))):
            return
        room = MAX_IN_FLIGHT - len(self.packets)
        self.packets += packets[:room]
        if len(packets) > room:
            self._on_undeliverable(packets[room:], f"the link to {quoted(self._neighbour)} is full")
        if not self._retry:
            self.flush()

    def flush(self) -> None:
        self.stop_timer()
        while self.packets and self._offer(Packets(tuple(self.packets[:MAX_BATCH]))):
            del self.packets[:MAX_BATCH]
            self._stalled = 0
        if self._stalled >= _STALL_SECONDS:
            self.drop("has stalled")
        if self.packets:
            self._stalled += (wait := retry_wait(self._stalled))
            self._retry = asyncio.get_running_loop().call_later(wait, self.flush)

    def drop(self, fault: str) -> None:
        self.stop_timer()
        packets, self.packets, self._stalled = self.packets, [], 0
        if packets:
            self._on_undeliverable(packets, f"the link to {quoted(self._neighbour)} {fault}")

    def stop_timer(self) -> None:
        if self._retry:
            self._retry.cancel()
            self._retry = None
