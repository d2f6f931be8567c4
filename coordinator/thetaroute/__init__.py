"""Local geometric routing on half-theta-6 graphs, with a real process for every vertex.

    topology = thetaroute.build("uniform:100")
    result = thetaroute.run(topology, pairs="all")

    async with thetaroute.Cluster(topology) as cluster:
        route = await cluster.route("0", "42")

The names in `__all__` are the public API. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from thetaroute._errors import ClusterError, InputError, ThetarouteError

if TYPE_CHECKING:
    from thetaroute._cluster.status import VertexStatus
    from thetaroute._coordinator.cluster import Cluster
    from thetaroute._embedding.embedding import Embedding, embed
    from thetaroute._events.live import Change
    from thetaroute._results.result import Result, load
    from thetaroute._results.route import Route
    from thetaroute._results.summary import Settlement, Summary
    from thetaroute._run import run
    from thetaroute._studies.sweep import Sweep, sweep
    from thetaroute._studies.worst_case import WorstCase, worst_case
    from thetaroute._topology.topology import Topology, build
    from thetaroute_protocol.author_types import Cone, Neighbour, Point, Step, Table

__all__ = [
    "Change",
    "Cluster",
    "ClusterError",
    "Cone",
    "Embedding",
    "InputError",
    "Neighbour",
    "Point",
    "Result",
    "Route",
    "Settlement",
    "Step",
    "Summary",
    "Sweep",
    "Table",
    "ThetarouteError",
    "Topology",
    "VertexStatus",
    "WorstCase",
    "build",
    "embed",
    "load",
    "run",
    "sweep",
    "worst_case",
]

# Imported on first use, so that `thetaroute --help` waits for neither numpy nor ZeroMQ.
_MODULE_OF = {
    "Change": "_events.live",
    "VertexStatus": "_cluster.status",
    "Cluster": "_coordinator.cluster",
    "Embedding": "_embedding.embedding",
    "Result": "_results.result",
    "Route": "_results.route",
    "Settlement": "_results.summary",
    "Summary": "_results.summary",
    "Sweep": "_studies.sweep",
    "Topology": "_topology.topology",
    "WorstCase": "_studies.worst_case",
    "build": "_topology.topology",
    "embed": "_embedding.embedding",
    "load": "_results.result",
    "run": "_run",
    "worst_case": "_studies.worst_case",
    "sweep": "_studies.sweep",
}
_FOR_ROUTERS = ("Cone", "Neighbour", "Point", "Step", "Table")

if not TYPE_CHECKING:  # A type checker that saw __getattr__ would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name in _FOR_ROUTERS:
            return getattr(import_module("thetaroute_protocol.author_types"), name)
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
