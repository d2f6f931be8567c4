"""The result of `lower-bound`, for people."""

from thetaroute._studies.lower_bound import SOURCE, TARGET, LowerBound, Twin
from thetaroute._terminal import count, paragraphs, some, table

_IDS_SHOWN = 9


def describe_lower_bound(result: LowerBound) -> str:
    a, b = result.twins
    header = ("twin", "ratio", "shortest", "route")
    return paragraphs(
        [
            f"{result.router} router from {SOURCE} to {TARGET}, in twin half-theta-6 graphs "
            f"on {a.vertices} and {b.vertices} processes",
            *_neighbourhoods(result),
        ],
        table(header, [_row(twin) for twin in result.twins], left=(0, 3)),
        _verdict(result),
    )


def _neighbourhoods(result: LowerBound) -> list[str]:
    a, b = result.twins
    subject = f"the {result.k}-neighbourhood of {SOURCE}"
    if not result.same_neighbourhood:
        differing = sorted(v for v in a.tables | b.tables if a.tables.get(v) != b.tables.get(v))
        return [f"{subject} differs, in the tables of {', '.join(some(differing, _IDS_SHOWN))}"]
    return [
        f"{subject} is the same in both: {', '.join(some(a.neighbourhood, _IDS_SHOWN))}",
        f"(compared {count(len(a.tables), 'table', 'tables')} from each, "
        "as the running vertices report them)",
    ]


def _row(twin: Twin) -> tuple[str, ...]:
    route = twin.route
    path = route.path
    if len(path) > _IDS_SHOWN:
        path = (*path[:4], f"({len(path) - 7:,} more)", *path[-3:])
    ratio = route.status if route.ratio is None else f"{route.ratio:.3f}"
    shortest = "-" if route.shortest_ratio is None else f"{route.shortest_ratio:.3f}"
    return twin.name, ratio, shortest, " -> ".join(path)


def _verdict(result: LowerBound) -> list[str]:
    lines = []
    for twin in result.twins:
        route = twin.route
        if route.status != "delivered":
            lines.append(f"not delivered in {twin.name}, at {route.path[-1]}: {route.detail}")
        elif not route.ok:
            lines.append(f"in {twin.name} the route breaks its router's bound of {route.bound:.3f}")
    beside = f"where the spanning ratio is {result.spanning_ratio:g}"
    if any(twin.route.status in ("error", "lost") for twin in result.twins):
        lines.append(f"{result.router} failed, so it has no ratio to set beside the others.")
    elif result.forced_ratio is None:
        lines.append(f"{result.router} fails to deliver, so its ratio is unbounded, {beside}.")
    elif not result.same_first_hop:
        lines.append(
            f"{result.router} left {SOURCE} by different edges, so it uses more than its table, "
            "the target and the state. The lower bound is not about such routers."
        )
    else:
        lines.append(
            f"{result.router} is forced to a ratio of {result.forced_ratio:.3f}, {beside}."
        )
    least = f"{result.least_possible_ratio:.3f}"
    return [
        *lines,
        f"Whichever edge a router takes from {SOURCE}, one twin costs it {least} or more.",
    ]
