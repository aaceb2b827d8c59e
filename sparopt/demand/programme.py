"""The programme: a fleet's hours and its size, period by period."""

from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.history import unit_years
from sparopt.errors import Findings, InputError, Note, some
from sparopt.network.flow import Fleet
from sparopt.network.model import Network
from sparopt.network.use import DAYS, HOURS, YEARLY_COLUMNS, part_units, yearly_use
from sparopt.tables.history.timelines import check_periods
from sparopt.tables.table import Table
from sparopt.tables.values.periods import DATE, MONTH, NUMBER, Period, parse_period
from sparopt.units import DAYS_PER_YEAR, HOURS_PER_YEAR

MAX_PERIODS = 1200
_OTHER_FLEET = 0.2  # Hours that differ from the fleet's by more than this suggest another number of systems.


@dataclass(frozen=True)
class Programme:
    periods: list[Period]
    years: float  # The length of one period.
    hours: Floats  # fleet rows × periods
    count: Floats  # The same; NaN where the fleet's own holds.

    @property
    def names(self) -> list[int | str]:
        return [period.start if period.unit == NUMBER else str(period) for period in self.periods]

    def first(self, periods: int | None) -> "Programme":
        cut = slice(periods)
        return replace(self, periods=self.periods[cut], hours=self.hours[:, cut], count=self.count[:, cut])

    def span(self, period: int | str) -> slice:
        """Of a period as the table writes it, of a year or a quarter, or by its number from 1."""
        named, first = parse_period(period), self.periods[0]
        inside = []
        if named and first.unit == NUMBER and str(period).strip().isdecimal():
            named = Period(int(period), 1, NUMBER)
        if named and named.unit == first.unit:
            inside = [
                n for n, each in enumerate(self.periods) if 0 <= each.start - named.start < named.length
            ]
        elif named and named.dated and first.dated:
            inside = [
                n for n, each in enumerate(self.periods) if each.days[len(each.days) // 2] in named.days
            ]
        elif named and named.unit == NUMBER and 1 <= named.start <= len(self.periods):
            inside = [named.start - 1]
        if not inside:
            raise InputError(
                f'--period: "{period}" is not in the programme, which runs from {first} to {self.periods[-1]}'
            )
        return slice(inside[0], inside[-1] + 1)

    def label(self, span: slice) -> str:
        return " to ".join(map(str, dict.fromkeys([self.periods[span][0], self.periods[span][-1]])))

    def use(self, fleet: Fleet) -> Floats:
        """units of use × fleet rows × periods, summed over the systems.

        Cycles and kilometres follow the hours, or the number of systems where the fleet gives no hours.
        """
        hours = fleet.table["hours_per_year"][:, None]
        system_years = np.where(np.isnan(self.count), fleet.count[:, None], self.count) * self.years
        worked = np.where(hours > 0, divide(self.hours, hours), system_years)
        use = yearly_use(fleet.table)[:, :, None] * worked
        use[HOURS], use[DAYS] = self.hours, system_years * DAYS_PER_YEAR
        return use

    def running(self, network: Network, units: Floats) -> Floats:
        """parts × periods: the use of these `units` (parts × systems), each part's in its own use_unit."""
        unit, total = part_units(network.parts), np.zeros((len(units), len(self.periods)))
        for kind, use in enumerate(self.use(network.fleet)):
            total[unit == kind] = units[unit == kind][:, network.fleet.system] @ use
        return total

    def fleet_in(self, span: slice, fleet: Fleet, findings: Findings) -> Table:
        """The fleet table as it stands in these periods, on average."""
        table, hours = fleet.table, self.hours[:, span].mean(axis=1) / self.years
        counted = ~np.isnan(self.count[:, span])
        mean = np.where(counted, self.count[:, span], fleet.count[:, None]).mean(axis=1)
        count = np.maximum(np.floor(mean + 0.5), (hours > 0) & (mean > 0))
        usual = fleet.count * table["hours_per_year"]
        if (odd := ~counted.any(axis=1) & (np.abs(hours - usual) > _OTHER_FLEET * usual * (1 + 1e-9))).any():
            cases = [
                f"{table['system'][n]} at {table['site'][n]} ({hours[n]:,.0f} a year, "
                f"against {usual[n]:,.0f})"
                for n in np.flatnonzero(odd)
            ]
            findings.warnings.append(
                Note(
                    f"the programme's hours differ from the fleet's for {some(cases)}, "
                    "but the fleet's count is "
                    "kept; if the number of systems differs too, give the programme a count column"
                )
            )
        use = self.use(fleet)[:, :, span].mean(axis=2) / self.years
        return table.changed(
            **{
                name: np.where(table.given(name), divide(use[unit], count), np.nan)
                for unit, name in YEARLY_COLUMNS.items()
            },
            count=count,
            hours_per_year=np.minimum(divide(hours, count), HOURS_PER_YEAR),
            required=np.ceil(np.round(table["required"] * divide(count, fleet.count), 9)),
        )


def read_programme(network: Network, findings: Findings, periods: int = 36) -> Programme:
    """Years and quarters are spread over their months. Without a table, the fleet keeps its own hours."""
    table, fleet = network.tables["programme"], network.fleet
    if not len(fleet):
        raise InputError("a programme of hours needs a fleet table, or --systems N --hours-per-year H")
    start, length, unit = check_periods(table, findings)
    findings.raise_errors()
    first = int(start.min()) if len(table) else 1
    step = gcd(*length, *(start - first)) if unit == DATE else 1
    start, length = (start - first) // step, length // step
    periods = int((start + length).max()) if len(table) else periods
    if periods > MAX_PERIODS:
        raise InputError(f"{table.origin}: {periods:,} periods pass the limit of {MAX_PERIODS:,}")
    years = unit_years(network, NUMBER if unit == MONTH else unit) * step  # Kim's months have 30 days.
    hours, count = np.full((2, len(fleet), periods), np.nan)
    programme = Programme([Period(first + n * step, step, unit) for n in range(periods)], years, hours, count)
    for n in range(len(table)):
        _enter(programme, table, n, slice(start[n], start[n] + length[n]), fleet, findings)
    findings.raise_errors()
    absent = np.isnan(hours).all(axis=1)
    hours[absent] = (fleet.count * fleet.table["hours_per_year"] * years)[absent, None]
    if absent.any() and len(table):
        findings.warnings.append(
            f"{table.origin} has no row for {some(fleet.table['site'][absent])}, "
            "where the fleet's own hours are used"
        )
    if (idle := np.isnan(hours).any(axis=1)).any():
        findings.warnings.append(
            f"{table.origin} leaves out some periods for {some(np.unique(fleet.table['site'][idle]))}, "
            "which then have no hours"
        )
    return replace(programme, hours=np.nan_to_num(hours))


def _enter(programme: Programme, table: Table, n: int, span: slice, fleet: Fleet, findings: Findings) -> None:
    """One row's hours and systems, shared among the fleet rows that it names."""
    rows = (fleet.table["site"] == table["site"][n]) & (
        (fleet.table["system"] == table["system"][n]) | (not table["system"][n])
    )
    periods, given = span.stop - span.start, table["count"][n]
    most = (
        (fleet.count[rows].sum() if np.isnan(given) else given) * programme.years * periods * HOURS_PER_YEAR
    )
    if not rows.any():
        findings.errors.append(
            f'{table.at(n, "site")}: the fleet has no such systems at "{table["site"][n]}"'
        )
        return
    if not np.isnan(programme.hours[rows, span]).all():
        findings.errors.append(f'{table.at(n, "period")}: "{table["period"][n]}" overlaps an earlier row')
    elif table["hours"][n] > 1.02 * most:
        findings.errors.append(
            f'{table.at(n, "hours")}: "{table["hours"][n]:,.0f}" is more than the '
            f"calendar holds for these systems ({most:,.0f})"
        )

    def shares(*choices: Floats) -> Floats:
        weights = next((each[rows] for each in choices if each[rows].any()), np.ones(rows.sum()))
        return np.asarray(weights / weights.sum())[:, None]

    steady = fleet.count * fleet.table["hours_per_year"]
    programme.hours[rows, span] = table["hours"][n] / periods * shares(steady, fleet.count)
    programme.count[rows, span] = given * shares(fleet.count)
