"""Removals that fall due on a known day. They have no lumps, and their rate is not uncertain."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.evaluation.ageing import aged_pairs
from sparopt.evaluation.over_time.clocks import longest_stays
from sparopt.evaluation.over_time.families import whole_families
from sparopt.network.model import Network
from sparopt.network.timetable import ALWAYS, Timetable

MOST_FINE_WORK = 200_000  # Nodes times periods. Fine sampling takes four times the time and the memory.


def sudden_parts(timetable: Timetable, usual: Network) -> Bools:
    """Return the parts that come off by age from several systems that were new on the same day."""
    systems = timetable.systems
    is_twin = (systems.row[1:] == systems.row[:-1]) & (systems.entered[1:] == systems.entered[:-1])
    rows = systems.row[1:][is_twin & (systems.entered[1:] > ALWAYS)]
    return np.asarray(aged_pairs(usual)[:, np.unique(rows)].any(axis=1))


def finely_sampled(timetable: Timetable, usual: Network) -> Bools:
    """Return the sudden parts, or none if their families are too many to sample finely."""
    sudden = sudden_parts(timetable, usual)
    work = usual.nodes.counts[whole_families(usual, sudden)].sum() * len(timetable)
    return np.asarray(sudden & (work <= MOST_FINE_WORK))


class DatedRemovals:
    """Keeps the removals of each period in turn, as a pipeline reaches back before its own period."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._totals = [
            np.zeros((2, len(timetable.networks[0].nodes)))
        ]  # Dated and all, at each period's end.

    def undated_shares(self, dated: Floats, removals: Floats) -> Floats | float:
        """Take the next period's removals a year, by node, and return the random share of each pipeline."""
        timetable = self._timetable
        period = len(self._totals) - 1
        days = timetable.ends[period] - timetable.starts[period]
        self._totals.append(self._totals[-1] + days * np.array([dated, removals]))
        nodes = np.flatnonzero(self._totals[-1][0])
        if not len(nodes):
            return 1.0
        held = self._totals[-1][:, nodes] - self._totals_on(self._reached_days(period)[nodes], nodes)
        shares = np.ones(len(dated))
        shares[nodes] = np.clip(1 - divide(*held), 0.0, 1.0)
        return shares

    def _reached_days(self, period: int) -> Floats:
        """Return the earliest day whose removals each node's pipeline can hold in this period."""
        timetable = self._timetable
        network = timetable.networks[period]
        nodes = network.nodes
        earliest = timetable.starts[period] - nodes.max_by_part(longest_stays(network))
        is_bought = nodes.any_by_part(network.supply.resupplied * nodes.top)
        last_order = np.where(is_bought, timetable.end_of(timetable.last_buy), np.inf)
        return np.asarray(np.minimum(earliest, last_order)[nodes.part])

    def _totals_on(self, days: Floats, nodes: Ints) -> Floats:
        """Return the two totals of these nodes, each on its own day."""
        starts, ends = self._timetable.starts, self._timetable.ends
        periods = np.searchsorted(ends, days)
        passed = np.clip((days - starts[periods]) / (ends - starts)[periods], 0.0, 1.0)
        totals = np.zeros((2, len(nodes)))
        for period in np.unique(periods).tolist():
            own = periods == period
            before, after = (self._totals[place][:, nodes[own]] for place in (period, period + 1))
            totals[:, own] = before + passed[own] * (after - before)
        return totals
