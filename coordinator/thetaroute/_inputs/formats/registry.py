"""Every known format of file, how it is recognised, and its readers. Generators are listed too.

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

from thetaroute._inputs.input_file import InputFile, JsonFile, Keys
from thetaroute._inputs.read_options import COLUMN_OPTIONS

Recogniser = Callable[[InputFile], bool]
_AS_CSV = "export it as CSV"
_AS_XYZ = "export its points as CSV with the header x,y,z"
_FROM_GIS = "export its points as GeoJSON or CSV, as QGIS and ogr2ogr do"
_EMBED = "make points from it with thetaroute embed"

# A name with N is a function in generators.py. The others are that module's fixed worst cases.
GENERATORS = {
    **{name: f"{name}:N" for name in ("uniform", "grid", "lattice", "circle", "clusters")},
    **{name: name for name in ("worst-positive", "worst-negative")},
}


@dataclass(frozen=True)
class Format:
    """A format of file. Its readers are named as module:function under `_inputs`.

    `points` takes an InputFile and ReadOptions, of which `options` apply, and gives Points. `trace`
    takes the same and gives a Trace. `edges` takes an InputFile and gives an AbstractGraph.

    `way_out` tells the user what to do with a format that has no reader of points.
    """

    name: str
    recognise: Recogniser
    points: str | None = None
    options: tuple[str, ...] = ()
    edges: str | None = None
    way_out: str = ""
    trace: str | None = None


def _either(*recognisers: Recogniser) -> Recogniser:
    return lambda file: any(recognise(file) for recognise in recognisers)


def _both(first: Recogniser, second: Recogniser) -> Recogniser:
    return lambda file: first(file) and second(file)


def _named(*suffixes: str) -> Recogniser:
    return lambda file: file.suffix in suffixes


def _signature(pattern: bytes) -> Recogniser:
    return lambda file: bool(re.match(pattern, file.data, re.DOTALL))


def _opening(pattern: str) -> Recogniser:
    return lambda file: bool(re.match(pattern, file.head))


def _early_line(pattern: str) -> Recogniser:
    return lambda file: bool(re.search(f"^(?:{pattern})", file.head, re.MULTILINE | re.IGNORECASE))


def _xml_root(tag: str) -> Recogniser:
    return _opening(rf"(?s)(?:(?><\?.*?\?>|<!--.*?-->|<![^>]*>)\s*)*<(?:\w+:)?(?:{tag})[\s/>]")


_is_json = _either(_named(".json", ".geojson"), _opening(r'\{\s*["}]|\[\s*[\[{\]]|[\[{]$'))


def _json_object(**members: type) -> Recogniser:
    def has_members(file: InputFile) -> bool:
        top = file.json.document if isinstance(file.json.document, dict) else {}
        return all(key in top and isinstance(top[key], kind) for key, kind in members.items())

    return _both(_is_json, has_members)


def node_link_graphs(file: JsonFile) -> list[Keys]:
    """Finds the keys that lead to each node-link graph. One inside a wrapper must have a link."""
    if isinstance(file.document, dict) and isinstance(file.document.get("nodes"), list):
        return [()]
    found = []
    for keys, value in file.members():
        match value:
            case {"nodes": [dict(), *_]}:
                match value.get("edges", value.get("links")):
                    case [{"source": _} | {"from": _} | [_, _, *_], *_]:
                        found.append(keys)
    return found


def _is_geojson(file: InputFile) -> bool:
    types = r"Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon)"
    return _json_object(type=str)(file) and bool(re.fullmatch(types, file.json.document["type"]))


def _has_ns2_command(file: InputFile) -> bool:
    """Searches the whole file, since comments and other Tcl may come first."""
    command = re.compile(r"\s*\$(ns_?\s+at|god_|\w+(\([^()]*\))?\s+set)\s")
    return any(command.match(line) for line in file.text.lines if "$" in line)


def _has_waypoints(file: InputFile) -> bool:
    """Looks for rows of (time, x, y) that start at time 0. Unlike a table's, their lengths vary."""
    if not re.fullmatch(r"(?:0(?:\.0+)? [-+.\deE ]+\n?+)++", file.head):
        return False
    lengths = {len(line.split()) for line in islice(file.text.lines, 100)} - {0}
    return len(lengths) > 1 and all(length % 3 == 0 for length in lengths)


def _is_sumo_fcd(file: InputFile) -> bool:
    """A long comment, with all of SUMO's options, may come before the root."""
    lines = islice(file.text.lines, 2000)
    return file.head.startswith("<") and any("<fcd-export" in line for line in lines)


def _has_ranges_and_moves(file: InputFile) -> bool:
    """Looks for the ranges of time, x, y and perhaps z, above a row of (time, id, x, y)."""
    lines = (line.partition("#")[0].split() for line in file.text.lines)
    first = "\n".join(" ".join(words) for words in islice(filter(None, lines), 2))
    n = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d{1,2})?"
    if not re.fullmatch(rf"{n}(?: {n}){{5}}(?: {n} {n})?\n{n} \S+(?: {n}){{2,3}}", first):
        return False
    ranges = list(map(float, first.split()[:6]))
    return all(map(le, ranges[::2], ranges[1::2])) and not file.head.startswith("#3D")


def _has_timed_motes(file: InputFile) -> bool:
    """Looks for rows of (mote, time, x, y). In a table of (id, x, y, z), no id would repeat."""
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


def _unread(name: str, recognise: Recogniser, way_out: str) -> Format:
    return Format(name, recognise, way_out=way_out)


_ZIP = _signature(rb"PK\x03\x04")
_IS_TOPOLOGY = _json_object(vertices=list, format=object)

# Given as POINTS, a mesh is embedded.
_MESHES = (
    Format("an OFF mesh", _named(".off"), edges="formats.meshes:read_off", way_out=_EMBED),
    Format("an OBJ mesh", _named(".obj"), edges="formats.meshes:read_obj", way_out=_EMBED),
)
_EDGES = Format("an .edges list", _named(".edges"), edges="edges:read_edge_list", way_out=_EMBED)
WORKBOOK = Format(
    "an .xlsx workbook",
    _ZIP,
    "tables.point_table:read_workbook",
    (*COLUMN_OPTIONS, "sheet", "decimal"),
    trace="tables.trace_table:read_workbook_trace",
)
TEXT_TABLE = Format(
    "a text table",
    lambda _: True,
    "tables.point_table:read_text_table",
    (*COLUMN_OPTIONS, "delimiter", "decimal"),
    trace="tables.trace_table:read_text_trace",
)
BINARY = (
    Format("a .npy array", _signature(rb"\x93NUMPY"), "arrays:read_npy", COLUMN_OPTIONS),
    _unread("an .npz archive", _both(_ZIP, _named(".npz")), "save one array with numpy.save"),
    _unread("KMZ", _both(_ZIP, _named(".kmz")), _FROM_GIS),
    _unread("an .ods workbook", _both(_ZIP, _named(".ods")), "save it as .xlsx or CSV"),
    _unread("a ZIP archive", _both(_ZIP, _named(".zip")), "unpack it first"),
    WORKBOOK,
    _unread(
        "an .xls or a password-protected workbook",
        _signature(rb"\xd0\xcf\x11\xe0"),
        "save it as plain .xlsx or CSV",
    ),
    _unread(
        "a bzip2, xz or zstd file",
        _signature(rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd"),
        "unpack it first",
    ),
    _unread("a shapefile", _signature(rb"\0\0\x27\x0a"), _FROM_GIS),
    _unread("a GeoPackage or another database", _signature(b"SQLite format"), _FROM_GIS),
    _unread("a Parquet file", _signature(rb"PAR1\x15"), _AS_CSV),
    _unread(
        "a MATLAB file",
        _signature(rb"MATLAB \d\.\d MAT-file"),
        "write a row for each point with writematrix(points, 'points.csv')",
    ),
    _unread("a PCD file", _signature(rb"# \.PCD v|VERSION [.\d]+\s+FIELDS "), _AS_XYZ),
    _unread("an HDF5 file", _signature(rb"\x89HDF"), _AS_CSV),
    _unread(
        "a PLY file",
        _signature(rb"(?:\xef\xbb\xbf)?ply\s+(?:format|comment) "),
        f"{_AS_XYZ}, or its mesh as OFF or OBJ",
    ),
)
_TEXT = (
    _unread("JSON Lines", _opening(r'\{".*\}\n\{"'), "make one list of them, as jq -s . does"),
    Format("GeoJSON", _is_geojson, "formats.geojson:read_geojson", ("id", "coordinates")),
    Format("a topology.json", _IS_TOPOLOGY, "formats.topology_json:read_topology"),
    Format(
        "node-link JSON",
        _both(_is_json, lambda file: bool(node_link_graphs(file.json))),
        "formats.json_nodes:read_points",
        COLUMN_OPTIONS,
        "formats.json_nodes:read_edges",
    ),
    Format("a JSON list of records", _is_json, "formats.json_nodes:read_points", COLUMN_OPTIONS),
    Format("a Cooja .csc simulation", _xml_root("simconf"), "formats.cooja:read_simulation"),
    Format(
        "SUMO's floating-car data",
        _is_sumo_fcd,
        "formats.sumo:read_points",
        ("coordinates",),
        trace="formats.sumo:read_trace",
    ),
    _unread("KML", _xml_root("kml"), _FROM_GIS),
    _unread("GPX", _xml_root("gpx"), _FROM_GIS),
    _unread("GEXF", _xml_root("gexf"), "export it as GraphML, as Gephi does"),
    Format(
        "GraphML",
        _either(_named(".graphml"), _opening(r"<\?xml|<graphml|<!")),
        "formats.graphml:read_points",
        COLUMN_OPTIONS,
        "formats.graphml:read_edges",
    ),
    _unread(
        "a Graphviz DOT file",
        _early_line(r'(strict\s+)?(di)?graph(\s+(\w+|"[^"]*"))?\s*\{'),
        "convert it to GML, as Graphviz's gv2gml does",
    ),
    Format(
        "GML",
        _either(_named(".gml"), _early_line(r'(Creator\s+"[^"]*"\s+)?graph\s*\[(\s|$)')),
        "formats.gml:read_points",
        COLUMN_OPTIONS,
        "formats.gml:read_edges",
    ),
    _unread(
        "a Pajek file",
        _early_line(r"\*vertices\s+\d"),
        "convert it to GraphML, as networkx's read_pajek and write_graphml do",
    ),
    _unread(
        "points from a scenario",
        _both(_named(".yaml", ".yml"), _early_line(r"(duration|traffic|events|mobility)\s*:")),
        "give it as --scenario, or to thetaroute play",
    ),
    Format("a .node file", _named(".node"), "formats.node_lists:read_triangle", ("coordinates",)),
    Format(
        "TSPLIB",
        # NAME and COMMENT are no proof, since a spreadsheet's title may start so.
        _either(
            _named(".tsp"), _early_line(r"DIMENSION\s*:\s*\d+$|EDGE_WEIGHT_|NODE_COORD_SECTION")
        ),
        "formats.node_lists:read_tsplib",
        ("coordinates",),
    ),
    Format(
        "an ns-2 scenario",
        _has_ns2_command,
        "formats.ns2:read_points",
        trace="formats.ns2:read_trace",
    ),
    Format(
        "BonnMotion's .movements",
        _either(_named(".movements"), _has_waypoints),
        "formats.bonnmotion:read_points",
        COLUMN_OPTIONS,
        trace="formats.bonnmotion:read_trace",
    ),
    Format(
        "the ONE's external movement",
        _has_ranges_and_moves,
        "formats.one:read_points",
        ("coordinates",),
        trace="formats.one:read_trace",
    ),
    Format(
        "Cooja's positions.dat",
        _has_timed_motes,
        "formats.cooja:read_points",
        (*COLUMN_OPTIONS, "delimiter", "decimal"),
        trace="formats.cooja:read_trace",
    ),
    Format(
        "WKT",
        _opening(
            r"(?i)(#.*\n)*(SRID=\d+;)?(GEOMETRYCOLLECTION|(MULTI)?(POINT|LINESTRING|POLYGON)"
            r"\s*[ZM]*\s*(EMPTY\b|\([\s(]*[-+.\de]+\s+[-+.\d]))"
        ),
        "formats.wkt:read_wkt",
        ("coordinates",),
    ),
    # Its rows would pass for points.
    _unread(
        "a mesh under this name",
        _opening(r"[CN]?OFF(\s+\d|\n|$)"),
        "give it as a file whose name ends in .off",
    ),
    TEXT_TABLE,
)
# The first format that recognises a file takes it.
FORMATS = (*_MESHES, _EDGES, *BINARY, *_TEXT)

POINT_FORMATS = [each.name for each in reversed(FORMATS) if each.points or each in _MESHES]
TRACE_FORMATS = [each.name for each in reversed(FORMATS) if each.trace]
GRAPH_FORMATS = [each.name for each in FORMATS if each.edges]


def format_of(file: InputFile) -> Format:
    """The content decides where it can, since standard input and ns-2 files have no suffix."""
    return next(each for each in FORMATS if each.recognise(file))


def is_mesh(name: str) -> bool:
    return any(mesh.recognise(InputFile(Path(name))) for mesh in _MESHES)


def reader(name: str) -> Any:
    module, function = name.split(":")
    return getattr(import_module(f"thetaroute._inputs.{module}"), function)
