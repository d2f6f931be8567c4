"""One run of a sweep: what to measure, and the row that comes of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from random import Random
from statistics import fmean

from thetaroute import _defaults
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator
from thetaroute._description import RunDescription, flag_of
from thetaroute._errors import InputError
from thetaroute._events.vertices import Kill
from thetaroute._inputs.pairs import select_pairs
from thetaroute._inputs.text import TextFile
from thetaroute._results.distribution import largest
from thetaroute._results.metrics import METRICS
from thetaroute._results.metrics.upkeep import COSTS, UpkeepRun
from thetaroute._results.route import Route, breaks_promise, failure
from thetaroute._results.summary import Summary, Upheaval
from thetaroute._studies.sweep.tables import Key, Row
from thetaroute_protocol import wire
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.routers.interface import Router

# JOINED:
# Kills a few vertices of a running cluster, one at a time, to measure the repairs.

# These options of a run may differ within a folder. Any other, also a future one, must agree.
_MAY_DIFFER = (
    *("points", "reading", "graph", "edges", "router", "seed", "backend"),  # A run's key has these.
    *("window", "timeout"),  # These only pace the packets.
    *("scenario", "audit"),  # A sweep does not take these.
)
_MOST_CRASHES = 5
_VERTICES_PER_CRASH = 4  # At least, so that the last crash still strikes a graph of about its size.


async def measure_crashes(cluster: Coordinator, seed: int) -> tuple[list[Upheaval], str | None]:
    """The repairs that converged and, in words, the one that did not, which ends the series."""
    ids = cluster.graph.ids
    repairs: list[Upheaval] = []
    for vertex in Random(seed).sample(ids, min(_MOST_CRASHES, len(ids) // _VERTICES_PER_CRASH)):
        await cluster.apply(Kill.of(vertex))
        repair = await cluster.settle(_defaults.SETTLE_SECONDS)
        if not repair.converged:
            wrong = f"the tables of {quoted(list(repair.wrong)):.200} are wrong"
            return repairs, f"the repair after killing {quoted(vertex)} did not converge: {wrong}"
        repairs.append(repair)
    return repairs, None


@dataclass(frozen=True, kw_only=True)
class Run:
    """One combination of a sweep's axes, as a worker gets it.

    `settings` holds a value for each thing that the key only names, or leaves out. Runs can share
    a folder if they agree on all that they both have.
    """

    key: Key
    family: str
    vertices: int
    description: RunDescription
    settings: Mapping[str, str]

    def __str__(self) -> str:
        return str(self.key)


def digest(*parts: str | bytes) -> str:
    each = (p if isinstance(p, bytes) else p.encode(errors="backslashreplace") for p in parts)
    return sha256(b"\0".join(each)).hexdigest()[:16]


def router_setting(router: Router) -> tuple[str, str]:
    return f"the router {router.name}", digest(router.source)


def shared_settings(shared: RunDescription) -> dict[str, str]:
    """The options that all runs in a folder must agree on, in the words that it stores."""
    pairs = shared.pairs
    if isinstance(pairs, TextFile):
        pairs = f"a file with the digest {digest(*pairs.lines)}"
    values = vars(shared) | {
        "pairs": f"all, up to {_defaults.PAIRS}" if pairs is None else pairs,
        "range": float(shared.range) if shared.range else "unlimited",
        "detect_failures": "on" if shared.has_upkeep else "off",
    }
    return {
        flag_of(name): "the default" if value is None else str(value)
        for name, value in values.items()
        if name not in _MAY_DIFFER
    }


async def measure(run: Run) -> Row:
    key, config = run.key, ClusterConfig.of(run.description)
    graph = config.graph
    pairs = select_pairs(run.description.pairs, key.seed, graph.ids, graph.resolve)
    if router_setting(config.router) not in run.settings.items():
        raise InputError(f"{run.description.router}: its file has changed since the sweep began")
    failures, first_failure = 0, ""
    costs: dict[str, float | None] = {}

    def fail(reason: str) -> None:
        nonlocal failures, first_failure
        failures += 1
        first_failure = first_failure or reason

    def judge(route: Route) -> None:
        if breaks_promise(route):
            fail(f"{route.source} -> {route.target}: {failure(route)}")

    async with Coordinator(config) as cluster:
        summary = await cluster.measure(pairs, seed=key.seed, on_route=judge)
        if (built := summary.construction) and (state := summary.upkeep):
            crashes, unrepaired = await measure_crashes(cluster, key.seed)
            if unrepaired:
                fail(unrepaired)
            upkeep = UpkeepRun(summary.vertices, summary.simulated, built, state, crashes)
            costs = {cost.statistic.name: cost.of(upkeep) for cost in COSTS}
    others = summary.vertices - 1
    own = {
        "family": run.family,
        "failures": failures,
        "first_failure": first_failure,
        "full_table_entries": others,
        # An entry is two ids: a destination and its next hop.
        "full_table_bytes": round(others * 2 * fmean(map(wire.size_of, graph.ids))),
        "max_packet_bytes": summary.locality.max_packet_bytes,
    }
    return Row.of(vars(summary) | key._asdict() | own | dict(_statistics(summary)) | costs)


def _statistics(summary: Summary) -> Iterator[tuple[str, float | None]]:
    for name, metric in METRICS.items():
        spread = summary.metrics[name]
        for each in metric.statistics:
            if metric.whole_numbers and each.figure == "max":
                yield each.name, largest(spread)
            else:
                yield each.name, getattr(spread, each.figure) if spread else None
