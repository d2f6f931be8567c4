"""The tests by which the table of formats knows a file."""

import re
from collections.abc import Callable
from itertools import islice
from operator import le

from thetaroute._inputs.input_file import InputFile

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
