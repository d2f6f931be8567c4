"""What a cluster needs from its vertices, whether they are processes or simulated."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from itertools import islice
from typing import Protocol

from thetaroute._backends.timekeeping import Timekeeper
from thetaroute._errors import ClusterError
from thetaroute_deploy.launcher import Action, Death, Usage
from thetaroute_protocol.messages import (
    Clock,
    Contact,
    Message,
    Records,
)

Order = Message  # It goes to a vertex.
Reply = Message  # It comes from one.

STALL_SECONDS = 60
SILENCE_ADVICE = "See whether their processes are stopped, or their machine is overloaded"

_VERTICES_NAMED = 5
_LOSSES_LOGGED = 3

_log = logging.getLogger("thetaroute")


class Listener(Protocol):
    """Hears what happens in a network."""

    def hear(self, vertex: str, reply: Reply) -> None: ...

    def hear_records(self, records: Records) -> None:
        """Raises WireError."""

    def vertex_died(self, vertex: str, death: Death) -> None: ...

    def vertex_paused(self, vertex: str, paused: bool) -> None: ...

    def fail(self, reason: str) -> None:
        """The network will carry no more packets."""


class Network(ABC):
    """Starts vertices, and carries messages to and from them. Set its `listener` first.

    What is not abstract here suits vertices that have no processes.
    """

    listener: Listener
    time: Timekeeper  # Packets travel by it, and upkeep is measured by it.
    busy_until_ns = 0  # Until then, more reports of the upkeep that is under way may come.

    @property
    def scratch(self) -> str | None:
        """The launcher's temporary folder, if there is one."""
        return None

    @property
    def clock(self) -> Clock | None:
        """Whose clock gives a packet's real latency, if any does."""
        return None

    @property
    def uses_tcp(self) -> bool:
        """If so, a link can fail while both its vertices are sound."""
        return False

    @abstractmethod
    async def start(
        self, vertices: Sequence[str], progress: Callable[[int], None]
    ) -> dict[str, Contact]:
        """Start a vertex for each id and return their contacts, or raise ClusterError.

        One that is lost meanwhile is replaced, and the listener does not hear of it.
        """

    @abstractmethod
    def tell(self, vertex: str, order: Order) -> None:
        """A dead vertex does not hear it."""

    @abstractmethod
    def act(self, vertex: str, action: Action) -> None:
        """Begin the action. The listener hears when it has happened."""

    @abstractmethod
    async def stop(self) -> None:
        """This is safe after a start that failed or was cancelled."""

    def host_of(self, vertex: str) -> str:
        """Return the name under which the vertex's records come."""
        return ""

    def collector_is_stopped(self) -> bool:
        """If so, records are being held back, and silence says nothing about a packet."""
        return False

    def usage(self, vertex: str) -> Usage:
        return Usage()

    def make_room(self, count: int, has_upkeep: bool) -> None:  # noqa: B027
        """Raise ClusterError unless so many more vertices fit."""

    async def await_spares(self, count: int) -> None:  # noqa: B027
        """If others start the vertices, wait until so many more are ready to be given an id."""

    def forget(self, vertex: str) -> None:  # noqa: B027
        """Remove the traces of a dead vertex, if there are any."""


def stalled(late: Collection[str], step: str, *advice: str) -> ClusterError:
    failure = (
        f"the launch stalled for {STALL_SECONDS} s: {len(late):,} of the vertices have not {step}, "
        f"among them {', '.join(map(repr, islice(late, _VERTICES_NAMED)))}"
    )
    return ClusterError(". ".join([failure, *advice]))


def warn_of_loss(death_notice: str, losses: int) -> None:
    """Warn of the first few vertices that die before they have begun work."""
    if losses <= _LOSSES_LOGGED:
        _log.warning("during the launch, %s; another will take its place", death_notice)
