"""Messages to bytes and back. A message is the msgpack array [version, kind, field, ...]."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from operator import countOf
from typing import Any, get_args, get_origin, get_type_hints

import msgpack

from thetaroute_protocol.messages import CORE_KINDS, Delayed, Message, Packets
from thetaroute_protocol.packets import ENVELOPE, MAX_STATE_BYTES, Packet

VERSION = 5  # Raise it when a message's fields change.
MAX_MESSAGE_BYTES = 32 * 2**20
MAX_ARRAY_ITEMS = 2**16
MAX_TEXT_BYTES = 4096

_SMALLEST_PACKET, _LARGEST_PACKET = ENVELOPE.size, ENVELOPE.size + MAX_STATE_BYTES

_Reader = Callable[[Any], Any]
_pack = msgpack.Packer().pack  # Making a packer costs more than packing a message.
_PACKETS, _PACKETS_TYPES = (VERSION, Packets.__name__), [int, str, tuple]
_SCALARS = (bool, bytes, float, int, str)


class WireError(ValueError):
    """The sender broke the protocol."""


def accept(kinds: Iterable[type]) -> None:
    """Let `decode` read these named tuples. Their fields are scalars, tuples and named tuples."""
    for kind in kinds:
        if KINDS.setdefault(kind.__name__, kind) is not kind:
            raise TypeError(f"two kinds of message are called {kind.__name__}")
        _READERS[kind.__name__] = _read_delayed if kind is Delayed else _record_reader(kind)


def encode(message: Message) -> bytes:
    if type(message) is Delayed:
        return _pack((VERSION, "Delayed", *message[:-1], encode(message.message)))
    return _pack((VERSION, type(message).__name__, *message))


def decode(frame: bytes, *, may_be_delayed: bool = True) -> Message:
    """Return a message whose every field has its declared type, or raise WireError."""
    if len(frame) > MAX_MESSAGE_BYTES:
        raise WireError(f"a message of {len(frame)} bytes is over the limit")
    try:
        items = msgpack.unpackb(
            frame,
            use_list=False,
            max_array_len=MAX_ARRAY_ITEMS,
            max_str_len=MAX_TEXT_BYTES,
            max_bin_len=MAX_MESSAGE_BYTES,
            max_map_len=0,
            max_ext_len=0,
        )
    except ValueError as error:
        raise WireError(f"not msgpack within the limits ({type(error).__name__})") from error
    if type(items) is tuple and items[:2] == _PACKETS and [*map(type, items)] == _PACKETS_TYPES:
        return tuple.__new__(Packets, (_read_packets(items[2]),))  # Every hop is one of these.
    if type(items) is not tuple or tuple(map(type, items[:2])) != (int, str):
        raise WireError("not an array that starts with a version and a kind")
    version, kind = items[:2]
    if version != VERSION:
        raise WireError(f"protocol version {version}, where this side speaks {VERSION}")
    if kind not in _READERS:
        raise WireError(f"unknown kind of message {kind!r:.40}")
    if kind == "Delayed" and not may_be_delayed:
        raise WireError("a Delayed holds another")
    message: Message = _READERS[kind](items[2:])
    return message


def size_of(value: object) -> int:
    """The bytes that a part of a message takes on the wire."""
    return len(_pack(value))


def encode_state(state: object) -> bytes:
    """A router's state as a packet carries it. No state takes no bytes."""
    if state is None:
        return b""
    try:
        packed = _pack(state)
    except (TypeError, ValueError, OverflowError) as error:
        raise WireError(f"its state cannot be sent: {error}") from None
    if len(packed) > MAX_STATE_BYTES:
        raise WireError(f"a state of {len(packed)} bytes is over the limit of {MAX_STATE_BYTES}")
    return packed


def decode_state(packed: bytes) -> Any:
    return msgpack.unpackb(packed, use_list=False, strict_map_key=False) if packed else None


def _reader_for(hint: Any) -> _Reader:
    """Turn an annotation from `messages` into a function that checks and builds such a value.

    Scalars need none. They are checked a record or an array at a time, with no loop in Python.
    """
    if get_origin(hint) is tuple:
        return _array_reader(get_args(hint)[0])
    return _record_reader(hint)


def _unpacked_type(hint: Any) -> type:
    return hint if hint in _SCALARS else tuple


def _mismatch(values: Iterable[object], types: Iterable[type]) -> WireError:
    pairs = zip(types, map(type, values), strict=False)
    wrong = next((expected, found) for expected, found in pairs if found is not expected)
    expected, found = ("an array" if each is tuple else each.__name__ for each in wrong)
    return WireError(f"expected {expected}, found {found}")


def _array_reader(item: Any) -> _Reader:
    if item is Packet:
        return _read_packets
    if item in _SCALARS:
        return partial(_read_scalars, item)
    read_item = _reader_for(item)
    return lambda values: tuple(map(read_item, values))


def _read_scalars(scalar: type, values: tuple[Any, ...]) -> tuple[Any, ...]:
    if countOf(map(type, values), scalar) != len(values):
        raise _mismatch(values, repeat(scalar))
    return values


def _read_packets(values: tuple[Any, ...]) -> tuple[Packet, ...]:
    for packet in values:
        if type(packet) is not bytes:
            raise _mismatch(values, repeat(bytes))
        if not _SMALLEST_PACKET <= len(packet) <= _LARGEST_PACKET:
            limits = f"at least {_SMALLEST_PACKET} bytes, and at most {_LARGEST_PACKET}"
            raise WireError(f"a packet is not within the limits of {limits}")
    return values


def _record_reader(record: Any) -> _Reader:
    hints = get_type_hints(record).values()
    types = list(map(_unpacked_type, hints))
    nested = [(at, _reader_for(hint)) for at, hint in enumerate(hints) if hint not in _SCALARS]

    def read(value: Any) -> Any:
        if type(value) is not tuple or len(value) != len(types):
            raise WireError(f"a {record.__name__} is an array of {len(types)} fields")
        if list(map(type, value)) != types:
            raise _mismatch(value, types)
        fields = list(value)
        for at, read_field in nested:
            fields[at] = read_field(fields[at])
        return tuple.__new__(record, fields)

    return read


def _read_delayed(fields: tuple[Any, ...]) -> Delayed:
    if [*map(type, fields)] != [int, int, int, bytes]:
        raise WireError("a Delayed is three integers and a message")
    return Delayed._make((*fields[:-1], decode(fields[-1], may_be_delayed=False)))


KINDS: dict[str, type] = {}
_READERS: dict[str, _Reader] = {}
accept(CORE_KINDS)
