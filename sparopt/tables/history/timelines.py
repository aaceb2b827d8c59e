"""When each row of a history happened: in a period of its own, or on a day of a log."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints
from sparopt.coding import pair_codes
from sparopt.errors import Findings, refusal
from sparopt.tables.table import Table
from sparopt.tables.values.calendars import (
    dates_among,
    day_spacing,
    marked_period,
    month_spacing,
    named_periods,
)
from sparopt.tables.values.periods import DATE, NUMBER, Period, holding, parse_period

MAX_PERIODS = 20_000


@dataclass(frozen=True)
class Timeline:
    """The periods of a history, and which of them each row is in."""

    periods: list[Period]  # Distinct.
    of_row: Ints
    span: range | None = None  # The days that a log covers, where its rows are single days.

    @classmethod
    def of(cls, periods: list[Period], codes: Ints, span: range | None = None) -> "Timeline":
        """Build a timeline from the period of each label, and each row's label as a number."""
        distinct = {period: index for index, period in enumerate(sorted(set(periods)))}
        of_label = np.array([distinct[period] for period in periods], dtype=np.int64)
        return cls(list(distinct), of_label[codes], span)

    @property
    def even(self) -> bool:
        """Whether all the periods have one length and one unit."""
        return len({period[1:] for period in self.periods}) == 1

    @property
    def names(self) -> Array:
        return np.array([str(period) for period in self.periods], dtype=object)

    def repeats(self, series: Ints) -> bool:
        """Return whether some series has two rows in one period."""
        return len(pd.unique(series * len(self.periods) + self.of_row)) < len(series)

    def is_dense(self, series: Ints) -> bool:
        """Return whether each series runs without a gap, and most series through most of the time."""
        step = np.array([period.start // period.length for period in self.periods])[self.of_row]
        spans = pd.Series(step).groupby(series).agg(["min", "max", "size"])
        gapless = (spans["max"] - spans["min"] + 1 == spans["size"]).all()
        return bool(gapless and 2 * len(series) > len(spans) * (np.ptp(step) + 1))

    def summed_into(self, per: str, origin: str) -> "Timeline":
        """Return the timeline in longer periods. A week goes to the month that has most of it."""
        if not self.periods[0].dated:
            return self
        days = [period.days for period in self.periods]
        longer = [holding(datetime.date.fromordinal(own[len(own) // 2]), per) for own in days]
        if any(len(own) > len(other.days) for own, other in zip(days, longer, strict=True)):
            text = f"{origin}: its periods, such as {self.periods[0]}, are too long for --per {per}"
            raise refusal("periods-too-long", text, file=origin, flag="--per", value=per)
        own = range(max(days[0].start, longer[0].days.start), min(days[-1].stop, longer[-1].days.stop))
        return Timeline.of(longer, self.of_row, self.span or own)

    def gapless(self, origin: str) -> tuple["Timeline", Floats]:
        """Return the timeline with every period from the first to the last, and the share of each that is
        covered.
        """
        first, length, unit = self.periods[0]
        starts = np.array([period.start for period in self.periods])
        last = self.periods[-1].start
        while self.span and Period(first, length, unit).days.start > self.span.start:
            first -= length
        while self.span and Period(last, length, unit).days.stop < self.span.stop:
            last += length
        if (last - first) // length >= MAX_PERIODS:
            text = (
                f"{origin}: {self.periods[0]} to {self.periods[-1]} is more than {MAX_PERIODS:,} periods; "
                "look for a wrong date"
            )
            raise refusal("too-large", text, file=origin, limit=MAX_PERIODS)
        periods = [Period(start, length, unit) for start in range(first, last + 1, length)]
        shares = np.ones(len(periods))
        if self.span:
            for end in (0, -1):
                days = periods[end].days
                shares[end] = (min(days.stop, self.span.stop) - max(days.start, self.span.start)) / len(days)
        return Timeline(periods, ((starts - first) // length)[self.of_row], self.span), shares


def days_in_order(table: Table) -> Ints:
    """Return the day on which each row's period starts, as an ordinal. It is 0 for a period with no date."""
    codes, labels = pd.factorize(table["period"])
    dates = dates_among(labels, table.origin, table.instructions.dates)
    days = [dates[label].toordinal() if label in dates else _first_day(label) for label in labels]
    return np.asarray(np.array(days, dtype=np.int64)[codes])


def _first_day(label: str) -> int:
    period = parse_period(label)
    return period.days.start if period and period.dated else 0


def read_timeline(table: Table, series: Ints, eventful: bool) -> tuple[Timeline | None, bool]:
    """Return the rows' times, or None if some label is no period; and whether they make a log.

    `series` numbers each pair of part and site. Rows are `eventful` if each is known to be one transaction.
    """
    codes, labels = pd.factorize(table["period"])
    instructions = table.instructions
    elsewhere = table.left_out.get("period", frozenset())
    dates = dates_among([*labels, *elsewhere], table.origin, instructions.dates)
    if not all(label in dates for label in labels):
        texts = [str(dates.get(label, label)) for label in labels]
        named = named_periods(dict(enumerate(texts)), listed=True, per=instructions.per)
        if len(named) < len(labels) or len({period.unit for period in named.values()}) > 1:
            return None, False
        timeline = Timeline.of([named[code] for code in range(len(labels))], codes)
        return timeline, timeline.even and (eventful or timeline.repeats(series))
    own = [dates[label] for label in labels]
    distinct = set(dates.values())
    days = day_spacing(distinct)
    months = month_spacing(distinct)
    monthly = Timeline.of([holding(date, "month") for date in own], codes)
    # In the plain format each date stands for its month. Dates a week or more apart never do.
    plain = not (eventful or instructions.per or table.tentative & {"part", "period", "failures"})
    if plain and not (days == 7 or (days > 7 and len(distinct) > 2)) and not monthly.repeats(series):
        return monthly, False
    if months or (days and not eventful):
        marked = Timeline.of([marked_period(date, 0 if months else days, months) for date in own], codes)
        complete = marked.is_dense(series) or (days != 1 and not (np.abs(table["failures"]) > 0).all())
        if days != 1 or months or (complete and not marked.repeats(series)):
            return marked, eventful or marked.repeats(series) or not (complete or bool(months))
    span = range(min(distinct).toordinal(), max(distinct).toordinal() + 1)
    return Timeline.of([Period(date.toordinal(), 1, DATE) for date in own], codes, span), True


def is_log(table: Table) -> bool:
    """Return whether its dates, or its repeated periods, show the rows to be transactions."""
    return read_timeline(table, pair_codes(table["part"], table["site"]), False)[1]


def check_periods(table: Table, findings: Findings) -> tuple[Ints, Ints, str]:
    """Return each row's start and length, and the unit that they are all in. Faults go to `findings`."""
    codes, labels = pd.factorize(table["period"])
    periods = [parse_period(label) for label in labels]
    first = next(filter(None, periods), Period(0, 1, NUMBER))
    for code, period in enumerate(periods):
        if period is not None and period.unit == first.unit:
            continue
        where = table.at(np.argmax(codes == code), "period")
        label = labels[code]
        if period is not None:
            kinds = "dates with numbered periods" if period.dated != first.dated else "periods of two kinds"
            text = f'"{label}" and "{labels[periods.index(first)]}" mix {kinds}'
            findings.errors.append(where.note("mixed-periods", text, value=label))
            break
        text = (
            f'"{label}" is not a date, a week (2024-W01), a month (2024-03), a quarter (2024-Q1), '
            "a year or a number"
        )
        findings.errors.append(where.note("bad-period", text, value=label))
    known = np.array([(period or first)[:2] for period in periods], dtype=np.int64).reshape(-1, 2)
    return known[codes, 0], known[codes, 1], first.unit
