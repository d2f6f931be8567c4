"""The model of a link, and the properties that a user can give one."""

from thetaroute_protocol.links.properties import LinkProperty
from thetaroute_protocol.registry import registry

# A packet meets them in this order.
PROPERTIES: dict[str, LinkProperty] = registry(
    __name__,
    "properties:LOSS",
    "properties:DELAY",
    "properties:JITTER",
    "properties:DELAY_PER_LENGTH",
)
