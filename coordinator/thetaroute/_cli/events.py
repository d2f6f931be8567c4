"""`thetaroute fault ...`, `join`, `leave` and `move`: a command for each kind of event."""

import re
import sys
from collections.abc import Callable
from inspect import Parameter, getdoc
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from thetaroute import _defaults
from thetaroute._cli import console
from thetaroute._cli.cluster_text import describe_change
from thetaroute._cli.clusters import TAKES_NUMBERS, ask_cluster
from thetaroute._cli.declaring import Commands, Group, keyword, time_option
from thetaroute._cli.options import Json, Name, Seed, Vertex
from thetaroute._description import flag_of
from thetaroute._errors import InputError, one_of
from thetaroute._events import CHANGES, FAULTS
from thetaroute._events.interface import Event, LinkEvent, PlaceEvent
from thetaroute._results.text import describe_faults
from thetaroute._terminal import paragraphs
from thetaroute_protocol.links.properties import LinkProperty
from thetaroute_protocol.quoting import quoted
from thetaroute_protocol.units import share_in

_REQUIRED = Parameter.empty

End = Annotated[str | None, Argument(metavar="A", help="One end of the link.")]
OtherEnd = Annotated[str | None, Argument(metavar="B", help="Its other end.")]
X = Annotated[
    float, Argument(metavar="X", help="The x coordinate, in metres if the input was in degrees.")
]
Y = Annotated[float, Argument(metavar="Y", help="The y coordinate.")]


def _command(kind: type[Event]) -> Callable[..., None]:
    def run(given: Any, name: Name = _defaults.NAME, as_json: Json = False) -> None:
        (_change if kind.past_tense else _fault)(kind, given, name, as_json)

    run.__annotations__["given"] = Annotated[Any, Group(dict, _parameters(kind))]
    return run


def _parameters(kind: type[Event]) -> list[Parameter]:
    if issubclass(kind, LinkEvent):
        default = None if kind.can_be_everywhere else _REQUIRED
        found = [keyword("a", End, default), keyword("b", OtherEnd, default)]
    else:
        found = [keyword("vertex", Vertex, _REQUIRED)]
    if issubclass(kind, PlaceEvent):
        found += [keyword("x", X, _REQUIRED), keyword("y", Y, _REQUIRED)]
    if kind.settings:
        found += [*map(_option, kind.settings.values()), keyword("seed", Seed, _defaults.SEED)]
    return found


def _option(setting: LinkProperty) -> Parameter:
    """The default is text, since it goes through the parser as if it had been typed."""
    flag = flag_of(setting.name)
    if setting.unit == "share":
        share = Annotated[str, Option(flag, metavar="P", help=setting.help)]
        return keyword(setting.name, share, "0")
    return keyword(setting.name, Annotated[float, time_option(flag, setting.help)], "0")


def _fault(kind: type[Event], given: dict[str, Any], name: str, as_json: bool) -> None:
    for key, setting in kind.settings.items():
        if setting.unit == "share":
            given[key] = _share(flag_of(key), given[key])
    if kind.settings and not any(given[key] for key in kind.settings):
        raise InputError(f"give {one_of(map(flag_of, kind.settings))}, or use heal")
    vertices = [given.pop(key) for key in ("vertex", "a", "b") if key in given]
    answer = ask_cluster(name, "fault", kind=kind.name, vertices=vertices, **given)
    lines = describe_faults(answer["faults"]) or ["no fault is in force"]
    console.show(as_json, answer, paragraphs(lines))


def _share(flag: str, text: str) -> float:
    if (share := share_in(text)) is not None:
        return share
    raise InputError(f"{flag} is from 0 to 1, or a percentage such as 5%, and not {text!r:.60}")


def _change(kind: type[Event], given: dict[str, Any], name: str, as_json: bool) -> None:
    vertex = given["vertex"]
    if kind.growth > 0 and re.match(r"--?[A-Za-z]", vertex) and "--" not in sys.argv:
        raise BadParameter(f"there is no option {quoted(vertex):.60}; put -- before such an id")
    if issubclass(kind, PlaceEvent):
        given["position"] = given.pop("x"), given.pop("y")
    change = ask_cluster(name, "change", kind=kind.name, **given)
    console.show(as_json, change, describe_change(kind.past_tense, change))


def _add(commands: Commands, kinds: dict[str, type[Event]]) -> Commands:
    for name, kind in kinds.items():
        # Where the ids may be left out, a misspelt option must not be taken for one.
        has_optional_ids = issubclass(kind, LinkEvent) and kind.can_be_everywhere
        settings = None if has_optional_ids else TAKES_NUMBERS
        texts = {"help": getdoc(kind), "short_help": kind.summary}
        commands.command(name, context_settings=settings, **texts)(_command(kind))
    return commands


_faults = Commands(name="fault", no_args_is_help=True, help="Break or mend a vertex or a link.")
app = Commands()
app.add_typer(_add(_faults, FAULTS))
app.add_typer(_add(Commands(), CHANGES))
