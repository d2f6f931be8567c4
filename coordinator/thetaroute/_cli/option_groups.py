"""Declares commands, whose options may travel together and reach them as one value."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

import typer

from thetaroute._cli import console

_BY_NAME = Parameter.KEYWORD_ONLY


class Trailing(Parameter):
    """An option that few users need, which the help lists after all others."""


@dataclass(frozen=True)
class Group:
    """Marks a parameter as made by `make`, whose own parameters the user sees in its place.

    `listed` gives them if they come from a registry, and so are not in its signature.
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
    """Typer's app, whose functions all pass through `command`."""

    def command(self, *arguments: Any, **settings: Any) -> Callable[[Any], Any]:
        register = super().command(*arguments, **settings)
        return lambda function: register(command(function))


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Show typer the options of each group, and report errors as one line."""

    @wraps(function)
    def run(**values: Any) -> None:
        with console.reporting():
            Group(function).call(values)

    options = sorted(Group(function).options(), key=lambda each: isinstance(each, Trailing))
    run.__annotations__ = {option.name: option.annotation for option in options}
    vars(run)["__signature__"] = Signature(options)
    return run


def keyword(name: str, annotation: Any, default: object = None) -> Parameter:
    return Parameter(name, _BY_NAME, annotation=annotation, default=default)


def _group(parameter: Parameter) -> Group | None:
    (mark,) = parameter.annotation.__metadata__
    return mark if isinstance(mark, Group) else None
