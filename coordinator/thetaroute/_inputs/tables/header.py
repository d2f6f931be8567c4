"""Finds where a table of points begins, below any titles, and which row names its columns.

It also deals with two shapes that are seen before the lines are split: a transposed table, and rows
that end in a semicolon.
"""

import re
from collections.abc import Iterator
from itertools import filterfalse, islice, pairwise
from typing import NamedTuple

from thetaroute._inputs import column_names
from thetaroute._inputs.column_names import names_axes
from thetaroute._inputs.points import is_number
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.decimals import ABSENT, looks_numeric
from thetaroute._inputs.tables.rows import (
    HEAD_ROWS,
    WHITESPACE,
    InputRow,
    InputTable,
    comment_mark,
    trimmed,
)
from thetaroute._inputs.text import TextFile

_COLUMN_WORDS = column_names.AXIS_WORDS | column_names.ID_WORDS
_CAPTION = re.compile(r"^[^:]*:")

TRANSPOSE = "if each column is a point, transpose the table"

_MANY_NUMBERS = 1000
_QUOTED_TEXT = re.compile(r'"[^"]{100,}"')
_ROW_END = re.compile(r"(\s|[\s,|][-+.\d]+([eE][-+]?\d+)?);$")
_PART = re.compile(r'[^\s,;|"]+')


class Top(NamedTuple):
    """The top of a table: its `titles`, then its `header`, then a `sample` of its rows of data.

    `is_implied` is true if the header's names are not the file's own.
    """

    header: InputRow | None
    titles: list[InputRow]
    sample: list[InputRow]
    is_implied: bool = False


def fitness(rows: list[InputRow], options: ReadOptions) -> tuple[int, int, int]:
    """Scores rows as a table of points.

    A header above numbers is best. Then comes the count of rows with two numbers, and then the
    count of those with two side by side.
    """
    index = _named_header(rows, options)
    if index is not None and any(_fits_under(rows[index], row) for row in rows[index + 1 :]):
        return 1, 1, 1
    data = [row for row in rows if _numbers_in(row) >= 2]
    plain = ([looks_numeric(cell) and " " not in cell for cell in row.cells] for row in data)
    return 0, len(data), sum(any(map(all, pairwise(flags))) for flags in plain)


def find_top(table: InputTable, options: ReadOptions) -> Top:
    rows = [row for row in table.head if not row.mark]
    if not rows:
        raise table.error(1, "there are no points")
    if (index := _named_header(rows, options)) is not None:
        return Top(_with_units_joined(rows[index], table), rows[:index], rows[index + 1 :])
    if rows[0].cells == ["", "0", "1"]:  # pandas writes this for an array.
        return Top(InputRow(rows[0].line, ["id", "x", "y"]), [], rows[1:], is_implied=True)
    start = _first_data_row(rows)
    titles, sample = rows[:start], rows[start:]
    if not sample:
        return Top(rows[0], [], rows[1:])
    width = width_of(sample[0])
    below = sample[0]
    while titles and _lacks_position(titles[-1], sample[0], below, table):
        below = titles.pop()
    if titles:
        above = _with_units_joined(titles[-1], table)
        # The words of a title fall into any number of columns, but cells do not.
        if width_of(above) == width or (width_of(above) > width and table.delimiter != WHITESPACE):
            return Top(above, titles[:-1], sample)
    comments = [row for row in table.head if row.mark and row.line < sample[0].line]
    return Top(_header_among(comments, width, table, options), titles, sample)


def width_of(row: InputRow) -> int:
    """Counts the row's cells, without a remark at its end."""
    cells = trimmed(row.cells)
    return next((n for n, cell in enumerate(cells) if n > 1 and cell == "#"), len(cells))


def check_not_transposed(file: TextFile, options: ReadOptions) -> None:
    """Refuses rows of over a thousand numbers early, since trying each delimiter takes minutes."""
    if options.x and options.y:
        return
    head = list(islice(((n, line) for n, line in enumerate(file.lines, 1) if line), HEAD_ROWS))
    for index, (number, line) in enumerate(head):
        if len(line) < 2 * _MANY_NUMBERS or comment_mark(line.lstrip()):
            continue
        if sum(map(is_number, islice(_parts(line), 2 * _MANY_NUMBERS))) > _MANY_NUMBERS:
            titles = (filterfalse(is_number, _parts(above)) for _, above in head[: index + 1])
            if any(names_axes(list(each), options) for each in titles):
                return
            cause = f"a row has over {_MANY_NUMBERS:,} numbers, and no header names x and y"
            raise file.error(number, f"{cause}: {TRANSPOSE}")


def without_row_ends(file: TextFile) -> TextFile:
    """TNTP and MATLAB end each row with a semicolon, which separates nothing."""
    head = [line.rstrip() for line in file.lines[:HEAD_ROWS] if not comment_mark(line.lstrip())]
    marked = [line for line in head if ";" in line]
    if not marked or any(line.index(";") < len(line) - 1 for line in marked):
        return file
    if not _ROW_END.search(marked[-1][-100:]):  # After a word, it may be part of a name.
        return file
    lines = [line.rstrip().removesuffix(";") if ";" in line else line for line in file.lines]
    return TextFile(file.path, lines)


def _named_header(rows: list[InputRow], options: ReadOptions) -> int | None:
    """A title may mention x and y too, so the header is the last such row above numbers."""
    found = None
    for index, row in enumerate(rows):
        if found is not None and _fits_under(rows[found], row):
            break
        if names_axes(row.cells, options):
            found = index
    return found


def _fits_under(header: InputRow, row: InputRow) -> bool:
    return _numbers_in(row) >= 2 and width_of(row) <= len(header.cells)


def _first_data_row(rows: list[InputRow]) -> int:
    start = next((n for n, row in enumerate(rows) if _numbers_in(row) >= 2), None)
    if start is None:
        return next((n for n, row in enumerate(rows) if _numbers_in(row)), len(rows))
    # A point with a mistake in it must not pass for a title.
    while start and _numbers_in(rows[start - 1]):
        if len(rows[start - 1].cells) != len(rows[start].cells) or _is_count(rows[start - 1]):
            break
        start -= 1
    return start


def _lacks_position(row: InputRow, point: InputRow, below: InputRow, table: InputTable) -> bool:
    """Whether the row is as `point` is, but without its coordinates. A sheet omits empty cells."""
    missing = len(point.cells) - len(row.cells)
    if missing < 0 or (missing and table.delimiter):
        return False
    if _is_count(row) and re.fullmatch(r"\d{1,18}", first := row.cells[0]):
        return below.cells[0] == str(int(first) + 1)  # It is an id if the next follows on.
    cells = row.cells + [""] * missing
    numbers = [cells[n] for n, cell in enumerate(point.cells) if looks_numeric(cell)]
    return len(numbers) >= 2 and ABSENT.issuperset(numbers[-2:])


def _is_count(row: InputRow) -> bool:
    return len(trimmed(row.cells)) == 1


def _numbers_in(row: InputRow) -> int:
    """Counts the row's numbers up to two, which make a point."""
    return len(list(islice(filter(looks_numeric, row.cells), 2)))


def _with_units_joined(header: InputRow, table: InputTable) -> InputRow:
    """Spaces would make two columns of `X (m)`."""
    cells: list[str] = []
    for cell in trimmed(header.cells):
        if cells and table.delimiter == WHITESPACE and column_names.BRACKETS.fullmatch(cell):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return InputRow(header.line, cells)


def _header_among(
    comments: list[InputRow], width: int, table: InputTable, options: ReadOptions
) -> InputRow | None:
    """numpy and gnuplot write the header as a comment, but a comment may also be a sentence."""
    for line, cells, _ in reversed(comments):
        is_delimited = table.delimiter != WHITESPACE and len(trimmed(cells)) == width
        if is_delimited and names_axes(cells, options):
            return InputRow(line, [_CAPTION.sub("", cells[0]).strip() or "id", *trimmed(cells)[1:]])
        text = _CAPTION.sub("", column_names.BRACKETS.sub("", " ".join(cells)))
        found = text.replace(",", " ").split()
        if not names_axes(found, options):
            continue
        if len(found) != width:
            cause = f"this comment is not used as a header, since the rows have {width} columns"
            table.warn(line, cause)
            return None
        is_chosen = options.x and options.y
        if not is_chosen and not all(column_names.words(name) & _COLUMN_WORDS for name in found):
            cause = "this comment may be a header: remove its #, or give --x and --y"
            raise table.error(line, cause)
        return InputRow(line, found)
    return None


def _parts(line: str) -> Iterator[str]:
    return (part[0] for part in _PART.finditer(_QUOTED_TEXT.sub("", line)))
