"""The routes that the page keeps.

The choice depends on the order of the routes, and not on how they were cut into batches. That is
why a folder gives the same page as its run did.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from thetaroute._array_types import Floats, Indices
from thetaroute._results.columns import RouteColumns
from thetaroute._results.route import Fields

_T = TypeVar("_T")

_MOST_HOPS_SHOWN = 2_000
_FAILURES = ("over", "error", "looped", "stuck", "lost", "unreachable")
_SAMPLE_SIZE = 10_000
_MOST_BATCHES_HELD = 64


class Dot(NamedTuple):
    """The part of a route that the plot of ratio against angle needs."""

    source: str
    target: str
    distance: float
    ratio: float
    direction: str | None


class _Candidates(NamedTuple):
    """Routes that may be kept. `hops` counts the hops that each had before it was cut."""

    routes: RouteColumns
    merits: Floats
    lines: Indices
    hops: Indices


class _TopK(Generic[_T]):
    """The routes of highest merit that fit, each as the item that `make` gives for it.

    Most candidates are pushed out by later ones, so they stay columns until the end.
    """

    def __init__(
        self,
        make: Callable[[RouteColumns, Indices], Iterable[_T]],
        most: int,
        most_hops: int,
        hops_shown: int = _MOST_HOPS_SHOWN,
    ) -> None:
        self._make, self._most, self._most_hops = make, most, most_hops
        self._hops_shown = hops_shown
        self._bar = -math.inf  # This is the best merit of any route that was dropped.
        self._held: list[_Candidates] = []

    def add(self, routes: RouteColumns, merits: Floats, first_line: int) -> None:
        """A route whose merit is NaN is never kept."""
        if not len(rows := np.flatnonzero(merits > self._bar)):
            return
        cut, hops = routes.take(rows, self._hops_shown), routes.hop_count[rows]
        for row in np.flatnonzero((hops > self._hops_shown) & cut.states.astype(bool)).tolist():
            cut.states[row] = cut.states[row][: self._hops_shown]
        self._held.append(_Candidates(cut, merits[rows], first_line + rows, hops))
        if (
            len(self._held) > _MOST_BATCHES_HELD
            or sum(len(each.routes) for each in self._held) > 2 * self._most
            or sum(len(each.routes.path) for each in self._held) > 2 * self._most_hops
        ):
            self._keep_the_best()

    def best_first(self) -> dict[int, _T]:
        """Returns the items, keyed by the number of their line in routes.jsonl."""
        if not self._held:
            return {}
        routes, _, lines, hops = self._keep_the_best()
        return dict(zip(lines.tolist(), self._make(routes, hops), strict=True))

    def _keep_the_best(self) -> _Candidates:
        batches, *columns = zip(*self._held, strict=True)
        routes, (merits, lines, hops) = RouteColumns.joined(batches), map(np.concatenate, columns)
        order = np.argsort(-merits, kind="stable")
        fit = np.cumsum(routes.hop_count[order[: self._most]]).searchsorted(
            self._most_hops, "right"
        )
        if fit < len(order):
            self._bar = merits[order[fit]]
        best = order[:fit]
        self._held = [_Candidates(routes.take(best), merits[best], lines[best], hops[best])]
        return self._held[0]


class RouteSample:
    """The first failures of each kind, the extremes, and a random sample, in bounded memory.

    A packet that sticks or loops where no path joins its ends is of the kind "unreachable".
    """

    def __init__(self) -> None:
        self.failed = {failure: _TopK(_records, 100, 10_000) for failure in _FAILURES}
        self.failure_counts = Counter[str]()
        self.worst = _TopK(_records, 50, 20_000)
        self.tightest = _TopK(_records, 50, 10_000)
        self.random = _TopK(_records, _SAMPLE_SIZE, 80_000)
        self.dots = _TopK(_dots, _SAMPLE_SIZE, 0, hops_shown=0)
        self._line = 1
        self._draws = np.random.RandomState(0)  # It is the same in every release of numpy.

    def add(self, routes: RouteColumns) -> None:
        line, luck = self._line, self._draws.random_sample(len(routes))
        self._line += len(routes)
        self.random.add(routes, luck, line)
        self.dots.add(routes, np.where(routes.has_ratio & ~routes.disturbed, luck, np.nan), line)
        self.worst.add(routes, routes.ratio, line)
        self.tightest.add(routes, routes.ratio / routes.bound, line)
        if routes.is_over_bound.any() or not routes.is_delivered.all():
            is_excused = ~routes.is_delivered & ~routes.is_failure
            outcomes = np.where(is_excused, "unreachable", _outcomes(routes))
            earliness = -np.arange(line, self._line)
            for failure, kept in self.failed.items():
                self.failure_counts[failure] += int((outcomes == failure).sum())
                kept.add(routes, np.where(outcomes == failure, earliness, np.nan), line)


def _outcomes(routes: RouteColumns) -> Any:
    return np.where(routes.is_over_bound, "over", routes.status)


def _dots(routes: RouteColumns, hops: Indices) -> Iterable[Dot]:
    return map(Dot, *(getattr(routes, name).tolist() for name in Dot._fields))


def _records(routes: RouteColumns, hops: Indices) -> Iterable[Fields]:
    """Yields each route with a field `failure` and, if it was cut, its number of `hops`."""
    for route, outcome, count in zip(
        routes.records(), _outcomes(routes), hops.tolist(), strict=True
    ):
        route["failure"] = None if outcome == "delivered" else outcome
        if count > _MOST_HOPS_SHOWN:
            route["hops"] = count
        yield route
