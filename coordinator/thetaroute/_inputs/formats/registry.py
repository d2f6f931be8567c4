"""Every format of file that is known, whether it is read or not, and every generator.

To add one, write its reader and give it a line here. Readers are named and not imported, so that
`--help` can list the formats without waiting for numpy.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from itertools import islice
from operator import le
from pathlib import Path
from typing import Any

from thetaroute._inputs.input_file import InputFile
from thetaroute._inputs.read_options import COLUMN_OPTIONS

# JOINED:
# The tests by which the table of formats knows a file.

Recogniser = Callable[[InputFile], bool]


def either(*recognisers: Recogniser) -> Recogniser:
    return lambda file: any(recognise(file) for recognise in recognisers)


def both(first: Recogniser, second: Recogniser) -> Recogniser:
    return lambda file: first(file) and second(file)


def named(*suffixes: str) -> Recogniser:
    return lambda file: file.suffix in suffixes


def signature(pattern: bytes) -> Recogniser:
    return lambda file: bool(re.match(pattern, file.data, re.DOTALL))


def opening(pattern: str) -> Recogniser:
    return lambda file: bool(re.match(pattern, file.head))


def early_line(pattern: str) -> Recogniser:
    return lambda file: bool(re.search(f"^(?:{pattern})", file.head, re.MULTILINE | re.IGNORECASE))


def xml_root(tag: str) -> Recogniser:
    return opening(rf"(?s)(?:(?><\?.*?\?>|<!--.*?-->|<![^>]*>)\s*)*<(?:\w+:)?(?:{tag})[\s/>]")


is_json = either(named(".json", ".geojson"), opening(r'\{\s*["}]|\[\s*[\[{\]]|[\[{]$'))


def json_object(**members: type) -> Recogniser:
    def has_members(file: InputFile) -> bool:
        top = file.json.document if isinstance(file.json.document, dict) else {}
        return all(key in top and isinstance(top[key], kind) for key, kind in members.items())

    return both(is_json, has_members)


def is_geojson(file: InputFile) -> bool:
    types = r"Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon)"
    return json_object(type=str)(file) and bool(re.fullmatch(types, file.json.document["type"]))


def has_ns2_command(file: InputFile) -> bool:
    """Anywhere, since comments and other Tcl may come first."""
    command = re.compile(r"\s*\$(ns_?\s+at|god_|\w+(\([^()]*\))?\s+set)\s")
    return any(command.match(line) for line in file.text.lines if "$" in line)


def has_waypoints(file: InputFile) -> bool:
    """Rows of (time, x, y) from time 0, of unequal lengths, which no table has."""
    if not re.fullmatch(r"(?:0(?:\.0+)? [-+.\deE ]+\n?+)++", file.head):
        return False
    lengths = {len(line.split()) for line in islice(file.text.lines, 100)} - {0}
    return len(lengths) > 1 and all(length % 3 == 0 for length in lengths)


def is_sumo_fcd(file: InputFile) -> bool:
    """A long comment, with all of SUMO's options, may come before the root."""
    lines = islice(file.text.lines, 2000)
    return file.head.startswith("<") and any("<fcd-export" in line for line in lines)


def has_ranges_and_moves(file: InputFile) -> bool:
    """The least and greatest time, x, y and perhaps z, above a row of (time, id, x, y)."""
    lines = (line.partition("#")[0].split() for line in file.text.lines)
    first = "\n".join(" ".join(words) for words in islice(filter(None, lines), 2))
    n = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d{1,2})?"
    if not re.fullmatch(rf"{n}(?: {n}){{5}}(?: {n} {n})?\n{n} \S+(?: {n}){{2,3}}", first):
        return False
    ranges = list(map(float, first.split()[:6]))
    return all(map(le, ranges[::2], ranges[1::2])) and not file.head.startswith("#3D")


def has_timed_motes(file: InputFile) -> bool:
    """Rows of (mote, time, x, y) with no header. In a table of (id, x, y, z), no id repeats."""
    if re.search(r"(?im)^#\W*(\w+\W+){0,2}x\W+y\W+z\b", file.head):
        return False
    lines = (line.partition("#")[0].split() for line in file.text.lines)
    motes = set()
    for words in filter(None, lines):
        if not re.fullmatch(r"\d+( [-+.\deE]+){3,4}", " ".join(words)):
            return False
        if words[0] in motes or file.path.name.lower().startswith("positions.dat"):
            return True
        motes.add(words[0])
    return False


@dataclass(frozen=True)
class Format:
    """`points` and `edges` name its readers, as module:function under `_inputs`.

    The first takes an InputFile and ReadOptions, of which `options` apply, and gives Points. The
    second takes an InputFile and gives an AbstractGraph. `way_out` is for a format without points.
    `trace` names a reader that takes the same as `points`, and gives a Trace.
    """

    name: str
    recognise: Recogniser
    points: str | None = None
    options: tuple[str, ...] = ()
    edges: str | None = None
    way_out: str = ""
    trace: str | None = None


def _unread(name: str, recognise: Recogniser, way_out: str) -> Format:
    return Format(name, recognise, way_out=way_out)


_ZIP = signature(rb"PK\x03\x04")
_IS_TOPOLOGY = json_object(vertices=list, format=object)
_AS_CSV = "export it as CSV"
_AS_XYZ = "export its points as CSV with the header x,y,z"
_FROM_GIS = "export its points as GeoJSON or CSV, as QGIS and ogr2ogr do"
_EMBED = "make points from it with thetaroute embed"

# Given as POINTS, a mesh is embedded.
MESHES = (
    Format("an OFF mesh", named(".off"), edges="formats.meshes:read_off", way_out=_EMBED),
    Format("an OBJ mesh", named(".obj"), edges="formats.meshes:read_obj", way_out=_EMBED),
)
_EDGES = Format("an .edges list", named(".edges"), edges="edges:read_edge_list", way_out=_EMBED)
WORKBOOK = Format(
    "an .xlsx workbook",
    _ZIP,
    "tables.point_table:read_workbook",
    (*COLUMN_OPTIONS, "sheet", "decimal"),
    trace="tables.trace_table:read_workbook",
)
TEXT_TABLE = Format(
    "a text table",
    lambda _: True,
    "tables.point_table:read_text_table",
    (*COLUMN_OPTIONS, "delimiter", "decimal"),
    trace="tables.trace_table:read_text_table",
)
BINARY = (
    Format("a .npy array", signature(rb"\x93NUMPY"), "arrays:read_npy", COLUMN_OPTIONS),
    _unread("an .npz archive", both(_ZIP, named(".npz")), "save one array with numpy.save"),
    _unread("KMZ", both(_ZIP, named(".kmz")), _FROM_GIS),
    _unread("an .ods workbook", both(_ZIP, named(".ods")), "save it as .xlsx or CSV"),
    _unread("a ZIP archive", both(_ZIP, named(".zip")), "unpack it first"),
    WORKBOOK,
    _unread(
        "an .xls or a password-protected workbook",
        signature(rb"\xd0\xcf\x11\xe0"),
        "save it as plain .xlsx or CSV",
    ),
    _unread(
        "a bzip2, xz or zstd file",
        signature(rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd"),
        "unpack it first",
    ),
    _unread("a shapefile", signature(rb"\0\0\x27\x0a"), _FROM_GIS),
    _unread("a GeoPackage or another database", signature(b"SQLite format"), _FROM_GIS),
    _unread("a Parquet file", signature(rb"PAR1\x15"), _AS_CSV),
    _unread(
        "a MATLAB file",
        signature(rb"MATLAB \d\.\d MAT-file"),
        "write a row for each point with writematrix(points, 'points.csv')",
    ),
    _unread("a PCD file", signature(rb"# \.PCD v|VERSION [.\d]+\s+FIELDS "), _AS_XYZ),
    _unread("an HDF5 file", signature(rb"\x89HDF"), _AS_CSV),
    _unread(
        "a PLY file",
        signature(rb"(?:\xef\xbb\xbf)?ply\s+(?:format|comment) "),
        f"{_AS_XYZ}, or its mesh as OFF or OBJ",
    ),
)
_TEXT = (
    _unread("JSON Lines", opening(r'\{".*\}\n\{"'), "make one list of them, as jq -s . does"),
    Format("GeoJSON", is_geojson, "formats.geojson:read_geojson", ("id", "coordinates")),
    Format("a topology.json", _IS_TOPOLOGY, "formats.topology_json:read_topology"),
    Format(
        "node-link JSON",
        json_object(nodes=list),
        "formats.json_nodes:read_points",
        COLUMN_OPTIONS,
        "formats.json_nodes:read_edges",
    ),
    Format("a JSON list of records", is_json, "formats.json_nodes:read_records", COLUMN_OPTIONS),
    Format("a Cooja .csc simulation", xml_root("simconf"), "formats.cooja:read_cooja"),
    Format(
        "SUMO's floating-car data",
        is_sumo_fcd,
        "formats.sumo:read_start",
        ("coordinates",),
        trace="formats.sumo:read_fcd",
    ),
    _unread("KML", xml_root("kml"), _FROM_GIS),
    _unread("GPX", xml_root("gpx"), _FROM_GIS),
    _unread("GEXF", xml_root("gexf"), "export it as GraphML, as Gephi does"),
    Format(
        "GraphML",
        either(named(".graphml"), opening(r"<\?xml|<graphml|<!")),
        "formats.graphml:read_points",
        COLUMN_OPTIONS,
        "formats.graphml:read_edges",
    ),
    _unread(
        "a Graphviz DOT file",
        early_line(r'(strict\s+)?(di)?graph(\s+(\w+|"[^"]*"))?\s*\{'),
        "convert it to GML, as Graphviz's gv2gml does",
    ),
    Format(
        "GML",
        either(named(".gml"), early_line(r'(Creator\s+"[^"]*"\s+)?graph\s*\[(\s|$)')),
        "formats.gml:read_points",
        COLUMN_OPTIONS,
        "formats.gml:read_edges",
    ),
    _unread(
        "a Pajek file",
        early_line(r"\*vertices\s+\d"),
        "convert it to GraphML, as networkx's read_pajek and write_graphml do",
    ),
    _unread(
        "points from a scenario",
        both(named(".yaml", ".yml"), early_line(r"(duration|traffic|events|mobility)\s*:")),
        "give it as --scenario, or to thetaroute play",
    ),
    Format("a .node file", named(".node"), "formats.node_lists:read_triangle", ("coordinates",)),
    Format(
        "TSPLIB",
        # NAME and COMMENT are no proof, since a spreadsheet's title may start so.
        either(named(".tsp"), early_line(r"DIMENSION\s*:\s*\d+$|EDGE_WEIGHT_|NODE_COORD_SECTION")),
        "formats.node_lists:read_tsplib",
        ("coordinates",),
    ),
    Format(
        "an ns-2 scenario",
        has_ns2_command,
        "formats.ns2:read_points",
        trace="formats.ns2:read_trace",
    ),
    Format(
        "BonnMotion's .movements",
        either(named(".movements"), has_waypoints),
        "formats.bonnmotion:read_points",
        COLUMN_OPTIONS,
        trace="formats.bonnmotion:read_trace",
    ),
    Format(
        "the ONE's external movement",
        has_ranges_and_moves,
        "formats.one:read_start",
        ("coordinates",),
        trace="formats.one:read_movement",
    ),
    Format(
        "Cooja's positions.dat",
        has_timed_motes,
        "formats.cooja:read_start",
        (*COLUMN_OPTIONS, "delimiter", "decimal"),
        trace="formats.cooja:read_positions",
    ),
    Format(
        "WKT",
        opening(
            r"(?i)(#.*\n)*(SRID=\d+;)?(GEOMETRYCOLLECTION|(MULTI)?(POINT|LINESTRING|POLYGON)"
            r"\s*[ZM]*\s*(EMPTY\b|\([\s(]*[-+.\de]+\s+[-+.\d]))"
        ),
        "formats.wkt:read_wkt",
        ("coordinates",),
    ),
    # Its rows would pass for points.
    _unread(
        "a mesh under this name",
        opening(r"[CN]?OFF(\s+\d|\n|$)"),
        "give it as a file whose name ends in .off",
    ),
    TEXT_TABLE,
)
# The first format that recognises a file takes it.
FORMATS = (*MESHES, _EDGES, *BINARY, *_TEXT)

POINT_FORMATS = [each.name for each in reversed(FORMATS) if each.points or each in MESHES]
TRACE_FORMATS = [each.name for each in reversed(FORMATS) if each.trace]
GRAPH_FORMATS = [each.name for each in FORMATS if each.edges]

# Each with N is a function of that name in generators.py, and the others are its worst cases.
GENERATORS = {
    **{name: f"{name}:N" for name in ("uniform", "grid", "lattice", "circle", "clusters")},
    **{name: name for name in ("worst-positive", "worst-negative")},
}


def format_of(file: InputFile) -> Format:
    """The content decides where it can, since standard input and ns-2 files have no suffix."""
    return next(each for each in FORMATS if each.recognise(file))


def is_mesh(name: str) -> bool:
    return any(mesh.recognise(InputFile(Path(name))) for mesh in MESHES)


def reader(name: str) -> Any:
    module, function = name.split(":")
    return getattr(import_module(f"thetaroute._inputs.{module}"), function)
