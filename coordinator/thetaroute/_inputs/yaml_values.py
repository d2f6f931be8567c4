"""The values in a scenario's YAML, each of which knows its place.

The text is composed but never constructed. So every scalar stays as typed, where YAML would make
7 of `007` and False of `NO`, and no tag can make an object.
"""

import difflib
import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

import yaml

from thetaroute._errors import InputError, one_of
from thetaroute._inputs.points import check_id, coordinate
from thetaroute._inputs.traces import Position
from thetaroute_protocol import units

# What other simulators call the same things.
_OTHER_NAMES = {
    "to": ("sink", "target", "destination", "dest", "dst", "position"),
    "source": ("src", "sender"),
    "from": ("start", "begin"),
    "until": ("stop", "end"),
    "at": ("time", "when"),
    "duration": ("time", "stop", "end"),
    "vertex": ("node", "mote", "id"),
    "vertices": ("nodes", "motes"),
    "trace": ("file",),
    "pairs": ("file",),
    "kill": ("crash", "fail"),
    "delay": ("latency",),
    "step": ("interval",),
    "delivered": ("pdr",),
}
_OPTIONS = ("range", "router", "graph", "backend", "construction", "detect-failures", "heartbeat")
_NO_BREAK_SPACE = "it has a no-break space, as pasted text may: type a plain one in its place"

_LONGEST_SECONDS = 30 * 24 * 3600


@dataclass(frozen=True)
class Value:
    """`key` leads to it from the top, as in events[2].at. `path` is None for a dict's values."""

    node: yaml.Node
    path: str | None
    key: str = ""

    @property
    def place(self) -> str:
        if self.path is None:
            return f"scenario.{self.key}" if self.key else "scenario"
        return f"{self.path}:{self.node.start_mark.line + 1}"

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2].partition("[")[0] or "a scenario"

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def word(self) -> str:
        """The text of a scalar, which is empty for a list or a mapping."""
        return self.node.value if isinstance(self.node, yaml.ScalarNode) else ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def is_not(self, wanted: str) -> InputError:
        if isinstance(self.node, yaml.ScalarNode):
            found = f"{self.word!r:.60}" if self.word else "empty"
        else:
            found = f"a list of {len(self.node.value)}" if self.is_list else "a mapping"
        return self.error(f"{self.name} must be {wanted}, but is {found}")

    def fields(self, known: Collection[str], needed: Iterable[str] = ()) -> dict[str, "Value"]:
        if not isinstance(self.node, yaml.MappingNode):
            raise self.is_not(f"a mapping, with keys such as {one_of(list(known)[:3])}")
        found: dict[str, Value] = {}
        for key_node, node in self.node.value:
            key = Value(key_node, self.path, self.key)
            if key.word not in known:
                # In {kill: 1, 2} the comma ends the value, and makes 2 a key without one.
                is_stray = bool(found and self.node.flow_style and node.value == "")
                advice = _advice_on_key(key.word, known, is_stray)
                raise key.error(f"unknown key {key.word!r:.60}: {advice}")
            if key.word in found:
                raise key.error(f"the key {key.word} is given twice")
            found[key.word] = Value(node, self.path, f"{self.key}.{key.word}".lstrip("."))
        if missing := [key for key in needed if key not in found]:
            raise self.error(f"the key {missing[0]} is missing")
        return found

    def items(self) -> list["Value"]:
        """One value stands for a list of one."""
        if not self.is_list:
            return [self]
        return [
            Value(node, self.path, f"{self.key}[{n}]") for n, node in enumerate(self.node.value)
        ]

    def pair(self, wanted: str) -> tuple["Value", "Value"]:
        if len(items := self.items()) != 2:
            raise self.is_not(wanted)
        return items[0], items[1]

    def id(self) -> str:
        if not self.word:
            raise self.is_not("an id")
        try:
            check_id(self.word)
        except ValueError as error:
            raise self.error(str(error)) from None
        return self.word

    def seconds(self, least: float = 0) -> float:
        if (seconds := units.seconds_in(self.word)) is None:
            raise self.is_not("a time with a unit, as in 20ms, 5s or 2min")
        if not least <= seconds <= _LONGEST_SECONDS:
            raise self.is_not(f"from {1000 * least:g}ms to {_LONGEST_SECONDS // 3600}h")
        return seconds

    def share(self) -> float:
        if (share := units.share_in(self.word)) is None:
            raise self.is_not("a share up to 100%, as in 5% or 0.05")
        return share

    def number(self, least: float, most: float) -> float:
        number = units.number_in(self.word)
        if number is None or not least <= number <= most:
            raise self.is_not(f"a number from {least:g} to {most:g}")
        return number

    def position(self) -> Position:
        x, y = self.pair("a position, as in [0.5, 0.5]")
        try:
            return coordinate("x", x.word), coordinate("y", y.word)
        except ValueError as error:
            raise self.error(str(error)) from None


def compose(text: str, path: str | None) -> Value:
    name = path or "scenario"
    try:
        loader = yaml.BaseLoader(text)
        node = loader.get_single_node()
    except yaml.MarkedYAMLError as error:
        line, cause = _syntax_fault(error, text)
        raise InputError(f"{name}:{line}: not YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}:{line}: not YAML: it has a control character") from None
    except (ValueError, OverflowError):  # PyYAML does not check an escape such as \U00110000.
        line = loader.line + 1
        raise InputError(f"{name}:{line}: not YAML: a character's code is too large") from None
    except RecursionError:
        raise InputError(f"{name}: its lists are nested too deeply") from None
    if node is None:
        raise InputError(f"{name}:1: the file is empty, and needs a duration and traffic")
    return Value(node, path)


def text_of(scenario: Mapping[str, object]) -> str:
    """Return YAML that says the same as the dict."""
    try:
        return yaml.safe_dump(_plain(scenario), sort_keys=False)
    except RecursionError:
        raise InputError("scenario: its lists are nested too deeply") from None


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, str | Real):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, set | frozenset):  # Its order would differ from run to run.
        return sorted(map(_plain, value), key=repr)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(map(_plain, value))
    if value is None:
        return ""
    raise InputError(f"scenario: expected text, a number, a list or a dict, not {value!r:.60}")


def _advice_on_key(key: str, known: Collection[str], is_stray: bool) -> str:
    """Guess what was meant. A key `is_stray` if it has no value and follows a comma in braces."""
    word = key.lower().replace("_", "-")
    if "\xa0" in key:
        return _NO_BREAK_SPACE
    if ":" in key:
        return "put a space after the colon"
    if is_stray:
        return "a comma ends a value, so write a list as [1, 2] and a fraction as 0.5"
    meant = [each for each in known if word in _OTHER_NAMES.get(each, ())]
    for close in meant or difflib.get_close_matches(key.lower(), list(known), 1, cutoff=0.75):
        return f"did you mean {close}?"
    if "duration" in known and word in _OPTIONS:
        return f"it is not part of a scenario, so give --{word} to the command"
    if "rate" in known and word in ("interval", "period"):
        return "give a rate, in packets a second"
    return f"expected {one_of(known)}"


def _syntax_fault(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str]:
    """Return the line and the cause of the error."""
    # A bracket or a quotation mark that is left open is noticed only further on.
    is_open = "flow" in (error.context or "") or "quoted" in (error.context or "")
    mark = error.context_mark if is_open else error.problem_mark
    line = mark.line + 1 if mark else 1
    cause = ", ".join(filter(None, [error.context, error.problem]))
    if "'\\t'" in cause:
        return line, "it has a tab, where YAML takes only spaces"
    if "mapping values are not" in cause or "simple key" in cause:
        # So is a key that is joined to its value, since the two are read as the start of a text.
        for number, words in reversed(list(enumerate(text.split("\n")[:line], 1))):
            if re.match(r"[\s-]*\w+:\xa0", words):
                return number, _NO_BREAK_SPACE
            if joined := re.match(r"[\s-]*(\w+:)\S", words):
                return number, f"put a space after {joined[1]!r:.60}"
    if re.search(r"expected <block end>, but found '(\?|-|<block)", cause):
        return line, "it is not indented like the other lines of its list or entry"
    if re.search(r"character '>'|chomping or indentation", cause):
        return line, "a value cannot begin with > or |, so write a limit as a plain 90%"
    return line, cause
