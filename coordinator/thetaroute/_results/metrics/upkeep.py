"""What construction and repair cost. A sweep's columns, table and plots are made from this."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from thetaroute._results.metrics.interface import Plot, Statistic
from thetaroute._results.summary import Construction, Upheaval, UpkeepState

VIRTUAL_TIME = "1 ms a link"


class UpkeepRun(NamedTuple):
    """A cold start, the state that it left, and the repairs of single crashes after it."""

    vertices: int
    simulated: bool
    construction: Construction
    state: UpkeepState
    crashes: Sequence[Upheaval]

    def per_crash(self, field: str) -> float | None:
        values = [value for each in self.crashes if (value := getattr(each, field)) is not None]
        return fmean(values) if values else None


_Reader = Callable[[UpkeepRun], float | None]


class _Cost(NamedTuple):
    """A figure of a sweep. `of` gives None for a run that does not have it."""

    statistic: Statistic
    of: _Reader


def _cost(name: str, label: str, printed: tuple[str, str] | None, of: _Reader) -> _Cost:
    return _Cost(Statistic(name, printed=printed, plot=Plot(name, label, from_zero=True)), of)


def _apart(real: _Cost, name: str, label: str, printed: tuple[str, str]) -> tuple[_Cost, _Cost]:
    """A simulation's figure gets its own name and words, so that no column or line has both."""
    return (
        real._replace(of=lambda run: None if run.simulated else real.of(run)),
        _cost(name, label, printed, lambda run: real.of(run) if run.simulated else None),
    )


def _times(name: str, label: str, of: _Reader) -> tuple[_Cost, _Cost]:
    return _apart(
        _cost(f"{name}_seconds", f"{label}: seconds", ("in", "{:.3f} s"), of),
        f"{name}_virtual_seconds",
        f"{label}: virtual seconds\n(simulated, {VIRTUAL_TIME})",
        ("in", "{:.3f} virtual s"),
    )


COSTS = (
    _cost(
        "construction_messages_per_vertex",
        "cold start: messages per vertex",
        ("cold start", "{:,.1f} each"),
        lambda run: run.construction.messages / run.vertices,
    ),
    *_times("construction", "cold start", lambda run: run.construction.seconds),
    _cost(
        "repair_messages",
        "one crash: messages",
        ("one crash", "{:,.1f}"),
        lambda run: run.per_crash("messages"),
    ),
    *_times("repair", "one crash", lambda run: run.per_crash("seconds")),
    _cost(
        "repair_vertices_touched",
        "one crash: vertices touched",
        ("touched", "{:,.1f}"),
        lambda run: run.per_crash("vertices_touched"),
    ),
    _cost(
        "repair_hops",
        "one crash: how far (edges)",
        ("up to", "{:,.1f} edges"),
        lambda run: run.per_crash("max_hops"),
    ),
    _cost(
        "stored_vertices",
        "mean upkeep state (addresses)",
        None,
        lambda run: run.state.stored_vertices.mean if run.state.stored_vertices else None,
    ),
    *_apart(
        _cost(
            "stored_bytes",
            "mean upkeep state (bytes)",
            ("stored", "{:,.0f} B"),
            lambda run: run.state.stored_bytes.mean if run.state.stored_bytes else None,
        ),
        "stored_simulated_bytes",
        "mean upkeep state (bytes)\n(simulated, with short addresses)",
        ("stored", "{:,.0f} B"),
    ),
)
