"""The packets in flight and their hop records, as columns.

Records are checked as they arrive, and kept until their packets have become routes.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thetaroute._array_types import Flags, Indices, Objects
from thetaroute_protocol import records
from thetaroute_protocol.messages import Records
from thetaroute_protocol.packets import MAX_STATE_BYTES
from thetaroute_protocol.records import FIRST_STATUS, STATUSES
from thetaroute_protocol.wire import WireError

_NO_HOST = -1

Rows = NDArray[Any]  # A structured array.

RECORD = np.dtype([(k, "S16" if v == "16s" else f"<{v}") for k, v in records.FIELDS.items()])

_RECORD_BYTES = np.dtype((np.void, RECORD.itemsize))  # numpy copies these faster than their fields.
_NO_ROW = -1  # As an index, it takes a value that was appended for it.
_LONGEST_HOP = 1e151  # Beyond any table that a vertex accepts, yet no route's sum can overflow.

NO_ENDING = 2**40  # More hops than a record can name.
LOST = STATUSES.index("lost")

PACKET = np.dtype(
    [
        # What each record needs comes first, so that it is one read from memory.
        ("id", np.int64),
        ("last_heard", np.float64),
        ("hops_heard", np.int64),
        ("ending_hop", np.int64),
        ("status", np.int16),
        ("given_up", np.bool_),
        ("finished", np.bool_),
        ("ending_vertex", np.int32),
        ("ending_clock_ns", np.int64),
        ("ending_heard_ns", np.int64),
        ("queue", np.int64),  # Tells senders apart.
        ("source", np.int32),
        ("target", np.int32),
        ("start", np.float64, 2),
        ("end", np.float64, 2),
        ("shortest_ratio", np.float64),
        ("sent_ns", np.int64),
        ("timeout", np.float64),
    ]
)
_PACKET_BYTES = np.dtype((np.void, PACKET.itemsize))  # numpy copies these faster than their fields.


class VertexNumbers:
    """The numbers by which records name vertices. An id keeps its number even if it leaves.

    A host may report only for its own vertices. One that has restarted elsewhere may still have
    records on their way from the host before.
    """

    def __init__(self) -> None:
        self.of: dict[str, int] = {}
        self.ids: Objects = np.empty(0, object)
        self._host_numbers: dict[str, int] = {}
        self._hosts = np.empty((0, 2), np.intp)

    def __len__(self) -> int:
        return len(self.ids)

    def add(self, vertices: Iterable[str]) -> None:
        new = [vertex for vertex in vertices if vertex not in self.of]
        self.of.update(zip(new, range(len(self), len(self) + len(new)), strict=True))
        self.ids = np.append(self.ids, np.array(new, object))
        self._hosts = np.vstack([self._hosts, np.full((len(new), 2), _NO_HOST)])

    def place(self, vertex: str, host: str) -> None:
        number = self._host_numbers.setdefault(host, len(self._host_numbers))
        hosts = self._hosts[self.of[vertex]]
        if hosts[0] != number:
            hosts[:] = number, hosts[0]

    def are_on(self, host: str, numbers: Indices) -> Flags:
        """Say which of the numbers, which must be in use, the host may report for."""
        wanted = self._host_numbers.get(host, len(self._host_numbers))
        hosts = self._hosts.take(numbers, axis=0)
        return np.asarray((hosts[:, 0] == wanted) | (hosts[:, 1] == wanted))

    def among(self, vertices: Iterable[str]) -> Flags:
        """Say for each number whether its vertex is one of these."""
        flags = np.zeros(len(self), bool)
        flags[[self.of[vertex] for vertex in vertices]] = True
        return flags


class RecordColumns(NamedTuple):
    """Fixed parts and extra bytes, and for each record the row of its packet in some table.

    `extra` may be None if no record has any, since columns of objects are slow to copy.
    """

    fixed: Rows
    extra: Objects | None
    rows: Indices

    def take(self, which: Flags) -> "RecordColumns":
        places = which.nonzero()[0]
        extra = None if self.extra is None else self.extra.take(places)
        return RecordColumns(self.fixed.take(places), extra, self.rows.take(places))

    def between(self, start: int, stop: int) -> "RecordColumns":
        """Take the records of a span of rows, and count from its start. They must be in order."""
        span = slice(*self.rows.searchsorted([start, stop]))
        extra = None if self.extra is None else self.extra[span]
        return RecordColumns(self.fixed[span], extra, self.rows[span] - start)


def checked(message: Records, numbers: VertexNumbers) -> tuple[Rows, Objects | None, Flags]:
    """Return the fixed parts, the extra bytes and which are possible, or raise WireError."""
    if len(message.fixed) % RECORD.itemsize:
        raise WireError(f"a record's fixed part has {RECORD.itemsize} bytes")
    fixed = np.frombuffer(message.fixed, RECORD)
    sender, receiver, length = fixed["sender"], fixed["receiver"], fixed["length"]
    possible = sender < len(numbers)
    possible &= numbers.are_on(message.host, sender * possible)
    possible &= (receiver < len(numbers)) | (receiver >= records.FIRST_STATUS)
    possible &= (length >= 0) & (length <= _LONGEST_HOP)

    extra = None
    sizes = fixed["text_bytes"].astype(np.intp) + fixed["state_bytes"]
    if sizes.sum() != len(message.extra):
        raise WireError("the records do not account for their extra bytes")
    if message.extra:
        possible &= fixed["state_bytes"] <= MAX_STATE_BYTES
        possible &= fixed["text_bytes"] <= records.MAX_TEXT_BYTES
        extra = np.full(len(fixed), b"", object)
        ends = np.cumsum(sizes)[some := np.flatnonzero(sizes)]
        spans = map(slice, (ends - sizes[some]).tolist(), ends.tolist())
        extra[some] = np.fromiter(map(message.extra.__getitem__, spans), object)
    return fixed, extra, possible


class _RecordStore:
    """The hop records of the packets in a table.

    Copying records is what costs. So each stays in the slot that was free when it came.
    `_rows` has the slots in use and the free ones. The other columns have untouched room beyond.
    """

    def __init__(self) -> None:
        self._fixed: Rows = np.empty(0, _RECORD_BYTES)
        self._extra: Objects | None = None
        self._hops = np.empty(0, np.uint32)  # Sorting reads these, and not whole records.
        self._rows = self._free = np.empty(0, np.intp)

    @property
    def size(self) -> int:
        return len(self._rows) - len(self._free)

    def add(self, hops: RecordColumns) -> None:
        if (count := len(hops.rows)) > len(self._free):
            self._add_slots(max(count, len(self._rows) // 4))
        slots, self._free = self._free[:count], self._free[count:]
        self._fixed.put(slots, hops.fixed.view(_RECORD_BYTES))
        self._hops[slots], self._rows[slots] = hops.fixed["hop"], hops.rows
        if hops.extra is not None and self._extra is None:
            self._extra = np.full(len(self._fixed), b"", object)
        if self._extra is not None:
            self._extra[slots] = b"" if hops.extra is None else hops.extra

    def of(self, rows: Indices, table_size: int) -> RecordColumns:
        """Return some packets' records, by packet and then hop. Their rows index `rows`."""
        place_of = np.full(table_size + 1, _NO_ROW)
        place_of[rows] = np.arange(len(rows))
        slots = np.flatnonzero((place_of != _NO_ROW).take(self._rows))
        places = place_of.take(self._rows.take(slots))
        order = np.argsort(places << 32 | self._hops.take(slots))
        slots = slots.take(order)
        extra = None if self._extra is None else self._extra.take(slots)
        return RecordColumns(self._fixed.take(slots).view(RECORD), extra, places.take(order))

    def keep(self, packets: Flags) -> None:
        """Keep only these packets' records, as the table keeps only their rows."""
        new_row = np.append(np.where(packets, np.cumsum(packets) - 1, _NO_ROW), _NO_ROW)
        self._rows = new_row.take(self._rows)
        self._free = np.flatnonzero(self._rows == _NO_ROW)
        if 4 * self.size < len(self._rows):
            self._move(capacity=2 * self.size)

    def _add_slots(self, count: int) -> None:
        if len(self._rows) + count > len(self._fixed):
            self._move(capacity=4 * (self.size + count))
        self._free = np.append(self._free, len(self._rows) + np.arange(count))
        self._rows = np.append(self._rows, np.full(count, _NO_ROW))

    def _move(self, capacity: int) -> None:
        """Move the records into new columns, with no free slots between them."""
        used = np.flatnonzero(self._rows != _NO_ROW)

        def moved(column: NDArray[Any]) -> NDArray[Any]:
            new = np.empty(capacity, column.dtype)
            column.take(used, out=new[: len(used)], mode="clip")  # The default copies twice.
            return new

        self._fixed, self._hops = moved(self._fixed), moved(self._hops)
        self._extra = None if self._extra is None else moved(self._extra)
        self._rows, self._free = self._rows.take(used), np.empty(0, np.intp)


def unbroken(hops: RecordColumns, sources: Indices, limits: Indices) -> RecordColumns:
    """Keep each packet's hops for as long as they form a path from its source.

    The hops must be in order. A packet has at most its limit of hops.
    """
    counts = np.bincount(hops.rows, minlength=len(sources))
    first = np.repeat(np.cumsum(counts) - counts, counts)
    place = np.arange(len(first)) - first
    at = np.where(place == 0, sources.take(hops.rows), np.roll(hops.fixed["receiver"], 1))
    breaks = (hops.fixed["hop"] != place) | (hops.fixed["sender"] != at)
    breaks |= place >= limits.take(hops.rows)
    if not breaks.any():
        return hops
    so_far = np.cumsum(breaks)
    return hops.take(so_far == (so_far - breaks).take(first))


class PacketTable:
    """Packets in the order of their ids, their hop records, and the `details` of some by id."""

    def __init__(self) -> None:
        self.hops = _RecordStore()
        self.details: dict[int, str] = {}
        self._set_rows(np.zeros(0, _PACKET_BYTES))

    def append(self, packets: Rows) -> None:
        self._set_rows(np.concatenate([self.rows.view(_PACKET_BYTES), packets.view(_PACKET_BYTES)]))

    def record(
        self, fixed: Rows, extra: Objects | None, possible: Flags, now: float, now_ns: int
    ) -> Indices:
        """Return the rows that now have all their records. Those of other packets are ignored."""
        table, packets = self.rows, fixed["packet"].astype(np.int64)
        if not len(table):
            return np.empty(0, np.intp)
        rows = self._likely_row.take(packets & (len(self._likely_row) - 1))
        if len(missed := (self._ids.take(rows) != packets).nonzero()[0]):
            rows[missed] = np.minimum(self._ids.searchsorted(packets[missed]), len(table) - 1)
            possible = possible & (self._ids.take(rows) == packets)
        wanted = possible & ~table["finished"][rows]
        arrived = RecordColumns(fixed, extra, rows)
        is_ending = fixed["receiver"] >= FIRST_STATUS
        self.hops.add(hops := arrived.take(wanted & ~is_ending))
        np.add.at(table["hops_heard"], hops.rows, 1)
        if len((endings := arrived.take(wanted & is_ending)).rows):
            self._record_endings(endings, now_ns)
        table["last_heard"][rows := rows[wanted]] = now
        # The hop that a lost packet did not make has a record too.
        rows = rows[table["hops_heard"][rows] >= table["ending_hop"][rows]]
        needed = table["ending_hop"][rows] + (table["status"][rows] == LOST)
        return np.fromiter(set(rows[table["hops_heard"][rows] >= needed].tolist()), np.intp)

    def hops_of(self, rows: Indices) -> RecordColumns:
        return self.hops.of(rows, len(self.rows))

    def pop_finished(self) -> tuple[Rows, RecordColumns]:
        """Remove and return the finished packets, with each sender's lying together."""
        stays = ~self.rows["finished"]
        rows = np.flatnonzero(~stays)
        rows = rows[np.argsort(self.rows["queue"][rows], kind="stable")]
        popped = self.rows.take(rows), self.hops_of(rows)
        self.hops.keep(stays)
        self._set_rows(self.rows.view(_PACKET_BYTES).compress(stays))
        return popped

    def _record_endings(self, endings: RecordColumns, now_ns: int) -> None:
        table, (fixed, extra, rows) = self.rows, endings
        table["ending_hop"][rows] = fixed["hop"]
        table["ending_vertex"][rows] = fixed["sender"]
        table["ending_clock_ns"][rows] = fixed["clock_ns"]
        table["ending_heard_ns"][rows] = now_ns
        table["status"][rows] = fixed["receiver"] - FIRST_STATUS
        if extra is not None:
            for place in np.flatnonzero(fixed["text_bytes"]).tolist():
                self.details[int(fixed["packet"][place])] = extra[place].decode(errors="replace")

    def _set_rows(self, rows: Rows) -> None:
        self.rows: Rows = rows.view(PACKET)
        self._ids = self.rows["id"].copy()
        # Ids in flight are close together, so their last bits nearly always tell them apart.
        self._likely_row = np.zeros(2 << len(rows).bit_length(), np.intp)
        self._likely_row[self._ids & (len(self._likely_row) - 1)] = np.arange(len(rows))
