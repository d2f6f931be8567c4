"""Sums routes as they finish, without keeping them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_args

import numpy as np

from thetaroute._array_types import Flags
from thetaroute._results.columns import RouteColumns
from thetaroute._results.distribution import Distribution, Spread, largest
from thetaroute._results.metrics import METRICS
from thetaroute._results.metrics.interface import VertexFigures
from thetaroute._results.route import Direction, Route
from thetaroute._results.summary import Locality, Ratios, Setup, ShortestPath, Summary
from thetaroute_protocol.messages import Ready, Status

_FAILURES_KEPT = 5


class Accumulator:
    """Every count and distribution of a run. `load` is the packets that each vertex forwarded."""

    def __init__(self, tables: Mapping[str, Ready]) -> None:
        self.tables = dict(tables)
        self.load = Counter(dict.fromkeys(tables, 0))
        self.statuses = Counter[Status](dict.fromkeys(get_args(Status), 0))
        self.routes = self.hops = self.bounded = self.violations = self._disturbed = 0
        self.reachable = 0
        self._in_triangle = Counter[bool | None]()
        self._failures: list[Route] = []
        self._by_metric = {name: Distribution() for name in METRICS}
        self._by_direction = {direction: _RatioTotals() for direction in get_args(Direction)}
        self._shortest, self._routed = Distribution(), Distribution()

    def add(self, routes: RouteColumns) -> None:
        self.routes += len(routes)
        self.hops += len(routes.path)
        self.bounded += int(np.isfinite(routes.bound).sum())
        self.violations += int(routes.is_over_bound.sum())
        self._disturbed += int(routes.disturbed.sum())
        self.reachable += int(routes.reachable.sum())
        self.load.update(routes.load())
        self.statuses.update(routes.status.tolist())
        self._in_triangle.update(routes.in_triangle.tolist())
        failed = np.flatnonzero(routes.is_failure)
        if len(failed := failed[: _FAILURES_KEPT - len(self._failures)]):
            self._failures += routes.take(failed).routes()
        for name, metric in METRICS.items():
            if metric.of_routes:
                self._by_metric[name].add(metric.of_routes(routes))
        for direction, ratios in self._by_direction.items():
            ratios.add(routes, routes.has_ratio & (routes.direction == direction))
        compared = routes.has_ratio & np.isfinite(routes.shortest_ratio)
        self._shortest.add(routes.shortest_ratio[compared])
        self._routed.add(routes.ratio[compared])

    def distributions(self, vertices: VertexFigures) -> dict[str, Distribution]:
        return {
            name: Distribution(m.of_vertices(vertices)) if m.of_vertices else self._by_metric[name]
            for name, m in METRICS.items()
        }

    def summary(self, setup: Setup, open_links: int | None, **rest: Any) -> Summary:
        """Makes the summary. `rest` are the fields that routes do not tell, such as `faults`."""
        vertices = VertexFigures([*self.tables.values()], [*self.load.values()])
        spreads = {name: each.spread() for name, each in self.distributions(vertices).items()}
        ratio = spreads["ratio"]
        return Summary(
            **vars(setup),
            **rest,
            routes=self.routes,
            reachable=self.reachable,
            delivered=self.statuses["delivered"],
            bounded=self.bounded,
            violations=self.violations,
            disturbed=self._disturbed,
            statuses=dict(self.statuses),
            hops=self.hops,
            mean_ratio=ratio.mean if ratio else None,
            max_ratio=ratio.max if ratio else None,
            positive=self._by_direction["positive"].result(),
            negative=self._by_direction["negative"].result(),
            shortest_path=self._shortest_path(),
            hop_count=spreads["hop_count"],
            hop_length=spreads["hop_length"],
            latency_seconds=spreads["latency_seconds"],
            locality=self._locality(spreads, open_links),
            first_failures=tuple(self._failures),
            metrics=spreads,
        )

    def _shortest_path(self) -> ShortestPath | None:
        shortest, routed = self._shortest.spread(), self._routed.spread()
        if not shortest or not routed:
            return None
        routes = len(self._routed)
        sampled = routes < len(self._by_metric["ratio"])
        return ShortestPath(routes=routes, sampled=sampled, ratio=shortest, routed_ratio=routed)

    def _locality(self, spreads: Mapping[str, Spread | None], open_links: int | None) -> Locality:
        names = [field.name for field in fields(Locality)]
        figures: dict[str, Any] = {f"max_{name}": largest(each) for name, each in spreads.items()}
        figures |= spreads
        return Locality(
            **{name: figures[name] for name in names if name in figures},
            open_links=open_links,
            in_triangle=self._in_triangle[True],
            out_of_triangle=self._in_triangle[False],
            busiest=max(sorted(+self.load), key=self.load.__getitem__, default=None),
        )


class _RatioTotals:
    def __init__(self) -> None:
        self._ratios = Distribution()
        self._worst: Route | None = None
        self._worst_key = (0.0, "", "")
        self._max_share = 0.0

    def add(self, routes: RouteColumns, chosen: Flags) -> None:
        self._ratios.add(ratios := routes.ratio[chosen])
        self._max_share = np.fmax.reduce(ratios / routes.bound[chosen], initial=self._max_share)
        for row in np.flatnonzero(chosen)[ratios == ratios.max(initial=self._worst_key[0])]:
            # Ids break ties, so that the order in which routes finish makes no difference.
            key = routes.ratio[row], routes.source[row], routes.target[row]
            if key > self._worst_key:
                self._worst_key, self._worst = key, routes.take(np.array([row])).routes()[0]

    def result(self) -> Ratios | None:
        if not (spread := self._ratios.spread()) or not self._worst:
            return None
        routes, share = len(self._ratios), float(self._max_share) or None
        return Ratios(routes=routes, ratio=spread, worst=self._worst, max_share_of_bound=share)
