"""A log summed into one entry for each part, site and period, with 0 where it has no row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings, InputError, Weight, count, noted, some, with_flag
from sparopt.tables.history.joining import Gap, without_gaps
from sparopt.tables.history.matching import Places
from sparopt.tables.history.reversals import warn_of_overdrawn, with_late_reversals
from sparopt.tables.history.timelines import Timeline
from sparopt.tables.references import positions
from sparopt.tables.schema import HISTORY
from sparopt.tables.table import Table

MAX_ENTRIES = 30_000_000
_LONG_GAP = 12  # Periods.


def filled(
    table: Table,
    timeline: Timeline,
    places: Places,
    is_log: bool,
    typed_series: Ints | None,
    gaps: list[Gap],
    findings: Findings,
) -> Table:
    """Return every part in every period, at each site that the history names, with 0 where it has no row.

    Where an export lists the parts by plant, a part is only at the sites that carry it or used it.

    `typed_series` numbers each row's part and site as exported, where the rows have movement types.
    """
    days = timeline
    if is_log and table.given("hours").any():
        text = (
            f"{table.origin}: its rows repeat or are single days, so their hours could count twice; "
            "to sum it as a log, give"
        )
        rule = f"{table.header('hours')}=ignore"
        raise InputError(with_flag(text, "--column", rule, code="hours-in-log", file=table.origin))
    per = table.instructions.per or ("month" if timeline.span else "")
    if per:
        timeline = timeline.summed_into(per, table.origin)
    timeline, shares = timeline.gapless(table.origin)
    periods = len(timeline.periods)
    names, sites, part, series = _pairs_to_fill(table, places, periods)
    size = len(part) * periods
    entry = series * periods + timeline.of_row
    moved = np.nan_to_num(table["failures"])
    booked = entry if typed_series is None else with_late_reversals(entry, moved, typed_series, days)
    units = np.asarray(np.bincount(booked, moved, size), float)
    np.round(units, 9, out=units)
    rows = np.full(size, table.rows[0])
    rows[entry] = table.rows
    covered = np.tile(np.where(shares == 1, np.nan, shares), len(part))
    stated = table.given("covered")
    covered[entry[stated]] = np.where(table["covered"][stated] == 1, np.nan, table["covered"][stated])
    hours = None
    if table.given("hours").any():
        hours = np.full(size, np.nan)
        hours[entry] = table["hours"]
    if is_log:
        _describe_log(table, timeline, shares, findings)
        warn_of_overdrawn(table.origin, names, part, units.reshape(-1, periods), findings)
        late = int((booked != entry).sum())
        if late:
            text = f"{count(late, 'reversal')} taken from an issue of the same quantity in an earlier period"
            findings.warnings.append(table.location(rows=booked != entry).note("late-reversals", text))
    summed = Table.of(
        HISTORY,
        table.origin,
        part=np.repeat(names[part], periods),
        site=np.repeat(sites, periods),
        period=np.tile(timeline.names, len(part)),
        failures=np.maximum(units, 0.0, out=units) if is_log else units,
        hours=hours,
        covered=covered,
    )
    summed = replace(summed, rows=rows, readings=table.readings, numeric_names=table.numeric_names)
    summed = replace(summed, side=table.side, system=table.system)
    return without_gaps(summed, timeline.periods, gaps, findings) if gaps else summed


def _pairs_to_fill(table: Table, places: Places, periods: int) -> tuple[Array, Array, Ints, Ints]:
    """Return the parts' names, each series' site, each series' part as a number, and each row's series."""
    names = pd.unique(np.concatenate([places.parts["part"], table["part"]]))
    carried = places.carried
    listed = carried["site"] if carried is not None else np.zeros(0, object)
    codes, sites = pd.factorize(np.concatenate([[""], listed, table["site"]], dtype=object))
    part = positions(names, table["part"])
    site = codes[1 + len(listed) :]
    if carried is not None:
        pairs = np.concatenate(
            [
                part * len(sites) + site,
                positions(names, carried["part"]) * len(sites) + codes[1 : 1 + len(listed)],
            ]
        )
        chosen = np.unique(pairs[pairs >= 0])
    else:
        pooled = len(pd.unique(part[site == 0]))
        _check_entries(table, (pooled + (len(names) - pooled) * max(len(sites) - 1, 1)) * periods)
        grid = np.ones((len(names), len(sites)), bool)
        grid[:, 0] = len(sites) == 1
        grid[part[site == 0]] = np.arange(len(sites)) == 0
        grid[part, site] = True
        chosen = np.flatnonzero(grid)
    _check_entries(table, len(chosen) * periods)
    series = np.searchsorted(chosen, part * len(sites) + site)
    return names, sites[chosen % len(sites)], chosen // len(sites), series


def _check_entries(table: Table, size: int) -> None:
    if size > MAX_ENTRIES:
        text = (
            f"{table.origin}: its parts, sites and periods make {size:,} entries, "
            f"and the limit is {MAX_ENTRIES:,}; keep fewer with --where, or give"
        )
        raise InputError(
            with_flag(
                text, "--per", "quarter", code="too-large", file=table.origin, size=size, limit=MAX_ENTRIES
            )
        )


def _warn_of_stray_dates(table: Table, timeline: Timeline, findings: Findings) -> None:
    """Warn of a long time with no demand. One mistyped year would spread the demand over decades."""
    used = np.unique([0, *pd.unique(timeline.of_row), len(timeline.periods) - 1])
    if len(used) < 3:
        return
    gap = int(np.argmax(np.diff(used)))
    before = used[gap]
    after = used[gap + 1]
    early = timeline.of_row <= before
    empty = after - before - 1
    if empty > max(_LONG_GAP, used[-1] - used[0] - empty):
        stray = table.rows[early if 2 * early.sum() < len(early) else ~early]
        text = (
            f"{table.origin}: no part has demand between {timeline.periods[before]} and "
            f"{timeline.periods[after]}, which lowers every rate; check the dates"
        )
        if len(stray):
            text += f", as in row {some(stray)}"
        findings.warn("stray-dates", text, Weight.CHANGES_ANSWER, file=table.origin, rows=stray.tolist())


def _describe_log(table: Table, timeline: Timeline, shares: Floats, findings: Findings) -> None:
    periods = timeline.periods
    partly = [
        f"{periods[end]} counts for {shares[end]:.0%} of its days"
        for end in sorted({0, len(periods) - 1})
        if shares[end] < 1
    ]
    text = (
        f"{table.origin} is read as a log: {count(len(table), 'row')} summed into "
        f"{count(len(periods), 'period')}, {periods[0]} to {periods[-1]}, with 0 where a part has no row"
    )
    findings.warnings.append(noted("log", "; ".join([text, *partly]), file=table.origin, rows=len(table)))
    _warn_of_stray_dates(table, timeline, findings)
    blank = ~table.given("failures")
    if blank.any() and table.has("failures"):
        findings.warnings.append(
            table.location(rows=blank).note("blank-quantity", "the quantity is blank, and taken as 0")
        )
