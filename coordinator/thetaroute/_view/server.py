"""Serves the page, in a process apart from the coordinator, for as long as the cluster lasts."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.log import server_logger

from thetaroute._daemon import client
from thetaroute._daemon.cluster_folder import ClusterFolder
from thetaroute._errors import InputError, ThetarouteError
from thetaroute._report.assets import DRAWING
from thetaroute._view.guard import ADDRESS, Guard, add_headers
from thetaroute._view.session import Session

_ASSETS = Path(__file__).with_name("assets")
_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_LONGEST_MESSAGE_BYTES = 2**16
_SHUTDOWN_SECONDS = 1
_STOPPED = "this page has ended. The cluster is still up, and thetaroute view opens a new page"

_log = logging.getLogger("thetaroute")


async def serve_page(
    cluster: ClusterFolder, port: int, on_serving: Callable[[Guard], None]
) -> None:
    """Serve until the cluster is taken down. `on_serving` gets the guard, with the address."""
    client.ask(cluster, "describe", {})  # It must be up before any address is promised.
    sessions: set[Session] = set()
    with _listening_socket(port) as listener:
        guard = Guard(listener.getsockname()[1])
        application = _application(guard, cluster, sessions)
        server_logger.addFilter(_is_our_fault)
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
        await runner.setup()
        reason = _STOPPED
        try:
            await web.SockSite(runner, listener).start()
            on_serving(guard)
            await client.until_down(cluster)
            _log.info(reason := f"cluster {cluster.name!r} was taken down")
        except ThetarouteError as error:
            reason = str(error)
            raise
        finally:
            await asyncio.gather(*(session.end(reason) for session in sessions))
            await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request is answered with status 400, and is no news for the terminal."""
    error = record.exc_info and record.exc_info[1]
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError)


def _listening_socket(port: int) -> socket.socket:
    try:
        return socket.create_server((ADDRESS, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"cannot listen on port {port}: {cause}; choose another --port") from None


def _application(guard: Guard, cluster: ClusterFolder, sessions: set[Session]) -> web.Application:
    async def connect(request: web.Request) -> web.WebSocketResponse:
        connection = web.WebSocketResponse(max_msg_size=_LONGEST_MESSAGE_BYTES, compress=False)
        await connection.prepare(request)
        sessions.add(session := Session(cluster, connection))
        try:
            await session.run()
        finally:
            sessions.discard(session)
        return connection

    application = web.Application(middlewares=[guard.check])
    application.on_response_prepare.append(add_headers)
    application.router.add_get(guard.prefix + "socket", connect)
    for name, path in _files().items():
        application.router.add_get(guard.prefix + name, partial(_send_file, path))
    return application


def _files() -> dict[str, Path]:
    """Each file gets a route of its own, so that no address is ever made into a path."""
    files = {path.name: path for path in _ASSETS.iterdir()}
    files |= {f"drawing/{path.name}": path for path in DRAWING.iterdir()}
    files[""] = files.pop("page.html")
    return {name: path for name, path in files.items() if path.suffix in _TYPES}


async def _send_file(path: Path, _: web.Request) -> web.FileResponse:
    return web.FileResponse(path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"})
