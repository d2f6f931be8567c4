"""Turns a sweep's axes into runs. All input is checked here, before any run is measured."""

import logging
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from hashlib import sha256
from itertools import chain, product

from thetaroute import _defaults
from thetaroute._cluster.config import check_fit, graph_for
from thetaroute._description import RunDescription, flag_of
from thetaroute._errors import InputError
from thetaroute._inputs.formats.registry import GENERATORS
from thetaroute._inputs.generators import check_seed, generate
from thetaroute._inputs.pairs import interpret, select_pairs
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import TextFile
from thetaroute._routers.loading import RouterSource, choose_router, find_router
from thetaroute._studies.sweep.tables import RunKey
from thetaroute._topology.graph import Graph, check_size
from thetaroute._topology.kinds import graph_kind
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute._topology.loading import Source
from thetaroute_protocol.routers.interface import Router

FILES = "files"

_Routers = dict[str | RouterSource, Router]  # The keys are as the user gave them.

# These options of a run may differ within a folder. Any other, also a future one, must agree.
_MAY_DIFFER = (
    *("points", "reading", "graph", "edges", "router", "seed", "backend"),  # A run's key has these.
    *("window", "timeout"),  # These only pace the packets.
    *("scenario", "audit"),  # A sweep does not take these.
)
_MAX_RUNS = 100_000
_SIZED = [name for name, usage in GENERATORS.items() if usage != name]

_log = logging.getLogger("thetaroute")


@dataclass(frozen=True, kw_only=True)
class Axes:
    """What differs between the runs of a sweep. Each item may itself be a list, with commas.

    An input that is a key of `in_memory` stands for those points, and is otherwise like a file.
    """

    inputs: Sequence[str]
    sizes: Sequence[str]
    graphs: Sequence[str]
    routers: Sequence[str | RouterSource]
    seeds: Sequence[str]
    in_memory: Mapping[str, Source] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One combination of a sweep's axes, as a worker gets it.

    `settings` holds a value for each thing that the key only names, or leaves out. Runs can share
    a folder if they agree on all that they both have.
    """

    key: RunKey
    family: str
    vertices: int
    description: RunDescription
    settings: Mapping[str, str]

    def __str__(self) -> str:
        return str(self.key)


def plan_runs(shared: RunDescription, axes: Axes) -> list[Run]:
    """Vary the shared description. Small runs come first, so that a faulty router shows early."""
    seeds, sources = _seeds(axes.seeds), _sources(axes, shared.reading)
    named = (graph_kind(name, shared.range) for name in _items("--graphs", axes.graphs))
    kinds = {kind.name: kind for kind in named}
    # Each input is read once for all the kinds, and with its edges if any kind needs them.
    given_kind = next((kind.name for kind in kinds.values() if kind.is_given), None)
    if kinds and not given_kind and shared.edges is not None:
        raise InputError("--edges is for the graph given: add that to --graphs")
    routers = _routers(axes.routers)
    _check_count(len(sources) * len(seeds) * (len(kinds) or 1) * (len(routers) or 1))
    if isinstance(shared.pairs, str):
        shared = replace(shared, pairs=interpret(shared.pairs, shared.reading.encoding))
    runs: dict[RunKey, Run] = {}
    unfit: dict[str, None] = {}
    for source in sources:
        is_file = _is_file(source)
        reading = shared.reading if is_file else ReadOptions()
        points = axes.in_memory.get(source, source)
        graph = graph_for(
            replace(shared, points=points, reading=reading, graph=given_kind, seed=seeds[0])
        )
        select_pairs(shared.pairs, seeds[0], graph.ids, graph.resolve)  # This only checks them.
        name, family = (source, FILES) if is_file else _generator_names(source, graph)
        settings = shared_settings(shared)
        if is_file:
            settings[f"the input {name}"] = digest(*graph.ids, graph.xy.tobytes())
        for kind in kinds.values() or [graph.kind]:
            fitting, of_graph = _fitting(kind, routers), _graph_setting(name, kind, graph.points)
            unfit |= {f"{r} on {kind.name}": None for r in routers if r not in fitting}
            _check_graph(kind, graph.points, fitting.values(), shared)
            on_graph = replace(
                shared.on(graph), graph=kind.name, range=kind.range, reading=ReadOptions()
            )
            for (given, router), seed in product(fitting.items(), seeds):
                key = RunKey(name, kind.name, router.name, seed, shared.backend.name)
                points = _points_of_run(key, kind, graph.points, is_file=is_file)
                runs[key] = Run(
                    key=key,
                    family=family,
                    vertices=len(graph.ids),
                    description=replace(on_graph, points=points, router=given, seed=seed),
                    settings=settings | dict([of_graph, router_setting(router)]),
                )
    if not runs:
        raise InputError(f"nothing to run, since no router fits its graph: {', '.join(unfit)}")
    if unfit:
        _log.info("skipping the routers that do not fit a graph: %s", ", ".join(unfit))
    return sorted(runs.values(), key=lambda run: run.vertices)


def _points_of_run(key: RunKey, kind: GraphKind, read: Points, *, is_file: bool) -> str | Points:
    """A run reads no file of points or edges again, since it may have changed or been a pipe."""
    if not is_file and not kind.is_given:
        return key.input
    points = read if is_file else generate(key.input, key.seed)
    return replace(points, seed=key.seed, edges=read.edges if kind.is_given else None)


def shared_settings(shared: RunDescription) -> dict[str, str]:
    """The options that all runs in a folder must agree on, in the words that it stores."""
    pairs = shared.pairs
    if isinstance(pairs, TextFile):
        pairs = f"a file with the digest {digest(*pairs.lines)}"
    values = vars(shared) | {
        "pairs": f"all, up to {_defaults.PAIRS}" if pairs is None else pairs,
        "range": float(shared.range) if shared.range else "unlimited",
        "detect_failures": "on" if shared.has_upkeep else "off",
    }
    return {
        flag_of(name): "the default" if value is None else str(value)
        for name, value in values.items()
        if name not in _MAY_DIFFER
    }


def router_setting(router: Router) -> tuple[str, str]:
    return f"the router {router.name}", digest(router.source)


def _graph_setting(name: str, kind: GraphKind, points: Points) -> tuple[str, str]:
    """A digest of all else that decides the edges. A topology.json may bring its own range."""
    given = chain.from_iterable(points.edges or ()) if kind.is_given else ()
    return f"the graph {kind.name} of {name}", digest(str(kind.range), *given)


def digest(*parts: str | bytes) -> str:
    each = (p if isinstance(p, bytes) else p.encode(errors="backslashreplace") for p in parts)
    return sha256(b"\0".join(each)).hexdigest()[:16]


def _items(option: str, values: Sequence[str]) -> list[str]:
    items = []
    for value in values:
        file, _, function = value.rpartition(":")
        is_path = "," not in function and os.path.isfile(file)  # noqa: PTH113 (Path's can raise)
        items += [value] if is_path else [item.strip() for item in value.split(",")]
    if not all(items):
        raise InputError(f"{option} has an empty item")
    return list(dict.fromkeys(items))


def _seeds(values: Sequence[str]) -> list[int]:
    seeds: list[int] = []
    for item in _items("--seeds", values):
        if not (ends := re.fullmatch(r"([0-9]{1,20})(?:-([0-9]{1,20}))?", item)):
            raise InputError(f"--seeds takes numbers and ranges, as in 1,5-9, and not {item!r:.60}")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        check_seed(last)
        if first > last:
            raise InputError(f"--seeds: the range {item} runs backwards")
        _check_count(len(seeds) + last - first + 1)
        seeds += range(first, last + 1)
    return list(dict.fromkeys(seeds))


def _sources(axes: Axes, reading: ReadOptions) -> list[str]:
    sizes = _items("--sizes", axes.sizes)
    if not axes.inputs and not sizes:
        raise InputError("nothing to sweep: give POINTS, or sizes as in --sizes 30,100,300")
    for size in sizes:
        if not re.fullmatch(r"[1-9][0-9]{0,19}", size):
            raise InputError(f"--sizes takes numbers of points, as in 100,1000, not {size!r:.60}")
    inputs = axes.inputs or ["uniform"]
    unsized = [source for source in inputs if source in _SIZED and not _is_file(source)]
    if sizes and not unsized:
        raise InputError(f"--sizes needs a generator without a size: {', '.join(_SIZED)}")
    if unsized and not sizes:
        raise InputError(f"{unsized[0]} needs --sizes, or a size as in {unsized[0]}:100")
    sources = [source for source in inputs if source not in unsized]
    sources += [f"{name}:{size}" for name in unsized for size in sizes]
    if not any(map(_is_file, sources)):
        reading.allow_only(sources[0], "a generator")
    return list(dict.fromkeys(sources))


def _is_file(source: str) -> bool:
    return source.partition(":")[0] not in GENERATORS or os.path.isfile(source)  # noqa: PTH113


def _generator_names(source: str, graph: Graph) -> tuple[str, str]:
    """The generator's name in one spelling (uniform:010 is uniform:10), and its family."""
    family = source.partition(":")[0]
    return (f"{family}:{len(graph.ids)}" if family in _SIZED else family), family


def _routers(given: Sequence[str | RouterSource]) -> _Routers:
    routers: _Routers = {}
    names: list[str | RouterSource] = []
    for each in given:
        names += _items("--routers", [each]) if isinstance(each, str) else [each]
    for name in dict.fromkeys(names):
        router = find_router(name)
        for earlier, other in routers.items():
            if other.name == router.name and other.source != router.source:
                raise InputError(f"{earlier} and {name} would both be {router.name}: rename one")
        routers[name] = router
    return routers


def _fitting(kind: GraphKind, routers: _Routers) -> _Routers:
    if not routers:
        default = choose_router(None, kind)
        return {default.name: default}
    return {given: router for given, router in routers.items() if kind.fits(router)}


def _check_graph(
    kind: GraphKind, points: Points, routers: Collection[Router], shared: RunDescription
) -> None:
    """The graph is built only if a check needs it."""
    check_size(kind, len(points.ids))
    built = cache(lambda: Graph.build(kind, points))
    if kind.radius or kind.is_given:  # It may have too many edges.
        shared.backend.check_links(len(points.ids), len(built().edges))
    for router in routers:
        if shared.is_distributed or router.sees_hops > 1:
            check_fit(shared, built(), router)


def _check_count(runs: int) -> None:
    if runs > _MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {_MAX_RUNS:,} for one sweep")
