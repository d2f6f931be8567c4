"""All that a router may know about the graph: one vertex, and what is within k hops of it."""

import math
from collections import defaultdict
from functools import cached_property, cmp_to_key
from typing import NamedTuple

from thetaroute_protocol.cones import (
    RISE_ERROR,
    UPRIGHT,
    Cone,
    Cones,
    Point,
    Turn,
    sides_of,
    turned,
)
from thetaroute_protocol.quoting import quoted

NO_DIRECTION = -1


class Neighbour(NamedTuple):
    id: str
    position: Point


class Hint(NamedTuple):
    """What the g9 router stores about cones i of the half-theta-6 graph (section 7.2).

    `direction` is the side on which the closest vertex lies, on the canonical path around the
    positive cone, or NO_DIRECTION if that cone is empty. `ends` are the first and the last vertex
    in the negative cone, if it has any.
    """

    direction: int
    ends: tuple[Point, ...]


class Copy(NamedTuple):
    """One half-theta-6 graph in a union, and the indices of the neighbours that are in it."""

    turn: Turn
    members: tuple[int, ...]


class Row(NamedTuple):
    """The neighbours of another vertex, as places in a table."""

    places: tuple[int, ...]


class Beyond(NamedTuple):
    """What a k-local table holds beyond the neighbours.

    `vertices` are those from 2 to k hops away, nearest first. Places count from the table's own
    vertex, through its neighbours, and on through these. `rows` go with the places in that order,
    from the first neighbour's, for each vertex that is fewer than k hops away.
    """

    own_id: str
    vertices: tuple[Neighbour, ...]
    rows: tuple[Row, ...]


class Entries(NamedTuple):
    """A table as it is told to a vertex.

    Only routers that ask have `hints`, and only unions `copies`. `beyond` has one item if the
    router sees more than one hop, and otherwise none. Only a router that planarises is told that
    `edges_may_cross`, and not in a union, where the copies show it.
    """

    position: Point
    neighbours: tuple[Neighbour, ...]
    hints: tuple[Hint, ...] = ()
    copies: tuple[Copy, ...] = ()
    beyond: tuple[Beyond, ...] = ()
    edges_may_cross: bool = False


class Fan:
    """The edges in one negative cone and in the positive cones beside it, with their heights.

    A height is the `rise` from the vertex in the order of a side, and is off by less than `doubt`.
    An edge that is missing is infinitely high.
    """

    __slots__ = ("beside", "closest", "doubt", "gradients", "origin", "sides", "within")

    def __init__(self, table: "Table", cone: int) -> None:
        cones, s, clockwise = table.cones, table.position, table.negative[cone]

        def height(side: int, v: Neighbour | None) -> float:
            return cones.rise(side, s, v.position) if v else math.inf

        self.origin = s.x, s.y
        self.sides = x1, x2 = sides_of(cone)
        self.gradients = *cones.gradients[x1], *cones.gradients[x2]
        v1, v2 = table.positive[x1], table.positive[x2]
        self.beside = v1, height(x1, v1), v2, height(x2, v2)
        self.within = tuple((v, height(x1, v), height(x2, v)) for v in clockwise)
        self.closest = table.closest(cone) if clockwise else None
        lengths = [math.dist(s, v.position) for v in (v1, v2, *clockwise) if v]
        self.doubt = RISE_ERROR * max(lengths, default=0)


class Table:
    """A vertex's entries, sorted into its cones. In a union, use the cones of its `copies`."""

    def __init__(self, entries: Entries, cones: Cones = UPRIGHT) -> None:
        self.entries = entries
        self.cones = cones
        self.position, self.neighbours, self.hints, *_ = entries

    @property
    def whole(self) -> "Table":
        """The table that this is a copy's part of, or else this one."""
        return self

    @cached_property
    def neighbourhood(self) -> tuple[Neighbour, ...]:
        """The other vertices within k hops, nearest in hops first."""
        return (*self.neighbours, *(v for beyond in self.entries.beyond for v in beyond.vertices))

    def neighbours_of(self, vertex: Neighbour) -> tuple[Neighbour, ...]:
        """Of a vertex that is fewer than k hops away. Raises LookupError for any other."""
        try:
            return self._neighbours_by_id[vertex.id]
        except KeyError:
            raise LookupError(
                f"the table does not hold the neighbours of {quoted(vertex.id)}: raise sees_hops"
            ) from None

    @cached_property
    def positive(self) -> tuple[Neighbour | None, ...]:
        """For each positive cone, its neighbour or None."""
        return tuple(next(iter(self._by_cone[Cone(cone, True)]), None) for cone in range(3))

    @cached_property
    def negative(self) -> tuple[tuple[Neighbour, ...], ...]:
        """For each negative cone, its neighbours in clockwise order."""
        return tuple(map(self._clockwise, range(3)))

    @cached_property
    def fans(self) -> tuple[Fan, ...]:
        """For each negative cone, what the paper's routers compare a target with."""
        return tuple(Fan(self, cone) for cone in range(3))

    @cached_property
    def copies(self) -> tuple["Table", ...]:
        """The vertex's table in each half-theta-6 graph of a union."""
        return tuple(_TableInCopy(self, copy) for copy in self.entries.copies)

    def cone_of(self, point: Point) -> Cone:
        """The vertex's cone that holds another point."""
        return self.cones.cone_of(self.position, point)

    def closest(self, cone: int) -> Neighbour:
        """The closest neighbour in a negative cone that has any."""
        closest, *others = self.negative[cone]
        for v in others:
            if self.cones.is_above(cone, v.position, closest.position):
                closest = v
        return closest

    @cached_property
    def _neighbours_by_id(self) -> dict[str, tuple[Neighbour, ...]]:
        found = {}
        for own_id, _, rows in self.entries.beyond:
            known = (Neighbour(own_id, self.position), *self.neighbourhood)
            found[own_id] = self.neighbours
            for v, (places,) in zip(self.neighbourhood, rows, strict=False):
                found[v.id] = tuple(known[place] for place in places)
        return found

    @cached_property
    def _by_cone(self) -> defaultdict[Cone, list[Neighbour]]:
        by_cone = defaultdict(list)
        for v in self.neighbours:
            by_cone[self.cones.cone_of(self.position, v.position)].append(v)
        return by_cone

    def _clockwise(self, cone: int) -> tuple[Neighbour, ...]:
        x1_side, _ = sides_of(cone)

        def compare(u: Neighbour, v: Neighbour) -> int:
            return 1 if self.cones.is_above(x1_side, u.position, v.position) else -1

        return tuple(sorted(self._by_cone[Cone(cone, False)], key=cmp_to_key(compare)))


class _TableInCopy(Table):
    def __init__(self, whole: Table, copy: Copy) -> None:
        neighbours = tuple(whole.neighbours[member] for member in copy.members)
        super().__init__(Entries(whole.position, neighbours), turned(copy.turn))
        self._whole = whole

    @property
    def whole(self) -> Table:
        return self._whole
