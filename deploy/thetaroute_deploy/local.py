"""Runs each vertex as a process on this machine, by way of the template."""

import asyncio
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from thetaroute_deploy import capacity
from thetaroute_deploy.launcher import LaunchError, Watcher

_START_SECONDS = 60
_STOP_SECONDS = 30
_LOG_LINES = 3


class LocalLauncher:
    _count: int
    _watcher: Watcher

    def __init__(self) -> None:
        self._template: subprocess.Popen[bytes] | None = None
        self._folder: Path | None = None
        self._failure = "the process that starts the vertices has died"
        self._unread = b""
        self._spoke = asyncio.Event()
        self._ended = asyncio.Event()
        self._closing = False

    async def open(self, count: int, watcher: Watcher) -> str:
        capacity.make_room(count)
        self._count = count
        self._watcher = watcher
        self._spawn_template()
        try:
            async with asyncio.timeout(_START_SECONDS):
                await self._spoke.wait()
        except TimeoutError:
            raise LaunchError(f"Python did not start within {_START_SECONDS} s") from None
        if self._ended.is_set():
            raise LaunchError(self._failure)
        return self._endpoint

    def start(self, credential: str) -> None:
        order = {"count": self._count, "coordinator": self._endpoint, "credential": credential}
        self._tell(json.dumps(order))

    async def close(self) -> None:
        if not self._template or self._closing:
            return
        self._closing = True
        self._tell("stop")
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_STOP_SECONDS):
                    await self._ended.wait()
        finally:
            self._sweep(self._template)

    @property
    def _endpoint(self) -> str:
        return f"ipc://{self._folder}/coordinator"

    def _spawn_template(self) -> None:
        # Popen and not asyncio's subprocess, which would reap the template and so free its pid.
        try:
            self._template = subprocess.Popen(
                # -P: a zmq.py in the user's folder must not shadow the real one.
                [sys.executable, "-P", "-m", "thetaroute_deploy.template"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,  # Ctrl-C is for the coordinator alone to handle.
            )
        except OSError as error:
            raise LaunchError(f"cannot start a process: {error.strerror}") from error
        assert self._template.stdout
        output = self._template.stdout.fileno()
        asyncio.get_running_loop().add_reader(output, self._read, output)

    def _tell(self, line: str) -> None:
        assert self._template
        assert self._template.stdin
        with suppress(BrokenPipeError):  # It has died, which its output is about to show.
            self._template.stdin.write(line.encode() + b"\n")

    def _read(self, output: int) -> None:
        data = os.read(output, 2**16)
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            with suppress(json.JSONDecodeError):  # A sitecustomize module may print at start-up.
                self._hear(json.loads(line))
        if not data:
            asyncio.get_running_loop().remove_reader(output)
            self._ended.set()
            self._spoke.set()
            if not self._closing:
                self._watcher.launcher_failed(self._failure)

    def _hear(self, event: object) -> None:
        match event:
            case {"folder": str(folder)}:
                self._folder = Path(folder)
                self._spoke.set()
            case {"failed": str(reason)}:
                self._failure = f"cannot start the vertices: {reason}"
            case {"died": str(handle), "pid": int(pid), "code": int(code)} if not self._closing:
                how = f"(pid {pid}) {_describe_exit(code)}{self._last_words(handle)}"
                self._watcher.vertex_died(handle, how)

    def _last_words(self, handle: str) -> str:
        try:
            log = Path(f"{self._folder}/{handle}.log").read_text(errors="replace")
        except OSError:
            return ""
        lines = [line.strip() for line in log.splitlines()[-_LOG_LINES:]]
        return f"; its log ends: {' | '.join(lines)}" if lines else ""

    def _sweep(self, template: subprocess.Popen[bytes]) -> None:
        """Finish the template's job, in case it was killed or hangs."""
        assert template.stdin
        assert template.stdout
        asyncio.get_running_loop().remove_reader(template.stdout.fileno())
        # The template is not reaped yet, so the group that bears its pid is still ours.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(template.pid, signal.SIGKILL)
        template.wait()
        template.stdin.close()
        template.stdout.close()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"
