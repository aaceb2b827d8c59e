"""The history table, checked, on one calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.demand.grids import grid_shape
from sparopt.errors import Findings, Weight, count, noted
from sparopt.network.model import Network
from sparopt.tables.history.timelines import check_periods
from sparopt.tables.references import among, positions
from sparopt.tables.table import Table
from sparopt.tables.values.periods import Period, parse_period, step_years
from sparopt.units import HOURS_PER_YEAR

ALL_SITES = -1
_ARRAYS = ("part", "site", "start", "length", "years", "failures")
NO_HISTORY = noted(
    "no-history", "there is no history: give a history table, or a column for each month in parts"
)


def unit_years(network: Network, unit: str) -> float:
    return step_years(unit, network.settings.numbers.get("period_days"))


def listed_in(network: Network, table: str) -> Bools:
    """Return the parts that a table has a row for."""
    return among(network.parts["part"], network.tables[table].names("part"))


def installed_units(network: Network, weights: Floats | float = 1.0) -> Floats:
    """Return parts × sites: the units in the site's systems, each times its fleet row's weight."""
    fleet = network.fleet
    units = np.zeros(grid_shape(network))
    np.add.at(units.T, fleet.site, (network.structure.installed[:, fleet.system] * fleet.count * weights).T)
    return units


def at_sites(matrix: Floats, part: Ints, site: Ints) -> Floats:
    """Return a parts × sites matrix read at these pairs, summed over the sites for ALL_SITES."""
    return np.where(site == ALL_SITES, matrix.sum(axis=1)[part], matrix[part, site])


@dataclass(frozen=True)
class History:
    """One entry for each observed part, site and period."""

    table: Table
    part: Ints
    site: Ints
    start: Ints  # In the `unit`: months, days or numbered periods.
    length: Ints
    years: Floats  # As far as it was observed.
    failures: Floats
    unit: str
    step_years: float  # The length of one unit of `start`.

    def __len__(self) -> int:
        return len(self.part)

    @property
    def end(self) -> Ints:
        return self.start + self.length

    @property
    def age(self) -> Floats:
        """Years from each entry's end to the history's."""
        return np.asarray((self.end.max(initial=0) - self.end) * self.step_years)

    @property
    def covered(self) -> Floats:
        """The share of its period that each entry was observed for."""
        return np.asarray(self.years / (self.length * self.step_years))

    def take(self, which: Array) -> "History":
        if which.dtype == bool and which.all():
            return self
        arrays = {name: getattr(self, name)[which] for name in _ARRAYS}
        return replace(self, table=self.table.take(which), **arrays)

    def joined(self, other: "History") -> "History":
        """Return these entries and then the other's, which come from the same table."""
        table = self.table
        columns = {name: np.concatenate([table[name], other.table[name]]) for name in table.columns}
        table = replace(table, columns=columns, rows=np.concatenate([table.rows, other.table.rows]))
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _ARRAYS
        }
        return replace(self, table=table, **arrays)

    def last_period(self) -> str:
        last = np.argmax(self.end)
        return str(Period(int(self.start[last]), int(self.length[last]), self.unit))

    def through(self, label: str, setting: str, findings: Findings) -> Bools:
        """Return the entries up to the end of this period."""
        period = parse_period(label)
        if period is None or (len(self) and period.unit != self.unit):
            text = f'{setting}: "{label}" is not a period like those of the history'
            findings.error("bad-period", text, setting=setting, value=label)
            findings.raise_errors()
        assert period is not None
        return np.asarray(self.start < period.start + period.length)

    def calendar(self, findings: Findings) -> tuple[Ints, list[str]]:
        """Return each entry's place among consecutive periods of one length, and the names of those."""
        if not len(self):
            findings.errors.append(NO_HISTORY)
        elif (self.length != self.length[0]).any():
            where = self.table.at(np.argmax(self.length != self.length[0]), "period")
            findings.errors.append(where.note("uneven-periods", "the periods must all be of one length"))
        findings.raise_errors()
        length = int(self.length[0])
        first = int(self.start.min())
        place = (self.start - first) // length
        return place, [
            str(Period(first + index * length, length, self.unit)) for index in range(place.max() + 1)
        ]


def read_history(network: Network, findings: Findings) -> History:
    """Check the history table, and return its entries.

    Blanks are left out, returns count as no demand, and fractions are kept.
    """
    table = network.tables["history"]
    period = table.coded("period")
    starts, lengths, unit = check_periods(table.take(period.first_rows()), findings)
    step = unit_years(network, unit)
    part = table.coded("part").spread(positions(network.parts["part"], table.names("part")))
    site = table.coded("site").spread(positions(network.sites.names, table.names("site")))
    start = period.spread(starts)
    length = period.spread(lengths)
    years = period.spread(lengths * step)
    if table.given("covered").any():
        years = years * table.filled("covered", 1.0)
    failures = table["failures"]
    counted = np.maximum(failures, 0.0) if (failures < 0).any() else failures
    history = History(table, part, site, start, length, years, counted, unit, step)
    findings.raise_errors()
    in_turn = np.argsort(starts)
    periods_overlap = (starts[in_turn][1:] < (starts + lengths)[in_turn][:-1]).any()
    pooled = table.names("site") == ""
    if periods_overlap or (pooled.any() and not pooled.all()):  # Otherwise its distinct keys rule that out.
        _check_overlaps(history, findings)
    if table.given("hours").any():
        _check_hours(network, history, findings)
    findings.raise_errors()
    used = failures[failures != 0]
    oddities = {
        "negative": (used < 0, "taken as returns, and counted as no demand"),
        "fractional": (np.abs(used - np.round(used)) > 1e-9, "kept as written"),
    }
    for kind, (odd, treatment) in oddities.items():
        if odd.any():
            entries = int(odd.sum())
            text = f"{table.origin}: {count(entries, f'{kind} entry', f'{kind} entries')}, {treatment}"
            findings.warn("odd-entries", text, Weight.MINOR, file=table.origin, kind=kind, entries=entries)
    return history.take(~np.isnan(failures))


def _check_overlaps(history: History, findings: Findings) -> None:
    """Report each two rows that cover the same time at the same site, whose failures would count twice."""
    table = history.table
    span = int(history.end.max(initial=0)) + 1
    order = np.lexsort((history.start, history.site, history.part))
    same = (np.diff(history.part[order]) == 0) & (np.diff(history.site[order]) == 0)
    clash = np.flatnonzero(same & (history.start[order][1:] < history.end[order][:-1]))
    pairs = list(zip(order[clash + 1], order[clash], strict=True))
    pooled = order[history.site[order] == ALL_SITES]
    sited = np.flatnonzero(history.site != ALL_SITES)
    if len(pooled) and len(sited):
        starts = history.part * span + history.start
        ends = history.part * span + history.end
        before = np.searchsorted(starts[pooled], ends[sited]) - 1
        clash = (before >= 0) & (ends[pooled[before]] > starts[sited])
        pairs += zip(sited[clash], pooled[before[clash]], strict=True)
    for entry, other in pairs:
        name = table["part"][entry]
        text = (
            f'"{table["period"][entry]}" overlaps row {table.rows[other]} for "{name}", '
            "so its failures would count twice"
        )
        findings.errors.append(table.at(entry, "period").note("overlapping-periods", text, part=name))


def _check_hours(network: Network, history: History, findings: Findings) -> None:
    table = history.table
    units = at_sites(installed_units(network), history.part, history.site)
    # Months count as equal, so a long month or a leap year may hold a little more.
    most = units * history.years * HOURS_PER_YEAR * 1.02
    for entry in np.flatnonzero((units > 0) & (table["hours"] > most)):
        text = (
            f'"{table["hours"][entry]:,.0f}" is more than the calendar holds for '
            f"{units[entry]:,.0f} installed units in that period ({most[entry] / 1.02:,.0f})"
        )
        findings.errors.append(table.at(entry, "hours").note("too-many-hours", text))
    for entry in np.flatnonzero((table["hours"] == 0) & (history.failures > 0)):
        findings.errors.append(
            table.at(entry, "hours").note("failures-without-hours", '"0", but there were failures')
        )
