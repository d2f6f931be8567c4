import json
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Proj

import thetaroute
from support.effort import examples
from support.reading import built, placed, read, refusal
from thetaroute._inputs.metadata import InputMetadata
from thetaroute._results.text import describe_input
from thetaroute._topology import edits

TOWNS = {"a": (-11.5, 48.25), "b": (-11.75, 48.5), "c": (-12.0, 47.75)}
GLOBE = {"north": (0, 90), "south": (0, -90), "gulf": (0, 0), "dateline": (180, 0)}


def rows(template):
    return "".join(template.format(name, *xy) + "\n" for name, xy in TOWNS.items())


def projected(places):
    return thetaroute.build(places, coordinates="lonlat")


def geojson():
    points = {name: {"type": "Point", "coordinates": xy} for name, xy in TOWNS.items()}
    features = [{"id": name, "geometry": point} for name, point in points.items()]
    return json.dumps({"type": "FeatureCollection", "features": features})


def graphml(x, y, **attributes):
    graph = nx.Graph(**attributes)
    graph.add_nodes_from((name, {x: lon, y: lat}) for name, (lon, lat) in TOWNS.items())
    return "\n".join(nx.generate_graphml(graph))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,latitude,longitude\n" + rows("{0},{2},{1}"), {}),
        ("id,accel_x,accel_y,Lng (°),Lat (°)\n" + rows("{0},1,2,{1},{2}"), {}),
        ("X,Y,id,lat,lon\n" + rows("{1},{2},{0},{2},{1}"), {}),
        ("id,x,y,lat,lon\n" + rows("{0},1,2,{2},{1}"), {"coordinates": "lonlat"}),
        ("id,lat,lon\n" + rows("{0},{2},{1}"), {"x": "lat", "y": "lon"}),
        ("# id lat lon\n" + rows("{0} {2} {1}"), {}),
        (rows("{0} {2} {1}"), {"coordinates": "latlon"}),
        (rows("{0} {2} {1}"), {"coordinates": "lonlat", "x": "3", "y": "2"}),
        ("id,lon,lat\na,348.5,48.25\nb,348.25,48.5\nc,348,47.75", {}),
        ("EDGE_WEIGHT_TYPE: GEOM\nNODE_COORD_SECTION\n" + rows("{0} {2} {1}"), {}),
        (
            "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n"
            "a 48.15 -11.30\nb 48.30 -11.45\nc 47.45 -12.00",
            {},
        ),
        (geojson(), {}),
        (graphml("Longitude", "Latitude"), {}),
        (graphml("x", "y", crs="epsg:4326"), {}),
    ],
)
def test_every_way_to_give_degrees_leads_to_one_plane(content, options, caplog):
    topology, twin = built(content, **options), projected(TOWNS)
    assert (topology.ids, topology.input.projection) == (twin.ids, twin.input.projection)
    assert topology.positions == pytest.approx(twin.positions, abs=1e-6)
    assert caplog.messages == []


def test_north_is_up_and_east_is_right_across_the_antimeridian():
    west, east = projected([(179.9, -17), (-179.9, -16.9)]).positions
    assert east - west == pytest.approx([21_300, 11_070], rel=0.001)


@examples(15)
@given(
    centre=st.tuples(st.integers(-180, 180), st.integers(-90, 90)),
    walks=st.lists(st.tuples(st.integers(0, 359), st.integers(1, 3000)), min_size=2, max_size=6),
)
def test_lengths_are_true_to_within_the_stated_distortion(centre, walks):
    earth = Geod(ellps="WGS84")
    places = [earth.fwd(*centre, azimuth, 1000 * km)[:2] for azimuth, km in walks]
    topology = projected(places)
    for (u, p), (v, q) in combinations(placed(topology).items(), 2):
        stretch = np.hypot(*np.subtract(p, q)) / earth.inv(*places[int(u)], *places[int(v)])[2]
        assert 1 - 1e-6 <= stretch <= 1 + 1e-6 + 1.01 * topology.input.distortion


def test_the_distortion_is_the_one_that_proj_finds():
    places = [(-120, 35), (-75, 45), (-90, 10)]
    notes = projected(places).input
    scales = Proj(notes.projection).get_factors(*zip(*places, strict=True)).tissot_semimajor
    assert notes.distortion == pytest.approx(max(scales) - 1, rel=0.01)
    assert not notes.misleading


def test_one_place_under_two_longitudes_is_merged():
    places = {"a": (180, 10), "b": (-180, 10), "c": (5, 90), "d": (70, 90)}
    places |= {"e": (-10.1, 50), "f": (349.9, 50)}
    assert projected(places).aliases == {"b": "a", "d": "c", "f": "e"}


def test_the_whole_globe_is_read_with_a_warning(caplog):
    topology = projected(GLOBE)
    assert len(topology.ids) == 4
    assert "ratios on the plane mislead" in caplog.text
    assert "WARNING" in describe_input(topology.input)[-1]


def test_swapped_columns_are_refused_where_that_shows():
    message = refusal("lat,lon\n10,20\n-122.4,37.8\n")
    assert message.startswith(":3: longitude 37.8, latitude -122.4 is not on the globe")
    assert refusal("lat,lon\n10,20 E\n").startswith(":2: longitude is '20 E', which is not a")


def test_plain_x_and_y_win_over_degrees():
    assert read("id,x,y,lat,lon\na,1,2,48,11\n") == {"a": [1, 2]}


def test_a_saved_topology_is_not_projected_again():
    topology = projected(TOWNS)
    for name in ("t.json", "t.graphml"):
        topology.save(name)
        assert placed(thetaroute.build(name)) == placed(topology)
    assert thetaroute.build("t.json").input == topology.input


def test_a_join_keeps_the_projection_and_brings_the_distortion_up_to_date():
    before = projected(TOWNS)._graph.points
    after = edits.with_added(before, "far", (0, 6_371_008.8))
    assert after.xy.tolist() == [*before.xy.tolist(), [0, 6_371_008.8]]
    assert after.notes.projection == before.notes.projection
    assert after.notes.distortion == pytest.approx(1 / np.sin(1) - 1)
    assert edits.without(after, "far").notes == before.notes


def test_the_summary_lines():
    assert describe_input(InputMetadata()) == []
    assert describe_input(InputMetadata(1, 2, 3000, "+proj=aeqd", "m", 0.0208)) == [
        "input: merged 1 point into another at the same position; "
        "skipped 2 points without a position; ignored the z of 3,000 points",
        "projection: +proj=aeqd",
        "lengths in m; worst distortion 2.08%",
    ]
