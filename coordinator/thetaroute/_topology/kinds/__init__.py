"""The graphs that `--graph` names, and the options that choose one. It imports no numpy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from thetaroute import _defaults
from thetaroute._errors import InputError
from thetaroute._topology.kinds.built_in import GIVEN
from thetaroute._topology.kinds.interface import GraphFamily, GraphKind
from thetaroute_protocol.registry import registry

if TYPE_CHECKING:
    from thetaroute._inputs.edges import GraphSource

GRAPHS: dict[str, GraphKind | GraphFamily] = registry(
    __name__,
    "built_in:HALF",
    "built_in:G12",
    "built_in:G9",
    "built_in:FULL",
    "built_in:UNION",
    "built_in:DELAUNAY",
    "built_in:GABRIEL",
    "built_in:RNG",
    "built_in:YAO",
    "built_in:THETA",
    "built_in:DISK",
    "built_in:GIVEN",
)


def graph_kind(name: str, range: float | None = None) -> GraphKind:
    kind = _named(name)
    return kind if range is None else kind.within(range)


def _named(name: str) -> GraphKind:
    for known in GRAPHS.values():
        if isinstance(known, GraphKind) and name == known.name:
            return known
        if isinstance(known, GraphFamily) and str(name).partition(":")[0] == known.family:
            return known.make(name)
    raise InputError(f"unknown graph {name!r}: choose from {', '.join(GRAPHS)}")


@dataclass(frozen=True)
class GraphOptions:
    """`--graph`, `--edges` and `--range`, as the user gave them."""

    graph: str | None = None
    edges: "GraphSource | None" = None
    range: float | None = None

    @property
    def names_a_graph(self) -> bool:
        return self.graph is not None or self.edges is not None

    def kind(self) -> GraphKind:
        """Returns the kind for an input without a graph of its own. Raises InputError."""
        default = _defaults.GRAPH if self.edges is None else GIVEN.name
        kind = graph_kind(default if self.graph is None else self.graph, self.range)
        if self.edges is not None and not kind.is_given:
            raise InputError(f"--edges is for the graph {GIVEN.name}: {kind.name} makes its own")
        return kind
