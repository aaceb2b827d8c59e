"""Gives each period's network the removals that the period really has."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools, Floats, divide
from sparopt.evaluation.over_time.dated import DatedRemovals
from sparopt.evaluation.over_time.removals import Waves
from sparopt.network.flow import Fleet, critical_shares, fixed_downtime, flow_from
from sparopt.network.model import Network
from sparopt.network.timetable import Timetable
from sparopt.units import DAYS_PER_YEAR

# Backorders are shared out by the removals, and may outlast them. So an idle place keeps this share of those.
_TRACE = 1e-9


def _planned_by_row(network: Network, planned: Floats) -> Floats:
    """Return parts × fleet rows: the work on a part that is fitted at the site is on those systems."""
    fleet = network.fleet
    places = network.structure.fitted[:, fleet.system] * fleet.count
    return fleet.at_rows(divide(planned, fleet.sum_by_node(places, network.nodes))) * places


def _sharing_systems(network: Network, due: Floats, removals: Floats) -> Floats:
    """Return parts × fleet rows: the systems that one hole grounds.

    A system's q units fall due together. One hole then grounds a whole system, and each of many holes a qth
    of one. This takes the middle.
    """
    fleet = network.fleet
    places = np.maximum(np.ceil(network.structure.fitted[:, fleet.system]), 1.0)
    together = ~fleet.redundant & (not network.cannibalises)
    return np.asarray(1 - together * divide(due, removals) * (places - 1) / (2 * places))


def _with_removals(network: Network, removals: Floats, due: Floats) -> Fleet:
    fleet = network.fleet
    critical = removals * critical_shares(network.parts)[:, None]
    of_one_system = divide(critical * ~fleet.redundant, fleet.count)
    return replace(
        fleet,
        removals=removals,
        critical=critical * _sharing_systems(network, due, removals),
        fixed_down=fixed_downtime(fleet.table, network.parts, of_one_system),
    )


def with_real_flows(timetable: Timetable, waves: Sequence[Waves], followed: Bools) -> list[Network]:
    """Return each period's network. Only the parts that are `followed` change."""
    networks = []
    earlier_by_row = timetable.networks[0].fleet.removals  # A wave may have come before the first period.
    earlier_direct = np.zeros(len(timetable.networks[0].nodes))
    dated_removals = DatedRemovals(timetable)
    for period, network in enumerate(timetable.networks):
        fleet, nodes = network.fleet, network.nodes
        years = (timetable.ends[period] - timetable.starts[period]) / DAYS_PER_YEAR
        planned = timetable.planned[period] / years
        by_row = fleet.removals.copy()
        due = np.zeros(by_row.shape)
        for own in waves:
            by_row[own.part, own.row] = own.removals[period]
            due[own.part, own.row] = own.due[period]
        direct = network.direct_removals
        if planned.any():
            on_systems = _planned_by_row(network, planned)
            by_row += on_systems
            direct += planned * (fleet.sum_by_node(on_systems, nodes) == 0)
        needed = period <= timetable.support_until
        earlier_by_row = np.where(by_row > 0, by_row, earlier_by_row) * followed[:, None]
        earlier_direct = np.where(direct > 0, direct, earlier_direct) * followed[nodes.part]
        by_row = np.where(by_row > 0, by_row, _TRACE * earlier_by_row) * needed[:, None]
        direct = np.where(direct > 0, direct, _TRACE * earlier_direct) * needed[nodes.part]
        own_removals = direct + fleet.sum_by_node(by_row, nodes)
        is_same = np.array_equal(by_row, fleet.removals) and np.allclose(
            own_removals, network.flow.own, 1e-11, 0
        )
        dated = (planned + fleet.sum_by_node(due, nodes)) * needed[nodes.part]
        undated = dated_removals.undated_shares(dated, own_removals)
        if not is_same or np.any(undated < 1):
            site_cv = network.flow.site_cv
            flow = flow_from(own_removals, site_cv, network.structure, nodes, network.supply, undated)
            network = replace(network, fleet=_with_removals(network, by_row, due), flow=flow)
        networks.append(network)
    return networks
