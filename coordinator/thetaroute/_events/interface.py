"""What a kind of event declares, and the stage on which it is checked and takes effect.

A kind is a subclass of `VertexEvent`, `PlaceEvent` or `LinkEvent`, which say what it strikes. They
supply its parsers, its label and the usual checks, so a new kind may need only `name` and `apply`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from thetaroute._cluster.faults import Faults, LinkFaults, ends_of
from thetaroute._errors import InputError
from thetaroute._results.scenario_records import Ends
from thetaroute_protocol.links.properties import LinkProperty
from thetaroute_protocol.quoting import quoted

if TYPE_CHECKING:
    from thetaroute._inputs.yaml_values import Value
    from thetaroute._topology.graph import Graph
    from thetaroute_deploy.launcher import Action

Position = tuple[float, float]

_ALL = "all"
_LINKS = f"a link such as [a, b], a list of links, a share such as 10%, or {_ALL}"
_MOST_NAMED = 3


class Stage(ABC):
    """A running cluster, or a scenario's forecast of one. An event cannot tell which."""

    timeout: float
    when = ""  # Words for messages, such as " at 2s".
    is_moving = False  # Whether mobility may take a link away.

    @property
    @abstractmethod
    def ids(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def graph(self) -> Graph: ...

    @property
    @abstractmethod
    def faults(self) -> Faults: ...

    @abstractmethod
    def resolve(self, given: str, *, is_new: bool = False) -> str:
        """Return the id that a user means. The vertex must be there, unless it `is_new`."""

    @abstractmethod
    def neighbours(self, vertex: str) -> Sequence[str]: ...

    @abstractmethod
    def death_of(self, vertex: str) -> str | None:
        """Return the words that follow a dead vertex's name, or None if it is alive."""

    @abstractmethod
    def warn(self, cause: str) -> None: ...

    @abstractmethod
    def note_needless(self, cause: str) -> None:
        """Say that an event will do nothing. That is a slip in a scenario, but not in a command."""

    @abstractmethod
    async def act(self, vertices: Sequence[str], action: Action) -> None: ...

    @abstractmethod
    async def restart(self, vertices: Sequence[str]) -> None: ...

    @abstractmethod
    async def join(self, vertex: str, position: Position) -> None: ...

    @abstractmethod
    async def leave(self, vertices: Sequence[str]) -> None: ...

    @abstractmethod
    async def move(self, vertex: str, position: Position) -> None: ...

    @abstractmethod
    async def set_links(self, faults: LinkFaults) -> None: ...

    def has_link(self, u: str, v: str) -> bool:
        """A link that its ends have dropped because of a fault still counts."""
        return v in self.neighbours(u) or ends_of(u, v) in self.faults.links


@dataclass(frozen=True, kw_only=True)
class Event(ABC):
    """A fault or a change of some `vertices` or `links`. If `links` is None, it is of every link.

    With a `share`, they have yet to be drawn. The docstring of a kind is the help of its command.
    """

    name: ClassVar[str]
    # A change of the graph has a past tense, such as "joined", and a `summary` for the list of
    # commands. It is a command of its own. Any other kind is a fault, and is `fault NAME`.
    past_tense: ClassVar[str] = ""
    summary: ClassVar[str | None] = None
    settings: ClassVar[Mapping[str, LinkProperty]] = {}  # The keywords of `of`, apart from `seed`.
    id_count: ClassVar[int] = 1  # How many ids `of` takes.
    growth: ClassVar[int] = 0  # What each of its vertices adds to the size of the graph.
    starts_processes: ClassVar[bool] = False

    vertices: tuple[str, ...] = ()
    links: tuple[Ends, ...] | None = ()
    share: float | None = None

    @classmethod
    @abstractmethod
    def of(cls, *arguments: Any, **settings: Any) -> Self:
        """Make the event from the arguments of a command, a request or a call."""

    @classmethod
    @abstractmethod
    def read(cls, value: Value) -> Self:
        """Make the event from what follows its key in a scenario."""

    @abstractmethod
    def checked(self, stage: Stage) -> Self:
        """Return the event with the graph's own ids, or raise InputError."""

    @abstractmethod
    async def apply(self, stage: Stage) -> None:
        """Take effect. It may await only the stage's methods."""

    def seeded(self, seed: int) -> Self:
        """Return the event as it is in a scenario with this seed."""
        return self

    def can_strike(self, vertex: str, stage: Stage) -> bool:
        """Whether a vertex that passed a forecast's check is still fit when the time comes."""
        return (vertex in stage.graph.index_of) != (self.growth > 0)

    @property
    def label(self) -> str:
        """The event in a few words, for tables and plots."""
        if 0 < len(self.vertices) <= _MOST_NAMED:
            return f"{self.name} {', '.join(self.vertices)}"
        return f"{self.name} {len(self.vertices):,} vertices"


class VertexEvent(Event):
    """Strikes one vertex, or in a scenario any number."""

    must_be_alive: ClassVar[bool] = False

    @classmethod
    def of(cls, vertex: str) -> Self:
        return cls(vertices=(vertex,))

    @classmethod
    def read(cls, value: Value) -> Self:
        vertices, share = read_vertices(value)
        return cls(vertices=vertices, share=share)

    def candidates(self, stage: Stage) -> list[str]:
        """Return the vertices from which a share is drawn."""
        absent = stage.faults.absent
        return [vertex for vertex in stage.ids if vertex not in absent]

    def checked(self, stage: Stage) -> Self:
        event = replace(self, vertices=tuple(dict.fromkeys(map(stage.resolve, self.vertices))))
        for vertex in event.vertices:
            if self.must_be_alive and (death := stage.death_of(vertex)):
                raise InputError(f"vertex {quoted(vertex)} {death}: restart it first")
        event.check(stage)
        return event

    def check(self, stage: Stage) -> None:
        """Make the kind's own checks. The ids are the graph's by now."""

    def can_strike(self, vertex: str, stage: Stage) -> bool:
        is_too_late = self.must_be_alive and stage.death_of(vertex)
        return super().can_strike(vertex, stage) and not is_too_late


@dataclass(frozen=True, kw_only=True)
class PlaceEvent(Event):
    """Puts one vertex at a position."""

    position: Position

    @classmethod
    def of(cls, vertex: str, position: Iterable[float]) -> Self:
        from thetaroute._topology.edits import checked_position

        x, y = checked_position(position)
        return cls(vertices=(vertex,), position=(x, y))

    @classmethod
    def read(cls, value: Value) -> Self:
        fields = value.fields(["vertex", "to"], needed=["vertex", "to"])
        return cls(vertices=(fields["vertex"].id(),), position=fields["to"].position())

    def checked(self, stage: Stage) -> Self:
        return replace(self, vertices=(stage.resolve(self.vertices[0], is_new=self.growth > 0),))


class LinkEvent(Event):
    """Strikes one link, or in a scenario any number."""

    id_count = 2
    # Whether it can be of every link, including those that a later change makes.
    can_be_everywhere: ClassVar[bool] = False

    @classmethod
    def of(cls, a: str | None, b: str | None) -> Self:
        if a is not None and b is not None:
            return cls(links=((a, b),))
        if a is None and b is None and cls.can_be_everywhere:
            return cls(links=None)
        raise InputError("name both ends of a link, or neither for all links")

    @classmethod
    def read(cls, value: Value) -> Self:
        if value.word == _ALL and cls.can_be_everywhere:
            return cls(links=None)
        if (share := _share(value)) is not None:
            return cls(share=share)
        is_list = any(item.is_list for item in value.items())
        pairs = (item.pair(_LINKS) for item in (value.items() if is_list else [value]))
        return cls(links=tuple(ends_of(a.id(), b.id()) for a, b in pairs))

    def candidates(self, stage: Stage) -> list[Ends]:
        """Return the links from which a share is drawn."""
        ids, edges = stage.graph.ids, stage.graph.edges.tolist()
        return sorted({ends_of(ids[u], ids[v]) for u, v in edges} - stage.faults.links.cut)

    def checked(self, stage: Stage) -> Self:
        event = self
        if self.links:
            named = dict.fromkeys((stage.resolve(a), stage.resolve(b)) for a, b in self.links)
            there = (ends_of(u, v) for u, v in named if self._is_there(u, v, stage))
            event = replace(self, links=tuple(dict.fromkeys(there)))
        event.check(stage)
        return event

    def check(self, stage: Stage) -> None:
        """Make the kind's own checks. The ids are the graph's by now."""

    @property
    def label(self) -> str:
        if (links := self.links) is None:
            return f"{self.name} every link"
        struck = " -- ".join(links[0]) if len(links) == 1 else f"{len(links):,} links"
        return f"{self.name} {struck}"

    def _is_there(self, u: str, v: str, stage: Stage) -> bool:
        if stage.has_link(u, v):
            return True
        cause = f"there is no link from {quoted(u)} to {quoted(v)}{stage.when}"
        if not stage.is_moving:
            raise InputError(f"{cause}, only to {quoted(list(stage.neighbours(u))):.200}")
        # Another seed or speed may have the link, and one file should serve for them all.
        stage.warn(f"as the vertices move, {cause} to {self.name}")
        return False


def read_vertices(value: Value) -> tuple[tuple[str, ...], float | None]:
    """Return either ids or a share. In a list, even `all` and `10%` are ids."""
    if (share := _share(value)) is not None:
        return (), share
    if not (value.word or value.is_list) or not value.items():
        raise value.is_not(f"an id, a list of ids, a share such as 10%, or {_ALL}")
    return tuple(item.id() for item in value.items()), None


def _share(value: Value) -> float | None:
    if value.word == _ALL:
        return 1.0
    return value.share() if value.word.endswith("%") else None
