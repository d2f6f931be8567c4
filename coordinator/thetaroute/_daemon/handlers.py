"""What a named cluster's coordinator does for each request. Each answer is data for JSON."""

import asyncio
import os
from contextlib import AsyncExitStack, suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from thetaroute._backends import BACKENDS
from thetaroute._cluster import status
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator, Progress
from thetaroute._daemon import JsonObject
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._daemon.feed import Feed
from thetaroute._errors import ClusterError, require_choice
from thetaroute._events import CHANGES, FAULTS
from thetaroute._inputs.text import TextFile
from thetaroute._measurement.senders import send_steadily
from thetaroute._report.routing import Routing
from thetaroute._scenario.model import Bundle
from thetaroute._scenario.reader import parse_scenario

# Each is a method of Handlers.
_REQUESTS = (
    "launch",
    "overview",
    "status",
    "inspect",
    "route",
    "measure",
    "play",
    "settle",
    "fault",
    "change",
    "describe",
    "watch",
    "traffic",
    "wait",
)
_UPKEEP = ("construction", "detect_failures", "heartbeat")


class Handlers:
    """Holds the cluster from the request that launches it until `cleanup` closes."""

    def __init__(self, folder: ClusterFolder, cleanup: AsyncExitStack, progress: Progress) -> None:
        self.launched: Coordinator | None = None
        self._folder = folder
        self._cleanup = cleanup
        self._progress = progress
        self._answering: list[str] = []

    @property
    def failure(self) -> str | None:
        return self.launched.failure if self.launched else None

    async def answer(self, name: str, arguments: dict[str, Any]) -> JsonObject:
        require_choice("request", name, _REQUESTS)
        self._answering.append(name)
        try:
            answer: JsonObject = await getattr(self, f"_{name}")(**arguments)
        finally:
            self._answering.remove(name)
        return answer

    @property
    def _cluster(self) -> Coordinator:
        if not self.launched:
            raise ClusterError(f"cluster {self._folder.name!r} is still starting")
        return self.launched

    @cached_property
    def _feed(self) -> Feed:
        return Feed(self._cluster.fleet)

    async def _launch(self, **described: Any) -> JsonObject:
        config = ClusterConfig.from_dict(described)
        self._folder.write_record(backend=config.description.backend.name)
        self.launched = await self._cleanup.enter_async_context(Coordinator(config, self._progress))
        self._folder.write_record(scratch=self.launched.fleet.network.scratch)
        construction = self.launched.fleet.tables.construction
        return await self._overview() | {
            "launch_seconds": self.launched.launch_seconds,
            "construction": construction and asdict(construction),
        }

    async def _overview(self) -> JsonObject:
        if not self.launched:
            return {"name": self._folder.name, "state": "starting"}
        graph, config = self.launched.fleet.graph, self.launched.config
        return {
            "name": self._folder.name,
            "state": "up",
            "pid": os.getpid(),
            "points": graph.points.source,
            "graph": graph.kind.name,
            "range": graph.kind.range,
            "router": config.router.name,
            "backend": config.description.backend.name,
            "size": len(graph.ids),
            "edges": len(graph.edges),
            "components": graph.components,
            "dead": len(self.launched.fleet.roster.deaths),
        }

    async def _status(self) -> JsonObject:
        vertices = list(map(vars, await status.statuses(self._cluster.fleet)))
        in_force = list(status.faults_in_force(self._cluster.fleet))
        return await self._overview() | {"faults": in_force, "vertices": vertices}

    async def _inspect(self, vertex: str) -> JsonObject:
        return await status.inspect(self._cluster.fleet, vertex)

    async def _route(self, source: str, target: str, timeout: float | None) -> JsonObject:
        return asdict(await self._cluster.route(source, target, timeout))

    async def _measure(
        self, pairs: Any, pair_lines: list[str] | None, **options: Any
    ) -> JsonObject:
        chosen = pairs if pair_lines is None else TextFile(Path(pairs), pair_lines)
        return asdict(await self._cluster.measure(chosen, sample_latency=True, **options))

    async def _play(self, bundle: JsonObject, **options: Any) -> JsonObject:
        return asdict(await self._cluster.play(parse_scenario(Bundle.from_dict(bundle)), **options))

    async def _settle(self, timeout: float) -> JsonObject:
        return asdict(await self._cluster.settle(timeout))

    async def _fault(self, kind: str, vertices: list[str], **options: Any) -> JsonObject:
        require_choice("fault", kind, FAULTS)
        await self._cluster.apply(FAULTS[kind].of(*vertices, **options))
        return {"faults": list(status.faults_in_force(self._cluster.fleet))}

    async def _change(self, kind: str, **arguments: Any) -> JsonObject:
        require_choice("change", kind, CHANGES)
        return asdict(await self._cluster.apply(CHANGES[kind].of(**arguments)))

    async def _describe(self) -> JsonObject:
        """What a live page needs to know once."""
        config = self._cluster.config
        return await self._overview() | {
            "graph_title": config.graph.kind.title,
            "backend_label": BACKENDS[config.description.backend.name].label,
            "upkeep": {name: getattr(config.description, name) for name in _UPKEEP},
            "routing": Routing(config.graph, config.router.name).document(),
        }

    async def _watch(self, frame: int) -> JsonObject:
        return self._feed.since(frame) | {"measuring": "measure" in self._answering}

    async def _traffic(self, rate: float) -> JsonObject:
        """Send random packets until the request is cancelled."""
        await send_steadily(self._cluster.fleet, rate)
        return {}

    async def _wait(self) -> JsonObject:
        """Answers when the cluster stops, which cancels every request."""
        with suppress(asyncio.CancelledError):
            await asyncio.Future()
        return {"failure": self.failure}
