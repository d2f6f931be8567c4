"""A worst case, for people."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from thetaroute._results.route import Route, failure
from thetaroute._studies.worst_case.search import LEAST_GAP
from thetaroute._terminal import count, paragraphs

if TYPE_CHECKING:
    from thetaroute._studies.worst_case.result import WorstCase

_IDS_AT_EACH_END = 8


def describe_worst_case(found: "WorstCase") -> str:
    route = found.route
    tried = count(found.evaluations, "set", "sets")
    return paragraphs(
        [f"{subject(found)}: the worst of {tried} of {found.vertices} points, seed {found.seed}"],
        [verdict(route), "route: " + " -> ".join(_shortened(route.path))],
        _remarks(found),
    )


def subject(found: "WorstCase") -> str:
    within = "" if found.range is None else f" with range {found.range:g}"
    return f"{found.router} router on {found.graph}{within}"


def verdict(route: Route) -> str:
    """In a few words, which also head the figure."""
    if route.ratio is None:
        return f"not delivered from {route.source} to {route.target}: {route.status}"
    ratio = f"ratio {route.ratio:,.4f} from {route.source} to {route.target}"
    if route.bound is None:
        return ratio
    return f"{ratio}, {'within' if route.ok else 'OVER'} that pair's bound of {route.bound:,.4f}"


def _shortened(path: Sequence[str]) -> Sequence[str]:
    if (rest := len(path) - 2 * _IDS_AT_EACH_END) <= 1:
        return path
    return [*path[:_IDS_AT_EACH_END], f"({rest:,} more)", *path[-_IDS_AT_EACH_END:]]


def _remarks(found: "WorstCase") -> Iterator[str]:
    route = found.route
    if route.status != "delivered":
        yield failure(route)
    if route.ratio is None and route.bound is not None:
        yield f"the router declares a bound of {route.bound:,.4f} for that pair, so it must deliver"
    if route.ratio and route.shortest_ratio:
        yield f"the shortest path has a ratio of {route.shortest_ratio:,.4f}"
    if route.ratio and route.ratio > LEAST_GAP**-0.5:
        yield "the ratio is probably unbounded: it grows as points move closer together"
    if found.confirmed:
        yield f"confirmed on {found.vertices} real processes"
    else:
        yield (
            "NOT confirmed: real processes took this route, and the search found another; "
            "the router seems to use more than its table, the target and the state"
        )
    if found.folder:
        yield f"points.csv, the figure worst-case.svg and report.html are in {found.folder}"
