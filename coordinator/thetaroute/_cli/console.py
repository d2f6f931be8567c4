"""The command's dealings with its terminal: results, progress, errors, signals and exit status."""

import asyncio
import io
import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import typer

from thetaroute._errors import ClusterError, InputError
from thetaroute._files import UNFINISHED
from thetaroute._process import is_out_of_memory
from thetaroute_protocol.quoting import printable

CHECK_FAILED, BAD_INPUT, CLUSTER_FAILED = 1, 2, 3
_KILLED_BY_SIGNAL = 128

_T = TypeVar("_T")


class _SignalledError(Exception):
    """A signal has stopped the work. The argument is its number."""


class _LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        say(prefix + record.getMessage())


def say(message: str) -> None:
    # sys.stderr is looked up each time, because a progress bar replaces it to stay below.
    if sys.stderr:
        with suppress(OSError):  # With nowhere to complain, the exit status must still be right.
            print(f"thetaroute: {printable(message)}", file=sys.stderr)


def show(as_json: bool, document: Mapping[str, object], text: str, *, ok: bool = True) -> None:
    show_result(json.dumps({"format": 1, **document}, indent=2) if as_json else text, ok=ok)


def show_result(text: str, *, ok: bool = True) -> None:
    """Print the result, and then exit with status 1 unless it is `ok`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(text, flush=True)
    except OSError as error:
        # Or Python would try again as it exits, and fail with a status of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(_KILLED_BY_SIGNAL + signal.SIGPIPE) from None
        raise InputError(f"cannot write to standard output: {error.strerror}") from None
    if not ok:
        raise typer.Exit(CHECK_FAILED)


@contextmanager
def reporting() -> Iterator[None]:
    """Show each note, warning and error as one line, and exit with the error's status."""
    log = logging.getLogger("thetaroute")
    log.setLevel(logging.INFO)
    log.addHandler(_LogLines())
    try:
        yield
    except (InputError, ClusterError) as error:
        say(f"error: {error}")
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else CLUSTER_FAILED) from None
    except (KeyboardInterrupt, _SignalledError) as error:
        say("interrupted")
        number = error.args[0] if isinstance(error, _SignalledError) else signal.SIGINT
        raise typer.Exit(_KILLED_BY_SIGNAL + number) from None


@contextmanager
def keeping_routes(folder: Path, *, force: bool) -> Iterator[None]:
    """If a measurement is cut short, say where its routes are, and that an older run is spared."""

    def last_written(place: Path) -> int | None:
        with suppress(OSError):
            if (status := (place / "routes.jsonl").stat()).st_size:
                return status.st_mtime_ns
        return None

    before = {place: last_written(place) for place in (folder, folder / UNFINISHED)}
    try:
        yield
    except BaseException:
        changed = [place for place, at in before.items() if last_written(place) not in (None, at)]
        kept = [f"the routes so far are in {place}" for place in changed]
        if force and before[folder] and last_written(folder) == before[folder]:
            kept.append(f"the older run is still in {folder}")
        if kept:
            say(", and ".join(kept))
        raise


def run_until_signalled(work: Callable[[], Coroutine[Any, Any, _T]]) -> _T:
    """Like asyncio.run, but a stop signal cancels the work. Later ones leave it to tidy up."""
    received: list[int] = []
    previous: dict[int, Any] = {}

    async def guarded() -> _T:
        loop = asyncio.get_running_loop()
        task = loop.create_task(work())

        def cancel(number: int, _: object) -> None:
            if not received and not loop.is_closed():
                received.append(number)
                loop.call_soon_threadsafe(task.cancel)

        loop.set_exception_handler(partial(_cancel_if_out_of_memory, task))
        # Not the loop's add_signal_handler, which prints tracebacks when signals come in a flood.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:  # nohup has one ignored.
                previous[number] = signal.signal(number, cancel)
        return await task

    try:
        return asyncio.run(guarded())
    except asyncio.CancelledError:
        raise _SignalledError(received[0]) if received else MemoryError from None
    finally:
        if not received:
            for number, handler in previous.items():
                signal.signal(number, handler)


def _cancel_if_out_of_memory(
    work: asyncio.Task[Any], loop: asyncio.AbstractEventLoop, context: dict[str, Any]
) -> None:
    """Otherwise the loop would go on after a callback's error, without that one's packets."""
    if not is_out_of_memory(context.get("exception")):
        loop.default_exception_handler(context)
    elif not work.cancelling():
        work.cancel()


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None] | None]:
    """Show a bar for each phase on a terminal, and nothing in a pipe."""
    if not sys.stderr or not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    tasks: dict[str, progress.TaskID] = {}

    def show(phase: str, done: int, total: int) -> None:
        if phase not in tasks:
            tasks[phase] = bars.add_task(phase, total=total)
        bars.update(tasks[phase], completed=done)

    with bars:
        yield show
