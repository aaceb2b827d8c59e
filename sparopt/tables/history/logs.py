"""A history as it was exported, into one entry for each part, site and period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.errors import Findings, InputError, Note, count, require, some, typed, with_flag
from sparopt.tables.history.calendars import check_periods
from sparopt.tables.history.movements import signed_by_majority, signed_by_type
from sparopt.tables.history.periods import DATE, MONTH
from sparopt.tables.history.reversals import warn_of_overdrawn, with_late_reversals
from sparopt.tables.history.timelines import Timeline, read_timeline
from sparopt.tables.history.unobserved import warn_of_unobserved
from sparopt.tables.layout.suggestions import likely_header, mapping_hint
from sparopt.tables.references import among, matched, positions
from sparopt.tables.schema import HISTORY, ONLY_SITE
from sparopt.tables.table import Table

MAX_ENTRIES = 30_000_000
_LONG_GAP = 12  # Periods.


def settle_history(
    table: Table, parts: Table, sites: Table, period_days: float | None, findings: Findings
) -> Table:
    """Periods get their standard names, issues are positive, and a log is summed."""
    whole = bool(table.readings) and not table.has("history")  # Else it had a column for each period.
    counted = not whole or table.has("failures") or bool(table.given("failures").any())
    typed_rows = bool(table.given("movement_type").any())
    table, unnamed = _named_rows(table)
    exported = _series(table["part"], table["site"])
    timeline, is_log = read_timeline(table, exported, typed_rows or not counted)
    if not is_log:
        findings.errors += unnamed
    elif unnamed:
        findings.warnings.append(
            Note(
                f"{unnamed[0].removesuffix(', but required')}; "
                f"{count(len(unnamed), 'such row is', 'such rows are')} left out"
            )
        )
    if timeline is None:
        _refuse_periods(table, counted, typed_rows)
        return table
    units = table["failures"] if counted else _one_each(table, timeline, findings)
    kept = np.ones(len(table), bool)
    if typed_rows:
        units, kept = signed_by_type(table, units, findings)
    else:
        units = signed_by_majority(table, units, findings)
    table = table.changed(failures=units, movement_type=np.full(len(table), "", object))
    table, kept, merged = _in_the_model(table, kept, parts, sites, is_log, findings)
    table, timeline = table.take(kept), replace(timeline, of_row=timeline.of_row[kept])
    dialect = table.dialect
    if is_log or (dialect.blanks == "zero" and timeline.even):
        return _filled(table, timeline, parts, is_log, exported[kept] if typed_rows else None, findings)
    if dialect.blanks == "zero":
        table = table.changed(failures=np.nan_to_num(table["failures"]))
    if merged or dialect.per:
        table, timeline = _summed(table, timeline)
    elif timeline.periods[0].unit != MONTH or not all(
        label[:4].isdecimal() for label in set(table["period"])
    ):
        table = table.changed(period=_names(timeline)[timeline.of_row])
    warn_of_unobserved(table, timeline, _series(table["part"], table["site"]), period_days, findings)
    return table


def _series(part: Array, site: Array) -> Ints:
    sites, names = pd.factorize(site)
    return np.asarray(pd.factorize(pd.factorize(part)[0] * len(names) + sites)[0], dtype=np.int64)


def _names(timeline: Timeline) -> Array:
    return np.array([str(period) for period in timeline.periods], dtype=object)


def _named_rows(table: Table) -> tuple[Table, list[str]]:
    """The rows with a part and a period, and a line for each other one: a subtotal, say, or a service."""
    part, period = table.given("part"), table.given("period")
    lines = [
        f"{table.at(n, 'period' if part[n] else 'part')}: blank, but required"
        for n in np.flatnonzero(~(part & period))
    ]
    if not (part & period).any():
        raise InputError(*dict.fromkeys(lines))
    return table.take(part & period) if lines else table, lines


def _refuse_periods(table: Table, counted: bool, typed_rows: bool) -> None:
    """A plain history's faults are found when it is used. A log cannot be kept unsummed until then."""
    if (
        typed_rows
        or not counted
        or len(set(zip(table["part"], table["site"], table["period"], strict=True))) < len(table)
    ):
        findings = Findings()
        check_periods(table, findings)
        findings.raise_errors()


def _one_each(table: Table, timeline: Timeline, findings: Findings) -> Floats:
    periodic = not timeline.span and not timeline.repeats(_series(table["part"], table["site"]))
    if likely_header("failures", table.ignored) or (
        periodic and table.ignored and "period" not in table.tentative
    ):
        hint = mapping_hint(
            f'{table.origin}: the column "failures" is missing', "failures", table.ignored, "history"
        )
        raise InputError(
            Note(f"{hint}; if each row is one unit, give --set history.failures=1", flags=hint.flags)
        )
    problem = f"{table.origin} has no quantity, so each row is one unit"
    findings.warnings.append(
        mapping_hint(problem, "failures", table.ignored, "history") if table.ignored else problem
    )
    return np.ones(len(table))


def _in_the_model(
    table: Table, kept: np.ndarray, parts: Table, sites: Table, is_log: bool, findings: Findings
) -> tuple[Table, np.ndarray, bool]:
    """Under the model's own names; which rows count; and whether some rows now share a part and a site."""
    numeric = table.numeric_names | parts.numeric_names
    known = np.array([*parts["part"], *parts.successors, *parts.left_out.get("part", ())], dtype=object)
    part = matched(table["part"], known, None if is_log else numeric)
    kept = kept & ~among(part, known[len(parts) + len(parts.successors) :])
    kept &= ~among(table["site"], np.array([*sites.left_out.get("site", ())], dtype=object))
    if (replaced := among(part, known[len(parts) : len(parts) + len(parts.successors)])).any():
        part[replaced] = [parts.successors[name] for name in part[replaced]]
    if is_log and (strange := kept & ~among(part, parts["part"])).any():
        names = dict.fromkeys(part[strange])
        require(
            (kept & ~strange).any(), f"{table.origin}: none of its parts ({some(names)}) is in {parts.origin}"
        )
        findings.warnings.append(
            Note(
                f"{table.origin}: {count(len(names), 'part')} that {parts.origin} lacks, with "
                f"{np.nansum(table['failures'][strange]):,.6g} units, left out: {some(names)}"
            )
        )
        kept &= ~strange
    site = (
        matched(table["site"], sites["site"], numeric | sites.numeric_names) if len(sites) else table["site"]
    )
    foreign = (
        kept
        & (site != "")
        & ~among(site, sites["site"] if len(sites) else np.array([ONLY_SITE], dtype=object))
    )
    pooling = foreign.any() and (is_log or len(sites) < 2 or "site" in table.tentative)
    if pooling:
        names = dict.fromkeys(site[foreign])
        flag = typed("--where", f"{table.header('site')}={next(iter(names))}")
        text = f"{table.origin}: the model has no site {some(names)}, so demand there is pooled"
        findings.warnings.append(
            Note(f"{text}; {flag} keeps one alone") if len(names) > 1 or len(sites) > 1 else text
        )
    if pooling or is_log:  # A part's rows must be all by site, or all for the sites together.
        together = foreign | (kept & (site == "")) | (len(sites) < 2)
        site = np.where(among(part, part[together]), "", site)
    return table.changed(part=part, site=site), kept, bool(pooling or replaced.any())


def _summed(table: Table, timeline: Timeline) -> tuple[Table, Timeline]:
    """Entries that now share their part, site and period, as one. It is blank only if they all are."""
    series, seen = _series(table["part"], table["site"]), table.given("failures")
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
    parts: Table,
    is_log: bool,
    typed_series: Ints | None,
    findings: Findings,
) -> Table:
    """Every part in every period, at each site that the history names, with 0 where it has no row.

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
    names = pd.unique(np.concatenate([parts["part"], table["part"]]))
    part, (site, sites) = (
        positions(names, table["part"]),
        pd.factorize(np.append("", table["site"]).astype(object)),
    )
    site, periods = site[1:], len(timeline.periods)
    pooled = len(pd.unique(part[site == 0]))
    _check_entries(table, (pooled + (len(names) - pooled) * max(len(sites) - 1, 1)) * periods)
    chosen = np.ones((len(names), len(sites)), bool)
    chosen[:, 0] = len(sites) == 1
    chosen[part[site == 0]] = np.arange(len(sites)) == 0
    chosen[part, site] = True
    size = int(chosen.sum()) * periods
    entry = (np.cumsum(chosen).reshape(chosen.shape) - 1)[part, site] * periods + timeline.of_row
    moved = np.nan_to_num(table["failures"])
    booked = entry if typed_series is None else with_late_reversals(entry, moved, typed_series, days)
    units = np.asarray(np.round(np.bincount(booked, moved, size), 9), float)
    rows, hours, covered = (
        np.full(size, table.rows[0]),
        np.full(size, np.nan),
        np.tile(shares, size // periods),
    )
    rows[entry], hours[entry] = table.rows, table["hours"]
    covered[entry[table.given("covered")]] = table["covered"][table.given("covered")]
    part, site = np.nonzero(chosen)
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
        site=np.repeat(sites[site], periods),
        period=np.tile(_names(timeline), len(part)),
        failures=np.maximum(units, 0.0) if is_log else units,
        hours=hours,
        covered=np.where(covered == 1, np.nan, covered),
    )
    return replace(summed, rows=rows, readings=table.readings, numeric_names=table.numeric_names)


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
    findings.warnings.append(
        "; ".join(
            [
                f"{table.origin} is read as a log: {count(len(table), 'row')} summed into "
                f"{count(len(periods), 'period')}, {periods[0]} to {periods[-1]}, "
                "with 0 where a part has no row",
                *partly,
            ]
        )
    )
    _warn_of_stray_dates(table, timeline, findings)
    if len(blank := table.rows[~table.given("failures")]) and table.has("failures"):
        findings.warnings.append(f"{table.origin}, row {some(blank)}: the quantity is blank, and taken as 0")
