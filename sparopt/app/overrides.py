"""The planner's list of overrides: the rows of the files, with those that were pinned or removed here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import sparopt
from sparopt.app import plain_sheets, views
from sparopt.app.forms import Override

COLUMNS = list(Override.model_fields)
LIMITS = ("min", "max", "order_quantity")


def _subjects(row: Override) -> set[tuple[str, str, str]]:
    """Return what a row decides. The library refuses two rows that decide the same thing."""
    return {(row.part, row.site, limit) for limit in LIMITS if getattr(row, limit) is not None}


def _joined(rows: Iterable[Override], newer: list[Override]) -> tuple[Override, ...]:
    """Return the newer rows, after those of the others that they do not overrule."""
    decided = {subject for row in newer for subject in _subjects(row)}
    return (*(row for row in rows if not _subjects(row) & decided), *newer)


@dataclass(frozen=True)
class Overrides:
    rows: tuple[Override, ...] = ()
    in_files: tuple[Override, ...] = ()  # As they were last read, with any that have been removed since.
    awaits_new_file: bool = False  # One has been dropped in since.

    @property
    def edited(self) -> tuple[Override, ...] | None:
        """The rows, or None if the files give just these."""
        return None if set(self.rows) == set(self.in_files) else self.rows

    def with_files(self, found: tuple[Override, ...]) -> "Overrides":
        """Take in what the files hold now. A row that they have gained is the latest word on its subject.

        A new file only adds to the list, even where it is read in place of an earlier one.
        """
        known = set(self.in_files)
        gone = set() if self.awaits_new_file else known - set(found)
        kept = (row for row in self.rows if row not in gone)
        return Overrides(_joined(kept, [row for row in found if row not in known]), found)

    def with_row(self, row: Override) -> "Overrides":
        return replace(self, rows=_joined(self.rows, [row]))

    def without_row(self, row: Override) -> "Overrides":
        return replace(self, rows=tuple(kept for kept in self.rows if kept != row))


def rows_of(table: pd.DataFrame) -> list[Override]:
    records = views.records(table.filter(COLUMNS))
    return [Override(**{name: cell for name, cell in row.items() if cell is not None}) for row in records]


def in_model(model: sparopt.Model) -> tuple[Override, ...]:
    return tuple(dict.fromkeys(rows_of(model.tables.get("overrides", pd.DataFrame()))))


def frame(rows: Iterable[Override]) -> pd.DataFrame:
    """Return the rows as the table `overrides`."""
    table = pd.DataFrame([row.model_dump() for row in rows], columns=COLUMNS)
    return table.astype(dict.fromkeys(LIMITS, "Int64"))


def write(rows: Iterable[Override], path: Path) -> None:
    plain_sheets.write(frame(rows), "overrides", path)
