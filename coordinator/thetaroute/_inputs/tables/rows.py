"""Splits a text file or an .xlsx sheet into rows of cells, for points, pairs and edges alike."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any, NamedTuple

from thetaroute._errors import InputError
from thetaroute._inputs.text import MAX_FILE_BYTES, TextFile, warn

WHITESPACE = " "
_COMMENT_MARKS = ("#", "%")
HEAD_ROWS = 100
_MAX_COLUMNS = 50_000

# The comma comes late, since it may also be a decimal mark or part of a name.
_DELIMITERS = ";\t,|"
_EXCEL_DELIMITER = re.compile(r'"?sep=([^"\w])"?[,;\s]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
# #N/A, and the likes of #REF!, #DIV/0! and #NAME?, which Excel translates.
_EXCEL_ERROR = re.compile(r"#(?:N/[ABD]|NV|Н/Д|[¡¿]?[A-ZÀ-ÞА-Я/0]{3,}[!?])(?![^\s,;|])")  # noqa: RUF001
_NUMERAL = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_OPEN_QUOTE = (
    "a quotation mark takes the next lines into one cell, though they look like rows; "
    'if it is a ditto or an inch mark, remove it or write it as """"'
)
_ANY_DELIMITER = re.compile(r"[\s,;|]+")

_MAX_REGULAR_WIDTH = 8  # All cells are held at once, even those that nobody wants.
_COMMENT = re.compile(rf"^[^\S\n]*[{''.join(_COMMENT_MARKS)}]", re.MULTILINE)
_SIMPLY_QUOTED = re.compile(r'(?:"[^"\n]*"\n|[^"\n]*\n)*+')

_ZERO_PADDED = re.compile("0{2,}")


class InputRow(NamedTuple):
    """A comment is a row too. Its `mark` is not among its cells."""

    line: int
    cells: list[str]
    mark: str = ""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


# Scores how well the first rows make the kind of table that is wanted. The greatest tuple wins.
Fitness = Callable[[list[InputRow]], tuple[int, ...]]


@dataclass(frozen=True)
class InputTable:
    """The rows that are not empty, as a `head` to inspect and then the `rest`.

    A sheet has no `delimiter`.
    """

    name: str
    head: list[InputRow]
    rest: Iterator[InputRow]
    delimiter: str | None = None

    @classmethod
    def of(cls, name: str, rows: Iterator[InputRow], delimiter: str | None = None) -> "InputTable":
        return cls(name, list(_head(rows)), rows, delimiter)

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}:{line}: {cause}")

    def warn(self, line: int, cause: str, count: int | None = None) -> None:
        warn(f"{self.name}:{line}", cause, count)

    def body(
        self, after_line: int, could_be_data: Callable[[InputRow], bool]
    ) -> Iterator[InputRow]:
        """Skips comments, with a warning if one may be a row whose id starts with a mark."""
        doubtful = []
        for row in chain((row for row in self.head if row.line > after_line), self.rest):
            if not row.mark:
                yield row
            elif could_be_data(row):
                doubtful.append(row)
        if doubtful:
            cause = f"skipped as a comment, though it looks like a row ({len(doubtful):,} in all)"
            line, _, mark = doubtful[0]
            self.warn(line, f"{cause}; an id that starts with {mark} needs double quotes")


def split_table(file: TextFile, fitness: Fitness, delimiter: str | None = None) -> InputTable:
    """Splits by the delimiter that the user or the file names, or else by the fittest one."""
    start = 0
    if declared := _EXCEL_DELIMITER.fullmatch(file.lines[0]):
        start, delimiter = 1, delimiter or declared[1]

    def trial(candidate: str) -> tuple[int, ...]:
        rows: list[InputRow] = []
        split = _split_rows(file, candidate, start, warns=False)
        with suppress(InputError):  # It comes again if this delimiter is the right one.
            rows.extend(row for row in _head(split) if not row.mark)
        return fitness(rows)

    delimiter = delimiter or max(_possible_delimiters(file), key=trial)
    return InputTable.of(str(file.path), _split_rows(file, delimiter, start, warns=True), delimiter)


class Stored(str):
    """A cell that holds a number and not text, so that its decimal mark is beyond doubt."""

    __slots__ = ()


def read_sheet(
    path: Path, data: bytes, wanted: str | None, fitness: Fitness, advice: str
) -> InputTable:
    """Reads the `wanted` sheet, or the fittest visible one. `advice` ends the error for a tie."""
    from openpyxl import load_workbook

    with _reading_workbook(path):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(part.file_size for part in parts) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacked, it is larger than the limit of 1 GiB")
        sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    if wanted:
        candidates = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not candidates:
            titles = ", ".join(repr(sheet.title) for sheet in sheets)
            raise InputError(f"{path}: --sheet {wanted!r:.60} is none of {titles:.200}")
    else:
        candidates = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    tables = {
        sheet.title: InputTable.of(f"{path}[{sheet.title}]", _sheet_rows(path, sheet))
        for sheet in candidates
    }
    scores = {
        title: fitness([row for row in table.head if not row.mark])
        for title, table in tables.items()
        if table.head
    }
    if not scores:
        raise InputError(f"{path}: {'the sheet' if wanted else 'every visible sheet'} is empty")
    fittest = [title for title, score in scores.items() if score == max(scores.values())]
    if len(fittest) > 1:
        titles = " and ".join(map(repr, fittest))
        raise InputError(f"{path}: the sheets {titles:.200} could each be meant: {advice}")
    return tables[fittest[0]]


def regular_columns(lines: list[str], delimiter: str, width: int) -> list[list[str]] | None:
    """Splits the lines all at once, which is several times as fast as row by row.

    Returns None unless each line is one row of `width` cells, and quotes only wrap whole cells.
    """
    if width > _MAX_REGULAR_WIDTH:
        return None
    lines = trimmed(lines)
    text = "\n".join(lines)
    if any(mark in text for mark in _COMMENT_MARKS) and _COMMENT.search(text):
        return None
    if delimiter == WHITESPACE:
        if set(map(len, map(str.split, lines))) != {width}:
            return None
        cells = text.split()
    elif set(map(str.count, lines, repeat(delimiter))) == {width - 1}:
        cells = text.replace("\n", delimiter).split(delimiter)
    else:
        return None
    columns = []
    for start in range(width):
        column = cells[start::width]
        if '"' in text and '"' in (joined := "\n".join(column)):
            if not _SIMPLY_QUOTED.fullmatch(joined + "\n"):
                return None
            column = joined.replace('"', "").split("\n")
        columns.append(list(map(str.strip, column)))
    return columns


def comment_mark(text: str) -> str:
    """Returns the mark that starts a comment, or "". Excel's error values are not comments."""
    return text[0] if text.startswith(_COMMENT_MARKS) and not _EXCEL_ERROR.match(text) else ""


def parts_of(row: InputRow) -> list[str]:
    """Splits the row's cells further, as if it had another delimiter than the table."""
    return [part for cell in row.cells for part in _ANY_DELIMITER.split(cell) if part]


def trimmed(cells: list[str]) -> list[str]:
    """Drops the empty cells that spreadsheets leave at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def margin(rows: Iterable[InputRow]) -> int:
    """How many empty columns stand to the left of the table."""
    return min((next(n for n, cell in enumerate(row.cells) if cell) for row in rows), default=0)


def _head(rows: Iterator[InputRow]) -> Iterator[InputRow]:
    count = 0
    for row in rows:
        yield row
        count += not row.mark
        if count == HEAD_ROWS:
            return


def _possible_delimiters(file: TextFile) -> list[str]:
    def rows() -> Iterator[str]:
        stripped = (line.strip() for line in file.lines)
        return (line for line in stripped if line and not comment_mark(line))

    head = _QUOTED.sub("_", "\n".join(islice(rows(), HEAD_ROWS))).replace(",\t", ",")
    # Empty cells would leave some rows with fewer words, and tabs that only align do not.
    if "\t\t" in head and len({len(row.split()) for row in rows()}) == 1:
        head = head.replace("\t", " ")
    marks = [*(mark for mark in _DELIMITERS if mark in head), WHITESPACE]
    return marks if "," in marks else [*marks, ","]  # A CSV file of one column has no comma.


def _split_rows(file: TextFile, delimiter: str, start: int, *, warns: bool) -> Iterator[InputRow]:
    lines = islice(enumerate(file.lines, start=1), start, None)
    separator = None if delimiter == WHITESPACE else delimiter
    for number, line in lines:
        if (mark := line.lstrip()[:1]) in _COMMENT_MARKS and comment_mark(line.lstrip()):
            cells = line.lstrip().lstrip(mark).split(separator)
            yield InputRow(number, [cell.strip() for cell in cells], mark)
            continue
        if '"' not in line:
            cells = line.split(separator)
        else:
            try:
                cells = _split_quoted(line, (later for _, later in lines), delimiter)
            except csv.Error as error:
                raise file.error(number, _why_not_split(error)) from None
            if warns and "\n" in "".join(cells) and _swallows_rows(file, number, cells, separator):
                warns = False
                warn(f"{file.path}:{number}", _OPEN_QUOTE)
        if len(cells) > _MAX_COLUMNS:
            cause = f"a row has {len(cells):,} cells, more than the limit of {_MAX_COLUMNS:,}"
            raise file.error(number, f"{cause}: transpose the table, or break the line into rows")
        if any(cells := list(map(str.strip, cells))):
            yield InputRow(number, cells)


def _why_not_split(error: csv.Error) -> str:
    if "field limit" in str(error):
        cause = f"a quoted cell is longer than {csv.field_size_limit():,} characters"
        return f"{cause}: close its quotation mark, or remove its column"
    return f"a quotation mark is out of place: {error}"


def _swallows_rows(file: TextFile, number: int, cells: list[str], separator: str | None) -> bool:
    """Whether the lines that one row spans would each do as a row, were the quotes only text."""
    spanned = file.lines[number - 1 : number + "".join(cells).count("\n")]
    first, *later = (line.split(separator) for line in spanned)

    def has_position(parts: list[str]) -> bool:
        return sum(bool(_NUMERAL.fullmatch(part.strip(' "'))) for part in parts) >= 2

    if len(first) < len(cells):
        return False
    if has_position(first) and any(map(has_position, later)):
        return True
    return any(len(parts) == len(first) > 1 for parts in later)


def _split_quoted(line: str, later_lines: Iterator[str], delimiter: str) -> list[str]:
    """Takes later lines only while a quoted cell stays open."""
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ")
    line = line.strip(" ") if delimiter == "\t" else line.strip()
    lines = (text + "\n" for text in chain([line], later_lines))
    return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


@contextmanager
def _reading_workbook(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it drops.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise.
        detail = str(error).partition("\n")[0]
        cause = f"not an .xlsx workbook, or a damaged one ({detail:.100})"
        raise InputError(f"{path}: {cause}: save it as .xlsx or CSV") from None


def _sheet_rows(path: Path, sheet: Any) -> Iterator[InputRow]:
    sheet.reset_dimensions()  # Some programs declare too few rows, and the rest would be lost.
    rows = enumerate(sheet.iter_rows(), start=1)
    while True:
        with _reading_workbook(path):
            if (numbered := next(rows, None)) is None:
                return
            cells = [_cell_text(cell) for cell in numbered[1]]
        if filled := [cell for cell in cells if cell]:
            # A sheet has no quotes to protect an id such as #1, so a comment must stand alone.
            yield InputRow(numbered[0], cells, comment_mark(filled[0]) if len(filled) == 1 else "")


def _cell_text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    text = repr(value).removesuffix(".0")
    # Excel keeps the id 007 as the number 7 with the format 000.
    if text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format):
        text = text.zfill(len(cell.number_format))
    return Stored(text)
