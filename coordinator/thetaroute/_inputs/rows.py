"""Splits a text file into rows of cells, for tables of points and of pairs alike."""

import csv
import logging
import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from thetaroute._inputs.text import TextFile

_WHITESPACE = " "
_QUOTED = re.compile(r'"[^"]*"')

_log = logging.getLogger("thetaroute")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


def split_rows(file: TextFile) -> Iterator[Row]:
    """Every row that is not empty. A comment is a row too, without its `#`."""
    delimiter = _delimiter(file)
    lines = enumerate(file.lines, start=1)
    for number, line in lines:
        if _is_comment(line):
            yield Row(number, _split_plain(line.lstrip().lstrip("#"), delimiter), is_comment=True)
            continue
        if '"' not in line:
            cells = _split_plain(line, delimiter)
        else:
            try:
                cells = _split_quoted(line, (later for _, later in lines), delimiter)
            except csv.Error as error:
                raise file.error(number, f"a quotation mark is out of place: {error}") from None
        if any(cells):
            yield Row(number, cells)


def leading_comments(rows: Iterator[Row]) -> tuple[list[Row], Row | None]:
    """Take the comments at the top, one of which may be a header, and the row after them."""
    comments: list[Row] = []
    for row in rows:
        if not row.is_comment:
            return comments, row
        comments.append(row)
    return comments, None


def without_comments(
    file: TextFile, rows: Iterator[Row], could_be_data: Callable[[list[str]], bool]
) -> Iterator[Row]:
    """Skip comments, with a warning if one may be a row whose id starts with `#`."""
    doubtful = []
    for row in rows:
        if not row.is_comment:
            yield row
        elif could_be_data(row.cells):
            doubtful.append(row.line)
    if doubtful:
        _log.warning(
            "%s:%d: skipped as a comment, though it looks like a row (%d in all); "
            "an id that starts with # needs double quotes",
            *(file.path, doubtful[0], len(doubtful)),
        )


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _delimiter(file: TextFile) -> str:
    rows = [line.strip() for line in file.lines if line.strip() and not _is_comment(line)]
    first = _QUOTED.sub("_", rows[0]).replace(",\t", ",") if rows else ""
    # The comma comes last, since it may also be a decimal mark or part of a name.
    delimiter = next((mark for mark in ";\t," if mark in first), _WHITESPACE)
    return _WHITESPACE if delimiter == "\t" and _tabs_only_align(rows) else delimiter


def _tabs_only_align(rows: list[str]) -> bool:
    """Whether runs of tabs are padding. Empty cells would leave some rows with fewer words."""
    return any("\t\t" in row for row in rows) and len({len(row.split()) for row in rows}) == 1


def _split_plain(line: str, delimiter: str) -> list[str]:
    if delimiter == _WHITESPACE:
        return line.split()
    return [cell.strip() for cell in line.split(delimiter)]


def _split_quoted(line: str, later_lines: Iterator[str], delimiter: str) -> list[str]:
    """Takes later lines only while a quoted cell stays open."""
    line = line.replace("\t", " ").strip() if delimiter == _WHITESPACE else line.rstrip(" ")
    lines = (text + "\n" for text in chain([line], later_lines))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return [cell.strip() for cell in next(reader)]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that spreadsheets leave at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
