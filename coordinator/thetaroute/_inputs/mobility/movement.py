"""Where a scenario's moving vertices are, on the plane of its graph."""

import math
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Position = tuple[float, float]
# The times at which a vertex comes and goes.
Stay = tuple[float, float]


@dataclass(frozen=True)
class Movement:
    """`locate` takes a time, and gives a row for each of `ids`. Times may come in any order.

    A vertex that has an entry in `stays` is in the graph only during those.
    """

    ids: tuple[str, ...]
    step: float
    locate: Callable[[float], NDArray[np.float64]]
    stays: dict[str, list[Stay]] = field(default_factory=dict)

    def step_count(self, duration: float) -> int:
        return math.ceil(round(duration / self.step, 6))

    def times(self, duration: float) -> Iterator[float]:
        """When the steps are due. The first puts the vertices where the movement begins."""
        return (round(number * self.step, 9) for number in range(self.step_count(duration)))

    def positions(self, seconds: float, placed: Container[str] = ()) -> dict[str, Position]:
        """But for the vertices that an event has `placed`, which stay where it put them."""
        rows = zip(self.ids, self.locate(seconds).tolist(), strict=True)
        return {vertex: (x, y) for vertex, (x, y) in rows if vertex not in placed}
