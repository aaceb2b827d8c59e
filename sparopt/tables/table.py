"""A table as found (a grid of cells) and as understood (typed columns that know their origin)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.coding import LONG, Coded, coded
from sparopt.errors import Location
from sparopt.tables.instructions import Instructions
from sparopt.tables.schema import Kind, TableSpec
from sparopt.tables.side_columns import SideColumns

FILE = "_file"  # In a table that is merged from several files, the column that names each row's.
# Where today's levels include those of replaced parts, the columns that keep each part's own.
OWN_LEVELS = {"current_min": "_own_current_min", "current_max": "_own_current_max"}
_HUGE = 100_000  # Beyond so many rows, a blank column is one cell that they all share.


class Reading(NamedTuple):
    """How one header was understood; `column` is empty if it was ignored."""

    header: str
    column: str
    how: str


def _blank_column(size: int, text: bool) -> Array:
    """Return a column of blanks. A long one takes no memory, as all its rows share one cell."""
    blank = np.array("", object) if text else np.array(np.nan)
    return np.broadcast_to(blank, size) if size > _HUGE else np.full(size, blank)


@dataclass(frozen=True)
class Table:
    """A table's typed columns, with the file and the row that each cell came from.

    Every column of the spec is present: blank text is "", a blank number NaN.

    While it is being read, it may have further columns, whose names start with an underscore.
    """

    spec: TableSpec
    origin: str
    columns: Mapping[str, Array]
    rows: Ints
    readings: tuple[Reading, ...] = ()
    numeric_names: frozenset[str] = field(default_factory=frozenset)  # Identifiers stored as numbers.
    instructions: Instructions = field(default_factory=Instructions)
    tentative: frozenset[str] = field(default_factory=frozenset)  # The columns read from tentative headers.
    # By column: the names that --where or --unpriced took out of the table.
    left_out: Mapping[str, frozenset[str]] = field(default_factory=dict)
    successors: Mapping[str, str] = field(default_factory=dict)  # Of the parts that were replaced.
    chosen_types: tuple[str, ...] = ()  # The movement types that --where names.
    side: SideColumns | None = None  # The file's columns that are none of the table's.
    system: str = ""  # The ERP system that its headers show it to come from.
    plant: str = ""  # What the export calls the only site, if it names one.

    @classmethod
    def of(cls, spec: TableSpec, origin: str = "", **given: Any) -> "Table":
        """Build a table from clean columns, and leave the others blank. No column may be changed in place."""
        size = len(next(iter(given.values()), ()))
        columns = {}
        for column in spec.columns:
            dtype = object if column.kind is Kind.TEXT else float
            values = given.get(column.name)
            if size > _HUGE and dtype is float and values is not None and np.isnan(values).all():
                values = None
            if values is not None:
                columns[column.name] = np.asarray(values, dtype)
            else:
                columns[column.name] = _blank_column(size, dtype is object)
        return cls(spec, origin or spec.name, columns, np.arange(2, size + 2))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    def given(self, column: str) -> Bools:
        """Return which of a column's cells are not blank."""
        values = self[column]
        if len(values) > 1 and values.strides == (0,):  # One cell stands for them all.
            return np.full(len(values), self.take(np.zeros(1, np.int64)).given(column)[0])
        if values.dtype == object and len(values) > LONG:
            codes, names = self.coded(column)
            return np.asarray((names != "")[codes])
        return np.asarray(values != "" if values.dtype == object else ~np.isnan(values))

    @cached_property
    def _coded(self) -> dict[str, Coded]:
        return {}

    def coded(self, column: str) -> Coded:
        """Return a text column as numbers.

        It is worked out once, as a long history is looked up many times.
        """
        if column not in self._coded:
            self._coded[column] = coded(self[column])
        return self._coded[column]

    def names(self, column: str) -> Array:
        """Return the distinct cells of a text column."""
        return self.coded(column).names

    @cached_property
    def has_distinct_keys(self) -> bool:
        keys = self._keys()
        if not len(keys) or keys.max() > 8 * len(keys):
            return len(pd.unique(keys)) == len(keys)
        seen = np.zeros(keys.max() + 1, bool)
        seen[keys] = True
        return bool(np.count_nonzero(seen) == len(keys))

    def filled(self, column: str, default: Any) -> Array:
        """Return a column with `default` in its blank cells."""
        return np.where(self.given(column), self[column], default)

    def take(self, which: Array) -> "Table":
        """Return the table with only these rows, given as a mask or as indices."""
        rows = self.rows[which]
        columns = {}
        for name, values in self.columns.items():
            shared = len(rows) > _HUGE and values.strides == (0,)
            columns[name] = np.broadcast_to(values[:1], len(rows)) if shared else values[which]
        return replace(self, columns=columns, rows=rows)

    def changed(self, **columns: Array) -> "Table":
        """Return the table with these columns replaced or added."""
        return replace(self, columns={**self.columns, **columns})

    def _keys(self) -> Ints:
        keys = np.zeros(len(self), np.int64)
        for name in self.spec.key:
            if self.spec.column(name).kind is Kind.TEXT:
                codes, names = self.coded(name)
            else:
                codes, names = pd.factorize(self.filled(name, 0.0))
            keys *= len(names)  # Three keys of a million names each would still fit.
            keys += codes
        return keys

    def key_codes(self) -> Ints:
        """Return a number for each distinct key, in the order of first appearance."""
        return np.asarray(pd.factorize(self._keys())[0], dtype=np.int64)

    def summed(self, added: Collection[str], among: Bools | None = None, key: Ints | None = None) -> "Table":
        """Return the table with the rows that share a key merged into one.

        The `added` columns are summed, and the others take their first value. Only the rows `among` are
        merged, if that is given. `key` numbers the rows from 0, in place of the table's own key.
        """
        codes = self.key_codes() if key is None else key
        if among is not None:
            codes = pd.factorize(np.where(among, codes, -1 - np.arange(len(self))))[0]
        first = np.unique(codes, return_index=True)[1]
        columns = dict(self.take(first).columns)
        for name, values in self.columns.items():
            given = np.flatnonzero(self.given(name))[::-1]
            if not len(given):
                continue
            columns[name] = values[first]
            columns[name][codes[given]] = values[given]
            if name in added:
                columns[name][codes[given]] = np.bincount(codes[given], values[given])[codes[given]]
        merged = replace(self, columns=columns, rows=self.rows[first])
        return merged.take(np.argsort(merged.rows, kind="stable"))

    def header(self, column: str) -> str:
        """Return the header that a column has in the file, or its standard name if the file lacks it."""
        return next((reading.header for reading in self.readings if reading.column == column), column)

    def has(self, column: str) -> bool:
        """Return whether the source had this column, blank or not."""
        return any(reading.column == column for reading in self.readings)

    @property
    def ignored(self) -> list[str]:
        return [reading.header for reading in self.readings if reading.how == "ignored"]

    def at(self, index: int | np.integer[Any], column: str) -> Location:
        """Return the place of one cell, for a message."""
        origin = self[FILE][index] if FILE in self.columns else self.origin
        return Location(origin, self.header(column), (self.rows[index],), column)

    def row_place(self, index: int | np.integer[Any]) -> Location:
        """Return the place of one whole row, for a message."""
        return Location(self.at(index, "").file, rows=(self.rows[index],))

    def location(self, column: str = "", rows: Array | None = None) -> Location:
        """Return the place of the table, or of a column, or of some `rows`, for a message."""
        header = self.header(column) if column else ""
        return Location(self.origin, header, () if rows is None else self.rows[rows], column)

    def blanked(self, *names: str) -> "Table":
        """Return the table with nothing in these columns."""
        return self.changed(**{name: _blank_column(len(self), self[name].dtype == object) for name in names})

    def reread(self, column: str, now: str, how: str) -> "Table":
        """Return the table with a column's cells moved to the column `now`, or dropped if `now` is blank."""
        readings = tuple(
            Reading(reading.header, now, how) if reading.column == column else reading
            for reading in self.readings
        )
        moved = {now: self[column]} if now else {}
        return replace(self.blanked(column).changed(**moved), readings=readings)

    def frame(self) -> pd.DataFrame:
        """Return a copy of the columns that hold something."""
        kept = [
            column.name for column in self.spec.columns if column.required or self.given(column.name).any()
        ]
        return pd.DataFrame({name: self[name] for name in kept}, copy=True)


def side_of(table: Table) -> SideColumns:
    return table.side or SideColumns(table.origin)
