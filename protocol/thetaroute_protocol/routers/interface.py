"""What a router is: a pure function of table, target and state."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from thetaroute_protocol.bounds import half_theta_bound
from thetaroute_protocol.cones import UPRIGHT, Cones, Point
from thetaroute_protocol.table import Neighbour, Table

_MOST_HOPS_PER_VERTEX = 1_000_000
MOST_HOPS_SEEN = 100


class Step(NamedTuple):
    """A router's decision. Without a neighbour to go to, the packet is stuck."""

    neighbour: Neighbour | None
    state: Any
    rule: str


Answer = tuple[Neighbour | None, Any, str]  # A Step, or a plain tuple, which is quicker to make.


class Rule(NamedTuple):
    """A rule in words: a `plain` sentence in which {s} sends the packet for {t} to {v}, and the
    `reason` in the algorithm's own terms.
    """

    plain: str
    reason: str


@dataclass(frozen=True)
class Router:
    """A routing algorithm, and what the rest of the system may assume of it.

    `step` is never called at the target, and gets None as the state at the source. `bound` gives
    the routing ratio guaranteed from a source to a target, if any is, and `cones` those in which
    the router sees that pair. `describe` puts a state other than None into words, and `rules` does
    so for each rule that `step` names. `source` is the text of a user's own file.

    A router that runs in another way on G12 and G9 has that way as its `hinted` form. Ask `on` for
    the form that a graph gets.

    A randomised router has `draws`. Given a packet's id and hop number, it returns a context in
    which random numbers depend only on those and on `seed`.
    """

    name: str
    step: Callable[[Table, Point, Any], Answer]
    bound: Callable[[Point, Point], float | None] = lambda source, target: None
    bound_factor: int | None = None  # If `bound` is always this multiple of the paper's.
    graphs: tuple[str, ...] | None = None  # The families that it fits. None is all.
    planarises: bool = False  # So its tables say whether edges may cross.
    needs_hints: bool = False
    backtracks: bool = False
    never_loops: bool = False  # So packets are not watched for loops.
    is_trusted: bool = False  # So its answers are not checked.
    keeps_to_one_copy: bool = False  # In a union, it runs in the copy that is best for the pair.
    hops_per_vertex: int = 4
    sees_hops: int = 1  # The paper's k: a table holds all that is within so many hops.
    hinted: "Router | None" = None
    rules: Mapping[str, Rule] = field(default_factory=dict, compare=False)
    cones: Callable[[Point, Point], Cones] = lambda source, target: UPRIGHT
    describe: Callable[[Any], str] = repr
    source: str = ""
    seed: int = 0
    draws: Callable[[int, int], AbstractContextManager[None]] | None = None

    def on(self, family: str) -> "Router":
        """The form that runs on a family of graphs."""
        return self.hinted if self.hinted and family in (self.hinted.graphs or ()) else self


# Makes a user's router from its name, its source and a seed.
RouterLoader = Callable[[str, str, int], Router]


def with_proof(name: str, step: Any, bound_factor: int = 1, **declared: Any) -> Router:
    """A router that is proved to keep that multiple of the paper's bound, on `graphs`."""

    def bound(source: Point, target: Point) -> float:
        return bound_factor * half_theta_bound(source, target)

    declared.setdefault("graphs", ("half", "full", "union"))
    declared |= {"never_loops": True, "is_trusted": True, "keeps_to_one_copy": True}
    return Router(name, step, bound, bound_factor, **declared)


class RouterError(Exception):
    """A router has broken its side of the interface. The message says how."""


def from_function(name: str, step: Any) -> Router:
    """A router as users write one: a function, whose attributes are what it declares."""
    bound = getattr(step, "bound", None)
    if not callable(bound):
        _checked_bound(bound)
    hops = _declared_count(step, "hops_per_vertex", 4, _MOST_HOPS_PER_VERTEX)
    sees_hops = _declared_count(step, "sees_hops", 1, MOST_HOPS_SEEN)

    def bound_of(source: Point, target: Point) -> float | None:
        return _checked_bound(bound(source, target) if callable(bound) else bound)

    return Router(name, step, bound_of, hops_per_vertex=hops, sees_hops=sees_hops)


def _declared_count(step: Any, attribute: str, default: int, most: int) -> int:
    count = getattr(step, attribute, default)
    if type(count) is not int or not 1 <= count <= most:
        raise RouterError(f"{attribute} must be from 1 to {most:,}, not {count!r:.60}")
    return count


def _checked_bound(bound: object) -> float | None:
    if bound is None:
        return None
    if not isinstance(bound, int | float) or not 1 <= bound < 1e300:
        raise RouterError(f"a bound is None or a finite number from 1 up, not {bound!r:.60}")
    return float(bound)
