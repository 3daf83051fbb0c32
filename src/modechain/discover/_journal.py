"""The record of every finished job, from which a search resumes."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from modechain import _files
from modechain._errors import InputError, check_choice
from modechain.discover._design import Design
from modechain.discover._jobs import EFFORTS, Job
from modechain.targets import Target

NAME = "journal.jsonl"
_OUTPUTS = ("result.json", "designs", "designs.csv", "report.html")


class Journal:
    """JSON lines: what is searched, then one record a job, and the effort of each finished run."""

    def __init__(self, seed: int, optimizer: str, path: Path | None = None) -> None:
        self.seed, self.optimizer, self.path = seed, optimizer, path
        self.records: dict[tuple[str, str], dict[str, Any]] = {}
        self.finished: list[str] = []

    def get(self, job: Job) -> dict[str, Any] | None:
        """The job's record, if it has been done."""
        return self.records.get((str(job.layout), job.turn))

    def designs(self, target: Target) -> list[Design]:
        """Every design on record, in an order that does not depend on when each arrived."""
        records = (self.records[key] for key in sorted(self.records))
        return [Design._from_dict(x["design"], target) for x in records if "design" in x]

    def add(self, record: dict[str, Any]) -> None:
        """Keep a record; it is on disk when this returns."""
        self._remember(record)
        if self.path:
            with self.path.open("ab") as file:
                file.write(json.dumps(record).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())

    def _remember(self, record: dict[str, Any]) -> None:
        if "effort" in record:
            check_choice("effort", record["effort"], EFFORTS)
            self.finished.append(record["effort"])
        else:
            self.records[record["layout"], record["turn"]] = record


@contextlib.contextmanager
def opened(folder: Path | None, target: Target, seed: int, optimizer: str) -> Iterator[Journal]:
    """The folder's journal, locked against other runs; without a folder, one in memory."""
    if folder is None:
        yield Journal(seed, optimizer)
        return
    path = folder / NAME
    _files.check_writable(path, overwrite=True)
    others = [name for name in _OUTPUTS if (folder / name).exists()]
    if others and not path.exists():
        raise InputError(f"{folder} holds other results ({others[0]}); choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"a search is running in {folder}; wait, or use another folder") from None
    except NotImplementedError:
        pass  # Some cluster file systems have no locks.
    try:
        what = {"target": target.to_dict(), "seed": seed, "optimizer": optimizer}
        if not path.exists():
            _files.write(path, json.dumps({"format": _files.FORMAT, **what}) + "\n")
        yield _resume(Journal(seed, optimizer, path), path, target, what)
    finally:
        with contextlib.suppress(OSError):
            (folder / ".lock").unlink()
        lock.release()


def _resume(journal: Journal, path: Path, target: Target, what: dict[str, Any]) -> Journal:
    *lines, torn = path.read_bytes().split(b"\n")
    try:
        head, *records = map(json.loads, lines)
        _files.check_format(head["format"])
        for named in (head, what):
            named["target"].pop("name", None)
        different = [key for key in what if head[key] != what[key]]
        for record in records:
            journal._remember(record)
        journal.designs(target)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be read ({error}); choose another folder") from None
    if different:
        key = different[0]
        theirs = "another target" if key == "target" else f"{key} {head[key]}"
        raise InputError(f"{path.parent} holds a search with {theirs}; choose another folder")
    if torn:  # The process was killed within a line.
        os.truncate(path, path.stat().st_size - len(torn))
    return journal
