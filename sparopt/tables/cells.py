"""One column of cells into text or numbers."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings
from sparopt.tables import numbers
from sparopt.tables.headers import Meaning
from sparopt.tables.table import Grid
from sparopt.tables.text import clean, unguard

_MARK_NAMES = {".": "point", ",": "comma"}


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def text_column(cells: Sequence[Any], grid: Grid) -> Array:
    known = {cell: as_text(cell) for cell in set(cells)}
    if grid.delimiter:
        known = {cell: unguard(text) for cell, text in known.items()}
    return np.array([known[cell] for cell in cells], dtype=object)


@dataclass
class NumberReader:
    """Reads the number columns of one grid, which share a way of writing decimals."""

    grid: Grid
    rows: Ints
    columns: list[Sequence[Any]]
    decimal: str
    findings: Findings

    @cached_property
    def _marks_in_table(self) -> set[str]:
        return set().union(*map(numbers.decimal_marks, self.columns))

    @cached_property
    def _points_are_decimals(self) -> bool:
        if self.decimal or self.grid.delimiter == ";":
            return self.decimal == "."
        return not any(isinstance(c, str) and "," in c for cells in self.columns for c in set(cells))

    def read(self, cells: Sequence[Any], header: str, meaning: Meaning) -> Floats:
        values = numbers.plain_numbers(cells) if self._points_are_decimals else None
        signed = np.zeros(len(cells), bool)
        if values is None:
            values, signed = self._read_written(cells, header)
        if meaning.percent:
            values = self._from_percent(values, signed, header, meaning)
        for index, reason in numbers.broken_rules(values, meaning.column.kind):
            self._refuse(index, header, cells[index], reason)
            values[index] = 1.0  # A harmless stand-in, so that later checks report only their own faults.
        return np.round(1 - values, 15) if meaning.complement else values * meaning.scale

    def _refuse(self, index: int, header: str, cell: Any, reason: str) -> None:
        where = f"{self.grid.origin}, row {self.rows[index]}, {header}"
        self.findings.errors.append(f'{where}: "{as_text(cell)}" {reason}')

    def _read_written(self, cells: Sequence[Any], header: str) -> tuple[Floats, Array]:
        mark = self._decimal_mark(cells, header)
        known = {(type(cell), cell): numbers.cell_value(cell, mark) for cell in cells}
        read = [known[type(cell), cell] for cell in cells]
        for index, (value, _) in enumerate(read):
            if value is None:
                self._refuse(index, header, cells[index], "is not a number")
        values = np.array([1.0 if value is None else value for value, _ in read], dtype=float)
        return values, np.array([percent for _, percent in read], dtype=bool)

    def _decimal_mark(self, cells: Sequence[Any], header: str) -> str:
        """The column settles it; else the rest of the table does, with a warning; else the user must."""
        written = {cell: numbers.scan(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
        doubtful = {cell: each for cell, each in written.items() if each and each.ambiguous}
        if self.decimal or not doubtful:
            return self.decimal or "."
        own = numbers.decimal_marks(cells)
        if len(own) == 1:
            return own.pop()
        marks = own or self._marks_in_table
        commas = [cell for cell, each in doubtful.items() if "," in each.digits]
        if not commas and "," not in marks and (marks or self.grid.delimiter != ";"):
            return "."
        cell = (commas or list(doubtful))[0]
        index = cells.index(cell)
        if len(marks) == 1:
            (mark,) = marks
            self.findings.warnings.append(
                f"{self.grid.origin}, row {self.rows[index]}, {header}: "
                f'"{cell}" is ambiguous and was read as '
                f"{doubtful[cell].value(mark):g}, as other columns use a decimal {_MARK_NAMES[mark]}"
            )
            return mark
        one, other = sorted(doubtful[cell].value(mark) or 0.0 for mark in ".,")
        reason = f"is ambiguous: {one:g} or {other:g}? Give --decimal point or --decimal comma"
        self._refuse(index, header, cell, reason)
        return "."

    def _from_percent(self, values: Floats, signed: Array, header: str, meaning: Meaning) -> Floats:
        """Under a % header 5 is 5%. But a cell that a workbook shows as 5% holds 0.05."""
        bare = values[~signed & (values > 0)]
        doubtful = len(bare) > 0 and bare.max() <= 1 and not meaning.mapped
        fractions = doubtful and self.grid.workbook
        if doubtful:
            name = meaning.column.aliases.split(",")[0] or meaning.column.name
            name = "nrts" if meaning.complement else name
            self.findings.warnings.append(
                f"{self.grid.origin}, {header}: {bare[0]:g} was read as "
                f"{bare[0] * (100 if fractions else 1):g}%;"
                f' if that is wrong, give --column "{header}={name}_{"percent" if fractions else "fraction"}"'
            )
        return values if fractions else np.where(signed, values, values / 100)
