"""What a log's own figures say of each row's direction: a running balance, and rows that cancel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.coding import pair_codes
from sparopt.tables import dialects
from sparopt.tables.history.timelines import days_in_order
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.dates import without_time

# An export may lack some of the rows that moved the balance. A header that says what it is allows for more.
_NEARLY_ALL = 0.8
_MOST = 0.55
_FEWEST_ROWS = 2
_MOST_COLUMNS = 12


class Balance(NamedTuple):
    header: str
    level: Floats
    change: Floats  # What each row did to it. NaN where the row before is not in the file.


def numeric_columns(table: Table) -> dict[str, Floats]:
    """Return the unread columns of numbers, those whose headers speak of stock or of its movement first."""
    side = side_of(table)
    telling = ("likely_balance", "likely_failures", "likely_incoming")
    found: dict[str, Floats] = {}
    for header in sorted(side.unused, key=lambda header: not dialects.says(header, *telling)):
        if len(found) < _MOST_COLUMNS:
            numbers = side.numbers(header, table)
            if numbers is not None:
                found[header] = numbers
    return found


def possible_balances(table: Table, columns: dict[str, Floats]) -> Iterator[Balance]:
    """Yield each column of numbers as a balance: after each row or before it, by part or by part and site."""
    if "on_hand" in table.columns and table.has("on_hand"):
        columns = {table.header("on_hand"): table["on_hand"], **columns}
    if not columns:
        return
    days = days_in_order(table)
    newest_first = (np.diff(days) < 0).sum() > (np.diff(days) > 0).sum()
    place = np.arange(len(table))[::-1] if newest_first else np.arange(len(table))
    series = [pair_codes(table["part"], table["site"])]
    if len(pd.unique(table["site"])) > 1:
        series.append(pd.factorize(table["part"])[0])
    for own in series:
        order = np.lexsort((place, days, own))
        continues = own[order][1:] == own[order][:-1]
        for header, level in columns.items():
            steps = np.where(continues, np.diff(level[order]), np.nan)
            for rows in (order[1:], order[:-1]):
                change = np.full(len(table), np.nan)
                change[rows] = steps
                yield Balance(header, level, change)


def _agrees(change: Floats, expected: Floats, share: float = _NEARLY_ALL) -> bool:
    """Return whether at least this share of the known changes are as expected."""
    judged = ~np.isnan(change) & (np.nan_to_num(expected) != 0)
    same = np.isclose(change[judged], expected[judged], atol=0.0051)
    return bool(judged.sum() >= _FEWEST_ROWS and same.mean() >= share)


def running_balance(table: Table, units: Floats) -> Balance | None:
    """Return the column that each row moves by its quantity, up or down."""
    for balance in possible_balances(table, numeric_columns(table)):
        named = dialects.says(balance.header, "likely_balance")
        if not _agrees(np.abs(balance.change), np.abs(units), _MOST if named else _NEARLY_ALL):
            continue
        falls = np.isclose(balance.change, -np.abs(units)) & (units != 0)
        # A counter moves by one with every row, and so may a running total of the units used.
        beyond_chance = falls.sum() >= _FEWEST_ROWS and len(np.unique(np.abs(units[falls]))) > 1
        if beyond_chance or named:
            return balance
    return None


def outgoing_column(table: Table) -> tuple[str, Floats, Balance] | None:
    """Find the column of what went out, where what came in has another.

    It is the one that lowers a running balance. Returns its header, its units and that balance.
    """
    columns = numeric_columns(table)
    for balance in possible_balances(table, columns):
        for header, units in columns.items():
            if header != balance.header and _agrees(balance.change, -np.abs(units)):
                return header, units, balance
    return None


def places_of(table: Table) -> Ints:
    """Return a number for each row's site and its bin or storage location."""
    side = side_of(table)
    codes = pd.factorize(table["site"])[0]
    for header in side.cells:
        if dialects.says(header, "likely_site", "likely_bin"):
            codes = pair_codes(codes, side.labels(header, table))
    return np.asarray(codes, np.int64)


class _Leg(NamedTuple):
    place: int
    row: int
    out: bool
    key: int  # Numbers its part, day and quantity.


def transfer_legs(table: Table, units: Floats) -> Bools:
    """Return the pairs of rows that cancel on one day at two places."""
    legs = np.zeros(len(table), bool)
    if not ((units > 0).any() and (units < 0).any()):
        return legs
    rows = pd.DataFrame({"place": places_of(table), "row": np.arange(len(table)), "out": units < 0})
    if rows["place"].nunique() < 2:
        return legs
    rows["key"] = pair_codes(pair_codes(table["part"], _days(table["period"])), np.abs(np.nan_to_num(units)))
    rows = rows[np.nan_to_num(units) != 0]
    # The two legs are booked together, so each row is tried with its neighbours of the same key.
    rows = rows[rows.groupby("key")["out"].transform("nunique") == 2].sort_values("key", kind="stable")
    waiting: list[_Leg] = []
    for leg in map(_Leg._make, rows.itertuples(index=False)):
        if waiting and waiting[-1].key != leg.key:
            waiting.clear()
        opposite = (other for other in reversed(waiting) if other.out != leg.out and other.place != leg.place)
        match = next(opposite, None)
        if match:
            waiting.remove(match)
            legs[[leg.row, match.row]] = True
        else:
            waiting.append(leg)
    return legs


def _days(labels: Array) -> Array:
    codes, distinct = pd.factorize(labels)
    return np.asarray(np.array(list(map(without_time, distinct)), object)[codes])
