"""A model in a form that can be sent to a worker, which may share no disk with the sender."""

import datetime
import hashlib
import tempfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparopt.api.models import read
from sparopt.errors import Findings, InputError, Weight, by_weight, code_of, fields_of, noted
from sparopt.inputs.models import pooled_if_named
from sparopt.model import Model, files_of, network_of
from sparopt.tables.files.sources import TABLE_SUFFIXES, Source, file_errors, find_tables
from sparopt.tables.overrides import has_expired
from sparopt.tables.schema import ONLY_SITE, table_named
from sparopt.tables.settings import setting_named


def _reaches_further(path: Path, reading: Mapping[str, Any]) -> bool:
    """Whether files other than those named as tables bear on the reading, or on its warnings."""
    found = find_tables(path, reading.get("encoding"), Findings())
    if found.others or "settings" not in found.readers:
        return bool(found.others)
    grid = found.readers["settings"](reading.get("encoding"))
    return any(setting_named(str(cell)) == "table" for row in grid.rows for cell in row)


def _is_a_table(file: Path) -> bool:
    return bool(table_named(file.stem)) and file.suffix.strip().lower() in TABLE_SUFFIXES


def _without_folder(problem: str, folder: str) -> str:
    """A worker's temporary folder means nothing to the user."""
    return noted(code_of(problem), problem.replace(folder, "the model"), Weight.USUAL, **fields_of(problem))


@dataclass(frozen=True)
class Packed:
    """A model's files as they are, or else its tables, or else why neither could be had."""

    files: dict[str, bytes] = field(default_factory=dict)
    folder: bool = True  # Whether the files are a folder of tables, and not one file that is the model.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()
    was_read: bool = False  # Whether the rules for reading have been applied to the tables.
    warnings: tuple[str, ...] = ()
    as_of: datetime.date | None = None  # The day on which every job judges the overrides, if any may expire.
    expired: tuple[int, ...] = ()  # The places of those that have expired by then.

    @classmethod
    def of(cls, source: Model | Source, reading: Mapping[str, Any], sites: Collection[str] = ()) -> "Packed":
        """`sites` are those that the scenarios name. If that pools the plants, it does so for every job."""
        try:
            if ONLY_SITE in sites:
                given = source if isinstance(source, Model) else read(source, **reading)
                model = pooled_if_named(given, sites, f'a scenario names the site "{ONLY_SITE}"')
                if model is not given:
                    return cls._of_tables(model, was_read=True)
            if isinstance(source, Model):
                return cls._of_tables(source, was_read=False)
            path = Path(source) if isinstance(source, str | Path) else None
            if path and not reading.get("table") and not _reaches_further(path, reading):
                return cls._of_files(path)
            return cls._of_tables(read(source, **reading), was_read=True)
        except InputError as error:
            return cls(problems=error.problems)

    @classmethod
    def _of_tables(cls, model: Model, was_read: bool) -> "Packed":
        return cls(tables=model.tables, paths=files_of(model), was_read=was_read, warnings=model.warnings)

    @classmethod
    def _of_files(cls, path: Path) -> "Packed":
        with file_errors(path):
            kept = sorted(filter(_is_a_table, path.iterdir()), key=str) if path.is_dir() else [path]
            return cls({file.name: file.read_bytes() for file in kept}, path.is_dir(), paths=tuple(kept))

    def judged_on(self, today: datetime.date, reading: dict[str, Any]) -> "Packed":
        """Fix the day for the overrides, so that it is the same whenever and wherever a job runs."""
        if not self._may_have_overrides(reading):
            return self
        try:
            network = network_of(self.unpack(reading))
        except InputError:  # Each job will say so.
            return self
        until = network.given["overrides"]["until"]
        if "as_of" in network.settings.texts or not any(until):
            return self
        expired = np.flatnonzero(has_expired(network.given["overrides"], today))
        return replace(self, as_of=today, expired=tuple(expired.tolist()))

    def _may_have_overrides(self, reading: Mapping[str, Any]) -> bool:
        """This spares most models a reading by the sender."""
        if self.folder:
            return "overrides" in {*self.tables, *(table_named(Path(name).stem) for name in self.files)}
        with suppress(InputError):
            book = find_tables(self.paths[0], reading.get("encoding"), Findings()).book
            return book is not None and "overrides" in map(table_named, book.names)
        return False

    def digest(self) -> str:
        """A later day changes it only if another override has expired by then."""
        contents = self.files | {
            name: table.to_csv(lineterminator="\n").encode() for name, table in self.tables.items()
        }
        if self.expired:
            contents["expired overrides"] = repr(self.expired).encode()
        return repr([(name, hashlib.sha256(data).hexdigest()) for name, data in contents.items()])

    def unpack(self, reading: dict[str, Any]) -> Model:
        if self.problems:
            raise InputError(*self.problems)
        reading = {} if self.was_read else reading
        if self.as_of:
            reading = reading | {"as_of": self.as_of}
        if self.tables:
            network = network_of(read(self.tables, **reading))
            return Model(replace(network, warnings=by_weight([*self.warnings, *network.warnings])))
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for name, data in self.files.items():
                (Path(folder) / name).write_bytes(data)
            try:
                return read(Path(folder) if self.folder else Path(folder) / next(iter(self.files)), **reading)
            except InputError as error:
                raise InputError(*(_without_folder(problem, folder) for problem in error.problems)) from None
