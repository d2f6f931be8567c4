"""The launcher for vertices that someone else starts: ssh, Compose or Kubernetes."""

import logging
from contextlib import suppress
from ipaddress import ip_address
from socket import AF_INET, AF_INET6, socket

import psutil

from thetaroute_deploy import capacity
from thetaroute_deploy.launcher import Action, LaunchError, Usage, Watcher
from thetaroute_node.addresses import Address, resolve
from thetaroute_node.keys import Key

_HOSTS_NAMED = 5

_log = logging.getLogger("thetaroute")


class ExternalLauncher:
    """Controls no process, and only says where to listen and how to start a vertex.

    Once it is open, `addresses` are those to listen on.
    """

    bind_remedy = "give --listen an address of this machine and a free port"
    firewall_advice = ""
    scratch = None

    def __init__(self, address: Address) -> None:
        self.addresses: list[Address] = []
        self._address = address

    def make_room(self, count: int, has_upkeep: bool) -> None:
        capacity.allow_descriptors(count)

    async def open(self, watcher: Watcher) -> str:
        try:
            found = resolve(self._address)
        except OSError as error:
            raise LaunchError(f"cannot find {self._address.host}: {error.strerror}") from None
        self.addresses = list(filter(_is_bindable, found)) or found[:1]
        is_intended = self._address.host in ("localhost", self.addresses[0].host)
        if self._is_loopback() and not is_intended:
            _log.warning("%s", self.obstacle())
        return self.addresses[0].endpoint

    def start(self, count: int, coordinator: str, key: Key | None) -> None:
        if count:
            awaited = "a vertex" if count == 1 else f"{count:,} vertices"
            _log.info("waiting for %s: %s", awaited, self.command())

    def command(self) -> str:
        """Returns the command that starts a vertex, with a real address in place of a wildcard."""
        called, note = self._address, ""
        if self.addresses[0].is_wildcard:
            first, *others = _own_hosts(with_ipv6=":" in self.addresses[0].host)[:_HOSTS_NAMED]
            called = called._replace(host=first)
            note = f" (this machine is also {', '.join(others)})" if others else ""
        return f"thetaroute-node {called} --key vertex.key{note}"

    def obstacle(self) -> str:
        """Says what is most likely to keep vertices from calling."""
        host, port = self._address
        if not self._is_loopback():
            return (
                f"see that no firewall on the way, or on this machine, drops TCP port {port}. "
                "If ssh could not find thetaroute-node, give it the program's full path"
            )
        own = self.addresses[0].host
        meaning = "is" if host == own else f"resolves here to {own}, which is"
        return (
            f"--listen {host} {meaning} a loopback address that no other machine can call: for "
            f"vertices elsewhere, give an address that they can reach, or 0.0.0.0:{port}"
        )

    def act(self, handle: str, action: Action) -> None:
        raise LaunchError(
            f"cannot {action} a vertex that thetaroute did not start: signal it where it runs"
        )

    def is_stopped(self) -> bool:
        return False

    def usage(self, handle: str) -> Usage:
        return Usage()

    async def close(self) -> None:
        """The vertices exit when the coordinator hangs up."""

    def _is_loopback(self) -> bool:
        return all(address.is_loopback for address in self.addresses)


def _is_bindable(address: Address) -> bool:
    """A name may also have addresses that are not this machine's."""
    with suppress(OSError), socket(AF_INET6 if ":" in address.host else AF_INET) as trial:
        trial.bind((address.host, 0))
        return True
    return False


def _own_hosts(*, with_ipv6: bool) -> list[str]:
    """The addresses by which others may know this machine, or else its loopback."""
    families = (AF_INET, AF_INET6) if with_ipv6 else (AF_INET,)
    running = {name for name, interface in psutil.net_if_stats().items() if interface.isup}
    hosts = [
        ip_address(each.address)
        for family in families
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if name in running and each.family == family
    ]
    public = [str(host) for host in hosts if not (host.is_loopback or host.is_link_local)]
    return public or ["127.0.0.1"]
