"""Chooses the column of a table, or the key of a list of records, that holds the ids."""

import re
import shlex
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

from thetaroute._inputs.column_names import AXIS_WORDS, ID_WORDS, PROSE_WORDS, AxisColumns, words
from thetaroute._inputs.tables.decimals import ABSENT, looks_numeric
from thetaroute._inputs.text import warn

_CATEGORY_WORDS = {"type", "kind", "class", "category", "group", "floor", "status", "color"}
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "epoch", "t", "ts", "year", "month", "day"}
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d{4}|\d\d?-[a-z]{3}-\d\d|[a-z]{3,9} \d\d?, \d{4}"
    r"|(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(T?\d{6}Z?)?"
)
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?(Z|UTC|[AP]M|[-+]\d\d(:?\d\d)?)?"
_CTIME = rf"[a-z]{{3}} +\d\d? {_CLOCK}( ?[a-z]{{3,4}})?( \d{{4}})?"
_TIME = re.compile(rf"(?i)([a-z]{{3}},? )?(({_DATE})([T ]{_CLOCK})?|{_CTIME})|{_CLOCK}")
TIMES_AS_IDS = "they are times, so choose another with --id, or give --id none"


class _Column(NamedTuple):
    """A column that may hold the ids. `cells` are those of the first points."""

    number: int
    title: str
    cells: list[str]

    @property
    def words(self) -> frozenset[str]:
        return words(self.title)

    @property
    def is_remark(self) -> bool:
        return bool(self.title) and self.words <= _CATEGORY_WORDS | PROSE_WORDS

    @property
    def is_distinct(self) -> bool:
        return all(self.cells) and len(set(self.cells)) == len(self.cells)

    @property
    def is_numeric(self) -> bool:
        return all(map(looks_numeric, self.cells))

    @property
    def is_time(self) -> bool:
        if self.words & ID_WORDS and self.is_numeric:  # Such as the serial number 20210304.
            return False
        is_so_named = bool(self.words & _TIME_WORDS) and not self.words & ID_WORDS
        return is_so_named or sum(map(is_time, self.cells)) * 2 > len(self.cells)


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def guess_id(
    place: str,
    titles: list[str],
    rows: list[list[str]],
    axes: AxisColumns,
    unfit: Collection[int | None],
    first: int = 0,
) -> int | None:
    """Guesses the column of ids from the first `rows`. `first` is the table's first column."""
    rows = [row for row in rows if row[axes.x] not in ABSENT]
    columns = [
        _Column(n, title, [row[n] for row in rows])
        for n, title in enumerate(titles)
        if n not in (*axes[:3], *unfit) and not words(title) & AXIS_WORDS
    ]
    ranked = _ranked(columns, first)
    others = [each for each in columns if each not in ranked[:1] and not each.is_time]
    # Whole numbers after the coordinates are more often measurements than names.
    possible = [c for c in others if _could_name(c) and (c.number < axes.x or not c.is_numeric)]
    if not ranked:
        return _beside_category(place, possible) if columns and columns[0].number < axes.x else None
    best = ranked[0]
    if best.title.lower() == "id":
        return best.number
    is_named = bool(best.words & ID_WORDS)
    # A row that is merely there twice does not make a category.
    placed = {(row[best.number], row[axes.x], row[axes.y]) for row in rows}
    is_category = not is_named and len(placed) > len(set(best.cells))
    if not (best.is_time or is_category):
        rivals = (each for each in others if _is_rival(each, best))
        if not is_named and best.title and (rival := next(rivals, None)):
            _warn(place, best, f"for those of {_offer(rival)}")
        return best.number
    better = chain(
        (each for each in ranked if each in others and each.words & ID_WORDS),
        (each for each in others if each.is_distinct and not (each.is_numeric or each.is_remark)),
        possible if best.is_time else (),  # In a log, the names repeat.
    )
    if chosen := next(better, None):
        if not best.is_time:
            _warn(place, chosen, f"{best.title!r:.60} repeats, so it was taken for a category")
        elif chosen.is_numeric and chosen.is_distinct and not chosen.words & ID_WORDS:
            _warn(place, chosen, f"for those of {_offer(best)}")
        return chosen.number
    if not is_category:  # A category is refused later, as an id at two positions.
        _warn(place, best, TIMES_AS_IDS)
    return best.number


def _beside_category(place: str, possible: list[_Column]) -> int | None:
    if distinct := next((each for each in possible if each.is_distinct), None):
        _warn(place, distinct, "to number the points instead, give --id none")
        return distinct.number
    for each in possible[:1]:
        cause = f"the points are numbered from 0, since {each.title!r:.60} repeats"
        warn(place, f"{cause}; if it holds the ids, keep one row for each, or else give --id none")
    return None


def _ranked(columns: list[_Column], first: int) -> list[_Column]:
    filled = [each for each in columns if any(each.cells)]
    leading = [each for each in columns if each.number == first]
    return [
        *(each for each in columns if each.title.lower() == "id"),
        *filter(_could_name, leading),
        *(each for each in filled if "id" in each.words),
        *(each for each in filled if each.words & ID_WORDS),
        *(each for each in leading if any(each.cells) and (each.is_distinct or not each.is_remark)),
        *filter(_are_labels, columns),
    ]


def _could_name(column: _Column) -> bool:
    """Rules out pandas' index, which has no title, and a remark, a group or a measurement."""
    are_measures = column.is_numeric and not all(map(str.isdigit, column.cells))
    return bool(column.title) and all(column.cells) and not (column.is_remark or are_measures)


def _are_labels(column: _Column) -> bool:
    are_words = len(column.cells) > 1 and not any(" " in cell for cell in column.cells)
    return are_words and column.is_distinct and not (column.is_numeric or column.is_remark)


def _is_rival(column: _Column, first: _Column) -> bool:
    if first.is_numeric:  # It may count the rows of a log, or be a spreadsheet's dates.
        return bool(column.words & ID_WORDS) and any(column.cells)
    return "id" in column.words and column.is_distinct


def _offer(column: _Column) -> str:
    return f"{column.title!r:.60}, give --id {shlex.quote(column.title[:200])}"


def _warn(place: str, chosen: _Column, more: str) -> None:
    warn(place, f"the ids are read from {chosen.title!r:.60}; {more}")
