"""The left-right planarity test of de Fraysseix and Rosenstiehl.

A graph is planar when each back edge of a depth-first search can be put to the left or the right
of the tree so that no two cross. networkx has this test too, but it copies a vertex's edge list
each time the search comes back to it, which takes quadratic time on a hub.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from thetaroute._embedding import NONE, IndexPair, Rings
from thetaroute._inputs.edges import AbstractGraph

_LEFT, _RIGHT = -1, 1


class NotPlanarError(Exception):
    pass


def planar_rings(count: int, edges: Sequence[IndexPair]) -> Rings:
    """Draw a graph that has no loops and no repeated edges, or raise NotPlanarError."""
    if count >= 3 and len(edges) > 3 * count - 6:
        raise NotPlanarError
    tree = _SearchTree(count, edges)
    tree.sort_edges(tree.nesting)
    sides = _Constraints(tree).solve()
    tree.sort_edges([side * depth for side, depth in zip(sides, tree.nesting, strict=True)])
    return _rings(tree, sides)


def why_not_planar(graph: AbstractGraph) -> str:
    """Says in linear time why a graph has failed the planarity test."""
    reasons = [reason for reason in (_wrong_surface(graph), _too_many_edges(graph)) if reason]
    # Kuratowski's theorem. Finding the subdivision would take a planarity test for each edge.
    return "; ".join(reasons) or "it contains a subdivision of K5 or K3,3"


class _SearchTree:
    """A depth-first search of a graph, with what the test needs to know of it.

    Edges go by their number. A tree edge points away from its root, and a back edge towards it.

    An edge's *return edges* are the back edges that lead from it, or from the tree beyond it, to
    below its tail. `low` is the least height that they reach, or else the tail's own.
    """

    def __init__(self, count: int, edges: Sequence[IndexPair]) -> None:
        self.height = [NONE] * count
        self.parent_edge = [NONE] * count
        self.leaving: list[list[int]] = [[] for _ in range(count)]
        self.tail = [NONE] * len(edges)
        self.head = [NONE] * len(edges)
        self.low = [0] * len(edges)
        self.nesting = [0] * len(edges)
        self._second_low = [0] * len(edges)
        self._roots: list[int] = []

        incident: list[list[int]] = [[] for _ in range(count)]
        for edge, (u, v) in enumerate(edges):
            incident[u].append(edge)
            incident[v].append(edge)
        for vertex in range(count):
            if self.height[vertex] == NONE:
                self._search(vertex, edges, incident)

    def is_tree_edge(self, edge: int) -> bool:
        return self.parent_edge[self.head[edge]] == edge

    def sort_edges(self, keys: Sequence[int]) -> None:
        for edges in self.leaving:
            edges.sort(key=keys.__getitem__)

    def walk(self) -> Iterator[tuple[int, bool]]:
        """Yields each edge with False going out, and each tree edge with True coming back."""
        for root in self._roots:
            stack = [(NONE, iter(self.leaving[root]))]
            while stack:
                arrival, onward = stack[-1]
                for edge in onward:
                    yield edge, False
                    if self.is_tree_edge(edge):
                        stack.append((edge, iter(self.leaving[self.head[edge]])))
                        break
                else:
                    stack.pop()
                    if stack:
                        yield arrival, True

    def _search(self, root: int, edges: Sequence[IndexPair], incident: list[list[int]]) -> None:
        height = self.height
        height[root] = 0
        self._roots.append(root)
        stack = [(root, iter(incident[root]))]
        while stack:
            tail, onward = stack[-1]
            for edge in onward:
                if self.tail[edge] != NONE:
                    continue
                head = sum(edges[edge]) - tail
                self.tail[edge], self.head[edge] = tail, head
                self.leaving[tail].append(edge)
                self.low[edge] = self._second_low[edge] = height[tail]
                if height[head] == NONE:
                    height[head], self.parent_edge[head] = height[tail] + 1, edge
                    stack.append((head, iter(incident[head])))
                    break
                self.low[edge] = height[head]
                self._finish(edge)
            else:
                stack.pop()
                if stack:
                    self._finish(self.parent_edge[tail])

    def _finish(self, edge: int) -> None:
        """Set the edge's nesting depth, and update the two lowpoints of its parent edge."""
        tail, low, second_low = self.tail[edge], self.low, self._second_low
        # Of two edges that reach equally low, one that also returns higher up must go inside.
        self.nesting[edge] = 2 * low[edge] + (second_low[edge] < self.height[tail])
        if (parent := self.parent_edge[tail]) == NONE:
            return
        if low[edge] < low[parent]:
            low[parent], second_low[parent] = low[edge], min(low[parent], second_low[edge])
        elif low[edge] > low[parent]:
            second_low[parent] = min(second_low[parent], low[edge])
        else:
            second_low[parent] = min(second_low[parent], second_low[edge])


@dataclass(slots=True)
class _Interval:
    """A chain of return edges on one side, linked by `_Constraints._leader` from the highest."""

    lowest: int = NONE
    highest: int = NONE


@dataclass(slots=True)
class _Conflict:
    """Two intervals that need opposite sides. Which gets which is still open."""

    left: _Interval
    right: _Interval

    def swap(self) -> None:
        self.left, self.right = self.right, self.left


class _Constraints:
    """An edge's side is kept relative to its leader's, so that an interval flips in one step."""

    def __init__(self, tree: _SearchTree) -> None:
        self._tree = tree
        self._low = tree.low
        self._conflicts: list[_Conflict] = []
        self._conflicts_before = [0] * len(tree.low)
        self._lowest_return = [NONE] * len(tree.low)
        self._leader = [NONE] * len(tree.low)
        self._side = [_RIGHT] * len(tree.low)

    def solve(self) -> list[int]:
        """Returns the side of each edge."""
        for edge, is_returning in self._tree.walk():
            if is_returning:
                self._drop_edges_ending_at(self._tree.tail[edge])
                self._follow_highest_return(edge)
            else:
                self._conflicts_before[edge] = len(self._conflicts)
                if self._tree.is_tree_edge(edge):
                    continue
                self._lowest_return[edge] = edge
                self._conflicts.append(_Conflict(_Interval(), _Interval(edge, edge)))
            self._fit_beside_siblings(edge)
        return self._absolute_sides()

    def _has_return_edges(self, edge: int) -> bool:
        return self._low[edge] < self._tree.height[self._tree.tail[edge]]

    def _fit_beside_siblings(self, edge: int) -> None:
        if not self._has_return_edges(edge):
            return
        tail = self._tree.tail[edge]
        parent = self._tree.parent_edge[tail]
        if edge == self._tree.leaving[tail][0]:
            self._lowest_return[parent] = self._lowest_return[edge]
            return
        merged = _Conflict(_Interval(), self._take_own_returns(edge, parent))
        self._take_crossing_returns(edge, merged)
        if merged.left.highest != NONE or merged.right.highest != NONE:
            self._conflicts.append(merged)

    def _take_own_returns(self, edge: int, parent: int) -> _Interval:
        """An earlier sibling reaches at least as low, so these must all go on one side."""
        own = _Interval()
        while len(self._conflicts) > self._conflicts_before[edge]:
            conflict = self._conflicts.pop()
            if conflict.left.highest != NONE:
                conflict.swap()
            if conflict.left.highest != NONE:
                raise NotPlanarError
            if self._low[conflict.right.lowest] > self._low[parent]:
                self._extend(own, conflict.right)
            else:
                self._leader[conflict.right.lowest] = self._lowest_return[parent]
        return own

    def _take_crossing_returns(self, edge: int, merged: _Conflict) -> None:
        """Put the earlier siblings' return edges that would cross this edge's on the other side."""
        while self._conflicts:
            conflict = self._conflicts[-1]
            if self._crosses(conflict.right, edge):
                conflict.swap()
            if self._crosses(conflict.right, edge):
                raise NotPlanarError
            if not self._crosses(conflict.left, edge):
                return
            self._conflicts.pop()
            self._extend(merged.left, conflict.left)
            self._extend(merged.right, conflict.right)

    def _crosses(self, interval: _Interval, edge: int) -> bool:
        return interval.highest != NONE and self._low[interval.highest] > self._low[edge]

    def _extend(self, interval: _Interval, lower: _Interval) -> None:
        if lower.highest == NONE:
            return
        if interval.highest == NONE:
            interval.highest = lower.highest
        else:
            self._leader[interval.lowest] = lower.highest
        interval.lowest = lower.lowest

    def _drop_edges_ending_at(self, vertex: int) -> None:
        conflicts, height = self._conflicts, self._tree.height[vertex]
        while conflicts and self._least_height(conflicts[-1]) == height:
            if (lowest := conflicts.pop().left.lowest) != NONE:
                self._side[lowest] = _LEFT
        if conflicts:
            self._trim(conflicts[-1].left, conflicts[-1].right, vertex)
            self._trim(conflicts[-1].right, conflicts[-1].left, vertex)

    def _least_height(self, conflict: _Conflict) -> int:
        ends = conflict.left.lowest, conflict.right.lowest
        return min(self._low[edge] for edge in ends if edge != NONE)

    def _trim(self, interval: _Interval, opposite: _Interval, vertex: int) -> None:
        while interval.highest != NONE and self._tree.head[interval.highest] == vertex:
            interval.highest = self._leader[interval.highest]
        if interval.highest == NONE and interval.lowest != NONE:
            self._leader[interval.lowest], self._side[interval.lowest] = opposite.lowest, _LEFT
            interval.lowest = NONE

    def _follow_highest_return(self, edge: int) -> None:
        if self._has_return_edges(edge):
            ends = self._conflicts[-1].right.highest, self._conflicts[-1].left.highest
            self._leader[edge] = max((e for e in ends if e != NONE), key=self._low.__getitem__)

    def _absolute_sides(self) -> list[int]:
        leader, side = self._leader, self._side
        for first in range(len(side)):
            chain = [first]
            while leader[chain[-1]] != NONE:
                chain.append(leader[chain[-1]])
            for edge in reversed(chain[:-1]):
                side[edge] *= side[leader[edge]]
                leader[edge] = NONE
        return side


def _rings(tree: _SearchTree, sides: list[int]) -> Rings:
    """Orders each ring: the parent, then each leaving edge between those that return by it."""
    rings = [[] if edge == NONE else [tree.tail[edge]] for edge in tree.parent_edge]
    returned: dict[int, defaultdict[int, list[int]]] = {
        side: defaultdict(list) for side in (_LEFT, _RIGHT)
    }
    for edge, is_returning in tree.walk():
        tail, head = tree.tail[edge], tree.head[edge]
        if is_returning:
            left, right = returned[_LEFT].pop(tail, []), returned[_RIGHT].pop(tail, [])
            rings[tail] += [*reversed(left), head, *reversed(right)]
        elif not tree.is_tree_edge(edge):
            rings[tail].append(head)
            returned[sides[edge]][head].append(tail)
    return rings


def _too_many_edges(graph: AbstractGraph) -> str | None:
    vertices, edges = len(graph.ids), len(graph.edges)
    most = 3 * vertices - 6
    if edges <= most:
        return None
    return f"it has {edges:,} edges, and {vertices:,} vertices allow at most 3n - 6 = {most:,}"


def _wrong_surface(graph: AbstractGraph) -> str | None:
    sides = chain.from_iterable(pairwise([*face, face[0]]) for face in graph.faces)
    faces_at = Counter((min(side), max(side)) for side in sides)
    if set(faces_at.values()) != {2}:
        return None
    euler = len(set(chain.from_iterable(graph.faces))) - len(faces_at) + len(graph.faces)
    if euler >= 2:
        return None
    # "As for", since a Klein bottle or a pinched sphere can have the same number.
    genus = "" if euler % 2 else f", as for genus {1 - euler // 2}"
    return f"its closed surface has Euler characteristic {euler}{genus}, where a sphere has 2"
