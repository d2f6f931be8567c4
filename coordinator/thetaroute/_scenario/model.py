"""What a scenario says. Times are seconds from its start.

A `place` is where something stands in the file, for the errors that only the graph reveals.
"""

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from thetaroute._events.interface import Event
from thetaroute._inputs.traces import Movement, Position, Trace

Measure = Literal["delivered", "mean_ratio", "max_ratio", "latency_p50", "latency_p99", "recovery"]


@dataclass(frozen=True)
class Bundle:
    """A scenario's text and the files that it names, so that it can be sent elsewhere.

    `path` is None if the text was made from a dict. `files` go by their names in the text.
    """

    path: str | None
    text: str
    files: Mapping[str, bytes]

    def to_dict(self) -> dict[str, Any]:
        """Return values that JSON can hold."""
        files = {name: b64encode(data).decode() for name, data in self.files.items()}
        return {"path": self.path, "text": self.text, "files": files}

    @classmethod
    def from_dict(cls, given: Mapping[str, Any]) -> Self:
        """Undo `to_dict`, whose output is trusted."""
        files = {name: b64decode(data) for name, data in given["files"].items()}
        return cls(given["path"], given["text"], files)


@dataclass(frozen=True, kw_only=True)
class Flow:
    """Packet k is due at `start + k / rate`. An end that is None is a random living vertex."""

    rate: float
    start: float
    end: float
    source: str | None = None
    target: str | None = None
    place: str = ""

    @property
    def count(self) -> int:
        # Rounded, since 0.1 s at 30 a second must not come to a little over 3.
        return math.ceil(round((self.end - self.start) * self.rate, 6))


@dataclass(frozen=True, kw_only=True)
class PairFlow:
    """A packet for each of `pairs`, in order of `times`. They are at `lines` of the file `path`."""

    times: tuple[float, ...]
    pairs: tuple[tuple[str, str], ...]
    path: str = ""
    lines: tuple[int, ...] = ()

    @property
    def count(self) -> int:
        return len(self.times)


@dataclass(frozen=True, kw_only=True)
class Cue:
    """An event, and the time at which it is due."""

    at: float
    event: Event
    place: str = ""


@dataclass(frozen=True, kw_only=True)
class TraceMobility:
    """The trace is played from its time `start`, or else from where `--at` took the points.

    `presence` is "trace" or "always", or None if neither the scenario nor the format says which.
    """

    trace: Trace
    start: float | None
    presence: str | None
    step: float
    place: str


@dataclass(frozen=True, kw_only=True)
class WaypointMobility:
    """Moves the `vertices`, or else a `share` of all, within `area` or else the points' own box."""

    speeds: tuple[float, float]
    pause: float
    area: tuple[Position, Position] | None
    vertices: tuple[str, ...]
    share: float | None
    step: float
    place: str


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """A limit on the packets that are sent from `start` until `end`.

    `delivered` is a lower limit. The others are upper limits.
    """

    measure: Measure
    limit: float
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A scenario as it was read. Whether it fits a graph is not known yet."""

    duration: float
    seed: int | None
    flows: tuple[Flow | PairFlow, ...]
    cues: tuple[Cue, ...]
    mobility: TraceMobility | WaypointMobility | None
    expectations: tuple[Expectation, ...]
    bundle: Bundle


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A scenario that fits a graph: its ids are the graph's, and its shares are drawn."""

    name: str | None
    duration: float
    seed: int
    flows: tuple[Flow | PairFlow, ...] = ()
    cues: tuple[Cue, ...] = ()
    movement: Movement | None = None
    expectations: tuple[Expectation, ...] = ()
