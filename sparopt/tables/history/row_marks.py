"""What is marked on each row of a history while it is read."""

import pandas as pd

from sparopt.arrays import Bools
from sparopt.errors import Findings
from sparopt.tables.accounting import leave_out
from sparopt.tables.table import Table

COUNTS = "_counts"  # 1 for a row that is demand or takes it back, and 0 for any other.
KIND = "_kind"  # The label that decided it, if any did.
SIGNS = {"negative": -1, "positive": 1}  # The labels of a row under its quantity's header.


def left_out(table: Table, rows: Bools, reason: str, findings: Findings) -> Table:
    """Return the table with these rows marked as no demand.

    The reason names each row's kind, if it has one.
    """
    rows = rows & (table[COUNTS] > 0)
    for kind in pd.unique(table[KIND][rows]):
        leave_out(table, rows & (table[KIND] == kind), f"{kind}: {reason}" if kind else reason, findings)
    return table.changed(**{COUNTS: table[COUNTS] * ~rows})
