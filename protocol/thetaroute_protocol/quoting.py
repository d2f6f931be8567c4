"""Shows an id in a message as its user typed it, without letting it act on a terminal."""

from unicodedata import category

_JOINERS = "\u200c\u200d"  # They are part of ordinary words in Persian, and of many emoji.


def printable(text: str) -> str:
    """Escape whatever a terminal would act on rather than show."""
    return "".join(c if _is_harmless(c) else ascii(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    """Like `repr`, except that text, alone or in a list, gets no escape that it does not need."""
    if isinstance(value, list):
        return f"[{', '.join(map(quoted, value))}]"
    if not isinstance(value, str):
        return repr(value)
    mark = '"' if "'" in value and '"' not in value else "'"
    return mark + printable(value) + mark


def _is_harmless(character: str) -> bool:
    return character.isprintable() or category(character) == "Zs" or character in _JOINERS
