"""Names of months, quarters and years, as they appear in headers and in a period column."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_OTHER_MONTHS = {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_JOIN = r"[-/._ ']*"
_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: [\d:]+(?: ?[ap]m)?)?", re.IGNORECASE)
_SERIAL_ZERO = datetime.date(1899, 12, 30)  # A spreadsheet stores a date as the days since this one.


class Period(NamedTuple):
    start: int  # Months since year 0, or the number of a numbered period.
    months: int  # 0 for a numbered period, whose length is a setting.

    def __str__(self) -> str:
        year, month = divmod(self.start, 12)
        labels = {0: str(self.start), 12: str(year), 3: f"{year}-Q{month // 3 + 1}"}
        return labels.get(self.months, f"{year}-{month + 1:02}")


def _month(year: str, month: int | None, months: int = 1) -> Period | None:
    if month is None or not 1 <= month <= 12:
        return None
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    return Period(12 * full + month - 1, months) if 1900 <= full <= 2200 else None


def _month_named(word: str) -> int | None:
    return _OTHER_MONTHS.get(word) or next((n for n, m in enumerate(_MONTHS, 1) if m.startswith(word)), None)


def settle_dates(labels: Iterable[str]) -> dict[str, str]:
    """Dates such as 05/01/2024 in ISO form, with the day first or second as all of them together show.

    Raises ValueError with a date that they leave in doubt.
    """
    dates = {label: found for label in labels if (found := _DATE.fullmatch(label))}
    firsts, seconds = ({int(found[n]) for found in dates.values()} for n in (1, 2))
    day_first, day_second = max(firsts, default=0) > 12, max(seconds, default=0) > 12
    if not day_first and not day_second:
        day_first, day_second = firsts == {1}, seconds == {1}
    doubtful = [label for label, found in dates.items() if int(found[1]) != int(found[2])]
    if doubtful and day_first == day_second:
        raise ValueError(doubtful[0])
    day, month = (1, 2) if day_first else (2, 1)
    months = {label: _month(found[3], int(found[month])) for label, found in dates.items()}
    return {label: f"{period}-{int(dates[label][day]):02}" for label, period in months.items() if period}


def parse_period(cell: object) -> Period | None:
    if isinstance(cell, datetime.date):
        return _month(str(cell.year), cell.month)
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip().lower()
    if found := re.fullmatch(r"(\d{4})(?:[-/._ m]+(\d\d?)(?:[-/.]\d\d?(?:[ t][\d:.]+z?)?)?|(\d\d))", text):
        return _month(found[1], int(found[2] or found[3]))
    if found := re.fullmatch(r"(\d\d?)[-/. ](\d{4})", text):
        return _month(found[2], int(found[1]))
    if re.fullmatch(r"[2-6]\d{4}", text):
        return parse_period(_SERIAL_ZERO + datetime.timedelta(int(text)))
    if found := _DATE.fullmatch(text):
        # Day or month first: a date settles it by being the 1st or past the 12th, or not at all.
        low, high = sorted((int(found[1]), int(found[2])))
        return _month(found[3], low if high > 12 or low == high else high if low == 1 else None)
    if found := re.fullmatch(rf"(?:\d\d?{_JOIN})?([^\W\d_]{{3,}}){_JOIN}(\d{{4}}|\d\d)", text):
        return _month(found[2], _month_named(found[1]))
    if found := re.fullmatch(rf"(\d{{4}}|\d\d){_JOIN}([^\W\d_]{{3,}})", text):
        return _month(found[1], _month_named(found[2]))
    if found := re.fullmatch(rf"(\d{{4}}){_JOIN}q([1-4])|q([1-4]){_JOIN}(\d{{4}}|\d\d)", text):
        return _month(found[1] or found[4], 3 * int(found[2] or found[3]) - 2, 3)
    if found := re.fullmatch(r"(?:(month|period|m|p)[ _-]?)?(\d{1,4})", text):
        year = None if found[1] or len(found[2]) < 4 else _month(found[2], 1, 12)
        return year or Period(int(found[2]), 0)
    return None
