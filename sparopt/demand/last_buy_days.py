"""Puts each part's last_buy and support_until on the programme's axis of days."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.demand.history import unit_years
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Findings
from sparopt.network.last_buy_cells import LAST_BUY, SUPPORT_UNTIL, named_periods, support_before_last_buy
from sparopt.network.model import Network
from sparopt.tables.values.periods import DATE, MONTH, NUMBER, Period, holding
from sparopt.units import DAYS_PER_YEAR

ROUNDING_DAYS = 1e-6


class LastDays(NamedTuple):
    """Both are by part, and NaN for a blank. Day 0 is the programme's start, or today if there is none."""

    buying: Floats  # The day on which its last_buy ends.
    support: Floats


def _months_at(day: int) -> float:
    """Return the start of a day in months since year 0, with the share of its own month that has passed."""
    month = holding(datetime.date.fromordinal(day), "month")
    return month.start + month.days.index(day) / len(month.days)


def _end_of_dated(named: Period, periods: Sequence[PlannedPeriod]) -> float:
    first = periods[0]
    if (named.unit, named.length) == (DATE, 1):
        # A spreadsheet writes a month or a week as its first day.
        for planned in periods:
            if planned.period.days[0] == named.start:
                return planned.days[1]
    if first.period.unit == MONTH:
        return (_months_at(named.days.stop) - first.period.start) * first.step_days
    return float(named.days.stop - first.period.start)


def _end_in_programme(named: Period, cell: str, periods: Sequence[PlannedPeriod]) -> float:
    """Return the day on which a period ends, or NaN if it is of another kind than the programme's."""
    first = periods[0]
    if named.dated and first.period.dated:
        return _end_of_dated(named, periods)
    if first.period.dated:  # A plain number counts the periods from 1.
        is_counted = named.unit == NUMBER and 1 <= named.start <= len(periods)
        return periods[named.start - 1].days[1] if is_counted else np.nan
    if named.unit == first.period.unit or named.unit == NUMBER:
        return (named.start + 1 - first.period.start) * first.step_days
    if cell.isdecimal():  # A number of four digits, which looks like a year.
        return (int(cell) + 1 - first.period.start) * first.step_days
    return np.nan


def _end_from_today(named: Period, network: Network) -> float:
    if not named.dated:
        return named.start * unit_years(network, named.unit) * DAYS_PER_YEAR
    return (_months_at(named.days.stop) - _months_at(network.as_of.toordinal())) * DAYS_PER_YEAR / 12


def _ends(network: Network, column: str, periods: Sequence[PlannedPeriod], findings: Findings) -> Floats:
    parts = network.parts
    days = np.full(len(parts), np.nan)
    for row, named in named_periods(parts, column).items():
        assert named is not None  # Such a cell was refused when the model was read.
        cell = parts[column][row]
        days[row] = _end_in_programme(named, cell, periods) if periods else _end_from_today(named, network)
        if np.isnan(days[row]):
            text = (
                f'"{cell}" is another kind of period than those of the programme, which runs from '
                f"{periods[0].name} to {periods[-1].name}"
            )
            findings.errors.append(parts.at(row, column).note("bad-period", text, value=cell))
    return days


def last_days(network: Network, periods: Sequence[PlannedPeriod], findings: Findings) -> LastDays:
    """Return when each part can last be bought, and when it is last needed. There may be no periods."""
    buying = _ends(network, LAST_BUY, periods, findings)
    support = _ends(network, SUPPORT_UNTIL, periods, findings)
    last_buys = named_periods(network.parts, LAST_BUY)
    for row, until in named_periods(network.parts, SUPPORT_UNTIL).items():
        # Two periods of one kind were compared when the model was read.
        last_buy = last_buys.get(row)
        if (
            until
            and last_buy
            and until.dated != last_buy.dated
            and support[row] < buying[row] - ROUNDING_DAYS
        ):
            findings.errors.append(support_before_last_buy(network.parts, row))
    return LastDays(buying, support)
