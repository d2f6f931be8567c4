"""Decides whether a table's numbers have decimal points or commas, once for all its rows."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from thetaroute._inputs.point_builder import PointBuilder, joined_text
from thetaroute._inputs.points import is_number
from thetaroute._inputs.tables.rows import Stored

_MINUS = "\u2212"
_SPACES = " \xa0\u202f\u2009'\u2019"  # These only ever group digits.
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_NUMBER = {
    mark: re.compile(
        rf"[-+{_MINUS}]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_GROUPED = re.compile(rf"[-+{_MINUS}]?(?:0|[1-9]\d{{0,2}}(?:\.\d{{3}})*)")
_TO_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(other + _SPACES), mark: ".", _MINUS: "-"})
    for mark, other in _OTHER.items()
}


# How R, databases, Python and Excel write an absent value. NaN is a failed calculation instead.
ABSENT = {"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N", "None", "-"}


def looks_numeric(cell: str) -> bool:
    return bool(_marks_that_fit(cell)) or is_number(cell)


def are_close(*cells: str) -> bool:
    """Whether two cells hold one number, perhaps rounded."""
    with suppress(ValueError):
        one, other = (float(cell.replace(",", ".") or 0) for cell in cells)
        return abs(one - other) < 1e-3
    return False


def convert_decimals(
    points: PointBuilder, given: str | None, delimiter: str | None, *, scale_matters: bool = False
) -> None:
    """Rewrites the coordinates as Python reads them. Other text is left, to be refused later."""
    if delimiter is None:  # A sheet's own numbers have no mark to doubt.
        for column in (points.xs, points.ys):
            column[:] = [float(cell) if isinstance(cell, Stored) else cell for cell in column]
    text = joined_text(points.xs) + joined_text(points.ys)
    present = [mark for mark in _OTHER if mark in text]
    mark = given or _decimal_mark(points, present, delimiter, scale_matters)
    is_plain = not any(sign in text for sign in _OTHER[mark] + _SPACES + _MINUS)
    for column in (points.xs, points.ys):
        if not is_plain or (mark == "," and not _converted_at_once(column)):
            column[:] = map(partial(_converted, points, mark), points.lines, column)


def _converted_at_once(column: list[str | float]) -> bool:
    with suppress(ValueError):
        if "_" not in joined_text(column):  # Python would read 1_000.
            column[:] = [float(str(cell).replace(",", ".")) for cell in column]
            return True
    return False


def _converted(points: PointBuilder, mark: str, line: int, cell: str | float) -> str | float:
    if not isinstance(cell, str) or not _marks_that_fit(cell):
        return cell
    if not _NUMBER[mark].fullmatch(cell):
        cause = f"{cell!r:.60} is not a number with a decimal {_NAMES[mark]}"
        raise points.error(line, f"{cause}: use one mark throughout, or change --decimal")
    return cell.translate(_TO_PLAIN[mark])


def _decimal_mark(
    points: PointBuilder, present: list[str], delimiter: str | None, scale_matters: bool
) -> str:
    # Semicolons come from the countries where 1.234 is a thousand and more.
    usual = "," if delimiter == ";" else "."
    if present == ["."] and usual == "." and _may_group_thousands(points, delimiter):
        usual = ","
    if present in ([], [usual]):
        return usual if present else "."
    proofs = (fit[0] for _, cell in _cells(points) if len(fit := _marks_that_fit(cell)) == 1)
    mark = next(proofs, None)
    if mark and (present == [mark] or any(_is_grouped(cell) for _, cell in _cells(points))):
        return mark
    if present == ["."] and not scale_matters and all("." in cell for _, cell in _cells(points)):
        return "."  # All have three decimals. If they were thousands, only the scale would differ.
    doubted = _OTHER[mark or usual]
    for line, cell in _cells(points):
        if doubted in cell and len(_marks_that_fit(cell)) == 2:
            cause = f"in {cell!r:.60}, the {_NAMES[doubted]} could mark decimals or thousands"
            raise points.error(line, f"{cause}: give --decimal point or --decimal comma")
    return mark or "."


def _may_group_thousands(points: PointBuilder, delimiter: str | None) -> bool:
    """Whether the points are just where a spreadsheet would put them in whole numbers."""
    if delimiter in (",", None) or not all(_GROUPED.fullmatch(cell) for _, cell in _cells(points)):
        return False
    if delimiter == "\t":  # A spreadsheet copies cells with tabs, in any country.
        return not all("." in cell for _, cell in _cells(points))
    # Whatever writes 800 without decimals would not write 12.000 with them.
    return any(
        any("." not in cell for cell in cells) and any("." in c and c[-1] == "0" for c in cells)
        for cells in (list(map(str, column)) for column in (points.xs, points.ys))
    )


def _cells(points: PointBuilder) -> Iterator[tuple[int, str]]:
    for line, x, y in zip(points.lines, points.xs, points.ys, strict=True):
        yield from ((line, cell) for cell in (x, y) if isinstance(cell, str))


def _marks_that_fit(cell: str) -> list[str]:
    return [mark for mark, number in _NUMBER.items() if number.fullmatch(cell)]


def _is_grouped(cell: str) -> bool:
    return cell.count(".") + cell.count(",") > 1 and bool(_marks_that_fit(cell))
