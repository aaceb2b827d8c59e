"""One column of cells into text or numbers."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings, Location, Note, Weight, with_flag
from sparopt.tables.grid import Grid, Shown
from sparopt.tables.schema import Column, Kind
from sparopt.tables.values import numbers
from sparopt.tables.values.headers import Meaning
from sparopt.tables.values.text import NOTHING_WORDS, as_text, unguard

_MARK_NAMES = {".": "point", ",": "comma"}
# Exports give each of these in money as often as in units, or as a share.
_NEVER_MONEY = ("on_order", "min_order", "order_quantity", "holding_rate")
_SIGNS = re.compile(r"[$€£¥₹]|(?<![a-z])(?:usd|eur|gbp)(?![a-z])", re.IGNORECASE)
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")


def _written_with(mark: str, cells: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and mark in cell for cell in set(cells))


def text_column(cells: Sequence[Any], grid: Grid) -> Array:
    """Return a column's cells as text."""
    # True and 001 would share their key in a dictionary with 1.
    if not grid.delimiter and {bool, Shown} & set(map(type, cells)):
        cells = [as_text(cell) for cell in cells]
    known = {cell: as_text(cell) for cell in set(cells)}
    if grid.delimiter:
        known = {cell: unguard(text) for cell, text in known.items()}
    return np.fromiter(map(known.__getitem__, cells), object, len(cells))


def mangled(cells: Sequence[Any]) -> int | None:
    """Return the index of the first identifier that a spreadsheet has turned into a date or rounded.

    A long number that was rounded reads like 1.23457E+11.
    """
    damaged = {
        cell
        for cell in set(cells)
        if isinstance(cell, datetime.date) or (isinstance(cell, str) and _ROUNDED.fullmatch(cell))
    }
    return next(row for row, cell in enumerate(cells) if cell in damaged) if damaged else None


def _all_ambiguous(written: Mapping[str, numbers.Written | None], rows: int) -> bool:
    """Return whether a column of more than a few rows has three decimals, or thousands, in every number."""
    return rows > 3 and all(number.ambiguous for number in written.values() if number)


def _rule_name(meaning: Meaning) -> str:
    """Return what a --column rule calls this column."""
    name = "nrts" if meaning.complement else (*meaning.column.aliases, meaning.column.name)[0]
    return name.replace(" ", "_")


@dataclass
class NumberReader:
    """Reads the number columns of one grid, which share a way of writing decimals."""

    grid: Grid
    rows: Ints
    columns: list[Sequence[Any]]
    decimal: str
    findings: Findings
    ledger: bool = False  # Of stock movements, where SAP gives every quantity three decimals.

    @cached_property
    def _marks_in_table(self) -> set[str]:
        return set().union(*map(numbers.decimal_marks, self.columns))

    @property
    def table_mark(self) -> str:
        """Return the decimal mark that the user gave, or the only one that these columns show."""
        return self.decimal or (min(self._marks_in_table) if len(self._marks_in_table) == 1 else "")

    @cached_property
    def _points_are_decimals(self) -> bool:
        if self.decimal or self.grid.workbook or self.grid.delimiter not in ("", ","):
            return self.decimal == "."
        return not any(_written_with(",", cells) for cells in self.columns)

    def read(self, cells: Sequence[Any], header: str, meaning: Meaning) -> Floats:
        """Return a column's numbers in its standard unit. Each bad cell is reported, and gets a stand-in."""
        plain = not _written_with(".", cells) or self._points_are_decimals
        values = numbers.plain_numbers(cells) if plain else None
        signed = np.zeros(len(cells), bool)
        if values is None:
            values, signed = self._read_written(cells, header, meaning.column)
        if meaning.column.name in _NEVER_MONEY:
            sign = _SIGNS.search(" ".join([header, *map(str, cells)]))
            if sign:
                index = next((row for row, cell in enumerate(cells) if sign[0] in str(cell)), 0)
                self._refuse(index, header, cells[index], f"is money, which {meaning.column.name} is not")
        if meaning.percent:
            values = self._from_percent(values, signed, header, meaning)
        elif meaning.perhaps_percent:
            values = self._mapped_percent(values, signed, header, meaning)
        # A store's books have metres of cable, and balances under 0. They are made whole once added up.
        kind = Kind.SIGNED if meaning.tentative and meaning.column.kind is Kind.COUNT else meaning.column.kind
        for index, reason in numbers.broken_rules(values, kind):
            self._refuse(index, header, cells[index], reason)
            values[index] = 1.0  # A harmless stand-in, so that later checks report only their own faults.
        return np.round(1 - values, 15) if meaning.complement else values * meaning.scale

    def read_history(self, cells: Sequence[Any], header: str, meaning: Meaning, blanks: str) -> Floats:
        """Read a history's quantities. A dash or NA is a blank, once the user has said what a blank means."""
        marks = {
            cell for cell in set(cells) if isinstance(cell, str) and cell.strip().lower() in NOTHING_WORDS
        }
        if marks and not blanks:
            index = next(row for row, cell in enumerate(cells) if cell in marks)
            where = self._at(index, header)
            text = (
                f'{where}: "{as_text(cells[index])}" is not a number. If it means that nothing is known, '
                "give --blanks unobserved; if that nothing was used, give"
            )
            problem = with_flag(
                text, "--blanks", "zero", code="unclear-blank", file=where.file, row=where.fields["row"]
            )
            self.findings.errors.append(problem)
        if marks:
            cells = ["" if cell in marks else cell for cell in cells]
        return self.read(cells, header, meaning)

    def _at(self, index: int, header: str) -> Location:
        return Location(self.grid.origin, header, (self.rows[index],))

    def _refuse(self, index: int, header: str, cell: Any, reason: str, **fields: object) -> None:
        value = as_text(cell)
        text = f'"{value}" {reason}'
        self.findings.errors.append(
            self._at(index, header).note("bad-cell", text, Weight.USUAL, value=value, **fields)
        )

    def _read_written(self, cells: Sequence[Any], header: str, column: Column) -> tuple[Floats, Array]:
        """Read cells that Python cannot. Returns their numbers, and which have a percent sign."""
        mark = self._decimal_mark(cells, header, column.kind is Kind.COUNT)
        value_of = numbers.money_value if column.kind is Kind.MONEY else numbers.cell_value
        # 5 and 5% are equal as keys, so a workbook's cells go by their types too.
        keys = cells if self.grid.delimiter else list(zip(map(type, cells), cells, strict=True))
        places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
        read = [value_of(key if self.grid.delimiter else key[1], mark) for key in places]
        codes = np.fromiter(map(places.__getitem__, keys), np.int64, len(cells))
        unread = np.array([value is None for value, _ in read], bool)[codes]
        percent = np.array([is_percent for _, is_percent in read], bool)[codes]
        for index in np.flatnonzero(unread | (percent & (not column.proportion))).tolist():
            if unread[index]:
                self._refuse(index, header, cells[index], "is not a number")
            elif isinstance(cells[index], str):
                self._refuse(index, header, cells[index], f"is a percentage, which {column.name} is not")
        named = numbers.currencies(cells) if column.kind is Kind.MONEY else []
        if len(named) > 1:
            text = f"prices in {' and '.join(named)} are not converted"
            self.findings.warnings.append(
                Location(self.grid.origin, header).note("currencies", text, currencies=named)
            )
        values = np.array([1.0 if value is None else value for value, _ in read], dtype=float)
        return values[codes], percent

    def _decimal_mark(self, cells: Sequence[Any], header: str, whole: bool) -> str:
        """Return a column's decimal mark.

        The column itself may show it. Otherwise the rest of the table may, which draws a warning. If nothing
        does, the user is told to give it.
        """
        written = {cell: numbers.scan(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
        doubtful = {cell: number for cell, number in written.items() if number and number.ambiguous}
        if self.decimal or not doubtful:
            return self.decimal or "."
        own = numbers.decimal_marks(cells)
        if len(own) == 1:
            return own.pop()
        marks = own or self._marks_in_table
        commas = [cell for cell, number in doubtful.items() if "," in number.digits]
        if not commas and "," not in marks and (marks or self._points_are_decimals):
            return "."
        cell = (commas or list(doubtful))[0]
        index = cells.index(cell)
        # A count has no decimals, which leaves one reading of 1,200 but still two of 1,000.
        fitting = [
            candidate
            for candidate in ".,"
            if all((number.value(candidate) or 0.0).is_integer() for number in doubtful.values())
        ]
        mark = ""
        why = ""
        if len(marks) == 1:
            (mark,) = marks
            why = f"as other columns use a decimal {_MARK_NAMES[mark]}"
        elif whole and len(fitting) == 1:
            return fitting[0]
        elif (
            self.ledger
            and not marks
            and len(commas) in (0, len(doubtful))
            and _all_ambiguous(written, len(cells))
        ):
            mark = "," if commas else "."
            why = "as every row has three decimals"
        elif not commas and not marks and self.grid.delimiter != ";":
            mark = "."
            why = "unless you give --decimal comma"
        if mark:
            text = f'"{cell}" is ambiguous and was read as {doubtful[cell].value(mark):g}, {why}'
            self.findings.warnings.append(
                self._at(index, header).note("ambiguous-number", text, value=cell, mark=mark)
            )
            return mark
        one, other = sorted(doubtful[cell].value(mark) or 0.0 for mark in ".,")
        reason = f"is ambiguous: {one:g} or {other:g}? Give --decimal point or --decimal comma"
        self._refuse(index, header, cell, reason, flag="--decimal")
        return "."

    def _from_percent(self, values: Floats, signed: Array, header: str, meaning: Meaning) -> Floats:
        """Return a column under a % header as fractions.

        A bare 5 is 5%, as is a cell with its own percent sign.
        """
        bare = values[~signed & (values > 0)]
        if len(bare) > 0 and bare.max() <= 1 and not meaning.mapped:
            self._warn_of_percent(header, bare[0], bare[0], f"{_rule_name(meaning)}_fraction")
        return np.where(signed, values, values / 100)

    def _mapped_percent(self, values: Floats, signed: Array, header: str, meaning: Meaning) -> Floats:
        """Return as fractions a % column that a rule calls a fraction.

        The rule stands unless a number passes 1.
        """
        bare = values[~signed & (values > 0)]
        if (bare > 1).any():
            return np.where(signed, values, values / 100)
        if len(bare) > 0:
            self._warn_of_percent(header, bare[0], 100 * bare[0], f"{_rule_name(meaning)}_percent")
        return values

    def _warn_of_percent(self, header: str, written: float, percent: float, other_reading: str) -> None:
        where = Location(self.grid.origin, header)
        rule = f"{header}={other_reading}"
        text = f'{where}: {written:g} was read as {percent:g}%; if that is wrong, give --column "{rule}"'
        note = Note(text, Weight.USUAL, ("--column", rule), code="percent-or-fraction", fields=where.fields)
        self.findings.warnings.append(note)
