"""The metrics of a run: how good its routes are, and how local the routing is."""

from math import inf

from thetaroute._results.metrics.interface import Metric, Plot, Statistic

_DELIVERY = Plot("delivery", "delivery rate")
_RATIO = Plot("ratio", "mean ratio of delivered routes")
_WORST = Plot("worst_ratio", "worst ratio of delivered routes", of_worst_seed=True)
_HOPS = Plot("hops", "mean hops of delivered routes", logarithmic=True)

# These say how good the routes are. All but the first are of the routes that have a ratio.
DELIVERED = Metric(
    "delivered",
    of_routes=lambda routes: routes.is_delivered[routes.reachable],
    statistics=[Statistic("delivery_rate", "mean", ("delivered", "{:.2%}"), _DELIVERY, (0, 1))],
)
RATIO = Metric(
    "ratio",
    of_routes=lambda routes: routes.ratio,
    histogram=("Routes by ratio", "length / distance"),
    statistics=[
        Statistic("mean_ratio", "mean", ("mean ratio", "{:.3f} +- {margin:.3f}"), _RATIO, (1, inf)),
        Statistic("max_ratio", "max", plot=_WORST, limits=(1, inf)),
    ],
)
HOP_COUNT = Metric(
    "hop_count",
    "hops per route",
    of_routes=lambda routes: routes.hop_count[routes.has_ratio],
    whole_numbers=True,
    histogram=("Routes by hops", "hops"),
    statistics=[Statistic("mean_hops", "mean", ("hops", "{:,.1f}"), _HOPS, (1, inf))],
)
HOP_LENGTH = Metric(
    "hop_length",
    "hop length",
    of_routes=lambda routes: routes.hop_lengths[routes.has_ratio.repeat(routes.hop_count)],
    histogram=("Hops by length", "length"),
)
LATENCY = Metric(
    "latency_seconds",
    "latency (ms)",
    of_routes=lambda routes: routes.latency_seconds[routes.has_ratio],
    scale=1000,
    histogram=("Routes by latency", "milliseconds"),
)
STRAY = Metric(
    "stray",
    "offset / distance",
    of_routes=lambda routes: routes.stray,
    histogram=("Routes by how far they stray", "greatest distance from the segment / its length"),
)


# These say what packets carry, what vertices hold, and how much they forward.
_STATE = Plot("state_bytes", "largest router state (bytes)")
_ENTRIES = Plot("table_entries", "largest table (entries)", True, "full_table_entries")
_BYTES = Plot("table_bytes", "largest table (bytes)", True, "full_table_bytes")

PACKET_BYTES = Metric(
    "packet_bytes",
    "packet (B)",
    of_routes=lambda routes: routes.max_packet_bytes[routes.hop_count > 0],
)
STATE_BYTES = Metric(
    "state_bytes",
    "router state (B)",
    of_routes=lambda routes: routes.max_state_bytes[routes.hop_count > 0],
    whole_numbers=True,
    statistics=[Statistic("max_state_bytes", "max", ("state", "{:,.0f} B"), _STATE)],
)
TABLE_ENTRIES = Metric(
    "table_entries",
    "table entries",
    of_vertices=lambda vertices: [table.table_entries for table in vertices.tables],
    whole_numbers=True,
    statistics=[Statistic("max_table_entries", "max", plot=_ENTRIES)],
)
TABLE_BYTES = Metric(
    "table_bytes",
    "table (B)",
    of_vertices=lambda vertices: [table.table_bytes for table in vertices.tables],
    whole_numbers=True,
    statistics=[Statistic("max_table_bytes", "max", ("table", "{:,.0f} B"), _BYTES)],
)
LOAD = Metric(
    "load",
    "load per vertex",
    of_vertices=lambda vertices: vertices.load,
    whole_numbers=True,
    histogram=("Vertices by load", "packets forwarded"),
)
