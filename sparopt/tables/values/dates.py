"""Dates and the names of months, as people and ERP systems write them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from sparopt.tables import dialects

ORDERS = ("day-first", "month-first")
# Each month's names in all the languages, with spaces between them.
_MONTHS = [" ".join(names) for names in zip(*dialects.lists("words", "month_names"), strict=True)]
_SERIAL_ZERO = datetime.date(1899, 12, 30)  # A spreadsheet stores a date as the days since this one.
_TIME = re.compile(r"(?:,? +|t|[-_:](?=\d\d[:.]\d\d[:.]))(?:\d\d?[:.]\d\d.*|\d\d? ?[ap]m)$")
_STAMP = re.compile(r" *(\S{6,11}?|\w{3,9} \d\d?, \d{4}),?[ T]\d\d?:\d\d")
_WITHIN_TEXT = re.compile(r"(?<![\w/-])(\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d{4})(?![\w/-])")
_SAMPLE = 20_000
_WEEKDAY = re.compile(rf"^{dialects.any_of('weekday')}[a-z]*\.?,? +")
_NAME = r"([^\W\d_]{3,})"
_GAP = r"[-/._, ']*"
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/._ ]|年)+(\d\d?)(?:[-/._ ]|月)+(\d\d?)[.日]?|(\d{4})(\d\d)(\d\d)(?:\d{6})?"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_DAY_NAME = re.compile(rf"(\d\d?)(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}(\d{{4}}|\d\d)")
_NAME_DAY = re.compile(rf"{_NAME}{_GAP}(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{{4}}|\d\d)")
_YEAR_NAME = re.compile(rf"(\d{{4}}){_GAP}{_NAME}{_GAP}(\d\d?)")


class DoubtfulDateError(ValueError):
    """The day and the month could be either way round."""


@cache
def month_named(word: str) -> int | None:
    """Return the number of the month that has this name, or whose name starts with these three or more
    letters.
    """
    found = [
        month
        for month, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def full_year(year: str) -> int:
    return int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)


def _date(year: str, month: int | str | None, day: str) -> datetime.date | None:
    try:
        found = datetime.date(full_year(year), int(month or 0), int(day))
    except ValueError:
        return None
    return found if 1900 <= found.year <= 2200 else None


def without_time(label: str) -> str:
    """Return a label in lower case, less any time of day, and less any words around its only date."""
    text = label.strip().lower()
    if re.fullmatch(r"[2-6]\d{4}[.,]\d+", text):
        return text[:5]
    if len(text) <= 10:
        return text
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    within = _WITHIN_TEXT.findall(text)
    return str(within[0]) if len(within) == 1 and re.search(r"[a-z].* |.* .*[a-z]", text) else text


def days_of(cells: Sequence[Any]) -> Sequence[Any]:
    """Return a long log's timestamps as their days, of which there are far fewer to read."""
    if len(set(cells[:: len(cells) // _SAMPLE + 1])) < _SAMPLE // 4:
        return cells

    def day(cell: Any) -> Any:
        if isinstance(cell, str):
            found = _STAMP.match(cell)
            return found[1] if found else cell
        if isinstance(cell, float) and 20_000 <= cell < 70_000:
            return cell // 1
        return cell.date() if isinstance(cell, datetime.datetime) else cell

    seen: dict[Any, Any] = {}
    return [seen.setdefault(value, value) for value in map(day, cells)]


def _plain_date(text: str) -> datetime.date | None:
    """Return the date that a text spells, if its spelling leaves no doubt about the order of
    day and month.
    """
    found = _YEAR_FIRST.fullmatch(text)
    if found:
        return _date(*filter(None, found.groups()))
    if re.fullmatch(r"[2-6]\d{4}", text):
        return _SERIAL_ZERO + datetime.timedelta(int(text))
    for pattern, year, month, day in ((_DAY_NAME, 3, 2, 1), (_NAME_DAY, 3, 1, 2), (_YEAR_NAME, 1, 2, 3)):
        found = pattern.fullmatch(text)
        if found:
            return _date(found[year], month_named(found[month]), found[day])
    return None


def read_dates(labels: Iterable[str], order: str = "") -> dict[str, datetime.date]:
    """Return the labels that are dates.

    Unless `order` says, all of them together show whether the day is first.
    """
    texts = {label: without_time(label) for label in labels}
    known = {text: _plain_date(text) for text in set(texts.values())}
    matches = {text: _YEAR_LAST.fullmatch(text) for text in dict.fromkeys(texts.values())}
    either = {text: found for text, found in matches.items() if found}
    day_first = (order or _order(either)) == "day-first"
    day, month = (1, 3) if day_first else (3, 1)
    known |= {text: _date(found[4], found[month], found[day]) for text, found in either.items()}
    dates = {label: known[text] for label, text in texts.items()}
    return {label: date for label, date in dates.items() if date}


def is_date(label: str) -> bool:
    """Return whether a label is a date, in either order of day and month."""
    return any(read_dates([label], order) for order in ORDERS)


def _order(dates: dict[str, re.Match[str]]) -> str:
    """Return the order of day and month that these dates show. Raises DoubtfulDateError if they show none."""
    firsts = {int(found[1]) for found in dates.values()}
    seconds = {int(found[3]) for found in dates.values()}
    day_first = max(firsts, default=0) > 12
    day_second = max(seconds, default=0) > 12
    if not day_first and not day_second:
        day_first = firsts == {1}
        day_second = seconds == {1}
    if not day_first and not day_second:  # Nobody who writes dots puts the month first.
        day_first = all(found[2] == "." for found in dates.values())
    doubtful = [text for text, found in dates.items() if int(found[1]) != int(found[3])]
    if doubtful and day_first == day_second:
        raise DoubtfulDateError(doubtful[0])
    return "day-first" if day_first else "month-first"
