"""Which packets to send: all pairs, a seeded sample, a file or a list."""

import logging
import os
import random
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from thetaroute import _defaults
from thetaroute._errors import InputError, require_whole
from thetaroute._inputs.data_frames import is_data_frame, pairs_in
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.pair_file import load_pair_file, read_pairs
from thetaroute._inputs.points import Id, id_text
from thetaroute._inputs.text import TextFile, path_of

Pair = tuple[str, str]
PairsKind = Literal["all", "sample", "listed", "scenario"]
PairSource = int | str | os.PathLike[str] | Iterable[tuple[Id, Id]] | None
_Numbers = NDArray[np.int64]

_DRAWS_AT_ONCE = 4096
_MAX_SAMPLE = 10**12
_MAX_ALL = 10**10  # 100,000 vertices, and days of routing.
_MAX_LISTED = 50_000_000


@dataclass(frozen=True)
class Pairs:
    """A known number of pairs of vertex ids, made as they are needed."""

    kind: PairsKind
    total: int
    _make: Callable[[], Iterator[Pair]]

    def __iter__(self) -> Iterator[Pair]:
        return self._make()


def select_pairs(
    source: PairSource | TextFile,
    seed: int,
    ids: Sequence[str],
    resolve: Callable[[str], str],
    encoding: str | None = None,
) -> Pairs:
    """`resolve` gives the vertex that an id stands for, or raises InputError."""
    check_seed(seed)
    possible = len(ids) * (len(ids) - 1)
    if isinstance(source, Pairs):
        return source
    if source is None:
        source = "all" if possible <= _defaults.PAIRS else _defaults.PAIRS
    if isinstance(source, str | os.PathLike):
        source = interpret(source, encoding)
    if isinstance(source, str):
        if possible > _MAX_ALL:
            raise InputError(
                f"all pairs of {len(ids):,} vertices are {possible:,}, more than the limit of "
                f"{_MAX_ALL:,}: send a sample, with --pairs N"
            )
        return Pairs("all", possible, lambda: _numbered(_in_order(possible), ids))
    if is_data_frame(source):
        source = pairs_in(source)
    if isinstance(source, TextFile):
        listed = read_pairs(source, resolve)
    elif isinstance(source, Iterable):
        listed = [_resolve_pair(pair, resolve) for pair in islice(source, _MAX_LISTED + 1)]
        if len(listed) > _MAX_LISTED:
            raise InputError(f"more than the limit of {_MAX_LISTED:,} listed pairs")
    else:
        return _sample(source, seed, ids)
    return Pairs("listed", len(listed), listed.__iter__)


def interpret(
    source: str | os.PathLike[str], encoding: str | None = None
) -> Literal["all"] | int | TextFile:
    """What `--pairs` says, with a file read but its ids not yet looked up.

    `encoding` is for a file that is not Unicode.
    """
    if isinstance(source, str):
        if source == "all":
            return "all"
        if re.fullmatch(r"[-+]?\d{1,30}", source):
            return int(source)
        if source != "-" and not os.path.exists(source):  # noqa: PTH110 (Path's raises on odd names)
            raise InputError(f"pairs must be all, a whole number or a file, and {source!r} is none")
    return load_pair_file(path_of(source), encoding)


def _numbered(blocks: Iterable[_Numbers], ids: Sequence[str]) -> Iterator[Pair]:
    """Number the ordered pairs so that consecutive ones start at different vertices."""

    def pairs(numbers: _Numbers) -> Iterator[Pair]:
        offsets, sources = numbers // len(ids), numbers % len(ids)
        ends = sources, (sources + offsets + 1) % len(ids)
        return zip(*(map(ids.__getitem__, end.tolist()) for end in ends), strict=True)

    return chain.from_iterable(map(pairs, blocks))


def _in_order(size: int) -> Iterator[_Numbers]:
    for start in range(0, size, _DRAWS_AT_ONCE):
        yield np.arange(start, min(start + _DRAWS_AT_ONCE, size))


def _sample(size: int, seed: int, ids: Sequence[str]) -> Pairs:
    require_whole("the number of pairs", size, 1, _MAX_SAMPLE)
    possible = len(ids) * (len(ids) - 1)
    if not possible:
        logging.getLogger("thetaroute").warning("a single vertex makes no pairs, so none are sent")
        size = 0
    return Pairs(
        "sample", int(size), lambda: islice(_numbered(_shuffled(possible, seed), ids), size)
    )


def _shuffled(size: int, seed: int) -> Iterator[_Numbers]:
    """All of range(size) in a seeded order, over and over, in constant memory.

    A Feistel network permutes the numbers of an even bit length. Those too large are skipped.
    """
    half = max(4, (size.bit_length() + 1) // 2)
    mask = (1 << half) - 1
    generator = random.Random(int(seed))
    keys = [generator.getrandbits(64) | 1 for _ in range(6)]
    for start in count(0, _DRAWS_AT_ONCE):
        # Bits 48 and up of a product are used, so 64-bit arithmetic does for halves of up to 16.
        numbers = np.arange(start, start + _DRAWS_AT_ONCE).astype(
            np.uint64 if half <= 16 else object
        )
        left, right = numbers >> half & mask, numbers & mask
        for key in keys:
            left, right = right, left ^ ((right + key) ** 2 * key >> 48 & mask)
        shuffled = left << half | right
        yield shuffled[shuffled < size].astype(np.int64)


def _resolve_pair(pair: tuple[Id, Id], resolve: Callable[[str], str]) -> Pair:
    try:
        source, target = () if isinstance(pair, str) else pair
    except (TypeError, ValueError):
        raise InputError(f"expected a (source, target) pair, found {pair!r:.60}") from None
    return resolve(id_text(source)), resolve(id_text(target))
