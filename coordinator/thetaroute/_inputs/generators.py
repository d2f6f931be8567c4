"""Point sets by name: seeded ones such as `uniform:100`, and the paper's worst cases."""

import math
import os
import re

import numpy as np
from numpy.random import RandomState  # Unlike Generator, numpy promises never to change its stream.

from thetaroute._array_types import Floats
from thetaroute._errors import InputError, require_whole
from thetaroute._inputs.formats.registry import GENERATORS, reader
from thetaroute._inputs.points import MAX_POINTS, Points


def uniform(count: int, random: RandomState) -> Floats:
    return random.random_sample((count, 2))


def grid(count: int, _: RandomState) -> Floats:
    row, column = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    return np.column_stack([column, row]).astype(np.float64)


def lattice(count: int, random: RandomState) -> Floats:
    column, row = grid(count, random).T
    return np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2])


def circle(count: int, _: RandomState) -> Floats:
    angle = np.arange(count) * math.tau / count
    return np.column_stack([np.cos(angle), np.sin(angle)])


def clusters(count: int, random: RandomState) -> Floats:
    centres = uniform(max(2, math.isqrt(count) // 2), random)
    spread = 0.08 / math.sqrt(len(centres))
    return random.normal(centres[np.arange(count) % len(centres)], spread)


# Each fills the corners a and b of a canonical triangle of u and w, to within a few times _GAP.
_GAP = 1e-4
_TOP = math.sqrt(3) / 2
_WORST_CASES = {
    # From u the only way to w is by the far corner.
    "worst-positive": {"u": (0, 0), "w": (0.5 - _GAP, _TOP), "a": (-0.5 + 2 * _GAP, _TOP - _GAP)},
    # From w the nearer corner is b, but only a has an edge to u.
    "worst-negative": {
        "u": (0, 0),
        "w": (_GAP / 10, _TOP),
        "a": (-0.5 + 3 * _GAP, _TOP - 2 * _GAP),
        "b": (0.5 - 3 * _GAP, _TOP - _GAP),
    },
}


def check_seed(seed: int) -> None:
    require_whole("the seed", seed, 0, 2**32 - 1)


def generate(spec: str, seed: int) -> Points:
    name, colon, _ = spec.partition(":")
    if worst_case := _WORST_CASES.get(name):
        if colon:
            raise InputError(f"{spec}: {name} is a fixed set of points, and takes no number")
        return Points(tuple(worst_case), np.array(list(worst_case.values()), dtype=np.float64))
    count = _count(spec)
    return Points(
        tuple(map(str, range(count))), reader(f"generators:{name}")(count, RandomState(seed))
    )


def is_generator(source: str) -> bool:
    if os.path.isfile(source):  # noqa: PTH113 (Path's can raise)
        return False
    is_known = source.partition(":")[0] in GENERATORS
    if not is_known and re.fullmatch(r"|[\w-]+:\w*|worst[\w-]*", source):
        names = ", ".join(GENERATORS.values())
        raise InputError(f"{source!r} is neither a file nor one of the generators {names}")
    return is_known


def announced_size(source: str) -> int | None:
    """Returns the N of a generator, which is known before any point is made."""
    is_sized = is_generator(source) and source.partition(":")[0] not in _WORST_CASES
    return _count(source) if is_sized else None


def _count(spec: str) -> int:
    name, _, size = spec.partition(":")
    try:
        count = int(size)
    except ValueError:
        raise InputError(f"{spec}: expected a number of points, as in {name}:100") from None
    require_whole(f"{spec}: the number of points", count, 1, MAX_POINTS)
    return count
