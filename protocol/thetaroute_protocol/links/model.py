"""What a vertex's links do to the messages on them.

Loss is decided by the sender. A delayed message leaves at once and waits at its receiver, so it
arrives even if the sender dies, and is gone if the receiver does.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.messages import (
    MAX_IN_FLIGHT,
    NS,
    Assign,
    Contact,
    Delayed,
    Message,
    Packets,
)
from thetaroute_protocol.packets import Packet, id_and_hop
from thetaroute_protocol.wire import WireError

_LONGEST_DELAY_NS = 2**62


class Timebase(NamedTuple):
    """Vertices with the same `clock` can compare their times. A hop takes at least `hop_ns`."""

    clock: int
    hop_ns: int = 0


class LinkModel:
    """The links to the neighbours in the table, and the delayed messages on them."""

    def __init__(self, timebase: Timebase) -> None:
        self.contact_of: dict[str, Contact] = {}
        self.neighbour_at: dict[Contact, str] = {}
        self.faulty: dict[str, tuple[Conditions, float]] = {}  # Each link also has its length.
        self.on_the_way: list[tuple[int, int, Contact, Message]] = []  # A heap, by arrival time.
        self._timebase = timebase
        self._serials = count()

    def update(self, assign: Assign) -> None:
        self.contact_of, self.neighbour_at, self.faulty = {}, {}, {}
        for (v, position), link in zip(assign.table.neighbours, assign.links, strict=True):
            self.contact_of[v], self.neighbour_at[link.contact] = link.contact, v
            if link.conditions != PERFECT:
                self.faulty[v] = link.conditions, math.dist(assign.table.position, position)

    def cross(self, neighbour: str, message: Message, now: int) -> Iterator[tuple[Message, str]]:
        """Yield the parts of a message on a faulty link, each with the cause if it is lost.

        A cut stops every kind of message. The other faults strike only packets.
        """
        conditions, length = self.faulty[neighbour]
        if not isinstance(message, Packets):
            yield message, "is cut" if conditions.cut else ""
            return
        by_fate: defaultdict[tuple[str, float], list[Packet]] = defaultdict(list)
        for packet in message.packets:
            crossing = conditions.cross(length, *id_and_hop(packet))
            by_fate[crossing.loss, 0 if crossing.loss else crossing.seconds].append(packet)
        for (loss, seconds), packets in by_fate.items():
            part, delay_ns = Packets(tuple(packets)), round(min(seconds * NS, _LONGEST_DELAY_NS))
            yield Delayed(delay_ns, now, self._timebase.clock, part) if delay_ns else part, loss

    def hold(self, sender: Contact, delayed: Delayed, now: int) -> None:
        if len(self.on_the_way) >= MAX_IN_FLIGHT:
            raise WireError("there is no room for another delayed message")
        # A message that is read late, as after a pause, has already spent that time on its link.
        clock, hop_ns = self._timebase
        start = min(now, delayed.sent_ns + hop_ns) if delayed.clock == clock else now
        entry = start + delayed.delay_ns, next(self._serials), sender, delayed.message
        heapq.heappush(self.on_the_way, entry)

    def arrivals(self, now: int) -> Iterator[tuple[Contact, Message]]:
        while self.on_the_way and self.on_the_way[0][0] <= now:
            yield heapq.heappop(self.on_the_way)[2:]
