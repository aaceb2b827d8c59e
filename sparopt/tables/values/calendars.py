"""The periods that a sequence of labels stands for, where one label alone does not tell.

The labels are a wide table's headings or, if they are `listed`, the distinct values of a period column. Each
is keyed by its *place* among them, and a label that is no period is left out of the answer. `texts` are the
labels in lower case, with plain spaces and hyphens. `per` is the period that the user gave with --per, or "".
"""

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
    NUMBER: dialects.any_of("month_caption", "counted_month"),  # A month with no date is a numbered period.
}
_PLAIN_MARKS = str.maketrans("_−–()", " --  ")
_UNIT = "|".join(_UNITS.values())
# These four match labels that count back: "this month" or "m", "last month", "m-3", and "3 months ago".
_NOW = re.compile(rf"{dialects.any_of('this_period')}(?: ({_UNIT}))?|({_UNIT})(?: ?-? ?0)?")
_LAST = re.compile(rf"{dialects.any_of('last_period')}(?: ({_UNIT}))?")
_BACK = re.compile(rf"(?:(?:latest|last|current|this|now) ?)?({_UNIT})? ?(?:-|minus) ?(\d{{1,3}})")
_BEFORE = "|".join(dialects.entries("words", "ago"))
_AGO = re.compile(rf"(?:issue)?(\d{{1,3}}) ?({_UNIT}) ?(?:{_BEFORE})")  # Maximo has ISSUE1YRAGO.
# These three match "6-jan" or "jan 6", "2010/11", and "month-1".
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/. ]*([^\W\d_]{3,})\.?|([^\W\d_]{3,})[-/. ]*(\d\d?)")
_TWO_YEARS = re.compile(r"(?:fy ?)?(\d{4}|\d\d)[-/](\d{4}|\d\d)")
_HYPHENATED = re.compile(r"(?:month|period|p|week|wk|cw|kw|day|year|quarter)-\d+")


def _unit(word: str | None) -> str:
    """Return the unit of period that a word names, or NUMBER if it names none."""
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, word or "")), NUMBER)


def _relative(texts: Mapping[int, str]) -> dict[int, Period]:
    """Return the periods among labels that count back, such as latest, last -1 or M-3.

    They are numbered from the oldest, which is 1.
    """
    steps_back = {}
    unit_words = set()
    for place, text in texts.items():
        minus = _BACK.fullmatch(text)
        ago = _AGO.fullmatch(text)
        if minus:
            steps_back[place] = int(minus[2])
            unit_words.add(minus[1])
        elif ago:
            steps_back[place] = int(ago[1])
            unit_words.add(ago[2])
    units = {_unit(word) for word in unit_words if word}
    now = [place for place, text in texts.items() if _is_now(text, unit_words)]
    last = [place for place, text in texts.items() if _LAST.fullmatch(text)]
    # Month-1, Month-2 may as well count forwards, and do unless something says otherwise.
    ascending = list(steps_back.values()) == sorted(steps_back.values())
    forwards = ascending and all(_HYPHENATED.fullmatch(texts[place]) for place in steps_back)
    if not steps_back or len(units) > 1 or (forwards and not now and not last):
        return {}
    # "Last" is one step back, unless another label is. Then it is step 0, and "now" comes after it.
    last_step = 0 if 1 in steps_back.values() else 1
    now_step = -1 if last and last_step == 0 else 0
    steps_back |= dict.fromkeys(last, last_step)
    steps_back |= dict.fromkeys(now, now_step)
    if len(steps_back) == 1:
        return {}
    unit = units.pop() if units else NUMBER
    oldest = max(steps_back.values())
    return {place: Period(oldest + 1 - steps, 1, unit) for place, steps in steps_back.items()}


def _is_now(text: str, words: Collection[str | None]) -> bool:
    """Return whether a label is the present period. A bare M is this month only beside the likes of M-1."""
    found = _NOW.fullmatch(text)
    return found is not None and (found[2] is None or found[2] in words)


def _in_order(places: Collection[int], unit: str) -> dict[int, Period]:
    """Number the labels at these places from 1, in the order written."""
    return {place: Period(number, 1, unit) for number, place in enumerate(sorted(places), 1)}


def _yearless(texts: Mapping[int, str], listed: bool) -> dict[int, Period]:
    """Number the months or quarters that have no year, such as Jan and Feb, or Q1 and Q2.

    Headings follow each other in the order written. A list's rows need not have every month.
    """
    # pandas calls a second Jan "Jan.1".
    bare = {place: re.sub(r"\.\d*$", "", text) for place, text in texts.items()}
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
    # A highest number of 13 is taken for a week only if the user says so.
    must_be_weeks = 13 < highest <= 53 or (per == "week" and highest == 13)
    if next_years or not must_be_weeks:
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
    # The years must follow each other with none missing.
    if years[-1] - years[0] >= len(years) or not 1900 <= years[0] <= 2200:
        return {}
    return {place: Period(12 * full_year(found[1]), 12, MONTH) for place, found in pairs.items()}


def _without_restarts(periods: dict[int, Period], listed: bool) -> dict[int, Period]:
    """Renumber weeks that start again at 1, each year or each month, to follow in the order written."""
    weeks = {place: period.start for place, period in periods.items() if period.unit == "week"}
    wraps = any(before >= 52 and after == 1 for before, after in pairwise(weeks.values()))
    if not listed and (wraps or len(set(weeks.values())) < len(weeks)):
        return periods | _in_order(weeks, "week")
    if listed and wraps:
        # A list may skip weeks, so keep their gaps. A week before the first one listed is in the next year.
        first = next(iter(weeks.values()))
        last = max(weeks.values())
        return periods | {
            place: Period(week + last * (week < first), 1, "week") for place, week in weeks.items()
        }
    return periods


def named_periods(labels: Mapping[int, str], listed: bool, per: str = "") -> dict[int, Period]:
    """Return the periods among labels that are not dates.

    Each label is first read alone. A reading that rests on the other labels then replaces that one.
    """
    texts = {
        place: " ".join(label.lower().translate(_PLAIN_MARKS).split()) for place, label in labels.items()
    }
    parsed = {place: parse_period(label) for place, label in labels.items()}
    periods = {place: period for place, period in parsed.items() if period}
    if not any(period.dated and period.length < 12 for period in periods.values()):
        periods |= _yearless(texts, listed)
    periods |= _weeks_of_years(texts, per)
    periods = _without_restarts(periods, listed)
    periods |= _relative(texts)
    periods |= _fiscal_years(texts)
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
    """Return the days between dates that lie on a grid of 1, 7, 14 or 28 days, or 0 if they do not."""
    gaps = [(after - before).days for before, after in pairwise(sorted(dates))]
    step = gcd(*gaps)
    regular = step in (1, 7, 14, 28) and step == min(gaps)
    # The first days of February and March are 28 days apart, but they mark months.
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
    """Return the period that a date of a regular sequence stands for.

    The dates are `days` apart or, if that is 0, `months` apart.
    """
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
        median_gap = gaps[len(gaps) // 2]
        weekly = 6 <= median_gap <= 8 and len(weeks) == len(distinct)
        days = 7 if weekly else 1
    months = 3 if per == "quarter" and monthly and month_spacing(distinct) == 3 else 1
    return [marked_period(date, days, months) for date in dates]
