"""A history as it was exported, into one entry for each part, site and period."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.coding import series_of
from sparopt.errors import Findings, InputError, Weight, count, noted
from sparopt.tables.accounting import by_file, without
from sparopt.tables.history.directions import with_directions
from sparopt.tables.history.filling import filled
from sparopt.tables.history.joining import gaps_between_files, joined, with_iso_dates
from sparopt.tables.history.matching import Places, in_the_model
from sparopt.tables.history.quantities import in_base_units, is_counted, with_quantities
from sparopt.tables.history.row_marks import COUNTS, KIND
from sparopt.tables.history.timelines import Timeline, check_periods, read_timeline
from sparopt.tables.history.unobserved import warn_of_unobserved
from sparopt.tables.table import Table
from sparopt.tables.values.periods import DATE, MONTH


class Log(NamedTuple):
    """One file of a history, with each row's direction known."""

    table: Table
    eventful: bool  # Whether each row is known to be one transaction.
    unnamed: list[str]  # A line for each row that had no part or no period.

    @property
    def demand(self) -> Table:
        return self.table.take(self.table[COUNTS] > 0)


def read_logs(files: Sequence[Table], lists: Sequence[Table], findings: Findings) -> list[Log]:
    """Each file with its issues positive, in the units of the `lists` of parts and stock."""
    logs = []
    for file in with_iso_dates(files) if len(files) > 1 else files:
        table, unnamed = _named_rows(_filled_down(file, findings), findings)
        counted = is_counted(table)
        eventful = bool(table.given("movement_type").any()) or not counted
        table = with_directions(table if counted else with_quantities(table, findings), findings)
        eventful = eventful or not table[COUNTS].all()
        logs.append(Log(in_base_units(table, lists, findings), eventful, unnamed))
    return logs


def settle_history(
    logs: Sequence[Log], places: Places, period_days: float | None, findings: Findings
) -> Table:
    """Periods get their standard names, and a log is summed."""
    table = joined([log.table for log in logs], findings)
    eventful, exported = any(log.eventful for log in logs), series_of(table["part"], table["site"])
    timeline, is_log = read_timeline(table, exported, eventful)
    _report_unnamed([line for log in logs for line in log.unnamed], is_log, findings)
    typed_rows, kept = bool(table.given(KIND).any()), table[COUNTS] > 0
    if timeline is None:
        _refuse_periods(table, eventful)
        return table
    table, kept, merged = in_the_model(table.blanked("movement_type"), kept, places, is_log, findings)
    if not kept.any():
        text = f"{table.origin}: every row was left out, so the history has no demand"
        raise InputError(noted("no-demand", text, file=table.origin))
    gaps = gaps_between_files(table) if is_log else []
    table, timeline = table.take(kept), replace(timeline, of_row=timeline.of_row[kept])
    _account_for_demand(table, findings)
    dialect = table.dialect
    if is_log or (dialect.blanks == "zero" and timeline.even):
        return filled(table, timeline, places, is_log, exported[kept] if typed_rows else None, gaps, findings)
    if dialect.blanks == "zero":
        table = table.changed(failures=np.nan_to_num(table["failures"]))
    if merged or dialect.per:
        table, timeline = _summed(table, timeline)
    elif timeline.periods[0].unit != MONTH or not all(
        label[:4].isdecimal() for label in set(table["period"])
    ):
        table = table.changed(period=timeline.names[timeline.of_row])
    warn_of_unobserved(table, timeline, series_of(table["part"], table["site"]), period_days, findings)
    return table


def _report_unnamed(lines: list[str], is_log: bool, findings: Findings) -> None:
    if not is_log:
        findings.errors += lines
    elif lines:
        rows = count(len(lines), "such row is", "such rows are")
        text = f"{lines[0].removesuffix(', but required')}; {rows} left out"
        findings.warnings.append(noted("unnamed-rows", text, Weight.CHANGES_ANSWER, rows=len(lines)))


def _account_for_demand(table: Table, findings: Findings) -> None:
    units = np.nan_to_num(table["failures"])
    codes, kinds = pd.factorize(table[KIND])
    for direction, rows in (("issued", units > 0), ("returned", units < 0)):
        for account, own in by_file(table, rows, findings):
            for code in np.unique(codes[own]):
                alike = own & (codes == code)
                account.count(
                    direction, kinds[code], len(pd.unique(table.rows[alike])), abs(units[alike].sum())
                )


def _filled_down(table: Table, findings: Findings) -> Table:
    """A stock card may name each part on its first row alone."""
    named, dated = table.given("part"), table.given("period")
    blank = ~named & dated
    if (
        not named[0]
        or blank.sum() < named.sum()
        or not pd.Index(table["part"][named], dtype=object).is_unique
    ):
        return table
    text = (
        f"{table.origin}, {table.header('part')}: each part is named once, and the rows under it are its own"
    )
    findings.warnings.append(noted("filled-down", text, file=table.origin))
    above = np.maximum.accumulate(np.where(named, np.arange(len(table)), 0))
    return table.changed(part=np.where(blank, table["part"][above], table["part"]))


def _named_rows(table: Table, findings: Findings) -> tuple[Table, list[str]]:
    """The rows with a part and a period, and a line for each other one: a subtotal, say, or a service."""
    part, period = table.given("part"), table.given("period")
    lines = [
        f"{table.at(n, 'period' if part[n] else 'part')}: blank, but required"
        for n in np.flatnonzero(~(part & period))
    ]
    if not (part & period).any():
        raise InputError(*dict.fromkeys(lines))
    return without(table, ~(part & period), "it has no part or no date", findings), lines


def _refuse_periods(table: Table, eventful: bool) -> None:
    """A plain history's faults are found when it is used. A log cannot be kept unsummed until then."""
    if eventful or len(set(zip(table["part"], table["site"], table["period"], strict=True))) < len(table):
        findings = Findings()
        check_periods(table, findings)
        findings.raise_errors()


def _summed(table: Table, timeline: Timeline) -> tuple[Table, Timeline]:
    """Entries that now share their part, site and period, as one. It is blank only if they all are."""
    series, seen = series_of(table["part"], table["site"]), table.given("failures")
    longer = timeline.summed_into(table.dialect.per, table.origin) if table.dialect.per else timeline
    entry = pd.factorize(series * len(longer.periods) + longer.of_row)[0]
    first = np.unique(entry, return_index=True)[1]

    def total(name: str) -> Floats:
        given = table.given(name) & seen
        whole = np.bincount(entry, given) == np.maximum(np.bincount(entry, seen), 1)
        return np.where(whole, np.bincount(entry, np.where(given, table[name], 0.0)), np.nan)

    covered = table["covered"][first]
    if longer.periods != timeline.periods:
        own, whole = (
            np.array(
                [len(each.days) if timeline.periods[0].unit == DATE else each.length for each in line.periods]
            )[line.of_row]
            for line in (timeline, longer)
        )
        once = (
            seen
            & ~pd.Series(series * len(timeline.periods) + timeline.of_row).where(seen).duplicated().to_numpy()
        )
        covered = np.bincount(entry, once * divide(own, whole) * table.filled("covered", 1.0))
        covered = np.where((covered > 0) & (np.abs(covered - 1) > 1e-9), covered, np.nan)
    longer = replace(longer, of_row=longer.of_row[first])
    sums = {"failures": total("failures"), "hours": total("hours"), "covered": covered}
    return table.take(first).changed(period=longer.names[longer.of_row], **sums), longer
