"""Records what was done to an input to turn it into distinct points in a plane."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

# Good routers differ by about this much in their mean ratio, so more could hide the difference.
_MISLEADING_DISTORTION = 0.05


@dataclass(frozen=True)
class InputMetadata:
    """How an input was read, as `Topology.input` shows it.

    The counts are of the input's points, and stay as they are when vertices join or leave.

    `projection` is a PROJ string. `distortion` is the most by which it stretches a length among
    the points: with 0.02, a ratio on the plane is within a factor 1.02 of that on the ground.

    `columns` says where the `id`, `x` and `y` were read: a name, or a column's number from 1. Its
    `id` is None if the points were numbered. It is None itself if the format leaves no choice.

    `at` is the time in a trace from which the points were taken, in seconds.
    """

    merged: int = 0
    skipped: int = 0
    z_ignored: int = 0
    projection: str | None = None
    unit: str | None = None
    distortion: float | None = None
    columns: dict[str, str | int | None] | None = field(default=None, compare=False)
    at: float | None = None

    @property
    def misleading(self) -> bool:
        return (self.distortion or 0) > _MISLEADING_DISTORTION

    @classmethod
    def from_dict(cls, given: Any) -> "InputMetadata":
        """Inverts `vars`. It skips a later release's fields, and raises ValueError."""
        import msgspec  # It is imported here to keep --help quick.

        if not isinstance(given, dict):
            raise ValueError(f"expected an object, found {given!r:.60}")
        known = {each.name: given[each.name] for each in fields(cls) if each.name in given}
        for name, value in known.items():
            with suppress(msgspec.ValidationError):
                msgspec.convert({name: value}, cls)
                if not isinstance(value, int | float) or 0 <= value < math.inf:
                    continue
            raise ValueError(f"{name} cannot be {value!r:.60}")
        return cls(**known)
