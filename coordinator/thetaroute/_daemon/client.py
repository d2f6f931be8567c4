"""The command's side of a named cluster: it starts the coordinator, asks it things, and ends it."""

import asyncio
import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import psutil

from thetaroute._backends import BACKENDS
from thetaroute._daemon import MAX_LINE_BYTES, WIRE_VERSION, JsonObject, wire_line
from thetaroute._daemon.cluster_folder import ClusterFolder, known_folders
from thetaroute._errors import ClusterError, InputError
from thetaroute_deploy.launcher import OWNER_VARIABLE

_Progress = Callable[[str, int, int], None] | None

_HEARING_SECONDS = 30
_WINDING_UP_SECONDS = 30
# A coordinator that is asked to stop finishes its run folders. One that hangs does not get long.
_GRACE_SECONDS = 10
_PATIENCE_SECONDS = 60
_POLL_SECONDS = 0.02

_log = logging.getLogger("thetaroute")


class CoordinatorDeadError(ClusterError):
    def __init__(self, cluster: ClusterFolder) -> None:
        super().__init__(
            f"the coordinator of cluster {cluster.name!r} has died{_end_of_log(cluster)}: "
            f"clear up with thetaroute down --name {cluster.name}"
        )


def launch(cluster: ClusterFolder, arguments: dict[str, Any], progress: _Progress) -> JsonObject:
    """Start a coordinator and have it launch. If that fails or is interrupted, nothing is left."""
    if (lock := cluster.claim()) is None:
        raise InputError(
            f"a cluster named {cluster.name!r} is up already: choose another --name, "
            f"or take it down with thetaroute down --name {cluster.name}"
        )
    try:
        try:
            _clear_remains(cluster)
            connection = _start_coordinator(cluster, lock)
        finally:
            os.close(lock)
        with connection:
            return _converse(cluster, connection, "launch", arguments, progress, _HEARING_SECONDS)
    except BaseException:
        take_down(cluster)
        raise


def ask(
    cluster: ClusterFolder,
    request: str,
    arguments: dict[str, Any],
    progress: _Progress = None,
    patience: float = _HEARING_SECONDS,
) -> JsonObject:
    """Make a request, which the coordinator must acknowledge within `patience` seconds."""
    with _connection(cluster, patience) as connection:
        return _converse(cluster, connection, request, arguments, progress, patience)


async def ask_async(cluster: ClusterFolder, request: str, arguments: dict[str, Any]) -> JsonObject:
    """Make a request, and wait for as long as it takes. Cancelling this cancels the request."""
    connection = _connection(cluster, patience=0)
    reader, writer = await asyncio.open_unix_connection(sock=connection, limit=MAX_LINE_BYTES)
    with closing(writer), suppress(ConnectionError):
        writer.write(wire_line(version=WIRE_VERSION, request=request, arguments=arguments))
        while (line := await reader.readline()).endswith(b"\n"):
            if (answer := _hear(line, None)) is not None:
                return answer
    raise CoordinatorDeadError(cluster)


async def until_down(cluster: ClusterFolder) -> None:
    """Wait until the cluster is taken down. Raises ClusterError if it fails instead."""
    if failure := (await ask_async(cluster, "wait", {}))["failure"]:
        raise ClusterError(failure)


def _connection(cluster: ClusterFolder, patience: float) -> socket.socket:
    if not cluster.exists():
        names = ", ".join(repr(other.name) for other in known_folders())
        remedy = f"choose a --name from {names}" if names else "start one with thetaroute up"
        raise InputError(f"there is no cluster named {cluster.name!r}: {remedy}")
    with ExitStack() as on_failure:
        connection = on_failure.enter_context(socket.socket(socket.AF_UNIX))
        connection.settimeout(patience)
        try:
            with cluster.socket_address() as address:
                connection.connect(address)
        except (ConnectionRefusedError, FileNotFoundError):
            raise CoordinatorDeadError(cluster) from None
        except OSError as error:
            raise ClusterError(f"cannot reach cluster {cluster.name!r}: {error}") from None
        on_failure.pop_all()
    return connection


def _start_coordinator(cluster: ClusterFolder, lock: int) -> socket.socket:
    """Return a connection to a new coordinator, which inherits the lock and a listening socket."""
    ours, theirs = socket.socketpair()
    try:
        with theirs, socket.socket(socket.AF_UNIX) as listener, cluster.log.open("wb") as log:
            with cluster.socket_address() as address:
                listener.bind(address)
                os.chmod(address, 0o600)  # noqa: PTH101
            listener.listen(socket.SOMAXCONN)
            cluster.write_record()
            inherited = (lock, listener.fileno(), theirs.fileno())
            marked = {**os.environ, OWNER_VARIABLE: str(cluster.folder)}  # See `_members`.
            module = (sys.executable, "-P", "-m", "thetaroute._daemon.server")
            subprocess.Popen(
                [*module, cluster.name, cluster.folder, *map(str, inherited)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=inherited,
                cwd="/",  # Or the user could not unmount the folder that `up` was run in.
                env=marked,
                start_new_session=True,
            )
    except OSError as error:
        raise ClusterError(f"cannot start the coordinator: {error.strerror}") from None
    return ours


def _converse(
    cluster: ClusterFolder,
    connection: socket.socket,
    request: str,
    arguments: dict[str, Any],
    progress: _Progress,
    patience: float,
) -> JsonObject:
    connection.settimeout(patience)
    with connection.makefile("rb") as lines:
        try:
            message = wire_line(version=WIRE_VERSION, request=request, arguments=arguments)
            connection.sendall(message)
            lines.peek(1)
            connection.settimeout(None)
            while (line := lines.readline()).endswith(b"\n"):
                if (answer := _hear(line, progress)) is not None:
                    return answer
        except TimeoutError:
            raise ClusterError(
                f"the coordinator of cluster {cluster.name!r} has not answered for {patience:g} s: "
                f"if it is stopped or hung, use thetaroute down --name {cluster.name}"
            ) from None
        except ConnectionError:
            pass
        except KeyboardInterrupt:
            _cancel(connection)
            raise
    raise CoordinatorDeadError(cluster)


def _hear(line: bytes, progress: _Progress) -> JsonObject | None:
    match json.loads(line):
        case {"progress": [phase, done, total]} if progress:
            progress(phase, done, total)
        case {"log": text, "level": level}:
            _log.log(level, "%s", text)
        case {"answer": dict(answer)}:
            return answer
        case {"error": error, "kind": kind}:
            raise InputError(error) if kind == "input" else ClusterError(error)
    return None


def _cancel(connection: socket.socket) -> None:
    """Wait for the coordinator to wind the request up, so that a run folder is finished."""
    with suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
        connection.settimeout(_WINDING_UP_SECONDS)
        while connection.recv(2**16):
            pass


def _end_of_log(cluster: ClusterFolder) -> str:
    with suppress(OSError, IndexError):
        return f" (its log ends: {cluster.log.read_text(errors='replace').splitlines()[-1]:.300})"
    return ""


def take_down(cluster: ClusterFolder) -> bool:
    """End the cluster in whatever state it is, and return whether there was anything to end."""
    existed, processes = cluster.exists(), _members(cluster)
    if not existed and not processes:
        return False
    scratch = cluster.read_record().get("scratch")
    _ask_to_stop(processes)
    _wait_until(lambda: not any(map(_is_running, processes)), _GRACE_SECONDS)

    def is_cleared() -> bool:
        _kill_members(cluster)
        if (lock := cluster.claim()) is None:
            return False
        try:
            _clear_remains(cluster)
            cluster.folder.rmdir()
        finally:
            os.close(lock)
        return True

    if not _wait_until(is_cleared, _PATIENCE_SECONDS):
        raise ClusterError(f"{cluster.folder} is locked by a process that is not the cluster's")
    _remove_scratch(scratch)
    return True


def _clear_remains(cluster: ClusterFolder) -> None:
    """Remove what a killed coordinator has left. The caller must hold the lock."""
    if not _wait_until(lambda: not _kill_members(cluster), _PATIENCE_SECONDS):
        raise ClusterError(
            f"some processes of cluster {cluster.name!r} do not end, even by SIGKILL"
        )
    record = cluster.read_record()
    _remove_scratch(record.get("scratch"))
    if backend := BACKENDS.get(str(record.get("backend"))):
        backend.remove_remains(str(cluster.folder))
    cluster.empty()


def _members(cluster: ClusterFolder) -> list[psutil.Process]:
    """The processes that were started with the cluster's mark in their environment.

    The coordinator is given the mark, and the fork server and the vertices inherit it. So this
    trusts no name and no stored pid, and needs neither the coordinator's help nor any file.
    """
    members, mark = [], str(cluster.folder)
    for pid in set(psutil.pids()) - {os.getpid()}:
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if process.uids().real == os.getuid() and process.environ().get(OWNER_VARIABLE) == mark:
                members.append(process)
    return members


def _ask_to_stop(processes: list[psutil.Process]) -> None:
    """Send SIGTERM to the coordinator or, if it is gone, to the topmost that outlived it."""
    pids = {process.pid for process in processes}
    tops = []
    for process in processes:
        with suppress(psutil.Error):
            if process.ppid() not in pids:
                tops.append(process)
    _send(tops, signal.SIGTERM)
    _send(processes, signal.SIGCONT)


def _kill_members(cluster: ClusterFolder) -> bool:
    """Kill the cluster's processes, and return whether there were any."""
    _send(processes := _members(cluster), signal.SIGKILL)
    return bool(processes)


def _send(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.Error):  # psutil also refuses a pid that has passed to another.
            process.send_signal(number)


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _remove_scratch(scratch: object) -> None:
    """A damaged record could name any folder, so remove only one of sockets and logs."""
    if not isinstance(scratch, str) or not Path(scratch).name.startswith("thetaroute-"):
        return
    with suppress(OSError, ValueError):
        if all(path.is_socket() or path.suffix == ".log" for path in Path(scratch).iterdir()):
            shutil.rmtree(scratch)


def _wait_until(is_done: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not is_done():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True
