"""The page's HTML, style and scripts. The live page uses `drawing/` too."""

import re
from collections.abc import Iterator
from pathlib import Path

ASSETS = Path(__file__).parent
DRAWING = ASSETS / "drawing"

_IMPORT = re.compile(r'^import \{[\w\s,]*\} from "([\w./]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def joined_modules(main: Path) -> str:
    """Joins a module and all that it imports, since a page in one file cannot import.

    The modules then share one scope, so no two of them may declare the same name.
    """
    return "\n".join(['"use strict";', *_imports_first(main, set())])


def _imports_first(module: Path, seen: set[Path]) -> Iterator[str]:
    if module not in seen:
        seen.add(module)
        source = module.read_text(encoding="utf-8")
        for name in _IMPORT.findall(source):
            yield from _imports_first((module.parent / name).resolve(), seen)
        yield _EXPORT.sub("", _IMPORT.sub("", source))
