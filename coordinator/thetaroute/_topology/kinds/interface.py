"""What a kind of graph declares."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

from thetaroute._errors import InputError, require_whole
from thetaroute_protocol.cones import MAX_COORDINATE, Cones
from thetaroute_protocol.messages import GraphRule
from thetaroute_protocol.routers.interface import Router

if TYPE_CHECKING:
    from thetaroute._array_types import Floats, Indices

MAX_EDGES = 20_000_000

# These are for annotations, which must not import numpy.
Positions: TypeAlias = "Floats"
EdgeArrays: TypeAlias = Sequence["Indices"]


@dataclass(frozen=True)
class _Named:
    name: str
    title: str

    @property
    def family(self) -> str:
        return self.name.partition(":")[0]


@dataclass(frozen=True)
class GraphKind(_Named):
    """A rule that joins points, and what is proved of the graphs that it makes.

    `build` takes positions and gives rows of two indices: one array, or in a union one for each of
    its `copies`. A subgraph of the half-theta-6 graph has `edges_in_cones`, and may have an
    `edge_bound` on its detour around an edge that it lacks. With a `local_rule`, vertices can build
    the graph by themselves. Without `build`, the edges are those that came with the points.

    `radius` is a disk graph's, and `range` the user's limit on the length of an edge.
    """

    build: Callable[[Positions], EdgeArrays] | None
    spanning_bound: float | None = None
    degree_bound: int | None = None
    edge_bound: float | None = None
    is_plane: bool = False
    edges_in_cones: bool = False
    copies: tuple[Cones, ...] = ()
    most_points: int | None = None
    local_rule: GraphRule | None = None
    is_connected: bool = True
    radius: float | None = None
    range: float | None = None

    @property
    def is_given(self) -> bool:
        return self.build is None

    @property
    def has_cones(self) -> bool:
        """Whether the paper's six cones mean anything on this graph."""
        return self.edges_in_cones or bool(self.copies)

    def within(self, reach: float) -> "GraphKind":
        """Returns this kind without its longer edges, and so without its bounds on paths."""
        return replace(
            self,
            range=checked_length("the range", reach),
            is_connected=False,
            spanning_bound=None,
            edge_bound=None,
            local_rule=None,
        )

    def fits(self, router: Router) -> bool:
        families = router.on(self.family).graphs
        return families is None or self.family in families


@dataclass(frozen=True)
class GraphFamily(_Named):
    """Kinds with a parameter, named like union:K. `make` takes a name like union:3."""

    make: Callable[[str], GraphKind]

    def fits(self, router: Router) -> bool:
        """Whether the router fits whatever the parameter."""
        return GraphKind(self.name, self.title, lambda _: ()).fits(router)


def whole_parameter(name: str, what: str, graph: str, least: int, most: int, example: int) -> int:
    """Returns the number in a name like union:3."""
    family, _, number = name.partition(":")
    if not re.fullmatch(r"[0-9]{1,9}", number):
        advice = f"expected a number of {what}, as in {family}:{example}"
        raise InputError(f"graph {name!r:.60}: {advice}")
    require_whole(f"the number of {what} in {graph}", int(number), least, most)
    return int(number)


def checked_length(what: str, length: float) -> float:
    is_number = isinstance(length, Real) and not isinstance(length, bool)
    if not (is_number and 0 < length <= MAX_COORDINATE):
        limits = f"above 0 and up to {MAX_COORDINATE:g}"
        raise InputError(f"{what} must be a number {limits}, not {length!r:.60}")
    return float(length)
