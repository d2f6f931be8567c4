"""Checks, merges and counts the points that a reader finds, the same way for every format."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from thetaroute._array_types import Floats, Indices
from thetaroute._errors import InputError
from thetaroute._inputs.metadata import InputMetadata
from thetaroute._inputs.points import (
    MAX_POINTS,
    Points,
    are_fit_ids,
    check_count,
    check_id,
    coordinate,
)
from thetaroute._inputs.projection import look_like_degrees, project, why_not_degrees
from thetaroute._inputs.read_options import LATLON, LONLAT
from thetaroute._inputs.text import warn
from thetaroute_protocol.cones import MAX_COORDINATE, MIN_COORDINATE
from thetaroute_protocol.quoting import quoted

_MERGES_NAMED = 5


class PointBuilder:
    """Makes Points of a reader's rows. It checks them in `finish`, since columns are much faster.

    Messages call the source `name`, and a row `place(line)`. `id_advice` ends the message about an
    id that is used twice.
    """

    def __init__(
        self, name: str, id_advice: str = "", *, place: Callable[[int], str] | None = None
    ) -> None:
        self.place = place or (lambda line: f"{name}:{line}")
        self.lines = array("q")
        self.ids: list[str] = []
        self.xs: list[str | float] = []
        self.ys: list[str | float] = []
        self.moves: list[int] = []  # The line of each move that the file has after the start.
        self.name = name
        self._id_advice = id_advice
        self._skipped: list[int] = []
        self._why_skipped = ""
        self._with_z = 0
        self._columns: dict[str, str | int | None] | None = None

    def add(self, line: int, point_id: str, x: str | float, y: str | float) -> None:
        if len(self.ids) >= MAX_POINTS:
            raise self.error(line, f"more than the limit of {MAX_POINTS:,} points")
        self.lines.append(line)
        self.ids.append(point_id)
        self.xs.append(x)
        self.ys.append(y)

    def add_columns(
        self,
        first_line: int,
        ids: Iterable[str],
        xs: Sequence[str | float],
        ys: Sequence[str | float],
    ) -> None:
        """Adds many points that stand on consecutive lines."""
        check_count(self.name, len(self.ids) + len(xs))
        self.lines.extend(range(first_line, first_line + len(xs)))
        self.ids += ids
        self.xs += xs
        self.ys += ys

    def skip(self, line: int, why: str = "it has no coordinates") -> None:
        self._why_skipped = self._why_skipped or why
        self._skipped.append(line)

    def ignore_z(self, points: int = 1) -> None:
        self._with_z += points

    def name_columns(self, id_column: str | int | None, x: str | int, y: str | int) -> None:
        """Records the columns that the values come from, by name or by number from 1."""
        self._columns = {"id": id_column, "x": x, "y": y}

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def finish(self, coordinates: str | None = None, unit: str | None = None) -> Points:
        """`coordinates` says what x and y are, and `unit` is theirs if they are planar."""
        if coordinates == LONLAT:
            return self.projected(self.positions(("longitude", "latitude")))
        if coordinates == LATLON:
            if columns := self._columns:
                self._columns = columns | {"x": columns["y"], "y": columns["x"]}
            return self.projected(self.positions(("latitude", "longitude"))[:, ::-1])
        points = self._merged(self.positions(), InputMetadata(unit=unit))
        if not coordinates and not unit and look_like_degrees(points.xy):
            cause = "read as planar, though x and y look like degrees"
            warn(self.name, f"{cause}; give --coordinates lonlat, latlon or planar")
        return points

    def projected(self, lonlat: Floats) -> Points:
        if fault := why_not_degrees(lonlat):
            raise self.error(self.lines[fault[0]], fault[1])
        xy, notes = project(lonlat)
        points = self._merged(xy, notes)
        at_zero = np.flatnonzero(~lonlat.any(axis=1))
        if 0 < len(at_zero) < len(lonlat):
            cause = f"{quoted(self.ids[at_zero[0]]):.60} is at latitude 0, longitude 0, "
            cause += "as a GPS without a fix reports; if it has no position, remove it"
            warn(self.place(self.lines[at_zero[0]]), cause, len(at_zero))
        if notes.misleading:
            cause = "the points span too much of the globe for a plane: lengths are stretched up "
            cause += f"to {1 + (notes.distortion or 0):.3g} times, "
            warn(self.name, f"{cause}so ratios on the plane mislead about those on the ground")
        return points

    def positions(self, axes: tuple[str, str] = ("x", "y")) -> Floats:
        """Returns a row for each point that was added. Messages call the columns `axes`."""
        if self._skipped and not self.ids:
            cause = f"there are no points, and this is skipped since {self._why_skipped}"
            raise self.error(self._skipped[0], cause)
        if not self.ids:
            raise InputError(f"{self.name}: there are no points")
        with suppress(ValueError, OverflowError):
            xy = np.column_stack([_floats(self.xs), _floats(self.ys)])
            size = np.abs(xy[xy != 0])
            is_in_range = ((size >= MIN_COORDINATE) & (size <= MAX_COORDINATE)).all()
            if is_in_range and are_fit_ids(self.ids):
                return xy
        return np.array([self._checked(row, axes) for row in range(len(self.ids))])

    def _merged(self, xy: Floats, notes: InputMetadata) -> Points:
        ids, first = self.ids, _first_at_same_position(xy)
        self._check_repeated_ids(first)
        is_kept = first == np.arange(len(first))
        merges = [(ids[row], ids[first[row]]) for row in np.flatnonzero(~is_kept).tolist()]
        self._warn(merges)
        return Points(
            tuple([ids[row] for row in np.flatnonzero(is_kept).tolist()] if merges else ids),
            xy[is_kept],
            {merged: kept for merged, kept in merges if merged != kept},
            notes=replace(
                notes,
                merged=len(merges),
                skipped=len(self._skipped),
                z_ignored=self._with_z,
                columns=self._columns,
            ),
        )

    def _checked(self, row: int, axes: tuple[str, str]) -> tuple[float, float]:
        try:
            check_id(self.ids[row])
            return coordinate(axes[0], self.xs[row]), coordinate(axes[1], self.ys[row])
        except ValueError as error:
            raise self.error(self.lines[row], str(error)) from None

    def _check_repeated_ids(self, first: Indices) -> None:
        if len(set(self.ids)) == len(self.ids):
            return
        row_of: dict[str, int] = {}
        for row, point_id in enumerate(self.ids):
            if first[earlier := row_of.setdefault(point_id, row)] != first[row]:
                one, other = (self._checked(each, ("x", "y")) for each in (earlier, row))
                cause = (
                    f"id {quoted(point_id)} is at two positions, {one} and {other}{self._id_advice}"
                )
                raise self.error(self.lines[row], cause)

    def warn_of_omissions(self) -> None:
        if self._skipped:
            cause = f"skipped, since {self._why_skipped}"
            warn(self.place(self._skipped[0]), cause, len(self._skipped))
        if self._with_z:
            warn(self.name, "z is ignored, so lengths are as seen from above", self._with_z)

    def _warn(self, merges: list[tuple[str, str]]) -> None:
        self.warn_of_omissions()
        if self.moves:
            cause = "only the start positions are used, not the moves: --at takes another time"
            warn(self.place(self.moves[0]), cause, len(self.moves))
        if merges:
            named = [
                f"{quoted(merged)} twice"
                if merged == kept
                else f"{quoted(merged)} into {quoted(kept)}"
                for merged, kept in merges[:_MERGES_NAMED]
            ]
            if rest := len(merges) - len(named):
                named.append(f"and {rest:,} more (see aliases in the topology's JSON)")
            warn(self.name, f"merged points at one position: {', '.join(named)}")


def joined_text(values: Sequence[str | float]) -> str:
    """Joins the values that are text."""
    try:
        return "".join(cast("Sequence[str]", values))
    except TypeError:
        return "".join([value for value in values if isinstance(value, str)])


def _floats(values: Sequence[str | float]) -> Floats:
    if "_" in joined_text(values):
        raise ValueError("Python would read 1_000")
    return np.fromiter(map(float, values), np.float64, len(values))


def _first_at_same_position(xy: Floats) -> Indices:
    _, first, group = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
    return first[group]
