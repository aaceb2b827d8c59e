"""Reads and checks the cells of last_buy and support_until.

In an ERP's export, "Last buy" is often the date or the price of the last purchase. Such a column is ignored.
"""

import datetime

import numpy as np

from sparopt.errors import Findings, Weight
from sparopt.tables.history.timelines import check_periods
from sparopt.tables.table import Table
from sparopt.tables.values.dates import DoubtfulDateError, read_dates
from sparopt.tables.values.numbers import cell_value
from sparopt.tables.values.periods import DATE, NUMBER, Period, parse_period

LAST_BUY = "last_buy"
SUPPORT_UNTIL = "support_until"
COLUMNS = (LAST_BUY, SUPPORT_UNTIL)


def named_periods(parts: Table, column: str) -> dict[int, Period | None]:
    """Return the period in each row that has a cell, or None where it cannot be read. A date is one day."""
    rows = np.flatnonzero(parts.given(column)).tolist()
    cells = list(dict.fromkeys(parts[column][rows]))
    try:
        dates = read_dates(cells)
    except DoubtfulDateError:
        dates = {}
    periods = {cell: parse_period(cell) for cell in cells}
    periods |= {cell: Period(date.toordinal(), 1, DATE) for cell, date in dates.items()}
    return {row: periods[parts[column][row]] for row in rows}


def _first_period(programme: Table) -> Period | None:
    if not len(programme):
        return None
    start, length, unit = check_periods(programme, Findings())
    first = int(np.argmin(start))
    return Period(int(start[first]), int(length[first]), unit)


def _has_our_name(parts: Table, column: str) -> bool:
    """Return whether the header is the standard one, or the user has said what it means."""
    return parts.header(column) == column or column not in parts.tentative


def _is_a_period(period: Period | None, first: Period | None) -> bool:
    """A plain number under a foreign header is a period only if the programme's are numbered too."""
    if period is None:
        return False
    return period.unit != NUMBER or (first is not None and not first.dated)


def _is_a_past_purchase(period: Period | None, first: Period | None, today: datetime.date) -> bool:
    if period is None or not period.dated:
        return False
    has_begun = period.days[0] <= today.toordinal()
    if first is None or not first.dated:
        return has_begun
    return period.days[-1] < first.days[0] or (has_begun and period.unit == DATE)


def _why_foreign_cells_do_not_fit(
    parts: Table, column: str, first: Period | None, today: datetime.date
) -> str:
    periods = named_periods(parts, column).values()
    if np.mean([_is_a_period(period, first) for period in periods]) < 0.5:
        return "its cells are not periods"
    if (
        column == LAST_BUY
        and np.mean([_is_a_past_purchase(period, first, today) for period in periods]) > 0.5
    ):
        return "its dates are past, like those of the latest purchases"
    return ""


def _why_own_cells_do_not_fit(parts: Table, first: Period | None, today: datetime.date) -> str:
    """Only a last_buy can be in doubt under its own name, and only where there is no programme."""
    if first is not None:
        return ""
    periods = named_periods(parts, LAST_BUY)
    if all(period and period.dated and period.days[-1] < today.toordinal() for period in periods.values()):
        return "its dates are past, and there is no programme and no support_until"
    is_dated = any(period and period.dated for period in periods.values())
    is_numeric = all(cell_value(parts[LAST_BUY][row], ".")[0] is not None for row in periods)
    return "its cells are numbers, and there is no programme" if is_numeric and not is_dated else ""


def _why_ignored(parts: Table, column: str, first: Period | None, today: datetime.date) -> str:
    """Return why a column seems to mean something else, or nothing if it does not."""
    if column == LAST_BUY and parts.given(SUPPORT_UNTIL).any():
        return ""
    if not _has_our_name(parts, column):
        return _why_foreign_cells_do_not_fit(parts, column, first, today)
    return _why_own_cells_do_not_fit(parts, first, today) if column == LAST_BUY else ""


def _check_readable(parts: Table, column: str, findings: Findings) -> None:
    for row, period in named_periods(parts, column).items():
        if period is None:
            cell = parts[column][row]
            text = (
                f'"{cell}" is not a period: write a year, a quarter (2030-Q1), a month (2030-03), '
                "a week (2030-W01), a date (2030-03-31) or the period's number"
            )
            findings.errors.append(parts.at(row, column).note("bad-period", text, value=cell))


def _ends_before(one: Period, other: Period) -> bool:
    """Return whether one period is over before the other begins. Those of two kinds cannot be compared."""
    if one.dated and other.dated:
        return one.days[-1] < other.days[0]
    return one.unit == other.unit and one.start < other.start


def support_before_last_buy(parts: Table, row: int) -> str:
    until = parts[SUPPORT_UNTIL][row]
    text = f'"{until}" is before the last_buy of "{parts["part"][row]}", which is {parts[LAST_BUY][row]}'
    return parts.at(row, SUPPORT_UNTIL).note("support-before-last-buy", text, value=until)


def _check_order(parts: Table, findings: Findings) -> None:
    last_buys = named_periods(parts, LAST_BUY)
    for row, until in named_periods(parts, SUPPORT_UNTIL).items():
        last_buy = last_buys.get(row)
        if until and last_buy and _ends_before(until, last_buy):
            findings.errors.append(support_before_last_buy(parts, row))


def checked_last_buys(parts: Table, programme: Table, today: datetime.date, findings: Findings) -> Table:
    """Return the parts table without a column that means something else, and report its bad cells."""
    for column in (SUPPORT_UNTIL, LAST_BUY):
        if not parts.given(column).any():
            continue
        why = _why_ignored(parts, column, _first_period(programme), today)
        if why:
            meaning = "can be bought" if column == LAST_BUY else "is needed"
            text = f"ignored, as {why}; {column} is the last period in which a part {meaning}"
            if not _has_our_name(parts, column):
                text += f', and --column "{parts.header(column)}={column}" reads it so'
            note = parts.location(column).note("ignored-column", text, Weight.CHANGES_ANSWER)
            findings.warnings.append(note)
            parts = parts.blanked(column)
        _check_readable(parts, column, findings)
    _check_order(parts, findings)
    return parts
