"""The time by which packets are paced and timed out: the wall's, or a simulation's."""

import asyncio
import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol

NS = 1_000_000_000  # in a second


class Timer(Protocol):
    def cancel(self) -> None: ...


class Timekeeper(Protocol):
    """Tells the time, and wakes those who wait for one."""

    def now_ns(self) -> int: ...

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Timer: ...

    def keep_pace_with(self, task: asyncio.Task[Any]) -> None:
        """If time can stand still, it does so whenever this task is not in `sleep_until`."""

    async def sleep_until(self, due_ns: int) -> None:
        """Only for a task that it keeps pace with. It always yields."""


class WallTime:
    def now_ns(self) -> int:
        return time.monotonic_ns()

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Timer:
        loop = asyncio.get_running_loop()
        return loop.call_later(seconds, callback) if seconds else loop.call_soon(callback)

    def keep_pace_with(self, task: asyncio.Task[Any]) -> None:
        """It waits for nobody."""

    async def sleep_until(self, due_ns: int) -> None:
        await asyncio.sleep((due_ns - self.now_ns()) / NS)


WALL_TIME = WallTime()


@dataclass(order=True, slots=True)
class _VirtualTimer:
    due_ns: int
    rank: int
    number: int
    callback: Callable[[], None] | None = field(compare=False)

    def cancel(self) -> None:
        self.callback = None


class VirtualTime:
    """Jumps from timer to timer, one at each turn of the event loop.

    Timers that are due together fire in the order in which they were set. Sleeping tasks wake after
    them, the oldest first. So the same timers and tasks always give the same course of events.
    """

    def __init__(self) -> None:
        self._now_ns = 0
        self._timers: list[_VirtualTimer] = []
        self._numbers = count()
        self._ranks: dict[asyncio.Task[Any], int] = {}
        self._awake: set[asyncio.Task[Any]] = set()
        self._is_advancing = False

    def now_ns(self) -> int:
        return self._now_ns

    def call_later(self, seconds: float, callback: Callable[[], None]) -> Timer:
        return self.call_at(self._now_ns + round(seconds * NS), callback)

    def call_at(self, due_ns: int, callback: Callable[[], None], rank: int = -1) -> Timer:
        timer = _VirtualTimer(max(due_ns, self._now_ns), rank, next(self._numbers), callback)
        heapq.heappush(self._timers, timer)
        self._advance_soon()
        return timer

    def keep_pace_with(self, task: asyncio.Task[Any]) -> None:
        self._ranks[task] = next(self._numbers)
        self._awake.add(task)
        task.add_done_callback(self._ranks.pop)
        task.add_done_callback(self._go_on_without)

    async def sleep_until(self, due_ns: int) -> None:
        task, is_due = asyncio.current_task(), asyncio.Event()
        assert task

        def wake() -> None:
            self._awake.add(task)
            is_due.set()

        timer = self.call_at(due_ns, wake, self._ranks[task])
        self._go_on_without(task)
        try:
            await is_due.wait()
        finally:
            timer.cancel()

    def stop(self) -> None:
        self._timers.clear()

    def _go_on_without(self, task: asyncio.Task[Any]) -> None:
        self._awake.discard(task)
        self._advance_soon()

    def _advance_soon(self) -> None:
        if self._timers and not self._awake and not self._is_advancing:
            self._is_advancing = True
            asyncio.get_running_loop().call_soon(self._advance)

    def _advance(self) -> None:
        try:
            if self._timers and not self._awake:
                timer = heapq.heappop(self._timers)
                if timer.callback:
                    self._now_ns = timer.due_ns
                    timer.callback()
        finally:
            self._is_advancing = False
            self._advance_soon()
