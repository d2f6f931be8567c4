"""Turns what the user asked for into runs. All input is checked here, before any is measured."""

import logging
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, product

from thetaroute import _defaults
from thetaroute._backends import BackendSettings
from thetaroute._cluster.config import ClusterConfig
from thetaroute._cluster.upkeep.settings import UpkeepSettings
from thetaroute._errors import InputError
from thetaroute._inputs.edges import GraphSource
from thetaroute._inputs.formats.registry import GENERATORS
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.pairs import interpret, select_pairs
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.text import TextFile
from thetaroute._routers.loading import RouterSource, choose_router, find_router
from thetaroute._studies.sweep.single_run import Run, digest, router_setting, upkeep_settings
from thetaroute._studies.sweep.tables import Key
from thetaroute._topology.graph import Graph, check_size
from thetaroute._topology.kinds import GraphOptions, graph_kind
from thetaroute._topology.kinds.interface import GraphKind
from thetaroute._topology.loading import Source, load_graph
from thetaroute._topology.tables import require_room_for_tables
from thetaroute_protocol.routers.interface import Router

FILES = "files"

_Routers = dict[str | RouterSource, Router]  # By what the user gave.

_MAX_RUNS = 100_000
_SIZED = [name for name, usage in GENERATORS.items() if usage != name]

_log = logging.getLogger("thetaroute")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The command's arguments. Each item of a list may itself be a list, with commas.

    An input that is a key of `in_memory` stands for those points, and is otherwise like a file.
    """

    inputs: Sequence[str]
    sizes: Sequence[str]
    graphs: Sequence[str]
    routers: Sequence[str | RouterSource]
    seeds: Sequence[str]
    pairs: str | None
    backend: BackendSettings
    window: int | None
    timeout: float
    upkeep: UpkeepSettings
    reading: ReadOptions
    in_memory: Mapping[str, Source] = field(default_factory=dict)
    edges: GraphSource | None = None
    range: float | None = None


def plan(request: Request) -> list[Run]:
    """The smallest come first, so that a faulty router shows early."""
    seeds, sources = _seeds(request.seeds), _sources(request)
    named = (graph_kind(name, request.range) for name in _items("--graphs", request.graphs))
    kinds = {kind.name: kind for kind in named}
    options = _graph_options(request, kinds.values())
    routers = _routers(request.routers)
    _check_count(len(sources) * len(seeds) * (len(kinds) or 1) * (len(routers) or 1))
    encoding = request.reading.encoding
    pairs = None if request.pairs is None else interpret(request.pairs, encoding)
    runs: dict[Key, Run] = {}
    unfit: dict[str, None] = {}
    for source in sources:
        is_file = _is_file(source)
        reading = request.reading if is_file else ReadOptions()
        points = request.in_memory.get(source, source)
        graph = load_graph(points, options, seeds[0], reading, request.backend.check_capacity)
        # Both check their arguments, and start nothing.
        select_pairs(pairs, seeds[0], graph.ids, graph.resolve)
        ClusterConfig.checked(graph, None, request.backend, request.window, request.timeout)
        name, family = (source, FILES) if is_file else _generator_names(source, graph)
        settings = _shared_settings(request, pairs)
        if is_file:
            settings[f"the input {name}"] = digest(*graph.ids, graph.xy.tobytes())
        for kind in kinds.values() or [graph.kind]:
            fitting, of_graph = _fitting(kind, routers), _graph_setting(name, kind, graph.points)
            unfit |= {f"{r} on {kind.name}": None for r in routers if r not in fitting}
            _check_graph(kind, graph.points, fitting.values(), request)
            for (given, router), seed in product(fitting.items(), seeds):
                key = Key(name, kind.name, router.name, seed, request.backend.name)
                of_router = router_setting(router.name, router.source)
                runs[key] = Run(
                    key=key,
                    family=family,
                    vertices=len(graph.ids),
                    points=graph.points if is_file else None,
                    edges=graph.points.edges,
                    range=kind.range,
                    router=given,
                    pairs=pairs,
                    backend=request.backend,
                    window=request.window,
                    timeout=request.timeout,
                    upkeep=request.upkeep,
                    settings=settings | dict([of_graph, of_router]),
                )
    if not runs:
        raise InputError(f"nothing to run, since no router fits its graph: {', '.join(unfit)}")
    if unfit:
        _log.info("skipping the routers that do not fit a graph: %s", ", ".join(unfit))
    return sorted(runs.values(), key=lambda run: run.vertices)


def _graph_options(request: Request, kinds: Collection[GraphKind]) -> GraphOptions:
    """How to read each input, once for all the kinds: with its edges, if any kind needs them."""
    given = next((kind.name for kind in kinds if kind.is_given), None)
    if kinds and not given and request.edges is not None:
        raise InputError("--edges is for the graph given: add that to --graphs")
    return GraphOptions(given, request.edges, request.range)


def _graph_setting(name: str, kind: GraphKind, points: Points) -> tuple[str, str]:
    """What else decides the edges. A topology.json may bring a range of its own."""
    given = chain.from_iterable(points.edges or ()) if kind.is_given else ()
    return f"the graph {kind.name} of {name}", digest(str(kind.range), *given)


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


def _sources(request: Request) -> list[str]:
    sizes = _items("--sizes", request.sizes)
    if not request.inputs and not sizes:
        raise InputError("nothing to sweep: give POINTS, or sizes as in --sizes 30,100,300")
    for size in sizes:
        if not re.fullmatch(r"[1-9][0-9]{0,19}", size):
            raise InputError(f"--sizes takes numbers of points, as in 100,1000, not {size!r:.60}")
    inputs = request.inputs or ["uniform"]
    unsized = [source for source in inputs if source in _SIZED and not _is_file(source)]
    if sizes and not unsized:
        raise InputError(f"--sizes needs a generator without a size: {', '.join(_SIZED)}")
    if unsized and not sizes:
        raise InputError(f"{unsized[0]} needs --sizes, or a size as in {unsized[0]}:100")
    sources = [source for source in inputs if source not in unsized]
    sources += [f"{name}:{size}" for name in unsized for size in sizes]
    if not any(map(_is_file, sources)):
        request.reading.allow_only(sources[0], "a generator")
    return list(dict.fromkeys(sources))


def _is_file(source: str) -> bool:
    return source.partition(":")[0] not in GENERATORS or os.path.isfile(source)  # noqa: PTH113


def _generator_names(source: str, graph: Graph) -> tuple[str, str]:
    """Its name in one spelling, since uniform:010 is uniform:10, and its family."""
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
    kind: GraphKind, points: Points, routers: Collection[Router], request: Request
) -> None:
    """It is built only if a check needs it."""
    check_size(kind, len(points.ids))
    built = cache(lambda: Graph.build(kind, points))
    if kind.radius or kind.is_given:  # It may have too many edges.
        request.backend.check_links(len(points.ids), len(built().edges))
    if routers and request.upkeep.is_distributed:  # Can the vertices build it?
        ClusterConfig.checked(built(), None, request.backend, upkeep=request.upkeep)
    for router in routers:
        if router.sees_hops > 1:
            request.upkeep.require_fit(router)
            require_room_for_tables(built(), router)


def _shared_settings(request: Request, pairs: str | int | TextFile | None) -> dict[str, str]:
    settings = {"--pairs": _pairs_setting(pairs)}
    if request.upkeep.is_on:
        settings |= upkeep_settings(request.upkeep)
    if request.range:
        settings["--range"] = str(float(request.range))
    return settings


def _pairs_setting(pairs: str | int | TextFile | None) -> str:
    if isinstance(pairs, TextFile):
        return f"a file with the digest {digest(*pairs.lines)}"
    return f"all, up to {_defaults.PAIRS}" if pairs is None else str(pairs)


def _check_count(runs: int) -> None:
    if runs > _MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {_MAX_RUNS:,} for one sweep")
