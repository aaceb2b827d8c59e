"""The programme as a run sees it: one world for all periods, and what changes in it as time goes by."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.compiling import by_reference
from sparopt.errors import Findings
from sparopt.network.flow import route_demand
from sparopt.network.lending import arrange_lending
from sparopt.network.model import Network, busiest_of
from sparopt.network.nodes import NO_NODE
from sparopt.network.shops import arrange_shops
from sparopt.network.timetable import Timetable
from sparopt.network.use import part_units
from sparopt.simulation.over_time.clocks import read_clocks
from sparopt.simulation.over_time.script import write_script
from sparopt.simulation.randomness import batch_mean
from sparopt.simulation.world import World
from sparopt.units import DAYS_PER_YEAR

_TRACE = 1e-6  # Removals a year that give a part its place in the world, and load no shop.


@by_reference
class Course(NamedTuple):
    script: Array
    rates: Floats  # periods × sources: batches a day, if every system that the row ever has were there.
    shares: Floats  # periods × links
    required: Ints  # periods × fleet rows
    entered: Floats  # Of each system.
    left: Floats
    needed_until: Floats  # Of each node: the day on which its part's support ends, or infinity.
    last_day: float
    unit: Ints  # Of each source: its part's unit of use.
    clock_days: Floats
    clock_use: Floats
    # The rest belong to one run.
    rate_factors: Floats  # Of each source, as its rate is uncertain.
    share_factors: Floats
    cumulative: Floats  # The sources' rates at present, added up.


def _direct(network: Network) -> Floats:
    """Return each node's removals a year that belong to no system."""
    direct = network.flow.own - network.fleet.sum_by_node(network.fleet.removals, network.nodes)
    return np.asarray(direct * (direct > 1e-12 * network.flow.own))


def _with_removals(network: Network, own: Floats) -> Network:
    """Shops, pools and rush supply are only arranged where there is demand, so they are arranged afresh."""
    tables = network.tables
    nodes = network.nodes
    supply = network.supply
    findings = Findings()  # The model gave its warnings when it was read.
    flow = route_demand(tables, network.structure, nodes, supply, network.fleet, findings, own)
    shops = arrange_shops(network.parts, tables["shops"], nodes, supply, flow, network.queues, findings)
    lending = arrange_lending(network.terms, supply, flow, findings)
    return replace(network, flow=flow, shops=shops, lending=lending).with_rush_renewed()


def whole_network(timetable: Timetable) -> Network:
    """Return a network with every system of the programme, and with removals wherever any period has some.

    It gives the world its shape. Its rates are the busiest period's, and a run does not use them.
    """
    networks = timetable.networks
    network = busiest_of(networks)
    fleet = network.fleet
    is_planned = np.asarray(timetable.planned.any(axis=0))
    is_fitted = (network.structure.places[:, fleet.system] > 0) & (fleet.node != NO_NODE)
    is_removed = is_fitted & fleet.at_rows(is_planned)
    is_direct = is_planned.copy()
    for period in networks:
        is_removed |= period.fleet.removals > 0
        is_direct |= _direct(period) > 0
    fleet = replace(fleet, removals=fleet.removals + _TRACE * is_removed)
    own = fleet.sum_by_node(fleet.removals, network.nodes) + _direct(network)
    network = _with_removals(replace(network, fleet=fleet), own + _TRACE * np.maximum(own, 1.0) * is_direct)
    counts = np.bincount(timetable.systems.row, minlength=len(fleet)).astype(float)
    # At one unit of use a day, the world's lives in days are lives in use, which the clocks then measure.
    fleet = replace(fleet, count=counts, use=np.full(fleet.use.shape, DAYS_PER_YEAR))
    return replace(network, fleet=fleet)


def _rates(timetable: Timetable, whole: Network, world: World) -> Floats:
    sources = world.sources
    part = whole.nodes.part[sources["node"]]
    on_systems = np.flatnonzero(sources["group"] < len(whole.fleet))
    row = sources["group"][on_systems]
    rates = np.zeros((len(timetable), len(sources)))
    for period, network in enumerate(timetable.networks):
        fleet = network.fleet
        rates[period] = _direct(network)[sources["node"]]
        of_one_system = fleet.removals[part[on_systems], row] / np.maximum(fleet.count[row], 1)
        rates[period, on_systems] = of_one_system * whole.fleet.count[row]
        rates[period, timetable.support_until[part] < period] = 0.0
    return np.asarray(rates / DAYS_PER_YEAR)


def _shares(timetable: Timetable, whole: Network) -> Floats:
    shares = np.array([network.structure.share for network in timetable.networks])
    is_needed = timetable.support_until[whole.structure.child] >= np.arange(len(timetable))[:, None]
    return np.asarray(shares * is_needed)


def read_course(
    timetable: Timetable, whole: Network, world: World, stock: Ints, required: Floats, warm_up: float
) -> Course:
    """`stock` is periods × nodes, `required` is periods × fleet rows, and `warm_up` is in days."""
    sources = world.sources
    clocks = read_clocks(timetable, warm_up)
    return Course(
        script=write_script(timetable, whole, world, stock, -warm_up),
        rates=_rates(timetable, whole, world) / batch_mean(sources["ratio"]),
        shares=_shares(timetable, whole),
        required=np.nan_to_num(required).astype(np.int64),
        entered=timetable.systems.entered.astype(float),
        left=timetable.systems.left.astype(float),
        needed_until=timetable.end_of(timetable.support_until)[whole.nodes.part],
        last_day=float(timetable.ends[-1]),
        unit=part_units(whole.parts)[whole.nodes.part[sources["node"]]],
        clock_days=clocks.days,
        clock_use=clocks.use,
        rate_factors=np.ones(len(sources)),
        share_factors=np.ones(len(world.shares)),
        cumulative=np.zeros(len(sources)),
    )
