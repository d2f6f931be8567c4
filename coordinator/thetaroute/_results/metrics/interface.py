"""What a metric declares."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from thetaroute._results.columns import RouteColumns
from thetaroute_protocol.messages import Ready


class VertexFigures(NamedTuple):
    """What each vertex reported of its table, and how many packets it forwarded."""

    tables: Sequence[Ready]
    load: Sequence[int]


class Plot(NamedTuple):
    """A sweep's panel, also saved alone as `name`. `contrast` is a column to draw beside it.

    It shows the mean over the seeds, or with `of_worst_seed` the largest value.
    """

    name: str
    label: str
    logarithmic: bool = False
    contrast: str | None = None
    from_zero: bool = False
    of_worst_seed: bool = False


class Statistic(NamedTuple):
    """A column of a sweep's runs.csv: one figure of the metric's spread, within `limits`.

    `printed` is its title in the terminal, and a format for its mean and the `margin` of that.
    """

    name: str
    figure: Literal["min", "mean", "median", "p99", "max"] = "mean"
    printed: tuple[str, str] | None = None
    plot: Plot | None = None
    limits: tuple[float, float] = (0, math.inf)


@dataclass(frozen=True)
class Metric:
    """A quantity with many values in a run. None may be negative, and a NaN is left out.

    With a `label` it has a row in the tables of spreads. `histogram` is a heading and an axis for
    the page, which knows the routes and the load, but no tables. Both show values times `scale`.
    """

    name: str
    label: str | None = None
    of_routes: Callable[[RouteColumns], ArrayLike] | None = None
    of_vertices: Callable[[VertexFigures], ArrayLike] | None = None
    scale: float = 1
    whole_numbers: bool = False
    histogram: tuple[str, str] | None = None
    statistics: Sequence[Statistic] = ()
