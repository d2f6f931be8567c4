"""Takes one sheet of an .xlsx workbook as a table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from thetaroute._errors import InputError
from thetaroute._inputs.tables.rows import Fitness, InputRow, InputTable, comment_mark
from thetaroute._inputs.text import MAX_FILE_BYTES

_ZERO_PADDED = re.compile("0{2,}")


class Stored(str):
    """A cell that holds a number and not text, so that its decimal mark is beyond doubt."""

    __slots__ = ()


def read_sheet(
    path: Path, data: bytes, wanted: str | None, fitness: Fitness, advice: str
) -> InputTable:
    """Reads the `wanted` sheet, or the fittest visible one. `advice` ends the error for a tie."""
    from openpyxl import load_workbook

    with _reading(path):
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
        sheet.title: InputTable.of(f"{path}[{sheet.title}]", _rows(path, sheet))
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


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it drops.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise.
        detail = str(error).partition("\n")[0]
        cause = f"not an .xlsx workbook, or a damaged one ({detail:.100})"
        raise InputError(f"{path}: {cause}: save it as .xlsx or CSV") from None


def _rows(path: Path, sheet: Any) -> Iterator[InputRow]:
    sheet.reset_dimensions()  # Some programs declare too few rows, and the rest would be lost.
    rows = enumerate(sheet.iter_rows(), start=1)
    while True:
        with _reading(path):
            if (numbered := next(rows, None)) is None:
                return
            cells = [_text(cell) for cell in numbered[1]]
        if filled := [cell for cell in cells if cell]:
            # A sheet has no quotes to protect an id such as #1, so a comment must stand alone.
            yield InputRow(numbered[0], cells, comment_mark(filled[0]) if len(filled) == 1 else "")


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    text = repr(value).removesuffix(".0")
    # Excel keeps the id 007 as the number 7 with the format 000.
    if text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format):
        text = text.zfill(len(cell.number_format))
    return Stored(text)
