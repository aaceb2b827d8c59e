"""A file's columns that are none of its table's. Their cells are the evidence that a reading is tested on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import quoted
from sparopt.tables import dialects
from sparopt.tables.values.numbers import cell_value, decimal_marks, plain_numbers, with_measure
from sparopt.tables.values.text import as_text

_ROWS_KEPT = 2000
_SAMPLES = 3


class HasRows(Protocol):
    """A table that was read from the same file, and may since have lost some of its rows."""

    @property
    def rows(self) -> Ints: ...


def _number(cell: Any, mark: str) -> float | None:
    measured = with_measure(cell)
    return cell_value(measured[0] if measured else cell, mark)[0]


@dataclass
class SideColumns:
    """The columns of a file that are none of its table's, by header.

    A column with no header, or with another one's, goes by its letter.
    """

    origin: str = ""
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    cells: dict[str, Sequence[Any]] = field(default_factory=dict)
    decimal: str = ""
    counted: str = ""  # The column, if any, that gives each row's units.
    uses: dict[str, str] = field(default_factory=dict)  # How each one that has found a use is used.
    explained: set[str] = field(default_factory=set)  # A warning of their own says why these are ignored.

    @property
    def unused(self) -> list[str]:
        return [header for header in self.cells if header not in self.uses]

    def with_role(self, *roles: str) -> list[str]:
        """Return the headers that a dialect gives one of these roles."""
        return [header for header in self.cells if dialects.is_field(header, *roles)]

    def saying(self, *patterns: str) -> list[str]:
        """Return the unused headers that have one of a dialect's patterns in them."""
        return [header for header in self.unused if dialects.says(header, *patterns)]

    def labels(self, header: str, table: HasRows | None = None) -> Array:
        """Return a column as text, for the rows that the table still has."""
        codes, distinct = pd.factorize(np.fromiter(self.cells[header], object))
        return np.asarray(np.array([*map(as_text, distinct), ""], object)[codes[self._places(table)]])

    def numbers(self, header: str, table: HasRows | None = None) -> Floats | None:
        """Return a column as numbers, with NaN for a blank, or None if it holds anything else, or nothing."""
        cells = self.cells[header]
        values = plain_numbers(cells) if self.decimal != "," else None
        if values is None:
            if cells and _number(cells[0], ".") is None:  # Most columns of text show it at once.
                return None
            mark = self.decimal or min(decimal_marks(cells), default=".")
            known = {cell: _number(cell, mark) for cell in set(cells)}
            if None in known.values():
                return None
            values = np.fromiter(map(known.__getitem__, cells), float, len(cells))
        return None if np.isnan(values).all() else values[self._places(table)]

    def texts(self, header: str) -> list[str]:
        """Return the first cells that hold something."""
        return [text for text in map(as_text, self.cells[header][:_ROWS_KEPT]) if text]

    def sample(self, header: str) -> str:
        """Return a few different values, for a message."""
        distinct = list(dict.fromkeys(self.texts(header)))
        return quoted([text[:40] for text in distinct[:_SAMPLES]])

    def trim(self) -> None:
        """Keep only enough to suggest a column with, once the file has been read."""
        self.rows = self.rows[:_ROWS_KEPT]
        self.cells = {header: cells[:_ROWS_KEPT] for header, cells in self.cells.items()}

    def _places(self, table: HasRows | None) -> Ints | slice:
        return slice(None) if table is None else np.searchsorted(self.rows, table.rows)
