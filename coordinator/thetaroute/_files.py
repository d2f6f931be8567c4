"""Writes files safely: what was there stays until its replacement is whole, and text stays text."""

import fcntl
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from thetaroute._errors import InputError

# Spreadsheets also take the full-width forms of = + - and @ to start a formula.
_FORMULA = re.compile(r"(?!-[0-9]+$)[-+=@\uff0d\uff0b\uff1d\uff20]")
_NEEDS_NO_QUOTES = re.compile(r"[\w.-]+")

UNFINISHED = "unfinished-run"  # The subfolder in which a run waits to replace an older one.
# A folder holds the first while it is written. A write that fails renames it, which takes no room.
_WRITING, _FAILED = ".thetaroute-writing", ".thetaroute-failed"
_RESERVED_BYTES = 2**16


class WriteError(InputError):
    """The system refused a write, as it does when the disk is full."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into an error that names the path."""
    try:
        yield
    except OSError as error:
        raise WriteError(f"{path}: cannot write it: {error.strerror}") from None


@contextmanager
def replacing(path: Path, mode: int | None = None) -> Iterator[Path]:
    """Yield a draft's path. The draft takes the place of `path` only if the block succeeds.

    It has `mode` from the start, or else takes the mode of the file that it replaces.
    """
    with writing(path):
        real = Path(os.path.realpath(path))
        if real.exists() and not real.is_file():
            raise InputError(f"{path}: cannot write it: it is not an ordinary file")
        real.parent.mkdir(parents=True, exist_ok=True)
        draft = real.with_name(f".thetaroute-{secrets.token_hex(8)}")
        try:
            if mode is not None:
                draft.touch(mode)
                draft.chmod(mode)
            yield draft
            if mode is None and real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)


def folder_path(given: str | os.PathLike[str], what: str = "--out") -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{what} must be a path, not {given!r:.60}")
    if not given:  # An unset shell variable, which Path would take for the current folder.
        raise InputError(f"{what} is empty")
    return Path(given)


def append(path: Path, lines: bytes) -> None:
    with writing(path):
        size = path.stat().st_size
        try:
            with path.open("ab") as file:
                file.write(lines)
        except OSError:
            os.truncate(path, size)  # A full disk must not leave half a line.
            raise


def text_cell(text: str) -> str:
    """Write a user's text as a CSV cell, which is no formula and is read back unchanged.

    The csv module would leave a leading # bare, to be read as a comment.
    """
    if _FORMULA.match(text):
        text = f" {text}"  # A spreadsheet sees text, and our reader drops the space.
    if _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return '"' + text.replace('"', '""') + '"'


def check_free(folder: Path, *, overwrite: bool, for_run: bool = True) -> None:
    """Raise InputError unless that folder may be written. This changes nothing.

    A run that failed to write leaves its folder free, but only for another run, which replaces it.
    """
    with writing(folder):
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is a file, and not a folder")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: no permission to write there")
        may_hold_work = nearest == folder and not (for_run and (folder / _FAILED).exists())
        if may_hold_work and not overwrite and any(folder.iterdir()):
            raise InputError(
                f"{folder}: is not empty: choose another folder, or write into it anyway "
                "with --force (overwrite=True in Python)"
            )


@dataclass(frozen=True)
class Claim:
    """The right to write a run into `folder`. Until the run is whole, its files go into `draft`."""

    folder: Path
    draft: Path

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def release_reserve(self) -> None:
        """Give back a little room that was set aside, so that a full disk can take a summary."""
        with suppress(OSError):
            os.truncate(self.draft / _WRITING, 0)


@contextmanager
def claiming(folder: Path, names: Collection[str], *, overwrite: bool) -> Iterator[Claim]:
    """Lock a folder for one run, whose possible files are `names`. Others are left alone.

    An older run is replaced only if the block succeeds, unless it had itself failed to write.
    """
    check_free(folder, overwrite=overwrite)
    with locked(folder, f"{folder}: another run is writing there"):
        check_free(folder, overwrite=overwrite)  # Another run may have come and gone.
        waiting = folder / UNFINISHED
        with writing(folder):
            if waiting.is_symlink():  # The folder may be a stranger's.
                raise InputError(f"{waiting}: is a link, and other files would be overwritten")
            for name in names:
                if (folder / name).is_dir():
                    raise InputError(f"{folder / name}: cannot write it: it is a folder")
            _discard(waiting, names)
            if (folder / _FAILED).exists():
                _clear(folder, names)
            has_older = any(os.path.lexists(folder / name) for name in names)
            (draft := waiting if has_older else folder).mkdir(exist_ok=True)
            (draft / _WRITING).unlink(missing_ok=True)
            (draft / _WRITING).touch(exist_ok=False)
        try:
            with suppress(OSError):  # The bytes are random, since a disk may compress zeros.
                (draft / _WRITING).write_bytes(os.urandom(_RESERVED_BYTES))
            yield Claim(folder, draft)
        except WriteError:
            with suppress(OSError):
                os.truncate(draft / _WRITING, 0)
                (draft / _WRITING).replace(draft / _FAILED)
            raise
        finally:
            with suppress(OSError):
                (draft / _WRITING).unlink()
        if has_older:
            with writing(folder):
                _clear(folder, names)  # First, so that two runs are never mixed.
                for name in names:
                    if (draft / name).exists():
                        (draft / name).replace(folder / name)
                _discard(draft, names)


def protect(folder: Path) -> None:
    """Mark the folder of a run that failed to write as wanted, so that writing needs --force."""
    with suppress(OSError):
        (folder / _FAILED).unlink()


@contextmanager
def locked(folder: Path, refusal: str) -> Iterator[None]:
    """Make the folder and lock it, or raise InputError with the `refusal` if it is locked."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # Some shared file systems have no locks.
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # It dies with this process.
            except BlockingIOError:
                raise InputError(refusal) from None
        yield
    finally:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_UN)  # A forked child may still have the descriptor.
        os.close(lock)


def _clear(folder: Path, names: Collection[str]) -> None:
    for name in (*names, _WRITING, _FAILED):
        (folder / name).unlink(missing_ok=True)


def _discard(draft: Path, names: Collection[str]) -> None:
    if draft.is_dir():
        _clear(draft, names)
        with suppress(OSError):  # It holds something of the user's.
            draft.rmdir()
