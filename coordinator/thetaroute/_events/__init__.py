"""The kinds of fault and change. Commands, scenarios, the live page and `Cluster` all use these.

The modules that declare kinds import neither numpy nor ZeroMQ, so that `--help` stays quick.
"""

from thetaroute._events.interface import Event
from thetaroute_protocol.registry import registry

EVENTS: dict[str, type[Event]] = registry(
    __name__,
    "built_in:Kill",
    "built_in:Pause",
    "built_in:Resume",
    "built_in:Restart",
    "built_in:Cut",
    "built_in:Impair",
    "built_in:Heal",
    "built_in:Join",
    "built_in:Leave",
    "built_in:Move",
)
FAULTS = {name: kind for name, kind in EVENTS.items() if not kind.past_tense}
CHANGES = {name: kind for name, kind in EVENTS.items() if kind.past_tense}
