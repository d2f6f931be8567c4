"""Finds a table's column of times, and reads it as seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from thetaroute._errors import InputError
from thetaroute._inputs.column_names import words
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.tables.decimals import convert_decimals
from thetaroute._inputs.tables.rows import InputTable
from thetaroute._inputs.text import warn
from thetaroute_protocol import units

_NAMES = {"time", "timestamp", "datetime", "t", "ts", "at", "epoch", "second", "seconds", "sec"}
_SPELLINGS = {
    "h": "h hour hours",
    "min": "min minute minutes",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us \u03bcs usec micros microsecond microseconds",
}
_UNITS = {word: unit for unit, each in _SPELLINGS.items() for word in each.split()}
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_SERIAL_DAYS = 36_526, 51_136  # The years 2000 to 2039, as spreadsheets count days.
_UNIX_TIMES = 1e8  # No trace is three years long, and these seconds after 1970 were in 1973.
_UNIX_MILLISECONDS = 1e11  # As seconds, they would be after the year 5000.


def time_columns(titles: Sequence[str]) -> list[int]:
    """Finds titles like `time` and `t (ms)`, or failing those, titles like `gps_time`."""
    named = [n for n, title in enumerate(titles) if words(title) & _NAMES]
    return [n for n in named if words(titles[n]) <= {*_NAMES, *_UNITS, "s"}] or named


def is_time_cell(cell: str) -> bool:
    return _elapsed(cell, "s") is not None or _instant(cell) is not None


def with_decimal_points(
    table: InputTable, cells: Sequence[str], lines: Sequence[int], mark: str | None
) -> list[str]:
    """Treats the cells as coordinates are, since 1,200 may be over one or over a thousand."""
    numbers = PointBuilder(table.name)
    for line, cell in zip(lines, cells, strict=True):
        numbers.add(line, "", cell, 0.0)
    convert_decimals(numbers, mark, table.delimiter, scale_matters=True)
    return list(map(str, numbers.xs))


def read_times(name: str, title: str, cells: Sequence[str], lines: Sequence[int]) -> list[float]:
    """Numbers are seconds, unless the title has a unit. Dates count from the earliest."""
    unit = next((_UNITS[word] for word in sorted(words(title)) if word in _UNITS), "s")
    are_dates = bool(cells) and _elapsed(cells[0], unit) is None
    times = []
    for line, cell in zip(lines, cells, strict=True):
        if (seconds := _instant(cell) if are_dates else _elapsed(cell, unit)) is None:
            forms = "seconds from 0 on, or times as in 2024-05-01 10:00:01, and one kind throughout"
            raise InputError(f"{name}:{line}: the time is {cell!r:.60}: expected {forms}")
        times.append(seconds)
    earliest = min(times, default=0)
    if not are_dates and earliest < _UNIX_TIMES:
        if _SERIAL_DAYS[0] < earliest <= max(times, default=0) < _SERIAL_DAYS[1]:
            cause = "the times are read as seconds; if they are a spreadsheet's days, save them"
            warn(f"{name}:{lines[0]}", f"{cause} as in 2024-05-01 10:00:01")
        return times
    per_second = 1
    if not are_dates and earliest >= _UNIX_MILLISECONDS:
        per_second = 1000
        warn(f"{name}:{lines[0]}", "the times are read as milliseconds since 1970")
    return [round((seconds - earliest) / per_second, 6) for seconds in times]


def _elapsed(cell: str, unit: str) -> float | None:
    if (number := units.number_in(cell)) is None:
        return units.seconds_in(cell)
    factor = units.SECONDS_IN[unit]
    return number * factor.numerator / factor.denominator if number >= 0 else None


def _instant(cell: str) -> float | None:
    if clock := _CLOCK.fullmatch(cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
    # With slashes, a day could be a month unless the year leads.
    cell = re.sub(r"^([0-9]{4})/([0-9]{2})/([0-9]{2})", r"\1-\2-\3", cell)
    cell = re.sub(r"^([0-9]{2})\.([0-9]{2})\.([0-9]{4})", r"\3-\2-\1", cell)
    with suppress(ValueError):
        if re.match(r"[0-9]{4}-", cell):
            instant = datetime.fromisoformat(cell)
            return instant.replace(tzinfo=instant.tzinfo or UTC).timestamp()
    return None
