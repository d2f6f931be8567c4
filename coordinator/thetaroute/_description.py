"""The description of a run, which every command and Python call makes and passes on.

An option has one name: it is a keyword in Python, and with dashes a flag of the commands. To add
one, add a field here, declare it in `_cli/options.py`, and add it to the public signatures. It then
reaches the background coordinator, a sweep's workers and folder, and the command of a deployment.

This module is cheap to import, for `--help`.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._errors import (
    InputError,
    require_choice,
    require_number,
    require_seconds,
    require_whole,
)
from thetaroute._inputs.read_options import ReadOptions
from thetaroute_protocol.messages import MAX_IN_FLIGHT
from thetaroute_protocol.upkeep.interface import LONGEST_HEARTBEAT, SHORTEST_HEARTBEAT

if TYPE_CHECKING:
    from thetaroute._inputs.edges import GraphSource
    from thetaroute._inputs.pairs import PairSource
    from thetaroute._inputs.text import TextFile
    from thetaroute._routers.loading import RouterSpec
    from thetaroute._topology.graph import Graph
    from thetaroute._topology.loading import Source

CONSTRUCTIONS = ("central", "distributed")


@dataclass(frozen=True, kw_only=True, eq=False)
class RunDescription:
    """What the user has asked for. Making one checks the values, and reads no file.

    `ClusterConfig.of` then reads the points and the router, and `PlannedRun.of` the workload too.
    If `points` is a graph that is built already, the seed is by default that graph's.
    """

    points: "Source | Graph" = _defaults.POINTS
    reading: ReadOptions = field(default_factory=ReadOptions)
    graph: str | None = None
    edges: "GraphSource | None" = None
    range: float | None = None
    router: "RouterSpec | None" = None
    pairs: "PairSource | TextFile" = None
    scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None
    seed: int | None = None
    backend: BackendSettings = field(default_factory=lambda: BackendSettings(_defaults.BACKEND))
    construction: str = _defaults.CONSTRUCTION
    detect_failures: bool = False
    heartbeat: float | None = None
    window: int | None = None
    timeout: float = _defaults.TIMEOUT_SECONDS
    audit: bool = False

    @classmethod
    def of(cls, backend: str = _defaults.BACKEND, **options: Any) -> Self:
        """Make a description from options by name, among them the reader's and the backend's."""
        reading = ReadOptions(**{name: options.pop(name, None) for name in _READING})
        own = {name: options.pop(name) for name in _OWN if name in options}
        return cls(reading=reading, backend=BackendSettings(backend, options), **own)

    def options(self) -> dict[str, Any]:
        """The options that differ from their defaults, by name. `of` takes them back."""
        defaults = _by_name(RunDescription())
        return {
            name: value
            for name, value in _by_name(self).items()
            # The types are compared first, because points and pairs may be arrays.
            if type(value) is not type(defaults.get(name)) or value != defaults.get(name)
        }

    def on(self, graph: "Graph") -> Self:
        """The same run on a graph that is built, and so without the options for building one."""
        return replace(
            self,
            points=graph,
            reading=ReadOptions(encoding=self.reading.encoding),  # It also serves a file of pairs.
            graph=None,
            edges=None,
            range=None,
        )

    def __post_init__(self) -> None:
        require_choice("construction", self.construction, CONSTRUCTIONS)
        if self.detect_failures not in (True, False):
            raise InputError(f"detect_failures is True or False, not {self.detect_failures!r:.60}")
        if self.heartbeat is not None and not self.has_upkeep:
            raise InputError(
                "--heartbeat goes with --construction distributed or --detect-failures"
            )
        if self.heartbeat is not None:
            require_number("the heartbeat", self.heartbeat, LONGEST_HEARTBEAT, SHORTEST_HEARTBEAT)
        require_seconds("the timeout", self.timeout)
        checked_window(self.window)
        if self.scenario is not None and self.pairs is not None:
            raise InputError("--pairs does not go with --scenario, whose traffic says what is sent")
        if self.scenario is not None and self.window is not None:
            raise InputError("--window does not go with --scenario, which is paced by the clock")

    @property
    def is_distributed(self) -> bool:
        return self.construction == "distributed"

    @property
    def has_upkeep(self) -> bool:
        """Whether vertices watch their neighbours, as they always do if they build the graph."""
        return self.is_distributed or bool(self.detect_failures)

    def heartbeat_for(self, vertices: int) -> float:
        """The default is slower in a large cluster, so that all heartbeats cost the same in sum."""
        return float(self.heartbeat or max(1, vertices / _defaults.HEARTBEATS_IN_A_SECOND))


_READING = [each.name for each in fields(ReadOptions)]
_OWN = [each.name for each in fields(RunDescription) if each.name not in ("reading", "backend")]


def _by_name(run: RunDescription) -> dict[str, Any]:
    own = {name: getattr(run, name) for name in _OWN}
    return {**own, **vars(run.reading), "backend": run.backend.name, **run.backend.options}


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def checked_window(window: int | None) -> int | None:
    if window is None:
        return None
    require_whole("the window", window, 1, MAX_IN_FLIGHT)
    return int(window)
