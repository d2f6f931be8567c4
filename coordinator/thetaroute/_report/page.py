"""Makes report.html: the data that its scripts draw, in one file with them and the style."""

import base64
import hashlib
import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain, count, islice
from pathlib import Path
from string import Template
from typing import Any

import msgspec
import numpy as np

from thetaroute._backends import BACKENDS
from thetaroute._errors import InputError
from thetaroute._files import protect, replacing
from thetaroute._report.assets import ASSETS, joined_modules
from thetaroute._report.maps import (
    MapExcerpt,
    MarkedFaults,
    Moments,
    joined_or_faulty,
    moment_document,
)
from thetaroute._report.route_sample import Dot, RouteSample
from thetaroute._report.routing import Routing
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.distribution import Spread
from thetaroute._results.metrics import METRICS
from thetaroute._results.metrics.interface import VertexFigures
from thetaroute._results.metrics.upkeep import VIRTUAL_TIME
from thetaroute._results.route import Fields
from thetaroute._results.run_folder import PAGE_NAME, read_run, read_timeline
from thetaroute._results.scenario_records import (
    EventResult,
    ScenarioResult,
    TimelineRow,
    recovery_of,
)
from thetaroute._results.summary import Construction, Upheaval, UpkeepState
from thetaroute._topology.graph import Graph

_MOST_BYTES = 9_500_000
_SHARES = [2.0**-halvings for halvings in range(12)]

_log = logging.getLogger(__name__)

_MOST_POINTS = 1_000
_MOST_EVENTS = 200

_MOST_REPAIRS = 100
_MOST_EVENTS_OF_A_REPAIR = 3

_MOST_CHARACTERS = 300
_MOST_SENTENCES = 10
_MOST_FAULTY_VERTICES = 5_000

_SETTINGS = ("points", "backend", "router", "pairs", "window", "latency_clock", "input", "caveat")
_RESULTS = (
    "route_seconds",
    "locality",
    "audit",
    "shortest_path",
    "lone_latency_seconds",
    "wrong_tables",
)
_ROUTE_FIELDS = ("detail", "length", "distance", "ratio", "bound", "shortest_ratio", "disturbed")


@dataclass(frozen=True)
class Written:
    """What `report --json` prints."""

    file: str
    bytes: int
    complete: bool
    routes: int
    routes_kept: int
    vertices: int
    vertices_kept: int


class PageData:
    """A run as the page shows it. After a kill, `summary` is older than the routes."""

    def __init__(
        self, graph: Graph, totals: Accumulator, kept: RouteSample, summary: Fields, folder: Path
    ) -> None:
        self._graph, self._totals, self._kept, self._summary = graph, totals, kept, summary
        self._load = np.array([totals.load[vertex] for vertex in graph.ids], np.int64)
        self._routing = Routing(graph, summary.get("router"))
        self._faults = MarkedFaults(summary)
        self._stale = summary.get("routes") != totals.routes
        self._moments = Moments(graph, folder)
        self._scenario = None if self._stale else _scenario_document(summary, folder)
        self.complete = bool(summary.get("complete", True)) and not self._stale

    def document(self, share: float) -> dict[str, Any]:
        """Makes the data, with that share of the routes and vertices that the page wants."""
        groups = {name: _first(routes, share) for name, routes in self._groups()}
        groups = self._moments.that_fit(groups, share)
        routes = {number: route for group in groups.values() for number, route in group.items()}
        moments = self._moments.differences(routes.values())
        visited = chain.from_iterable((*r["path"], r["target"]) for r in routes.values())
        marked = chain(self._faults.vertices, joined_or_faulty(moments.values(), self._graph))
        marked = chain(visited, [*dict.fromkeys(marked)][: int(_MOST_FAULTY_VERTICES * share)])
        excerpt = MapExcerpt(self._graph, self._load, marked, share)
        drawn, place_of = excerpt.document(), excerpt.place_of
        changed = {n: moment_document(change, place_of) for n, change in moments.items()}
        words: defaultdict[str, int] = defaultdict(count().__next__)
        return {
            "run": self._run(),
            "routing": self._routing.document(),
            "histograms": dict(self._histograms()),
            "spreads": list(self._spreads()),
            "upkeep": None if self._stale else _upkeep_document(self._summary),
            "scenario": self._scenario,
            "map": drawn | {"ids": list(map(_clipped, drawn["ids"]))},
            "faults": self._faults.document(place_of),
            "moments": changed if self._moments.is_scenario else None,
            "dots": self._dots(routes),
            "groups": {name: list(group) for name, group in groups.items()},
            "routes": {n: self._walk(route, place_of, words) for n, route in routes.items()},
            "words": list(map(_clipped, words)),
        }

    def _groups(self) -> Iterator[tuple[str, dict[int, Fields]]]:
        by_failure = {name: each.best_first() for name, each in self._kept.failed.items()}
        unreachable = by_failure.pop("unreachable")
        yield "failed", dict(chain.from_iterable(each.items() for each in by_failure.values()))
        yield "worst", self._kept.worst.best_first()
        yield "tightest", self._kept.tightest.best_first()
        yield "sample", self._kept.random.best_first()
        yield "unreachable", unreachable

    def _run(self) -> dict[str, Any]:
        graph, totals, summary = self._graph, self._totals, self._summary
        backend = BACKENDS.get(summary.get("backend", ""))
        trusted = _SETTINGS if self._stale else _SETTINGS + _RESULTS
        return {
            **{name: _abridged(summary.get(name)) for name in (*trusted, "faults", "changes")},
            "seed": str(summary.get("seed", "")),  # As a number, JavaScript could round it.
            "complete": self.complete,
            "backend_label": backend and backend.label,
            "simulated": summary.get("simulated"),
            "stale": self._stale,
            "graph": graph.kind.name,
            "graph_title": graph.kind.title,
            "range": graph.kind.range,
            "components": graph.components,
            "vertices": len(graph.ids),
            "edges": len(graph.edges),
            "routes": totals.routes,
            "delivered": totals.statuses["delivered"],
            "reachable": totals.reachable,
            "hops": totals.hops,
            "bounded": totals.bounded,
            "failures": dict(+self._kept.failure_counts),
        }

    def _histograms(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for name, values in self._totals.distributions(
            VertexFigures((), self._load.tolist())
        ).items():
            metric = METRICS[name]
            if metric.histogram and (bars := values.bars(whole_numbers=metric.whole_numbers)):
                yield name, bars | {"titles": metric.histogram, "scale": metric.scale}

    def _spreads(self) -> Iterator[tuple[str, str, Fields, float]]:
        summary = {} if self._stale else self._summary
        # Release 0.1.0 wrote no `metrics`, and had each spread in one of these two places.
        spreads = summary.get("metrics") or {**summary, **(summary.get("locality") or {})}
        for name, metric in METRICS.items():
            if metric.label and isinstance(spread := spreads.get(name), dict):
                yield name, metric.label, _abridged(spread), metric.scale

    def _dots(self, routes: Mapping[int, Fields]) -> dict[str, list[tuple[float, float, int]]]:
        """Lists the dots of the sample and the extremes: alpha or distance, ratio, and line."""
        dots = self._kept.dots.best_first()
        for number, route in routes.items():
            if route["ratio"] is not None and not route["disturbed"]:
                dots[number] = Dot(*(route[name] for name in Dot._fields))
        if not self._routing.has_cones or self._moments.has_movement:
            by_distance = (
                (float(f"{d.distance:.5g}"), round(d.ratio, 5), n) for n, d in dots.items()
            )
            return {"distance": list(by_distance)}
        plotted: dict[str, list[tuple[float, float, int]]] = {"positive": [], "negative": []}
        for number, dot in dots.items():
            if angle := self._routing.angle_of(dot):
                positive, alpha = angle
                place = round(alpha, 3), round(dot.ratio, 5), number
                plotted["positive" if positive else "negative"].append(place)
        return plotted

    def _walk(
        self, route: Fields, place_of: Mapping[str, int], words: Mapping[str, int]
    ) -> dict[str, Any]:
        """Vertices, rules and states go by number. Fields with nothing to say are left out."""
        rules = route["rules"] if any(route["rules"]) else ()
        walk = {
            "failure": route["failure"],
            "hops": route.get("hops"),
            "rules": list(map(words.__getitem__, rules)),
            "states": list(map(words.__getitem__, route["states"] or ())),
            "copy": self._routing.copy_of(route["source"], route["target"]),
            "unreachable": not route["reachable"],
            "moment": self._moments.of(route),
            "sent_at": self._moments.is_scenario and round(route["sent_at"] or 0, 3),
            "max_state_bytes": not route["states"] and route["max_state_bytes"],
            **{name: route[name] for name in _ROUTE_FIELDS},
        }
        walk["detail"] = _clipped(walk["detail"])
        return {name: value for name, value in walk.items() if value} | {
            "path": list(map(place_of.__getitem__, route["path"])),
            "target": place_of[route["target"]],
            "lengths": [float(f"{length:.7g}") for length in route["hop_lengths"]],
        }


def report_again(folder: Path) -> Written:
    graph, summary, batches = read_run(folder)
    if (folder / PAGE_NAME).is_symlink():  # The folder may be a stranger's.
        raise InputError(f"{folder}: {PAGE_NAME} is a link, and another file would be overwritten")
    totals, kept = Accumulator({}), RouteSample()
    for routes in batches:
        totals.add(routes)
        kept.add(routes)
    contents = PageData(graph, totals, kept, summary, folder)
    if not contents.complete:
        _log.warning(f"{folder}: the run is incomplete; the page shows the routes that it left")
    written = write_page(contents, folder)
    protect(folder)
    return written


def write_page(contents: PageData, folder: Path) -> Written:
    path = folder / PAGE_NAME
    style = _asset("drawing/style.css") + _asset("page.css")
    script = joined_modules(ASSETS / "main.js")
    for share in _SHARES:  # The first fits, unless ids or states are very long.
        document = contents.document(share)
        data = json.dumps(document, separators=(",", ":"), allow_nan=False)
        page = Template(_asset("page.html")).substitute(
            style=style,
            style_hash=_hash(style),
            script=script,
            script_hash=_hash(script),
            data=data.replace("<", "\\u003c"),  # So that no id can end the element it is in.
        )
        if len(encoded := page.encode()) <= _MOST_BYTES:
            with replacing(path) as draft:
                draft.write_bytes(encoded)
            run = document["run"]
            return Written(
                file=str(path),
                bytes=len(encoded),
                complete=contents.complete,
                routes=run["routes"],
                routes_kept=len(document["routes"]),
                vertices=run["vertices"],
                vertices_kept=len(document["map"]["x"]),
            )
    raise InputError(f"{path}: cannot write it: not even a part of this run fits in 10 MB")


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    """The page's security policy lets nothing run or load but the text with this hash."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _scenario_document(summary: Fields, folder: Path) -> dict[str, Any] | None:
    """Returns None if the run played no scenario, or was killed before it had summed one up."""
    result = msgspec.convert(summary.get("scenario"), ScenarioResult | None)
    if not result:
        return None
    rows = read_timeline(folder)
    stride = math.ceil(len(rows) / _MOST_POINTS) or 1
    return {
        "name": result.name and _clipped(result.name),
        "duration": result.duration,
        "steps": result.steps,
        "ok": result.ok,
        "pace": asdict(result.pace),
        "expectations": [
            asdict(verdict) | {"measure": _clipped(verdict.measure)}
            for verdict in result.expectations[:_MOST_EVENTS]
        ],
        "event_count": len(result.events),
        "events": [_event(event) for event in result.events[:_MOST_EVENTS]],
        "seconds_in_a_point": stride,
        "timeline": [_point(rows[i : i + stride]) for i in range(0, len(rows), stride)],
    }


def _event(event: EventResult) -> dict[str, Any]:
    names = ("at", "applied_at", "sent", "failed", "recovery_seconds")
    words = {"label": _clipped(event.label), "recovery": recovery_of(event)}
    return words | {name: getattr(event, name) for name in names}


def _point(rows: Sequence[TimelineRow]) -> dict[str, float | None]:
    """Percentiles cannot be added up, so several seconds show the latency of their worst."""
    sent, delivered = sum(row.sent for row in rows), sum(row.delivered for row in rows)
    ratios = [(row.mean_ratio, row.delivered) for row in rows if row.mean_ratio and row.delivered]
    weight = sum(count for _, count in ratios)
    return {
        "at": rows[0].second + len(rows) / 2,
        "delivered": delivered / sent if sent else None,
        "ratio": sum(ratio * (count / weight) for ratio, count in ratios) or None,
        "latency_p50": _worst(row.latency_p50 for row in rows),
        "latency_p99": _worst(row.latency_p99 for row in rows),
        "control_messages": sum(row.control_messages for row in rows) / len(rows),
    }


def _worst(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _upkeep_document(summary: Fields) -> dict[str, Any] | None:
    """Returns any data on construction and repair. Copying only known fields bounds its size."""
    construction = msgspec.convert(summary.get("construction"), Construction | None)
    state = msgspec.convert(summary.get("upkeep"), UpkeepState | None)
    repairs = msgspec.convert(summary.get("repairs") or [], list[Upheaval])
    if not (construction or state or repairs):
        return None
    return {
        "virtual_time": VIRTUAL_TIME if summary.get("simulated") else None,
        "construction": construction and asdict(construction),
        "state": state and _state(state),
        "repair_count": len(repairs),
        "repairs": [_repair(repair) for repair in repairs[-_MOST_REPAIRS:]],
    }


def _state(state: UpkeepState) -> dict[str, Any]:
    return {
        name: {"mean": value.mean, "max": value.max} if isinstance(value, Spread) else value
        for name, value in vars(state).items()
    }


def _repair(repair: Upheaval) -> dict[str, Any]:
    shown = replace(repair, events=tuple(map(_clipped, repair.events[:_MOST_EVENTS_OF_A_REPAIR])))
    return asdict(shown) | {"more_events": len(repair.events) - len(shown.events)}


def _first(routes: dict[int, Fields], share: float) -> dict[int, Fields]:
    return dict(islice(routes.items(), max(1, int(len(routes) * share))))


def _clipped(text: str) -> str:
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def _abridged(value: Any) -> Any:
    """Cuts the long texts and lists in a part of the summary, which could fill the page."""
    if isinstance(value, str):
        return _clipped(value)
    if isinstance(value, dict):
        return {name: _abridged(item) for name, item in value.items()}
    if isinstance(value, list):
        rest = len(value) - _MOST_SENTENCES
        shown: Iterable[Any] = map(_abridged, value[:_MOST_SENTENCES])
        return [*shown, f"and {rest:,} more"] if rest > 0 else list(shown)
    return value
