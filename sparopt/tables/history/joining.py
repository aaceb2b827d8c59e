"""Several files of one history, as one. What two of them hold counts once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, InputError, Weight, noted, some
from sparopt.tables.accounting import leave_out
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.row_kinds import totals
from sparopt.tables.history.row_marks import COUNTS, KIND
from sparopt.tables.history.timelines import days_in_order
from sparopt.tables.merging import stacked
from sparopt.tables.references import matched
from sparopt.tables.table import FILE, Table
from sparopt.tables.values.calendars import dates_among
from sparopt.tables.values.dates import DoubtfulDateError, read_dates
from sparopt.tables.values.periods import Period, parse_period

_FEWEST_JUDGED = 5
_MOSTLY = 0.6
_SHORTEST_GAP = 62  # Days. Between two files, a shorter pause is a quiet spell.
_TIMES_THE_LONGEST_PAUSE = 2


def with_iso_dates(files: Sequence[Table]) -> list[Table]:
    """Return the files with their dates in ISO form.

    Each file may have its own order of day and month. One that leaves it open follows the others.
    """
    found = []
    for file in files:
        codes, labels = pd.factorize(file["period"])
        try:
            dates = read_dates(labels, file.instructions.dates)
        except DoubtfulDateError:
            others = (label for other in files for label in pd.unique(other["period"]))
            dates = dates_among([*labels, *others], file.origin, "")
        names = np.array([str(dates.get(label, label)) for label in labels], object)
        found.append(file.changed(period=names[codes]))
    return found


def joined(files: Sequence[Table], findings: Findings) -> Table:
    """Join the files of a history.

    Where several have a part's rows of one kind at a site on a day, only the file with most units counts.
    """
    if len(files) == 1:
        return files[0]
    names = pd.unique(files[0]["part"])
    table = stacked([file.changed(part=matched(file["part"], names, None)) for file in files])
    if table.instructions.overlap == "add":
        return table
    days, dated = _days_or_periods(table)
    key = pair_codes(pair_codes(pair_codes(table["part"], table["site"]), table[KIND]), days)
    file = pd.factorize(table[FILE])[0]
    share = pair_codes(key, file)  # Numbers what one file has for one key.
    first = np.unique(share, return_index=True)[1]
    units = np.bincount(share, np.nan_to_num(np.abs(table["failures"])) * table[COUNTS])
    order = np.lexsort((file[first], -units, key[first]))
    beaten = np.zeros(len(first), bool)
    beaten[order[1:]] = key[first][order][1:] == key[first][order][:-1]
    twice = beaten[share]
    if not twice.any():
        return table
    if not dated:
        _refuse_undated(table, twice)
    if not table.instructions.overlap:
        copies = pd.Series(units).groupby(pair_codes(key[first], units)).transform("size").to_numpy()
        _ask_if_unlike(table, twice, copies[share] > 1, findings)
    leave_out(table, twice & (table[COUNTS] > 0), "also in another file", findings)
    text = f"{table.origin}: the files overlap, and rows that two have count once ({twice.sum():,} left out)"
    findings.warnings.append(noted("overlap", text, files=list(pd.unique(table[FILE]))))
    return table.take(~twice)


def _ask_if_unlike(table: Table, twice: Bools, agreeing: Bools, findings: Findings) -> None:
    """Ask whether overlapping files are the same log, if their rows differ.

    Two exports of one log agree where they overlap. The logs of two stores only meet by chance.
    """
    counted = table[COUNTS] > 0
    if (twice & counted).sum() < _FEWEST_JUDGED:
        return
    days = pd.Series(days_in_order(table))
    group = pair_codes(table["site"], table[KIND])
    covering = np.zeros(len(table), np.int64)
    for file in pd.unique(table[FILE]):
        own = days.where(table[FILE] == file).groupby(group)
        covering += days.between(own.transform("min"), own.transform("max")).to_numpy()
    if agreeing[counted & (covering > 1)].mean() > _MOSTLY:
        return
    findings.doubt(
        Doubt.OVERLAP,
        f"{table.origin}: the files cover the same days, but their rows differ. Are they other movements?",
        [Answer("Yes, add them up", ("--overlap", "add"), totals(table, counted))],
        Answer("No, count each day once", (), totals(table, counted & ~twice)),
        file=table.origin,
    )


def _days_or_periods(table: Table) -> tuple[Array, bool]:
    """Return each row's day, or its month if some file has only months; and whether the rows have dates at
    all.
    """
    codes, labels = pd.factorize(table["period"])
    if len(read_dates(labels)) == len(labels):
        return codes, True
    periods = [parse_period(label) for label in labels]
    names = np.array([str(period or label) for period, label in zip(periods, labels, strict=True)], object)
    return names[codes], all(period is not None and period.dated for period in periods)


def _refuse_undated(table: Table, twice: Bools) -> None:
    row = int(np.argmax(twice))
    text = (
        f"{table.at(row, 'period')}: "
        f'another file has "{table["period"][row]}" for "{table["part"][row]}" too. '
        "Give the periods their years, so that it shows whether they are the same"
    )
    raise InputError(noted("clash", text, file=table[FILE][row]))


class Gap(NamedTuple):
    """Days that no file covers at a site, though some file covers earlier or later ones."""

    site: str
    days: range


def gaps_between_files(table: Table) -> list[Gap]:
    """Return the long times that no file covers, at each site.

    A site that a file does not name is not covered by it.
    """
    if FILE not in table.columns:
        return []
    days = days_in_order(table)
    if not days.all():
        return []
    rows = pd.DataFrame({"file": table[FILE], "site": table["site"], "day": days})
    by_file = rows.groupby("file")["day"]
    pause = by_file.agg(lambda own: np.diff(np.unique(own)).max(initial=0)).max()
    shortest = max(_SHORTEST_GAP, _TIMES_THE_LONGEST_PAUSE * pause)
    gaps = []
    spans = by_file.agg(["min", "max"]).sort_values("min")
    for site, files in rows.groupby("site")["file"].unique().items():
        covered = int(days.min()) - 1
        for start, end in [*spans[spans.index.isin(files)].to_numpy().tolist(), [int(days.max()) + 1] * 2]:
            if start - covered > shortest:
                gaps.append(Gap(str(site), range(covered + 1, start)))
            covered = max(covered, end)
    return gaps


def without_gaps(history: Table, periods: Sequence[Period], gaps: list[Gap], findings: Findings) -> Table:
    """Return the history without the periods that lie in a gap.

    `history` has every one of the `periods`, in turn, for each part and site.
    """
    unobserved = np.zeros(len(history), bool)
    spans = []
    place: Ints = np.arange(len(history)) % len(periods)
    for site, days in gaps:
        inside = np.array([period.days.start in days and period.days.stop - 1 in days for period in periods])
        if inside.any():
            unobserved |= inside[place] & (history["site"] == site)
            first, last = (periods[index] for index in np.flatnonzero(inside)[[0, -1]])
            spans.append(f"{first} to {last} at {site}" if site else f"{first} to {last}")
    if not unobserved.any():
        return history
    text = f"{history.origin}: no file covers {some(spans)}, so that time is left out as not observed"
    findings.warnings.append(noted("gap", text, Weight.CHANGES_ANSWER, spans=spans))
    return history.take(~unobserved)
