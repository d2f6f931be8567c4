"""A checked set of points: distinct ids at distinct, finite positions."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, SupportsIndex
from unicodedata import normalize

import numpy as np

from thetaroute._array_types import Floats
from thetaroute._errors import InputError
from thetaroute._inputs.metadata import InputMetadata
from thetaroute_protocol.cones import MAX_COORDINATE, MIN_COORDINATE

Id = str | SupportsIndex  # The Python API takes an id in these forms.

MAX_POINTS = 10_000_000
UNKNOWN_END = " "  # No point has this id. It stands for an end of an edge that names no node.
_MAX_ID_LENGTH = 256

# Control characters act on terminals, and XML and UTF-8 cannot hold the rest.
_UNFIT_FOR_ID = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,\d+")

_GAP = 1e-6


@dataclass(frozen=True, eq=False)
class Points:
    """`aliases` leads from the id of each merged point to the id that was kept.

    `source` is the file or the generator, if they came from one. `edges` are those that the input
    gave, by the ids of their ends. They may name points that are not here.

    `shifted` holds each vertex that movement sent to a place that was taken: where it was sent,
    and where it was put.
    """

    ids: tuple[str, ...]
    xy: Floats
    aliases: Mapping[str, str] = field(default_factory=dict)
    source: str | None = None
    seed: int = 0
    notes: InputMetadata = field(default_factory=InputMetadata)
    edges: tuple[tuple[str, str], ...] | None = None
    shifted: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Returns every field, as values that JSON can hold."""
        plain = {"ids": list(self.ids), "xy": self.xy.tolist(), "aliases": dict(self.aliases)}
        return vars(self) | plain | {"notes": dict(vars(self.notes))}

    @classmethod
    def from_dict(cls, given: dict[str, Any]) -> "Points":
        """Inverts `to_dict`, and trusts its output."""
        ids, xy = tuple(given["ids"]), np.array(given["xy"], dtype=np.float64)
        notes = InputMetadata.from_dict(given["notes"])
        edges = None if given["edges"] is None else tuple((u, v) for u, v in given["edges"])
        return cls(ids, xy, given["aliases"], given["source"], given["seed"], notes, edges)


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text  # Python would read 1_000.


def id_text(point_id: Id) -> str:
    if isinstance(point_id, str):
        return str(point_id)
    # A row of a DataFrame that has a column of floats holds its whole numbers as floats too.
    is_whole = isinstance(point_id, float) and point_id.is_integer()
    if is_whole or (isinstance(point_id, Integral) and not isinstance(point_id, bool)):
        return str(int(point_id))
    raise InputError(f"an id is a string or a whole number, and {point_id!r:.60} is neither")


def check_id(point_id: str) -> None:
    if not point_id:
        raise ValueError("the id is empty")
    if len(point_id) > _MAX_ID_LENGTH:
        raise ValueError(f"the id is longer than {_MAX_ID_LENGTH} characters")
    if _UNFIT_FOR_ID.search(point_id):
        raise ValueError(f"id {point_id!r} holds a control character")


def spellings(point_id: str) -> tuple[str, ...]:
    """Returns the id with its accents as one character and as two, since programs differ."""
    return point_id, normalize("NFC", point_id), normalize("NFD", point_id)


def check_count(place: object, count: int) -> None:
    """Refuses too many points, where their number is known before they are read."""
    if count > MAX_POINTS:
        raise InputError(f"{place}: {count:,} points are more than the limit of {MAX_POINTS:,}")


def are_fit_ids(ids: Sequence[str]) -> bool:
    """Whether `check_id` would pass them all."""
    is_short = max(map(len, ids)) <= _MAX_ID_LENGTH
    return is_short and all(ids) and not _UNFIT_FOR_ID.search("".join(ids))


def coordinate(axis: str, given: str | float) -> float:
    if given == "":
        raise ValueError(f"{axis} is missing")
    if isinstance(given, str) and not is_number(given):
        hint = ": use a decimal point and no comma" if _DECIMAL_COMMA.fullmatch(given) else ""
        raise ValueError(f"{axis} is {given!r:.60}, which is not a number{hint}")
    try:
        value = float(given)
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise ValueError(f"{axis} is {given!r:.60}, which is not a finite number")
    if value and not MIN_COORDINATE <= abs(value) <= MAX_COORDINATE:
        raise ValueError(
            f"{axis} is {value}, but must be 0 or from {MIN_COORDINATE} to {MAX_COORDINATE} in size"
        )
    return value


def set_apart(
    xy: Floats,
    movers: Iterable[int] | None = None,
    before: Floats | None = None,
) -> Floats:
    """Keeps moving vertices at distinct positions, which the geometry needs.

    A mover whose place is taken goes to the right by at most a millionth of the extent. That is the
    extent of the positions `before` the move, if they are given.

    `movers` are rows, by default all. They take their places in that order, after the other rows.
    """
    xy = np.where(abs(xy) < MIN_COORDINATE, 0.0, xy)
    places = (xy[:, 0] + 1j * xy[:, 1]).tolist()
    if len(set(places)) == len(places):
        return xy
    rows = dict.fromkeys(range(len(xy)) if movers is None else movers)
    taken = {place for row, place in enumerate(places) if row not in rows}
    extent = float(np.ptp(xy if before is None else before, axis=0).max()) or 1.0
    # The gap is a power of two, so that nearly equal extents give the same shift.
    gap = 2.0 ** math.floor(math.log2(_GAP * extent))
    gap = max(gap, 16 * float(np.spacing(abs(xy).max())), MIN_COORDINATE * 2**53)
    last_beside: dict[complex, complex] = {}  # Without it, a crowd would take quadratic time.
    for row in rows:
        place = last_beside.get(places[row], places[row])
        while place in taken:
            place += gap
        taken.add(place)
        last_beside[places[row]], xy[row, 0] = place, place.real
    return xy
