"""Statistics over any number of values, in bounded memory."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thetaroute._array_types import Floats

_PENDING_LIMIT = 2**16
_BATCHES_LIMIT = 2**10
_MOST_BARS = 48

# A bin is a float cut to 15 significant bits: within 0.01%, and exact for counts below 32,768.
_BIN_BITS = 15


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Minimum, mean and maximum are exact. Percentiles are by nearest rank, to within 0.01%."""

    min: float
    mean: float
    median: float
    p99: float
    max: float
    deciles: tuple[float, ...] = ()


def largest(spread: Spread | None) -> int:
    """Returns the maximum of a spread of whole numbers, or 0 if there is none."""
    return int(spread.max) if spread else 0


class Distribution:
    """Collects values that are not negative. Their order and batches make no difference."""

    def __init__(self, values: ArrayLike = ()) -> None:
        self._pending: list[Floats] = []
        self._count = self._folded = 0
        self._bins = np.empty(0)  # Only the bins in use are kept, in order.
        self._counts = np.empty(0, np.int64)
        self._sum = Fraction()
        self._min, self._max = math.inf, 0.0
        self.add(values)

    def __len__(self) -> int:
        return self._count

    def add(self, values: ArrayLike) -> None:
        """Adds the values, except those that are NaN or infinite."""
        values = np.asarray(values, np.float64)
        if len(values := values[np.isfinite(values)]):
            self._pending.append(values)
            self._count += len(values)
        if self._count - self._folded >= _PENDING_LIMIT or len(self._pending) >= _BATCHES_LIMIT:
            self._fold()

    def spread(self) -> Spread | None:
        if not (count := self._count):
            return None
        self._fold()
        ranks = np.cumsum(self._counts)

        def percentile(percent: int) -> float:
            value = float(self._bins[np.searchsorted(ranks, -(-count * percent // 100))])
            return max(value, self._min)

        return Spread(
            min=self._min,
            mean=float(self._sum) / count,
            median=percentile(50),
            p99=percentile(99),
            max=self._max,
            deciles=tuple(map(percentile, range(10, 100, 10))),
        )

    def bars(self, *, whole_numbers: bool = False) -> dict[str, Any] | None:
        """Makes an exact histogram. A bar is a power of two wide, so no bin lies across two."""
        if not (spread := self.spread()):
            return None
        width = max(math.ldexp(1, math.frexp(spread.max)[1] - 14), 1 if whole_numbers else 2**-1000)
        while spread.max // width - spread.min // width >= _MOST_BARS:
            width *= 2
        first = spread.min // width
        counts = np.bincount((self._bins // width - first).astype(np.intp), self._counts)
        bars = {"start": first * width, "width": width, "counts": counts.astype(int).tolist()}
        figures = {"min": spread.min, "mean": spread.mean, "max": spread.max}
        return {**bars, **figures, "whole": whole_numbers}

    def _fold(self) -> None:
        if not self._pending:
            return
        values = np.concatenate(self._pending)
        self._pending, self._folded = [], self._count
        self._sum += _exact_sum(values)
        self._min = min(self._min, float(values.min()))
        self._max = max(self._max, float(values.max()))
        bins, counts = np.unique(_cut(values, _BIN_BITS), return_counts=True)
        places = np.searchsorted(self._bins, bins)
        known = np.append(self._bins, np.nan)[places] == bins
        self._counts[places[known]] += counts[known]
        self._bins = np.insert(self._bins, places[~known], bins[~known])
        self._counts = np.insert(self._counts, places[~known], counts[~known])


def _cut(values: Floats, bits: int) -> Floats:
    return (values.view(np.int64) & (-1 << (53 - bits))).view(np.float64)


def _exact_sum(values: Floats) -> Fraction:
    """Halves of floats that share an exponent add up without rounding, up to 2**26 of them."""
    exponents, high = values.view(np.int64) >> 52 & 0x7FF, _cut(values, 27)
    sums = np.append(np.bincount(exponents, high), np.bincount(exponents, values - high))
    return sum(map(Fraction, sums[sums != 0].tolist()), Fraction())
