"""Makes events of what srun prints: its own messages, and its tasks' lines under their ranks."""

import json
import re
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any

_LABELLED = re.compile(r" *(\d+): (.*)")
_QUEUED = re.compile(r"srun: job (\d+) queued and waiting")
_STEP_WAITING = re.compile(r"srun: ((?:Job|Step).* (?:temporarily disabled|pending).*)")
_TASKS_ENDED = re.compile(r"srun: error: \S+ tasks? ([\d,-]+): (.+)")
_NODES_FAILED = re.compile(r"srun: error: Node failure on (\S+)")
_CANCELLED = re.compile(r"\*\*\* ((?:STEP|JOB) .* CANCELLED .*?) ?\*\*\*")
_SPEAKER = re.compile(r"^(?:srun:|slurmstepd\S*:|\[[\dT:.-]+\]) (?:error: |fatal: )?")
_MESSAGES_KEPT = 4
_LONGEST_PIECE = 1024  # Slurm cuts a task's line after so many bytes.


@dataclass(frozen=True)
class TaskSaid:
    rank: int
    event: dict[str, Any]


@dataclass(frozen=True)
class Queued:
    job: str


@dataclass(frozen=True)
class StepWaiting:
    """Inside an allocation, other steps hold what this one needs."""

    words: str


@dataclass(frozen=True)
class TasksEnded:
    ranks: list[int]
    words: str


@dataclass(frozen=True)
class NodesFailed:
    hostlist: str


@dataclass(frozen=True)
class Cancelled:
    words: str


SrunEvent = TaskSaid | Queued | StepWaiting | TasksEnded | NodesFailed | Cancelled


class SrunOutput:
    """Takes srun's lines one at a time."""

    def __init__(self) -> None:
        self._messages: deque[str] = deque(maxlen=_MESSAGES_KEPT)
        self._unfinished: defaultdict[int, str] = defaultdict(str)

    @property
    def last_words(self) -> str:
        """The last few lines that were not a fork server's, for explaining a failure."""
        return " | ".join(self._messages) or "srun gave no reason"

    def read(self, line: str) -> SrunEvent | None:
        if labelled := _LABELLED.fullmatch(line):
            rank, line = int(labelled[1]), labelled[2]
            if said := self._join(rank, line):
                return said
            if len(line) == _LONGEST_PIECE:
                return None
        if (message := _SPEAKER.sub("", line).strip()) and message not in self._messages:
            self._messages.append(message)
        return _slurm_event(line)

    def _join(self, rank: int, piece: str) -> TaskSaid | None:
        """Other lines may come between the pieces of a long one, even from the same task."""
        if event := _object_in(self._unfinished[rank] + piece) or _object_in(piece):
            del self._unfinished[rank]
            return TaskSaid(rank, event)
        if len(piece) == _LONGEST_PIECE and (self._unfinished[rank] or piece.startswith('{"')):
            self._unfinished[rank] += piece
        return None


def _object_in(text: str) -> dict[str, Any] | None:
    try:
        found = json.loads(text)
    except ValueError:
        return None
    return found if isinstance(found, dict) else None


def _slurm_event(line: str) -> SrunEvent | None:
    if found := _QUEUED.match(line):
        return Queued(found[1])
    if found := _STEP_WAITING.match(line):
        return StepWaiting(found[1])
    if found := _TASKS_ENDED.match(line):
        spans = [[int(end) for end in span.split("-")] for span in found[1].split(",")]
        return TasksEnded([r for span in spans for r in range(span[0], span[-1] + 1)], found[2])
    if found := _NODES_FAILED.match(line):
        return NodesFailed(found[1])
    if found := _CANCELLED.search(line):
        return Cancelled(found[1])
    return None
