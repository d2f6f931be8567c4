import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thetaroute
from support.reading import coordinates, read

NAMED = {"7": [1.5, 2], "08": [-3, 40]}
NUMBERED = {"0": [1.5, 2], "1": [-3, 40]}
TSPLIB = "NAME : two\nDIMENSION: 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\n7,1.5,2\n08,-3,40\n",
        "7,1.5,2\r\n08,-3,4e1",
        "7 1.5 2\r  08   -3\t40 \r",
        "Y;ID;X\n2;7;1.5\n;;\n40;08;-3\n",
        "mote\tx (m)\ty (m)\tnote\n7\t1.5\t2\ta, b\n08\t-3\t40\t\n",
        "moteid x_location y_location\n7 1.5 2\n08 -3 40\n",
        '"id", "x", "y", "note"\n"7", 1.5, 2, "two\n#lines"\n"08", -3, 40, ""\n',
        "# it's a \"comment\n\nid,x,y,,\n7,1.5,2,,\n# another\n08,-3,40,,\n",
        "# id y x\n7 2 1.5\n08 40 -3\n",
        "# columns: y (m) x (m) id\n2,1.5,7\n40,-3,08\n",
        "7\t1.5\t2\n08\t\t-3\t40\n",
        "#,y,x\n7,2,1.5\n08,40,-3\n",
        "x,y,weight,name\n1.5,2,9,7\n-3,40,9,08\n",
        "id,x,y\n7,1.5,2\n08,-3,40\n".encode("utf-8-sig"),
        "id,x,y\n7,1.5,2\n08,-3,40\n".encode("utf-16"),
        "id,x,y\n7,1.5,2\n08,-3,40\n".encode("utf-32"),
        TSPLIB + "7 1.5 2\n08 -3 40\nEOF\n",
        TSPLIB + " 7 1.5e0 2\n\n08 -3 40",
        TSPLIB + "7 1.5 2\n08 -3 40\nDEMAND_SECTION\n7 0\n08 1\n",
    ],
)
def test_files_with_ids(content, caplog):
    assert read(content) == NAMED
    assert caplog.messages == []


@pytest.mark.parametrize(
    "content", ["1.5 2\n-3 40\n", "x,y\n1.5,2\n-3,40\n", "z,y,x,weight\n5,2,1.5,1\n5,40,-3,1\n"]
)
def test_files_without_ids(content):
    assert read(content) == NUMBERED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ":1: there are no points"),
        ("id,x,y\n", ": there are no points"),
        ("id,x,y\na,1,2\n\nb,one,2\n", ":4: x is 'one', which is not a number"),
        ("a,one,2\n", ":1: x is 'one', which is not a number"),
        ("a,1_0,2\n", ":1: x is '1_0', which is not a number"),
        (TSPLIB + "1 1,5 2\n2 0 0", ":5: x is '1,5', which is not a number: use a decimal point"),
        ("id,x,y\na,1,nan\n", ":2: y is 'nan', which is not a finite number"),
        ("id,x,y\na,1e999,1\n", ":2: x is '1e999', which is not a finite number"),
        ("id,x,y\na,1e200,1\n", ":2: x is 1e+200, but must be 0 or from"),
        ("id,x,y\na,1,\n", ":2: y is missing"),
        ("id,x,y\n,1,2\n", ":2: the id is empty"),
        ("id,x,y\na\x1b[2J,1,2\n", ":2: id 'a\\x1b[2J' holds a control character"),
        (f"id,x,y\n{'a' * 257},1,2\n", ":2: the id is longer than 256"),
        ("id,x,y\na,1,2\na,3,4\n", ":3: id 'a' is at two positions"),
        ("id,x,y\na,1,5,2,5\n", ":2: expected 3 columns, found 5"),
        ("id x y z\na 1 2\n", ":2: expected 4 columns, found 3"),
        ("1 2 3\n0.5 1 2\n", ":2: '0.5' could be an id or a coordinate"),
        ("1e-3 2 3\n", ":1: '1e-3' could be an id or a coordinate"),
        ("1 2 3 4\n", ":1: expected x y or id x y, found ['1', '2', '3', '4']"),
        ("# x y coordinates\n1 10.5 20\n", ":1: this comment may be a header"),
        ("# x and y\n1 10.5 20\n", ":1: this comment may be a header"),
        ("# x y weight\n1,2,7\n", ":1: this comment may be a header"),
        (
            "x,y,label\n1,2,0\n3,4,0\n",
            ":3: id '0' is at two positions, (1.0, 2.0) and (3.0, 4.0): column 3 is read as",
        ),
        ("id,u,v\na,1,2\n", ":1: expected x and y, or latitude and longitude, among 'id', 'u'"),
        ("x_min,x_max,y\n1,2,3\n", ":1: 'x_min' and 'x_max' could each be x"),
        ('id,x,y\n"a,1,2\nb,3,4\n', ":2: a quotation mark is out of place"),
        ("id,x,y\nщиц,1,2\n".encode("cp1251"), ":2: not UTF-8 text: name its code page with"),
        ("id,x,y\n\0", ":2: not UTF-8 text"),
        (TSPLIB + "1 0 0\n", ":2: DIMENSION is 2, but the file has 1 points"),
        (TSPLIB + "1 0 0\n2 5\n", ":6: expected id x y, found '2 5'"),
        (TSPLIB.replace("EUC_2D", "XRAY1"), ":3: EDGE_WEIGHT_TYPE is 'XRAY1', which does not say"),
        (TSPLIB.replace(": 2", ": two"), ":2: DIMENSION is 'TWO', not a whole number"),
        ("NAME: a\nEDGE_WEIGHT_TYPE: EXPLICIT\n1 2\n", ":2: the file has no coordinates"),
    ],
)
def test_bad_files_are_refused_with_file_line_and_cause(content, message):
    with pytest.raises(thetaroute.InputError) as caught:
        read(content)
    assert str(caught.value).startswith("points.txt" + message)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("missing.csv", "missing.csv: cannot read it: No such file"),
        (".", "cannot read it: Is a directory"),
        ("graph.edges", "make points from it with thetaroute embed"),
        ("unifrom:5", "neither a file nor one of the generators uniform:N"),
        ("uniform", "expected a number of points"),
        ("grid:0", "from 1 to 10,000,000, not 0"),
        ("grid:99999999999", "from 1 to 10,000,000"),
        ("", "neither a file nor"),
        (None, "expected a file, a generator or positions"),
        ([], "there are no points"),
        ([(1, 2), (1, 2, 3)], "points:1: expected"),
        (["12"], "points:0: expected"),
        ({"a": (float("nan"), 0)}, "not a finite number"),
    ],
)
def test_bad_sources_are_refused(source, message):
    with pytest.raises(thetaroute.InputError, match=message):
        thetaroute.build(source)


def test_points_at_one_position_merge_under_the_first_id(caplog):
    assert read("a 0 1\nb 2 2\nc -0.0 1.0\n") == {"a": [0, 1], "b": [2, 2]}
    assert caplog.messages == ["points.txt: merged points at one position: 'c' into 'a'"]


def test_a_comment_that_may_be_a_point_is_not_skipped_silently(caplog):
    assert read('id,x,y\n#1,0,0\n"#2",1,1\n') == {"#2": [1, 1]}
    (warning,) = caplog.messages
    assert warning.startswith("points.txt:2: skipped as a comment")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("id,x,y\na,1,2\nTotal,1,3\n", ":3: the row 'Total' is read as a point"),
        ("0 0 5\n3 1 5\n", ": read as id, x, y; if that is wrong, add a header"),
        ("# y and x in metres\n0 0\n3 1\n", ":1: this comment is not used as a header"),
        ("a 0 0\na 0 0\nb 1 1\n", ": merged points at one position: 'a' twice"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(content, warning, caplog):
    assert len(read(content)) == 2
    (message,) = caplog.messages
    assert message.startswith("points.txt" + warning)


def test_an_array_is_copied_and_numbered():
    array = np.array([[1.5, 2], [-3, 40]])
    topology = thetaroute.build(array)
    array[0] = 0
    assert dict(zip(topology.ids, topology.positions.tolist(), strict=True)) == NUMBERED


@given(
    ids=st.lists(st.text("ab07 ,;\"'=é北", min_size=1).map(str.strip).filter(bool), unique=True),
    positions=st.lists(st.tuples(coordinates, coordinates), min_size=1, unique=True),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_csv_writes_is_read_back(ids, positions, delimiter, encoding):
    points = dict(zip(["first", *ids], map(list, positions), strict=False))
    with Path("written.csv").open("w", newline="", encoding=encoding) as file:
        rows = [("id", "x", "y"), *((name, *xy) for name, xy in points.items())]
        csv.writer(file, delimiter=delimiter).writerows(rows)
    assert read(Path("written.csv").read_bytes()) == points


@pytest.mark.parametrize(
    ("name", "first", "vertices", "merged", "z_ignored", "distortion"),
    [
        ("a280.tsp", "1", 279, 1, 0, None),
        ("usa13509.tsp", "1", 13509, 0, 0, None),
        ("gr666.tsp", "0001", 666, 0, 0, 7.86),
        ("mote_locs.txt", "1", 54, 0, 0, None),
        ("grenoble.csv", "14-15-92-00-12-91-b2-ce", 249, 1, 250, None),
        ("airports.csv", "00M", 3376, 0, 0, 1.51),
        ("bars.geojson", "0", 29, 1, 0, 0),
        ("Abilene.graphml", "0", 11, 0, 0, 0.02),
        ("germany50.json", "0", 50, 0, 0, None),
        ("Heanet.graphml", "0", 7, 0, 0, None),
        ("sample1.scen", "6", 4, 0, 4, None),
        ("spiral.node", "1", 15, 0, 0, None),
        ("scen-670x670-50-600-20-2", "50", 50, 0, 50, None),
    ],
)
def test_public_files(corpus, name, first, vertices, merged, z_ignored, distortion):
    topology = thetaroute.build(corpus / name)
    notes = topology.input
    assert (topology.ids[0], len(topology.ids)) == (first, vertices)
    assert (notes.merged, notes.skipped, notes.z_ignored) == (merged, 0, z_ignored)
    assert notes.distortion == pytest.approx(distortion, abs=0.01)


def test_a_public_file_without_coordinates(corpus):
    with pytest.raises(thetaroute.InputError, match=r"brazil58.tsp:5: .*no coordinates"):
        thetaroute.build(corpus / "brazil58.tsp")
