"""A file whose format is not known yet, and its content as JSON or XML with line numbers."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from thetaroute._errors import InputError
from thetaroute._inputs.text import TextFile, decode_text, read_bytes

# The keys that lead from the top of a document down to one of its values.
Keys = tuple[str, ...]

_BETWEEN_VALUES = re.compile(r"[\s,:]*")

_DEEPEST_WRAPPER = 8
_HEAD_LINES = 100
_HEAD_WIDTH = 2000


class InputFile:
    """Gives the content as bytes, text or JSON. Each is made once, and only if it is asked for.

    Ask for the bytes first, since they are dropped once they are decoded.
    `has_options` says whether the command has the reading options, so that messages may offer them.
    With `data`, the file was read elsewhere, and `path` only names it.
    """

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        *,
        has_options: bool = True,
        data: bytes | None = None,
    ) -> None:
        self.path = path
        self.suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        self._encoding = encoding
        self._has_options = has_options
        if data is not None:
            self.data = data

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> TextFile:
        text = decode_text(self.path, self.data, self._encoding, has_option=self._has_options)
        del self.data  # It is as large as the lines.
        return text

    @cached_property
    def head(self) -> str:
        """The start of each of the first lines that are not blank."""
        lines = filter(None, map(str.strip, self.text.lines))
        return "\n".join(line[:_HEAD_WIDTH] for line in islice(lines, _HEAD_LINES))

    @cached_property
    def json(self) -> "JsonFile":
        return JsonFile(self.text)


class JsonFile:
    """A parsed JSON document that can still say on which line each of its parts stands."""

    def __init__(self, file: TextFile) -> None:
        self.path = file.path
        self._text = "\n".join(file.lines)
        self.wrapper: Keys = ()  # These lead to the document, if it is part of the file.
        try:
            self.document: Any = json.loads(self._text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            cause = f"not valid JSON at column {error.colno}: {error.msg}"
            raise file.error(error.lineno, cause) from None
        except RecursionError:
            raise file.error(1, "the JSON is nested too deeply") from None
        except ValueError as error:
            raise file.error(1, f"not valid JSON: {error!s:.100}") from None

    def members(self) -> Iterator[tuple[Keys, Any]]:
        """Yields the document and all that its objects hold, outermost first, with their keys."""
        found: list[tuple[Keys, Any]] = [((), self.document)]
        for keys, value in found:
            yield keys, value
            if isinstance(value, dict) and len(keys) < _DEEPEST_WRAPPER:
                found += (((*keys, key), member) for key, member in value.items())

    def inside(self, wrapper: Keys) -> Self:
        """Returns the part under those keys as a document. Its messages give the whole path."""
        part = copy(self)
        for key in wrapper:
            part.document = part.document[key]
        part.wrapper = (*self.wrapper, *wrapper)
        return part

    def place(self, key: str | Keys | None = None, index: int | None = None) -> str:
        """Returns the file and line of a key, or of an item in its list, by parsing again."""
        keys = self.wrapper + ((key,) if isinstance(key, str) else key or ())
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
        """Yields the values of the list that opens there, or an object's keys and values."""
        decoder, at = json.JSONDecoder(), opening + 1
        while (gap := _BETWEEN_VALUES.match(self._text, at)) and self._text[gap.end()] not in "]}":
            value, at = decoder.raw_decode(self._text, gap.end())
            yield value, gap.end()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuses a repeated key, of which Python would silently keep the last."""
    if len(members := dict(pairs)) < len(pairs):
        ((repeated, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"an object has the key {repeated!r:.60} twice")
    return members


class XmlFile:
    """A tree whose tags have no prefixes, and the line on which each element starts."""

    def __init__(self, file: TextFile) -> None:
        self.path = file.path
        self.lines: dict[Element, int] = {}
        parser, builder = expat.ParserCreate(), TreeBuilder()

        def start(name: str, attributes: dict[str, str]) -> None:
            self.lines[builder.start(name.split(":")[-1], attributes)] = parser.CurrentLineNumber

        def refuse_entity(*_: object) -> None:  # One can stand for a file, or expand without bound.
            raise file.error(parser.CurrentLineNumber, "cannot read XML that declares entities")

        parser.StartElementHandler, parser.EndElementHandler = start, builder.end
        parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
        try:
            parser.Parse("\n".join(file.lines), True)
        except expat.ExpatError as error:
            cause = f"not well-formed XML: {expat.ErrorString(error.code)}"
            raise file.error(error.lineno, cause) from None
        self.root = builder.close()

    def error(self, element: Element, cause: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[element]}: {cause}")

    def required(self, element: Element, attribute: str) -> str:
        if attribute not in element.attrib:
            raise self.error(element, f"this <{element.tag}> has no {attribute}")
        return element.attrib[attribute]
