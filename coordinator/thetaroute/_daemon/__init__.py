"""Named clusters: a coordinator that stays up, and the commands that reach it.

The two talk in JSON, a line at a time:

    command      {"version": 2, "request": NAME, "arguments": {...}}
    coordinator  {"heard": true}
    coordinator  {"progress": [PHASE, DONE, TOTAL]} or {"log": TEXT, "level": N}, repeatedly
    coordinator  {"answer": {...}} or {"error": TEXT, "kind": "input" or "cluster"}

A connection carries one request. If the command closes its side early, that cancels the request.
"""

import json
from typing import Any

JsonObject = dict[str, Any]

WIRE_VERSION = 3
MAX_LINE_BYTES = 2**31


def wire_line(**fields: object) -> bytes:
    return json.dumps(fields).encode() + b"\n"
