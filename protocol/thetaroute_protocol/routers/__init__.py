"""The built-in routers, by name."""

from thetaroute_protocol.bounds import half_theta_bound
from thetaroute_protocol.routers import stateful, stateless
from thetaroute_protocol.routers.interface import Router

ROUTERS = {
    router.name: router
    for router in (
        Router("stateless", stateless.step, half_theta_bound),
        Router("stateful", stateful.step, half_theta_bound),
    )
}
