from pathlib import Path

import pytest

import thetaroute

# Each good file holds a square, and a triangle on one of its sides.
HOUSE = {frozenset(edge) for edge in [(0, 1), (1, 2), (2, 3), (3, 0), (2, 4), (3, 4)]}
OFF_VERTICES = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n.5 2e0 0\n"
OFF_FACES = "4 0 1 2 3\n3 3 2 4\n"
OFF_BODY = OFF_VERTICES + OFF_FACES
OBJ_VERTICES = "v 0 0 0\n" * 5
EDGES = "a b\nb c\nc d\nd a\nc e\nd e\n"
NODES = "".join(f'<node id="{name}"/>' for name in "abcde")
LINKS = "".join(
    '<edge source="{}" target="{}"/>'.format(*row.split()) for row in EDGES.splitlines()
)
IDS = {"off": "01234", "obj": "12345", "edges": "abcde", "graphml": "abcde"}


def graphml(body):
    return f"<graphml>\n<graph>\n{body}\n</graph></graphml>"


def embed(suffix, content):
    path = Path(f"g.{suffix}")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return thetaroute.embed(path)


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("off", "OFF\n5 2 6\n" + OFF_BODY),
        ("off", "# made by\nOFF 5 2 0 # counts\n\n" + OFF_BODY + "# end"),
        ("off", "OFF5 2 0\n" + OFF_BODY),
        ("off", "5 2\n" + OFF_BODY),
        ("off", "COFF\n5 2 0\n" + "0 0 0 9 9 9 1\n" * 5 + "4 0 1 2 3 .5 0 1\n3 3 2 4 1 0 0 1\n"),
        ("off", "OFF\n5 3 0\n" + OFF_VERTICES + "4 0 1 2 3 7\n2 2 4\n2 3 4\n"),
        ("OFF", ("OFF\n5 2 6\n" + OFF_BODY).replace("\n", "\r\n").encode("utf-16")),
        ("obj", OBJ_VERTICES + "f 1 2 3 4\nf 4 3 5"),
        ("obj", "mtllib a b\no c\n" + OBJ_VERTICES + "vt 0 0\nf 1/1 2/1/1 3//1 4 # a\nl 4 5/1 3"),
        ("obj", "v 0 0 0\n" * 4 + "f -4 -3 -2 -1\nv 0,5 0 0\nf -2 -3 -1\n"),
        ("obj", "f 1 2 \\\n3 4\n# C:\\\nf 4 3 5\n" + OBJ_VERTICES),
        ("edges", EDGES),
        ("edges", "% sym unweighted\n% 6 5 5\n" + EDGES),
        ("edges", "# a house\n\n" + EDGES.replace(" ", ",") + "b,a\na,b,,\n"),
        ("edges", "Source\tTarget\n" + EDGES.replace(" ", "\t")),
        ("edges", "from to weight\n" + EDGES.replace("\n", " 1\n")),
        ("graphml", graphml(LINKS + NODES)),
        ("graphml", graphml(NODES + LINKS + '<edge source="b" target="a" directed="true"/>')),
        ("graphml", graphml(NODES + LINKS + '<data key="k"><y:Any><node id="z"/></y:Any></data>')),
        ("graphml", graphml(NODES[:-2] + f"><graph>{LINKS}</graph></node>")),
        (
            "graphml",
            ('<?xml version="1.0" encoding="UTF-16"?>' + graphml(NODES + LINKS)).encode("utf-16"),
        ),
    ],
)
def test_spellings_of_one_graph(suffix, content, caplog):
    embedding = embed(suffix, content)
    assert embedding.ids == tuple(IDS[suffix.lower()])
    given = set(embedding.edges) - set(embedding.added_edges)
    assert {frozenset(map(embedding.ids.index, edge)) for edge in given} == HOUSE
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("suffix", "content", "ids"),
    [
        ("edges", '007,7\n"#1",7\n"a, ""b""",7\n', ("007", "7", "#1", 'a, "b"')),
        ("edges", "from to\nto by\n", ("from", "to", "by")),
        ("off", "OFF\n2 0 0\n0 0 0\n0 0 0\n", ("0", "1")),
        ("obj", "v 0 0 0", ("1",)),
        (
            "graphml",
            ("<?xml version='1.0' encoding='ISO-8859-1'?>" + graphml('<node id="é&amp;"/>')).encode(
                "latin-1"
            ),
            ("é&",),
        ),
    ],
)
def test_ids(suffix, content, ids):
    assert embed(suffix, content).ids == ids


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("off", "", ":1: expected OFF and counts"),
        (
            "off",
            "OFF BINARY\n",
            ":1: expected OFF and counts of vertices and faces, found 'BINARY'",
        ),
        ("off", "OFF\n-5 2 0\n", ":2: expected OFF and counts"),
        ("off", "OFF\n0 0 0\n", ": there are no vertices"),
        ("off", "OFF\n999999999999 0 0\n0 0 0\n", ":2: 999,999,999,999 vertices are declared"),
        ("off", "OFF\n5 3 0\n" + OFF_BODY, ":2: 3 faces are declared, but the file ends after 2"),
        ("off", "OFF\n5 1 0\n" + OFF_BODY, ":9: the file goes on after"),
        ("off", "OFF\n6 1 0\n" + OFF_BODY, ":8: expected vertex 5 of 6, with 3 numbers"),
        ("off", "OFF\n4 3 0\n" + OFF_BODY, ":7: expected a face's number of corners, found '.5'"),
        ("off", "OFF\n1 0 0\na b c\n", ":3: expected a vertex's coordinates"),
        ("off", f"OFF\n5 1 0\n{OFF_VERTICES}3 0 1\n", ":8: expected a count and that many"),
        ("off", f"OFF\n5 1 0\n{OFF_VERTICES}3 0 1 2 3 4\n", ":8: expected a count and that many"),
        ("off", f"OFF\n5 1 0\n{OFF_VERTICES}3 0 1 5\n", ":8: there is no vertex 5"),
        ("off", f"OFF\n5 1 0\n{OFF_VERTICES}3 0 1 -1\n", ":8: there is no vertex -1"),
        ("obj", "# empty\n", ": there are no vertices"),
        ("obj", OBJ_VERTICES + "f 0 1 2\n", ":6: there is no vertex 0: OBJ counts from 1"),
        ("obj", OBJ_VERTICES + "f 1 2 6\nf 1 2 3\n", ":6: there is no vertex 6: the file has 5"),
        ("obj", OBJ_VERTICES + "f 1 \\\n2 -6\n", ":6: there is no vertex -6"),
        ("obj", OBJ_VERTICES + "f 1 2\n", ":6: f needs 3 vertices or more, not 2"),
        ("obj", OBJ_VERTICES + "f 1 2 3.0\n", ":6: expected a vertex's number, found '3.0'"),
        ("obj", OBJ_VERTICES + "surf 0 1 0 1 1 2 3\n", ":6: expected a statement such as v"),
        ("obj", "v 0 0 0 v 1 1 1\n", ":1: expected a vertex's coordinates"),
        ("obj", b"v 0 0 0\n\x00\x01", ":2: not UTF-8 text"),
        ("edges", "", ": there are no vertices"),
        ("edges", "a b\nc\n", ":2: expected two ids, found ['c']"),
        ("edges", "a b 1\n", ":1: expected two ids, found ['a', 'b', '1']: to skip other columns"),
        ("edges", "a,b\n,b\n", ":2: the id is empty"),
        ("graphml", "", ":1: not well-formed XML"),
        ("graphml", graphml('<node id="a">'), ":4: not well-formed XML: mismatched tag"),
        ("graphml", "<svg/>", ":1: expected <graphml>, found <svg>"),
        ("graphml", graphml("<node/>"), ":3: this <node> has no id"),
        ("graphml", graphml('<edge source="a"/>'), ":3: this <edge> has no target"),
        ("graphml", graphml(LINKS), ":3: no <node> has the id 'a'"),
        ("graphml", graphml(NODES * 2), ":3: a second <node> has the id 'a'"),
        ("graphml", graphml("</graph><graph>"), ":3: a second <graph>"),
        ("graphml", graphml("<hyperedge/>"), ":3: cannot read <hyperedge>"),
        (
            "graphml",
            '<!DOCTYPE g [<!ENTITY e "a">]><graphml/>',
            ":1: cannot read XML that declares",
        ),
    ],
)
def test_bad_files_are_refused_with_file_line_and_cause(suffix, content, message):
    with pytest.raises(thetaroute.InputError) as caught:
        embed(suffix, content)
    assert str(caught.value).startswith(f"g.{suffix}{message}")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (EDGES + "a a\nz z\n", ":7: left out an edge from a vertex to itself (2 in all)"),
        (EDGES + "#1 a\n", ":7: skipped as a comment, though it looks like a row"),
        ("node1 node2\n" + EDGES, ":1: read as an edge, though no other row has its ids"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(content, warning, caplog):
    embed("edges", content)
    (message,) = caplog.messages
    assert message.startswith("g.edges" + warning)


def test_a_torus_of_squares_has_few_edges_but_the_wrong_surface():
    squares = [
        [(x + dx) % 4 * 4 + (y + dy) % 4 + 1 for dx, dy in ((0, 0), (0, 1), (1, 1), (1, 0))]
        for x in range(4)
        for y in range(4)
    ]
    faces = ["f {} {} {} {}\n".format(*square) for square in squares]
    with pytest.raises(thetaroute.InputError, match=r"characteristic 0, as for genus 1, [^;]*$"):
        embed("obj", "v 0 0 0\n" * 16 + "".join(faces))
    with pytest.raises(thetaroute.InputError, match="not planar: it contains a subdivision"):
        embed("obj", "v 0 0 0\n" * 16 + "".join(faces[1:]))


def test_a_mesh_given_as_points_is_embedded_with_one_warning(caplog):
    embedding = embed("off", "OFF\n5 2 6\n" + OFF_BODY)
    topology = thetaroute.build("g.off")
    assert topology.positions.tolist() == embedding.positions.tolist()
    (message,) = caplog.messages
    assert "without its own coordinates" in message
    assert "(3 in all)" in message


def test_save_spares_the_input():
    embedding = embed("edges", EDGES)
    Path("link.csv").symlink_to("g.edges")
    for name in ("g.edges", "link.csv"):
        with pytest.raises(thetaroute.InputError, match=name):
            embedding.save(name)
    assert Path("g.edges").read_text() == EDGES
