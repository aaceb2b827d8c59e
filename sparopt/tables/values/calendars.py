"""The periods that a sequence of labels stands for, where one label alone does not tell."""

import datetime
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from math import gcd

from sparopt.errors import refusal
from sparopt.tables import dialects
from sparopt.tables.values.dates import DoubtfulDateError, full_year, month_named, read_dates
from sparopt.tables.values.periods import (
    DATE,
    MONTH,
    NUMBER,
    WEEK_WORD,
    Period,
    holding,
    iso_week,
    parse_period,
    year_and_number,
)

_UNITS = {
    "day": dialects.any_of("day_caption"),
    "week": WEEK_WORD,
    "quarter": dialects.any_of("quarter_caption", "counted_quarter"),
    "year": dialects.any_of("year_caption", "counted_year"),
    NUMBER: dialects.any_of("month_caption", "counted_month"),
}
_PLAIN_MARKS = str.maketrans("_−–()", " --  ")
_UNIT = "|".join(_UNITS.values())
_NOW = re.compile(rf"{dialects.any_of('this_period')}(?: ({_UNIT}))?|({_UNIT})(?: ?-? ?0)?")
_LAST = re.compile(rf"{dialects.any_of('last_period')}(?: ({_UNIT}))?")
_BACK = re.compile(rf"(?:(?:latest|last|current|this|now) ?)?({_UNIT})? ?(?:-|minus) ?(\d{{1,3}})")
_BEFORE = "|".join(dialects.entries("words", "ago"))
_AGO = re.compile(rf"(?:issue)?(\d{{1,3}}) ?({_UNIT}) ?(?:{_BEFORE})")  # Maximo has ISSUE1YRAGO.
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/. ]*([^\W\d_]{3,})\.?|([^\W\d_]{3,})[-/. ]*(\d\d?)")
_TWO_YEARS = re.compile(r"(?:fy ?)?(\d{4}|\d\d)[-/](\d{4}|\d\d)")
_HYPHENATED = re.compile(r"(?:month|period|p|week|wk|cw|kw|day|year|quarter)-\d+")


def _unit(word: str | None) -> str:
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, word or "")), NUMBER)


def _relative(texts: Mapping[int, str]) -> dict[int, Period]:
    """Return the periods among labels that count back, such as latest, last -1 or M-3, numbered from the
    oldest.
    """
    back = {}
    words = set()
    for place, text in texts.items():
        minus = _BACK.fullmatch(text)
        ago = _AGO.fullmatch(text)
        if minus:
            back[place] = int(minus[2])
            words.add(minus[1])
        elif ago:
            back[place] = int(ago[1])
            words.add(ago[2])
    units = {_unit(word) for word in words if word}
    now = [place for place, text in texts.items() if _is_now(text, words)]
    last = [place for place, text in texts.items() if _LAST.fullmatch(text)]
    # Month-1, Month-2 may as well count forwards, and do unless something says otherwise.
    ascending = list(back.values()) == sorted(back.values())
    forwards = ascending and all(_HYPHENATED.fullmatch(texts[place]) for place in back)
    if not back or len(units) > 1 or (forwards and not now and not last):
        return {}
    back |= dict.fromkeys(last, int(1 not in back.values()))
    back |= dict.fromkeys(now, -1 if last and not back[last[0]] else 0)
    unit = units.pop() if units else NUMBER
    return {
        place: Period(max(back.values()) + 1 - steps, 1, unit)
        for place, steps in back.items()
        if len(back) > 1
    }


def _is_now(text: str, words: Collection[str | None]) -> bool:
    """Return whether a label is the present period. A bare M is this month only beside the likes of M-1."""
    found = _NOW.fullmatch(text)
    return found is not None and (found[2] is None or found[2] in words)


def _in_order(places: Collection[int], unit: str) -> dict[int, Period]:
    return {place: Period(number, 1, unit) for number, place in enumerate(sorted(places), 1)}


def _yearless(texts: Mapping[int, str], listed: bool) -> dict[int, Period]:
    """Number the months or quarters that have no year, such as Jan and Feb, or Q1 and Q2.

    Headings follow each other in the order written. A list's rows need not have every month.
    """
    bare = {
        place: re.sub(r"\.\d*$", "", text) for place, text in texts.items()
    }  # pandas calls a second Jan "Jan.1".
    named = {place: month_named(text) for place, text in bare.items()}
    months = {place: month for place, month in named.items() if month}
    if listed and months:
        first = next(iter(months.values()))
        return {place: Period((month - first) % 12 + 1, 1, NUMBER) for place, month in months.items()}
    if len(set(months.values())) > 1:
        return _in_order(months, NUMBER)
    quarters = [place for place, text in bare.items() if re.fullmatch("q[1-4]", text)]
    return _in_order(quarters, "quarter") if len(quarters) > 1 else {}


def _weeks_of_years(texts: Mapping[int, str], per: str) -> dict[int, Period]:
    """Read labels such as 202403 as weeks, if one beside them, such as 202414, can be no month."""
    parsed = {place: year_and_number(text) for place, text in texts.items()}
    pairs = {place: pair for place, pair in parsed.items() if pair}
    highest = max((number for _, number in pairs.values()), default=0)
    next_years = all(number == (int(year) + 1) % 100 for year, number in pairs.values())  # 2023-24
    if next_years or not (13 < highest <= 53 or (per == "week" and highest == 13)):
        return {}
    weeks = {place: iso_week(*pair) for place, pair in pairs.items()}
    return {place: week for place, week in weeks.items() if week}


def yearless_weeks(labels: Mapping[int, str]) -> dict[int, Period]:
    """Read labels such as 6-Jan, 13-Jan and 20-Jan as weeks, and not as the Januaries of 2013 and 2020."""
    days = {}
    for place, label in labels.items():
        found = _DAY_AND_MONTH.fullmatch(label.lower())
        month = month_named(found[2] or found[3]) if found else None
        if found and month:
            days[place] = datetime.date(2024, month, 1).toordinal() + int(found[1] or found[4])
    gaps = [(after - before) % 366 for before, after in pairwise(days.values())]
    # The days are counted in a leap year, so in other years one gap is 8.
    weekly = len(gaps) > 1 and set(gaps) <= {7, 8} and gaps.count(8) <= 1 + len(gaps) // 52
    return _in_order(days, "week") if weekly else {}


def _fiscal_years(texts: Mapping[int, str]) -> dict[int, Period]:
    """Read 2010/11 beside 2011/12 as a year, which is named after the one that it starts in."""
    matches = {place: _TWO_YEARS.fullmatch(text) for place, text in texts.items()}
    pairs = {place: found for place, found in matches.items() if found}
    if len(pairs) < 2 or any((int(found[2]) - int(found[1])) % 100 != 1 for found in pairs.values()):
        return {}
    years = sorted(full_year(found[1]) for found in pairs.values())
    if years[-1] - years[0] >= len(years) or not 1900 <= years[0] <= 2200:
        return {}
    return {place: Period(12 * full_year(found[1]), 12, MONTH) for place, found in pairs.items()}


def _without_restarts(periods: dict[int, Period], listed: bool) -> dict[int, Period]:
    """Renumber weeks that start again at 1, each year or each month, so that they follow in the order
    written.
    """
    weeks = {place: period.start for place, period in periods.items() if period.unit == "week"}
    wraps = any(before >= 52 and after == 1 for before, after in pairwise(weeks.values()))
    if not listed and (wraps or len(set(weeks.values())) < len(weeks)):
        return periods | _in_order(weeks, "week")
    if listed and wraps:
        first = next(iter(weeks.values()))
        last = max(weeks.values())
        return periods | {
            place: Period(week + last * (week < first), 1, "week") for place, week in weeks.items()
        }
    return periods


def named_periods(labels: Mapping[int, str], listed: bool, per: str = "") -> dict[int, Period]:
    """Return the periods among labels that are not dates: headings, or (`listed`) a column's
    distinct values.
    """
    texts = {
        place: " ".join(label.lower().translate(_PLAIN_MARKS).split()) for place, label in labels.items()
    }
    parsed = {place: parse_period(label) for place, label in labels.items()}
    periods = {place: period for place, period in parsed.items() if period}
    if not any(period.dated and period.length < 12 for period in periods.values()):
        periods |= _yearless(texts, listed)
    periods = (
        _without_restarts(periods | _weeks_of_years(texts, per), listed)
        | _relative(texts)
        | _fiscal_years(texts)
    )
    if per in ("week", "quarter"):
        return {
            place: found._replace(unit=per) if found.unit == NUMBER else found
            for place, found in periods.items()
        }
    return periods


def dates_among(labels: Iterable[str], origin: str, order: str) -> dict[str, datetime.date]:
    """Return the labels that are dates. Raises an InputError if it is unclear whether the day comes first."""
    try:
        return read_dates(labels, order)
    except DoubtfulDateError as error:
        text = (
            f'{origin}: is the day or the month first in "{error}"? Give --dates day-first or --dates '
            "month-first"
        )
        raise refusal("unclear-dates", text, file=origin, value=str(error), flag="--dates") from None


def day_spacing(dates: Collection[datetime.date]) -> int:
    """Return the days between dates that lie on a grid of days or of up to four weeks; else 0."""
    gaps = [(after - before).days for before, after in pairwise(sorted(dates))]
    step = gcd(*gaps)
    regular = step in (1, 7, 14, 28) and step == min(gaps)
    return step if regular and not (step == 28 and month_spacing(dates)) else 0


def month_spacing(dates: Collection[datetime.date]) -> int:
    """Return the months between dates that each mark a month, a quarter or a year; else 0."""
    days = {date.day for date in dates}
    months = sorted({holding(date, "month").start for date in dates})
    aligned = len(days) == 1 or min(days) >= 25 or max(days) <= 4  # A weekend moves a month's first or last.
    if not aligned or len(months) < len(dates):
        return 0
    gaps = {after - before for before, after in pairwise(months)}
    return gaps.pop() if gaps in ({3}, {12}) and len(months) > 2 else 1


def marked_period(date: datetime.date, days: int, months: int) -> Period:
    """Return the period that a date of a regular sequence stands for."""
    if days == 7:
        return holding(date, "week")
    if days:
        return Period(date.toordinal(), days, DATE)
    return holding(date, {3: "quarter", 12: "year"}.get(months, "month"))


def dated_headings(dates: Sequence[datetime.date], per: str) -> list[Period]:
    """Return each column's period. Dates that are neither regular nor a month apart are single days."""
    distinct = set(dates)
    if not distinct:
        return []
    days = day_spacing(distinct)
    monthly = len({holding(date, "month") for date in distinct}) == len(distinct)
    if not days and not monthly:
        gaps = sorted((after - before).days for before, after in pairwise(sorted(distinct)))
        weeks = {holding(date, "week") for date in distinct}
        weekly = 6 <= gaps[len(gaps) // 2] <= 8 and len(weeks) == len(distinct)
        days = 7 if weekly else 1
    months = 3 if per == "quarter" and monthly and month_spacing(distinct) == 3 else 1
    return [marked_period(date, days, months) for date in dates]
