"""Every vertex in the coordinator's own process."""

from thetaroute._backends.interface import AnyNetwork, Backend
from thetaroute_protocol.routers.interface import Router


def _network(_: Router | None) -> AnyNetwork:
    from thetaroute._backends.simulator import Simulator

    return Simulator()


BACKEND = Backend(
    name="sim",
    help="simulated in one process",
    where="SIMULATED in one process",
    label="SIMULATED in one process",
    network=_network,
    simulated=True,
)
