"""The two instances of Lemma 10, which look alike from the source and need opposite first hops.

The source w is in the middle of the top side of a triangle, and the target u is its bottom corner.
A chain of k vertices hangs in each top corner, and the two are joined like a ladder. Only the
lowest vertex has an edge to u. In A that ends the left chain. B adds a lower one on the right.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx

from thetaroute._cluster import status
from thetaroute._cluster.config import ClusterConfig
from thetaroute._coordinator.coordinator import Coordinator
from thetaroute._description import RunDescription
from thetaroute._errors import require_whole
from thetaroute._results.route import Route
from thetaroute._terminal import count, paragraphs, some, table
from thetaroute._topology.topology import Topology, build, graph_of
from thetaroute_protocol.routers.interface import MOST_HOPS_SEEN

SOURCE, TARGET = "w", "u"
MAX_K = MOST_HOPS_SEEN

_GAP = 1e-4
_TOP = math.sqrt(3) / 2
_IDS_SHOWN = 9


@dataclass(frozen=True, kw_only=True)
class Twin:
    """One of the two instances, and the route through it.

    `tables` are as the vertices report them, for those that see at most k hops from the source.
    """

    name: str
    vertices: int
    tables: dict[str, dict[str, Any]]
    neighbourhood: tuple[str, ...]
    route: Route


@dataclass(frozen=True, kw_only=True)
class LowerBound:
    """What `lower-bound --json` prints. docs/comparing.md describes the fields."""

    router: str
    k: int
    same_neighbourhood: bool
    same_first_hop: bool
    forced_ratio: float | None
    least_possible_ratio: float
    spanning_ratio: float | None
    twins: tuple[Twin, ...]

    @property
    def ok(self) -> bool:
        alike = self.same_neighbourhood and self.same_first_hop
        return alike and all(twin.route.ok for twin in self.twins)


def instances(k: int) -> dict[str, Topology]:
    require_whole("k", k, 1, MAX_K)

    def rung(number: int) -> tuple[str, tuple[float, float]]:
        """The rungs go down by turns (b1, a1, b2, a2), and stay near the corners for any k."""
        name, side = ("b", 1) if number % 2 else ("a", -1)
        return f"{name}{(number + 1) // 2}", (side * (0.5 - 3 * _GAP), _TOP - number * _GAP / k)

    ends = {TARGET: (0.0, 0.0), SOURCE: (_GAP / 10, _TOP)}
    return {
        name: build(ends | dict(map(rung, range(1, rungs + 1))), graph="half")
        for name, rungs in (("A", 2 * k), ("B", 2 * k + 1))
    }


async def run_twins(router: str | None, k: int, timeout: float) -> LowerBound:
    """Route in twins that look alike for k hops, or as far as the router sees if further."""
    first = graph_of(instances(k)["A"])
    config = ClusterConfig.of(RunDescription(points=first, router=router, timeout=timeout))
    k = max(k, config.router.sees_hops)
    topologies = instances(k)
    configs = {name: replace(config, graph=graph_of(t)) for name, t in topologies.items()}
    a, b = [await _observe(name, config, k) for name, config in configs.items()]
    ratios = [twin.route.ratio for twin in (a, b) if twin.route.ratio is not None]
    return LowerBound(
        router=configs["A"].router.name,
        k=k,
        same_neighbourhood=a.tables == b.tables,
        same_first_hop=a.route.path[:2] == b.route.path[:2],
        forced_ratio=max(ratios) if len(ratios) == len(configs) else None,
        least_possible_ratio=least_possible_ratio(list(topologies.values())),
        spanning_ratio=configs["A"].graph.kind.spanning_bound,
        twins=(a, b),
    )


def least_possible_ratio(twins: list[Topology]) -> float:
    """The worse twin's ratio, for the best first hop and a shortest path from there on."""
    graphs = [twin.to_networkx() for twin in twins]
    remaining = [nx.single_source_dijkstra_path_length(graph, TARGET) for graph in graphs]
    length: float = min(
        edge["weight"] + max(lengths[v] for lengths in remaining)
        for v, edge in graphs[0][SOURCE].items()
    )
    return length / graph_of(twins[0]).distance(SOURCE, TARGET)


async def _observe(name: str, config: ClusterConfig, k: int) -> Twin:
    tables: dict[str, dict[str, Any]] = {}
    reached = {SOURCE}
    async with Coordinator(config) as cluster:
        for _ in range(k - config.router.sees_hops + 1):
            for vertex in sorted(reached - tables.keys()):
                tables[vertex] = _seen_by_router(await status.inspect(cluster.fleet, vertex))
                reached.update(v["id"] for v in tables[vertex]["neighbours"])
        route = await cluster.route(SOURCE, TARGET)
    for seen in tables.values():
        reached.update(v["id"] for v in seen.get("beyond", {}).get("vertices", ()))
    return Twin(
        name=name,
        vertices=len(config.graph.ids),
        tables=tables,
        neighbourhood=tuple(v for v in config.graph.ids if v in reached),
        route=route,
    )


def _seen_by_router(holdings: dict[str, Any]) -> dict[str, Any]:
    """Leave out the endpoints and counters, which differ between any two clusters."""
    neighbours = [{key: v[key] for key in ("id", "x", "y")} for v in holdings["neighbours"]]
    seen = {"x": holdings["x"], "y": holdings["y"], "neighbours": neighbours}
    return seen | {"beyond": holdings["beyond"]} if holdings["beyond"] else seen


def describe_lower_bound(result: LowerBound) -> str:
    a, b = result.twins
    header = ("twin", "ratio", "shortest", "route")
    return paragraphs(
        [
            f"{result.router} router from {SOURCE} to {TARGET}, in twin half-theta-6 graphs "
            f"on {a.vertices} and {b.vertices} processes",
            *_neighbourhoods(result),
        ],
        table(header, [_row(twin) for twin in result.twins], left=(0, 3)),
        _verdict(result),
    )


def _neighbourhoods(result: LowerBound) -> list[str]:
    a, b = result.twins
    subject = f"the {result.k}-neighbourhood of {SOURCE}"
    if not result.same_neighbourhood:
        differing = sorted(v for v in a.tables | b.tables if a.tables.get(v) != b.tables.get(v))
        return [f"{subject} differs, in the tables of {', '.join(some(differing, _IDS_SHOWN))}"]
    return [
        f"{subject} is the same in both: {', '.join(some(a.neighbourhood, _IDS_SHOWN))}",
        f"(compared {count(len(a.tables), 'table', 'tables')} from each, "
        "as the running vertices report them)",
    ]


def _row(twin: Twin) -> tuple[str, ...]:
    route = twin.route
    path = route.path
    if len(path) > _IDS_SHOWN:
        path = (*path[:4], f"({len(path) - 7:,} more)", *path[-3:])
    ratio = route.status if route.ratio is None else f"{route.ratio:.3f}"
    shortest = "-" if route.shortest_ratio is None else f"{route.shortest_ratio:.3f}"
    return twin.name, ratio, shortest, " -> ".join(path)


def _verdict(result: LowerBound) -> list[str]:
    lines = []
    for twin in result.twins:
        route = twin.route
        if route.status != "delivered":
            lines.append(f"not delivered in {twin.name}, at {route.path[-1]}: {route.detail}")
        elif not route.ok:
            lines.append(f"in {twin.name} the route breaks its router's bound of {route.bound:.3f}")
    beside = f"where the spanning ratio is {result.spanning_ratio:g}"
    if any(twin.route.status in ("error", "lost") for twin in result.twins):
        lines.append(f"{result.router} failed, so it has no ratio to set beside the others.")
    elif result.forced_ratio is None:
        lines.append(f"{result.router} fails to deliver, so its ratio is unbounded, {beside}.")
    elif not result.same_first_hop:
        lines.append(
            f"{result.router} left {SOURCE} by different edges, so it uses more than its table, "
            "the target and the state. The lower bound is not about such routers."
        )
    else:
        lines.append(
            f"{result.router} is forced to a ratio of {result.forced_ratio:.3f}, {beside}."
        )
    least = f"{result.least_possible_ratio:.3f}"
    return [
        *lines,
        f"Whichever edge a router takes from {SOURCE}, one twin costs it {least} or more.",
    ]
