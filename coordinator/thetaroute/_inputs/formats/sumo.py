"""Reads SUMO's floating-car data, which lists who is on the road at each time step."""

import re
from dataclasses import replace
from itertools import takewhile
from xml.etree.ElementTree import Element

import numpy as np

from thetaroute._inputs.input_file import InputFile, XmlFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.projection import look_like_degrees, why_not_degrees
from thetaroute._inputs.read_options import LONLAT, ReadOptions
from thetaroute._inputs.text import warn
from thetaroute._inputs.traces import Trace, points_at_start, trace_of
from thetaroute_protocol.units import number_in

_WIDEST_DEGREES = 20  # No road network spans more, and hardly any spans fewer metres.
_KINDS = ("vehicle", "person", "container")
_GEO_OPTION = re.compile(r"""<fcd-output\.geo\s+value=["'](true|1|yes|on)["']""", re.IGNORECASE)
_CLOCK = re.compile(r"(?:([0-9]{1,6}):)?([0-9]{1,6}):([0-9]{2}):([0-9]{2}(?:\.[0-9]+)?)")


def read_points(source: InputFile, options: ReadOptions) -> Points:
    return points_at_start(read_trace(source, options), "SUMO's floating-car data")


def read_trace(source: InputFile, options: ReadOptions) -> Trace:
    file = XmlFile(source.text)
    rows, times, names = PointBuilder(str(file.path)), [], _names(file)
    stays: dict[str, list[tuple[float, float]]] = {}
    before = None
    for seconds, step in _steps(file):
        for element in (each for each in step.iter() if each.tag in _KINDS):
            vertex = names[element.tag, element.attrib["id"]]
            rows.add(file.lines[element], vertex, *(file.required(element, axis) for axis in "xy"))
            times.append(seconds)
            own = stays.setdefault(vertex, [])
            has_stayed = own and own[-1][1] in (before, seconds)
            own.append((own.pop()[0] if has_stayed else seconds, seconds))
        before = seconds
    trace = trace_of(rows, times, options.coordinates or _coordinates(source, rows), "m")
    return replace(trace, listed_stays=stays, start=times[0])


def _names(file: XmlFile) -> dict[tuple[str, str], str]:
    """SUMO lets a person have the id of a vehicle. The person is then named as in person:7."""
    names: dict[tuple[str, str], str] = {}
    for kind in _KINDS:
        taken = set(names.values())
        for own in {file.required(element, "id") for element in file.root.iter(kind)}:
            names[kind, own] = f"{kind}:{own}" if own in taken else own
    return names


def _steps(file: XmlFile) -> list[tuple[float, Element]]:
    steps = []
    for step in file.root.iter("timestep"):
        seconds = number_in(word := file.required(step, "time").strip())
        if clock := _CLOCK.fullmatch(word):  # As --human-readable-time writes it.
            days, hours, minutes, rest = (float(part or 0) for part in clock.groups())
            seconds = ((days * 24 + hours) * 60 + minutes) * 60 + rest
        if seconds is None or seconds < 0:
            raise file.error(step, f"the time is {word!r:.60}, and must be seconds from 0 on")
        steps.append((seconds, step))
    return sorted(steps, key=lambda each: each[0])


def _coordinates(source: InputFile, rows: PointBuilder) -> str | None:
    """Degrees are also named x and y. Only the comment that holds SUMO's options tells of them."""
    comment = takewhile(lambda line: "<timestep" not in line, source.text.lines)
    xy = rows.positions()
    if any(map(_GEO_OPTION.search, comment)):
        # The option has no effect on a network without a projection.
        return None if why_not_degrees(xy) or np.ptp(xy, axis=0).max() > _WIDEST_DEGREES else LONLAT
    if look_like_degrees(xy):
        cause = "read as metres, though x and y look like degrees"
        warn(rows.name, f"{cause}; give --coordinates, or coordinates in a scenario")
    return None
