"""The coordinator of a named cluster: a process that holds a Coordinator and answers commands.

It stops on SIGTERM, when its launch fails or is cancelled, when its vertices can no longer be
counted on, and when its folder is deleted, since nobody could reach it then.
"""

import asyncio
import json
import logging
import os
import signal
import socket
import sys
import time
from contextlib import AsyncExitStack, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from thetaroute._daemon import MAX_LINE_BYTES, WIRE_VERSION, JsonObject, wire_line
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._daemon.handlers import Handlers
from thetaroute._errors import ClusterError, InputError, ThetarouteError
from thetaroute._process import is_out_of_memory, out_of_memory, tune_process
from thetaroute_node.logs import send_output_to

_PROGRESS_SECONDS = 0.1
_CHECK_SECONDS = 1
_LAST_WRITE_SECONDS = 5

_log = logging.getLogger("thetaroute")


class _Client:
    def __init__(self, writer: asyncio.StreamWriter) -> None:
        self._writer = writer
        self._last_progress = 0.0

    def say(self, **fields: object) -> None:
        if not self._writer.is_closing():
            self._writer.write(wire_line(**fields))

    def progress(self, phase: str, done: int, total: int) -> None:
        is_due = done == total or time.monotonic() - self._last_progress > _PROGRESS_SECONDS
        if is_due and not self._writer.transport.get_write_buffer_size():  # It may be suspended.
            self._last_progress = time.monotonic()
            self.say(progress=(phase, done, total))


_client: ContextVar[_Client] = ContextVar("client")


class _LogToClient(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno <= logging.WARNING and (client := _client.get(None)):
            client.say(log=record.getMessage(), level=record.levelno)


class _Daemon:
    """Serves one request on each connection, until the cluster is to stop."""

    def __init__(self, cluster: ClusterFolder, lock: int) -> None:
        self._cluster = cluster
        self._lock = lock
        self._cleanup = AsyncExitStack()
        self._handlers = Handlers(cluster, self._cleanup, lambda *p: _client.get().progress(*p))
        self._stop = asyncio.Event()
        self._conversations: set[asyncio.Task[Any]] = set()

    async def run(self, listener: socket.socket, first_client: socket.socket) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._stop.set)
        limit = MAX_LINE_BYTES
        # Not start_unix_server, which from Python 3.13 on looks up the name that the socket was
        # bound by. In a deep folder, that name led through a descriptor of another process.
        server = await asyncio.start_server(
            self._serve, sock=listener, limit=limit, backlog=socket.SOMAXCONN
        )
        first = await asyncio.open_unix_connection(sock=first_client, limit=limit)
        launching = asyncio.create_task(self._serve(*first))
        launching.add_done_callback(lambda _: None if self._handlers.launched else self._stop.set())
        async with self._cleanup:
            await self._until_stopped()
            server.close()
            if self._conversations:
                await asyncio.wait(self._conversations, timeout=_LAST_WRITE_SECONDS)
        # After a failure the folder stays, so that the next command can give the cause.
        if failure := self._handlers.failure:
            _log.error("%s", failure)
        elif self._has_folder():
            self._cluster.empty()
            self._cluster.folder.rmdir()

    async def _until_stopped(self) -> None:
        while not self._stop.is_set() and self._has_folder() and not self._handlers.failure:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stop.wait(), _CHECK_SECONDS)
        self._stop.set()

    def _has_folder(self) -> bool:
        with suppress(OSError):
            return os.path.samestat(os.fstat(self._lock), self._cluster.folder.stat())
        return False

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        conversation = asyncio.current_task()
        assert conversation
        self._conversations.add(conversation)
        _client.set(client := _Client(writer))
        try:
            client.say(answer=await self._answer(reader, client))
        except ThetarouteError as error:
            kind = "input" if isinstance(error, InputError) else "cluster"
            client.say(error=str(error), kind=kind)
        except ConnectionError:
            pass
        except Exception as error:  # One request's fault must not cost the cluster.
            _log.exception("a request failed")
            failure = f"the coordinator failed: {error!r}; see {self._cluster.log}"
            cause = out_of_memory() if is_out_of_memory(error) else failure
            client.say(error=cause, kind="cluster")
        finally:
            writer.close()
            with suppress(ConnectionError):
                await writer.wait_closed()
            self._conversations.discard(conversation)

    async def _answer(self, reader: asyncio.StreamReader, client: _Client) -> JsonObject:
        name, arguments = _parse(await reader.readline())
        client.say(heard=True)
        work = asyncio.create_task(self._handlers.answer(name, arguments))
        endings = asyncio.create_task(_hang_up(reader)), asyncio.create_task(self._stop.wait())
        await asyncio.wait([work, *endings], return_when=asyncio.FIRST_COMPLETED)
        for task in (work, *endings):
            task.cancel()
        await asyncio.wait([work])
        if work.cancelled():
            taken_down = f"cluster {self._cluster.name!r} was taken down"
            raise ClusterError(self._handlers.failure or taken_down)
        return work.result()


async def _hang_up(reader: asyncio.StreamReader) -> None:
    with suppress(ConnectionError):
        await reader.read(1)


def _parse(line: bytes) -> tuple[str, dict[str, Any]]:
    with suppress(ValueError, RecursionError):
        match json.loads(line):
            case {"version": version, "request": str(name), "arguments": dict(arguments)}:
                if version == WIRE_VERSION:
                    return name, arguments
    raise ClusterError(
        "the request is malformed, or from another release than the cluster: take it down and up"
    )


def main(name: str, folder: str, lock: str, listener: str, first_client: str) -> None:
    tune_process()
    cluster = ClusterFolder(name, Path(folder))
    send_output_to(cluster.log)  # A simulated router prints here.
    logging.basicConfig(format="%(asctime)s %(message)s")
    _log.setLevel(logging.INFO)
    _log.addHandler(_LogToClient())
    sockets = (socket.socket(fileno=int(number)) for number in (listener, first_client))
    asyncio.run(_Daemon(cluster, int(lock)).run(*sockets))


if __name__ == "__main__":
    main(*sys.argv[1:])
