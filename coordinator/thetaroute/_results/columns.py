"""A batch of routes as arrays, so that summing them takes no Python for each route or hop."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain, repeat
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from thetaroute._array_types import Flags, Floats, Indices, Objects
from thetaroute._results.route import FORMAT, Route, json_line
from thetaroute_protocol.bounds import exceeds

_FIELDS = [field.name for field in fields(Route)]
_PER_HOP = ("path", "rules", "hop_lengths")
_COLUMNS = [*_FIELDS, "hop_count"]
_Line = msgspec.defstruct("_Line", ["format", *_FIELDS], gc=False)
_encoder = msgspec.json.Encoder()  # It writes NaN as null.
_DTYPES: Any = {Floats: np.float64, Indices: np.intp, Flags: np.bool_, Objects: np.object_}


@dataclass(frozen=True, kw_only=True, eq=False)
class RouteColumns:
    """Each field of Route, with a row for each route. In a column of floats, NaN stands for None.

    `path`, `rules` and `hop_lengths` have a row for each hop instead, one route after another.
    There `path` is the vertex that the hop leads to.
    """

    source: Objects
    target: Objects
    status: Objects
    detail: Objects
    length: Floats
    distance: Floats
    ratio: Floats
    shortest_ratio: Floats
    bound: Floats
    direction: Objects
    stray: Floats
    in_triangle: Objects
    latency_seconds: Floats
    sent_at: Floats
    max_state_bytes: Indices
    max_packet_bytes: Indices
    disturbed: Flags
    reachable: Flags
    states: Objects
    hop_seconds: Objects
    hop_count: Indices
    path: Objects
    rules: Objects
    hop_lengths: Floats
    # The maker of a batch may give this, if it can count more quickly than `load` does.
    known_load: Mapping[str, int] | None = None

    @classmethod
    def of(cls, routes: Sequence[Any]) -> Self:
        """Makes columns of Routes, or of anything else that has their fields."""
        values: dict[str, Any] = {n: [getattr(route, n) for route in routes] for n in _FIELDS}
        values["hop_count"] = list(map(len, values["hop_lengths"]))
        values["path"] = [path[1:] for path in values["path"]]
        for name in _PER_HOP:
            values[name] = chain.from_iterable(values[name])
        types = {field.name: field.type for field in fields(cls)}
        columns = {name: np.fromiter(values[name], _DTYPES[types[name]]) for name in _COLUMNS}
        return cls(**columns, known_load=None)

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        columns = {n: np.concatenate([vars(each)[n] for each in batches]) for n in _COLUMNS}
        return cls(**columns, known_load=None)

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def is_delivered(self) -> Flags:
        return np.asarray(self.status == "delivered")

    @cached_property
    def has_ratio(self) -> Flags:
        """Marks the routes that were delivered, other than those to their own source."""
        return ~np.isnan(self.ratio)

    @cached_property
    def is_over_bound(self) -> Flags:
        return np.asarray(exceeds(self.ratio, self.bound))  # type: ignore[arg-type]

    @cached_property
    def is_failure(self) -> Flags:
        """Where no path joins a pair, to stick or to loop is the best that a router can do."""
        is_excused = ~self.reachable & (self.status != "lost") & (self.status != "error")
        return np.asarray(~(self.is_delivered | is_excused) | self.is_over_bound)

    def load(self) -> Mapping[str, int]:
        """Counts the hops that leave each vertex."""
        if self.known_load is not None:
            return self.known_load
        senders, sent = np.roll(self.path, 1), self.hop_count > 0
        senders[self._first_hop[sent]] = self.source[sent]
        return Counter(senders.tolist())

    def take(self, rows: Indices, most_hops: int = sys.maxsize) -> Self:
        """Selects some routes, and keeps only the first `most_hops` hops of each."""
        counts = np.minimum(self.hop_count[rows], most_hops)
        hops = np.arange(counts.sum()) + np.repeat(
            self._first_hop[rows] - (np.cumsum(counts) - counts), counts
        )
        taken = {name: vars(self)[name][hops if name in _PER_HOP else rows] for name in _FIELDS}
        return type(self)(**taken, hop_count=counts)

    def records(self) -> Iterator[dict[str, Any]]:
        """Yields each route's fields, in the order that Route has them."""
        columns = self._by_route(_listed, tuple)
        return (dict(zip(_FIELDS, row, strict=True)) for row in zip(*columns, strict=True))

    def by_field(self) -> dict[str, Any]:
        """Returns a column for each field of Route. Those with a value for each hop hold tuples."""
        columns = self._by_route(lambda column: column, tuple)
        return {
            name: np.fromiter(column, object) if name in _PER_HOP else column
            for name, column in zip(_FIELDS, columns, strict=True)
        }

    def json_lines(self) -> bytes:
        """Returns the lines that `Route.to_json` would give."""
        lines = map(_Line, repeat(FORMAT), *self._by_route(np.ndarray.tolist, lambda same: same))
        with suppress(UnicodeEncodeError):
            if (text := _encoder.encode_lines(lines)).isascii():
                return text
        return "".join(json_line(route) + "\n" for route in self.records()).encode()

    def routes(self) -> list[Route]:
        return [Route(**record) for record in self.records()]

    def _by_route(
        self, listed: Callable[[Any], list[Any]], sequence: Callable[[list[Any]], Sequence[Any]]
    ) -> Iterator[Iterable[Any]]:
        """Yields the values of each field of Route. A route's hops are made into a `sequence`."""
        first, after = self._first_hop, self._first_hop + self.hop_count
        for name in _FIELDS:
            column, starts, stops = vars(self)[name], first, after
            if name not in _PER_HOP:
                yield listed(column)
                continue
            if name == "path":
                column, row = np.insert(column, first, self.source), np.arange(len(self))
                starts, stops = first + row, after + row + 1
            spans = map(slice, starts.tolist(), stops.tolist())
            yield map(sequence(column.tolist()).__getitem__, spans)

    @cached_property
    def _first_hop(self) -> Indices:
        return np.cumsum(self.hop_count) - self.hop_count


def _listed(column: NDArray[Any]) -> list[Any]:
    if column.dtype == np.float64:
        column = np.where(np.isfinite(column), column, None)  # type: ignore[call-overload]
    return list(column.tolist())
