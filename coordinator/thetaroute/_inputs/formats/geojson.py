"""Reads the points of a GeoJSON file."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from thetaroute._inputs import column_names
from thetaroute._inputs.coordinate_systems import finish_in
from thetaroute._inputs.input_file import InputFile, JsonFile
from thetaroute._inputs.point_builder import PointBuilder
from thetaroute._inputs.points import Points
from thetaroute._inputs.read_options import LONLAT, NO_ID, ReadOptions
from thetaroute._inputs.text import warn


def read_geojson(source: InputFile, options: ReadOptions) -> Points:
    return from_geojson(source.json, options)


def from_geojson(file: JsonFile, options: ReadOptions) -> Points:
    document = file.document
    if is_collection := document["type"] == "FeatureCollection":
        features = file.list_at("features")
    else:
        features = [document if document["type"] == "Feature" else {"geometry": document}]

    place = partial(file.place, "features") if is_collection else lambda _: file.place()
    points = PointBuilder(str(file.path), ": choose with --id, or give --id none", place=place)
    located = {}
    for index, feature in enumerate(features):
        try:
            if not isinstance(feature, dict) or "geometry" not in feature:
                raise ValueError(f"expected a Feature with a geometry, found {feature!r:.60}")
            if positions := list(_positions(feature["geometry"])):
                located[index] = positions
            else:
                points.skip(index, "it is not a point")
        except ValueError as error:
            raise points.error(index, str(error)) from None
    id_key, ids = _ids(file, {index: features[index] for index in located}, options, points)
    points.name_columns(id_key, "geometry", "geometry")
    for index, positions in located.items():
        for part, (x, y, *z) in enumerate(positions):
            suffix = f".{part}" if len(positions) > 1 else ""
            is_bare = not is_collection and not ids
            points.add(index, str(part) if is_bare else f"{ids.get(index, index)}{suffix}", x, y)
            points.ignore_z(bool(z))
    # The standard has dropped "crs", but GIS tools still write it for projected layers.
    match crs := document.get("crs"):
        case {"properties": {"name": name} | {"code": name}}:
            crs = name
    if options.coordinates or crs is None:
        return points.finish(options.coordinates or LONLAT)
    return finish_in(crs, points, lambda cause: file.error(cause, "crs"))


def _positions(geometry: Any) -> Iterator[list[float]]:
    match geometry:
        case None | {"type": "Point", "coordinates": [] | None | [None, None]}:
            pass
        case {"type": "Point", "coordinates": position}:
            yield _position(position)
        case {"type": "MultiPoint", "coordinates": list(positions)}:
            yield from map(_position, positions)
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            for part in parts:
                yield from _positions(part)
        case {"type": "LineString" | "MultiLineString" | "Polygon" | "MultiPolygon"}:
            pass
        case _:
            raise ValueError(f"expected a geometry such as a Point, found {geometry!r:.100}")


def _position(given: Any) -> list[float]:
    # Converters from CSV leave numbers in quotes.
    match given:
        case [x, y, *_] if {type(x), type(y)} <= {int, float, str}:
            return list(given)
    raise ValueError(f"expected [longitude, latitude], found {given!r:.60}")


def _ids(
    file: JsonFile, features: dict[int, Any], options: ReadOptions, points: PointBuilder
) -> tuple[str | None, dict[int, str]]:
    """Returns the property that holds the ids, and each feature's id. There may be none."""
    if options.id == NO_ID or not features:
        return None, {}
    columns = _properties(features)
    if options.id:
        try:
            key = list(columns)[column_names.chosen(list(columns), "id", options.id)]
        except ValueError as error:
            raise file.error(str(error)) from None
        for index in (index for index in features if index not in columns[key]):
            raise points.error(index, f"it has no {key!r:.60} to be its id")
        return key, columns[key]
    keys = [key for key in columns if column_names.words(key) & column_names.ID_WORDS]
    keys.sort(key=lambda key: (key.lower() != "id", key.lower() not in column_names.ID_WORDS, key))
    for key in keys:
        # Two places may well share a name, but an id that is used twice is a mistake.
        ids = columns[key]
        if len(ids) == len(features) and (
            key.lower() == "id" or len(set(ids.values())) == len(ids)
        ):
            return key, ids
    if keys:
        cause = f"the points are numbered from 0, since {keys[0]!r} repeats or is missing"
        warn(file.path, f"{cause}; choose a property with --id, or give --id none")
    return None, {}


def _properties(features: dict[int, Any]) -> dict[str, dict[int, str]]:
    """Maps each property that could be an id to its value in each feature that has it."""
    columns: dict[str, dict[int, str]] = {}
    for index, feature in features.items():
        properties = feature.get("properties")
        own = {"id": feature["id"]} if feature.get("id") is not None else {}
        for key, value in ((properties if isinstance(properties, dict) else {}) | own).items():
            if type(value) in (str, int, float) and (text := str(value).strip()):
                columns.setdefault(key, {})[index] = text
    return columns
