"""Finds the periods of a programme that a label names, however it is written."""

from collections.abc import Sequence

import numpy as np

from sparopt.tables.values.dates import DoubtfulDateError, read_dates
from sparopt.tables.values.periods import DATE, NUMBER, Period, parse_period, without_decimals


def _bounds(period: Period) -> tuple[int, int]:
    """Return a period's start and its end: in days if it is dated, or else as numbers."""
    if period.dated:
        days = period.days
        return days.start, days.stop
    return period.start, period.start + period.length


def _as_day(text: str) -> Period | None:
    try:
        date = read_dates([text]).get(text)
    except DoubtfulDateError:
        return None
    return Period(date.toordinal(), 1, DATE) if date else None


class PeriodSearch:
    """Periods that are in order, and of one kind."""

    def __init__(self, periods: Sequence[Period]) -> None:
        self._periods = periods
        self._starts, self._ends = np.array([_bounds(period) for period in periods]).T
        self._middles = (self._starts + self._ends) // 2

    @property
    def extent(self) -> str:
        return f"from {self._periods[0]} to {self._periods[-1]}"

    def _named(self, label: object) -> Period | None:
        first = self._periods[0]
        text = without_decimals(str(label).strip().lower())
        if text.isdecimal() and not first.dated:
            return Period(int(text), 1, first.unit)
        day = _as_day(text) if first.unit == DATE else None
        return day or parse_period(label)

    def span(self, label: object) -> range:
        """Return the places of the periods that a label names, which may be none.

        A longer period names those whose middles it holds, and a shorter one names the one that holds its own
        middle. Where the periods have dates, a plain number counts them from 1.
        """
        named = self._named(label)
        first = self._periods[0]
        if named is None:
            return range(0)
        if first.dated and named.unit == NUMBER:
            return range(named.start - 1, named.start) if 1 <= named.start <= len(self._periods) else range(0)
        if named.unit != first.unit and not (named.dated and first.dated):
            return range(0)
        start, end = _bounds(named)
        inside = range(*np.searchsorted(self._middles, [start, end]).tolist())
        if inside:
            return inside
        middle = (start + end) // 2
        place = int(np.searchsorted(self._starts, middle, side="right")) - 1
        return range(place, place + 1) if place >= 0 and middle < self._ends[place] else range(0)
