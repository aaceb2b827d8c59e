"""A table as found (a grid of cells) and as understood (typed columns that know their origin)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.tables.schema import Kind, TableSpec


class Percentage(float):
    """A number that a workbook shows with a percent sign: 0.05 as 5%."""


class Shown(float):
    """A number that a workbook shows as an identifier: 7 as 007, or as 000-0007."""

    text = ""

    @classmethod
    def of(cls, value: float, text: str) -> "Shown":
        shown = cls(value)
        shown.text = text
        return shown


class Fill(NamedTuple):
    """A --set rule."""

    rule: str
    table: str
    column: str
    value: float | str


@dataclass(frozen=True)
class Dialect:
    """What the user has said of how the tables are written."""

    mapping: Mapping[str, str] = field(default_factory=dict)  # By squashed header.
    decimal: str = ""
    encoding: str | None = None
    dates: str = ""
    letters: Mapping[tuple[str, int], str] = field(default_factory=dict)  # By table (or "") and column.
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # By header.
    fills: tuple[Fill, ...] = ()
    per: str = ""
    blanks: str = ""
    unpriced: str = ""


@dataclass(frozen=True)
class Grid:
    origin: str  # How messages name it: "parts.csv", or "model.xlsx, sheet parts".
    rows: Sequence[Sequence[Any]]
    delimiter: str = ""  # Empty where cells carry their own types.
    workbook: bool = False


class Reading(NamedTuple):
    """How one header was understood; `column` is empty if it was ignored."""

    header: str
    column: str
    how: str


@dataclass(frozen=True)
class Table:
    """Every column of the spec is present: blank text is "", a blank number NaN."""

    spec: TableSpec
    origin: str
    columns: Mapping[str, Array]
    rows: Ints
    readings: tuple[Reading, ...] = ()
    numeric_names: frozenset[str] = field(default_factory=frozenset)  # Identifiers stored as numbers.
    dialect: Dialect = field(default_factory=Dialect)
    tentative: frozenset[str] = field(default_factory=frozenset)  # The columns read from tentative headers.
    # By column: the names that --where or --unpriced took out of the table.
    left_out: Mapping[str, frozenset[str]] = field(default_factory=dict)
    successors: Mapping[str, str] = field(default_factory=dict)  # Of the parts that were replaced.
    chosen_types: tuple[str, ...] = ()  # The movement types that --where names.

    @classmethod
    def of(cls, spec: TableSpec, origin: str = "", **given: Any) -> "Table":
        """A table from clean columns, with the others blank."""
        size = len(next(iter(given.values()), ()))
        columns = {}
        for column in spec.columns:
            blank, dtype = ("", object) if column.kind is Kind.TEXT else (np.nan, float)
            values = given.get(column.name)
            columns[column.name] = (
                np.full(size, blank, dtype) if values is None else np.asarray(values, dtype)
            )
        return cls(spec, origin or spec.name, columns, np.arange(size) + 2)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    def given(self, column: str) -> Bools:
        values = self[column]
        return np.asarray(values != "" if values.dtype == object else ~np.isnan(values))

    def filled(self, column: str, default: Any) -> Array:
        return np.where(self.given(column), self[column], default)

    def take(self, which: Array) -> "Table":
        columns = {name: values[which] for name, values in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[which])

    def changed(self, **columns: Array) -> "Table":
        return replace(self, columns={**self.columns, **columns})

    def key_codes(self) -> Ints:
        """A number for each distinct key, in the order of first appearance."""
        codes = np.zeros(len(self), np.int64)
        for name in self.spec.key:
            own, names = pd.factorize(self[name])
            codes = codes * len(names) + own  # Three keys of a million names each would still fit.
        return np.asarray(pd.factorize(codes)[0], dtype=np.int64)

    def summed(self, added: Collection[str], among: Bools | None = None) -> "Table":
        """Rows with one key, made one. The `added` columns are summed; the others take their first value."""
        codes = self.key_codes()
        if among is not None:
            codes = pd.factorize(np.where(among, codes, -1 - np.arange(len(self))))[0]
        first, columns = np.unique(codes, return_index=True)[1], {}
        for name, values in self.columns.items():
            given, columns[name] = np.flatnonzero(self.given(name))[::-1], values[first]
            columns[name][codes[given]] = values[given]
            if name in added:
                columns[name][codes[given]] = np.bincount(codes[given], values[given])[codes[given]]
        merged = replace(self, columns=columns, rows=self.rows[first])
        return merged.take(np.argsort(merged.rows, kind="stable"))

    def header(self, column: str) -> str:
        return next((reading.header for reading in self.readings if reading.column == column), column)

    def has(self, column: str) -> bool:
        """Whether the source had this column, blank or not."""
        return any(reading.column == column for reading in self.readings)

    @property
    def ignored(self) -> list[str]:
        return [reading.header for reading in self.readings if reading.how == "ignored"]

    def at(self, index: int | np.integer[Any], column: str) -> str:
        """A cell's address, for the start of a message."""
        return f"{self.origin}, row {self.rows[index]}, {self.header(column)}"

    def frame(self) -> pd.DataFrame:
        """A copy of the columns that hold something."""
        kept = [c.name for c in self.spec.columns if c.required or self.given(c.name).any()]
        return pd.DataFrame({name: self[name] for name in kept}, copy=True)
