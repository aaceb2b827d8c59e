"""An export's rows for one part in several plants, bins or batches, made one."""

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, Note, count
from sparopt.tables.schema import Kind
from sparopt.tables.table import Table

LEVELS = ("min", "max", "current_min", "current_max")
_ADDED = ("on_hand", "row_value")


def without_bins(table: Table, placed: Bools, plant: Ints, findings: Findings) -> Table:
    """Stock adds up, and so do the plants' levels, which each bin repeats. The rest is the first row's."""
    kept = not_subtotals(table, placed)
    rows, plant = table.take(kept), plant[kept]
    key = rows.key_codes()
    if "price_unit" in rows.columns and rows.has("price_unit") and rows.has("price"):
        # A price and its unit must come from one row.
        rows = rows.changed(price_unit=np.where(rows.given("price"), rows.filled("price_unit", 1.0), np.nan))
    levels, within = [name for name in LEVELS if name in rows.columns], key * (len(table) + 1) + plant
    once = {
        name: np.where(pd.Series(within).where(rows.given(name)).duplicated(), np.nan, rows[name])
        for name in levels
    }
    whole = rows.changed(**once).summed([*_ADDED, *levels])
    if len(whole) == len(table):
        return table
    summed = [rows.header(name) for name in levels if (np.bincount(key, ~np.isnan(once[name])) > 1).any()]
    findings.warnings.append(
        f"{table.origin}: a part's rows for several places or batches are added up, "
        f"to {np.nansum(whole['on_hand']):,.0f} units on hand in all"
        + f"; so are the plants' {' and '.join(summed)}"
        * bool(summed)
    )
    for column in rows.spec.columns:
        if column.name not in (*_ADDED, "price_unit", "name") and rows.given(column.name).any():
            _warn_if_unlike(rows, column.name, within if column.name in levels else key, findings)
    return whole


def _warn_if_unlike(rows: Table, name: str, group: Ints, findings: Findings) -> None:
    given = np.flatnonzero(rows.given(name))
    values = (rows[name] / rows.filled("price_unit", 1.0) if name == "price" else rows[name])[given]
    _, first, codes = np.unique(group[given], return_index=True, return_inverse=True)
    kept, text = values[first][codes], rows.spec.column(name).kind is Kind.TEXT
    unlike = np.flatnonzero(values != kept if text else ~np.isclose(values, kept))
    if len(unlike):
        n, parts = unlike[0], rows["part"][given]
        row = rows.rows[given[first[codes[n]]]]
        used, other = (f'"{each[n]}"' if text else f"{each[n]:,.6g}" for each in (kept, values))
        findings.warnings.append(
            Note(
                f"{rows.origin}, {rows.header(name)}: the rows of {count(len(set(parts[unlike])), 'part')} "
                f"differ, and the first is used: {parts[n]} has {name} {used} (row {row}), "
                f"not {other} (row {rows.rows[given[n]]}). --where keeps the rows of one place"
            )
        )


def not_subtotals(stock: Table, placed: Bools) -> Bools:
    """All but each row with no place that adds up the part's rows which have one."""
    if placed.all():
        return placed
    codes, units = pd.factorize(stock["part"])[0], np.nan_to_num(stock["on_hand"])
    rows, added = (np.bincount(codes, each)[codes] for each in (placed, units * placed))
    return np.asarray(placed | (rows == 0) | ~np.isclose(units, added))
