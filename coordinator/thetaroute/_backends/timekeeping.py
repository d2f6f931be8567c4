"""The time by which a cluster runs, which is the wall's or a simulation's, and waiting in it."""

import asyncio
import heapq
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import count
from typing import Any, Protocol

from thetaroute._errors import ClusterError
from thetaroute_protocol.messages import NS

# In one turn of the event loop, virtual time runs for at most so long by either clock.
_VIRTUAL_TURN_NS, _WALL_TURN_NS = 100_000_000, 20_000_000

# Virtual time follows the wall in these steps, once it has been left alone for a few of them.
_IDLE_STEP_NS, _IDLE_STEPS = 20_000_000, 3


class Timer(Protocol):
    def cancel(self) -> None: ...


class Timekeeper:
    """Tells the time by the wall clock, and wakes those who wait."""

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Timer:
        return asyncio.get_running_loop().call_later(seconds, callback)

    async def wait(self, event: asyncio.Event, *, for_packets: bool = False) -> None:
        """Let time pass until the event is set."""
        await event.wait()

    async def sleep_until(self, due_ns: int) -> None:
        """It always yields."""
        await asyncio.sleep((due_ns - self.now_ns()) / NS)

    def keep_pace_with(self, task: asyncio.Task[Any]) -> None:
        """If time can stand still, have it do so whenever this task is not waiting for it."""

    def standing_still(self) -> AbstractContextManager[None]:
        """If time can stand still, have it do so in this block."""
        return nullcontext()


WALL_TIME = Timekeeper()


class _VirtualTimer:
    __slots__ = ("callback",)

    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback: Callable[[], None] | None = callback

    def cancel(self) -> None:
        self.callback = None


class VirtualTime(Timekeeper):
    """Jumps from timer to timer while someone waits for it, and stops the moment the wait is over.

    Timers that are due together fire in the order in which they were set, and sleeping tasks wake
    after them, the oldest first. So one program always gives the same course of events.

    If nobody has waited for a while, as when a person is watching, it keeps pace with the wall.
    It also does so if packets have nothing left but to time out, and the task that started the
    cluster is not the one that waits for them. That task may yet resume the vertex that holds them.
    """

    def __init__(self) -> None:
        self._now_ns = self._horizon_ns = 0
        self._timers: list[tuple[int, int, int, _VirtualTimer]] = []  # By time, rank and number.
        self._numbers = count()
        self._ranks: dict[object, int] = {}  # These are the tasks that it keeps pace with.
        self._holders: set[object] = set()  # Paced tasks that are awake, and `standing_still`.
        self._waits: dict[object, asyncio.Event] = {}
        self._patient: set[object] = set()  # They wait for packets, and are not the owner.
        self._owner: object = None  # It is the task that started the cluster.
        self._loop: asyncio.AbstractEventLoop | None = None
        self._next_run: asyncio.Handle | None = None
        self._idle_timer: asyncio.Handle | None = None
        self._idle_steps = 0

    def start(self) -> None:
        """Run on the event loop from now on. Until then, only `step` moves it."""
        self._loop, self._owner = asyncio.get_running_loop(), self._owner or asyncio.current_task()

    def stop(self) -> None:
        """Drop every timer, and end every wait."""
        self._timers.clear()
        self._loop = None
        for event in self._waits.values():
            event.set()

    def now_ns(self) -> int:
        return self._now_ns

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Timer:
        return self.call_at(self._now_ns + round(seconds * NS), callback)

    def call_at(self, due_ns: int, callback: Callable[[], None], rank: int = -1) -> Timer:
        timer = _VirtualTimer(callback)
        heapq.heappush(self._timers, (max(due_ns, self._now_ns), rank, next(self._numbers), timer))
        if not self._next_run:
            self._run_soon()
        return timer

    def next_due_ns(self) -> int | None:
        return self._timers[0][0] if self._timers else None

    def step(self) -> None:
        """Fire the next timer."""
        due_ns, _, _, timer = heapq.heappop(self._timers)
        if timer.callback:
            self._now_ns = due_ns
            timer.callback()

    async def wait(self, event: asyncio.Event, *, for_packets: bool = False) -> None:
        if not self._loop:
            await asyncio.sleep(0)
            return
        self._waits[task := asyncio.current_task()] = event
        self._holders.discard(task)
        if for_packets and task is not self._owner:
            self._patient.add(task)
        self._run_soon()
        try:
            await event.wait()
        finally:
            del self._waits[task]
            self._patient.discard(task)
            if task in self._ranks:
                self._holders.add(task)
            self.note_activity()
            self._run_soon()

    async def sleep_until(self, due_ns: int) -> None:
        is_due = asyncio.Event()
        timer = self.call_at(due_ns, is_due.set, self._ranks.get(asyncio.current_task(), 0))
        try:
            await self.wait(is_due)
        finally:
            timer.cancel()

    def keep_pace_with(self, task: asyncio.Task[Any]) -> None:
        self._ranks[task] = next(self._numbers)
        self._holders.add(task)
        task.add_done_callback(self._ranks.pop)
        task.add_done_callback(self._release)

    @contextmanager
    def standing_still(self) -> Iterator[None]:
        self._holders.add(holder := object())
        try:
            yield
        finally:
            self._release(holder)

    def note_activity(self) -> None:
        """A program is at work on the cluster, so time should not follow the wall just now."""
        self._idle_steps = self._horizon_ns = 0

    def _release(self, holder: object) -> None:
        self._holders.discard(holder)
        self.note_activity()
        self._run_soon()

    def _may_step(self) -> bool:
        if not self._timers:
            return False
        for event in self._waits.values():
            if event.is_set():  # That wait is over, and its task must see the time at which it was.
                return False
        if self._holders:
            # Time stands still for them. But they may be queued behind a task that is not paced,
            # and so that task's wait must be able to end.
            return not self._waits.keys() <= self._ranks.keys()
        return self._is_hurried() or self._timers[0][0] <= self._horizon_ns

    def _is_hurried(self) -> bool:
        """Say whether time should jump. For a patient wait it does not jump to the only timer left.

        That timer is the packet tracker's, so all that it could bring is a timeout.
        """
        return len(self._waits) > (len(self._patient) if len(self._timers) <= 1 else 0)

    def _run_soon(self) -> None:
        if not self._loop or self._next_run:
            return
        if self._may_step():
            self._next_run = self._loop.call_soon(self._run)
        elif self._timers and not self._idle_timer:
            self._idle_timer = self._loop.call_later(_IDLE_STEP_NS / NS, self._follow_wall)

    def _run(self) -> None:
        until_ns, deadline_ns = self._now_ns + _VIRTUAL_TURN_NS, time.monotonic_ns() + _WALL_TURN_NS
        try:
            while (
                self._may_step() and self._now_ns < until_ns and time.monotonic_ns() < deadline_ns
            ):
                self.step()
        finally:
            self._next_run = None
            self._run_soon()

    def _follow_wall(self) -> None:
        self._idle_timer = None
        if not (self._is_hurried() or self._holders):
            self._idle_steps += 1
        if self._idle_steps > _IDLE_STEPS and self._timers:
            self._horizon_ns = max(self._horizon_ns, self._now_ns) + _IDLE_STEP_NS
            self.call_at(self._horizon_ns, lambda: None)  # This moves the clock if nothing is due.
        self._run_soon()


class Notifier:
    """Wakes those who wait, so that each can test its condition again."""

    def __init__(self, timekeeper: Timekeeper = WALL_TIME) -> None:
        self._time = timekeeper
        self._waiting: set[asyncio.Event] = set()
        self._notifications = 0
        self._failure: str | None = None

    def notify(self) -> None:
        self._notifications += 1
        for event in self._waiting:
            event.set()

    def fail(self, reason: str) -> None:
        """Have every wait, now and later, raise ClusterError."""
        self._failure = self._failure or reason
        self.notify()

    async def until(self, is_done: Callable[[], bool], patience: float) -> bool:
        """Wait for as long as notifications come. Return False after `patience` seconds of none."""
        quiet_seconds = 0.0
        while self._failure or not is_done():
            if quiet_seconds >= patience and not self._failure:
                return False
            # It waits a second at a time, so that time spent suspended (Ctrl-Z) does not count.
            step = min(1, patience)
            quiet_seconds = 0 if await self.wait(step) else quiet_seconds + step
        return True

    async def wait(self, seconds: float) -> bool:
        """Wait for one notification, and return whether it came in time."""
        event, before = asyncio.Event(), self._notifications
        if not self._failure:
            timer = self._time.call_later(seconds, event.set)
            self._waiting.add(event)
            try:
                await self._time.wait(event)
            finally:
                timer.cancel()
                self._waiting.remove(event)
        if self._failure:
            raise ClusterError(self._failure)
        return self._notifications != before
