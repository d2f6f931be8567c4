"""Puts the data, the style and the scripts into one file."""

import base64
import hashlib
import json
import logging
from dataclasses import dataclass
from pathlib import Path
from string import Template

from thetaroute._errors import InputError
from thetaroute._files import protect, replacing
from thetaroute._report.assets import ASSETS, joined_modules
from thetaroute._report.page_data import PageData
from thetaroute._report.route_sample import RouteSample
from thetaroute._results.accumulator import Accumulator
from thetaroute._results.run_folder import PAGE_NAME
from thetaroute._results.run_reader import read_run

_MOST_BYTES = 9_500_000
_SHARES = [2.0**-halvings for halvings in range(12)]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Written:
    """What `report --json` prints."""

    file: str
    bytes: int
    complete: bool
    routes: int
    routes_kept: int
    vertices: int
    vertices_kept: int


def report_again(folder: Path) -> Written:
    graph, summary, batches = read_run(folder)
    if (folder / PAGE_NAME).is_symlink():  # The folder may be a stranger's.
        raise InputError(f"{folder}: {PAGE_NAME} is a link, and another file would be overwritten")
    totals, kept = Accumulator({}), RouteSample()
    for routes in batches:
        totals.add(routes)
        kept.add(routes)
    contents = PageData(graph, totals, kept, summary, folder)
    if not contents.complete:
        _log.warning(f"{folder}: the run is incomplete; the page shows the routes that it left")
    written = write_page(contents, folder)
    protect(folder)
    return written


def write_page(contents: PageData, folder: Path) -> Written:
    path = folder / PAGE_NAME
    style = _asset("drawing/style.css") + _asset("page.css")
    script = joined_modules(ASSETS / "main.js")
    for share in _SHARES:  # The first fits, unless ids or states are very long.
        document = contents.document(share)
        data = json.dumps(document, separators=(",", ":"), allow_nan=False)
        page = Template(_asset("page.html")).substitute(
            style=style,
            style_hash=_hash(style),
            script=script,
            script_hash=_hash(script),
            data=data.replace("<", "\\u003c"),  # So that no id can end the element it is in.
        )
        if len(encoded := page.encode()) <= _MOST_BYTES:
            with replacing(path) as draft:
                draft.write_bytes(encoded)
            run = document["run"]
            return Written(
                file=str(path),
                bytes=len(encoded),
                complete=contents.complete,
                routes=run["routes"],
                routes_kept=len(document["routes"]),
                vertices=run["vertices"],
                vertices_kept=len(document["map"]["x"]),
            )
    raise InputError(f"{path}: cannot write it: not even a part of this run fits in 10 MB")


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    """The page's security policy lets nothing run or load but the text with this hash."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
