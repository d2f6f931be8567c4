"""Which vertices are dead, which are paused, and which are about to be."""

from collections import Counter
from itertools import filterfalse

from thetaroute_deploy.launcher import Action, Death


class Roster:
    """The one record of who is alive. Others hold `deaths` and `paused`, so neither is replaced."""

    def __init__(self) -> None:
        self.deaths: dict[str, Death] = {}
        self.paused: set[str] = set()
        self.starts = Counter[str]()  # It counts the processes of each vertex since the launch.
        self._being_killed: set[str] = set()
        self._being_paused: set[str] = set()

    @property
    def absent(self) -> set[str]:
        return self.deaths.keys() | self.paused

    def is_up(self, vertex: str) -> bool:
        return vertex not in self.deaths and vertex not in self.paused

    def living(self, ids: tuple[str, ...]) -> tuple[str, ...]:
        """Leave out the dead and the paused."""
        return _without(ids, self.absent)

    def running(self, ids: tuple[str, ...]) -> tuple[str, ...]:
        """Also leave out those whose death or pause has been ordered, but not yet confirmed."""
        return _without(ids, self.absent | self._being_killed | self._being_paused)

    def needs(self, vertex: str, action: Action) -> bool:
        """Whether the action has yet to happen. Nothing more can happen to a dead vertex."""
        has_happened = action != "kill" and (vertex in self.paused) == (action == "pause")
        return not has_happened and vertex not in self.deaths

    def note_order(self, vertex: str, action: Action) -> None:
        if action != "resume":
            (self._being_killed if action == "kill" else self._being_paused).add(vertex)

    def note_death(self, vertex: str, death: Death) -> bool:
        """Return whether the death was ordered."""
        was_ordered = vertex in self._being_killed
        self.deaths[vertex] = death
        for each in (self.paused, self._being_paused, self._being_killed):
            each.discard(vertex)
        return was_ordered

    def note_pause(self, vertex: str, is_paused: bool) -> bool:
        """Return whether it is news."""
        is_news = is_paused != (vertex in self.paused)
        self._being_paused.discard(vertex)
        (self.paused.add if is_paused else self.paused.discard)(vertex)
        return is_news


def _without(ids: tuple[str, ...], unwanted: set[str]) -> tuple[str, ...]:
    return tuple(filterfalse(unwanted.__contains__, ids)) if unwanted else ids
