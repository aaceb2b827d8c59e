"""A batch's folder: a plan and a record for each job, from which a later run resumes."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from sparopt.batching.job import Done
from sparopt.errors import noted, refusal
from sparopt.reporting.view import plain
from sparopt.tables.files.obstacles import (
    check_new_entry,
    check_replaceable,
    names_a_device,
    patiently,
    write_or_divert,
)
from sparopt.tables.files.sources import file_errors, file_identity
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
    names = (f"{_harmless(model)}--{_harmless(scenario)}" for model, scenario in labels)
    return distinct(f"_{name}" if names_a_device(name) else name for name in names)


def _refuse_a_link(path: Path) -> None:
    if path.is_symlink():
        text = f"{path}: this is a link, which leads out of the batch's folder"
        raise refusal("link-in-batch-folder", text, file=str(path))


def _write_plan(plan: pd.DataFrame, path: Path) -> None:
    check_replaceable(path)
    write_csv(plan, path)


class Folder:
    """The folder of a batch whose jobs have these names. None of its files may be one of the inputs."""

    def __init__(self, path: Path, names: list[str], inputs: tuple[Path, ...]) -> None:
        self._path = path
        self.summary = path / "summary.csv"
        self.report = path / "report.html"
        self.warnings: list[str] = []  # Of the files that were locked while the batch ran.
        self._diverted: dict[Path, Path] = {}
        check_new_entry(self.summary)
        with file_errors(path):
            for inner in (path / "plans", path / "jobs"):
                inner.mkdir(parents=True, exist_ok=True)
                _refuse_a_link(inner)
        places = {file_identity(file): file for file in inputs if file.exists()}
        for file in (self.summary, self.report, *map(self.plan, names), *map(self._record, names)):
            _refuse_a_link(file)
            same = places.get(file_identity(file)) if file.exists() else None
            check_output(file, [same] if same else [], (file.suffix,))

    def write(self, write: Callable[[Path], object], path: Path) -> None:
        """Write one of the files, under another name if it has been locked since the batch began."""
        warning = write_or_divert(write, path)
        if warning:
            self.warnings.append(warning)
            self._diverted[path] = Path(str(warning.fields["saved_as"]))

    def saved_plan(self, name: str) -> str:
        """Where the job's plan is, within the folder."""
        plan = self.plan(name)
        return f"plans/{self._diverted.get(plan, plan).name}"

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

    def _remove_plan(self, name: str) -> None:
        plan = self.plan(name)
        try:
            patiently(partial(plan.unlink, missing_ok=True))
        except PermissionError:
            text = f"{plan}: this is an earlier run's plan, which is locked and could not be removed"
            self.warnings.append(noted("stale-plan", text, file=str(plan)))

    def keep(self, name: str, fingerprint: str, done: Done) -> None:
        """The record comes last, so a job that is cut short counts as not done."""
        with file_errors(self._path):
            patiently(partial(self._record(name).unlink, missing_ok=True))
            if done.plan is None:
                self._remove_plan(name)
                return
            self.write(partial(_write_plan, done.plan), self.plan(name))
            if self.plan(name) in self._diverted:
                return  # Without a record, the next run puts the plan in its proper place.
            record = {
                "format_version": FORMAT_VERSION,
                "fingerprint": fingerprint,
                "plan": self._plan_digest(name),
            }
            write_text(
                json.dumps(plain(record | {"figures": done.figures, "curve": done.curve})), self._record(name)
            )
