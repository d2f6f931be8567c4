"""Reads the names of columns and attributes: their words and units, and which are the axes."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from thetaroute._inputs.read_options import LATLON, LONLAT, NO_ID, PLANAR, ReadOptions
from thetaroute._inputs.text import warn

ID_WORDS = {"id", "name", "label", "node", "vertex"}
_Z_WORDS = {"z", "alt", "altitude", "elevation"}
LONGITUDE_WORDS = {"lon", "long", "lng", "longitude"}
LATITUDE_WORDS = {"lat", "latitude"}
AXIS_WORDS = {"x", "y"} | _Z_WORDS | LONGITUDE_WORDS | LATITUDE_WORDS
PROSE_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
DEGREES, RADIANS = "degrees", "radians"
BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")

_GLUED = re.compile(r"\b(?:([xyz])(?:coord|pos|loc)[a-z]*|(?:coord|pos|loc)([xyz]))\b")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_SPELLINGS = {
    "m": "m meter meters metre metres",
    "km": "km kilometer kilometers kilometre kilometres",
    "cm": "cm",
    "mm": "mm",
    "ft": "ft foot feet",
    "mi": "mi mile miles",
    "px": "px pixel pixels",
    DEGREES: "deg degree degrees",
    RADIANS: "rad rads radian radians",
}
_UNITS = {spelling: unit for unit, each in _SPELLINGS.items() for spelling in each.split()}

_ANGLE_WORDS = {word for word, unit in _UNITS.items() if unit in (DEGREES, RADIANS)}
_ANGLE_WORDS |= {"n", "s", "e", "w", "north", "south", "east", "west", "dd", "decimal"}
_POSITION_WORDS = {"pos", "position", "loc", "location", "coord", "coords", "coordinate", "xy"}
_POSITION_WORDS |= {"coordinates", "point", "node", "utm", "gps", "wgs", "epsg", "zone", "graphics"}
_OTHER_UNITS = {"um", "\u03bcm", "nm", "in", "inch", "inches", "yd", "us", "unit", "units"}

# How well a name fits: `x`, `x_m`, `x_location`, `sigma_x`.
_BARE, _WITH_UNIT, _POSITIONAL, _LOOSE = range(4)


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """Splits a name into words. Those of `X (m)`, `pos_x`, `posX` and `xcoord` all include x."""
    spaced = _WORD_BREAK.sub(" ", normalize("NFKC", name[:200].replace("\xb0", " deg "))).lower()
    return frozenset(_GLUED.sub(r"\1\2", spaced).split())


def unit_in(name: str) -> str | None:
    return next((_UNITS[word] for word in sorted(words(name)) if word in _UNITS), None)


def common_unit(x: str, y: str, coordinates: str | None) -> str | None:
    """Returns the unit that the two captions give, if any. Raises ValueError."""
    units = {unit_in(x), unit_in(y)} - {None}
    if len(units) > 1:
        raise ValueError(f"{x!r:.60} and {y!r:.60} are in different units: convert one")
    unit = units.pop() if units else None
    if unit in (DEGREES, RADIANS) and not coordinates:
        raise ValueError(f"x and y are in {unit}: give --coordinates lonlat, latlon or planar")
    if unit not in (DEGREES, RADIANS, None) and coordinates in (LONLAT, LATLON):
        cause = f"{x!r:.60} and {y!r:.60} are in {unit}, not degrees"
        raise ValueError(f"{cause}: give --coordinates planar")
    return unit


def chosen(names: Sequence[str], option: str, wanted: str) -> int:
    """Returns the column whose name or number the user gave. Raises ValueError."""
    if not (columns := called(names, wanted)):
        if wanted.isdecimal():
            raise ValueError(f"--{option} is {wanted:.20}, but the columns are 1 to {len(names)}")
        raise ValueError(f"--{option} {wanted!r:.60} is none of the columns {listed(names)}")
    return _only(names, option, columns)


def chosen_id(names: Sequence[str], options: ReadOptions) -> int | None:
    return chosen(names, "id", options.id) if options.id and options.id != NO_ID else None


def called(names: Sequence[str], wanted: str) -> list[int]:
    if wanted.isdecimal():
        return [column for column in range(len(names)) if str(column + 1) == wanted]
    for spell in (str, _folded, lambda name: _folded(BRACKETS.sub("", name))):
        spelt = wanted if spell is str else _folded(wanted)
        if columns := [column for column, name in enumerate(names) if spell(name) == spelt]:
            return columns
    return []


def _only(names: Sequence[str], option: str, columns: list[int]) -> int:
    if len(columns) > 1:
        both = " and ".join(repr(names[column]) for column in columns)
        advice = f"choose one with --{option}, by its name or its number"
        raise ValueError(f"{both:.200} could each be {option}: {advice}")
    return columns[0]


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold().strip()


def listed(names: Sequence[str]) -> str:
    return f"{', '.join(map(repr, names)):.200}"


class AxisColumns(NamedTuple):
    """The columns of x, y and z, as indices into the names.

    `coordinates` is None if neither the names nor the user say what they are. `captions` are the
    names of x and y, and `is_loose` is true if those could as well name something else.
    """

    x: int
    y: int
    z: int | None
    coordinates: str | None
    unit: str | None
    captions: tuple[str, str] = ("", "")
    is_loose: bool = False


class _Candidate(NamedTuple):
    """The columns that could be x, and those that could be y."""

    fit: int
    xs: list[int]
    ys: list[int]
    is_degrees: bool


def names_axes(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether these names could be a header. A column that is chosen by number is no evidence."""
    x, y = (None if (name or "").isdecimal() else name for name in (options.x, options.y))
    return bool(_candidates(names, replace(options, x=x, y=y)))


def find_axes(names: Sequence[str], options: ReadOptions) -> AxisColumns:
    """Finds x, y and z among the names. A ValueError names the option that would decide."""
    for option, wanted in (("x", options.x), ("y", options.y)):
        if wanted:
            chosen(names, option, wanted)
    if options.x and options.y and called(names, options.x) == called(names, options.y):
        raise ValueError("--x and --y are the same column")
    if not (found := _candidates(names, options)):
        raise ValueError(
            f"expected x and y, or latitude and longitude, among {listed(names)}: "
            "choose with --x and --y"
        )
    best = _best(names, found, options)
    x, y = _only(names, "x", best.xs), _only(names, "y", best.ys)
    heights = [n for n, name in enumerate(names) if words(name) & _Z_WORDS and n not in (x, y)]
    z = min(heights, key=lambda n: _fit(names[n], _Z_WORDS), default=None)
    coordinates = options.coordinates
    if coordinates != PLANAR:
        coordinates = _geographic_order(names[x], names[y]) or coordinates
    unit = common_unit(names[x], names[y], coordinates)
    return AxisColumns(x, y, z, coordinates, unit, (names[x], names[y]), best.fit == _LOOSE)


def degree_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Returns the columns of the longitude and the latitude, if there is one of each."""
    pairs = (pair for pair in _candidates(names, ReadOptions()) if pair.is_degrees)
    return next(((p.xs[0], p.ys[0]) for p in pairs if len(p.xs) == len(p.ys) == 1), None)


def point_out_choice(
    place: str,
    names: Sequence[str],
    axes: AxisColumns,
    numeric: set[int],
    options: ReadOptions,
    *,
    is_stated: bool = False,
    is_nested: bool = False,
) -> None:
    """Warns if other columns could be the position, unless the user or the file says which are.

    `numeric` are the columns of numbers, other than the ids. `is_nested` says that x and y are
    parts of one value, as in `size.x`.
    """
    read = f"read {names[axes.x]!r:.60} and {names[axes.y]!r:.60} as the position"
    is_stated = is_stated or bool(options.x or options.y or options.coordinates)
    rest = [name if n in numeric and n not in axes[:2] else "" for n, name in enumerate(names)]
    if not is_stated and (other := _other_pair(rest)):
        rival = " and ".join(f"{name!r:.60}" for name in other)
        warn(place, f"{read}, not {rival}; for those, give {to_choose(*other)}")
    elif axes.is_loose and numeric - set(axes[:3]):
        warn(place, f"{read}; if other columns are the position, choose them with --x and --y")
    elif axes.is_loose and is_nested and not axes.coordinates:
        warn(place, f"{read}; if that is right, give {to_choose(*axes.captions)}")


def to_choose(x: str, y: str) -> str:
    return f"--x {shlex.quote(x[:200])} --y {shlex.quote(y[:200])}"


def _other_pair(names: Sequence[str]) -> tuple[str, str] | None:
    """Finds another position, such as stop_lon and stop_lat, but not sigma_x and sigma_y."""
    for pair in _candidates(names, ReadOptions()):
        x, y = names[pair.xs[0]], names[pair.ys[0]]
        owner = words(x) - LONGITUDE_WORDS
        are_twins = pair.is_degrees and len(owner) == 1 and owner == words(y) - LATITUDE_WORDS
        if x != y and (pair.fit < _LOOSE or are_twins):
            return x, y
    return None


def _candidates(names: Sequence[str], options: ReadOptions) -> list[_Candidate]:
    """Lists the possible pairs of axes. Of two that fit equally well, the earlier wins."""
    xs, ys = called(names, options.x or "x"), called(names, options.y or "y")
    guessed = ([] if options.x else xs) + ([] if options.y else ys)
    fit = max([_WITH_UNIT, *(_fit(names[column], {"x", "y"}) for column in guessed)])
    plain = _Candidate(fit, xs, ys, is_degrees=False)
    degrees = _candidate(names, options, LONGITUDE_WORDS, LATITUDE_WORDS)
    worded = _candidate(names, options, {"x"}, {"y"})
    compass = _candidate(names, options, {"east", "easting"}, {"north", "northing"})
    order = {
        None: (plain, degrees, worded, compass),
        PLANAR: (plain, worded, compass, degrees),
    }.get(options.coordinates, (degrees, plain, worded, compass))
    return [pair for pair in order if pair.xs and pair.ys and len({*pair.xs, *pair.ys}) > 1]


def _candidate(
    names: Sequence[str], options: ReadOptions, x_words: set[str], y_words: set[str]
) -> _Candidate:
    fit, found, is_akin = _WITH_UNIT, [], False
    for given, wanted in ((options.x, x_words), (options.y, y_words)):
        fits = {n: _fit(name, wanted) for n, name in enumerate(names) if words(name) & wanted}
        if given:
            found.append(called(names, given))
            is_akin |= any(column in fits for column in found[-1])
            continue
        best = min(fits.values(), default=_LOOSE)
        # With lat_min beside it, lat_deg is not the whole latitude.
        is_split = best != _BARE and any(words(names[n]) & {"min", "minutes"} for n in fits)
        found.append([column for column in fits if fits[column] == best or is_split])
        fit = max(fit, best)
    # --x vel_x goes with vel_y, whatever else there is.
    return _Candidate(_BARE if is_akin else fit, found[0], found[1], x_words is LONGITUDE_WORDS)


def _fit(name: str, wanted: set[str]) -> int:
    is_angle = wanted in (LONGITUDE_WORDS, LATITUDE_WORDS)
    units = _ANGLE_WORDS if is_angle else {*_UNITS, *_OTHER_UNITS}
    # Words with digits name a system, as in `X (UTM 33N)` and `lat_wgs84`.
    own = {"epsg" if any(map(str.isdigit, word)) else word for word in words(name)}
    if own <= wanted | units:
        return _BARE if words(BRACKETS.sub("", name)) <= wanted else _WITH_UNIT
    return _POSITIONAL if own <= wanted | units | _POSITION_WORDS else _LOOSE


def _best(names: Sequence[str], pairs: list[_Candidate], options: ReadOptions) -> _Candidate:
    best = min(pairs, key=lambda pair: pair.fit)
    rivals = pairs if best.fit == _LOOSE else []
    # --coordinates speaks for one kind of columns, and the better names for the other.
    if options.coordinates and best.fit != _BARE and pairs[0].is_degrees != best.is_degrees:
        if pairs[0].fit == _LOOSE:
            rivals = pairs[:1]
        else:
            best = pairs[0]
    for rival in rivals:
        if {*rival.xs, *rival.ys} != {*best.xs, *best.ys}:
            one, other = (listed([names[n] for n in p.xs + p.ys]) for p in (best, rival))
            raise ValueError(f"the position could be {one} or {other}: choose with --x and --y")
    return best


def _geographic_order(x: str, y: str) -> str | None:
    for order, longitude, latitude in ((LONLAT, x, y), (LATLON, y, x)):
        if words(longitude) & LONGITUDE_WORDS and words(latitude) & LATITUDE_WORDS:
            return order
    return None
