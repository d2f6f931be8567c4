"""A process for each vertex, on this machine."""

from thetaroute._backends.interface import AnyNetwork, Backend
from thetaroute_protocol.routers.interface import Router


def _network(router: Router | None) -> AnyNetwork:
    from thetaroute._backends.real_network import RealNetwork
    from thetaroute_deploy.local import LocalLauncher

    return RealNetwork(LocalLauncher(router))


BACKEND = Backend(
    name="process",
    help="a process for each, on this machine",
    where="on {processes}",
    label="a process for each vertex",
    network=_network,
    has_local_links=True,
)
