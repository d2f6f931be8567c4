"""The process that a launcher's vertices are forked from, on this machine or in a container.

It is a fresh interpreter that has never held a topology, so a fork of it is cheap and knows
nothing of the graph. It talks to the launcher in JSON, a line at a time:

    out  {"endpoint": ENDPOINT, "scratch": PATH}           once, first: for the coordinator to bind
    in   {"start": N, "coordinator": ENDPOINT, "key": KEY or null, "prefix": TEXT}
    out  {"started": HANDLE, "pid": PID}                   N times, or until {"unstarted": REASON}
    in   {"act": "kill" or "pause" or "resume", "handle": HANDLE}
    out  {"handle": HANDLE, "paused": BOOLEAN}
    out  {"died": HANDLE, "status": STATUS, "log": LINES}  the status is negative for a signal
    out  {"failed": REASON}
    in   anything else, or end of file: kill the vertices, remove the folder and exit

Where several fork servers read one input, a command names the one that it is for, as "to".

Nothing outlives the cluster, whoever dies first. The coordinator's death closes the fork server's
input. The fork server's death closes a pipe that every vertex watches.
"""

import fcntl
import json
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from thetaroute_node.addresses import Address, is_listening, own_host_towards, parse_address
from thetaroute_node.driver import VertexConfig
from thetaroute_node.keys import Key
from thetaroute_node.logs import last_lines
from thetaroute_node.supervisor import KILLED_BY_SIGNAL, VERTEX_FAILED, Supervisor, clock_name

ABANDONED = 1  # The exit status when the coordinator has gone without a word.

_STDIN, _STDOUT = 0, 1
_SIGNALS = {"kill": signal.SIGKILL, "pause": signal.SIGSTOP, "resume": signal.SIGCONT}
_FORKS_IN_A_ROW = 20
_UNANSWERED_SECONDS = 8

# An ipc path holds 103 bytes on macOS and 107 on Linux. Our own names need 35 of them.
_LONGEST_TEMP_PATH = 65


class _ForkServer:
    def __init__(self, addressee: int | None) -> None:
        self._addressee = addressee
        self._parent = os.getppid()
        self._done = self._was_dismissed = False
        self._key: Key | None = None
        self._needed_at = time.monotonic()
        self._to_start = 0
        self._numbers = count()
        self._unread = b""
        self._clock = clock_name()
        self._supervisor = Supervisor(on_orphaned=self._remove_folder)

    def run(self) -> int:
        """Return the exit status."""
        # Made here and not by the coordinator, so that this process can always remove it.
        self._folder = _private_folder()
        try:
            tell(endpoint=f"ipc://{self._folder}/coordinator", scratch=str(self._folder))
            self._supervise()
        finally:
            self._supervisor.kill_all()
            self._remove_folder()
        if stop_signal := self._supervisor.stop_signal:
            return KILLED_BY_SIGNAL + stop_signal
        return 0 if self._was_dismissed else ABANDONED

    def _remove_folder(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _supervise(self) -> None:
        # The parent is checked too, because a fork of it would hold our input open.
        while not (self._done or self._supervisor.stop_signal) and os.getppid() == self._parent:
            if self._to_start:
                self._fork(min(self._to_start, _FORKS_IN_A_ROW))
            if self._supervisor.wait(0 if self._to_start else 1, [_STDIN]):
                self._read_commands()
            self._report_changes()
            self._check_coordinator()

    def _check_coordinator(self) -> None:
        """If srun is killed, its tasks' input stays open. The vertices exit, and so must we."""
        is_idle = self._key and not self._to_start and not self._supervisor.is_any_running
        if is_idle and not is_listening(parse_address(self._coordinator)):
            self._done |= time.monotonic() - self._needed_at > _UNANSWERED_SECONDS
        else:
            self._needed_at = time.monotonic()

    def _read_commands(self) -> None:
        data = os.read(_STDIN, 2**16)
        self._done = not data
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            match json.loads(line):
                case {"to": addressee} if addressee != self._addressee:
                    pass
                case {"start": int(more), "coordinator": endpoint, "key": key, "prefix": prefix}:
                    self._to_start += more
                    self._coordinator, self._prefix = endpoint, prefix
                    self._key = Key(**key) if key else None
                    self._supervisor.prepare(more, None if key else self._folder)
                case {"act": action, "handle": handle}:
                    self._supervisor.send(handle, _SIGNALS[action])
                case _:
                    self._done = self._was_dismissed = True

    def _fork(self, count: int) -> None:
        """Nothing else is done between forks: each page that this process writes is copied."""
        pids: dict[str, int] = {}
        failure, total = None, len(self._supervisor.handles) + self._to_start
        try:
            configs = [self._config(f"{self._prefix}{next(self._numbers)}") for _ in range(count)]
            logs = [self._folder / f"{config.handle}.log" for config in configs]
            for config, log in zip(configs, logs, strict=True):
                pids[config.handle] = self._supervisor.fork(config, total, log)
        except OSError as error:
            failure = f"cannot start another process: {error.strerror}"
        for handle, pid in pids.items():
            tell(started=handle, pid=pid)
        self._to_start = 0 if failure else self._to_start - count
        if failure:
            tell(unstarted=failure)

    def _config(self, handle: str) -> VertexConfig:
        bind = f"ipc://{self._folder}/{handle}"
        if self._key:
            bind = Address(own_host_towards(parse_address(self._coordinator)), 0).endpoint
        return VertexConfig(self._coordinator, handle, bind, self._clock, self._key)

    def _report_changes(self) -> None:
        for handle, status in self._supervisor.changes():
            if os.WIFSTOPPED(status) or os.WIFCONTINUED(status):
                tell(handle=handle, paused=os.WIFSTOPPED(status))
                continue
            log = self._folder / f"{handle}.log"
            lines = last_lines(log)
            for path in (log, self._folder / handle):
                path.unlink(missing_ok=True)
            tell(died=handle, status=os.waitstatus_to_exitcode(status), log=lines)


def _private_folder() -> Path:
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_TEMP_PATH or not parent.isprintable():
        parent = "/tmp"
    folder = Path(tempfile.mkdtemp(prefix="thetaroute-", dir=parent))
    with suppress(OSError):  # systemd-tmpfiles passes over a folder that is locked.
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_SH)
    return folder


def tell(**event: object) -> None:
    with suppress(BrokenPipeError):  # The coordinator is dead, which our input is about to show.
        os.write(_STDOUT, json.dumps(event).encode() + b"\n")


def serve(addressee: int | None = None) -> int:
    """Obey commands until told to stop, and return the exit status."""
    try:
        return _ForkServer(addressee).run()
    except OSError as error:
        tell(failed=f"cannot start the vertices: {error}")
        return VERTEX_FAILED


if __name__ == "__main__":
    sys.exit(serve())
