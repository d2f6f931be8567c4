"""Reads a scenario's faults and changes."""

from collections.abc import Callable
from dataclasses import replace

from thetaroute._errors import one_of
from thetaroute._scenario.model import Action, Event, Link
from thetaroute._scenario.values import Value
from thetaroute_protocol.links.conditions import Conditions

_ALL = "all"
_DELAYS = ("delay", "jitter", "delay_per_length")
_LINKS = f"a link such as [a, b], a list of links, a share such as 10%, or {_ALL}"


def read_event(value: Value, duration: float) -> Event:
    fields = value.fields(["at", *_READERS], needed=["at"])
    actions = [action for action in _READERS if action in fields]
    if not actions:
        raise value.error(f"an event needs an action: {one_of(_READERS)}")
    if actions[1:]:
        raise value.error(f"an event has one action: give {' and '.join(actions)} an entry each")
    if (at := fields["at"].seconds()) >= duration:
        raise fields["at"].is_not(f"before the end, at {duration:g}s")
    event = Event(at=at, action=actions[0], place=value.place)
    return _READERS[event.action](event, fields[event.action])


def read_vertices(value: Value) -> tuple[tuple[str, ...], float | None]:
    """Either ids or a share. In a list, even `all` and `10%` are ids."""
    if (share := _share(value)) is not None:
        return (), share
    if not (value.word or value.is_list) or not value.items():
        raise value.is_not(f"an id, a list of ids, a share such as 10%, or {_ALL}")
    return tuple(item.id() for item in value.items()), None


def _share(value: Value) -> float | None:
    if value.word == _ALL:
        return 1.0
    return value.share() if value.word.endswith("%") else None


def _with_vertices(event: Event, value: Value) -> Event:
    vertices, share = read_vertices(value)
    return replace(event, vertices=vertices, share=share)


def _with_position(event: Event, value: Value) -> Event:
    fields = value.fields(["vertex", "to"], needed=["vertex", "to"])
    return replace(event, vertices=(fields["vertex"].id(),), position=fields["to"].position())


def _with_links(event: Event, value: Value) -> Event:
    if value.word == _ALL and event.action != "cut":
        return replace(event, links=None)
    if (share := _share(value)) is not None:
        return replace(event, share=share)
    is_list = any(item.is_list for item in value.items())
    return replace(event, links=tuple(map(_link, value.items() if is_list else [value])))


def _link(value: Value) -> Link:
    a, b = value.pair(_LINKS)
    return a.id(), b.id()


def _with_conditions(event: Event, value: Value) -> Event:
    fields = value.fields(["loss", *_DELAYS, "links"])
    if fields.keys() <= {"links"}:
        raise value.error(f"impair needs {one_of(['loss', *_DELAYS])}")
    delay, jitter, per_length = (fields[key].seconds() if key in fields else 0.0 for key in _DELAYS)
    loss = fields["loss"].share() if "loss" in fields else 0.0
    conditions = Conditions.of(loss=loss, delay=delay, jitter=jitter, delay_per_length=per_length)
    event = replace(event, conditions=conditions)
    return _with_links(event, fields["links"]) if "links" in fields else replace(event, links=None)


_READERS: dict[Action, Callable[[Event, Value], Event]] = {
    "kill": _with_vertices,
    "pause": _with_vertices,
    "resume": _with_vertices,
    "restart": _with_vertices,
    "leave": _with_vertices,
    "join": _with_position,
    "move": _with_position,
    "cut": _with_links,
    "heal": _with_links,
    "impair": _with_conditions,
}
