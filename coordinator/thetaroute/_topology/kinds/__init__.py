"""The graphs that `--graph` names. Cheap to import, for `--help`."""

from thetaroute._errors import InputError
from thetaroute._topology.kinds.interface import GraphFamily, GraphKind
from thetaroute_protocol.registry import registry

GRAPHS: dict[str, GraphKind | GraphFamily] = registry(
    __name__,
    "half_theta:HALF",
    "half_theta:G12",
    "half_theta:G9",
    "half_theta:FULL",
    "half_theta:UNION",
    "others:DELAUNAY",
    "others:GABRIEL",
    "others:RNG",
    "others:YAO",
    "others:THETA",
    "others:DISK",
    "others:GIVEN",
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
