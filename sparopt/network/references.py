"""Checks that rows are unique and that the names in them exist."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.errors import Findings
from sparopt.tables.headers import nearest
from sparopt.tables.table import Table

_SUGGESTIONS = 20  # Each one searches all the names.


def positions(names: Array, wanted: Array) -> Ints:
    """Where each wanted name stands among the names, or -1."""
    found = pd.Index(names, dtype=object).get_indexer(pd.Index(wanted, dtype=object))
    return np.asarray(found, dtype=np.int64)


def among(names: Array, others: Array) -> Bools:
    """As np.isin, which takes quadratic time on text."""
    return np.asarray(pd.Index(names, dtype=object).isin(others))


def without_duplicates(table: Table, findings: Findings) -> Table:
    key = table.spec.key
    if not key or len(table) < 2:
        return table
    codes = np.zeros(len(table), np.int64)
    for name in key:
        codes = pd.factorize(codes * len(table) + pd.factorize(table[name])[0])[0]
    first = np.unique(codes, return_index=True)[1][codes]
    repeated = first != np.arange(len(table))
    for n in np.flatnonzero(repeated):
        value = ", ".join(f'"{table[name][n]}"' for name in key if table[name][n])
        findings.errors.append(f"{table.at(n, key[0])}: {value} is a duplicate of row {table.rows[first[n]]}")
    return table.take(~repeated) if repeated.any() else table


def resolved(
    table: Table, column: str, known: Array, what: str, findings: Findings, numeric: Collection[str] = ()
) -> Table:
    """The table without the rows whose name in this column is unknown. Blanks pass.

    A spreadsheet drops the zeros of 007 when it stores it as a number, so such a cell (in this table,
    or among `numeric`) matches the one known name of the same value.
    """
    names = table[column]
    unknown = (positions(known, names) < 0) & (names != "")
    if not unknown.any():
        return table
    padded: dict[str, list[str]] = {}
    for name in known:
        padded.setdefault(_value(name), []).append(name)
    names = names.copy()
    hints: dict[str, str] = {}
    for n in np.flatnonzero(unknown):
        name = names[n]
        twins = padded.get(_value(name), [])
        if len(twins) == 1 and (name in table.numeric_names or twins[0] in numeric):
            names[n], unknown[n] = twins[0], False
            continue
        if name not in hints:
            hints[name] = nearest(name, twins or known) if len(hints) < _SUGGESTIONS else ""
        findings.errors.append(f'{table.at(n, column)}: "{name}" is not a known {what}{hints[name]}')
    return table.changed(**{column: names}).take(~unknown)


def _value(name: str) -> str:
    digits = name.removesuffix(".0")
    return digits.lstrip("0") if digits.isdecimal() else name
