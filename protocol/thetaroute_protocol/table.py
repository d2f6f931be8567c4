"""All that a router may know about the graph: one vertex and its neighbours."""

from collections.abc import Iterable
from functools import cmp_to_key
from typing import NamedTuple

from thetaroute_protocol.cones import Point, cone_of, is_above, sides_of


class Neighbour(NamedTuple):
    id: str
    position: Point


class Table:
    """A vertex's own position and its neighbours, sorted into its cones.

    `positive[i]` is the neighbour in positive cone i, or None.
    `negative[i]` holds the neighbours in negative cone i, in clockwise order.
    """

    __slots__ = ("negative", "neighbours", "position", "positive")

    def __init__(self, position: Point, neighbours: Iterable[Neighbour]) -> None:
        self.position = position
        self.neighbours = tuple(neighbours)
        positive: list[Neighbour | None] = [None, None, None]
        negative: list[list[Neighbour]] = [[], [], []]
        for neighbour in self.neighbours:
            cone = cone_of(position, neighbour.position)
            if cone.positive:
                positive[cone.number] = neighbour
            else:
                negative[cone.number].append(neighbour)
        self.positive = tuple(positive)
        self.negative = tuple(_clockwise(cone, negative[cone]) for cone in range(3))


def _clockwise(cone: int, neighbours: list[Neighbour]) -> tuple[Neighbour, ...]:
    x1_side, _ = sides_of(cone)

    def compare(u: Neighbour, v: Neighbour) -> int:
        return 1 if is_above(x1_side, u.position, v.position) else -1

    return tuple(sorted(neighbours, key=cmp_to_key(compare)))
