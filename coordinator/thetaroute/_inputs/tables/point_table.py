"""Reads points from a text table or a sheet, and warns of rows that may have been misread."""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from thetaroute._inputs.column_names import PROSE_WORDS, AxisColumns, words
from thetaroute._inputs.coordinate_systems import convert_angles
from thetaroute._inputs.id_column import TIMES_AS_IDS, is_time
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import MAX_POINTS, Points, check_count
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.decimals import ABSENT, convert_decimals, looks_numeric
from thetaroute._inputs.tables.header import (
    Top,
    check_not_transposed,
    find_top,
    fitness,
    without_row_ends,
)
from thetaroute._inputs.tables.layout import (
    CHOOSE_COLUMNS,
    Layout,
    find_layout,
    geometry_columns,
    with_wkt_split,
)
from thetaroute._inputs.tables.rows import (
    HEAD_ROWS,
    WHITESPACE,
    InputRow,
    InputTable,
    comment_mark,
    parts_of,
    read_sheet,
    regular_columns,
    split_table,
    trimmed,
)
from thetaroute._inputs.tables.times import time_columns
from thetaroute._inputs.text import warn
from thetaroute_protocol.quoting import quoted

_TOTAL_IDS = {"total", "totals", "grand total", "sum", "average", "mean"}

_FAR = 10  # A point is far if it is this many times the extent of the others from them.
_UNLIKE = "read as a point, though it is unlike the rest; if it is {}, start it with #"


def read_text_table(source: InputFile, options: ReadOptions) -> Points:
    table, lines = text_table(source, options)
    return _read(table, options, lines)


def read_workbook(file: InputFile, options: ReadOptions) -> Points:
    return _read(sheet_table(file, options), options, [])


def text_table(source: InputFile, options: ReadOptions) -> tuple[InputTable, list[str]]:
    """Returns the table, and the lines that it was split from."""
    file = source.text if options.delimiter_mark == ";" else without_row_ends(source.text)
    if (rows := len(file.lines) - file.lines.count("")) > MAX_POINTS + HEAD_ROWS:
        check_count(file.path, rows)
    check_not_transposed(file, options)

    def holds_points(rows: list[InputRow]) -> tuple[int, ...]:
        return *fitness(rows, options), sum(bool(geometry_columns([row])) for row in rows)

    return split_table(file, holds_points, options.delimiter_mark), file.lines


def sheet_table(file: InputFile, options: ReadOptions) -> InputTable:
    def holds_points(rows: list[InputRow]) -> tuple[int, ...]:
        has_header, with_numbers, _ = fitness(rows, options)
        return has_header, with_numbers > 0

    return read_sheet(file.path, file.data, options.sheet, holds_points, "give --sheet")


def _read(table: InputTable, options: ReadOptions, lines: list[str]) -> Points:
    if split := with_wkt_split(table, options):
        (table, options), lines = split, []
    points, axes = collect_rows(table, find_top(table, options), options, lines)
    return points.finish(axes.coordinates, axes.unit)


def collect_rows(
    table: InputTable, top: Top, options: ReadOptions, lines: list[str]
) -> tuple[PointBuilder, AxisColumns]:
    """Collects each row's id and position. Given the file's `lines`, it may split them in bulk."""
    layout = find_layout(table, top, options)
    points = PointBuilder(table.name, _id_advice(top, layout))
    header = top.header.cells if top.header else None
    x, y = (_caption(top, axis) for axis in layout.axes[:2])
    points.name_columns(None if layout.id is None else _caption(top, layout.id), x, y)
    hemispheres: tuple[list[str], list[str]] = [], []
    if columns := _tidy_rest(table, layout, header, lines):
        count = _collect(replace(table, rest=iter(())), layout, header, points, hemispheres)
        count += _collect_columns(columns, table.head[-1].line + 1, count, layout, points)
    else:
        count = _collect(table, layout, header, points, hemispheres)
    _check_titles(table, top, layout, count)
    convert_decimals(points, options.decimal_mark, table.delimiter)
    _drop_totals(points)
    if not top.header:
        _check_first_point(table, top, points, count, is_chosen=bool(options.x))
    elif not options.delimiter:
        _check_shifted_cells(table, top, layout, lines)
    if not top.header and not options.id and layout.id is not None:
        _check_guessed_ids(table, points, layout.id, is_chosen=bool(options.x))
    convert_angles(points, layout.axes, hemispheres)
    return points, layout.axes


def _caption(top: Top, column: int) -> str | int:
    title = top.header.cells[column] if top.header and not top.is_implied else ""
    return title[:200] or column + 1


def _tidy_rest(
    table: InputTable, layout: Layout, header: list[str] | None, lines: list[str]
) -> list[list[str]] | None:
    """Returns the columns below the head, unless one of those rows needs a closer look."""
    if not table.delimiter or layout.hemispheres != (None, None):
        return None
    columns = regular_columns(lines[table.head[-1].line :], table.delimiter, layout.width)
    special = ABSENT | {header[layout.axes.x]} if header else ABSENT
    return columns if columns and special.isdisjoint(columns[layout.axes.x]) else None


def _collect_columns(
    columns: list[list[str]], line: int, number: int, layout: Layout, points: PointBuilder
) -> int:
    """`line` and `number` are the first row's. Returns how many rows there were."""
    x, y, z = layout.axes[:3]
    count = len(columns[x])
    ids = map(str, range(number, number + count)) if layout.id is None else columns[layout.id]
    points.add_columns(line, ids, columns[x], columns[y])
    points.ignore_z(0 if z is None else count - sum(map(ABSENT.__contains__, columns[z])))
    return count


def _collect(
    table: InputTable,
    layout: Layout,
    header: list[str] | None,
    points: PointBuilder,
    hemispheres: tuple[list[str], list[str]],
) -> int:
    """Adds to `points` and to `hemispheres`. Returns how many rows there were."""
    id_column, width, (x_column, y_column, z_column) = layout.id, layout.width, layout.axes[:3]
    sides = [
        (n, each) for n, each in zip(layout.hemispheres, hemispheres, strict=True) if n is not None
    ]
    count = with_z = 0
    for row in table.body(layout.last_line, layout.holds_point):
        cells = row.cells if len(row.cells) == width else _fitted(table, layout, row)
        if cells == header:  # Files were joined.
            continue
        x, y = cells[x_column], cells[y_column]
        if x in ABSENT and y in ABSENT:
            points.skip(row.line)
        else:
            points.add(row.line, str(count if id_column is None else cells[id_column]), x, y)
            with_z += z_column is not None and cells[z_column] not in ABSENT
            for column, letters in sides:
                letters.append(cells[column] if column < width else "")
        count += 1
    points.ignore_z(with_z)
    return count


def _fitted(table: InputTable, layout: Layout, row: InputRow) -> list[str]:
    cells, width = row.cells, layout.width
    is_long = any(cells[width:]) and comment_mark(cells[width]) != "#"
    # A sheet leaves out empty cells, and in it no cell can slip into another column.
    if table.delimiter is None or (len(cells) >= layout.least_width and not is_long):
        return (cells + [""] * width)[:width]
    numbers = sum(looks_numeric(part) for cell in cells for part in re.split(r"[\s,;|]", cell))
    if len(trimmed(cells)) == 1 and numbers < 2:  # It is an id alone, or a footnote.
        is_coordinate = 0 in layout.axes[:2] and looks_numeric(cells[0])
        if not is_coordinate:
            return [""] * width
    advice = ": name every column, and quote any cell that holds the delimiter" if is_long else ""
    raise table.error(row.line, f"expected {width} columns, found {len(cells)}{advice}")


def _id_advice(top: Top, layout: Layout) -> str:
    column = (layout.id or 0) + 1
    if not top.header:
        return f": if column {column} is not an id, {CHOOSE_COLUMNS}"
    return (
        f": column {column} is read as the ids, {quoted(top.header.cells[column - 1]):.60}; "
        "keep one row for each id, choose another with --id, or give --id none"
        + (", or take one instant with --at" if time_columns(top.header.cells) else "")
    )


def _drop_totals(points: PointBuilder) -> None:
    """A spreadsheet's last row may sum up the others. A vertex may also just have such a name."""
    if _TOTAL_IDS.isdisjoint(map(str.lower, points.ids)):
        return
    for row in [row for row, name in enumerate(points.ids) if name.lower() in _TOTAL_IDS]:
        if row and row == len(points.ids) - 1 and _sums_up(points):
            points.skip(points.lines.pop(), "it sums up the other rows")
            del points.ids[-1], points.xs[-1], points.ys[-1]
        else:
            warn(
                points.place(points.lines[row]),
                f"the row {quoted(points.ids[row])} is read as a point",
            )


def _sums_up(points: PointBuilder) -> bool:
    *others, last = points.positions()
    return any(
        all(map(partial(math.isclose, rel_tol=1e-3), last, summed(others, axis=0)))
        for summed in (np.sum, np.mean)
    )


def _check_guessed_ids(
    table: InputTable, points: PointBuilder, column: int, is_chosen: bool
) -> None:
    """Three numbers may be x, y and z just as well as id, x and y."""
    sample = points.ids[:HEAD_ROWS]
    if sum(map(is_time, sample)) * 2 > len(sample):
        warn(table.name, f"the ids are read from column {column + 1}; {TIMES_AS_IDS}")
        return
    if sum(map(looks_numeric, sample)) * 2 < len(sample):  # Among codes, 0E0 is a code too.
        return
    for line, point_id in zip(points.lines, points.ids, strict=True):
        if not point_id.isdigit() and looks_numeric(point_id):
            cause = f"{quoted(point_id):.60} could be an id or a coordinate"
            raise table.error(line, f"{cause}: {CHOOSE_COLUMNS}")
    if not is_chosen and all(name.isdecimal() and len(name) < 19 for name in points.ids):
        numbers = set(map(int, points.ids))
        if numbers and max(numbers) - min(numbers) >= len(numbers):
            warn(table.name, f"read as id, x, y; if that is wrong, {CHOOSE_COLUMNS}")


def _check_titles(table: InputTable, top: Top, layout: Layout, count: int) -> None:
    doubtful: list[int] = []
    for row in top.titles:
        cells = trimmed(row.cells)
        if not top.header and len(cells) == 1 and re.fullmatch(r"\d{1,18}", cells[0]):
            if int(cells[0]) != count and not doubtful:
                cause = f"this line declares {cells[0]} points, but the file has {count}"
                raise table.error(row.line, cause)
        elif layout.holds_point(row) if top.header else _has_numbers(row, layout):
            doubtful.append(row.line)
    if doubtful:
        table.warn(doubtful[0], "skipped as a title, though it has numbers", len(doubtful))
    if not top.header and _starts_as_pandas_does(top.sample):
        cause = "read as a point; if it is the header that pandas writes, change it to x,y"
        table.warn(top.sample[0].line, cause)


def _starts_as_pandas_does(sample: list[InputRow]) -> bool:
    later = [cell for row in sample[1:] for cell in row.cells]
    return sample[0].cells == ["0", "1"] and bool(later) and not any(map(str.isdigit, later))


def _has_numbers(title: InputRow, layout: Layout) -> bool:
    """Whether a cell is a number, or the title would be a point with another delimiter."""
    parts = parts_of(title)
    is_point = len(parts) >= layout.width and sum(map(looks_numeric, parts)) >= 2
    return is_point or any(map(looks_numeric, title.cells))


def _check_first_point(
    table: InputTable, top: Top, points: PointBuilder, rows: int, *, is_chosen: bool
) -> None:
    """Without a header, a title or a line of counts may have just the columns of a point."""
    first = top.sample[0]
    if len(points.ids) < 3 or points.lines[0] != first.line:
        return
    try:
        xy = np.array([points.xs[:HEAD_ROWS], points.ys[:HEAD_ROWS]], dtype=float).T
    except ValueError:  # It is refused later, with its line.
        return
    if not np.isfinite(xy).all():
        return
    cells, others = [cell for cell in first.cells if cell], xy[1:]
    is_whole = (xy == xy.round()).all(axis=1)
    stands_out = is_whole[0] and is_whole[1:].mean() < 0.5
    if all(re.fullmatch(r"\d{1,18}", cell) for cell in cells) and points.ids[0] != "1":
        has_dimension, is_count = cells[1] in ("2", "3"), int(cells[0]) == rows - 1
        if is_count and has_dimension and stands_out and not is_chosen:
            cause = "this line could be a point, or the count of the points below"
            advice = "start it with #, or give the columns' numbers with --x and --y"
            raise table.error(first.line, f"{cause}: {advice}")
        could_count = (is_count and (stands_out or has_dimension)) or (
            has_dimension and stands_out and int(cells[0]) >= rows - 1
        )
        if could_count:
            table.warn(first.line, _UNLIKE.format("a count"))
            return
    is_far = abs(xy[0] - others.mean(axis=0)).max() > _FAR * np.ptp(others, axis=0).max()
    is_word = not points.ids[0].isdecimal() and all(map(str.isdecimal, points.ids[1:HEAD_ROWS]))
    # The origin is a likely first point, however far it is from the rest.
    if xy[0].any() and sum(map(bool, (is_far, is_word, stands_out))) >= 2:
        table.warn(first.line, _UNLIKE.format("a title"))


def _check_shifted_cells(table: InputTable, top: Top, layout: Layout, lines: list[str]) -> None:
    """Between spaces, the id `Room 2` pushes y into a column of text that its row left empty."""
    left, right = sorted(layout.axes[:2])
    if table.delimiter != WHITESPACE or not top.header or not left:
        return
    titles = top.header.cells
    columns = (n for n in range(right + 1, len(titles)) if _is_text(titles[n], n, top.sample))
    if (text := next(columns, None)) is None:
        return
    for number, line in islice(enumerate(lines, start=1), layout.last_line, None):
        cells = line.split()
        if len(cells) <= text or not cells[left].isdecimal() or cells[text][0].isalpha():
            continue
        is_plain = '"' not in line and not comment_mark(cells[0])
        if is_plain and looks_numeric(cells[text]) and not looks_numeric(cells[left - 1]):
            joined = " ".join(cells[left - 1 : left + 1])
            cause = f"{cells[text]!r:.60} is read as {titles[text]!r:.60}; if {joined!r:.60} is "
            cause += "one cell, put it in double quotes, and if not, give --delimiter space"
            table.warn(number, cause)
            return


def _is_text(title: str, column: int, sample: list[InputRow]) -> bool:
    cells = [row.cells[column] for row in sample if column < len(row.cells)]
    texts = sum(cell not in ABSENT and not looks_numeric(cell) for cell in cells)
    return bool(words(title) & PROSE_WORDS) or texts * 2 >= len(cells)
