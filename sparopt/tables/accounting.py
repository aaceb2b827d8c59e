"""Entering a table's rows in the account."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sparopt.account import FileAccount
from sparopt.arrays import Bools
from sparopt.errors import Findings
from sparopt.tables.table import FILE, Table


def by_file(table: Table, rows: Bools, findings: Findings) -> Iterator[tuple[FileAccount, Bools]]:
    """Yield the account of each file that has some of these rows, with those rows."""
    if not rows.any():
        return
    if FILE not in table.columns:
        yield findings.account.of(table.origin, table.spec.name), rows
        return
    for file in pd.unique(table[FILE][rows]):
        yield findings.account.of(file, table.spec.name), rows & (table[FILE] == file)


def rows_and_units(table: Table, rows: Bools) -> tuple[int, float | None]:
    """Count these rows as their file has them, and the units in them.

    A row with a column for each period is one row of its file, though it is many of a history.
    """
    units = float(np.nansum(np.abs(table["failures"][rows]))) if "failures" in table.columns else None
    return len(pd.unique(table.rows[rows])), units


def leave_out(table: Table, rows: Bools, reason: str, findings: Findings) -> None:
    """Enter these rows as left out. The caller drops them."""
    for account, own in by_file(table, rows, findings):
        account.leave_out(reason, *rows_and_units(table, own))


def without(table: Table, rows: Bools, reason: str, findings: Findings) -> Table:
    """Return the table without these rows, which are entered as left out."""
    leave_out(table, rows, reason, findings)
    return table.take(~rows) if rows.any() else table
