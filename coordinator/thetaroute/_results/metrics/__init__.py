"""What is measured of a run. The summary, its text, the sweep and the page all draw on this."""

from thetaroute._results.metrics.interface import Metric
from thetaroute_protocol.registry import registry

METRICS: dict[str, Metric] = registry(
    __name__,
    "routes:DELIVERED",
    "routes:RATIO",
    "routes:HOP_COUNT",
    "routes:HOP_LENGTH",
    "routes:LATENCY",
    "routes:STRAY",
    "routes:PACKET_BYTES",
    "routes:STATE_BYTES",
    "routes:TABLE_ENTRIES",
    "routes:TABLE_BYTES",
    "routes:LOAD",
)
