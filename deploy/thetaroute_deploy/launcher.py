"""What the coordinator asks of any way of running vertices."""

import signal
from typing import Literal, NamedTuple, Protocol

from thetaroute_node.keys import Key

# Every process of a named cluster has this in its environment, and every container as a label.
OWNER_VARIABLE = "_THETAROUTE_CLUSTER"

Action = Literal["kill", "pause", "resume"]


class LaunchError(Exception):
    """The vertices cannot be started. The message says why."""


class Death(NamedTuple):
    """How a vertex ended. `status` is the exit status or minus the signal, if it is known.

    `log` is the last lines of its log. A launcher that knows more than a status can say gives the
    `cause` in its own words.
    """

    pid: int | None
    status: int | None
    log: tuple[str, ...]
    cause: str | None = None

    def __str__(self) -> str:
        """Completes the sentence "The vertex ..."."""
        if self.status is None:
            return self.cause or "has disconnected"
        pid = f"(pid {self.pid}) " if self.pid else ""
        how = f"exited with status {self.status}"
        if self.status == 0:
            how = "exited on losing its connection to the coordinator"
        if self.status < 0:
            how = f"was ended by signal {-self.status} ({signal.strsignal(-self.status)})"
        return pid + how + (f"; its log ends: {' | '.join(self.log)}" if self.log else "")


class Usage(NamedTuple):
    """Where a vertex runs, and its memory. A field is None if it is not known."""

    pid: int | None = None
    memory_bytes: int | None = None
    container: str | None = None


class Watcher(Protocol):
    """A launcher tells it what happens to its vertices, whoever caused it."""

    def vertex_died(self, handle: str, death: Death) -> None: ...

    def vertex_paused(self, handle: str, paused: bool) -> None: ...

    def start_failed(self, reason: str) -> None:
        """The vertices that were still to start will not. Those that run are unharmed."""

    def launcher_failed(self, reason: str) -> None:
        """No vertex can be counted on any more."""


class Launcher(Protocol):
    """Starts, signals and ends vertices, which it knows only by their handles."""

    bind_remedy: str  # What to do if the coordinator cannot bind the endpoint.
    firewall_advice: str  # What to do if vertices cannot call it over TCP.

    @property
    def scratch(self) -> str | None:
        """Its temporary folder, if it has one."""

    def make_room(self, count: int, has_upkeep: bool) -> None:
        """Raise LaunchError unless so many more vertices fit."""

    async def open(self, watcher: Watcher) -> str:
        """Prepare, and return the endpoint for the coordinator to bind."""

    def start(self, count: int, coordinator: str, key: Key | None) -> None:
        """Begin starting so many more vertices. Each enrols by itself, on TCP with the key."""

    def act(self, handle: str, action: Action) -> None:
        """Begin the action. The watcher is told when it has happened."""

    def is_stopped(self) -> bool:
        """Whether the process that forks the vertices is known to be stopped."""

    def usage(self, handle: str) -> Usage: ...

    async def close(self) -> None:
        """End every vertex and remove all traces. Safe at any point, and more than once."""
