"""The ids that a scenario uses, and the shares that it draws."""

import math
import random
import re
from collections.abc import Sequence, Set
from contextlib import suppress
from itertools import chain
from typing import TypeVar

from thetaroute._errors import InputError
from thetaroute._inputs.points import spellings
from thetaroute._scenario.model import Flow, PairFlow, Scenario, TraceMobility
from thetaroute._topology.graph import Graph
from thetaroute_protocol.quoting import quoted

T = TypeVar("T")


class Names:
    """Knows the graph's vertices and those that join.

    `named` are those in the scenario itself, and `listed` those in its files of pairs.
    """

    def __init__(self, graph: Graph, scenario: Scenario) -> None:
        self._graph = graph
        events, flows = [cue.event for cue in scenario.cues], scenario.flows
        self._joining = {v for event in events if event.growth > 0 for v in event.vertices}
        if isinstance(mobility := scenario.mobility, TraceMobility):
            trace = mobility.trace
            if trace.listed_stays or (mobility.presence == "trace" and not trace.is_numbered):
                self._joining |= trace.tracks.keys()
        named = chain(
            *(chain(event.vertices, *(event.links or ())) for event in events),
            *((flow.source, flow.target) for flow in flows if isinstance(flow, Flow)),
        )
        pairs = (pair for flow in flows if isinstance(flow, PairFlow) for pair in flow.pairs)
        self.named = {self.find(given) for given in named if given}
        self.listed = set(map(self.find, set(chain.from_iterable(pairs))))

    def find(self, given: str) -> str | None:
        with suppress(InputError):
            return self._graph.resolve(given)
        return next((each for each in spellings(given) if each in self._joining), None)

    def resolve(self, given: str) -> str:
        if (vertex := self.find(given)) is None:
            raise InputError(f"no vertex has the id {quoted(given):.60}: {self._advice(given)}")
        return vertex

    def _advice(self, given: str) -> str:
        parts = re.split(r"[,;\s]+", given)
        if parts[1:] and all(map(self.find, parts)):
            return f"write a list as [{', '.join(parts):.60}]"
        some = ", ".join(f"{quoted(each):.30}" for each in self._graph.ids[:3])
        return f"the ids begin with {some}"


def draw(
    share: float, among: Sequence[T], seed: str, spared: Set[object] = frozenset()
) -> tuple[T, ...]:
    """Draw the nearest whole number of them, and at least one unless the share is 0.

    Only a share of all takes those that are `spared`. A larger share includes a smaller one.
    """
    if share == 1:
        return tuple(among)
    count = max(math.floor(round(share * len(among), 6) + 0.5), 1) if share else 0
    shuffled = [each for each in among if each not in spared]
    random.Random(seed).shuffle(shuffled)
    drawn = set(shuffled[:count])
    return tuple(each for each in among if each in drawn)
