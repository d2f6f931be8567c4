"""A packet is an envelope of fixed size, followed by the router's state.

The envelope holds the id, the hop number, the hop limit, the mark, the target's number and the
*address*, which is where the target was last known to be. Of these the router sees only the
address. The *mark* is a digest of an earlier vertex and state, by which a loop is noticed.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import Any, NewType

from thetaroute_protocol.cones import Point

Packet = NewType("Packet", bytes)

ENVELOPE = struct.Struct("<QIIQIdd")
MAX_HOPS = 2**32 - 1
MAX_STATE_BYTES = 256


def new_packet(
    packet_id: int, hop_limit: int, target: int, address: Point, state: bytes = b""
) -> Packet:
    envelope = ENVELOPE.pack(packet_id, 0, min(hop_limit, MAX_HOPS), 0, target, *address)
    return Packet(envelope + state)


def new_packets(
    ids: Iterable[int],
    hop_limit: int,
    targets: Iterable[int],
    xs: Iterable[float],
    ys: Iterable[float],
) -> Iterator[Packet]:
    """The same for many, with no state."""
    pack: Callable[..., Any] = ENVELOPE.pack
    return map(pack, ids, repeat(0), repeat(min(hop_limit, MAX_HOPS)), repeat(0), targets, xs, ys)


def id_and_hop(packet: Packet) -> tuple[int, int]:
    packet_id, hop, *_ = ENVELOPE.unpack_from(packet)
    return packet_id, hop
