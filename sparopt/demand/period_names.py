"""Finds the periods of the programme that other tables name: those of planned work and of last buys."""

from collections.abc import Sequence

import numpy as np

from sparopt.arrays import Ints
from sparopt.demand.last_buy_days import ROUNDING_DAYS, last_days
from sparopt.demand.period_search import PeriodSearch
from sparopt.demand.periods import PlannedPeriod, refuse_unscheduled_work, written_periods
from sparopt.demand.programme import read_programme
from sparopt.errors import Findings
from sparopt.network.model import Network
from sparopt.network.placing import pairs_of
from sparopt.tables.table import Table
from sparopt.tables.values.periods import Period, parse_period


def _spans(table: Table, column: str, periods: Sequence[Period], findings: Findings) -> list[range]:
    """Return the places of the periods that each cell names. A blank names none, and nor does a fault."""
    search = PeriodSearch(periods)
    named = {cell: search.span(cell) for cell in table.names(column)}
    spans = [named[cell] for cell in table[column]]
    for row in np.flatnonzero(table.given(column)).tolist():
        cell = table[column][row]
        if not spans[row]:
            fault = "is not in" if parse_period(cell) else "is not a period of"
            text = f'"{cell}" {fault} the programme, which runs {search.extent}'
            findings.errors.append(table.at(row, column).note("bad-period", text, value=cell))
    return spans


def period_places(table: Table, column: str, periods: Sequence[PlannedPeriod], findings: Findings) -> Ints:
    """Return the place of the one period that each cell names. It is the number of periods for a blank."""
    spans = _spans(table, column, [planned.period for planned in periods], findings)
    for row, span in enumerate(spans):
        if len(span) > 1:
            cell = table[column][row]
            text = f'"{cell}" covers {len(span)} periods of the programme; give a row for each'
            findings.errors.append(table.at(row, column).note("bad-period", text, value=cell))
    return np.array([span[0] if span else len(periods) for span in spans], np.int64)


def _spread(quantities: Ints, lengths: Ints) -> Ints:
    """Return periods × rows: each quantity in whole units, spread evenly over periods of these lengths."""
    elapsed = np.cumsum(lengths) / lengths.sum()
    due = np.floor(elapsed[:, None] * quantities + 0.5).astype(np.int64)
    return np.asarray(np.diff(due, axis=0, prepend=0))


def planned_units(periods: Sequence[PlannedPeriod], findings: Findings) -> Ints:
    """Return periods × nodes: the units that planned work needs."""
    network = periods[0].network
    table = network.tables["planned"]
    written = [planned.period for planned in periods]
    lengths = np.array([period.length for period in written])
    nodes = network.nodes.find(*pairs_of(table, network.parts, network.sites))
    rows_of: dict[range, list[int]] = {}
    for row, span in enumerate(_spans(table, "period", written, findings)):
        if span and table["quantity"][row] > 0:
            rows_of.setdefault(span, []).append(row)
    units = np.zeros((len(periods), len(network.nodes)), np.int64)
    for span, rows in rows_of.items():
        places = np.array(span)
        np.add.at(units, (places[:, None], nodes[rows]), _spread(table["quantity"][rows], lengths[places]))
    return units


def check_planned_periods(network: Network, findings: Findings) -> None:
    """Report the planned work that is in no period of the programme."""
    table = network.tables["planned"]
    if len(table):
        refuse_unscheduled_work(network)
        programme = read_programme(network, Findings())
        _spans(table, "period", written_periods(network, programme), findings)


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
