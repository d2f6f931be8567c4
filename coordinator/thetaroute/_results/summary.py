"""The result of a measurement, and the cost of upkeep.

docs/results.md and docs/construction.md describe the fields.
"""

import json
from dataclasses import asdict, dataclass, field

from thetaroute._inputs.metadata import InputMetadata
from thetaroute._inputs.pairs import PairsKind
from thetaroute._results.distribution import Spread
from thetaroute._results.route import Route, place
from thetaroute._results.scenario_records import ScenarioResult
from thetaroute._topology.graph import Graph
from thetaroute_protocol.messages import Clock, Status

_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Ratios:
    """The ratios of the delivered routes in one direction."""

    routes: int
    ratio: Spread
    worst: Route
    max_share_of_bound: float | None


@dataclass(frozen=True, kw_only=True)
class ShortestPath:
    """Compares the delivered routes with their shortest paths, where those are known."""

    routes: int
    sampled: bool
    ratio: Spread
    routed_ratio: Spread


@dataclass(frozen=True, kw_only=True)
class Locality:
    """Tables and links are as the vertices report them. The rest is from the hop records."""

    max_table_entries: int
    max_table_bytes: int
    max_state_bytes: int
    max_packet_bytes: int
    table_entries: Spread | None
    table_bytes: Spread | None
    open_links: int | None
    state_bytes: Spread | None
    packet_bytes: Spread | None
    stray: Spread | None
    in_triangle: int
    out_of_triangle: int
    load: Spread | None
    busiest: str | None


@dataclass(frozen=True, kw_only=True)
class Audit:
    """Counts the `decisions` replayed, and those that differed. Hops after a change are skipped."""

    decisions: int
    skipped: int
    differing: int
    first_differing: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Construction:
    """The cold start, from the first order to the last change of a table."""

    seconds: float
    messages: int
    max_peers: int


@dataclass(frozen=True, kw_only=True)
class Upheaval:
    """Some `events` that came close together, and the repair that followed.

    A vertex is *touched* if it sent a message or changed its table. The last two fields say how far
    from the events such vertices lie, in the plane and in edges.
    """

    events: tuple[str, ...] = ()
    converged: bool
    seconds: float = 0.0
    messages: int = 0
    vertices_changed: int = 0
    vertices_touched: int = 0
    max_distance: float | None = None
    max_hops: int | None = None


@dataclass(frozen=True, kw_only=True)
class UpkeepState:
    """What the living vertices store beside their routing tables, and how they watch each other."""

    heartbeat_seconds: float
    suspicions: int
    stored_vertices: Spread | None
    stored_bytes: Spread | None


@dataclass(frozen=True, kw_only=True)
class Settlement(Upheaval):
    """The latest upheaval, and the living vertices whose tables are still `wrong`.

    Those among them that are `cut_off` need a link that is cut, and stay wrong until it is healed.
    """

    wrong: tuple[str, ...]
    cut_off: tuple[str, ...] = ()
    upkeep: UpkeepState | None = None


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What was measured, and how."""

    points: str | None
    input: InputMetadata
    pairs: PairsKind
    backend: str
    simulated: bool
    graph: str
    range: float | None
    router: str
    seed: int
    window: int
    vertices: int
    edges: int
    components: int
    launch_seconds: float
    latency_clock: Clock | None
    folder: str | None


@dataclass(frozen=True, kw_only=True)
class Summary(Setup):
    """The contents of summary.json."""

    complete: bool
    routes: int
    reachable: int
    delivered: int
    bounded: int
    violations: int
    disturbed: int
    faults: tuple[str, ...]
    changes: tuple[str, ...]
    statuses: dict[Status, int]
    hops: int
    mean_ratio: float | None
    max_ratio: float | None
    route_seconds: float
    positive: Ratios | None
    negative: Ratios | None
    shortest_path: ShortestPath | None
    hop_count: Spread | None
    hop_length: Spread | None
    latency_seconds: Spread | None
    locality: Locality
    first_failures: tuple[Route, ...]
    audit: Audit | None = None
    lone_latency_seconds: Spread | None = None
    dead: tuple[str, ...] = ()
    paused: tuple[str, ...] = ()
    cut: tuple[tuple[str, str], ...] = ()
    metrics: dict[str, Spread | None] = field(default_factory=dict)
    construction: Construction | None = None
    upkeep: UpkeepState | None = None
    repairs: tuple[Upheaval, ...] = ()
    scenario: ScenarioResult | None = None
    caveat: str | None = None
    wrong_tables: int | None = None

    @property
    def ok(self) -> bool:
        """Whether every reachable pair was delivered within its bound, and any audit agreed.

        Any other pair may stick or loop, but its packet must not be lost or meet an error.
        """
        if self.audit and self.audit.differing:
            return False
        if self.scenario:  # In a scenario, a lost packet is a result and not a failure.
            return self.complete and self.scenario.ok
        return self.complete and not self.first_failures

    def to_json(self) -> str:
        return json.dumps({"format": _FORMAT, **asdict(self)}, indent=2)

    def __repr__(self) -> str:
        """Returns the text that the commands print."""
        from thetaroute._results.summary_text import describe_run

        return describe_run(self)


def place_routes(summary: Summary, graph: Graph) -> Summary:
    """Attaches the graph to the routes that the summary names, so that they can draw themselves."""
    for route in named_routes(summary):
        place(route, graph)
    return summary


def named_routes(summary: Summary) -> list[Route]:
    worst = [ratios.worst for ratios in (summary.positive, summary.negative) if ratios]
    return [*worst, *summary.first_failures]
