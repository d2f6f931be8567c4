"""What the coordinator asks of any way of running vertices."""

from typing import Protocol


class LaunchError(Exception):
    """The vertices cannot be started. The message says why."""


class Watcher(Protocol):
    """Hears from a launcher about trouble."""

    def vertex_died(self, handle: str, how: str) -> None:
        """`how` completes the sentence "The vertex ..."."""

    def launcher_failed(self, reason: str) -> None:
        """No vertex can be counted on any more."""


class Launcher(Protocol):
    async def open(self, count: int, watcher: Watcher) -> str:
        """Prepare for `count` vertices, and return the endpoint for the coordinator to bind."""

    def start(self, credential: str) -> None:
        """Begin starting the vertices. Each enrols at that endpoint by itself."""

    async def close(self) -> None:
        """End every vertex and remove all traces. Safe at any point, and more than once."""
