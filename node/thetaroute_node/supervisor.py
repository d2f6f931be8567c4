"""Vertices forked from this process, which stays their parent. None outlives it."""

import asyncio
import gc
import math
import os
import secrets
import select
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from thetaroute_node.collector import Collector
from thetaroute_node.driver import ProcessDriver, VertexConfig
from thetaroute_node.logs import send_output_to
from thetaroute_node.record_pipe import RecordWriter
from thetaroute_node.warm_up import FEWEST_VERTICES, warm_up
from thetaroute_node.watchdog import EnrolmentError

VERTEX_FAILED, KILLED_BY_SIGNAL = 3, 128

_STDIN, _STDERR = 0, 2
# For records to leave: before a fork, and at the end.
_FLUSH_SECONDS, _LAST_FLUSH_SECONDS = 30, 0.5
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

# The scheduler weighs any number of vertices like this many, until niceness runs out.
_FULL_PRIORITY_VERTICES = 16
_IDLE_PRIORITY_VERTICES = 500  # SCHED_IDLE weighs a fifth of the greatest niceness.
_WEIGHT_PER_NICENESS = 1.25


def clock_name() -> str:
    """Equal on two processes only if their monotonic clocks are one."""
    try:
        name = Path("/proc/sys/kernel/random/boot_id").read_text()
    except OSError:
        return secrets.token_hex(16)
    with suppress(OSError):
        name += Path("/proc/self/timens_offsets").read_text()
    return " ".join(name.split())


class Supervisor:
    """Forks vertices, collects their records, signals them and reaps them.

    It takes over this process's signals. If the process dies, each child calls `on_orphaned`.
    `lifelines` are the writing ends of pipes. If one loses its reader, that counts as a SIGHUP.
    """

    def __init__(
        self, on_orphaned: Callable[[], None] = lambda: None, lifelines: Sequence[int] = ()
    ) -> None:
        self.handles: dict[int, str] = {}
        self.stop_signal: int | None = None
        self._on_orphaned = on_orphaned
        self._lifelines = lifelines
        self._collector: Collector | None = None
        self._reap_is_due = self._is_warm = False
        self._stopped: set[int] = set()
        self._parent_pipe, self._parent_pipe_writer = os.pipe()  # It closes when we die.
        self._signalled, self._signal_writer = os.pipe()
        os.set_blocking(self._signal_writer, False)
        signal.set_wakeup_fd(self._signal_writer, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        # Not those that are ignored, as nohup asks.
        stops = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
        for number in stops:
            signal.signal(number, self._note_stop)
        # It is set here and inherited, since setting it in each vertex would copy pages.
        self._driver: ProcessDriver | None = None
        signal.signal(signal.SIGCONT, self._note_resumption)
        self._caught = [signal.SIGCHLD, *stops]
        gc.freeze()  # Otherwise each vertex's gc touches, and so copies, the shared pages.

    @property
    def is_any_running(self) -> bool:
        return len(self.handles) > len(self._stopped)

    def prepare(self, count: int, ipc_folder: Path | None = None) -> None:
        """Warm up, if `count` more vertices make that pay. Without a folder, they will use TCP."""
        if count >= FEWEST_VERTICES and not self._is_warm:
            warm_up(ipc_folder)
            self._is_warm = True

    def fork(self, config: VertexConfig, total: int, log: Path | None = None) -> int:
        """Start one of `total` vertices, or raise OSError.

        Its output goes to the file `log`, or else to ours.
        """
        self._collector = self._collector or Collector(config.coordinator, config.key)
        self._collector.disconnect(_FLUSH_SECONDS)
        if not (pid := os.fork()):
            self._become_vertex(config, self._collector, total, log)
        self.handles[pid] = config.handle
        return pid

    def wait(self, seconds: float, descriptors: Sequence[int] = ()) -> bool:
        """Until a signal, records or a descriptor's input come. Return whether input has."""
        watched = [self._signalled, *self._lifelines, *descriptors]
        if collector := self._collector:
            if seconds:  # The forks are done. Later, a cleaner may have removed the socket's file.
                collector.connect()
            watched += collector.watched
            seconds = min(seconds, collector.period or seconds)
        readable, _, _ = select.select(watched, [], [], seconds)
        if collector:
            collector.collect()
        if any(lifeline in readable for lifeline in self._lifelines):
            self._lifelines = ()  # Under nohup we go on, and a broken pipe stays readable.
            signal.raise_signal(signal.SIGHUP)
        if self._signalled in readable:
            os.read(self._signalled, 4096)
            self._reap_is_due = True
        return any(descriptor in readable for descriptor in descriptors)

    def changes(self) -> Iterator[tuple[str, int]]:
        """The handle and the wait status of each that has stopped, continued or ended."""
        # On macOS a child that continues raises no SIGCHLD, so one that is stopped is polled.
        is_due, self._reap_is_due = self._reap_is_due or bool(self._stopped), False
        while is_due and self.handles:  # Each call costs time in the number of children.
            pid, status = os.waitpid(-1, os.WNOHANG | os.WUNTRACED | os.WCONTINUED)
            if not pid:
                return
            handle = self.handles.get(pid)  # As a container's first process, we inherit orphans.
            if handle is not None:
                (self._stopped.add if os.WIFSTOPPED(status) else self._stopped.discard)(pid)
                if os.WIFEXITED(status) or os.WIFSIGNALED(status):
                    del self.handles[pid]
                yield handle, status

    def send(self, handle: str, number: int) -> None:
        # A child keeps its pid until it is reaped, so these pids are certainly ours.
        for pid in (pid for pid, its in self.handles.items() if its == handle):
            os.kill(pid, number)

    def kill_all(self) -> None:
        for pid in self.handles:
            os.kill(pid, signal.SIGKILL)
        while self.handles:
            os.waitpid(self.handles.popitem()[0], 0)
        if self._collector:
            self._collector.disconnect(_LAST_FLUSH_SECONDS)

    def _note_stop(self, number: int, _: object) -> None:
        self.stop_signal = number

    def _note_resumption(self, *_: object) -> None:
        if self._driver:
            self._driver.note_resumption()

    def _become_vertex(
        self, config: VertexConfig, collector: Collector, total: int, log: Path | None
    ) -> NoReturn:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            for number in self._caught:
                signal.signal(number, signal.SIG_DFL)
            for descriptor in (self._parent_pipe_writer, self._signalled, self._signal_writer):
                os.close(descriptor)
            collector.reader.close()
            os.dup2(nothing := os.open(os.devnull, os.O_RDONLY), _STDIN)
            os.close(nothing)
            if log:
                send_output_to(log)
            _lower_priority(total)
            # Not asyncio.run, whose set-up makes a vertex copy more pages. We need no clean-up.
            asyncio.SelectorEventLoop().run_until_complete(self._serve(config, collector.writer))
            status = 0
        except EnrolmentError as error:
            os.write(_STDERR, f"thetaroute-node: error: {error}\n".encode())
            status = VERTEX_FAILED
        except BaseException:
            traceback.print_exc()
            sys.stderr.flush()
        finally:
            os._exit(status)  # Never unwind into the parent's own clean-up.

    async def _serve(self, config: VertexConfig, records: RecordWriter) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._parent_pipe, self._exit_orphaned)
        loop.set_exception_handler(_crash)
        self._driver = ProcessDriver(config, records)
        await self._driver.serve()

    def _exit_orphaned(self) -> NoReturn:
        self._on_orphaned()
        os._exit(0)


def _lower_priority(total: int) -> None:
    """Many vertices would otherwise starve their own coordinator."""
    with suppress(AttributeError, OSError):
        os.nice(round(math.log(max(1, total / _FULL_PRIORITY_VERTICES), _WEIGHT_PER_NICENESS)))
        # Linux only. A sender then finishes its turn, and its neighbours wake to more at once.
        policy = os.SCHED_IDLE if total >= _IDLE_PRIORITY_VERTICES else os.SCHED_BATCH
        os.sched_setscheduler(0, policy, os.sched_param(0))


def _crash(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> NoReturn:
    """Die of a bug, which gets reported. asyncio would log it where nobody reads, and go on."""
    loop.default_exception_handler(context)
    os._exit(1)
