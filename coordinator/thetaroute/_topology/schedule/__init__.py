"""Fits a scenario to a graph before anything runs: checks what it names, and draws its shares."""

import math
from collections.abc import Iterable
from dataclasses import replace

from thetaroute._errors import InputError
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.messages import warn
from thetaroute._inputs.scenario.model import (
    Faults,
    Flow,
    Link,
    PairFlow,
    Scenario,
    Schedule,
    link_of,
)
from thetaroute._topology.graph import Graph
from thetaroute._topology.schedule.forecast import Forecast
from thetaroute._topology.schedule.movement import movement_of
from thetaroute._topology.schedule.names import Names
from thetaroute._topology.schedule.presence import all_events, while_present
from thetaroute_protocol.conditions import PERFECT, Conditions
from thetaroute_protocol.quoting import quoted


def make_schedule(
    scenario: Scenario,
    graph: Graph,
    seed: int,
    *,
    dead: Iterable[str] = (),
    paused: Iterable[str] = (),
    cut: Iterable[Iterable[str]] = (),
    impaired: Iterable[tuple[Iterable[str], Conditions]] = (),
    everywhere: Conditions = PERFECT,
    self_repairing: bool = False,
    timeout: float = math.inf,
) -> Schedule:
    """The arguments from `dead` to `everywhere` are the faults in force at the start.

    A graph that is `self_repairing` has links only among the vertices that run.
    """
    check_seed(seed)
    seed = int(seed) if scenario.seed is None else scenario.seed
    names = Names(graph, scenario)
    movement = movement_of(scenario, graph, names, seed)
    own = {link_of(ends): conditions for ends, conditions in impaired}
    cut_links = frozenset(map(link_of, cut))
    faults = Faults(frozenset(dead), frozenset(paused), cut_links, own, everywhere)
    forecast = Forecast(graph, faults, names, movement, seed, self_repairing, timeout)
    events = tuple(all_events(scenario, movement, forecast))
    flows = (part for flow in scenario.flows for part in while_present(flow, movement, names))
    return Schedule(
        name=scenario.bundle.path,
        duration=scenario.duration,
        seed=seed,
        flows=tuple(_fitted(flow, names, forecast) for flow in flows),
        events=events,
        faults_at_start=faults,
        movement=movement,
        expectations=scenario.expectations,
    )


def _fitted(flow: Flow | PairFlow, names: Names, forecast: Forecast) -> Flow | PairFlow:
    def vertex(given: str, place: str, first: float, last: float) -> str:
        try:
            forecast.require_present(found := names.resolve(given), first, last)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        return found

    if isinstance(flow, PairFlow):
        pairs: list[Link] = []
        for (source, target), at, line in zip(flow.pairs, flow.times, flow.lines, strict=True):
            place = f"{flow.path}:{line}"
            pairs.append((vertex(source, place, at, at), vertex(target, place, at, at)))
        return replace(flow, pairs=tuple(pairs))
    period = flow.start, flow.start + (flow.count - 1) / flow.rate
    ends = [end and vertex(end, flow.place, *period) for end in (flow.source, flow.target)]
    flow = replace(flow, source=ends[0], target=ends[1])
    if flow.source is not None and flow.source == flow.target:
        warn(
            flow.place,
            f"source and to are both {quoted(flow.source)}, so these packets make no hop",
        )
    if (since := forecast.first_without_ends(flow)) is not None:
        cause = f"at {since:g}s too few vertices are running for this traffic"
        warn(flow.place, f"{cause}, and its packets are not sent while that lasts")
    return flow
