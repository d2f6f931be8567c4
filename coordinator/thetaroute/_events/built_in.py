"""The built-in events: faults of vertices, changes of the graph, and faults of links."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from thetaroute import _defaults
from thetaroute._errors import InputError, one_of, require_choice, require_number
from thetaroute._events.interface import LinkEvent, PlaceEvent, Stage, VertexEvent
from thetaroute._results.scenario_records import Ends
from thetaroute_protocol.links import PROPERTIES
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.quoting import quoted


class Kill(VertexEvent):
    """End a vertex's process with SIGKILL. It stays in the graph."""

    name = "kill"

    def check(self, stage: Stage) -> None:
        for vertex in filter(stage.death_of, self.vertices):
            stage.note_needless(f"vertex {quoted(vertex)} is already dead{stage.when}")

    async def apply(self, stage: Stage) -> None:
        await stage.act(self.vertices, "kill")


class Pause(VertexEvent):
    """Stop a vertex's process with SIGSTOP."""

    name = "pause"
    must_be_alive = True

    async def apply(self, stage: Stage) -> None:
        await stage.act(self.vertices, "pause")


class Resume(VertexEvent):
    """Continue a paused vertex with SIGCONT."""

    name = "resume"
    must_be_alive = True

    def candidates(self, stage: Stage) -> list[str]:
        return list(filter(stage.faults.paused.__contains__, stage.ids))

    def check(self, stage: Stage) -> None:
        paused = stage.faults.paused
        for vertex in self.vertices:
            if vertex not in paused:
                stage.note_needless(f"vertex {quoted(vertex)} is not paused{stage.when}")

    async def apply(self, stage: Stage) -> None:
        await stage.act(self.vertices, "resume")


class Restart(VertexEvent):
    """Give a vertex a new process, killing the old one if it lives."""

    name = "restart"
    starts_processes = True

    def candidates(self, stage: Stage) -> list[str]:
        return list(filter(stage.death_of, stage.ids)) or super().candidates(stage)

    async def apply(self, stage: Stage) -> None:
        await stage.restart(self.vertices)


class Join(PlaceEvent):
    """Start a new vertex at (X, Y), and add it to the graph."""

    name = "join"
    past_tense = "joined"
    summary = "Add a vertex to a cluster."
    growth = 1
    starts_processes = True

    async def apply(self, stage: Stage) -> None:
        await stage.join(self.vertices[0], self.position)


class Leave(VertexEvent):
    """Take a vertex out of the graph, and end its process if it is alive."""

    name = "leave"
    past_tense = "left"
    summary = "Remove a vertex, alive or dead."
    growth = -1

    def check(self, stage: Stage) -> None:
        if len(self.vertices) == len(stage.ids):
            cause = f"{quoted(self.vertices[-1])} is the last vertex"
            raise InputError(f"{cause}, and cannot leave before the cluster is taken down")

    async def apply(self, stage: Stage) -> None:
        await stage.leave(self.vertices)


class Move(PlaceEvent):
    """Move a vertex to (X, Y), and change the graph to match."""

    name = "move"
    past_tense = "moved"
    summary = "Move a vertex."

    async def apply(self, stage: Stage) -> None:
        await stage.move(self.vertices[0], self.position)


if TYPE_CHECKING:
    from thetaroute._inputs.yaml_values import Value


class Cut(LinkEvent):
    """Make the link between A and B lose every packet."""

    name = "cut"

    async def apply(self, stage: Stage) -> None:
        await stage.set_links(stage.faults.links.with_cut(self.links or ()))


@dataclass(frozen=True, kw_only=True)
class Impair(LinkEvent):
    """Give one link, or every link, loss and delay.

    The link is the one between A and B. These settings replace its earlier ones.
    """

    name = "impair"
    settings = PROPERTIES
    can_be_everywhere = True

    conditions: Conditions = PERFECT

    @classmethod
    def of(cls, a: str | None, b: str | None, seed: int = _defaults.SEED, **values: float) -> Self:
        from thetaroute._inputs.generators import check_seed

        check_seed(seed)
        for name, value in values.items():
            require_choice("property of links", name, PROPERTIES)
            require_number(f"the {name.replace('_', ' ')}", value, PROPERTIES[name].most)
        conditions = Conditions.of(cut=False, seed=int(seed), **values)
        return replace(super().of(a, b), conditions=conditions)

    @classmethod
    def read(cls, value: Value) -> Self:
        fields = value.fields([*PROPERTIES, "links"])
        links = fields.pop("links", None)
        if not fields:
            raise value.error(f"impair needs {one_of(PROPERTIES)}")
        values = {name: _read_setting(given) for name, given in fields.items()}
        event = super().read(links) if links else cls(links=None)
        return replace(event, conditions=Conditions.of(cut=False, seed=0, **values))

    def seeded(self, seed: int) -> Self:
        return replace(self, conditions=self.conditions._replace(seed=seed))

    def check(self, stage: Stage) -> None:
        graph, faults = stage.graph, stage.faults.links
        if self.links is None:
            length = float(graph.edge_lengths().max(initial=0))
            earlier = [faults.everywhere, *faults.impaired.values()]
        else:
            there = (link for link in self.links if {*link} <= graph.index_of.keys())
            length = max((graph.distance(*link) for link in there), default=0)
            earlier = [faults.conditions(*link) for link in self.links]
        if (delay := self.conditions.longest_delay(length)) >= stage.timeout:
            cause = f"a hop could take {delay:g} s, and would count as lost after the timeout"
            raise InputError(f"{cause} of {stage.timeout:g} s")
        kept = dict(self.conditions.settings)
        erased = dict.fromkeys(
            PROPERTIES[name].describe(value)
            for old in dict.fromkeys(earlier)
            for name, value in old.settings
            if name not in kept
        )
        if erased:
            advice = "to keep a setting, give it again"
            stage.warn(f"this impair erases {', '.join(erased):.200}: {advice}")

    async def apply(self, stage: Stage) -> None:
        await stage.set_links(stage.faults.links.with_conditions(self.links, self.conditions))

    @property
    def label(self) -> str:
        settings = str(self.conditions._replace(seed=0)).removesuffix(", seed 0")
        return f"{super().label}: {settings}"


class Heal(LinkEvent):
    """Undo cut and impair, between A and B or everywhere."""

    name = "heal"
    can_be_everywhere = True

    def candidates(self, stage: Stage) -> list[Ends]:
        faults = stage.faults.links
        if self.share and not faults.faulty and faults.everywhere != PERFECT:
            raise InputError("no link has a fault of its own to heal: write heal: all")
        return sorted(faults.faulty)

    async def apply(self, stage: Stage) -> None:
        await stage.set_links(stage.faults.links.healed(self.links))


def _read_setting(value: Value) -> float:
    known = PROPERTIES[value.name]
    amount = value.share() if known.unit == "share" else value.seconds()
    if amount > known.most:
        raise value.is_not(f"at most {known.describe(known.most)}")
    return amount
