"""One packet's journey, and the verdict on it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import orjson

from thetaroute._errors import InputError
from thetaroute_protocol.bounds import exceeds
from thetaroute_protocol.messages import Status
from thetaroute_protocol.quoting import quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from thetaroute._topology.graph import Graph

Direction = Literal["positive", "negative"]
Fields = Mapping[str, Any]  # A route or a summary, as its file holds it.

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Route:
    """A line of routes.jsonl. docs/results.md describes the fields."""

    # The graph that `place` gives it is no field, and is neither compared nor stored.
    __slots__ = ("__dict__", "__weakref__", "_graph")

    source: str
    target: str
    status: Status
    detail: str
    path: tuple[str, ...]
    rules: tuple[str, ...]
    hop_lengths: tuple[float, ...]
    length: float
    distance: float
    ratio: float | None
    shortest_ratio: float | None
    bound: float | None
    direction: Direction | None
    stray: float | None
    in_triangle: bool | None
    latency_seconds: float | None
    max_state_bytes: int
    max_packet_bytes: int
    disturbed: bool = False
    states: tuple[str, ...] | None = None
    hop_seconds: tuple[float | None, ...] | None = None
    sent_at: float | None = None
    reachable: bool = True

    @property
    def ok(self) -> bool:
        """Whether the packet was delivered within its bound."""
        if self.ratio is not None and self.bound is not None and exceeds(self.ratio, self.bound):
            return False
        return self.status == "delivered"

    def to_json(self) -> str:
        return json_line(vars(self))

    def draw(self, ax: "Axes | None" = None, *, labels: bool | None = None) -> "Axes":
        """Draw it over its graph, as `Topology.draw` does."""
        from thetaroute._topology.topology import Topology

        if not (graph := getattr(self, "_graph", None)):
            raise InputError("this route has no graph: use topology.draw(routes=[route])")
        return Topology(graph).draw(ax, routes=[self], labels=labels)

    def _repr_png_(self) -> object:
        from thetaroute._topology.drawing import inline

        graph = getattr(self, "_graph", None)
        return graph and inline(graph, [self])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __repr__(self) -> str:
        hops = "1 hop" if len(self.hop_lengths) == 1 else f"{len(self.hop_lengths):,} hops"
        facts = [f"{self.status} after {hops}"]
        if self.status != "delivered":
            facts.append(f"at {quoted(self.path[-1])} ({self.detail:.200})")
        figures = {"ratio": self.ratio, "bound": self.bound}
        facts += (f"{name} {figure:.3f}" for name, figure in figures.items() if figure)
        return f"<Route {quoted(self.source)} -> {quoted(self.target)}: {', '.join(facts)}>"


def place(route: Route, graph: "Graph") -> Route:
    """Attaches the graph to the route, so that the route can draw itself."""
    object.__setattr__(route, "_graph", graph)
    return route


def json_line(route: Fields) -> str:
    fields = {"format": FORMAT, **route}
    try:
        # Raw, U+2028 and its like would end the line for some readers. Only json escapes them.
        return orjson.dumps(fields).decode("ascii")
    except (UnicodeDecodeError, orjson.JSONEncodeError):  # orjson refuses a lone surrogate.
        return json.dumps(fields, separators=(",", ":"))


def breaks_promise(route: Route) -> bool:
    """A router that promises nothing may stick or loop: how often is what a study measures."""
    return not route.ok and (route.bound is not None or route.status not in ("stuck", "looped"))


def failure(route: Route) -> str:
    """Says what went wrong with a route that is not `ok`."""
    if route.status == "delivered":
        return f"ratio {route.ratio} is over the bound {route.bound}"
    cause = route.detail if route.reachable else f"{route.detail}; no path joins the two"
    return f"{route.status} at {route.path[-1]}: {cause}"
