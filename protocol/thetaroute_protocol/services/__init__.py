"""The services that a vertex can run."""

from thetaroute_protocol import wire
from thetaroute_protocol.registry import registry
from thetaroute_protocol.services.interface import Service

# They act in this order, so a packet is routed by the newest table.
SERVICES: dict[str, type[Service]] = registry(
    __name__,
    "given_table:GivenTable",
    "upkeep:FailureDetection",
    "upkeep:DistributedConstruction",
    "forwarding:Forwarding",
)

wire.accept(kind for service in SERVICES.values() for kind in service.messages)
