"""A sweep's folder. Each finished run is one file, put there whole; all else is made from those."""

import json
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from thetaroute._description import RunDescription
from thetaroute._errors import InputError
from thetaroute._files import check_free, locked, replacing, text_cell, writing
from thetaroute._studies.sweep.plan import Run, digest, shared_settings
from thetaroute._studies.sweep.tables import RunKey, RunRow, in_order, means_of, records

FORMAT = 1

_FINISHED = "finished-runs"
_DRAFTS = ".thetaroute-" + "[0-9a-f]" * 16
# A run that is older than an option had that option's default.
_IMPLIED = shared_settings(RunDescription())

_log = logging.getLogger("thetaroute")


class SweepFolder:
    """The finished runs of a sweep, and the tables made of them. Get one from `opened`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[RunKey, RunRow] = {}
        self._settings: set[tuple[str, str]] = set()
        for file in sorted((path / _FINISHED).glob("*.json")):
            self._read(file)

    def __contains__(self, key: RunKey) -> bool:
        return key in self._rows

    @property
    def rows(self) -> list[RunRow]:
        return in_order(self._rows.values())

    def check_compatible(self, runs: Iterable[Run]) -> None:
        wanted = {what: value for run in runs for what, value in run.settings.items()}
        for what, before in sorted(self._settings):
            if (now := wanted.get(what, before)) != before:
                change = f"was {before}, and not {now}" if what[:2] == "--" else "was different"
                raise InputError(
                    f"{self.path}: for the runs that are there, {what} {change}: "
                    "choose another folder"
                )

    def keep(self, run: Run, row: RunRow) -> None:
        parts = [str(part) for part in run.key]
        readable = re.sub(r"[^A-Za-z0-9]+", "_", "_".join(parts)).strip("_")[-120:]
        file = self.path / _FINISHED / f"{readable}-{digest(*parts)[:8]}.json"
        record = {"format": FORMAT, "settings": run.settings, "row": row.columns()}
        with replacing(file) as draft:
            draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        self._rows[run.key] = row

    def publish(self) -> None:
        """Make the tables and plots from every run here, whichever command asked for it."""
        from thetaroute._studies.sweep.plots import save_sweep_plots  # Slow to import.

        means = means_of(rows := self.rows)
        self.write_csv("runs.csv", records(rows))
        self.write_csv("means.csv", list(map(vars, means)))
        save_sweep_plots(means, self.path)

    def write_csv(self, name: str, table: Sequence[Mapping[str, Any]]) -> None:
        lines: list[list[Any]] = [[*table[0], "format"]]
        lines += ([*record.values(), FORMAT] for record in table)
        text = "".join(",".join(map(_cell, line)) + "\n" for line in lines)
        with replacing(self.path / name) as draft:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")

    def _read(self, file: Path) -> None:
        try:
            record = json.loads(file.read_bytes())
            if (version := record["format"]) == FORMAT:
                row = RunRow.of(record["row"])
                self._settings |= {(k, str(v)) for k, v in (_IMPLIED | record["settings"]).items()}
                self._rows[row.key] = row
                return
        except OSError as error:
            raise InputError(f"{file}: cannot read it: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, AttributeError):  # As after a power cut.
            _log.warning("%s: is damaged, so its run does not count as finished", file)
            return
        raise InputError(f"{file}: has format {version!r:.20}, and this release reads {FORMAT}")


@contextmanager
def opened(path: Path) -> Iterator[SweepFolder]:
    """Make the folder or take it up again, and keep other sweeps out of it meanwhile."""
    check_free(path, overwrite=True)
    with writing(path):
        if path.exists() and any(path.iterdir()) and not (path / _FINISHED).is_dir():
            raise InputError(f"{path}: is not empty, and holds no sweep: choose another folder")
    with locked(path / _FINISHED, f"{path}: another sweep is running there"):
        with writing(path):
            for draft in (*path.glob(_DRAFTS), *(path / _FINISHED).glob(_DRAFTS)):
                draft.unlink()  # A sweep was killed as it wrote this.
        yield SweepFolder(path)


def _cell(value: object) -> str:
    if value is None or value == "":
        return ""
    return text_cell(value) if isinstance(value, str) else json.dumps(value)
