"""Simulated annealing: many short chains from random points, then cooler ones from the worst.

The plan depends only on the problem, and results are read in the order of the plan. So neither the
number of workers nor their speed changes what is found.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from thetaroute import _defaults
from thetaroute._array_types import Floats, Indices
from thetaroute._studies.workers import Workers
from thetaroute._studies.worst_case.trial import Problem, Trial, evaluate

_SHORTEST_STEP, _LONGEST_STEP = 1e-4, 0.5  # These are shares of the route's extent.
# These are multiples of the side of the first square. Rounding errors are near 1e-16 of it.
LEAST_GAP = 1e-6
_NUDGE = 1e-11
_WIDEST = 2
_ALIKE = 0.01  # The relative difference between two ratios.
_COOLING = 0.1  # A chain's last temperature over its first.


@dataclass(frozen=True, kw_only=True)
class Chain:
    """One task for a worker. Without a `start`, the chain begins at random points."""

    problem: Problem
    phase: int
    number: int
    start: Trial | None
    evaluations: int
    temperature: float

    def __str__(self) -> str:
        return f"the search for the worst case of {self.problem.router}"


class Outcome(NamedTuple):
    worst: Trial | None
    evaluations: int


def anneal(chain: Chain) -> Outcome:
    """Run a chain. It ends early at a route that fails, since nothing is worse."""
    problem, side = chain.problem, chain.problem.side()
    random = np.random.default_rng((problem.seed, chain.phase, chain.number))
    judge = partial(evaluate, kind=problem.kind(), router=problem.load_router())
    is_sound = partial(_survives_nudging, judge=judge, distance=_NUDGE * side)
    current, records = chain.start, [chain.start] if chain.start else []
    for step in range(chain.evaluations):
        if not (trial := judge(_next_points(current, problem.vertices, side, random))):
            continue
        if not records or trial.badness > records[-1].badness:
            # A leap is checked at once, since it would hide all that follow. Small gains can wait.
            if not (records and _are_alike(trial, records[-1])) and not is_sound(trial):
                continue
            if trial.badness.fails:
                return Outcome(trial, step + 1)
            records.append(trial)
        temperature = chain.temperature * _COOLING ** (step / chain.evaluations)
        forgiven = trial.badness.ratio * math.exp(temperature * random.exponential())
        if not current or trial.badness._replace(ratio=forgiven) >= current.badness:
            current = trial
    return Outcome(next(filter(is_sound, reversed(records)), None), chain.evaluations)


def _survives_nudging(
    trial: Trial, judge: Callable[[Floats], Trial | None], distance: float
) -> bool:
    """Whether it is as bad with every point moved a little, one way and then the opposite way.

    If not, it rests on a tie that rounding has decided.
    """
    nudge = distance * np.random.default_rng(0).normal(size=trial.xy.shape)
    nudged = map(judge, (trial.xy + nudge, trial.xy - nudge))
    return all(other and _are_alike(trial, other) for other in nudged)


def _are_alike(one: Trial, other: Trial) -> bool:
    is_close = math.isclose(one.badness.ratio, other.badness.ratio, rel_tol=_ALIKE)
    return is_close and one.badness._replace(ratio=0) == other.badness._replace(ratio=0)


def _next_points(current: Trial | None, count: int, side: float, random: Generator) -> Floats:
    while True:
        xy = (
            moved(current.xy, current.path, random) if current else side * random.random((count, 2))
        )
        gaps = np.hypot(*(xy[:, None] - xy).T)[~np.eye(count, dtype=bool)]
        if LEAST_GAP * side <= gaps.min() and gaps.max() <= _WIDEST * side:
            return xy


def moved(xy: Floats, path: Sequence[int], random: Generator) -> Floats:
    """Change a copy at random. Bad cases have tight clusters, so steps come in all sizes.

    `path` holds the rows of the worst route, and row 0 is its target.
    """
    route = sorted({0, *path})
    extent = float(np.ptp(xy[route], axis=0).max())
    anchor = route[random.integers(len(route))]
    xy = xy.copy()

    def length() -> float:
        return extent * math.exp(random.uniform(math.log(_SHORTEST_STEP), math.log(_LONGEST_STEP)))

    def nearest(most: int) -> Indices:
        by_distance = np.argsort(np.hypot(*(xy - xy[anchor]).T), kind="stable")
        return by_distance[: random.integers(2, most + 1)]

    match random.choice(6, p=(0.3, 0.1, 0.2, 0.15, 0.1, 0.15)):
        case 0:  # One point.
            xy[random.integers(len(xy))] += length() * random.normal(size=2)
        case 1:  # A few, each its own way.
            some = random.choice(len(xy), max(2, len(xy) // 4), replace=False)
            xy[some] += length() * random.normal(size=(len(some), 2))
        case 2:  # A cluster, as a whole.
            xy[nearest(len(xy) - 1)] += length() * random.normal(size=2)
        case 3:  # A cluster shrinks or grows, which keeps the directions within it.
            cluster = nearest(len(xy) - 1)
            factor = math.exp(2 * math.sqrt(length() / extent) * random.normal())
            xy[cluster] = xy[anchor] + factor * (xy[cluster] - xy[anchor])
        case 4:  # One point slides along the line to another, which keeps that direction.
            other = random.integers(len(xy))
            xy[other] += (xy[anchor] - xy[other]) * math.sqrt(length() / extent) * random.normal()
        case _:  # A point that the route does not use, if there is one, jumps next to it.
            idle = [row for row in range(len(xy)) if row not in route] or route
            reach = math.sqrt(extent * length())
            xy[idle[random.integers(len(idle))]] = xy[anchor] + reach * random.normal(size=2)
    return xy


class _Phase(NamedTuple):
    """So many chains share the `parents` worst cases. A `temperature` is a part of the ratio."""

    chains: int
    parents: int
    temperature: float


# These suit the default number of evaluations. More make both more chains and longer ones.
_PHASES = (
    _Phase(chains=24, parents=0, temperature=0.04),
    _Phase(chains=12, parents=12, temperature=0.03),
    _Phase(chains=8, parents=4, temperature=0.015),
    _Phase(chains=6, parents=2, temperature=0.004),
    _Phase(chains=4, parents=1, temperature=0.0004),
)


async def find_worst_trial(
    problem: Problem, jobs: int, on_progress: Callable[[int], None]
) -> Outcome:
    """`on_progress` hears how many evaluations have been made."""
    found: list[Trial] = []
    done = shown = 0

    def show(evaluations: int) -> None:
        nonlocal shown
        on_progress(shown := shown + evaluations)

    with Workers(jobs) as workers:
        for number, (phase, lengths) in enumerate(_plan(problem.evaluations)):
            starts = cycle(found[: phase.parents] or [None])
            chains = [
                Chain(
                    problem=problem,
                    phase=number,
                    number=place,
                    start=next(starts),
                    evaluations=length,
                    temperature=phase.temperature,
                )
                for place, length in enumerate(lengths)
            ]
            outcomes = await _until_one_fails(workers, chains, show)
            done += sum(outcome.evaluations for outcome in outcomes)
            trials = [outcome.worst for outcome in outcomes if outcome.worst]
            found = sorted(trials, key=lambda trial: trial.badness, reverse=True) or found
            if any(trial.badness.fails for trial in found):
                break
    return Outcome(found[0] if found else None, done)


def _plan(evaluations: int) -> Iterator[tuple[_Phase, list[int]]]:
    """Each phase, scaled, and the lengths of its chains, which add up to the evaluations."""
    scale = math.sqrt(evaluations / _defaults.WORST_CASE_EVALUATIONS)
    phases = [
        _Phase(math.ceil(scale * chains), math.ceil(scale * parents), temperature)
        for chains, parents, temperature in _PHASES
    ]
    count = sum(phase.chains for phase in phases)
    length, longer = divmod(evaluations, count)
    lengths = (length + (place < longer) for place in range(count))
    for phase in phases:
        yield phase, [next(lengths) for _ in range(phase.chains)]


async def _until_one_fails(
    workers: Workers, chains: Sequence[Chain], show: Callable[[int], None]
) -> list[Outcome]:
    """The outcomes up to the first chain, in the order given, that finds a route that fails."""
    outcomes: dict[int, Outcome] = {}
    last = len(chains) - 1

    def keep(chain: Chain, outcome: Outcome) -> None:
        nonlocal last
        outcomes[chain.number] = outcome
        if outcome.worst and outcome.worst.badness.fails:
            last = min(last, chain.number)
        show(outcome.evaluations)

    await workers.share_out(anneal, chains, keep, is_wanted=lambda chain: chain.number <= last)
    return [outcomes[number] for number in range(last + 1)]
