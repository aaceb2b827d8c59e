"""A batch's folder: a plan and a record for each job, from which a later run resumes."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from sparopt.api.outcome import plain
from sparopt.batching.job import Done
from sparopt.errors import require
from sparopt.tables.files.sources import file_errors
from sparopt.tables.files.writing import check_output, write_csv, write_text
from sparopt.tables.schema import FORMAT_VERSION


def distinct(names: Iterable[str]) -> list[str]:
    """Numbered where they would be the same, even on a disk that ignores letter case."""
    taken: dict[str, str] = {}
    for name in names:
        unique, number = name, 1
        while unique.casefold() in taken:
            number += 1
            unique = f"{name}-{number}"
        taken[unique.casefold()] = unique
    return list(taken.values())


def file_names(labels: Iterable[tuple[str, str]]) -> list[str]:
    """From each job's model and scenario, a name that is no path."""
    return distinct(
        "--".join(
            re.sub(r"[^\w=.]+|\.{2,}", "-", each, flags=re.ASCII).strip("-.")[:60] or "_" for each in pair
        )
        for pair in labels
    )


class Folder:
    def __init__(self, path: Path, names: list[str], inputs: tuple[Path, ...]) -> None:
        self.summary, self.report, self._path = path / "summary.csv", path / "report.html", path
        with file_errors(path):
            for inner in (path / "plans", path / "jobs"):
                inner.mkdir(parents=True, exist_ok=True)
                require(
                    not inner.is_symlink(), f"{inner}: this is a link, which leads out of the batch's folder"
                )
        places = {file.resolve() for file in inputs}
        for file in (self.summary, self.report, *map(self.plan, names), *map(self._record, names)):
            require(not file.is_symlink(), f"{file}: this is a link, which leads out of the batch's folder")
            check_output(file, places & {file.resolve()}, (file.suffix,))

    def plan(self, name: str) -> Path:
        return self._path / "plans" / f"{name}.csv"

    def _record(self, name: str) -> Path:
        return self._path / "jobs" / f"{name}.json"

    def _plan_digest(self, name: str) -> str:
        return hashlib.sha256(self.plan(name).read_bytes()).hexdigest()

    def recall(self, name: str, fingerprint: str) -> Done | None:
        """The job's outcome, if it is done with these very inputs and its plan is intact."""
        try:
            record = json.loads(self._record(name).read_text(encoding="utf-8"))
            intact = (record["fingerprint"], record["plan"]) == (fingerprint, self._plan_digest(name))
            return Done(record["figures"], curve=record["curve"]) if intact else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def keep(self, name: str, fingerprint: str, done: Done) -> None:
        """The record comes last, so a job that is cut short counts as not done."""
        with file_errors(self._path):
            self._record(name).unlink(missing_ok=True)
            if done.plan is None:
                self.plan(name).unlink(missing_ok=True)
                return
            write_csv(done.plan, self.plan(name))
            record = {
                "format_version": FORMAT_VERSION,
                "fingerprint": fingerprint,
                "plan": self._plan_digest(name),
            }
            write_text(
                json.dumps(plain(record | {"figures": done.figures, "curve": done.curve})), self._record(name)
            )
