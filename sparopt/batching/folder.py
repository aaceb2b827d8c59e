"""A batch's folder: a plan and a record for each job, from which a later run resumes."""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from sparopt.batching.job import Done
from sparopt.errors import refusal
from sparopt.reporting.view import plain
from sparopt.tables.files.sources import file_errors
from sparopt.tables.files.writing import check_output, write_csv, write_text
from sparopt.tables.schema import FORMAT_VERSION


def distinct(names: Iterable[str]) -> list[str]:
    """The names, numbered where they would be the same, even on a disk that ignores letter case."""
    taken: dict[str, str] = {}
    for name in names:
        unique = name
        number = 1
        while unique.casefold() in taken:
            number += 1
            unique = f"{name}-{number}"
        taken[unique.casefold()] = unique
    return list(taken.values())


def _harmless(label: str) -> str:
    """The label as a short piece of a file's name, which cannot be a path."""
    return re.sub(r"[^\w=.]+|\.{2,}", "-", label, flags=re.ASCII).strip("-.")[:60] or "_"


def file_names(labels: Iterable[tuple[str, str]]) -> list[str]:
    """A name for each job's files, from its model and its scenario."""
    return distinct(f"{_harmless(model)}--{_harmless(scenario)}" for model, scenario in labels)


def _refuse_a_link(path: Path) -> None:
    if path.is_symlink():
        text = f"{path}: this is a link, which leads out of the batch's folder"
        raise refusal("link-in-batch-folder", text, file=str(path))


class Folder:
    """The folder of a batch whose jobs have these names. None of its files may be one of the inputs."""

    def __init__(self, path: Path, names: list[str], inputs: tuple[Path, ...]) -> None:
        self._path = path
        self.summary = path / "summary.csv"
        self.report = path / "report.html"
        with file_errors(path):
            for inner in (path / "plans", path / "jobs"):
                inner.mkdir(parents=True, exist_ok=True)
                _refuse_a_link(inner)
        places = {file.resolve() for file in inputs}
        for file in (self.summary, self.report, *map(self.plan, names), *map(self._record, names)):
            _refuse_a_link(file)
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
