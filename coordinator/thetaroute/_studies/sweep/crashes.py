"""Kills a few vertices of a running cluster, one at a time, to measure the repairs."""

from random import Random

from thetaroute import _defaults
from thetaroute._cluster import faults
from thetaroute._cluster.coordinator import Coordinator
from thetaroute._results.upkeep import Upheaval
from thetaroute_protocol.quoting import quoted

_MOST_CRASHES = 5
_VERTICES_PER_CRASH = 4  # At least, so that the last crash still strikes a graph of about its size.


async def measure_crashes(cluster: Coordinator, seed: int) -> tuple[list[Upheaval], str | None]:
    """The repairs that converged and, in words, the one that did not, which ends the series."""
    ids = cluster.graph.ids
    repairs: list[Upheaval] = []
    for vertex in Random(seed).sample(ids, min(_MOST_CRASHES, len(ids) // _VERTICES_PER_CRASH)):
        await cluster.apply(faults.kill, vertex)
        repair = await cluster.settle(_defaults.SETTLE_SECONDS)
        if not repair.converged:
            wrong = f"the tables of {quoted(list(repair.wrong)):.200} are wrong"
            return repairs, f"the repair after killing {quoted(vertex)} did not converge: {wrong}"
        repairs.append(repair)
    return repairs, None
