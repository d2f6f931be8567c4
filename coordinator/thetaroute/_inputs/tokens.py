"""Splits the lines of a file into words, for the formats that are not tables."""

import re
from collections.abc import Iterator

from thetaroute._inputs.text import TextFile

Statement = tuple[int, list[str]]

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")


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
