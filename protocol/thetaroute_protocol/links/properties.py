"""What a property of links declares, and the built-in ones: loss and three kinds of delay."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from typing import Literal

_TWO_DRAWS = struct.Struct("<2Q")
_LONGEST_DELAY = 1e9


@dataclass(slots=True)
class Crossing:
    """One packet on one link. A property adds to `seconds`, or sets `loss` to what the link did."""

    length: float
    seed: int
    packet: int
    hop: int
    seconds: float = 0.0
    loss: str = ""

    def draws(self, purpose: bytes = b"") -> tuple[float, float]:
        """Two numbers from 0 to 1. They are a hash, so the order of packets does not matter."""
        key = b"%d %d %d%b" % (self.seed, self.packet, self.hop, purpose)
        first, second = _TWO_DRAWS.unpack(blake2b(key, digest_size=_TWO_DRAWS.size).digest())
        return first / 2**64, second / 2**64


@dataclass(frozen=True)
class LinkProperty:
    """A setting of `impair`. Its value is from 0 to `most`, and 0 means that it is off.

    `apply` does to a crossing what a value means. `longest_delay` gives the most seconds that a
    value can add on a link of some length.
    """

    name: str
    unit: Literal["share", "seconds"]
    help: str
    apply: Callable[[float, Crossing], None]
    most: float = 1
    longest_delay: Callable[[float, float], float] = lambda value, length: 0
    is_random: bool = False

    def describe(self, value: float) -> str:
        amount = f"{100 * value:g}%" if self.unit == "share" else f"{1000 * value:g} ms"
        return f"{self.name.replace('_', ' ')} {amount}"


def _lose(chance: float, crossing: Crossing) -> None:
    if crossing.draws()[0] < chance or chance == 1:
        crossing.loss = "lost it by chance"


def _delay(seconds: float, crossing: Crossing) -> None:
    crossing.seconds += seconds


def _jitter(seconds: float, crossing: Crossing) -> None:
    crossing.seconds += seconds * (1 - crossing.draws()[1])


def _delay_per_length(seconds: float, crossing: Crossing) -> None:
    crossing.seconds += seconds * crossing.length


LOSS = LinkProperty(
    "loss", "share", "The chance of loss at each hop, as 0.05 or 5%.", _lose, is_random=True
)
DELAY = LinkProperty(
    "delay",
    "seconds",
    "The delay of each hop, as 20ms or 0.02.",
    _delay,
    most=_LONGEST_DELAY,
    longest_delay=lambda seconds, length: seconds,
)
JITTER = LinkProperty(
    "jitter",
    "seconds",
    "A further delay of up to this, at random.",
    _jitter,
    most=_LONGEST_DELAY,
    longest_delay=lambda seconds, length: seconds,
    is_random=True,
)
DELAY_PER_LENGTH = LinkProperty(
    "delay_per_length",
    "seconds",
    "A further delay for each unit of the link's length.",
    _delay_per_length,
    most=1e100,
    longest_delay=lambda seconds, length: seconds * length,
)
