"""Lays out lines, tables and counts that are safe on a terminal. It imports no numpy."""

from collections.abc import Container, Iterable, Sequence
from itertools import starmap

from thetaroute_protocol.quoting import printable


def paragraphs(*each: Iterable[str]) -> str:
    """Joins groups of lines with an empty line between them, and leaves out empty groups."""
    return "\n\n".join(filter(None, ("\n".join(map(printable, lines)) for lines in each)))


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: Container[int] = (0,), gap: int = 3
) -> list[str]:
    """Aligns columns to the right unless they are in `left`. Unlike rich, it never cuts a cell."""
    if not rows:
        return []
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def align(column: int, cell: str) -> str:
        return cell.ljust(widths[column]) if column in left else cell.rjust(widths[column])

    return [(" " * gap).join(starmap(align, enumerate(row))).rstrip() for row in (header, *rows)]


def some(items: Sequence[str], most: int) -> list[str]:
    """Returns the first items, and says how many more there are."""
    rest = len(items) - most
    return [*items[:most], f"and {rest:,} more"] if rest > 1 else list(items)


def count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def shortened(label: str, length: int) -> str:
    return label if len(label) <= length else f"{label[:length]}..."
