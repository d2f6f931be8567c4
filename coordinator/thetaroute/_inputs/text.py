"""Reads a file as bytes, lines and words, and makes the errors and warnings that name a line."""

import codecs
import gzip
import io
import logging
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from thetaroute._errors import InputError

_STANDARD_INPUT = Path("<stdin>")
MAX_FILE_BYTES = 2**30
_MAX_LINES = 50_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)["']""", re.IGNORECASE)
# Western words have an accent here and there. Other scripts, read as Western, have little else.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\xc2-\xc5][\xa1-\xbf]|\ufffd")

Statement = tuple[int, list[str]]

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")


@dataclass(frozen=True)
class TextFile:
    path: Path
    lines: list[str]

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}:{line}: {cause}")


def warn(place: object, cause: str, count: int | None = None) -> None:
    """Logs a warning about an input. With a `count`, the place is the first of that many."""
    total = "" if count is None else f" ({count:,} in all)"
    logging.getLogger("thetaroute").warning("%s: %s%s", place, cause, total)


def path_of(source: str | os.PathLike[str]) -> Path:
    return _STANDARD_INPUT if source == "-" else Path(source)


def read_bytes(path: Path) -> bytes:
    """Returns the file's content, unpacked if it is gzip."""
    try:
        if path is not _STANDARD_INPUT:
            _check_size(path, path.stat().st_size)
            with path.open("rb") as file:
                data = _read_to_limit(path, file)
        else:
            data = _read_to_limit(path, sys.stdin.buffer) if sys.stdin else b""
        if data.startswith(b"\x1f\x8b"):
            return _read_to_limit(path, gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    return data


def _read_to_limit(path: Path, file: BinaryIO | gzip.GzipFile) -> bytes:
    data = bytearray()
    while piece := file.read(2**20):  # A pipe or a device does not say how long it is.
        data += piece
        _check_size(path, len(data))
    return bytes(data)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of 1 GiB")


def decode_text(
    path: Path, data: bytes, encoding: str | None = None, *, has_option: bool = True
) -> TextFile:
    """Splits the data into lines. Messages offer --encoding only if the command has that option."""
    advice = "name its code page with --encoding" if has_option else "save it as UTF-8"
    known = _marked(data) or encoding or _declared(data) or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = _last_line(data[: error.start].decode(known or "utf-8", "replace"))
        if not known and b"\0" in data:
            raise _not_text(path, line) from None
        if known or _NOT_WESTERN.search(text := data.decode("cp1252", "replace")):
            cause = f"not {(known or 'utf-8').upper()} text: "
            cause += "mend this line" if _marked(data) else advice
            raise InputError(f"{path}:{line}: {cause}") from None
        cause = f"not UTF-8, so read as Windows-1252, as in {_word_at(text, error.start)!r}"
        warn(f"{path}:{line}", f"{cause}; if that is wrong, {advice}")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {known!r:.60}: give one such as cp1252") from None
    return TextFile(path, _lines(path, text))


def is_utf8(data: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        return "\0" not in data.decode()
    return False


def statements(file: TextFile) -> Iterator[Statement]:
    """Yields the number and the words of each line that has any.

    A `#` starts a comment, and a backslash at the end of a line joins the next line to it.
    """
    start = 1
    words: list[str] = []
    for number, line in enumerate([*file.lines, ""], start=1):
        text = line.partition("#")[0].rstrip()
        words += text.removesuffix("\\").split()
        if not text.endswith("\\"):
            if words:
                yield start, words
            start, words = number + 1, []


def integer(file: TextFile, line: int, word: str, meaning: str) -> int:
    if not _INTEGER.fullmatch(word):
        raise file.error(line, f"expected {meaning}, found {word!r:.60}")
    return int(word)


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _ENCODING_BY_MARK.items() if data.startswith(mark)), None)


def _declared(data: bytes) -> str | None:
    with suppress(LookupError):
        if declared := _XML_ENCODING.match(data):
            return codecs.lookup(declared[1].decode()).name
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognises UTF-16 without a mark: digits and delimiters leave every second byte zero."""
    even, odd = data[:4096:2], data[1:4096:2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 8:
            return name
    return None


def _word_at(text: str, index: int) -> str:
    before = re.split(r"[\s,;]", text[max(0, index - 20) : index])[-1]
    return before + text[index] + re.split(r"[\s,;]", text[index + 1 : index + 20])[0]


def _with_newlines(text: str) -> str:
    # Python's csv module leaves two returns before each newline, if it is used wrongly on Windows.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _last_line(text: str) -> int:
    return _with_newlines(text).count("\n") + 1


def _not_text(path: Path, line: int) -> InputError:
    cause = "not UTF-8 text, since the file holds a zero byte"
    return InputError(f"{path}:{line}: {cause}: export it as CSV in UTF-8")


def _lines(path: Path, text: str) -> list[str]:
    # Files joined with `cat` keep a byte-order mark at each seam, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = _with_newlines(text)
    if "\0" in text:
        raise _not_text(path, _last_line(text[: text.index("\0")]))
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"{path}: more than the limit of {_MAX_LINES:,} lines")
    return text.split("\n")
