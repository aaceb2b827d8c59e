"""Checks that rows are unique and that the names in them exist."""

import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.coding import LONG, coded
from sparopt.errors import Findings, nearest
from sparopt.tables.table import Table

_SUGGESTIONS = 20  # Each one searches all the names.
_FEW_NAMES = 500  # Up to here, a dict has the answer before pandas has built its indexes.


def positions(names: Array, wanted: Array) -> Ints:
    """Where each wanted name stands among the names, or -1."""
    if len(names) + len(wanted) <= _FEW_NAMES:
        place = {name: n for n, name in enumerate(names)}
        return np.array([place.get(name, -1) for name in wanted], dtype=np.int64)
    found = pd.Index(names, dtype=object).get_indexer(pd.Index(wanted, dtype=object))
    return np.asarray(found, dtype=np.int64)


def rows_in(names: Array, table: Table, column: str) -> Ints:
    """`positions` for a column of a table, which may be long."""
    codes, distinct = table.coded(column)
    return positions(names, distinct)[codes]


def among(names: Array, others: Array) -> Bools:
    """As np.isin, which takes quadratic time on text."""
    return np.asarray(pd.Index(names, dtype=object).isin(others))


def soundly_read(table: Table, rows: Bools, findings: Findings, *columns: str) -> list[int]:
    """Those of the rows where none of these cells was refused, as a refused number holds only a stand-in."""
    refused = {error.partition(': "')[0] for error in findings.errors} if rows.any() else set()
    return [n for n in np.flatnonzero(rows).tolist() if refused.isdisjoint(table.at(n, c) for c in columns)]


def without_duplicates(table: Table, findings: Findings) -> Table:
    key = table.spec.key
    if not key or len(table) < 2 or table.has_distinct_keys:
        return table
    codes = table.key_codes()
    first = np.unique(codes, return_index=True)[1][codes]
    repeated = first != np.arange(len(table))
    for n in np.flatnonzero(repeated):
        value = ", ".join(f'"{table[name][n]}"' for name in key if table[name][n])
        findings.errors.append(f"{table.at(n, key[0])}: {value} is a duplicate of row {table.rows[first[n]]}")
    return table.take(~repeated) if repeated.any() else table


def matched(names: Array, known: Array, numeric: Collection[str] | None) -> Array:
    """The names, with each unknown one replaced by the one known name of the same value, if there is one.

    A spreadsheet drops the zeros of 007 when it stores it as a number, so one of the two must be among
    the `numeric` names. With None, any will do, and so will a name that was only typed another way.
    """
    if len(names) > LONG and len((distinct := coded(names)).names) < len(names):
        return np.asarray(matched(distinct.names, known, numeric)[distinct.codes])
    names, unknown = names.copy(), ~among(names, known) & (names != "")
    if not unknown.any():
        return names
    twins, found = _by_value(known, numeric or ()), {}
    for name in set(names[unknown]):
        same = twins.get(_value(name, numeric or ()), [])
        if len(same) == 1 and (numeric is None or name in numeric or same[0] in numeric):
            found[name] = same[0]
    if numeric is None and (rest := set(names[unknown]) - found.keys()):
        alike = spellings(known)
        found |= {name: same[0] for name in rest if len(same := alike.get(_loose(name), [])) == 1}
    names[unknown] = [found.get(name, name) for name in names[unknown]]
    return names


def _loose(name: str) -> str:
    if coded := re.match(r"\[([^]]+)\] ", name):  # Odoo writes a product as "[code] name".
        name = coded[1]
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def spellings(names: Iterable[str]) -> dict[str, list[str]]:
    """The names that differ only in letter case, in the width of their letters or in a last full stop."""
    found: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        found.setdefault(_loose(name), []).append(name)
    return found


def resolved(
    table: Table, column: str, known: Array, what: str, findings: Findings, numeric: Collection[str] = ()
) -> Table:
    """The table without the rows whose name in this column is unknown. Blanks pass."""
    distinct = table.names(column)
    if not ((positions(known, distinct) < 0) & (distinct != "")).any():
        return table
    names = matched(table[column], known, {*numeric, *table.numeric_names})
    unknown, twins, hints = (
        (positions(known, names) < 0) & (names != ""),
        _by_value(known, ()),
        dict[str, str](),
    )
    for n in np.flatnonzero(unknown):
        name = names[n]
        if name not in hints:
            hints[name] = (
                nearest(name, twins.get(_value(name, ())) or known) if len(hints) < _SUGGESTIONS else ""
            )
        findings.errors.append(f'{table.at(n, column)}: "{name}" is not a known {what}{hints[name]}')
    return table.changed(**{column: names}).take(~unknown)


def _by_value(names: Array, numeric: Collection[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(_value(name, numeric), []).append(name)
    return found


def _value(name: str, numeric: Collection[str]) -> str:
    """A cell that shows 000-0007 holds 7."""
    digits = name.removesuffix(".0")
    if name in numeric and "." not in digits and not digits.startswith("-"):
        digits = re.sub(r"\D", "", digits)
    return digits.lstrip("0") if digits.isdecimal() else name
