"""The audit's fresh process. It has the tables, and for each decision a target and a state.

It reads the tables and then the piles of decisions from descriptors, and prints one line of JSON.
"""

import json
import os
import random
import sys
from functools import cache
from typing import Any

import msgpack

from thetaroute_node.user_router import UserRouterLoader
from thetaroute_protocol import records, wire
from thetaroute_protocol.forwarder import Forwarder, router_of
from thetaroute_protocol.messages import Assign
from thetaroute_protocol.packets import ENVELOPE, MAX_HOPS, Packet
from thetaroute_protocol.quoting import quoted

_DIFFERENCES_KEPT = 5
_NOBODY = records.FIRST_STATUS  # A decision on a graph at rest needs only the address.


def _rows(descriptor: int) -> list[Any]:
    with open(descriptor, "rb") as file:
        return list(msgpack.Unpacker(file, use_list=False))


def _in_words(decision: tuple[Any, ...]) -> str:
    if not decision:
        return "no edge"
    if len(decision) == 1:
        return f"an error ({decision[0]})"
    to, state, rule = decision
    with_state = f" with state {wire.decode_state(state)!r}" if state else ""
    return f"{quoted(to)} by rule {rule}{with_state}"


def _replay(seed: int, tables: int, *piles: int) -> tuple[int, int, list[str]]:
    parent = os.getppid()
    # One copy of a user's file serves all vertices, so whatever it remembers is of other hops.
    load = cache(UserRouterLoader().load_or_fail_later)
    assigns = (wire.decode(frame) for frame in _rows(tables))
    forwarders = {a.id: Forwarder(a, router_of(a, load)) for a in assigns if isinstance(a, Assign)}
    total, differing, first = 0, 0, list[str]()
    for pile in piles:
        if os.getppid() != parent:
            sys.exit(1)
        random.Random(seed).shuffle(rows := _rows(pile))
        total += len(rows)
        for vertex, state, recorded, x, y, packet_id, hop in rows:
            packet = Packet(ENVELOPE.pack(packet_id, hop, MAX_HOPS, 0, _NOBODY, x, y) + state)
            outgoing, (record,), _ = forwarders[vertex].handle([packet], 0)
            *_, outcome, text, sent = records.parse(record)
            replayed: tuple[Any, ...] = () if outcome == "stuck" else (text,)
            if outgoing:
                replayed = *outgoing, sent, text
            if replayed != recorded and (differing := differing + 1) <= _DIFFERENCES_KEPT:
                first.append(
                    f"for the target ({x}, {y}), vertex {quoted(vertex)} chose "
                    f"{_in_words(recorded)}, and the replay {_in_words(replayed)}"
                )
    return total, differing, first


if __name__ == "__main__":
    print(json.dumps(_replay(*map(int, sys.argv[1:]))))
