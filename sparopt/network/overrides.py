"""The planner's overrides: which rows are in force, and the limits that they leave at each node.

A row limits each site by itself. Cell by cell, a row with a site wins over a row without, which wins over
the other tables.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, Weight, nearest, some
from sparopt.network.limits import MAX_STOCK
from sparopt.network.messages import above_stock_limit
from sparopt.network.nodes import NO_NODE, Nodes
from sparopt.network.placing import pairs_of
from sparopt.tables.overrides import LIMIT_COLUMNS, has_expired
from sparopt.tables.references import among, matched, soundly_read
from sparopt.tables.table import Table

NO_ROW = -1
MOST_LISTED = 10  # Rows that get a warning each. Any others share one.


def subject(table: Table, row: int | np.integer) -> str:
    """Name the part of a row, with its site if it has one."""
    site = table["site"][row]
    return f"{table['part'][row]} at {site}" if site else str(table["part"][row])


def described(table: Table, row: int | np.integer) -> str:
    """Say in words what a row does, and why: `A at North is pinned at 3 ("contract")`."""
    least, most, lot = (table[column][row] for column in LIMIT_COLUMNS)
    limits = []
    if least == most:
        limits.append(f"is pinned at {least:,.0f}")
    if least != most and not np.isnan(least):
        limits.append(f"holds at least {least:,.0f}")
    if least != most and not np.isnan(most):
        limits.append(f"holds at most {most:,.0f}")
    if not np.isnan(lot):
        limits.append(f"is ordered {lot:,.0f} at a time")
    reason = table["reason"][row]
    return f"{subject(table, row)} {' and '.join(limits)}" + (f' ("{reason}")' if reason else "")


def _ignore(table: Table, reasons: Mapping[int, str], column: str, code: str, findings: Findings) -> Table:
    """Return the table without these rows, and warn of each with the reason why."""
    rows = list(reasons)
    for row in rows[:MOST_LISTED]:
        names = {name: table[name][row] for name in ("part", "site", "reason", "until")}
        text = f"the row is ignored, as {reasons[row]}"
        findings.warnings.append(table.at(row, column).note(code, text, Weight.CHANGES_ANSWER, **names))
    others = np.array(rows[MOST_LISTED:], np.int64)
    if len(others):
        subjects = [subject(table, row) for row in rows[MOST_LISTED:]]
        text = f"ignored too, for their {table.header(column)}: {some(subjects, 20)}"
        parts = table["part"][others].tolist()
        findings.warnings.append(table.location(rows=others).note(code, text, parts=parts))
    return table.take(~np.isin(np.arange(len(table)), rows))


def _check_cells(table: Table, findings: Findings) -> None:
    for column in ("min", "order_quantity"):
        findings.errors += above_stock_limit(table, column)
    for row in soundly_read(table, table["min"] > table["max"], findings, "min", "max"):
        text = f'"{table["min"][row]:g}" is above max, {table["max"][row]:g}'
        findings.errors.append(table.at(row, "min").note("min-above-max", text))
    for row in np.flatnonzero(table["order_quantity"] == 0).tolist():
        text = '"0" is not 1 or more; leave it blank, or give a max of 0 for a part that is not stocked'
        findings.errors.append(table.at(row, "order_quantity").note("bad-cell", text, value="0"))


def _without_idle(table: Table, findings: Findings) -> Table:
    idle = ~np.any([table.given(column) for column in LIMIT_COLUMNS], axis=0)
    reasons = {
        row: f"{subject(table, row)} has no min, max or order_quantity"
        for row in np.flatnonzero(idle).tolist()
    }
    return _ignore(table, reasons, "min", "override-sets-nothing", findings)


def _without_expired(table: Table, as_of: datetime.date, findings: Findings) -> Table:
    reasons = {
        row: f"it expired after {table['until'][row]} and this is {as_of}: {described(table, row)}"
        for row in np.flatnonzero(has_expired(table, as_of)).tolist()
    }
    return _ignore(table, reasons, "until", "override-expired", findings)


def _without_unknown(table: Table, column: str, home: Table, findings: Findings) -> Table:
    """Return the rows whose part, or site, is in its `home` table, and spelt as it is there."""
    known = home[column]
    names = matched(table[column], known, home.numeric_names | table.numeric_names)
    names = matched(names, known, None)
    reasons: dict[int, str] = {}
    for row in np.flatnonzero(~among(names, known) & (names != "")).tolist():
        name = names[row]
        if name in home.successors:
            reasons[row] = f'"{name}" is replaced by "{home.successors[name]}"'
            continue
        hint = nearest(name, known) if len(reasons) < MOST_LISTED else ""
        reasons[row] = f'"{name}" is not a known {column}{hint}'
    return _ignore(table.changed(**{column: names}), reasons, column, "override-unknown", findings)


def _check_clashes(table: Table, findings: Findings) -> None:
    """Rows for one part and site may give different columns, as long as they leave some level possible."""
    setters: dict[tuple[str, str], dict[str, int]] = {}
    given = {column: table.given(column) for column in LIMIT_COLUMNS}

    def refuse(row: int, column: str, other: int, what: str) -> None:
        place = table.at(other, column)
        earlier = f"row {table.rows[other]}"
        if place.file != table.at(row, column).file:
            earlier = f"{place.file}, {earlier}"
        text = f"{subject(table, row)} has {what} in {earlier}; keep one of the rows, or end one with until"
        findings.errors.append(table.at(row, column).note("clash", text, first_row=int(table.rows[other])))

    for row, pair in enumerate(zip(table["part"], table["site"], strict=True)):
        earlier = setters.setdefault(pair, {})
        own = [column for column in LIMIT_COLUMNS if given[column][row]]
        twice = next((column for column in own if column in earlier), "")
        if twice:
            refuse(row, twice, earlier[twice], f"its {twice} already")
        elif "max" in earlier and table["min"][row] > table["max"][earlier["max"]]:
            refuse(row, "min", earlier["max"], "a max under this")
        elif "min" in earlier and table["max"][row] < table["min"][earlier["min"]]:
            refuse(row, "max", earlier["min"], "a min above this")
        for column in own:
            earlier.setdefault(column, row)


def rows_in_force(
    table: Table, parts: Table, sites: Table, as_of: datetime.date, findings: Findings
) -> Table:
    """Return the rows that hold on this day, under the model's own names. Each other row draws a warning."""
    if not len(table):
        return table
    _check_cells(table, findings)
    table = _without_expired(_without_idle(table, findings), as_of, findings)
    table = _without_unknown(table, "part", parts, findings)
    table = _without_unknown(table, "site", sites, findings)
    _check_clashes(table, findings)
    return table


@dataclass(frozen=True)
class Overrides:
    """The rows in force, laid over the nodes. The arrays are by node."""

    table: Table
    carried: Bools  # The sites of each part, which a row without a site stands for.
    values: Mapping[str, Floats]  # For each of min, max and order_quantity: its value, or NaN.
    rows: Mapping[str, Ints]  # And the row that gives it, or NO_ROW.

    def sets(self, column: str) -> Bools:
        """Return the nodes at which some row gives this column."""
        return np.asarray(self.rows[column] != NO_ROW)

    def limits(self, least: Ints, most: Ints, may_buy: Bools) -> tuple[Ints, Ints]:
        """Return the least and the most at each node, given those of the stock table, which give way."""
        floor = self.values["min"]
        ceiling = self.values["max"]
        whole_order = np.where(may_buy, self.values["order_quantity"] - 1, np.nan)
        least = np.where(self.sets("min"), floor, np.fmin(least, ceiling))
        most = np.where(self.sets("max"), ceiling, np.fmax(np.maximum(most, least), whole_order))
        return least.astype(np.int64), most.astype(np.int64)

    def rows_at(self, column: str, nodes: Bools) -> Ints:
        """Return the rows that give this column at any of these nodes."""
        return np.unique(self.rows[column][nodes & self.sets(column)])


def _setting_rows(table: Table, column: str, parts: Table, nodes: Nodes, reached: Bools) -> Ints:
    """Return the row that gives a column at each node. One without a site gives it where it has `reached`."""
    part, site = pairs_of(table, parts, nodes.sites)
    general = np.flatnonzero(table.given(column) & ~table.given("site"))
    by_part = np.full(len(parts), NO_ROW)
    by_part[part[general]] = general
    rows = np.where(reached, by_part[nodes.part], NO_ROW)
    own = np.flatnonzero(table.given(column) & table.given("site"))
    node = nodes.find(part[own], site[own])
    rows[node[node != NO_NODE]] = own[node != NO_NODE]
    return rows


def arrange_overrides(table: Table, parts: Table, nodes: Nodes, carried: Bools) -> Overrides:
    """Lay the rows in force over the nodes. There must be some."""
    everywhere = np.ones(len(nodes), bool)
    rows = {
        "min": _setting_rows(table, "min", parts, nodes, carried),
        "max": _setting_rows(table, "max", parts, nodes, everywhere),
        "order_quantity": _setting_rows(table, "order_quantity", parts, nodes, nodes.top),
    }
    # NO_ROW picks the NaN at the end.
    values = {name: np.minimum(np.append(table[name], np.nan), MAX_STOCK)[rows[name]] for name in rows}
    # Only a row with a site and a row without can cross. The first then gives both limits.
    for winner, loser in (("min", "max"), ("max", "min")):
        wins = (values["min"] > values["max"]) & table.given("site")[rows[winner]]
        values[loser][wins] = values[winner][wins]
        rows[loser][wins] = rows[winner][wins]
    return Overrides(table, carried, values, rows)
