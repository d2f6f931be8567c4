"""The seed of a cluster on one machine: a file that holds the last caller, and outlives them all.

It takes no lock, which a paused vertex could keep. A caller that loses a race calls again.
"""

import os
from contextlib import suppress
from pathlib import Path

from thetaroute_protocol import wire
from thetaroute_protocol.messages import Call, Introduce


def call_rendezvous(call: Call) -> Introduce | None:
    """Leave the call beside the caller's socket, and introduce any other caller that was there."""
    folder = Path(call.caller.contact.endpoint.removeprefix("ipc://")).parent
    slot, last = folder / f"rendezvous-{call.copy}", None
    with suppress(OSError, wire.WireError):
        last = wire.decode(slot.read_bytes())
    if last != call:
        with suppress(OSError):  # The disk is full, or the cluster is stopping.
            (draft := folder / f"call-{os.getpid()}").write_bytes(wire.encode(call))
            draft.replace(slot)
    if isinstance(last, Call) and last.caller.contact != call.caller.contact:
        return Introduce(last.caller, call.copy)
    return None
