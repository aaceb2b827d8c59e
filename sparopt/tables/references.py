"""Checks that rows are unique and that the names in them exist."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from itertools import repeat

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.coding import LONG, coded
from sparopt.errors import Findings, code_of, fields_of, nearest
from sparopt.tables.table import Table
from sparopt.tables.values.text import as_text

_SUGGESTIONS = 20  # Each one searches all the names.
_FEW_NAMES = 50_000  # Up to here, a dict has the answer before pandas has built its indexes.


def positions(names: Array, wanted: Array) -> Ints:
    """Return where each wanted name stands among the names, or -1."""
    if not (len(names) and len(wanted)):
        return np.full(len(wanted), -1)
    if len(names) + len(wanted) <= _FEW_NAMES:
        place = dict(zip(names, range(len(names)), strict=True))
        return np.fromiter(map(place.get, wanted, repeat(-1)), np.int64, len(wanted))
    found = pd.Index(names, dtype=object).get_indexer(pd.Index(wanted, dtype=object))
    return np.asarray(found, dtype=np.int64)


def rows_in(names: Array, table: Table, column: str) -> Ints:
    """Return the `positions` of a table's column, which may be long, among the names."""
    codes, distinct = table.coded(column)
    return positions(names, distinct)[codes]


def among(names: Array, others: Array) -> Bools:
    """Return which names are among the others. np.isin would take quadratic time on text."""
    if len(names) + len(others) <= _FEW_NAMES:
        return positions(others, names) >= 0
    return np.asarray(pd.Index(names, dtype=object).isin(others))


def soundly_read(table: Table, rows: Bools, findings: Findings, *columns: str) -> list[int]:
    """Return those of the rows in which none of these cells was refused.

    A refused number holds only a stand-in, so a further error about it would mislead.
    """
    if not rows.any():
        return []
    refused = {_cell_key(fields_of(error)) for error in findings.errors if code_of(error) == "bad-cell"}
    return [
        row
        for row in np.flatnonzero(rows).tolist()
        if refused.isdisjoint(_cell_key(table.at(row, column).fields) for column in columns)
    ]


def _cell_key(fields: Mapping[str, object]) -> tuple[object, ...]:
    return fields.get("file"), fields.get("row"), fields.get("header")


def without_duplicates(table: Table, findings: Findings) -> Table:
    """Return the table with the first row for each key, and report each later one as an error."""
    key = table.spec.key
    if not key or len(table) < 2 or table.has_distinct_keys:
        return table
    codes = table.key_codes()
    first = np.unique(codes, return_index=True)[1][codes]
    repeated = first != np.arange(len(table))
    given = {name: table.given(name) for name in key}
    for row in np.flatnonzero(repeated):
        value = ", ".join(f'"{as_text(table[name][row])}"' for name in key if given[name][row])
        first_row = int(table.rows[first[row]])
        text = f"{value} is a duplicate of row {first_row}"
        column = next((name for name in key if given[name][row]), key[0])
        findings.errors.append(table.at(row, column).note("duplicate", text, first_row=first_row))
    return table.take(~repeated) if repeated.any() else table


def matched(names: Array, known: Array, numeric: Collection[str] | None) -> Array:
    """Return the names, with each unknown one replaced by the one known name of the same value, if there is
    one.

    A spreadsheet drops the zeros of 007 when it stores it as a number, so one of the two must be among the
    `numeric` names. With None, any will do, and so will a name that was only typed another way.
    """
    if len(names) > LONG:
        distinct = coded(names)
        if len(distinct.names) < len(names):
            return np.asarray(matched(distinct.names, known, numeric)[distinct.codes])
    names, unknown = names.copy(), ~among(names, known) & (names != "")
    if not unknown.any():
        return names
    twins = _by_value(known, numeric or ())
    found = {}
    for name in set(names[unknown]):
        same = twins.get(_value(name, numeric or ()), [])
        if len(same) == 1 and (numeric is None or name in numeric or same[0] in numeric):
            found[name] = same[0]
    if numeric is None:
        rest = set(names[unknown]) - found.keys()
        if rest:
            alike = spellings(known)
            for name in rest:
                same = alike.get(_loose(name), [])
                if len(same) == 1:
                    found[name] = same[0]
    names[unknown] = [found.get(name, name) for name in names[unknown]]
    return names


def _loose(name: str) -> str:
    """Return a name without the differences that come from typing it another way."""
    coded = re.match(r"\[([^]]+)\] ", name)
    if coded:  # Odoo writes a product as "[code] name".
        name = coded[1]
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def spellings(names: Iterable[str]) -> dict[str, list[str]]:
    """Return the names that differ only in letter case, in the width of their letters or in a
    last full stop.
    """
    found: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        found.setdefault(_loose(name), []).append(name)
    return found


def resolved(
    table: Table, column: str, known: Array, what: str, findings: Findings, numeric: Collection[str] = ()
) -> Table:
    """Return the table without the rows whose name in this column is unknown. Blanks pass."""
    distinct = table.names(column)
    if not ((positions(known, distinct) < 0) & (distinct != "")).any():
        return table
    names = matched(table[column], known, {*numeric, *table.numeric_names})
    unknown = (positions(known, names) < 0) & (names != "")
    twins = _by_value(known, ())
    hints: dict[str, str] = {}
    for row in np.flatnonzero(unknown):
        name = names[row]
        if name not in hints and len(hints) < _SUGGESTIONS:
            hints[name] = nearest(name, twins.get(_value(name, ())) or known)
        text = f'"{name}" is not a known {what}{hints.get(name, "")}'
        findings.errors.append(table.at(row, column).note("unknown-name", text, name=name, kind=what))
    return table.changed(**{column: names}).take(~unknown)


def _by_value(names: Array, numeric: Collection[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(_value(name, numeric), []).append(name)
    return found


def _value(name: str, numeric: Collection[str]) -> str:
    """Return the digits of the number that a name stands for, or else the name.

    A cell that shows 000-0007 holds 7.
    """
    digits = name.removesuffix(".0")
    if name in numeric and "." not in digits and not digits.startswith("-"):
        digits = re.sub(r"\D", "", digits)
    return digits.lstrip("0") if digits.isdecimal() else name
