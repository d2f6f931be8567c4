"""Ends a TCP connection whose other machine has vanished without closing it.

Keepalive does that only for an idle connection: Linux sends unacknowledged data again for some 15
minutes. TCP_USER_TIMEOUT would cut that short, but it also ends a connection whose peer is merely
paused with a full window. So this counts the segments that come in. Both kernels send and answer
keepalive probes, whatever their processes do, and so the count of a sound connection keeps rising.
"""

import asyncio
import os
import socket
import stat
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import zmq

_IDLE_SECONDS, _PROBE_SECONDS, _PROBES = 15, 5, 6

_SEGMENTS_IN = struct.Struct("140xI")  # tcpi_segs_in, in Linux's struct tcp_info
_DISCARD_UNSENT = struct.pack("ii", 1, 0)


@dataclass
class _Watched:
    inode: int
    segments: int = 0
    silent_seconds: float = 0


class Keepalive:
    """Watches all connections of one ZeroMQ socket. Set it up before connecting or binding.

    `catch_up` is called before each check, to bring `add` and `remove` up to date.
    """

    def __init__(self, owner: zmq.Socket[bytes], catch_up: Callable[[], None]) -> None:
        owner.tcp_keepalive = 1
        owner.tcp_keepalive_idle = _IDLE_SECONDS
        owner.tcp_keepalive_intvl = _PROBE_SECONDS
        owner.tcp_keepalive_cnt = _PROBES
        # The kernel's own tries grow a minute apart, and would miss that the machine is back.
        owner.connect_timeout = 1000 * _PROBE_SECONDS
        self._catch_up = catch_up
        self._connections: dict[int, _Watched] = {}  # By descriptor.
        self._loop = asyncio.get_running_loop()
        self._timer = self._loop.call_later(_PROBE_SECONDS, self._check_all)

    def add(self, descriptor: int) -> None:
        if sys.platform == "linux" and (inode := _socket_inode(descriptor)):
            self._connections[descriptor] = _Watched(inode)

    def remove(self, descriptor: int) -> None:
        self._connections.pop(descriptor, None)

    def close(self) -> None:
        self._timer.cancel()

    def _check_all(self) -> None:
        self._timer = self._loop.call_later(_PROBE_SECONDS, self._check_all)
        self._catch_up()
        for descriptor, connection in list(self._connections.items()):
            # No event follows our own disconnect(), and the number may belong to another file now.
            if _socket_inode(descriptor) != connection.inode:
                self.remove(descriptor)
                continue
            # ZeroMQ may close its own descriptor at any time, and this is a copy.
            with (
                suppress(OSError, struct.error),
                socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as copy,
            ):
                _check(connection, copy)


def _check(connection: _Watched, copy: socket.socket) -> None:
    info = copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _SEGMENTS_IN.size)
    (segments,) = _SEGMENTS_IN.unpack(info)
    if not segments or segments != connection.segments:  # A sandbox's kernel may not count at all.
        connection.segments, connection.silent_seconds = segments, 0
        return
    connection.silent_seconds += _PROBE_SECONDS
    if connection.silent_seconds >= _IDLE_SECONDS + _PROBES * _PROBE_SECONDS:
        copy.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _DISCARD_UNSENT)
        copy.shutdown(socket.SHUT_RDWR)  # ZeroMQ takes this for a hang-up.


def _socket_inode(descriptor: int) -> int | None:
    with suppress(OSError):
        if stat.S_ISSOCK((status := os.fstat(descriptor)).st_mode):
            return status.st_ino
    return None
