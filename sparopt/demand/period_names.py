"""Finds the periods of the programme that other tables name: those of planned work and of last buys."""

from collections.abc import Sequence

import numpy as np

from sparopt.arrays import Ints
from sparopt.demand.last_buy_days import ROUNDING_DAYS, last_days
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Findings
from sparopt.network.placing import pairs_of
from sparopt.tables.table import Table


def period_places(table: Table, column: str, periods: Sequence[PlannedPeriod], findings: Findings) -> Ints:
    """Return the place of the period that each cell names. It is the number of periods for a blank."""
    names = [str(period.name) for period in periods]
    places = np.full(len(table), len(periods))
    for row in np.flatnonzero(table.given(column)).tolist():
        cell = table[column][row]
        if cell in names:
            places[row] = names.index(cell)
        else:
            text = f'"{cell}" is not in the programme, which runs from {names[0]} to {names[-1]}'
            findings.errors.append(table.at(row, column).note("bad-period", text, value=cell))
    return places


def planned_units(periods: Sequence[PlannedPeriod], findings: Findings) -> Ints:
    """Return periods × nodes: the units that planned work needs."""
    network = periods[0].network
    table = network.tables["planned"]
    units = np.zeros((len(periods), len(network.nodes)), np.int64)
    places = period_places(table, "period", periods, findings)
    known = (places < len(periods)) & (table["quantity"] > 0)
    part, site = pairs_of(table.take(known), network.parts, network.sites)
    np.add.at(units, (places[known], network.nodes.find(part, site)), table["quantity"][known].astype(int))
    return units


def last_buy_periods(periods: Sequence[PlannedPeriod], findings: Findings) -> tuple[Ints, Ints]:
    """Return the places of the periods in which each part's last_buy and its support_until end.

    A place is -1 before the programme. After it, and for a blank, it is the number of periods.
    """
    ends = [0.0, *(period.days[1] for period in periods)]
    buying, support = (
        np.searchsorted(ends, np.nan_to_num(days, nan=np.inf) - ROUNDING_DAYS) - 1
        for days in last_days(periods[0].network, periods, findings)
    )
    return buying, support
