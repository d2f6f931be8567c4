"""Tables that could pass for something else: each gives the right points, or says why not."""

from pathlib import Path

import pytest

import thetaroute
from support.reading import built, read, refusal
from thetaroute._inputs.pairs import select_pairs

DECIMALS = "1.5 2.5\n3.5 4.5\n5.5 1.5\n"


def pairs(content):
    Path("pairs.txt").write_text(content)
    topology = thetaroute.build("grid:5")
    return list(select_pairs("pairs.txt", 0, topology.ids, topology._graph.resolve))


@pytest.mark.parametrize("error", ["#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#WERT!"])
@pytest.mark.parametrize("rows", [1, 150])
def test_an_excel_error_is_no_comment(error, rows):
    message = refusal("x,y\n" + "1,2\n" * rows + f"{error},3\n")
    assert message.startswith(f":{rows + 2}: x is '{error}', which is not a number")
    with pytest.raises(thetaroute.InputError, match=":2: no vertex"):
        pairs(f"1,2\n{error},3\n")


def test_a_row_of_excels_absent_values_is_counted_and_keeps_its_number():
    topology = built("x,y\n1,1\n#N/A,#N/A\n#NOTE: moved\n2,0\n")
    assert (topology.ids, topology.input.skipped) == (("0", "2"), 1)


@pytest.mark.parametrize(
    "real", ["easting,northing", "x_m,y_m", "x_pos,y_pos", "East (m),North (m)"]
)
@pytest.mark.parametrize(
    "loose", ["sigma_x,sigma_y", "Accel X,Accel Y", "long_range,lat_ms", "Std Dev Lat,Std Dev Lon"]
)
def test_exact_names_win_over_loose_ones(real, loose, caplog):
    assert read(f"id,{loose},{real}\na,1,2,30,40") == {"a": [30, 40]}
    assert caplog.messages == []


@pytest.mark.parametrize("loose", ["x (error),y (error)", "Lat (std),Lon (std)", "x_err,y_err"])
def test_a_loose_name_is_neither_the_position_nor_the_id(loose):
    assert read(f"{loose},x_pos,y_pos\n.1,.2,30,40") == {"0": [30, 40]}


def test_a_chosen_column_brings_its_own_partner():
    assert read("id,easting,northing,vel_x,vel_y\na,1,2,3,4", x="vel_x") == {"a": [3, 4]}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("id,site_x,site_y,long_range,lat_ms\na,1,2,3,4", {}),
        ("id,lat_deg,lat_min,lon_deg,lon_min\na,1,2,3,4", {}),
        ("id,x,y,sd_lat,sd_lon\na,1,2,3,4", {"coordinates": "lonlat"}),
    ],
)
def test_rival_names_are_refused(content, options):
    assert "with --x" in refusal(content, **options)


@pytest.mark.parametrize(
    ("content", "count", "warning"),
    [
        ("id,vel_x,vel_y,u,v\na,1,2,3,4", 1, ":1: read 'vel_x' and 'vel_y' as the position"),
        ('id,x,y,note\na,1,2,"\nb,3,4,ok\nc,5,1,"\nd,7,9,ok', 2, ":2: a quotation mark takes"),
        ('id\tx\ty\tn\na\t1\t2\tk\nb\t3\t4\t"\nc\t5\t1\t"\n', 2, ":3: a quotation mark takes"),
        ('n,id,x,y\nk,a,1,2\n",b,3,4\n",c,5,1\n', 2, ":3: a quotation mark takes"),
        ("Survey 2019 2020\n1 5.5 6.5\n2 7.5 8.5\n3 1 1\n", 4, ":1: read as a point, though"),
        ("Floor 2 2024\na 5.5 6.5\nb 7.5 8.5\n", 3, ":1: read as a point, though"),
        ("4 2\n" + DECIMALS, 4, ":1: read as a point, though"),
        ("id x y note\n1 5.5 6.5 hall\nRoom 2 7.5 8.5\n", 2, ":3: '8.5' is read as 'note'"),
        ("a 1 2\nb,1,1\nc,2,0\n", 2, ":1: skipped as a title, though it has numbers"),
    ],
)
def test_a_doubt_is_pointed_out(content, count, warning, caplog):
    assert len(read(content)) == count
    (message,) = caplog.messages
    assert message.startswith("points.txt" + warning)


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("id,site_x,site_y\n7,1,2", [1, 2]),
        ('id,x,y,note\na,1,2,"two\nlines, of text"\nb,3,4,', [1, 2]),
        ('note,id,x,y\n"two\nlines",a,1,2\n,b,3,4', [1, 2]),
        ("0 0\n" + DECIMALS, [0, 0]),
        ("1 2\n" + DECIMALS, [1, 2]),
        ("depot 0 0\n1 5.5 6.5\n2 7.5 8.5\n", [0, 0]),
        ("id x y floor\na 1 2 3\nb 4 5 6\n", [1, 2]),
        ("x\ty\n1.234\t800\n0.5\t1\n", [1.234, 800]),
        ("x\ty\n1.234\t4000\n", [1.234, 4000]),
        ("x\ty\n1.234\t12.000\n", [1.234, 12]),
        ("x y\n1.125 8\n2 3.375\n", [1.125, 8]),
    ],
)
def test_its_ordinary_twin_is_read_without_a_word(content, first, caplog):
    assert next(iter(read(content).values())) == first
    assert caplog.messages == []


def test_a_line_that_counts_the_rows_below_is_refused():
    assert refusal("3 2\n" + DECIMALS).startswith(":1: this line could be a point, or the count")
    assert read("3 2\n" + DECIMALS, x="1", y="2")["0"] == [3, 2]


@pytest.mark.parametrize("first", ["a,,", "a,NA,NA", "a,#N/A,#N/A", "1,,"])
def test_a_first_row_without_coordinates_is_skipped_as_any_other(first, caplog):
    topology = built(f"{first}\n2,1,1\n3,2,0\n")
    assert (topology.ids, topology.input.skipped) == (("2", "3"), 1)
    assert caplog.messages == ["points.txt:1: skipped, since it has no coordinates (1 in all)"]


@pytest.mark.parametrize("first", ["1 9", "1 2", "1;2"])
def test_a_pair_with_another_delimiter_is_no_title(first):
    with pytest.raises(thetaroute.InputError, match=r":1: '1 .' could be a pair or a title"):
        pairs(f"{first}\n1,2\n3,4\n")


def test_a_title_that_names_a_vertex_is_pointed_out(caplog):
    assert pairs("Run 2\n1,2\n3,4\n") == [("1", "2"), ("3", "4")]
    assert caplog.messages == ["pairs.txt:1: skipped as a title, though it names a vertex"]


@pytest.mark.parametrize("delimiter", "\t |")
def test_points_that_may_group_thousands_are_questioned(delimiter):
    content = "id,x,y\na,1.234,12.000\nb,950,800\n".replace(",", delimiter)
    assert "could mark decimals or thousands: give --decimal" in refusal(content)
    assert read(content, decimal="comma") == {"a": [1234, 12000], "b": [950, 800]}
    assert read(content, decimal="point") == {"a": [1.234, 12], "b": [950, 800]}
