"""Reads a table with a row for each time that a vertex's position is known."""

from dataclasses import replace

from thetaroute._inputs.column_names import ID_WORDS, find_axes, listed, words
from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.projection import look_like_degrees
from thetaroute._inputs.read_options import ReadOptions
from thetaroute._inputs.tables.header import find_top
from thetaroute._inputs.tables.point_table import collect_rows, sheet_table, text_table
from thetaroute._inputs.tables.rows import InputRow, InputTable
from thetaroute._inputs.tables.times import read_times, time_columns, with_decimal_points
from thetaroute._inputs.text import warn
from thetaroute._inputs.traces import Trace, trace_of

_HEADER = "time,id,x,y"


def read_text_trace(source: InputFile, options: ReadOptions) -> Trace:
    return _read(text_table(source, options)[0], options)


def read_workbook_trace(source: InputFile, options: ReadOptions) -> Trace:
    return _read(sheet_table(source, options), options)


def _read(table: InputTable, options: ReadOptions) -> Trace:
    top = find_top(table, options)
    if not (header := top.header) or top.is_implied:
        line = top.sample[0].line if top.sample else 1
        raise table.error(line, f"a trace needs a header that names its times, such as {_HEADER}")
    column = _time_column(table, header)
    options = replace(options, id=options.id or str(_id_column(table, header, column, options) + 1))
    rest = list(table.rest)
    cell_on = {row.line: row.cell(column) for row in (*table.head, *rest)}
    rows, axes = collect_rows(replace(table, rest=iter(rest)), top, options, [])
    if not axes.coordinates and not axes.unit and look_like_degrees(rows.positions()):
        warn(table.name, "read as planar, though x and y look like degrees; name them lon and lat")
    rows.warn_of_omissions()
    cells = [cell_on[line] for line in rows.lines]
    cells = with_decimal_points(table, cells, rows.lines, options.decimal_mark)
    times = read_times(table.name, header.cells[column], cells, rows.lines)
    return trace_of(rows, times, axes.coordinates, axes.unit)


def _time_column(table: InputTable, header: InputRow) -> int:
    columns = time_columns(header.cells)
    if not columns:
        cause = f"no column of times among {listed(header.cells)}: a trace is like {_HEADER}"
        raise table.error(header.line, cause)
    if columns[1:]:
        titles = listed([header.cells[column] for column in columns])
        raise table.error(header.line, f"{titles} could each be the time: rename all but one")
    return columns[0]


def _id_column(table: InputTable, header: InputRow, time: int, options: ReadOptions) -> int:
    """The rule for points would not do, since here the ids are what repeats."""
    try:
        axes = find_axes(header.cells, options)
    except ValueError as error:
        raise table.error(header.line, str(error)) from None
    free = [n for n, title in enumerate(header.cells) if title and n not in (time, *axes[:3])]
    rows = [row for row in table.head if row.line > header.line and not row.mark]
    named = [n for n in free if words(header.cells[n]) & ID_WORDS]
    # A log's own `id` may only count its rows.
    repeating = [n for n in named if len({row.cell(n) for row in rows}) < len(rows)]
    plain = [n for n in repeating if header.cells[n].lower() == "id"]
    for columns in (named if free[1:] else free, repeating, plain):
        if len(columns) == 1:
            return columns[0]
    cause = f"cannot tell which of {listed(header.cells)} has the vertices' ids"
    raise table.error(header.line, f"{cause}: choose it with --id, or with id in a scenario")
