"""Where a named cluster keeps its control socket, its record and its log.

Whoever holds the lock on a cluster's folder owns the name. That is its coordinator, from before it
starts until it ends, and the system frees the lock however it ends.
"""

import fcntl
import hashlib
import json
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from thetaroute._errors import ClusterError, InputError
from thetaroute._files import replacing, writing

_FORMAT = 1
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_HASH_DIGITS = 16
_LONGEST_SOCKET_PATH = 103


def _clusters_folder() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    home = os.environ.get("THETAROUTE_HOME") or Path(state, "thetaroute")
    return Path(os.path.realpath(home), "clusters")


def known_folders() -> list["ClusterFolder"]:
    """List all clusters. One whose record is damaged goes by its folder's name."""
    clusters = []
    for folder in _clusters_folder().glob("[0-9a-f]" * _HASH_DIGITS + "/"):
        unnamed = ClusterFolder(f"({folder.name})", folder)
        name = unnamed.read_record().get("name")
        is_sound = isinstance(name, str) and _NAME.fullmatch(name)
        clusters.append(ClusterFolder(str(name), folder) if is_sound else unnamed)
    return sorted(clusters, key=lambda cluster: cluster.name)


@dataclass(frozen=True)
class ClusterFolder:
    """A cluster's name, and the folder by which commands find its coordinator."""

    name: str
    folder: Path

    @classmethod
    def of(cls, name: str) -> Self:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{name!r:.80} is not a name for a cluster: use up to 64 letters, digits, "
                "dots, dashes and underscores, and start with a letter or a digit"
            )
        # A hash, so that a name is never a path, and two cases of it stay apart on any disk.
        digest = hashlib.sha256(name.encode()).hexdigest()
        return cls(name, _clusters_folder() / digest[:_HASH_DIGITS])

    @property
    def log(self) -> Path:
        return self.folder / "coordinator.log"

    def exists(self) -> bool:
        """Whether the folder is there. Raises InputError if it could be someone else's work."""
        try:
            found = self.folder.lstat()
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            raise InputError(f"{self.folder}: cannot read it: {error.strerror}") from None
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid():
            raise InputError(f"{self.folder}: is not a folder of yours: set THETAROUTE_HOME")
        return True

    def claim(self) -> int | None:
        """Make and lock the folder. Return the descriptor, or None if another holds the lock."""
        with writing(self.folder):
            self.folder.parent.mkdir(0o700, parents=True, exist_ok=True)
            while True:
                if not self.exists():
                    self.folder.mkdir(0o700, exist_ok=True)
                with suppress(FileNotFoundError):  # Its last owner removed it just now.
                    return self._lock()

    def empty(self) -> None:
        """Remove the folder's files. The caller must hold the lock."""
        for path in self.folder.iterdir():
            path.unlink(missing_ok=True)

    def read_record(self) -> dict[str, Any]:
        """A missing or damaged record is empty, so nothing that must work may depend on it."""
        with suppress(OSError, ValueError, RecursionError):
            if isinstance(record := json.loads((self.folder / "cluster.json").read_bytes()), dict):
                return record
        return {}

    def write_record(self, **fields: str | None) -> None:
        """Note what would be left if all processes were killed at once: `scratch`, `backend`."""
        record = {**self.read_record(), "format": _FORMAT, "name": self.name, **fields}
        with replacing(self.folder / "cluster.json") as draft:
            draft.write_text(json.dumps(record))

    @contextmanager
    def socket_address(self) -> Iterator[str]:
        path = self.folder / "control"
        if len(os.fsencode(path)) <= _LONGEST_SOCKET_PATH:
            yield str(path)
            return
        if not Path("/proc/self/fd").is_dir():
            raise ClusterError(f"{path} is too long for a socket: set a shorter THETAROUTE_HOME")
        folder = os.open(self.folder, os.O_RDONLY)
        try:
            yield f"/proc/self/fd/{folder}/{path.name}"
        finally:
            os.close(folder)

    def _lock(self) -> int | None:
        descriptor = os.open(self.folder, os.O_RDONLY | os.O_NOFOLLOW)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not os.path.samestat(os.fstat(descriptor), self.folder.stat()):
                raise FileNotFoundError
            os.fchmod(descriptor, 0o700)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                return None
            raise
        return descriptor
