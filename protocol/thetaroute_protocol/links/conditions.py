"""The faults of one link: whether it is cut, and a value for each property that it has."""

from typing import NamedTuple

from thetaroute_protocol.links import PROPERTIES
from thetaroute_protocol.links.properties import Crossing


class Setting(NamedTuple):
    name: str
    value: float


class Conditions(NamedTuple):
    """Make them with `of`, which puts `settings` in the registry's order and omits zeros."""

    cut: bool = False
    seed: int = 0
    settings: tuple[Setting, ...] = ()

    @classmethod
    def of(cls, *, cut: bool = False, seed: int = 0, **values: float) -> "Conditions":
        if unknown := values.keys() - PROPERTIES.keys():
            raise TypeError(f"links have no property {min(unknown)!r}")
        given = (Setting(name, float(values[name])) for name in PROPERTIES if values.get(name))
        return cls(cut, seed, tuple(given))

    def as_dict(self) -> dict[str, float]:
        """The arguments of `of`, with a value for every property."""
        values = dict.fromkeys(PROPERTIES, 0.0) | dict(self.settings)
        return {"cut": self.cut, **values, "seed": self.seed}

    def __str__(self) -> str:
        parts = ["a cut"] if self.cut else []
        parts += (PROPERTIES[name].describe(value) for name, value in self.settings)
        if any(PROPERTIES[name].is_random for name, _ in self.settings):
            parts.append(f"seed {self.seed}")
        return ", ".join(parts) or "no fault"

    def longest_delay(self, length: float) -> float:
        return sum(PROPERTIES[name].longest_delay(value, length) for name, value in self.settings)

    def cross(self, length: float, packet: int, hop: int) -> Crossing:
        """What happens to this hop of this packet."""
        crossing = Crossing(length, self.seed, packet, hop, 0.0, "is cut" if self.cut else "")
        for name, value in self.settings:
            if not crossing.loss:
                PROPERTIES[name].apply(value, crossing)
        return crossing


PERFECT = Conditions()
