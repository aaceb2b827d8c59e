"""The errors and warnings that several of the network's checks share."""

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, Weight, some
from sparopt.network.limits import MAX_STOCK
from sparopt.tables.table import Table


def above_stock_limit(table: Table, column: str, among: Bools | bool = True) -> list[str]:
    """Return an error for each cell, in the rows `among`, with more units than a site may hold."""
    errors: list[str] = []
    for row in np.flatnonzero(among & (table[column] > MAX_STOCK)):
        text = f'"{table[column][row]:.0f}" is above the limit of {MAX_STOCK:,}'
        errors.append(table.at(row, column).note("bad-cell", text, limit=MAX_STOCK))
    return errors


def unbought_scrap(parts: Table, chosen: Ints) -> list[str]:
    """Return an error for each of these parts, which have scrap and no lead time."""
    errors: list[str] = []
    for part in chosen:
        name = parts["part"][part]
        text = f'blank, but "{name}" has scrap that must be bought anew'
        errors.append(parts.at(part, "lead_days").note("no-lead-time", text, part=name))
    return errors


def warn_of_unused_cells(
    parts: Table, column: str, unused: Bools, ending: str, findings: Findings, weight: Weight = Weight.USUAL
) -> None:
    """Warn that a column is not used for these parts, if there are any. `ending` follows their names."""
    names = list(parts["part"][unused])
    if names:
        text = f"{column} is not used for {some(names)}{ending}"
        findings.warnings.append(
            parts.location().note("ignored-cells", text, weight, column=column, parts=names)
        )
