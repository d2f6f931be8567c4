"""A sweep's results: a row for each run, the means over the seeds, and their printed table."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

import msgspec
from scipy.special import stdtrit

from thetaroute._results.metrics import METRICS
from thetaroute._results.metrics.interface import Statistic
from thetaroute._results.metrics.upkeep import COSTS, VIRTUAL_TIME
from thetaroute._terminal import count, paragraphs, some, table
from thetaroute_protocol.quoting import printable

CONFIDENCE = 0.95
_FAILURES_SHOWN = 5


class RunKey(NamedTuple):
    """What tells the runs of a sweep apart. A folder has one run for each key."""

    input: str
    graph: str
    router: str
    seed: int
    backend: str

    def __str__(self) -> str:
        return f"{self.input}, {self.graph}, {self.router}, seed {self.seed}"


@dataclass(frozen=True, kw_only=True)
class RunRow:
    """A line of runs.csv, whose columns docs/comparing.md describes.

    `added` holds the statistics of newer metrics, and any costs of upkeep that the run has.
    """

    input: str
    family: str
    vertices: int
    graph: str
    router: str
    seed: int
    backend: str
    simulated: bool
    edges: int
    routes: int
    delivered: int
    failures: int
    delivery_rate: float | None
    mean_ratio: float | None
    max_ratio: float | None
    mean_hops: float | None
    max_table_entries: int
    max_table_bytes: int
    full_table_entries: int
    full_table_bytes: int
    max_state_bytes: int
    max_packet_bytes: int
    window: int
    launch_seconds: float
    route_seconds: float
    first_failure: str
    range: float | None = None
    components: int = 1
    reachable: int
    added: dict[str, int | float | None]

    @property
    def key(self) -> RunKey:
        return RunKey(self.input, self.graph, self.router, self.seed, self.backend)

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "RunRow":
        """Check each column. A run that is older than a metric has None for its statistics."""
        added = {name: columns.get(name) for name in routing_measures() if name not in _FIELDS}
        added |= {name: v for name in upkeep_measures() if (v := columns.get(name)) is not None}
        return msgspec.convert({"reachable": columns["routes"], **columns, "added": added}, cls)

    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS} | self.added


_FIELDS = [field.name for field in fields(RunRow) if field.name != "added"]


def in_order(rows: Iterable[RunRow]) -> list[RunRow]:
    """Sort the rows, so that their order does not depend on when each was measured."""
    return sorted(rows, key=lambda row: (row.family, row.vertices, row.key))


def records(rows: Sequence[RunRow]) -> list[dict[str, Any]]:
    """The rows with the same columns each: all that any of them has."""
    each = [row.columns() for row in rows]
    names = [name for name in (*_FIELDS, *measures()) if any(name in row for row in each)]
    return [dict.fromkeys(names) | columns for columns in each]


def measures() -> dict[str, Statistic]:
    """All that is averaged over the seeds, in the order of the columns."""
    return routing_measures() | upkeep_measures()


def upkeep_measures() -> dict[str, Statistic]:
    return {cost.statistic.name: cost.statistic for cost in COSTS}


def routing_measures() -> dict[str, Statistic]:
    declared = [each for metric in METRICS.values() for each in metric.statistics]
    declared += [Statistic("full_table_entries"), Statistic("full_table_bytes")]
    by_name = {each.name: each for each in declared}
    return {name: by_name[name] for name in _FIELDS if name in by_name} | by_name


@dataclass(frozen=True, kw_only=True)
class Mean:
    """A line of means.csv. One seed gives no interval."""

    input: str
    family: str
    vertices: int
    graph: str
    router: str
    backend: str
    simulated: bool
    measure: str
    seeds: int
    mean: float
    low: float | None
    high: float | None
    largest: float


def means_of(rows: Iterable[RunRow]) -> list[Mean]:
    """Average over the seeds. Routes share their run's graph, so they are not independent."""
    alike = defaultdict(list)
    for row in rows:
        alike[row.key._replace(seed=0)].append(row)
    return [
        _mean(group[0], measure, values)
        for group in alike.values()
        for name, measure in measures().items()
        if (values := [v for row in group if (v := row.columns().get(name)) is not None])
    ]


def _mean(row: RunRow, measure: Statistic, values: Sequence[float]) -> Mean:
    mean, seeds = fmean(values), len(values)
    low = high = None
    if seeds > 1:
        least, most = measure.limits
        reach = float(stdtrit(seeds - 1, (1 + CONFIDENCE) / 2)) * stdev(values) / math.sqrt(seeds)
        low, high = min(mean, max(mean - reach, least)), min(mean + reach, most)
    shared = {f.name: getattr(row, f.name) for f in fields(Mean) if hasattr(row, f.name)}
    return Mean(
        **shared,
        measure=measure.name,
        seeds=seeds,
        mean=mean,
        low=low,
        high=high,
        largest=max(values),
    )


def describe_sweep(rows: Sequence[RunRow], measured: int, folder: Path | str | None) -> str:
    """The printed result. `measured` counts the rows that were not in the folder already."""
    means = means_of(rows)
    where = "simulated" if rows[0].simulated else f"on the {rows[0].backend} backend"
    earlier = (
        f", of which {len(rows) - measured:,} had finished before" if measured < len(rows) else ""
    )
    seeds = max(mean.seeds for mean in means)
    printed = {n for n, each in measures().items() if each.printed}
    is_uneven = any(mean.seeds < seeds for mean in means if mean.measure in printed)
    unless = ", or as many as a figure says" if is_uneven else ""
    method = (
        f"means over {seeds:,} seeds{unless}; +- is a {CONFIDENCE:.0%} confidence interval"
        if seeds > 1
        else "one seed gives no confidence intervals: try --seeds 0-4"
    )
    failures = [
        f"{row.key}: {row.failures:,} failed, as {row.first_failure}"
        for row in rows
        if row.failures
    ]
    return paragraphs(
        [f"{count(len(rows), 'run', 'runs')} {where}{earlier}", method, *_reach(rows)],
        _table(means, routing_measures(), seeds),
        _upkeep(means, seeds),
        some(failures, _FAILURES_SHOWN),
        [f"tables and plots in {folder}"] if folder else [],
    )


def _reach(rows: Sequence[RunRow]) -> list[str]:
    routes, reachable = sum(row.routes for row in rows), sum(row.reachable for row in rows)
    share = f"delivery is among the reachable pairs, which are {reachable:,} of {routes:,}"
    return [share] if reachable < routes else []


def _upkeep(means: Sequence[Mean], seeds: int) -> list[str]:
    measured = {mean.measure for mean in means}
    costs = {name: each for name, each in upkeep_measures().items() if name in measured}
    if not costs:
        return []
    clock = f"; virtual time is {VIRTUAL_TIME}" if means[0].simulated else ""
    return [f"messages to build the graph, and to repair it{clock}", *_table(means, costs, seeds)]


def _table(means: Sequence[Mean], measures: Mapping[str, Statistic], seeds: int) -> Iterable[str]:
    points: defaultdict[tuple[str, ...], dict[str, Mean]] = defaultdict(dict)
    for mean in means:
        points[printable(mean.input), mean.graph, printable(mean.router)][mean.measure] = mean
    shown = {name: each.printed for name, each in measures.items() if each.printed}
    header = ("input", "graph", "router", *(title for title, _ in shown.values()))
    lines = [
        (*names, *(_cell(each.get(name), pattern, seeds) for name, (_, pattern) in shown.items()))
        for names, each in points.items()
    ]
    return table(header, lines, left=(0, 1, 2))


def _cell(mean: Mean | None, pattern: str, seeds: int) -> str:
    """A run that could not measure something, such as a ratio without a delivery, has no say."""
    if mean is None:
        return "-"
    fewer = f" ({count(mean.seeds, 'seed', 'seeds')})" if mean.seeds < seeds else ""
    if mean.high is None:
        return pattern.partition(" +- ")[0].format(mean.mean) + fewer
    return pattern.format(mean.mean, margin=mean.high - mean.mean) + fewer
