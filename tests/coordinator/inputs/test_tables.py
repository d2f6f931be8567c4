import csv
import gzip
import io
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thetaroute
from support.effort import examples
from support.reading import built, placed, read, refusal, some_positions
from thetaroute._inputs.metadata import InputMetadata

NAMED = {"007": [1.5, 2], "NA": [-3, 4000]}
CLEAN = "id,x,y\n007,1.5,2\nNA,-3,4000\n"


@pytest.mark.parametrize(
    "content",
    [
        "id;x;y\n007;1,5;2\nNA;-3;4000\n",
        "id;x;y\n007;1,5;2\nNA;\u22123;4.000,0\n",
        "id;x;y\n007;1,5;2\nNA;-3;4 000\n",
        'id,x,y\n007,"1,5",2\nNA,-3,4000\n',
        'id,x,y\n007,1.5,2\nNA,-3,"4,000.0"\n',
        "007 1,5 2,0\nNA -3,0 4000,0\n",
        "sep=;\nid;x;y\n007;1.5;2\nNA;-3;4000\n",
        "id|x|y\n007|1.5|2\nNA|-3|4000\n",
        "Survey of x, y; 2024\nOrigin,100,200,m\n\n" + CLEAN,
        "Name: survey\n" + CLEAN,
        "Sensors, on the first floor\n007 1.5 2 # by the door\nNA -3 4000\n",
        "2\n007 1.5 2\nNA -3 4000\n",
        "% from MATLAB\n007 1.5 2\nNA -3 4000\n",
        "id X (m) Y (m)\n007 1.5 2\nNA -3 4000\n",
        "id,x,y\n,m,m\n007,1.5,2\nNA,-3,4000\n",
        ",,,\n,mac,x,y\n,007,1.5,2\n,NA,-3,4000\n",
        ",name,posX,posY\n0,007,1.5,2\n1,NA,-3,4000\n",
        "gain,Northing,Easting,NodeID\n0.5,2,1.5,007\n0.7,4000,-3,NA\n",
        "note,y,x,name\nroof,2,1.5,007\nroof,4000,-3,NA\n",
        "ycoord,xcoord,mac\n2,1.5,007\n4000,-3,NA\n",
        "id,x,y,note\n007,1.5,2\nNA,-3,4000,new\n",
        "# id,x,y,weight\n007,1.5,2,1\nNA,-3,4000,1\n",
        CLEAN + "\x1a",
        "id,x,y\n007,1.5,2\n\ufeffid,x,y\nNA,-3,4000\n",
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_an_untidy_table_gives_the_points_of_its_clean_twin(content, caplog):
    assert read(content) == NAMED
    assert caplog.messages == []


@pytest.mark.parametrize(
    "content", [",0,1\n0,1,2\n1,3,4", "x,y,kind\n1,2,a\n3,4,b", "type,x,y\na,1,2\na,3,4"]
)
def test_points_without_names_are_numbered(content):
    assert read(content) == {"0": [1, 2], "1": [3, 4]}


def test_letter_case_decides_between_columns_that_differ_in_nothing_else():
    assert read("id,X,x,y\na,1,2,3", x="X") == {"a": [1, 3]}


def test_ids_may_come_last_or_look_like_exponents():
    assert read("1.5 2 a\n-3 40 b\n") == {"a": [1.5, 2], "b": [-3, 40]}
    assert list(read("code,name,x,y\n0E0,a,1,2\n0F1,a,3,4\n")) == ["0E0", "0F1"]
    assert list(read("0E0,1,2\n0F1,3,4\n0G1,5,6\n")) == ["0E0", "0F1", "0G1"]


@pytest.mark.parametrize(
    ("content", "message", "options", "points"),
    [
        ("k,u,v\na,1,2", "--x and --y", {"x": "V", "y": "u"}, {"a": [2, 1]}),
        ("k,u,v\na,1,2", "--x and --y", {"x": "2", "y": "3"}, {"a": [1, 2]}),
        ("x_min,x_max,y\n1,2,3", "with --x", {"x": "x_max", "id": "none"}, {"0": [2, 3]}),
        ("0.5 1 2", "--x, --y and --id", {"x": "1", "y": "2"}, {"0": [0.5, 1]}),
        ("x (ft),x (m),y\n1,2,3", "with --x", {"x": "2", "id": "none"}, {"0": [2, 3]}),
        ("0.5 1 2", "--x, --y and --id", {"id": "1"}, {"0.5": [1, 2]}),
        ("7 1 2 3", "--x, --y and --id", {"x": "2", "y": "3"}, {"7": [1, 2]}),
        ("f,n,x,y\n1,7,0,0\n1,8,1,1", "with --id", {"id": "n"}, {"7": [0, 0], "8": [1, 1]}),
        ("x\ty\n1,234\t5", "--decimal", {"decimal": "comma"}, {"0": [1.234, 5]}),
        ("x\ty\n1,234\t5", "--decimal", {"decimal": "point"}, {"0": [1234, 5]}),
        ("x;y\n1.234;950", "--decimal", {"decimal": ","}, {"0": [1234, 950]}),
        ("x;y\n1,234;0.5", "--decimal", {"decimal": "."}, {"0": [1234, 0.5]}),
        ("x:y\n1:2", "--delimiter", {"delimiter": ":"}, {"0": [1, 2]}),
        ("x (deg),y (deg)\n1,2", "--coordinates", {"coordinates": "planar"}, {"0": [1, 2]}),
        ("lat,lon\n500,2", "--coordinates planar", {"coordinates": "planar"}, {"0": [2, 500]}),
        ("дом 1 2".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, {"дом": [1, 2]}),
    ],
)
def test_the_option_that_a_refusal_names_settles_it(content, message, options, points):
    assert message in refusal(content)
    assert read(content, **options) == points


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x;y\n1,5;2\n2.5;3", {}, ":3: '2.5' is not a number with a decimal comma"),
        ("x;y\n1,5;2", {"decimal": "point"}, ":2: '1,5' is not a number with a decimal point"),
        ("x (m),y (km)\n1,2", {}, ":1: 'x (m)' and 'y (km)' are in different units"),
        ("3\n1 2\n3 4\n", {}, ":1: this line declares 3 points, but the file has 2"),
        ("a one 2\nb 3 4\n", {}, ":1: x is 'one', which is not a number"),
        ("id,x,y\na,1,2\nb 3 4\n", {}, ":3: expected 3 columns, found 1"),
        ("x,y\n1,2\n3\n", {}, ":3: expected 2 columns, found 1"),
        ("id,x,y,weight\na,1,2,3\n4,5,6\n", {}, ":3: expected 4 columns, found 3"),
        ("id,x,y\na,,\n", {}, ":2: there are no points"),
        ("id,x,y\na,1,2\nb,NaN,NaN\n", {}, ":3: x is 'NaN', which is not a finite number"),
        (CLEAN, {"id": "mac"}, ":1: --id 'mac' is none of the columns 'id', 'x', 'y'"),
        (CLEAN, {"id": "0"}, ":1: --id is 0, but the columns are 1 to 3"),
        (CLEAN, {"x": "east"}, ":1: --x 'east' is none of the columns"),
        (CLEAN, {"x": "y", "y": "3"}, ":1: --x and --y are the same column"),
        ("1 2", {"x": "u", "y": "v"}, ":1: no header names a column 'u'"),
        (CLEAN, {"sheet": "a"}, ": --sheet does not apply to a text table"),
        ("é 1 2\n".encode() + b"\xe9 3 4", {}, ":2: not UTF-8 text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, ": the gzip file is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1", {}, ": cannot read an .xls"),
        ("OFF\n3 1 0\n1 0 0\n2 0 1\n", {}, ": cannot read a mesh under this name"),
    ],
)
def test_refusals(content, options, message):
    assert refusal(content, **options).startswith(message)


@pytest.mark.parametrize(
    "options",
    [{"x": 1}, {"id": ""}, {"coordinates": "utm"}, {"decimal": ";"}, {"delimiter": "ab"}],
)
def test_bad_options(options):
    with pytest.raises(thetaroute.InputError, match=f"--{next(iter(options))}"):
        read(CLEAN, **options)


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding(encoding):
    with pytest.raises(thetaroute.InputError, match=f"unknown encoding '{encoding}'"):
        read(CLEAN, encoding=encoding)


@pytest.mark.parametrize(
    ("content", "ids", "warning"),
    [
        ("a 0 0\nCafé 1 2".encode("cp1252"), ["a", "Café"], ":2: not UTF-8, so read as Windows"),
        ("a 1\nb 3 4\n", ["b"], ":1: skipped as a title, though it has numbers"),
        ("a,1,2\nid,x,y\nb,3,4\n", ["b"], ":1: skipped as a title, though it has numbers"),
        ("0,1\n0.5,0.7\n", ["0", "1"], ":1: read as a point; if it is the header that pandas"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6", ["a", "b"], ":4: skipped, since it sums up"),
        ("x,y\n11.5,48.1\n11.6,48.2\n11.4,48.3", ["0", "1", "2"], ": read as planar, though"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(content, ids, warning, caplog):
    assert list(read(content)) == ids
    (message,) = caplog.messages
    assert message.startswith("points.txt" + warning)


def test_what_is_merged_ignored_or_skipped_is_counted_with_one_warning_each(caplog):
    rows = "a,0,0,1\nb,0,0,2\nc,,,\nd,NA,NA,\ne,1,1,\nf,0,0,3\nSource: a survey\n"
    topology = built("id,x (m),y (m),z\n" + rows)
    assert (topology.ids, dict(topology.aliases)) == (("a", "e"), {"b": "a", "f": "a"})
    assert topology.input == InputMetadata(merged=2, skipped=3, z_ignored=3, unit="m")
    assert caplog.messages == [
        "points.txt:4: skipped, since it has no coordinates (3 in all)",
        "points.txt: z is ignored, so lengths are as seen from above (3 in all)",
        "points.txt: merged points at one position: 'b' into 'a', 'f' into 'a'",
    ]


def test_the_decimal_mark_may_show_only_far_down():
    rows = "".join(f"{n}\t1,{n:03}\n" for n in range(500))
    assert read(f"x\ty\n{rows}0,5\t1\n")["123"] == [123, 1.123]


def test_a_file_over_the_limit_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(thetaroute.InputError, match="larger than the limit of 1 GiB"):
        thetaroute.build("huge.csv")


@examples(15)
@given(
    positions=some_positions,
    order=st.permutations(range(4)),
    delimiter=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    title=st.sampled_from(["", "Site plan; draft 2, final\n\n", "# made by hand\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_mix_of_habits(positions, order, delimiter, decimal, title, line_end, encoding):
    points = {f"é {n}": list(xy) for n, xy in enumerate(positions)}
    rows = [["ID", "X (m)", "y_location", "note"]]
    for name, xy in points.items():
        rows.append([name, *(f"{value:.17e}".replace(".", decimal) for value in xy), "a; b, c"])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([row[column] for column in order] for row in rows)
    assert read((title + text.getvalue()).replace("\n", line_end).encode(encoding)) == points


@examples(15)
@given(
    cells=st.lists(
        st.sampled_from(["3", " 4.5", '"6"', "", "#7", "x", '"8', '9"', "1,5"]),
        min_size=4,
        max_size=4,
    ),
    delimiter=st.sampled_from(",; "),
    has_ids=st.booleans(),
)
def test_a_long_table_reads_the_same_at_once_as_row_by_row(cells, delimiter, has_ids):
    rows = [["id", "x", "y", "z"], *([f'"n{n}"', str(n), "2", "1"] for n in range(110)), cells]
    content = "".join(delimiter.join(row) + "\n" for row in rows)

    def outcome(content):
        try:
            topology = built(content, id=None if has_ids else "none")
        except thetaroute.InputError as error:
            return str(error)
        return placed(topology), topology.input

    assert outcome(content) == outcome(content + "# A comment makes it irregular.")


def test_a_long_tidy_table_keeps_its_numbers_and_its_lines():
    content = "x;y;z\n" + "".join(f"{n},5;1;0\n" for n in range(300))
    topology = built(content)
    assert placed(topology) == {str(n): [n + 0.5, 1] for n in range(300)}
    assert topology.input.z_ignored == 300
    assert refusal(content + "1;1_0;0\n") == ":302: y is '1_0', which is not a number"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "000"
    book.save(data := io.BytesIO())
    return data.getvalue()


SHEET = [["Survey"], [], [None, "id", "x", "y"], [None, 7, 1.5, 2], [None, "NA", "-3,0", 4000]]


def test_a_workbooks_points_are_found_among_its_sheets():
    assert read(workbook(notes=[["Made in", 2024, 5]], lab=SHEET), "b.xlsx") == NAMED


def test_a_stored_number_is_never_ambiguous_and_an_id_may_start_with_a_hash():
    content = workbook(lab=[["id", "x", "y"], ["#1", 1.234, "1.234"]])
    assert read(content, "b.xlsx", decimal="comma") == {"#1": [1.234, 1234]}


def test_two_sheets_of_points_need_a_choice():
    content = workbook(old=[["x", "y"], [date(2024, 1, 2), 1], [1, 2]], new=SHEET)
    assert refusal(content, "b.xlsx").endswith("'old' and 'new' could each be meant: give --sheet")
    assert refusal(content, "b.xlsx", sheet="newer").endswith("is none of 'old', 'new'")
    assert refusal(content, "b.xlsx", sheet="old").startswith("[old]:2: x is '2024-01-02")
    assert read(content, "b.xlsx", sheet="New") == NAMED


def test_a_sheet_that_understates_its_size_is_read_whole():
    whole, data = zipfile.ZipFile(io.BytesIO(workbook(lab=SHEET))), io.BytesIO()
    assert b'ref="A1:D5"' in whole.read("xl/worksheets/sheet1.xml")
    with zipfile.ZipFile(data, "w") as changed:
        for name in whole.namelist():
            changed.writestr(name, whole.read(name).replace(b'ref="A1:D5"', b'ref="A1:D4"'))
    assert read(data.getvalue(), "b.xlsx") == NAMED


def test_a_damaged_workbook():
    assert refusal(workbook(lab=SHEET)[:500], "b.xlsx").startswith(": not an .xlsx workbook")
