"""Reads a scenario from a file or a dict, with the files that it names."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import yaml

from thetaroute._errors import InputError, one_of
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.scenario.bundle import Bundle
from thetaroute._inputs.scenario.events import read_event
from thetaroute._inputs.scenario.mobility import read_mobility
from thetaroute._inputs.scenario.model import (
    Expectation,
    Flow,
    Measure,
    PairFlow,
    Scenario,
    TraceMobility,
)
from thetaroute._inputs.scenario.named_files import NamedFiles
from thetaroute._inputs.scenario.timed_pairs import read_timed_pairs
from thetaroute._inputs.scenario.values import Value, compose, text_of
from thetaroute._inputs.text import path_of

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]

PORTABLE_NAME = "scenario.yaml"
_FORMAT = "1"
_KEYS = ("duration", "traffic", "events", "mobility", "expect", "seed", "format")
_MEASURES: tuple[Measure, ...] = get_args(Measure)
_SHORTEST_SECONDS = 0.001
_RATES = 1e-6, 1e7
# ns-2 and BonnMotion call their traces scenarios, so their users give one in place of this file.
_TRACE_LINE = re.compile(r"^[ \t]*(\$(node_|ns_|god_)|([-+.\deE]+[ \t]+){2}[-+.\d])", re.MULTILINE)


def load_scenario(source: ScenarioSource) -> Scenario:
    """Files are looked for beside the scenario's own, or for a dict in the current folder."""
    if isinstance(source, Mapping):
        return _read(None, text_of(source), NamedFiles(Path()))
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"a scenario is a file or a dict, not {source!r:.60}")
    file = InputFile(path_of(source), has_options=False)
    return _read(str(file.path), "\n".join(file.text.lines), NamedFiles(file.path.parent))


def parse_scenario(bundle: Bundle) -> Scenario:
    """Reads nothing from the disk."""
    return _read(bundle.path, bundle.text, _files_in(bundle))


def instant_of(points: object, at: float | None, scenario: Scenario | None) -> float | None:
    """What `--at` comes to. If the points are the scenario's trace, by default its start."""
    mobility = scenario.mobility if scenario else None
    if at is None and isinstance(mobility, TraceMobility) and isinstance(points, str | os.PathLike):
        with suppress(OSError, ValueError):
            if Path(points).samefile(mobility.trace.path):
                return mobility.trace.start if mobility.start is None else mobility.start
    return at


def portable_files(bundle: Bundle) -> dict[str, bytes]:
    """The scenario and its files by plain names, for one folder or a Kubernetes ConfigMap."""
    files = _files_in(bundle)
    _read(bundle.path, bundle.text, files)
    names = {name: _plain_name(name, number) for number, name in enumerate(bundle.files, 1)}
    # Changed in the text, and from its end, so that comments and line numbers stay.
    text = bundle.text
    for node in sorted(set(files.mentions), key=lambda node: -node.start_mark.index):
        text = _with_replaced(text, node, names[node.value])
    contents = {names[name]: data for name, data in bundle.files.items()}
    return {PORTABLE_NAME: text.encode(), **contents}


def _files_in(bundle: Bundle) -> NamedFiles:
    return NamedFiles(Path(bundle.path or "").parent, bundle.files)


def _plain_name(name: str, number: int) -> str:
    """It keeps the suffix, by which a format may be known."""
    suffix = re.search(r"(\.[a-z0-9]{1,12})?$", name.lower().removesuffix(".gz"))
    return f"scenario-{number}{suffix[0] if suffix else ''}"


def _with_replaced(text: str, node: yaml.Node, word: str) -> str:
    start, end = node.start_mark.index, node.end_mark.index
    anchor = re.match(r"(&\S+\s+)?", text[start:end])
    line_end = "\n" if text[start:end].endswith("\n") else ""
    return text[:start] + (anchor[0] if anchor else "") + word + line_end + text[end:]


def _read(path: str | None, text: str, files: NamedFiles) -> Scenario:
    if path and "duration" not in text and (trace := _TRACE_LINE.search(text)):
        line = text.count("\n", 0, trace.start()) + 1
        cause = "this looks like a trace of movement, and a scenario is a YAML file"
        raise InputError(f"{path}:{line}: {cause}: name it in one, as mobility: {{trace: FILE}}")
    fields = compose(text, path).fields(_KEYS, needed=["duration"])
    if "format" in fields and fields["format"].word != _FORMAT:
        raise fields["format"].is_not(f"{_FORMAT} for this release")

    def entries(key: str) -> list[Value]:
        """A key whose entries are all commented out has none."""
        value = fields.get(key)
        return value.items() if value and value.node.value else []

    duration = fields["duration"].seconds(_SHORTEST_SECONDS)
    flows = tuple(_flow(each, duration, files) for each in entries("traffic"))
    events = [read_event(each, duration) for each in entries("events")]
    mobility = read_mobility(fields["mobility"], files) if entries("mobility") else None
    return Scenario(
        duration=duration,
        seed=_seed(fields["seed"]) if "seed" in fields else None,
        flows=flows,
        events=tuple(sorted(events, key=lambda event: event.at)),
        mobility=mobility,
        expectations=tuple(
            expectation
            for each in entries("expect")
            for expectation in _expectations(each, duration, [event.at for event in events])
        ),
        bundle=Bundle(path, text, files.contents),
    )


def _seed(value: Value) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", value.word):
        raise value.is_not("a whole number")
    try:
        check_seed(int(value.word))
    except InputError as error:
        raise value.error(str(error)) from None
    return int(value.word)


def _period(fields: dict[str, Value], duration: float) -> tuple[float, float]:
    start, end = 0.0, duration
    if "until" in fields and (end := fields["until"].seconds(_SHORTEST_SECONDS)) > duration:
        raise fields["until"].is_not(f"at most the duration, {duration:g}s")
    if "from" in fields and (start := fields["from"].seconds()) >= end:
        raise fields["from"].is_not(f"before {end:g}s")
    return start, end


def _flow(value: Value, duration: float, files: NamedFiles) -> Flow | PairFlow:
    fields = value.fields(["rate", "to", "source", "pairs", "from", "until"])
    if "from" in fields and fields["from"].word[:1].isalpha():
        raise fields["from"].is_not("a time (the sender's key is source)")
    start, end = _period(fields, duration)
    if "pairs" in fields:
        if others := sorted(fields.keys() & {"rate", "to", "source"}):
            raise value.error(f"{others[0]} does not go with pairs, whose file has ends and times")
        return read_timed_pairs(files.open(fields["pairs"]), start, end)
    if "rate" not in fields:
        raise value.error("traffic needs a rate, in packets a second, or a file of pairs")
    source, target = (fields[key].id() if key in fields else None for key in ("source", "to"))
    rate = fields["rate"].number(*_RATES)
    return Flow(rate=rate, start=start, end=end, source=source, target=target, place=value.place)


def _expectations(value: Value, duration: float, event_times: list[float]) -> list[Expectation]:
    fields = value.fields([*_MEASURES, "from", "until"])
    start, end = _period(fields, duration)
    if fields.keys().isdisjoint(_MEASURES):
        raise value.error(f"expect needs {one_of(_MEASURES)}")
    if "recovery" in fields and not any(start <= at < end for at in event_times):
        raise fields["recovery"].error(f"no event from {start:g}s until {end:g}s to recover from")
    return [
        Expectation(measure=measure, limit=_limit(fields[measure]), start=start, end=end)
        for measure in _MEASURES
        if measure in fields
    ]


def _limit(value: Value) -> float:
    if value.name == "delivered":
        return value.share()
    return value.number(1, 1e9) if value.name.endswith("ratio") else value.seconds()
