"""What is searched for."""

from dataclasses import dataclass
from typing import Self

from thetaroute import _defaults
from thetaroute._errors import InputError, require_number, require_whole
from thetaroute._inputs.generators import check_seed
from thetaroute._routers.loading import (
    RouterSource,
    RouterSpec,
    choose_router,
    find_router,
    portable,
)
from thetaroute._topology.kinds import graph_kind
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute_node.user_router import UserRouterLoader
from thetaroute_protocol.routers.interface import Router

_MOST_VERTICES = 100
_MOST_EVALUATIONS = 10**9
_LONGEST_REACH = 1e50  # And its inverse is the shortest, so that all coordinates are valid.


@dataclass(frozen=True, kw_only=True)
class Problem:
    """It pickles, and holds the text of a user's router, so the file may change meanwhile."""

    graph: str
    range: float | None
    router: str | RouterSource
    vertices: int
    evaluations: int
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        graph: str | None,
        range: float | None,
        router: RouterSpec | None,
        vertices: int,
        evaluations: int,
        seed: int,
    ) -> Self:
        require_whole("the number of vertices", vertices, 3, _MOST_VERTICES)
        require_whole("the number of evaluations", evaluations, 1, _MOST_EVALUATIONS)
        check_seed(seed)
        router = None if router is None else portable(router)
        kind = graph_kind(_own_graph(router) if graph is None else graph, range)
        if kind.is_given:
            raise InputError(
                f"the search makes its own points, and {kind.name} has no rule for their edges: "
                "choose another graph"
            )
        if reach := _reach(kind):
            require_number("a search's range", reach, _LONGEST_REACH, 1 / _LONGEST_REACH)
        chosen = choose_router(router, kind)
        return cls(
            graph=kind.name,
            range=kind.range,
            router=RouterSource(chosen.name, chosen.source) if chosen.source else chosen.name,
            vertices=int(vertices),
            evaluations=int(evaluations),
            seed=int(seed),
        )

    def kind(self) -> GraphKind:
        return graph_kind(self.graph, self.range)

    def side(self) -> float:
        """Of the square in which the points start. Only a graph with a range has a scale."""
        reach = _reach(self.kind())
        return 2 * reach if reach else 1.0

    def load_router(self) -> Router:
        """A user's has new globals each time, and draws its random numbers as a vertex does."""
        if isinstance(self.router, RouterSource):
            return UserRouterLoader().load_or_fail_later(*self.router, self.seed)
        return choose_router(self.router, self.kind())


def _reach(kind: GraphKind) -> float | None:
    return min(filter(None, (kind.radius, kind.range)), default=None)


def _own_graph(router: RouterSpec | None) -> str:
    families = find_router(router).graphs if isinstance(router, str) else None
    return families[0] if families and _defaults.GRAPH not in families else _defaults.GRAPH
