"""The result of `sweep`, for people."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from thetaroute._results.metrics.interface import Statistic
from thetaroute._results.metrics.upkeep import VIRTUAL_TIME
from thetaroute._results.text.layout import count, paragraphs, some, table
from thetaroute._studies.sweep.means import CONFIDENCE, Mean, means_of
from thetaroute._studies.sweep.row import Row, routing_measures, upkeep_measures
from thetaroute_protocol.quoting import printable

_FAILURES_SHOWN = 5


def describe_sweep(rows: Sequence[Row], measured: int, folder: Path | str | None) -> str:
    """`rows` are those that the command asked for, of which it `measured` so many itself."""
    means = means_of(rows)
    where = "simulated" if rows[0].simulated else f"on the {rows[0].backend} backend"
    earlier = (
        f", of which {len(rows) - measured:,} had finished before" if measured < len(rows) else ""
    )
    seeds = max(mean.seeds for mean in means)
    printed = {n for n, each in (routing_measures() | upkeep_measures()).items() if each.printed}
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


def _reach(rows: Sequence[Row]) -> list[str]:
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
