"""What a cluster needs from its vertices, whether they are processes or simulated."""

import logging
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


class Network(Protocol):
    """Starts vertices, and carries messages to and from them. Set its `listener` first."""

    listener: Listener

    @property
    def time(self) -> Timekeeper:
        """The time by which packets travel and upkeep is measured."""

    @property
    def busy_until_ns(self) -> int:
        """Until then, more reports of the upkeep that is under way may come."""

    @property
    def scratch(self) -> str | None:
        """The launcher's temporary folder, if there is one."""

    @property
    def clock(self) -> Clock | None:
        """Whose clock gives a packet's real latency, if any does."""

    @property
    def uses_tcp(self) -> bool:
        """If so, a link can fail while both its vertices are sound."""

    def collector_is_stopped(self) -> bool:
        """If so, records are being held back, and silence says nothing about a packet."""

    def make_room(self, count: int, has_upkeep: bool) -> None:
        """Raise ClusterError unless so many more vertices fit."""

    async def await_spares(self, count: int) -> None:
        """If others start the vertices, wait until so many more are ready to be given an id."""

    async def start(
        self, vertices: Sequence[str], progress: Callable[[int], None]
    ) -> dict[str, Contact]:
        """Start a vertex for each id and return their contacts, or raise ClusterError.

        One that is lost meanwhile is replaced, and the listener does not hear of it.
        """

    def host_of(self, vertex: str) -> str:
        """The name under which its records come."""

    def tell(self, vertex: str, order: Order) -> None:
        """A dead vertex does not hear it."""

    def act(self, vertex: str, action: Action) -> None:
        """Begin it. The listener hears when it has happened."""

    def usage(self, vertex: str) -> Usage: ...

    def forget(self, vertex: str) -> None:
        """Remove the traces of a dead vertex, if there are any."""

    async def stop(self) -> None:
        """Safe after a start that failed or was cancelled."""


def stalled(late: Collection[str], step: str, *advice: str) -> ClusterError:
    failure = (
        f"the launch stalled for {STALL_SECONDS} s: {len(late):,} of the vertices have not {step}, "
        f"among them {', '.join(map(repr, islice(late, _VERTICES_NAMED)))}"
    )
    return ClusterError(". ".join([failure, *advice]))


def warn_of_loss(death_notice: str, losses: int) -> None:
    """Of a vertex that died before it had begun work, and is the last of so many."""
    if losses <= _LOSSES_LOGGED:
        _log.warning("during the launch, %s; another will take its place", death_notice)
