"""Decides which columns of a table hold the ids and the coordinates."""

from contextlib import suppress
from dataclasses import dataclass, replace

from thetaroute._inputs import column_names
from thetaroute._inputs.column_names import (
    LATITUDE_WORDS,
    LONGITUDE_WORDS,
    AxisColumns,
    called,
    degree_columns,
    find_axes,
    names_axes,
    point_out_choice,
    to_choose,
    words,
)
from thetaroute._inputs.coordinate_systems import SIGNS
from thetaroute._inputs.formats.wkt import GEOMETRY, positions
from thetaroute._inputs.id_column import guess_id, is_time
from thetaroute._inputs.read_options import LONLAT, NO_ID, ReadOptions
from thetaroute._inputs.tables.decimals import ABSENT, are_close, looks_numeric
from thetaroute._inputs.tables.header import TRANSPOSE, Top, width_of
from thetaroute._inputs.tables.rows import InputRow, InputTable, margin
from thetaroute._inputs.text import warn

CHOOSE_COLUMNS = (
    "add a header such as id,x,y, or give the columns' numbers with --x, --y and --id, "
    "and --id none if there are no ids"
)

# The columns that give the hemisphere of x and of y.
_Hemispheres = tuple[int | None, int | None]

_HEMISPHERE_WORDS = {"hemisphere", "hemi", "hem", "ns", "ew", *LATITUDE_WORDS, *LONGITUDE_WORDS}


@dataclass(frozen=True)
class Layout:
    """Where a table's ids and coordinates are. Without an `id`, points are numbered from 0.

    The data follow `last_line`. A row has `width` cells, or as few as `least_width` if it lacks
    only remarks.
    """

    id: int | None
    axes: AxisColumns
    width: int
    least_width: int
    last_line: int
    hemispheres: _Hemispheres

    def holds_point(self, row: InputRow) -> bool:
        fits = self.least_width <= width_of(row) <= self.width
        return fits and all(looks_numeric(row.cells[axis]) for axis in self.axes[:2])


def find_layout(table: InputTable, top: Top, options: ReadOptions) -> Layout:
    try:
        if top.header:
            return _from_header(table.name, top.header, top.sample, options)
        return _from_values(table.name, top, options)
    except ValueError as error:
        raise table.error((top.header or top.sample[0]).line, _why(table, top, error)) from None


def with_wkt_split(
    table: InputTable, options: ReadOptions
) -> tuple[InputTable, ReadOptions] | None:
    """Splits a column of POINT (x y), as GIS tools and GeoPandas write it, into coordinates.

    Returns None if there is no such column, or if other columns give the position.
    """
    rows = [row for row in table.head if not row.mark]
    if (start := next((n for n, row in enumerate(rows) if geometry_columns([row])), None)) is None:
        return None
    column, titles = geometry_columns([rows[start]])[0], rows[:start]
    if options.x or options.y:
        named = (n for row in rows[: start + 1] for n in called(row.cells, options.x or ""))
        column = next((n for n in named if n in geometry_columns(rows)), -1)
        if column < 0 or options.x != options.y:
            return None
        options = replace(options, x=str(column + 1), y=str(column + 2))
    elif any(names_axes(row.cells, options) for row in titles) or (
        not titles and sum(map(looks_numeric, rows[0].cells)) >= 2
    ):
        return None
    width = 3 if titles else 2  # Without a header, a third number would be ambiguous.
    if options.id and options.id.isdecimal() and int(options.id[:18]) > column + 1:
        options = replace(options, id=str(int(options.id[:18]) + width - 1))

    def split(row: InputRow) -> InputRow:
        if row.mark or column >= len(row.cells):
            return row
        cell = row.cells[column]
        if row.line < rows[start].line and cell not in ABSENT:
            parts = [f"{cell}.{axis}" for axis in "xyz"]
        else:
            try:
                parts = _position(cell)
            except ValueError as error:
                raise table.error(row.line, str(error)) from None
        return InputRow(row.line, [*row.cells[:column], *parts[:width], *row.cells[column + 1 :]])

    return replace(table, head=list(map(split, table.head)), rest=map(split, table.rest)), options


def geometry_columns(rows: list[InputRow]) -> list[int]:
    return [n for row in rows for n, cell in enumerate(row.cells) if GEOMETRY.fullmatch(cell)]


def _why(table: InputTable, top: Top, error: ValueError) -> str:
    """Explains the error. If the table has the wrong shape, no choice of columns would help."""
    first = (top.header or top.sample[0]).cells
    numbers = [sum(map(looks_numeric, row.cells)) for row in top.sample]
    if max(numbers, default=0) < 2 and not (top.header and names_axes(first, ReadOptions())):
        advice = "put x and y in a column each"
        if table.delimiter and len(first) == 1:
            advice += ", or name the mark between them with --delimiter"
        return f"found no two columns of numbers under {first!r:.100}: {advice}"
    if len(numbers) in (2, 3) and min(numbers) > 3:
        return f"{error}; {TRANSPOSE}"
    return str(error)


def _from_header(
    name: str, header: InputRow, sample: list[InputRow], options: ReadOptions
) -> Layout:
    axes, last_line = find_axes(header.cells, options), header.line
    if sample and all(_is_unit(sample[0].cell(axis)) for axis in axes[:2]):
        units, *sample = sample
        x, y = (f"{header.cells[axis]} {units.cells[axis]}" for axis in axes[:2])
        unit = column_names.common_unit(units.cells[axes.x], units.cells[axes.y], axes.coordinates)
        axes, last_line = axes._replace(unit=unit or axes.unit, captions=(x, y)), units.line
    if is_repeated := _repeats_degrees(header, sample, axes) and not axes.coordinates:
        axes = axes._replace(coordinates=LONLAT)
    sides = _hemisphere_columns(name, header.cells, sample, axes)
    place = f"{name}:{header.line}"
    width = len(header.cells)
    id_column = column_names.chosen_id(header.cells, options)
    if not options.id:
        padded = ([row.cell(n) for n in range(width)] for row in sample)
        rows = [cells for cells in padded if cells != header.cells]
        unfit = *sides, *geometry_columns(sample)
        id_column = guess_id(place, header.cells, rows, axes, unfit, margin([header, *sample]))
    if not (options.x or options.y):
        _point_out_geometry(place, header, sample, axes)
    numeric = [n for n in range(width) if any(looks_numeric(row.cell(n)) for row in sample)]
    needed = max(axes.x, axes.y, axes.z or 0, id_column or 0, *numeric)
    others = {n for n in numeric if n != id_column}
    point_out_choice(place, header.cells, axes, others, options, is_stated=is_repeated)
    return Layout(id_column, axes, width, needed + 1, last_line, sides)


def _from_values(name: str, top: Top, options: ReadOptions) -> Layout:
    first, left = top.sample[0], margin(top.sample)
    columns = range(left, width := width_of(first))
    numeric = [n for n in columns if any(looks_numeric(row.cell(n)) for row in top.sample)]
    for option, wanted in (("x", options.x), ("y", options.y), ("id", options.id)):
        if wanted and not wanted.isdecimal() and (option, wanted) != ("id", NO_ID):
            cause = f"no header names a column {wanted!r:.60}: give --{option} its number, from 1"
            raise ValueError(cause)
    id_column = column_names.chosen_id(first.cells[:width], options)
    if options.x and options.y:
        x, y, *_ = find_axes(first.cells[:width], replace(options, coordinates=LONLAT))
    elif options.x or options.y:
        raise ValueError("there is no header, so give both --x and --y")
    elif len(numeric := [n for n in numeric if n != id_column]) == 2:
        x, y = numeric
    elif len(columns) == 2 or (len(columns) == 3 and options.id in (None, str(left + 1))):
        x, y = columns[-2:]
    else:
        raise ValueError(f"expected x y or id x y, found {first.cells!r:.100}: {CHOOSE_COLUMNS}")
    axes = AxisColumns(x, y, None, options.coordinates, None)
    sides = _hemisphere_columns(name, [], top.sample, axes)
    if not options.id:
        labels = (n for n in columns if n == left or (n not in numeric and first.cell(n)))
        free = [
            column for column in labels if column not in (x, y, *sides, *geometry_columns([first]))
        ]
        id_column = min(free, key=lambda column: is_time(first.cell(column)), default=None)
    last_line = top.titles[-1].line if top.titles else 0
    return Layout(id_column, axes, width, width, last_line, sides)


def _repeats_degrees(header: InputRow, sample: list[InputRow], axes: AxisColumns) -> bool:
    """GIS tools add columns X and Y that only repeat the longitude and the latitude."""
    degrees = degree_columns(header.cells)
    return degrees not in (None, axes[:2]) and all(
        are_close(row.cell(one), row.cell(other))
        for row in sample
        for one, other in zip(axes[:2], degrees or (), strict=True)
    )


def _is_unit(cell: str) -> bool:
    has_digits = any(map(str.isdigit, cell))
    return not has_digits and bool(
        column_names.unit_in(cell) or column_names.BRACKETS.fullmatch(cell)
    )


def _hemisphere_columns(
    name: str, titles: list[str], sample: list[InputRow], axes: AxisColumns
) -> _Hemispheres:
    """Finds the columns that say N or S, and E or W, as a GPS log's do.

    S may also be a size and W a wing, so the letters alone are no proof.
    """
    if axes.coordinates not in SIGNS:
        return None, None
    rows = [
        row.cells[: len(titles) or None] for row in sample if any(map(looks_numeric, row.cells))
    ]
    lettered = [_lettered(rows, signs) for signs in SIGNS[axes.coordinates]]
    x, y = (
        next((n for n in columns if n < len(titles) and _names_hemisphere(titles[n])), None)
        for columns in lettered
    )
    for step in (1, -1):
        if axes.x + step in lettered[0] and axes.y + step in lettered[1] and None in (x, y):
            return axes.x + step, axes.y + step
    if all(lettered) and None in (x, y):
        both = f"columns {lettered[0][0] + 1} and {lettered[1][0] + 1}"
        warn(name, f"{both} are not read as hemispheres; if they are, name them EW and NS")
    return x, y


def _lettered(rows: list[list[str]], signs: dict[str, int]) -> list[int]:
    """Most cells are enough, so that a mistake in one is refused and does not hide the column."""
    columns = []
    for column in range(max(map(len, rows), default=0)):
        cells = [row[column].lower() for row in rows if column < len(row) and row[column]]
        if sum(cell in signs for cell in cells) * 2 > len(cells):
            columns.append(column)
    return columns


def _names_hemisphere(title: str) -> bool:
    own = words(title)
    both = ({"n", "s"}, {"e", "w"}, {"north", "south"}, {"east", "west"})
    return bool(own & _HEMISPHERE_WORDS) or any(pair <= own for pair in both)


def _point_out_geometry(
    place: str, header: InputRow, sample: list[InputRow], axes: AxisColumns
) -> None:
    """Warns of a point that does not just repeat the coordinates that are read."""
    for row, column in ((each, n) for each in sample for n in geometry_columns([each])):
        with suppress(ValueError):
            point = _position(row.cells[column])
            if point[0] and not all(map(are_close, point, map(row.cell, axes[:2]))):
                title, (x, y) = header.cell(column) or str(column + 1), axes.captions
                read = f"read {x!r:.60} and {y!r:.60} as the position, not {title!r:.60}"
                warn(place, f"{read}; for that, give {to_choose(title, title)}")
                return


def _position(cell: str) -> list[str]:
    if cell in ABSENT:
        return ["", "", ""]
    if not (geometry := GEOMETRY.fullmatch(cell)) or len(found := positions(geometry)) > 1:
        raise ValueError(f"expected one point such as POINT (1 2), found {cell!r:.60}")
    return [*found[0], ""][:3] if found else ["", "", ""]
