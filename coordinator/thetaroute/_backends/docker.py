"""Vertices in containers of this machine's Docker Engine."""

import logging

from thetaroute._backends.interface import AnyNetwork, Backend, BackendOption
from thetaroute._errors import require_whole
from thetaroute_node.limits import MAX_COUNT
from thetaroute_protocol.routers.interface import Router

_log = logging.getLogger("thetaroute")


def checked_per_container(count: int) -> int:
    require_whole("the number of vertices in a container", count, 1, MAX_COUNT)
    return int(count)


def _network(router: Router | None, per_container: int = 1) -> AnyNetwork:
    from thetaroute._backends.real_network import RealNetwork
    from thetaroute_deploy.containers.launcher import DockerLauncher

    return RealNetwork(DockerLauncher(checked_per_container(per_container), router))


def _remove_remains(owner: str) -> None:
    from thetaroute_deploy.containers import engine
    from thetaroute_deploy.launcher import LaunchError

    try:
        engine.remove_labelled(engine.connect(), engine.OWNER_LABEL, owner)
    except LaunchError as error:
        _log.warning("the cluster's containers may be left: %s", error)


BACKEND = Backend(
    name="docker",
    help="in containers",
    where="on {processes} in Docker",
    label="processes in Docker",
    network=_network,
    has_local_links=True,
    options={
        "per_container": BackendOption(int, "K", "the vertices in each container. By default 1")
    },
    remove_remains=_remove_remains,
)
