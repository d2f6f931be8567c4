"""A parsed JSON object that can still say on which line each of its parts stands."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from thetaroute._errors import InputError
from thetaroute._inputs.text import TextFile

# The keys that lead from the top of a document down to one of its values.
Keys = tuple[str, ...]

_BETWEEN_VALUES = re.compile(r"[\s,:]*")


class JsonFile:
    def __init__(self, file: TextFile) -> None:
        self.path = file.path
        self._text = "\n".join(file.lines)
        try:
            self.document: Any = json.loads(self._text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            cause = f"not valid JSON at column {error.colno}: {error.msg}"
            raise file.error(error.lineno, cause) from None
        except RecursionError:
            raise file.error(1, "the JSON is nested too deeply") from None
        except ValueError as error:
            raise file.error(1, f"not valid JSON: {error!s:.100}") from None

    def place(self, key: str | Keys | None = None, index: int | None = None) -> str:
        """The file and line of a key, or of an item in its list. Parses it all again."""
        keys = (key,) if isinstance(key, str) else key or ()
        at = len(self._text) - len(self._text.lstrip())
        with suppress(StopIteration):
            for wanted in keys:
                parts = self._parts(at)
                pairs = zip(parts, parts, strict=True)
                at = next(start for (name, _), (_, start) in pairs if name == wanted)
            if index is not None:
                at = next(start for n, (_, start) in enumerate(self._parts(at)) if n == index)
        line = self._text.count("\n", 0, at) + 1
        # Programs write everything on one line, and then only the index helps.
        return f"{self.path}:{line}" + ("" if index is None else f": {'.'.join(keys)}[{index}]")

    def error(
        self, cause: str, key: str | Keys | None = None, index: int | None = None
    ) -> InputError:
        return InputError(f"{self.place(key, index)}: {cause}")

    def list_at(self, key: str) -> list[Any]:
        if not isinstance(items := self.document.get(key), list):
            raise self.error(f'expected a list under "{key}", found {items!r:.60}', key)
        return items

    def _parts(self, opening: int) -> Iterator[tuple[Any, int]]:
        """The values of the list that opens there, or an object's keys and values in turn."""
        decoder, at = json.JSONDecoder(), opening + 1
        while (gap := _BETWEEN_VALUES.match(self._text, at)) and self._text[gap.end()] not in "]}":
            value, at = decoder.raw_decode(self._text, gap.end())
            yield value, gap.end()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last of them without a word."""
    if len(members := dict(pairs)) < len(pairs):
        ((repeated, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"an object has the key {repeated!r:.60} twice")
    return members
