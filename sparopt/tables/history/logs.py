"""A history as it was exported, into one entry for each part, site and period."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Findings, InputError, Note, Weight, count, noted, require, some, typed, with_flag
from sparopt.tables.accounting import by_file, leave_out, without
from sparopt.tables.history.calendars import check_periods
from sparopt.tables.history.directions import with_directions
from sparopt.tables.history.joining import Gap, gaps_between_files, joined, with_iso_dates, without_gaps
from sparopt.tables.history.marks import COUNTS, KIND
from sparopt.tables.history.periods import DATE, MONTH
from sparopt.tables.history.quantities import in_base_units, is_counted, with_quantities
from sparopt.tables.history.reversals import warn_of_overdrawn, with_late_reversals
from sparopt.tables.history.timelines import Timeline, read_timeline, series_of
from sparopt.tables.history.unobserved import warn_of_unobserved
from sparopt.tables.references import among, matched, positions
from sparopt.tables.schema import HISTORY, ONLY_SITE
from sparopt.tables.table import Table

MAX_ENTRIES = 30_000_000
_LONG_GAP = 12  # Periods.


class Log(NamedTuple):
    """One file of a history, with each row's direction known."""

    table: Table
    eventful: bool  # Whether each row is known to be one transaction.
    unnamed: list[str]  # A line for each row that had no part or no period.

    @property
    def demand(self) -> Table:
        return self.table.take(self.table[COUNTS] > 0)


class Places(NamedTuple):
    """What a history's names are matched with."""

    parts: Table
    sites: Table
    carried: Table | None  # Where an export lists parts by plant: the pairs that it lists.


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
    table, kept, merged = _in_the_model(table.blanked("movement_type"), kept, places, is_log, findings)
    gaps = gaps_between_files(table) if is_log else []
    table, timeline = table.take(kept), replace(timeline, of_row=timeline.of_row[kept])
    _account_for_demand(table, findings)
    dialect = table.dialect
    if is_log or (dialect.blanks == "zero" and timeline.even):
        return _filled(
            table, timeline, places, is_log, exported[kept] if typed_rows else None, gaps, findings
        )
    if dialect.blanks == "zero":
        table = table.changed(failures=np.nan_to_num(table["failures"]))
    if merged or dialect.per:
        table, timeline = _summed(table, timeline)
    elif timeline.periods[0].unit != MONTH or not all(
        label[:4].isdecimal() for label in set(table["period"])
    ):
        table = table.changed(period=_names(timeline)[timeline.of_row])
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


def _names(timeline: Timeline) -> Array:
    return np.array([str(period) for period in timeline.periods], dtype=object)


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


def _in_the_model(
    table: Table, kept: Bools, places: Places, is_log: bool, findings: Findings
) -> tuple[Table, Bools, bool]:
    """Under the model's own names; which rows count; and whether some rows now share a part and a site."""
    parts, sites, _ = places
    numeric = table.numeric_names | parts.numeric_names
    known = np.array([*parts["part"], *parts.successors, *parts.left_out.get("part", ())], dtype=object)
    part = matched(table["part"], known, None if is_log else numeric)
    gone = among(part, known[len(parts) + len(parts.successors) :])
    gone |= among(table["site"], np.array([*sites.left_out.get("site", ())], dtype=object))
    leave_out(table, kept & gone, "its part or its site was left out", findings)
    kept = kept & ~gone
    if (replaced := among(part, known[len(parts) : len(parts) + len(parts.successors)])).any():
        part[replaced] = [parts.successors[name] for name in part[replaced]]
    table = table.changed(part=part)
    if is_log:
        kept = _of_listed_parts(table, kept, parts, findings)
    site, pooling = _sites_in_the_model(table, kept, places, is_log, findings)
    return table.changed(site=site), kept, bool(pooling or replaced.any())


def _of_listed_parts(table: Table, kept: Bools, parts: Table, findings: Findings) -> Bools:
    if not (strange := kept & ~among(table["part"], parts["part"])).any():
        return kept
    names = dict.fromkeys(table["part"][strange])
    require(
        (kept & ~strange).any(), f"{table.origin}: none of its parts ({some(names)}) is in {parts.origin}"
    )
    text = (
        f"{table.origin}: {count(len(names), 'part')} that {parts.origin} lacks, with "
        f"{np.nansum(table['failures'][strange]):,.6g} units, left out: {some(names)}"
    )
    findings.warnings.append(
        noted("unlisted-parts", text, Weight.CHANGES_ANSWER, file=table.origin, parts=list(names))
    )
    leave_out(table, strange, "its part is not in the parts list", findings)
    return kept & ~strange


def _sites_in_the_model(
    table: Table, kept: Bools, places: Places, is_log: bool, findings: Findings
) -> tuple[Array, bool]:
    """Each row's site, which is blank where its part's demand is pooled; and whether any is."""
    sites, site = places.sites, table["site"]
    if len(sites):
        numeric = table.numeric_names | places.parts.numeric_names | sites.numeric_names
        site = matched(site, sites["site"], numeric if places.carried is None else None)
    foreign = (
        kept & (site != "") & ~among(site, sites["site"] if len(sites) else np.array([ONLY_SITE], object))
    )
    pooling = bool(foreign.any() and (is_log or len(sites) < 2 or "site" in table.tentative))
    if pooling and (note := _pooling_note(table, list(dict.fromkeys(site[foreign])), places)):
        findings.warnings.append(note)
    if places.carried is not None and not foreign.any():
        return _placed(table.changed(site=site), kept, places.carried, findings), bool(
            (kept & (site == "")).any()
        )
    if pooling or is_log:  # A part's rows must be all by site, or all for the sites together.
        together = foreign | (kept & (site == "")) | (len(sites) < 2)
        site = np.where(among(table["part"], table["part"][together]), "", site)
    return site, pooling


def _pooling_note(table: Table, names: list[str], places: Places) -> Note | None:
    """A lone plant that the parts list names too is simply the only site."""
    if names == [places.parts.plant]:
        return None
    text = f"{table.origin}: the model has no site {some(names)}, so demand there is pooled"
    fields = {"file": table.origin, "sites": names}
    if table.dialect.plants == "pooled" or (len(names) == 1 and len(places.sites) < 2):
        return Note(text, Weight.USUAL, code="pooled", fields=fields)
    rule = f"{table.header('site')}={names[0]}"
    advice = f"{typed('--where', rule)} keeps one alone"
    if not len(places.sites):
        advice += ", and --plants separate plans each for itself"
    return Note(f"{text}; {advice}", code="pooled", fields=fields, plain=text)


def _placed(table: Table, kept: Bools, carried: Table, findings: Findings) -> Array:
    """A row that names no plant goes to the one that uses most of its part, or to one that carries it."""
    site = table["site"]
    if not (unplaced := kept & (site == "")).any():
        return site
    named = kept & ~unplaced
    use = pd.Series(table["failures"][named]).groupby([table["part"][named], site[named]]).sum()
    home = dict(zip(carried["part"][::-1], carried["site"][::-1], strict=True)) | dict(
        use.sort_values().index.tolist()
    )
    site = site.copy()
    site[unplaced] = [home.get(part, "") for part in table["part"][unplaced]]
    text = (
        f"{table.origin}, row {some(table.rows[unplaced])}: no site is named, so these count where "
        "their part is used most"
    )
    findings.warnings.append(noted("no-site", text, Weight.CHANGES_ANSWER, file=table.origin))
    return site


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
    return table.take(first).changed(period=_names(longer)[longer.of_row], **sums), longer


def _filled(
    table: Table,
    timeline: Timeline,
    places: Places,
    is_log: bool,
    typed_series: Ints | None,
    gaps: list[Gap],
    findings: Findings,
) -> Table:
    """Every part in every period, at each site that the history names, with 0 where it has no row.

    Where an export lists the parts by plant, a part is only at the sites that carry it or used it.

    `typed_series` numbers each row's part and site as exported, where the rows have movement types.
    """
    days = timeline
    if is_log and table.given("hours").any():
        text = (
            f"{table.origin}: its rows repeat or are single days, so their hours could count twice; "
            "to sum it as a log, give"
        )
        raise InputError(with_flag(text, "--column", f"{table.header('hours')}=ignore"))
    if per := table.dialect.per or "month" * bool(timeline.span):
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
        if late := int((booked != entry).sum()):
            text = f"{count(late, 'reversal')} taken from an issue of the same quantity in an earlier period"
            findings.warnings.append(f"{table.origin}, row {some(table.rows[booked != entry])}: {text}")
    summed = Table.of(
        HISTORY,
        table.origin,
        part=np.repeat(names[part], periods),
        site=np.repeat(sites, periods),
        period=np.tile(_names(timeline), len(part)),
        failures=np.maximum(units, 0.0, out=units) if is_log else units,
        hours=hours,
        covered=covered,
    )
    summed = replace(summed, rows=rows, readings=table.readings, numeric_names=table.numeric_names)
    summed = replace(summed, side=table.side, system=table.system)
    return without_gaps(summed, timeline.periods, gaps, findings) if gaps else summed


def _pairs_to_fill(table: Table, places: Places, periods: int) -> tuple[Array, Array, Ints, Ints]:
    """The parts' names; the site and the number of the part of each series; and each row's series."""
    names = pd.unique(np.concatenate([places.parts["part"], table["part"]]))
    carried = places.carried
    listed = carried["site"] if carried is not None else np.zeros(0, object)
    codes, sites = pd.factorize(np.concatenate([[""], listed, table["site"]], dtype=object))
    part, site = positions(names, table["part"]), codes[1 + len(listed) :]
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
        raise InputError(with_flag(text, "--per", "quarter"))


def _warn_of_stray_dates(table: Table, timeline: Timeline, findings: Findings) -> None:
    """One mistyped year would spread the demand over decades."""
    used = np.unique([0, *pd.unique(timeline.of_row), len(timeline.periods) - 1])
    if len(used) < 3:
        return
    gap = int(np.argmax(np.diff(used)))
    before, after = used[gap], used[gap + 1]
    early = timeline.of_row <= before
    empty = after - before - 1
    if empty > max(_LONG_GAP, used[-1] - used[0] - empty):
        stray = table.rows[early if 2 * early.sum() < len(early) else ~early]
        findings.warnings.append(
            Note(
                f"{table.origin}: no part has demand between {timeline.periods[before]} and "
                f"{timeline.periods[after]}, which lowers every rate; check the dates"
                + f", as in row {some(stray)}"
                * bool(len(stray))
            )
        )


def _describe_log(table: Table, timeline: Timeline, shares: Floats, findings: Findings) -> None:
    periods = timeline.periods
    partly = [
        f"{periods[n]} counts for {shares[n]:.0%} of its days"
        for n in sorted({0, len(periods) - 1})
        if shares[n] < 1
    ]
    text = (
        f"{table.origin} is read as a log: {count(len(table), 'row')} summed into "
        f"{count(len(periods), 'period')}, {periods[0]} to {periods[-1]}, with 0 where a part has no row"
    )
    findings.warnings.append(noted("log", "; ".join([text, *partly]), file=table.origin, rows=len(table)))
    _warn_of_stray_dates(table, timeline, findings)
    if len(blank := table.rows[~table.given("failures")]) and table.has("failures"):
        findings.warnings.append(f"{table.origin}, row {some(blank)}: the quantity is blank, and taken as 0")
