"""A launcher that leaves the work to a helper process, which takes the fork server's commands.

The helper cleans up if the coordinator is killed, and Ctrl-C cannot interrupt it.
"""

import asyncio
import json
import logging
import os
import signal
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

import psutil

from thetaroute_deploy.launcher import Action, Death, LaunchError, Usage, Watcher
from thetaroute_node.keys import Key

_log = logging.getLogger("thetaroute")


class HelperProcessLauncher(ABC):
    """Gives the helper `timeout` seconds to exit and, unless it `waits_in_queue`, to start."""

    firewall_advice = ""
    _watcher: Watcher

    def __init__(self, *, timeout: float, waits_in_queue: bool = False) -> None:
        self.scratch: str | None = None
        self._endpoint = ""
        self._waits_in_queue = waits_in_queue
        self._timeout = timeout
        self._helper: subprocess.Popen[bytes] | None = None
        self._failure = "the process that starts the vertices has died"
        self._unread = b""
        self._started: dict[str, dict[str, Any]] = {}
        self._opened = asyncio.Event()
        self._ended = asyncio.Event()
        self._closing = False

    async def open(self, watcher: Watcher) -> str:
        self._watcher = watcher
        self._spawn()
        try:
            async with asyncio.timeout(None if self._waits_in_queue else self._timeout):
                await self._opened.wait()
        except TimeoutError:
            raise LaunchError(f"the launch did not begin within {self._timeout:g} s") from None
        if self._ended.is_set():
            raise LaunchError(self._failure)
        return self._endpoint

    def start(self, count: int, coordinator: str, key: Key | None) -> None:
        self._send(start=count, coordinator=coordinator, key=key and vars(key), prefix="")

    def act(self, handle: str, action: Action) -> None:
        # The helper sends the signal, since only a parent knows that a pid has not been reused.
        self._send(act=action, handle=handle)

    def is_stopped(self) -> bool:
        """Only a fork server on this machine can be seen to be stopped."""
        return False

    def usage(self, handle: str) -> Usage:
        started, memory = self._started.get(handle, {}), None
        if pid := started.get("pid"):
            with suppress(psutil.Error):
                info = psutil.Process(pid).memory_full_info()
                memory = getattr(info, "pss", info.uss)  # Pages that forks share count once.
        return Usage(pid, memory, started.get("container"))

    async def close(self) -> None:
        if not self._helper or self._closing:
            return
        self._closing = True
        self._send(stop=True)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._timeout):
                    await self._ended.wait()
        finally:
            self._reap(self._helper)
            self._clean_up()

    @abstractmethod
    def _command(self) -> Sequence[str]:
        """The helper's module and its arguments."""

    @abstractmethod
    def _clean_up(self) -> None:
        """Remove what the helper may have left, now that it is dead."""

    def _spawn(self) -> None:
        # asyncio's subprocess would reap the helper and so free its pid, which Popen does not.
        try:
            self._helper = subprocess.Popen(
                # -P: a zmq.py in the user's folder must not shadow the real one.
                [sys.executable, "-P", "-m", *self._command()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,  # Ctrl-C is for the coordinator alone to handle.
            )
        except OSError as error:
            raise LaunchError(f"cannot start a process: {error.strerror}") from error
        assert self._helper.stdout
        output = self._helper.stdout.fileno()
        asyncio.get_running_loop().add_reader(output, self._read, output)

    def _send(self, **command: object) -> None:
        assert self._helper
        assert self._helper.stdin
        with suppress(BrokenPipeError):  # It has died, which its output is about to show.
            self._helper.stdin.write(json.dumps(command).encode() + b"\n")

    def _read(self, output: int) -> None:
        data = os.read(output, 2**16)
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            with suppress(json.JSONDecodeError):  # A sitecustomize module may print at start-up.
                self._on_event(json.loads(line))
        if not data:
            asyncio.get_running_loop().remove_reader(output)
            self._ended.set()
            self._opened.set()
            if not self._closing:
                self._watcher.launcher_failed(self._failure)

    def _on_event(self, event: Any) -> None:
        match event:
            case {"endpoint": str(endpoint), "scratch": scratch}:
                self._endpoint, self.scratch = endpoint, scratch
                self._opened.set()
            case {"note": str(note)}:
                _log.info("%s", note)
            case {"failed": str(reason)}:
                self._failure = reason
            case _ if self._closing:
                pass
            case {"started": str(handle)}:
                self._started[handle] = event
            case {"unstarted": str(reason)}:
                self._watcher.start_failed(reason)
            case {"handle": str(handle), "paused": bool(paused)}:
                self._watcher.vertex_paused(handle, paused)
            case {"died": str(handle), "status": status, "log": list(log)}:
                pid = self._started.pop(handle).get("pid")
                self._watcher.vertex_died(handle, Death(pid, status, (*log,), event.get("cause")))

    def _reap(self, helper: subprocess.Popen[bytes]) -> None:
        assert helper.stdin
        assert helper.stdout
        asyncio.get_running_loop().remove_reader(helper.stdout.fileno())
        # The helper is not reaped yet, so the group that bears its pid is still ours.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(helper.pid, signal.SIGKILL)
        helper.stdin.close()
        helper.stdout.close()
        helper.wait()


async def read_commands() -> AsyncIterator[dict[str, Any]]:
    """Yields commands in the helper until its input closes, however the coordinator ends."""
    lines = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(lines)
    await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
    async for line in lines:
        yield json.loads(line)
