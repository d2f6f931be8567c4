"""Declares commands to typer, with groups of options that arrive as one value, and with times."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

import typer
from typer import Exit, Option

from thetaroute._cli import console
from thetaroute_protocol.units import seconds_in_option

_BY_NAME = Parameter.KEYWORD_ONLY
TIME_METAVAR = "SECONDS"


@dataclass(frozen=True)
class Group:
    """Marks a parameter as made by `make`, whose own parameters the user sees in its place.

    `listed` gives them if they come from a table, and so are not in its signature.
    """

    make: Callable[..., object]
    listed: Iterable[Parameter] = ()

    def parameters(self) -> Iterable[Parameter]:
        return self.listed or signature(self.make).parameters.values()

    def options(self) -> Iterator[Parameter]:
        for parameter in self.parameters():
            group = _group(parameter)
            yield from (group.options() if group else [parameter.replace(kind=_BY_NAME)])

    def call(self, values: dict[str, Any]) -> object:
        groups = {parameter.name: _group(parameter) for parameter in self.parameters()}
        return self.make(**{n: g.call(values) if g else values[n] for n, g in groups.items()})


class Commands(typer.Typer):
    """Typer's app, whose functions all pass through `_wrapped`."""

    def command(self, *arguments: Any, **settings: Any) -> Callable[[Any], Any]:
        """The setting `before` maps an option to others that the help lists just before it."""
        before = settings.pop("before", {})
        register = super().command(*arguments, **settings)
        return lambda function: register(_wrapped(function, before))


def _wrapped(function: Callable[..., None], before: Mapping[str, list[str]]) -> Callable[..., None]:
    """Show typer the options of each group, and report errors as one line."""

    @wraps(function)
    def run(**values: Any) -> None:
        with console.reporting():
            Group(function).call(values)

    by_name = {option.name: option for option in Group(function).options()}
    moved = {name for names in before.values() for name in names}
    order = (
        name for kept in by_name if kept not in moved for name in (*before.get(kept, ()), kept)
    )
    options = [by_name[name] for name in order]
    run.__annotations__ = {option.name: option.annotation for option in options}
    vars(run)["__signature__"] = Signature(options)
    return run


def keyword(name: str, annotation: Any, default: object = None) -> Parameter:
    return Parameter(name, _BY_NAME, annotation=annotation, default=default)


def _group(parameter: Parameter) -> Group | None:
    (mark,) = parameter.annotation.__metadata__
    return mark if isinstance(mark, Group) else None


def time_option(name: str, text: str) -> Any:
    """An option that takes a number of seconds, or a time with a unit as in a scenario."""

    def parse(given: str | float) -> float:
        if (seconds := seconds_in_option(str(given))) is None:
            # The error is reported here, since options are parsed before the command begins.
            rule = f"{name} is a number of seconds, or a time such as 200ms or 5min"
            console.say(f"error: {rule}, and not {given!r:.60}")
            raise Exit(console.BAD_INPUT)
        return seconds

    return Option(name, metavar=TIME_METAVAR, help=text, parser=parse)
