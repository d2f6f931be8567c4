"""Chooses the pairs to send packets between: all, a seeded sample, or a file's or a list's."""

import logging
import os
import random
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from thetaroute import _defaults
from thetaroute._errors import InputError, require_whole
from thetaroute._inputs.column_names import listed, words
from thetaroute._inputs.data_frames import is_data_frame, pairs_in
from thetaroute._inputs.formats.registry import BINARY, WORKBOOK
from thetaroute._inputs.generators import check_seed
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.points import Id, id_text
from thetaroute._inputs.tables.rows import (
    InputRow,
    InputTable,
    comment_mark,
    margin,
    parts_of,
    read_sheet,
    split_table,
    trimmed,
)
from thetaroute._inputs.text import TextFile, decode_text, is_utf8, path_of, warn

Pair = tuple[str, str]
PairsKind = Literal["all", "sample", "listed", "scenario"]
PairSource = int | str | os.PathLike[str] | Iterable[tuple[Id, Id]] | None
_Numbers = NDArray[np.int64]

_DRAWS_AT_ONCE = 4096
_MAX_SAMPLE = 10**12
_MAX_ALL = 10**10  # 100,000 vertices, and days of routing.
_MAX_LISTED = 50_000_000

_HEADERS = (
    ({"source", "src", "origin"}, {"target", "destination", "dest", "dst"}),
    ({"from"}, {"to"}),
)
_OTHER_COLUMNS = ": to skip other columns, add a header such as source,target,note"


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
        listed = _read_pairs(source, resolve)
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
    """Returns what `--pairs` says. A file is read, but its ids are not yet looked up.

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
    """Turns numbers into ordered pairs, so that consecutive ones start at different vertices."""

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
    """Yields all of range(size) in a seeded order, over and over, in constant memory.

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


def load_pair_file(path: Path, encoding: str | None, data: bytes | None = None) -> TextFile:
    """Reads the file as lines, even a workbook, since pairs reach a named cluster as lines."""
    file = InputFile(path, data=data)
    data, binary = file.data, next((each for each in BINARY if each.recognise(file)), None)
    if binary is None:
        return decode_text(path, data, None if is_utf8(data) else encoding)
    if binary is not WORKBOOK:
        raise InputError(f"{path}: cannot read pairs from {binary.name}: save them as CSV")

    def has_header(rows: list[InputRow]) -> tuple[int, ...]:
        return (any(named_columns(row.cells) for row in rows),)

    sheet = read_sheet(path, data, None, has_header, "give only one the header source, target")
    lines: list[str] = []
    for line, cells, mark in chain(sheet.head, sheet.rest):
        lines += [""] * (line - len(lines) - 1)
        escaped = (cell.replace('"', '""').replace("\n", " ") for cell in cells)
        lines.append(mark or ";".join(f'"{cell}"' for cell in escaped))
    return TextFile(path, lines)


def _read_pairs(file: TextFile, resolve: Callable[[str], str]) -> list[tuple[str, str]]:
    is_vertex = partial(_is_vertex, resolve)

    def fitness(rows: list[InputRow]) -> tuple[int, ...]:
        return (sum(sum(map(is_vertex, row.cells)) >= 2 for row in rows),)

    def could_be_pair(comment: InputRow) -> bool:
        return len(trimmed(comment.cells)) == 2 and is_vertex(comment.mark + comment.cells[0])

    table = split_table(file, fitness)
    last_line, header, (source, target) = _top(table, is_vertex)
    _check_titles(table, last_line - bool(header), is_vertex)
    width = max(len(header), source + 1, target + 1)
    pairs = []
    with_more = 0
    for row in table.body(last_line, could_be_pair):
        cells = trimmed(row.cells)
        if cells == header:  # Files were joined.
            continue
        is_long = len(cells) > width and comment_mark(cells[width]) != "#"
        if len(cells) <= max(source, target) or is_long:
            advice = _OTHER_COLUMNS if is_long else ""
            cause = f"expected a source and a target, found {cells!r:.100}{advice}"
            raise file.error(row.line, cause)
        try:
            pairs.append((resolve(cells[source]), resolve(cells[target])))
        except InputError as error:
            raise file.error(row.line, str(error)) from None
        with_more += sum(map(bool, cells[: len(header)])) > 2
    if not pairs:
        raise file.error(1, "there are no pairs")
    unused = [title for n, title in enumerate(header) if title and n not in (source, target)]
    if unused and with_more:
        cause = "each row is one packet, sent without waiting for a time"
        warn(f"{file.path}:{last_line}", f"ignored {listed(unused)}, since {cause}", with_more)
    return pairs


def _is_vertex(resolve: Callable[[str], str], point_id: str) -> bool:
    with suppress(InputError):
        return bool(resolve(point_id))
    return False


def _top(
    table: InputTable, is_vertex: Callable[[str], bool]
) -> tuple[int, list[str], tuple[int, int]]:
    """Returns the last line above the pairs, the header if there is one, and the two columns."""
    rows = [row for row in table.head if not row.mark]
    start = next((n for n, row in enumerate(rows) if sum(map(is_vertex, row.cells)) >= 2), None)
    for line, cells, _ in reversed(rows[:start]):
        if columns := named_columns(cells):
            return line, trimmed(cells), columns
    last_line = 0
    for line, cells, _ in rows[: start or 0]:
        # Neither a pair with a mistake in it nor another table's header must pass for a title.
        widths = 2, sum(map(bool, rows[start or 0].cells))
        if sum(map(bool, cells)) in widths or any(map(is_vertex, cells)):
            break
        last_line = line
    left = margin(row for row in rows if row.line > last_line)
    comments = [row for row in table.head if row.mark and rows and row.line < rows[start or 0].line]
    headers = (named_columns(parts) for parts in map(parts_of, comments) if len(parts) == 2)
    source, target = next(filter(None, headers), (0, 1))
    return last_line, [], (left + source, left + target)


def _check_titles(table: InputTable, last_line: int, is_vertex: Callable[[str], bool]) -> None:
    """A pair that has another delimiter than the rest is one cell, as a title is."""
    for row in (row for row in table.head if row.line <= last_line and not row.mark):
        parts = parts_of(row)
        if len(parts) == 2 and all(is_vertex(part) or part.isdecimal() for part in parts):
            cause = f"{' '.join(parts)!r:.60} could be a pair or a title"
            raise table.error(row.line, f"{cause}: write it as the pairs below, or start it with #")
        if any(map(is_vertex, parts)):
            table.warn(row.line, "skipped as a title, though it names a vertex")


def named_columns(header: list[str]) -> tuple[int, int] | None:
    """Finds the columns called source and target, or failing those, names like `Source ID`."""
    for ends in _HEADERS:
        sources, targets = (
            [column for column, name in enumerate(header) if name.lower() in end]
            or [column for column, name in enumerate(header) if words(name) & end]
            for end in ends
        )
        if len(sources) == len(targets) == 1 and sources != targets:
            return sources[0], targets[0]
    return None
