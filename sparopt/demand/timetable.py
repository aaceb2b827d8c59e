"""Reads the programme, the ages, the planned work and the last buys into one timetable."""

from collections.abc import Sequence

import numpy as np

from sparopt.arrays import Floats, Ints, divide
from sparopt.demand.arrivals import systems_of
from sparopt.demand.period_names import last_buy_periods, planned_units
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Findings
from sparopt.network.flow import Fleet
from sparopt.network.model import Network
from sparopt.network.timetable import ALWAYS, Timetable
from sparopt.network.use import yearly_use
from sparopt.units import DAYS_PER_YEAR


def _age_years(fleet: Fleet) -> Floats:
    """Return the years for which each row's systems have run, at the fleet table's hours; or 0."""
    return divide(fleet.table.filled("age_hours", 0.0), fleet.table["hours_per_year"])


def _first_entered(fleet: Fleet, first_counts: Ints) -> Floats:
    """Return the day on which each row's first systems were new, or NaN for a row that starts with none."""
    without_age = np.where(first_counts < fleet.count, np.nan, ALWAYS)
    return np.where(fleet.table.given("age_hours"), -_age_years(fleet) * DAYS_PER_YEAR, without_age)


def read_timetable(network: Network, periods: Sequence[PlannedPeriod]) -> Timetable:
    """Return the timetable of these periods. `network` is the model as it was read."""
    fleet = network.fleet
    starts, ends = np.array([period.days for period in periods]).T
    counts = np.array([period.network.fleet.count for period in periods], np.int64).T
    findings = Findings()
    planned = planned_units(periods, findings)
    last_buy, support_until = last_buy_periods(periods, findings)
    findings.raise_errors()
    return Timetable(
        networks=[period.network for period in periods],
        starts=starts,
        ends=ends,
        step_days=periods[0].step_days,
        systems=systems_of(
            counts, fleet.count.astype(np.int64), _first_entered(fleet, counts[:, 0]), starts, ends
        ),
        use_at_start=yearly_use(fleet.table) * _age_years(fleet),
        planned=planned,
        last_buy=last_buy,
        support_until=support_until,
    )
