"""Shares out the tasks of a study among processes, which loky runs.

Unlike the standard library's, its workers do not import the user's script, which therefore needs no
`__main__` guard.
"""

import asyncio
import gc
import io
import logging
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from importlib import import_module
from multiprocessing import resource_tracker
from pathlib import Path
from threading import Thread
from typing import Self, TypeVar

from thetaroute._errors import ClusterError, InputError, require_whole
from thetaroute._process import is_out_of_memory, out_of_memory, tune_process

_MAX_JOBS = 1024
_PARENT_CHECK_SECONDS = 0.1
_ENVIRONMENT = {
    "PYTHONSAFEPATH": "1",  # A user's random.py in the working folder is not the library's.
    "PYTHONWARNINGS": "ignore:resource_tracker",  # It clears up after a killed study in silence.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # Runs get larger, so a worker that grows has no leak.
}

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def job_count(jobs: int | None) -> int:
    """By default, the number of cores that this process may use."""
    if jobs is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    require_whole("the number of jobs", jobs, 1, _MAX_JOBS)
    return jobs


class Workers:
    """Up to `most` processes. They start when first needed, and are killed when the block ends.

    Each has an executor of its own, so that if one dies, the error can name its task.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._executors: list[Executor] = []
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    async def share_out(
        self,
        work: Callable[[_Task], _Result],
        tasks: Sequence[_Task],
        keep: Callable[[_Task, _Result], None],
        is_wanted: Callable[[_Task], bool] = lambda _: True,
    ) -> None:
        """Begin the tasks in order, and `keep` each result as it comes. All three are pickled.

        A task is skipped unless it `is_wanted` when its turn comes. Errors name it by its `str`.
        """
        waiting = filter(is_wanted, tasks)

        async def feed(executor: Executor) -> None:
            for task in waiting:
                keep(task, await _result(executor, work, task))

        while len(self._executors) < min(self._most, len(tasks)):
            self._start_one()
        try:
            async with asyncio.TaskGroup() as group:
                for executor in self._executors:
                    group.create_task(feed(executor))
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    def _start_one(self) -> None:
        from loky import ProcessPoolExecutor

        if not self._executors:
            self._cleanup.enter_context(_ending_resource_trackers())
        try:
            with _starting_processes():
                executor = ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(),))
                self._cleanup.callback(executor.shutdown, kill_workers=True)
                executor.submit(int)  # The first task starts the process.
        except OSError as error:
            cause = f"cannot start a worker: {error.strerror}: use fewer --jobs"
            raise ClusterError(cause) from None
        self._executors.append(executor)


@contextmanager
def _ending_resource_trackers() -> Iterator[None]:
    """End the helper processes that loky starts in this block, which would outlive the study.

    Neither library has a public way to do this. Any that the user's program has started stay.
    """
    modules = ("loky.backend.resource_tracker", "multiprocessing.resource_tracker")
    trackers = [import_module(name)._resource_tracker for name in modules]
    ours = [tracker for tracker in trackers if tracker._fd is None]
    finalisers = import_module("multiprocessing.util")._finalizer_registry
    earlier = set(finalisers)
    try:
        yield
    finally:
        # A semaphore that was freed later, as by a traceback, would start its tracker again.
        free_semaphore = import_module("loky.backend.synchronize").SemLock._cleanup
        for key, finaliser in list(finalisers.items()):
            if key not in earlier and finaliser._callback is free_semaphore:
                finaliser()
        for tracker in ours:
            if tracker._pid:
                os.kill(tracker._pid, signal.SIGKILL)
                tracker._stop()


@contextmanager
def _starting_processes() -> Iterator[None]:
    """Set up what a worker and loky's resource trackers inherit from this process."""
    with ExitStack() as undo:
        for name in _ENVIRONMENT.keys() - os.environ.keys():
            os.environ[name] = _ENVIRONMENT[name]
            undo.callback(os.environ.pop, name)
        # loky flushes both streams, and fails if the user has closed one.
        undo.enter_context(redirect_stdout(sys.stdout or io.StringIO()))
        undo.enter_context(redirect_stderr(sys.stderr or io.StringIO()))
        resource_tracker.ensure_running()  # It would undo the next line, if loky started it.
        # Ctrl-C must reach only the study, which then ends its workers.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


async def _result(executor: Executor, work: Callable[[_Task], _Result], task: _Task) -> _Result:
    loop, is_done = asyncio.get_running_loop(), asyncio.Event()
    try:
        # Not asyncio.wrap_future, which may cancel a future that loky fails when it shuts down.
        future = executor.submit(_perform, work, task)
        future.add_done_callback(lambda _: loop.call_soon_threadsafe(is_done.set))
        await is_done.wait()
        return future.result()
    except BrokenExecutor as error:
        raise ClusterError(f"{task}: its worker {_manner_of_death(error)}") from None
    except ClusterError as error:
        raise ClusterError(f"{task}: {error}") from None


def _manner_of_death(error: BrokenExecutor) -> str:
    """loky gives the exit code only in its message, as in {SIGKILL(-9)}."""
    if not (code := re.search(r"\{\w+\((-?\d+)\)\}", str(error))):
        return "has died"
    if (status := int(code[1])) >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status}: if memory ran out, use fewer --jobs"


def _prepare(parent: int) -> None:
    """This runs in each new worker."""
    os.setsid()  # The terminal's signals are for the study.
    Thread(target=_end_with, args=(parent,), daemon=True).start()
    tune_process()
    # A large simulation makes millions of objects that live to its end, and few cycles.
    gc.set_threshold(1_000_000)
    logging.getLogger("thetaroute").disabled = True  # The study has given each warning once.
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115 (The user has closed it.)
    # A user's router may print, or even read.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)


def _end_with(parent: int) -> None:
    """End this worker, even in the middle of a task, once the study's process has died."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)


def _perform(work: Callable[[_Task], _Result], task: _Task) -> _Result:
    try:
        return work(task)
    except (InputError, ClusterError):
        raise
    except BaseException as error:
        cause = out_of_memory() if is_out_of_memory(error) else f"its worker failed: {error!r}"
        raise ClusterError(cause) from None
    finally:
        print(end="", flush=True)  # The worker will be killed, so nothing may wait in the buffer.
        gc.collect()
