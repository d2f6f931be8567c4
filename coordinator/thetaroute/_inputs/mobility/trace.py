"""Recorded movement, in the one form that every format is read into."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from thetaroute._inputs.mobility.movement import Position, Stay


@dataclass
class Track:
    """One vertex's waypoints, in order of time. `line` is where the file first names it.

    It goes straight from each to the next, and stands still before the first and after the last.
    Two waypoints at one time are a jump.
    """

    line: int
    times: list[float] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)

    def add(self, seconds: float, position: Position) -> None:
        self.times.append(seconds)
        self.positions.append(position)

    def at(self, seconds: float) -> Position:
        after = bisect_right(self.times, seconds)
        if after in (0, len(self.times)):
            return self.positions[max(after - 1, 0)]
        start, end = self.times[after - 1 : after + 1]
        (x0, y0), (x1, y1) = self.positions[after - 1 : after + 1]
        part = (seconds - start) / (end - start)
        return x0 + (x1 - x0) * part, y0 + (y1 - y0) * part

    def moves_between(self, start: float, end: float) -> bool:
        passed = self.positions[bisect_right(self.times, start) : bisect_right(self.times, end)]
        return len({self.at(start), *passed, self.at(end)}) > 1

    def stop(self, seconds: float) -> Position:
        """Make that time the last waypoint, and return the position there."""
        here, after = self.at(seconds), bisect_right(self.times, seconds)
        del self.times[after:], self.positions[after:]
        self.add(seconds, here)
        return here


@dataclass(frozen=True, eq=False)
class Trace:
    """A track for each id. If it `is_geographic`, positions are longitude and latitude.

    If it `is_numbered`, its format has no ids, and counts the vertices from 0.
    A format that lists who is present at each step has `listed_stays`. `start` is the time from
    which it is played, unless the user chooses another.
    """

    path: str
    tracks: dict[str, Track]
    is_geographic: bool = False
    unit: str | None = None
    is_numbered: bool = False
    listed_stays: dict[str, list[Stay]] = field(default_factory=dict)
    start: float = 0.0

    def stays_of(self, vertex: str) -> list[Stay]:
        times = self.tracks[vertex].times
        return self.listed_stays.get(vertex) or [(times[0], times[-1])]

    @property
    def end(self) -> float:
        return max(track.times[-1] for track in self.tracks.values())

    def at(self, seconds: float) -> NDArray[np.float64]:
        """A row for each track."""
        xy = np.array([track.at(seconds) for track in self.tracks.values()], np.float64)
        if self.is_geographic:  # A track's longitudes run on across the antimeridian.
            is_beyond = abs(xy[:, 0]) > 180
            xy[is_beyond, 0] = (xy[is_beyond, 0] + 180) % 360 - 180
        return xy
