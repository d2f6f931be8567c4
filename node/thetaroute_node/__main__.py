"""The `thetaroute-node` command: vertices for a coordinator that did not start them.

It uses argparse, because a vertex's image holds only pyzmq and msgpack.
"""

import argparse
import logging
import os
import resource
import secrets
import socket
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from thetaroute_node.addresses import (
    MAX_PORT,
    Address,
    is_listening,
    own_host_towards,
    parse_address,
    resolve,
)
from thetaroute_node.driver import VertexConfig
from thetaroute_node.keys import Key, KeyFileError, read_key
from thetaroute_node.limits import MAX_COUNT, MAX_WAIT_SECONDS
from thetaroute_node.shared_errors import SharedErrors
from thetaroute_node.supervisor import KILLED_BY_SIGNAL, VERTEX_FAILED, Supervisor, clock_name
from thetaroute_node.watchdog import NO_ANSWER
from thetaroute_protocol.units import seconds_in_option

_BAD_INPUT = 2
_STDOUT, _STDERR = 1, 2


def main() -> NoReturn:
    logging.basicConfig(format="thetaroute-node: warning: %(message)s")
    options = _parser().parse_args()
    if options.port + options.count - 1 > MAX_PORT:
        _fail(_BAD_INPUT, f"{options.count} ports from {options.port} on go past {MAX_PORT}")
    try:
        key, coordinator = read_key(options.key, "vertex"), parse_address(options.coordinator)
    except (KeyFileError, ValueError) as error:
        _fail(_BAD_INPUT, str(error))
    with suppress(ValueError, OSError):  # A vertex may have any number of neighbours.
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    supervisor, errors = Supervisor(lifelines=_pipes_to_ssh()), SharedErrors()
    try:
        configs = list(_configs(options, _locate(coordinator, options.wait, supervisor), key))
        supervisor.prepare(options.count)
        with errors.collecting():
            for config in configs:
                supervisor.fork(config, options.count)
        sys.exit(_supervise(supervisor, errors))
    except OSError as error:
        _fail(VERTEX_FAILED, f"cannot start a vertex for {coordinator}: {error.strerror}")
    finally:
        supervisor.kill_all()
        errors.forward()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="thetaroute-node",
        description="Run vertices for `thetaroute run`, `up` or `sweep` with --backend external. "
        "They exit when that cluster ends, or when the ssh that started them does.",
        epilog="Exit status: 0 the cluster has ended; 2 bad usage; "
        "3 a vertex failed or could not join.",
    )
    add = parser.add_argument
    add("coordinator", metavar="HOST:PORT", help="the address that the cluster has as --listen")
    add(
        "--key",
        metavar="FILE",
        type=Path,
        required=True,
        help="the vertex.key from `thetaroute deploy keys`",
    )
    add(
        "--count",
        metavar="K",
        type=_integer(MAX_COUNT),
        default=1,
        help="how many vertices to run (default: 1)",
    )
    add(
        "--bind",
        metavar="HOST",
        help="the address that neighbours connect to (default: the one that faces HOST:PORT)",
    )
    add(
        "--port",
        metavar="P",
        type=_integer(MAX_PORT),
        default=0,
        help="use the ports from P to P+K-1 (default: any free ones)",
    )
    add(
        "--wait",
        metavar="SECONDS",
        type=_seconds,
        default=300,
        help="how long to try HOST:PORT, in seconds or as a time such as 5min (default: 300)",
    )
    return parser


def _integer(most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        with suppress(ValueError):
            if 1 <= int(text) <= most:
                return int(text)
        raise argparse.ArgumentTypeError(f"{text!r:.60} is not a whole number from 1 to {most:,}")

    return convert


def _seconds(text: str) -> float:
    if (seconds := seconds_in_option(text)) and 0 < seconds <= MAX_WAIT_SECONDS:
        return seconds
    rule = f"a time above 0 and up to {MAX_WAIT_SECONDS:,} seconds, such as 30, 200ms or 5min"
    raise argparse.ArgumentTypeError(f"{text!r:.60} is not {rule}")


def _pipes_to_ssh() -> list[int]:
    """The outputs that break when the ssh client ends. Without a terminal, sshd sends no signal.

    The input is no guide, because `ssh -n` closes it at once.
    """
    if "SSH_CONNECTION" not in os.environ or "SSH_TTY" in os.environ:
        return []
    pipes = []
    for output in (_STDOUT, _STDERR):
        with suppress(OSError):  # It may be closed.
            if stat.S_ISFIFO(os.fstat(output).st_mode):
                pipes.append(output)
    return pipes


def _locate(coordinator: Address, wait: float, supervisor: Supervisor) -> Address:
    """Wait for the name to resolve: Compose and Kubernetes publish it only once its container runs.

    If it has several addresses, choose one that accepts a connection.
    """
    deadline = time.monotonic() + wait
    while not supervisor.stop_signal:
        try:
            found = resolve(coordinator)
        except OSError as error:
            failure = f"cannot find the host {coordinator.host}: {error.strerror}"
        else:
            if chosen := found[0] if len(found) == 1 else next(filter(is_listening, found), None):
                return chosen
            failure = f"the coordinator at {' or '.join(map(str, found))} {NO_ANSWER}"
        if time.monotonic() > deadline:
            _fail(VERTEX_FAILED, failure)
        supervisor.wait(min(1, wait))
    sys.exit(KILLED_BY_SIGNAL + supervisor.stop_signal)


def _own_host(bind: str | None, coordinator: Address) -> str:
    """The host that neighbours connect to. An address of the coordinator's kind is preferred."""

    def mismatch(own: Address) -> tuple[bool, bool]:
        other_family = (":" in own.host) != (":" in coordinator.host)
        return own.is_loopback != coordinator.is_loopback, other_family

    if not bind:
        return own_host_towards(coordinator)
    try:
        own = min(resolve(Address(bind, 0)), key=mismatch)
    except socket.gaierror as error:
        _fail(_BAD_INPUT, f"--bind {bind!r:.80}: {error.strerror}")
    if own.is_wildcard:
        _fail(_BAD_INPUT, "--bind must be one address, since the neighbours are told to call it")
    return own.host


def _configs(options: argparse.Namespace, coordinator: Address, key: Key) -> Iterator[VertexConfig]:
    host = _own_host(options.bind, coordinator)
    prefix, clock = secrets.token_hex(8), clock_name()
    for number in range(options.count):
        bind = Address(host, options.port and options.port + number).endpoint
        yield VertexConfig(
            coordinator.endpoint, f"{prefix}.{number}", bind, clock, key, options.wait
        )


def _supervise(supervisor: Supervisor, errors: SharedErrors) -> int:
    any_failed = False
    while supervisor.handles and not supervisor.stop_signal:
        if supervisor.wait(60, [errors.descriptor]):
            errors.forward()
        for _, status in supervisor.changes():
            if os.WIFSIGNALED(status) and not supervisor.stop_signal:
                logging.warning("a vertex was ended by signal %d", os.WTERMSIG(status))
            any_failed |= status != 0 and not (os.WIFSTOPPED(status) or os.WIFCONTINUED(status))
    if supervisor.stop_signal:
        return KILLED_BY_SIGNAL + supervisor.stop_signal
    return VERTEX_FAILED if any_failed else 0


def _fail(status: int, message: str) -> NoReturn:
    print(f"thetaroute-node: error: {message}", file=sys.stderr)
    sys.exit(status)


if __name__ == "__main__":
    main()
