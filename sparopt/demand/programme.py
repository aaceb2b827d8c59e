"""The programme: a fleet's use and its size, period by period."""

from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.history import unit_years
from sparopt.demand.period_search import PeriodSearch
from sparopt.errors import Findings, InputError, Weight, refusal, some
from sparopt.network.flow import Fleet
from sparopt.network.model import Network
from sparopt.network.use import CYCLES, DAYS, HOURS, KM, UNITS, YEARLY_COLUMNS, part_units, yearly_use
from sparopt.tables.history.timelines import check_periods
from sparopt.tables.table import Table
from sparopt.tables.values.periods import DATE, MONTH, NUMBER, Period
from sparopt.units import DAYS_PER_YEAR, HOURS_PER_YEAR

MAX_PERIODS = 1200
_STATED = (HOURS, CYCLES, KM)  # The units of use that the table has a column for.
_OTHER_FLEET = 0.2  # Hours that differ from the fleet's by more than this suggest another number of systems.


@dataclass(frozen=True)
class Programme:
    periods: list[Period]
    years: float  # The length of one period.
    stated: Floats  # Hours, cycles and km × fleet rows × periods, summed over the systems; NaN for a blank.
    count: Floats  # fleet rows × periods; NaN where the fleet's own holds.

    @property
    def names(self) -> list[int | str]:
        return [period.start if period.unit == NUMBER else str(period) for period in self.periods]

    def first(self, periods: int | None) -> "Programme":
        cut = slice(periods)
        return replace(
            self, periods=self.periods[cut], stated=self.stated[..., cut], count=self.count[:, cut]
        )

    def span(self, period: int | str) -> slice:
        """Return the periods that --period names: as the table writes one, as a year or a quarter, or by
        number from 1.
        """
        search = PeriodSearch(self.periods)
        inside = search.span(period)
        is_counted = not self.periods[0].dated and self.periods[0].unit != NUMBER
        if is_counted and str(period).strip().isdecimal():  # Here "week 7" is written out, and 7 is a place.
            inside = range(len(self.periods))[max(int(period) - 1, 0) : int(period)]
        if not inside:
            text = f'--period: "{period}" is not in the programme, which runs {search.extent}'
            raise refusal("bad-period", text, flag="--period", value=period)
        return slice(inside.start, inside.stop)

    def joined(self, span: slice) -> Period:
        """Return these periods as one."""
        first = self.periods[span][0]
        return first._replace(length=first.length * (span.stop - span.start))

    def label(self, span: slice) -> str:
        return " to ".join(map(str, dict.fromkeys([self.periods[span][0], self.periods[span][-1]])))

    def use(self, fleet: Fleet) -> Floats:
        """Return units of use × fleet rows × periods, summed over the systems.

        A blank follows the first of the hours, the cycles and the kilometres that both the programme and the
        fleet give, or else the number of systems.
        """
        yearly = yearly_use(fleet.table)[:, :, None]
        system_years = np.where(np.isnan(self.count), fleet.count[:, None], self.count) * self.years
        worked = system_years
        for unit in reversed(_STATED):
            followed = (yearly[unit] > 0) & ~np.isnan(self.stated[unit])
            worked = np.where(followed, divide(self.stated[unit], yearly[unit]), worked)
        use = yearly * worked
        use[:DAYS] = np.where(np.isnan(self.stated), use[:DAYS], self.stated)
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
        use = self.use(fleet)[:, :, span].mean(axis=2) / self.years
        hours = use[HOURS]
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
    """Check the programme table, and return its use by period.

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
    stated = np.full((len(_STATED), len(fleet), periods), np.nan)
    count = np.full((len(fleet), periods), np.nan)
    calendar = [Period(first + place * step, step, unit) for place in range(periods)]
    programme = Programme(calendar, years, stated, count)
    for row in range(len(table)):
        _enter(programme, table, row, slice(start[row], start[row] + length[row]), fleet, findings)
    findings.raise_errors()
    _warn_of_unused_units(network, findings)
    unwritten = np.isnan(stated).all(axis=0)
    absent = unwritten.all(axis=1)
    stated[HOURS, unwritten] = 0.0
    stated[HOURS, absent] = (fleet.count * fleet.table["hours_per_year"] * years)[absent, None]
    if absent.any() and len(table):
        sites = list(fleet.table["site"][absent])
        text = f"{table.origin} has no row for {some(sites)}, where the fleet's own hours are used"
        findings.warn("site-without-programme", text, file=table.origin, sites=sites)
    idle = list(np.unique(fleet.table["site"][unwritten.any(axis=1) & ~absent]))
    if idle:
        text = f"{table.origin} leaves out some periods for {some(idle)}, which then have no hours"
        findings.warn("periods-without-hours", text, file=table.origin, sites=idle)
    return programme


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
    yearly = yearly_use(fleet.table)
    if not np.isnan(programme.stated[:, rows, span]).all():
        text = f'"{table["period"][row]}" overlaps an earlier row'
        findings.errors.append(table.at(row, "period").note("overlapping-periods", text))
    else:
        _check_use(table, row, yearly[:, rows], fleet.count[rows], programme.years * periods, findings)

    def shares(*choices: Floats) -> Floats:
        weights = next((choice[rows] for choice in choices if choice[rows].any()), np.ones(rows.sum()))
        return np.asarray(weights / weights.sum())[:, None]

    for unit in _STATED:
        steady = fleet.count * yearly[unit]
        programme.stated[unit, rows, span] = table[UNITS[unit]][row] / periods * shares(steady, fleet.count)
    programme.count[rows, span] = table["count"][row] * shares(fleet.count)


def _check_use(
    table: Table, row: int, yearly: Floats, counts: Floats, years: float, findings: Findings
) -> None:
    """Report a row whose use its systems could not have. `yearly` is units of use × its fleet rows."""
    systems = counts.sum() if np.isnan(table["count"][row]) else table["count"][row]
    most = systems * years * HOURS_PER_YEAR
    steady = yearly @ np.maximum(counts, 1e-9)  # A fleet may be empty yet.
    stated = [unit for unit in _STATED if not np.isnan(table[UNITS[unit]][row])]
    leading = next((unit for unit in stated if unit == HOURS or steady[unit] > 0), None)
    if leading is None:
        unit = stated[0]
        text = f"blank, and cannot follow the {UNITS[unit]}, as the fleet has no {YEARLY_COLUMNS[unit]}"
        findings.errors.append(table.at(row, "hours").note("blank-cell", text))
        return
    column = UNITS[leading]
    amount = table[column][row]
    hours = amount if leading == HOURS else amount * steady[HOURS] / steady[leading]
    if hours > 1.02 * most:
        figure = (
            f'"{amount:,.0f}"' if leading == HOURS else f'"{amount:,.0f}" means {hours:,.0f} hours, which'
        )
        text = f"{figure} is more than the calendar holds for these systems ({most:,.0f})"
        findings.errors.append(table.at(row, column).note("too-many-hours", text))
    elif systems == 0:
        for column in (UNITS[unit] for unit in stated if table[UNITS[unit]][row] > 0):
            text = f'"{table[column][row]:,.0f}" is given, but there are no systems in the period'
            findings.errors.append(table.at(row, column).note("too-many-hours", text))


def _warn_of_unused_units(network: Network, findings: Findings) -> None:
    """Warn of cycles or kilometres that no part counts, and that no blank hours follow."""
    table = network.tables["programme"]
    for unit in YEARLY_COLUMNS:
        name = UNITS[unit]
        given = table.given(name)
        if given.any() and table.given("hours")[given].all() and unit not in part_units(network.parts):
            text = f"not used, as no part has the use_unit {name}"
            findings.warnings.append(table.location(name).note("yearly-use-not-used", text))
