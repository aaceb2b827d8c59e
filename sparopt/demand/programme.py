"""The programme: a fleet's hours and its size, period by period."""

from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.history import unit_years
from sparopt.errors import Findings, InputError, Weight, refusal, some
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
        """Return the periods that --period names: as the table writes one, as a year or a quarter, or by
        number from 1.
        """
        named = parse_period(period)
        first = self.periods[0]
        inside = []
        if named and first.unit == NUMBER and str(period).strip().isdecimal():
            named = Period(int(period), 1, NUMBER)
        if named and named.unit == first.unit:
            inside = [
                place for place, own in enumerate(self.periods) if 0 <= own.start - named.start < named.length
            ]
        elif named and named.dated and first.dated:
            inside = [
                place for place, own in enumerate(self.periods) if own.days[len(own.days) // 2] in named.days
            ]
        elif named and named.unit == NUMBER and 1 <= named.start <= len(self.periods):
            inside = [named.start - 1]
        if not inside:
            text = (
                f'--period: "{period}" is not in the programme, which runs from {first} to {self.periods[-1]}'
            )
            raise refusal("bad-period", text, flag="--period", value=period)
        return slice(inside[0], inside[-1] + 1)

    def label(self, span: slice) -> str:
        return " to ".join(map(str, dict.fromkeys([self.periods[span][0], self.periods[span][-1]])))

    def use(self, fleet: Fleet) -> Floats:
        """Return units of use × fleet rows × periods, summed over the systems.

        Cycles and kilometres follow the hours, or the number of systems where the fleet gives no hours.
        """
        hours = fleet.table["hours_per_year"][:, None]
        system_years = np.where(np.isnan(self.count), fleet.count[:, None], self.count) * self.years
        worked = np.where(hours > 0, divide(self.hours, hours), system_years)
        use = yearly_use(fleet.table)[:, :, None] * worked
        use[HOURS] = self.hours
        use[DAYS] = system_years * DAYS_PER_YEAR
        return use

    def running(self, network: Network, units: Floats) -> Floats:
        """Return parts × periods: the use of these `units` (parts × systems), each part's in its own
        use_unit.
        """
        unit = part_units(network.parts)
        total = np.zeros((len(units), len(self.periods)))
        for kind, use in enumerate(self.use(network.fleet)):
            total[unit == kind] = units[unit == kind][:, network.fleet.system] @ use
        return total

    def fleet_in(self, span: slice, fleet: Fleet, findings: Findings) -> Table:
        """Return the fleet table as it stands in these periods, on average."""
        table = fleet.table
        hours = self.hours[:, span].mean(axis=1) / self.years
        counted = ~np.isnan(self.count[:, span])
        mean = np.where(counted, self.count[:, span], fleet.count[:, None]).mean(axis=1)
        count = np.maximum(np.floor(mean + 0.5), (hours > 0) & (mean > 0))
        usual = fleet.count * table["hours_per_year"]
        odd = ~counted.any(axis=1) & (np.abs(hours - usual) > _OTHER_FLEET * usual * (1 + 1e-9))
        if odd.any():
            cases = [
                f"{table['system'][row]} at {table['site'][row]} ({hours[row]:,.0f} a year, "
                f"against {usual[row]:,.0f})"
                for row in np.flatnonzero(odd)
            ]
            text = (
                f"the programme's hours differ from the fleet's for {some(cases)}, but the fleet's count is "
                "kept; if the number of systems differs too, give the programme a count column"
            )
            findings.warn(
                "programme-without-count", text, Weight.CHANGES_ANSWER, sites=list(table["site"][odd])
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
    """Check the programme table, and return its hours by period.

    Years and quarters are spread over their months. Without a table, the fleet keeps its own hours.
    """
    table = network.tables["programme"]
    fleet = network.fleet
    if not len(fleet):
        text = "a programme of hours needs a fleet table, or --systems N --hours-per-year H"
        raise refusal("missing-table", text, table="fleet")
    start, length, unit = check_periods(table, findings)
    findings.raise_errors()
    first = int(start.min()) if len(table) else 1
    step = gcd(*length, *(start - first)) if unit == DATE else 1
    start = (start - first) // step
    length = length // step
    periods = int((start + length).max()) if len(table) else periods
    if periods > MAX_PERIODS:
        text = f"{periods:,} periods pass the limit of {MAX_PERIODS:,}"
        raise InputError(table.location().note("too-large", text, size=periods, limit=MAX_PERIODS))
    years = unit_years(network, NUMBER if unit == MONTH else unit) * step  # Kim's months have 30 days.
    hours, count = np.full((2, len(fleet), periods), np.nan)
    calendar = [Period(first + place * step, step, unit) for place in range(periods)]
    programme = Programme(calendar, years, hours, count)
    for row in range(len(table)):
        _enter(programme, table, row, slice(start[row], start[row] + length[row]), fleet, findings)
    findings.raise_errors()
    absent = np.isnan(hours).all(axis=1)
    hours[absent] = (fleet.count * fleet.table["hours_per_year"] * years)[absent, None]
    if absent.any() and len(table):
        sites = list(fleet.table["site"][absent])
        text = f"{table.origin} has no row for {some(sites)}, where the fleet's own hours are used"
        findings.warn("site-without-programme", text, file=table.origin, sites=sites)
    idle = list(np.unique(fleet.table["site"][np.isnan(hours).any(axis=1)]))
    if idle:
        text = f"{table.origin} leaves out some periods for {some(idle)}, which then have no hours"
        findings.warn("periods-without-hours", text, file=table.origin, sites=idle)
    return replace(programme, hours=np.nan_to_num(hours))


def _enter(
    programme: Programme, table: Table, row: int, span: slice, fleet: Fleet, findings: Findings
) -> None:
    """Share one row's hours and systems among the fleet rows that it names."""
    site = table["site"][row]
    rows = fleet.table["site"] == site
    if table["system"][row]:
        rows &= fleet.table["system"] == table["system"][row]
    if not rows.any():
        text = f'the fleet has no such systems at "{site}"'
        findings.errors.append(table.at(row, "site").note("unknown-name", text, name=site, kind="system"))
        return
    periods = span.stop - span.start
    given = table["count"][row]
    systems = fleet.count[rows].sum() if np.isnan(given) else given
    most = systems * programme.years * periods * HOURS_PER_YEAR
    if not np.isnan(programme.hours[rows, span]).all():
        text = f'"{table["period"][row]}" overlaps an earlier row'
        findings.errors.append(table.at(row, "period").note("overlapping-periods", text))
    elif table["hours"][row] > 1.02 * most:
        text = f'"{table["hours"][row]:,.0f}" is more than the calendar holds for these systems ({most:,.0f})'
        findings.errors.append(table.at(row, "hours").note("too-many-hours", text))

    def shares(*choices: Floats) -> Floats:
        weights = next((choice[rows] for choice in choices if choice[rows].any()), np.ones(rows.sum()))
        return np.asarray(weights / weights.sum())[:, None]

    steady = fleet.count * fleet.table["hours_per_year"]
    programme.hours[rows, span] = table["hours"][row] / periods * shares(steady, fleet.count)
    programme.count[rows, span] = given * shares(fleet.count)
