"""Periods, and the names that they have in a header or a period column."""

import datetime
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from sparopt.tables import dialects
from sparopt.tables.values.dates import DoubtfulDateError, full_year, month_named, read_dates
from sparopt.units import DAYS_PER_YEAR

MONTH = "month"
DATE = "date"
NUMBER = "number"
# The days in one step of each unit. The last four count periods that have no date, as NUMBER does.
_STEP_DAYS: dict[str, float] = {
    DATE: 1,
    "day": 1,
    "week": 7,
    "quarter": DAYS_PER_YEAR / 4,
    "year": DAYS_PER_YEAR,
}
WEEK_WORD = dialects.any_of("week")
MONTH_WORD = dialects.any_of("month_label")
_SHORTEST_SEQUENCE = 4
_JOIN = r"[-/._, ']*"
_YEAR = r"(\d{4}|\d\d)"


class Period(NamedTuple):
    start: int  # Months since year 0, a day's ordinal, or the number of a numbered period.
    length: int
    unit: str

    @property
    def dated(self) -> bool:
        return self.unit in (MONTH, DATE)

    @property
    def days(self) -> range:
        """Return the ordinals of a dated period's days."""
        ends = self.start, self.start + self.length
        if self.unit == DATE:
            return range(*ends)
        return range(*(datetime.date(end // 12, end % 12 + 1, 1).toordinal() for end in ends))

    def __str__(self) -> str:
        if self.unit == DATE:
            first = datetime.date.fromordinal(self.start)
            year, week, weekday = first.isocalendar()
            return f"{year}-W{week:02}" if (self.length, weekday) == (7, 1) else f"{first}/P{self.length}D"
        if self.unit != MONTH:
            return f"{self.unit} {self.start}".removeprefix(f"{NUMBER} ")
        year, month = divmod(self.start, 12)
        return {12: str(year), 3: f"{year}-Q{month // 3 + 1}"}.get(self.length, f"{year}-{month + 1:02}")


def step_years(unit: str, period_days: float | None) -> float:
    """Return the length of one step of a period's `start`. `period_days` is that of a plain number."""
    if unit == MONTH or (unit == NUMBER and not period_days):
        return 1 / 12
    return _STEP_DAYS.get(unit, period_days or 0.0) / DAYS_PER_YEAR


def holding(day: datetime.date, per: str) -> Period:
    """Return the week, month, quarter or year that a day is in."""
    if per == "week":
        return Period(day.toordinal() - day.weekday(), 7, DATE)
    months = {"month": 1, "quarter": 3, "year": 12}[per]
    return Period((12 * day.year + day.month - 1) // months * months, months, MONTH)


def _month(year: str, month: int | None, months: int = 1) -> Period | None:
    if month is None or not 1 <= month <= 12 or not 1900 <= full_year(year) <= 2200:
        return None
    return Period(12 * full_year(year) + month - 1, months, MONTH)


def iso_week(year: str, week: int) -> Period | None:
    """Return a numbered week of a year.

    Week 53 of a year that has 52 is the next year's first, and week 0 the one before its own first.
    """
    if week > 53 or not 1900 <= full_year(year) <= 2200:
        return None
    return Period(datetime.date.fromisocalendar(full_year(year), 1, 1).toordinal() + 7 * (week - 1), 7, DATE)


def without_decimals(label: str) -> str:
    """Return a label without a decimal part of zeros. A column of floats writes the year 2030 as 2030.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", label)


def parse_period(cell: object) -> Period | None:
    """Read one period on its own, or return None. A date stands for its month."""
    if isinstance(cell, datetime.date):
        return _month(str(cell.year), cell.month)
    text = without_decimals(str(cell).strip().lower())
    try:
        date = read_dates([text]).get(text)
        if date:
            return holding(date, "month")
    except DoubtfulDateError:
        return None
    return _days(text) or _months(text) or _numbered(text)


def _days(text: str) -> Period | None:
    found = re.fullmatch(r"(\d{4}-\d\d-\d\d)/p([1-9]\d{0,2})d", text)
    if found:
        first = read_dates([found[1]]).get(found[1])
        return Period(first.toordinal(), int(found[2]), DATE) if first else None
    found = re.fullmatch(rf"{_YEAR}{_JOIN}{WEEK_WORD}{_JOIN}(\d\d?)", text)
    if found:
        return iso_week(found[1], int(found[2]))
    found = re.fullmatch(rf"{WEEK_WORD}{_JOIN}(\d\d?)[-/._, '(]+{_YEAR}\)?", text)
    if found:
        return iso_week(found[2], int(found[1]))
    found = re.fullmatch(rf"{WEEK_WORD}{_JOIN}(\d{{4}}){_JOIN}(\d\d?)", text)
    if found:
        return iso_week(found[1], int(found[2]))
    return None


def year_and_number(text: str) -> tuple[str, int] | None:
    """Split a label such as 2024-03, 202403 or 03/2024 into its year and its month or week."""
    found = re.fullmatch(r"((?:19|2[0-2])\d\d)(?:[-/._ ]+(\d\d?)|0?(\d\d))", text)
    if found:
        return found[1], int(found[2] or found[3])
    found = re.fullmatch(r"0?(\d\d?)[-/. ](\d{4})", text)
    return (found[2], int(found[1])) if found else None


def _months(text: str) -> Period | None:
    pair = year_and_number(text)
    if pair:
        return _month(*pair)
    # A day that its month lacks, such as 2024-02-30, still names the month.
    found = re.fullmatch(r"(\d{4})(?:[-/._ m]|年)+(\d\d?)(?:月|[-/.]\d\d?)?", text)
    if found:
        return _month(found[1], int(found[2]))
    found = re.fullmatch(rf"(?:\d\d?{_JOIN})?([^\W\d_]{{3,}}){_JOIN}{_YEAR}", text)
    if found:
        return _month(found[2], month_named(found[1]))
    found = re.fullmatch(rf"{_YEAR}{_JOIN}([^\W\d_]{{3,}})\.?", text)
    if found:
        return _month(found[1], month_named(found[2]))
    found = re.fullmatch(rf"(\d{{4}}){_JOIN}q([1-4])|q([1-4]){_JOIN}{_YEAR}", text)
    if found:
        return _month(found[1] or found[4], 3 * int(found[2] or found[3]) - 2, 3)
    found = re.fullmatch(rf"(\d{{4}})|(?:fy|cy){_JOIN}{_YEAR}|year{_JOIN}(\d{{4}})", text)
    if found:
        return _month(found[1] or found[2] or found[3], 1, 12)
    return None


def _numbered(text: str) -> Period | None:
    found = re.fullmatch(rf"(?:{MONTH_WORD}[ _-]?)?(\d{{1,4}})", text)
    if found:
        return Period(int(found[1]), 1, NUMBER)
    for unit, word in (
        ("day", dialects.any_of("day_label")),
        ("week", WEEK_WORD),
        ("quarter", dialects.any_of("quarter_label")),
        ("year", dialects.any_of("year_label")),
    ):
        found = re.fullmatch(rf"{word}\.?[ _-]?(\d{{1,4}})", text)
        if found:
            return Period(int(found[1]), 1, unit)
    return None


def numbered_sequence(headers: Mapping[int, str], any_words: bool) -> dict[int, int]:
    """Return the number of each column in the longest sequence of headers that differ only in a
    number counting up.
    """
    sequences: dict[str, dict[int, int]] = {}
    for place, header in headers.items():
        found = re.fullmatch(r"(\D*?)(\d{1,3})(\D*)", header)
        if found:
            sequences.setdefault(f"{found[1]} {found[3]}", {})[place] = int(found[2])
    of_usage = [
        sequence
        for stem, sequence in sequences.items()
        if any_words or dialects.words("numbered_usage") & set(dialects.split_words(stem))
    ]
    sequence = max(of_usage, key=len, default={})
    numbers = sorted(sequence.values())
    counting = all(after == before + 1 for before, after in pairwise(numbers))
    return sequence if counting and len(sequence) >= _SHORTEST_SEQUENCE else {}
