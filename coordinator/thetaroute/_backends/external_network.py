"""Real vertices that someone else starts. All that is known of them is their connections."""

import asyncio
from collections.abc import Callable

from thetaroute._backends.network import warn_of_loss
from thetaroute._backends.real_network import REFUSALS, RealNetwork
from thetaroute._errors import ClusterError
from thetaroute_deploy.external import ExternalLauncher
from thetaroute_deploy.launcher import Action, Death
from thetaroute_node.addresses import Address
from thetaroute_node.keys import Key
from thetaroute_protocol.messages import Dismiss, Pause, Ping

# ZeroMQ tells of a hang-up but not whose. A send shows that, once the peer's input has been read.
_PING_AFTER_SECONDS = (0.2, 5)


class ExternalNetwork(RealNetwork):
    """With no launcher to report deaths, it finds them by pinging after each hang-up."""

    def __init__(self, address: Address, key: Key, wait: float) -> None:
        self._external = ExternalLauncher(address)
        super().__init__(self._external)
        self._key = key
        self._wait = wait
        self._gone: set[str] = set()
        self._turned_away = False
        self._ping_timers: dict[float, asyncio.TimerHandle] = {}

    def act(self, vertex: str, action: Action) -> None:
        if action != "kill":
            self.tell(vertex, Pause(action == "pause"))
            return
        # Whether or not it hears this, it gets nothing more, and its neighbours will shut it out.
        self.tell(vertex, Dismiss())
        self._found_gone(vertex)

    async def await_spares(self, count: int) -> None:
        self._external.start(max(0, count - len(self._spares)), self._endpoint, None)
        await self._await_callers(
            lambda: len(self._spares) >= count, lambda: count - len(self._spares)
        )

    def forget(self, vertex: str) -> None:
        self._gone.discard(vertex)
        super().forget(vertex)

    async def stop(self) -> None:
        for timer in self._ping_timers.values():
            timer.cancel()
        await super().stop()

    async def _await_enrolment(self, is_over: Callable[[], bool]) -> None:
        await self._await_callers(is_over, lambda: len(self._unfilled))

    async def _await_callers(self, is_over: Callable[[], bool], missing: Callable[[], int]) -> None:
        self._turned_away = False
        if await self._notifier.until(is_over, self._wait):
            return
        obstacle = self._external.obstacle()
        if self._turned_away:
            obstacle = "see that their key is the pair of this --key. Some callers were turned away"
        raise ClusterError(
            f"no vertex has enrolled for {self._wait:g} s, and {missing():,} more "
            f"must: start them with {self._external.command()}, or allow a longer --wait. "
            f"If they are running, {obstacle}"
        )

    def _replace(self, death: Death) -> None:
        """The next caller takes its place, however often that happens."""
        warn_of_loss(f"a vertex {death}", len(self._losses))

    def _listen(self, endpoint: str) -> None:
        super()._listen(endpoint)
        for address in self._external.addresses[1:]:
            self._bind(address.endpoint)

    def _own_key(self) -> Key:
        return self._key

    def _hear(self, event: int) -> None:
        if event & REFUSALS:
            self._turned_away = True
            return
        loop = asyncio.get_running_loop()
        for seconds in _PING_AFTER_SECONDS:
            if seconds not in self._ping_timers:
                self._ping_timers[seconds] = loop.call_later(seconds, self._ping_all, seconds)

    def _ping_all(self, after_seconds: float) -> None:
        del self._ping_timers[after_seconds]
        for vertex in self._members.keys() - self._gone:
            self.tell(vertex, Ping())

    def _found_gone(self, vertex: str) -> None:
        if vertex in self._members and vertex not in self._gone:
            self._gone.add(vertex)
            self.vertex_died(self._members[vertex].handle, Death(None, None, ()))
