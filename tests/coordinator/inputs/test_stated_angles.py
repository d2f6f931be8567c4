"""What a file says of its angles and its reference system is obeyed."""

import json
from math import radians

import networkx as nx
import pytest
from pyproj import Transformer

import thetaroute
from support.reading import built, read, refusal

PLACES = [(-70.5, -33.25), (-70.75, -33.5), (-71.0, -32.75)]
GEO = "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n"


def rows(template, convert=abs):
    return "".join(template.format(*map(convert, xy)) + "\n" for xy in PLACES)


def assert_at(topology, places):
    twin = thetaroute.build(places, coordinates="lonlat")
    assert topology.input.projection == twin.input.projection
    assert topology.positions == pytest.approx(twin.positions, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lon (rad),lat (rad)\n" + rows("{},{}", radians), {}),
        ("lon,lat\nrad,rad\n" + rows("{},{}", radians), {}),
        ("x_rad,y_rad\n" + rows("{},{}", radians), {"coordinates": "lonlat"}),
        ("Longitude W,Latitude (S)\n" + rows("{},{}"), {}),
        ("Longitude W,Latitude (S)\n" + rows("{},{}", float), {}),
        ("lon,lat\n°W,°S\n" + rows("{},{}"), {}),
        ("lat,NS,lon,EW\n" + rows("{1},S,{0},W"), {}),
        ("lat,lon,lat_ref,lon_ref\n" + rows("{1},{0},South,West"), {}),
        (rows("{1},S,{0},W"), {"coordinates": "latlon"}),
        ("lat,lon,size\n" + rows("{1},{0},S", float), {}),
        (GEO + "0 -33.15 -70.30\n1 -33.30 -70.45\n2 -32.45 -71", {"coordinates": "latlon"}),
        (GEO + "0 -70.30 -33.15\n1 -70.45 -33.30\n2 -71 -32.45", {"coordinates": "lonlat"}),
    ],
)
def test_units_and_hemispheres(content, options):
    assert_at(built(content, **options), PLACES)


def test_a_hemisphere_may_change_far_down():
    content = "lat,NS,lon,EW\n" + "".join(f"1,N,{n / 100},E\n" for n in range(150)) + "1,S,2,W\n"
    assert_at(built(content), [*((n / 100, 1) for n in range(150)), (-2, -1)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon W\n1,2\n3,-4\n", ":3: 'lon W' says west, but has both signs"),
        ("lat,NS,lon,EW\n-1,N,2,E\n", ":2: -1 is negative, but its hemisphere is 'N'"),
        ("lat,NS,lon,EW\n1,N,2,E\n1,N,3,E\n1,N,4,O\n", ":4: the hemisphere is 'O', not E or W"),
        ("x,y\nrad,rad\n1,2\n", ":1: x and y are in radians: give --coordinates"),
        ("lat (m),long (m)\n1,2\n", ":1: 'long (m)' and 'lat (m)' are in m, not degrees"),
    ],
)
def test_contradictions_are_refused(content, message):
    assert refusal(content).startswith(message)


def test_sixty_minutes_are_pointed_out(caplog):
    built(GEO + "1 52.59 13.30\n2 52.60 13.10\n")
    (message,) = caplog.messages
    assert message.startswith("points.txt:4: GEO is read as degrees.minutes, though")


def layer(crs, places):
    xy = [Transformer.from_crs(4326, crs, always_xy=True).transform(*place) for place in places]
    named = {"type": "name", "properties": {"name": crs}}
    return xy, json.dumps({"type": "MultiPoint", "coordinates": xy, "crs": named})


def test_web_mercator_gives_metres_on_the_ground(caplog):
    places = [(10, 60), (10, 60.01), (10.02, 60)]
    xy, content = layer("EPSG:3857", places)
    assert_at(built(content), places)
    assert "up to 2 times those on the ground" in caplog.text
    assert list(read(content, coordinates="planar").values()) == list(map(list, xy))
    graph = nx.Graph(crs="EPSG:3857")
    graph.add_nodes_from((n, {"x": x, "y": y}) for n, (x, y) in enumerate(xy))
    assert_at(thetaroute.build(graph), places)


@pytest.mark.parametrize(("crs", "place"), [("EPSG:32632", (10, 60)), ("EPSG:2263", (-74, 40.7))])
def test_a_surveyors_grid_stays_as_it_is(crs, place, caplog):
    xy, content = layer(crs, [place])
    assert list(read(content).values()) == list(map(list, xy))
    assert caplog.messages == []
