"""Runs a coroutine from a plain call, also where an event loop is running, as in Jupyter."""

import asyncio
import contextvars
import signal
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

_SIGNAL_CHECK_SECONDS = 0.1

_T = TypeVar("_T")


def block(work: Coroutine[Any, Any, _T]) -> _T:
    """Run the work. An interrupt cancels it, and is raised once it has cleared up after itself."""
    loop = asyncio.new_event_loop()
    task = loop.create_task(work)
    if not _is_in_a_loop():
        return _finish(task)
    outcome = Future[_T]()

    def finish() -> None:
        try:
            outcome.set_result(_finish(task))
        except BaseException as error:
            outcome.set_exception(error)

    # Jupyter tells by the context which cell some output belongs to.
    thread = threading.Thread(target=contextvars.copy_context().run, args=[finish], daemon=True)
    with _interruptible():
        try:
            thread.start()
            # A signal that reaches another thread does not wake this one, so it wakes itself.
            while not outcome.done():
                wait([outcome], _SIGNAL_CHECK_SECONDS)
            return outcome.result()
        finally:
            with suppress(RuntimeError):  # The loop is closed, so the work has ended.
                loop.call_soon_threadsafe(task.cancel)
            if thread.ident:
                wait([outcome])


def _finish(task: asyncio.Task[_T]) -> _T:
    async def result() -> _T:
        return await task

    with asyncio.Runner(loop_factory=task.get_loop) as runner:
        return runner.run(result())


def _is_in_a_loop() -> bool:
    with suppress(RuntimeError):
        return bool(asyncio.get_running_loop())
    return False


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make Ctrl-C raise. The caller's own handler may rely on its loop, which is now blocked."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(handler := signal.getsignal(signal.SIGINT)):
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
