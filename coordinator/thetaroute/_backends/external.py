"""Vertices that someone else starts with thetaroute-node."""

import os
from pathlib import Path

from thetaroute._backends.interface import AnyNetwork, Backend, BackendOption
from thetaroute._errors import InputError, require_seconds
from thetaroute_protocol.routers.interface import Router

_WAIT_SECONDS = 300


def _network(
    _: Router | None, listen: object = None, key: object = None, wait: float = _WAIT_SECONDS
) -> AnyNetwork:
    from thetaroute._backends.external_network import ExternalNetwork
    from thetaroute_node.addresses import parse_address
    from thetaroute_node.keys import KeyFileError, read_key

    if not isinstance(listen, str) or not isinstance(key, str | os.PathLike):
        raise InputError(
            "--backend external needs --listen HOST:PORT, and --key with the coordinator.key "
            "that thetaroute deploy keys makes"
        )
    try:
        address, own_key = parse_address(listen), read_key(Path(key), "coordinator")
    except (ValueError, KeyFileError) as error:
        raise InputError(str(error)) from None
    return ExternalNetwork(address, own_key, require_seconds("the wait", wait))


BACKEND = Backend(
    name="external",
    help="wherever you start thetaroute-node",
    where="on {processes} started elsewhere",
    label="processes started elsewhere",
    network=_network,
    options={
        "listen": BackendOption(str, "HOST:PORT", "the address that the vertices connect to"),
        "key": BackendOption(Path, "FILE", "the coordinator.key from `deploy keys`"),
        "wait": BackendOption(
            float, "SECONDS", f"how long to wait for the next vertex. By default {_WAIT_SECONDS}"
        ),
    },
)
