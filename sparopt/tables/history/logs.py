"""A history as it was exported, into one entry for each part, site and period."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints, divide
from sparopt.coding import pair_codes
from sparopt.errors import Findings, InputError, Location, Weight, count, noted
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
    unnamed: list[Location]  # The blank cell of each row that had no part or no period.

    @property
    def demand(self) -> Table:
        return self.table.take(self.table[COUNTS] > 0)


def read_logs(files: Sequence[Table], lists: Sequence[Table], findings: Findings) -> list[Log]:
    """Return each file with its issues positive, in the units of the `lists` of parts and stock."""
    logs = []
    for file in with_iso_dates(files) if len(files) > 1 else files:
        table, unnamed = _named_rows(_filled_down(file, findings), findings)
        counted = is_counted(table)
        eventful = bool(table.given("movement_type").any()) or not counted
        table = with_directions(table if counted else with_quantities(table, findings), findings)
        eventful = eventful or not table[COUNTS].all()
        logs.append(Log(in_base_units(table, lists, findings), eventful, unnamed))
    return logs


def combined_history(
    logs: Sequence[Log], places: Places, period_days: float | None, findings: Findings
) -> Table:
    """Make one history of the files. Periods get their standard names, and a log is summed."""
    table = joined([log.table for log in logs], findings)
    eventful = any(log.eventful for log in logs)
    exported = pair_codes(table["part"], table["site"])
    timeline, is_log = read_timeline(table, exported, eventful)
    _report_unnamed([cell for log in logs for cell in log.unnamed], is_log, findings)
    typed_rows = bool(table.given(KIND).any())
    kept = table[COUNTS] > 0
    if timeline is None:
        _refuse_periods(table, eventful)
        return table
    table, kept, merged = in_the_model(table.blanked("movement_type"), kept, places, is_log, findings)
    if not kept.any():
        text = f"{table.origin}: every row was left out, so the history has no demand"
        raise InputError(noted("no-demand", text, file=table.origin))
    gaps = gaps_between_files(table) if is_log else []
    table = table.take(kept)
    timeline = replace(timeline, of_row=timeline.of_row[kept])
    _account_for_demand(table, findings)
    instructions = table.instructions
    if is_log or (instructions.blanks == "zero" and timeline.even):
        return filled(table, timeline, places, is_log, exported[kept] if typed_rows else None, gaps, findings)
    if instructions.blanks == "zero":
        table = table.changed(failures=np.nan_to_num(table["failures"]))
    if merged or instructions.per:
        table, timeline = _summed(table, timeline)
    elif not _has_standard_months(table, timeline):
        table = table.changed(period=timeline.names[timeline.of_row])
    warn_of_unobserved(table, timeline, pair_codes(table["part"], table["site"]), period_days, findings)
    return table


def _has_standard_months(table: Table, timeline: Timeline) -> bool:
    return timeline.periods[0].unit == MONTH and all(label[:4].isdecimal() for label in set(table["period"]))


def _blank_but_required(cells: list[Location]) -> list[str]:
    return [cell.note("blank-cell", "blank, but required") for cell in cells]


def _report_unnamed(cells: list[Location], is_log: bool, findings: Findings) -> None:
    """Report the rows with no part or no period: as errors, or as one warning if the history is a log."""
    if not is_log:
        findings.errors += _blank_but_required(cells)
    elif cells:
        text = f"blank; {count(len(cells), 'such row is', 'such rows are')} left out"
        findings.warnings.append(cells[0].note("unnamed-rows", text, Weight.CHANGES_ANSWER, rows=len(cells)))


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
    """Give each unnamed row the part above it. A stock card may name each part on its first row alone."""
    named = table.given("part")
    dated = table.given("period")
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


def _named_rows(table: Table, findings: Findings) -> tuple[Table, list[Location]]:
    """Return the rows with a part and a period, and the blank cell of each other row, such as a subtotal."""
    has_part = table.given("part")
    named = has_part & table.given("period")
    blanks = [table.at(row, "period" if has_part[row] else "part") for row in np.flatnonzero(~named)]
    if not named.any():
        raise InputError(*dict.fromkeys(_blank_but_required(blanks)))
    return without(table, ~named, "it has no part or no date", findings), blanks


def _refuse_periods(table: Table, eventful: bool) -> None:
    """Raise the faults in a log's periods.

    A plain history's faults are found when it is used. A log cannot be kept unsummed until then.
    """
    if eventful or len(set(zip(table["part"], table["site"], table["period"], strict=True))) < len(table):
        findings = Findings()
        check_periods(table, findings)
        findings.raise_errors()


def _lengths(timeline: Timeline, in_days: bool) -> Ints:
    """Return the length of each row's period, in days or in the period's own unit."""
    lengths = [len(period.days) if in_days else period.length for period in timeline.periods]
    return np.asarray(np.array(lengths)[timeline.of_row])


def _summed(table: Table, timeline: Timeline) -> tuple[Table, Timeline]:
    """Add up the entries that now share their part, site and period. A sum is blank only if they all are."""
    series = pair_codes(table["part"], table["site"])
    seen = table.given("failures")
    longer = (
        timeline.summed_into(table.instructions.per, table.origin) if table.instructions.per else timeline
    )
    entry = pd.factorize(series * len(longer.periods) + longer.of_row)[0]
    first = np.unique(entry, return_index=True)[1]

    def total(name: str) -> Floats:
        given = table.given(name) & seen
        whole = np.bincount(entry, given) == np.maximum(np.bincount(entry, seen), 1)
        return np.where(whole, np.bincount(entry, np.where(given, table[name], 0.0)), np.nan)

    covered = table["covered"][first]
    if longer.periods != timeline.periods:
        in_days = timeline.periods[0].unit == DATE
        own = _lengths(timeline, in_days)
        whole = _lengths(longer, in_days)
        repeated = pd.Series(series * len(timeline.periods) + timeline.of_row).where(seen).duplicated()
        once = seen & ~repeated.to_numpy()
        covered = np.bincount(entry, once * divide(own, whole) * table.filled("covered", 1.0))
        covered = np.where((covered > 0) & (np.abs(covered - 1) > 1e-9), covered, np.nan)
    longer = replace(longer, of_row=longer.of_row[first])
    sums = {"failures": total("failures"), "hours": total("hours"), "covered": covered}
    return table.take(first).changed(period=longer.names[longer.of_row], **sums), longer
