"""The faults that are in force at one moment, as values that a cluster and a forecast share."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from thetaroute._results.scenario_records import Ends
from thetaroute_protocol.links.conditions import PERFECT, Conditions
from thetaroute_protocol.quoting import quoted


def ends_of(u: str, v: str) -> Ends:
    return (u, v) if u < v else (v, u)


def describe_link(link: Ends) -> str:
    return f"the link between {quoted(link[0])} and {quoted(link[1])}"


@dataclass(frozen=True)
class LinkFaults:
    """A link that is not in `impaired` has the conditions `everywhere`.

    Where a method takes `links`, None stands for every link.
    """

    cut: frozenset[Ends] = frozenset()
    impaired: Mapping[Ends, Conditions] = field(default_factory=dict)
    everywhere: Conditions = PERFECT

    def __contains__(self, link: Ends) -> bool:
        """Whether the link is cut, or has conditions of its own."""
        return link in self.cut or link in self.impaired

    @property
    def faulty(self) -> frozenset[Ends]:
        """The links that have a fault of their own."""
        return self.cut | {link for link, own in self.impaired.items() if own != PERFECT}

    def conditions(self, u: str, v: str) -> Conditions:
        if not self.cut and not self.impaired:
            return self.everywhere
        link = ends_of(u, v)
        return self.impaired.get(link, self.everywhere)._replace(cut=link in self.cut)

    def with_cut(self, links: Collection[Ends]) -> Self:
        return replace(self, cut=self.cut.union(links))

    def with_conditions(self, links: Collection[Ends] | None, conditions: Conditions) -> Self:
        if links is None:
            return replace(self, impaired={}, everywhere=conditions)
        return replace(self, impaired={**self.impaired, **dict.fromkeys(links, conditions)})

    def healed(self, links: Collection[Ends] | None) -> Self:
        if links is None:
            return type(self)()
        gone = set(links)
        rest = self.only(lambda link: link not in gone)
        return rest if self.everywhere == PERFECT else rest.with_conditions(links, PERFECT)

    def only(self, is_kept: Callable[[Ends], bool]) -> Self:
        """Forget what the other links have of their own."""
        impaired = {link: own for link, own in self.impaired.items() if is_kept(link)}
        return replace(self, cut=frozenset(filter(is_kept, self.cut)), impaired=impaired)


@dataclass(frozen=True)
class Faults:
    dead: frozenset[str] = frozenset()
    paused: frozenset[str] = frozenset()
    links: LinkFaults = LinkFaults()

    @property
    def absent(self) -> frozenset[str]:
        return self.dead | self.paused


NO_FAULTS = Faults()
