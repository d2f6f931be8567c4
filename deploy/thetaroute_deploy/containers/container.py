"""One container: a fork server that runs some vertices, and a socket to its input and output."""

import asyncio
import json
import os
import socket
import struct
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from typing import Any

import docker
from docker.types import LogConfig

from thetaroute_deploy.containers.engine import explaining
from thetaroute_deploy.launcher import Action, LaunchError
from thetaroute_node.fork_server import tell

# The engine puts this before each piece of output: the stream's number, and the piece's length.
_FRAME_HEADER = struct.Struct(">B3xI")
_STDOUT = 1

_KILLED_BY_SIGNAL = 128
_EXIT_EVENT_SECONDS = 10
_LOG_BYTES = 600


class Container:
    """Forwards its fork server's events to the launcher, and adds the engine's events about it.

    It ends, and the engine removes it, when its input closes. So it cannot outlive this process.
    """

    def __init__(self, api: docker.APIClient, name: str, *, single: bool) -> None:
        self.name = name
        self.has_started = False
        self._api = api
        self._single = single  # With a single vertex, faults act on the container itself.
        self._handles: set[str] = set()
        self._frozen = False
        self._exit_status: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        self._errors = b""

    async def run(
        self, image: str, network: str, labels: Mapping[str, str], command: Mapping[str, Any]
    ) -> None:
        """Start the vertices that `command` asks for. Return when all have ended."""
        connection, first_pid = await asyncio.to_thread(self._start, image, network, labels)
        reader, self._writer = await asyncio.open_unix_connection(sock=connection)
        self.has_started = True
        # The key goes this way so that it is in no image, command, environment or file.
        self._send(**{**command, "prefix": f"{self.name}."})
        unstarted = command["start"]
        try:
            async for event in self._events(reader):
                if "started" in event:
                    unstarted -= 1
                self._forward(event, first_pid)
                if not unstarted and not self._handles:
                    return
        finally:
            self._writer.close()
        await self._report_exit(unstarted)

    async def act(self, handle: str, action: Action) -> None:
        if action == "resume" and self._frozen:
            call = self._api.unpause
        elif self._single and action != "resume":
            call = self._api.kill if action == "kill" else self._api.pause
        else:
            self._send(act=action, handle=handle)
            return
        with suppress(LaunchError), explaining(action):  # It has ended, which is reported anyway.
            await asyncio.to_thread(call, self.name)

    def holds(self, handle: str) -> bool:
        return handle in self._handles

    def on_engine_event(self, event: Mapping[str, Any]) -> None:
        if event["Action"] != "die":
            self._frozen = event["Action"] == "pause"
            for handle in self._handles:
                tell(handle=handle, paused=self._frozen)
        elif not self._exit_status.done():
            code = int(event["Actor"]["Attributes"]["exitCode"])
            status = _KILLED_BY_SIGNAL - code if code > _KILLED_BY_SIGNAL else code
            self._exit_status.set_result(status)

    def _start(
        self, image: str, network: str, labels: Mapping[str, str]
    ) -> tuple[socket.socket, int]:
        api = self._api
        with explaining("start a container"):
            confinement = api.create_host_config(
                network_mode=network,
                read_only=True,
                tmpfs={"/tmp": "size=16m"},
                cap_drop=["ALL"],
                security_opt=["no-new-privileges"],
                log_config=LogConfig(type="none"),
                auto_remove=True,
            )
            api.create_container(
                image,
                name=self.name,
                entrypoint=["python3", "-P", "-m", "thetaroute_node.fork_server"],
                stdin_open=True,
                labels=dict(labels),
                host_config=confinement,
                use_config_proxy=False,
            )
            streams = dict.fromkeys(("stdin", "stdout", "stderr", "stream"), 1)
            attached: Any = api.attach_socket(self.name, streams)
            connection = socket.socket(fileno=os.dup(attached.fileno()))
            # The library has no public way to close its descriptor.
            attached._response.close()  # noqa: SLF001
            api.start(self.name)
            return connection, api.inspect_container(self.name)["State"]["Pid"]

    def _send(self, **command: object) -> None:
        self._writer.write(json.dumps(command).encode() + b"\n")

    async def _events(self, reader: asyncio.StreamReader) -> AsyncIterator[dict[str, Any]]:
        unread = b""
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                stream, length = _FRAME_HEADER.unpack(await reader.readexactly(_FRAME_HEADER.size))
                data = await reader.readexactly(length)
                if stream != _STDOUT:
                    self._errors = (self._errors + data)[-_LOG_BYTES:]
                    continue
                *lines, unread = (unread + data).split(b"\n")
                for line in lines:
                    if line.startswith(b"{"):  # A sitecustomize module may print at start-up.
                        yield json.loads(line)

    def _forward(self, event: dict[str, Any], first_pid: int) -> None:
        match event:
            case {"started": handle, "pid": pid}:
                self._handles.add(handle)
                tell(started=handle, inner_pid=pid, container=self.name, parent=first_pid)
            case {"died": handle}:
                self._handles.remove(handle)
                tell(**event)
            case {"failed": reason}:
                tell(unstarted=f"in container {self.name}: {reason}")
            case {"unstarted": _} | {"paused": _}:
                tell(**event)

    async def _report_exit(self, unstarted: int) -> None:
        """Reports a container that ended with vertices in it, or before they started."""
        await asyncio.wait([self._exit_status], timeout=_EXIT_EVENT_SECONDS)
        status = self._exit_status.result() if self._exit_status.done() else None
        log = self._errors.decode(errors="replace").splitlines()[-3:]
        for handle in self._handles:
            tell(died=handle, status=status, log=log)
        if unstarted:
            tell(unstarted=" | ".join([f"container {self.name} ended with status {status}", *log]))
