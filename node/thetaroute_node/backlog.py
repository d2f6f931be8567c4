"""Messages on their way to one neighbour.

- No deadlock: a send never blocks.
- Back-pressure: what a neighbour has no room for waits here, and holds up no other link. Waiting
  packets fill the coordinator's window, which slows the sources.
- Batching: packets that wait together leave in one message.
- No silent drop: a message that cannot be kept or sent is handed to `on_undeliverable`.
"""

import asyncio
from collections import deque
from collections.abc import Callable

from thetaroute_protocol.messages import MAX_BATCH, MAX_IN_FLIGHT, Message, Packets, packets_in
from thetaroute_protocol.quoting import quoted

OnUndeliverable = Callable[[Message, str], None]

# A ROUTER cannot say which peer has room again, so a full link is tried on a timer.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.005, 1.0

# A dead neighbour looks gone from one end of a link, and only full from the end that dials. Both
# wait, so that whoever knows of the death gives the cause.
_STALL_SECONDS = 60


def retry_wait(stalled_seconds: float) -> float:
    """Return how long to leave a connection that has taken nothing for so long."""
    return min(max(_SHORTEST_WAIT, stalled_seconds), _LONGEST_WAIT)


class Backlog:
    """`offer` sends a message if the link can take it now, and says whether it did."""

    __slots__ = (
        "_neighbour",
        "_offer",
        "_on_undeliverable",
        "_retry",
        "_stalled",
        "_waiting",
        "packets",
    )

    def __init__(
        self, neighbour: str, offer: Callable[[Message], bool], on_undeliverable: OnUndeliverable
    ) -> None:
        self.packets = 0
        self._waiting: deque[Message] | None = None  # An empty deque would cost 600 bytes a link.
        self._neighbour = neighbour
        self._offer = offer
        self._on_undeliverable = on_undeliverable
        self._stalled = 0.0  # seconds
        self._retry: asyncio.TimerHandle | None = None

    def send(self, message: Message) -> None:
        if not self._waiting and self._offer(message):
            return
        waiting = self._waiting = self._waiting or deque()
        packets = packets_in(message)
        if max(self.packets + packets, len(waiting)) > MAX_IN_FLIGHT:
            self._give_up(message, "is full")
            return
        self.packets += packets
        last = waiting[-1] if waiting else None
        if type(last) is type(message) is Packets and packets_in(last) + packets <= MAX_BATCH:
            waiting[-1] = Packets(last.packets + message.packets)
        else:
            waiting.append(message)
        if not self._retry:
            self.flush()

    def flush(self) -> None:
        self.stop_timer()
        while self._waiting and self._offer(self._waiting[0]):
            self.packets -= packets_in(self._waiting.popleft())
            self._stalled = 0
        if self._stalled >= _STALL_SECONDS:
            self.drop("has stalled")
        if self._waiting:
            self._stalled += (wait := retry_wait(self._stalled))
            self._retry = asyncio.get_running_loop().call_later(wait, self.flush)

    def drop(self, reason: str) -> None:
        self.stop_timer()
        waiting, self._waiting, self.packets, self._stalled = self._waiting, None, 0, 0
        for message in waiting or ():
            self._give_up(message, reason)

    def stop_timer(self) -> None:
        if self._retry:
            self._retry.cancel()
            self._retry = None

    def _give_up(self, message: Message, reason: str) -> None:
        self._on_undeliverable(message, f"the link to {quoted(self._neighbour)} {reason}")
