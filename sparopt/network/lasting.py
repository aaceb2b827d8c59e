"""A network in which the parts that must last have the demand of their spans."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.errors import Findings
from sparopt.network.choices import rerouted
from sparopt.network.flow import critical_shares
from sparopt.network.last_buys import LastBuys
from sparopt.network.model import Network


def yearly_use_of_parts(network: Network) -> Floats:
    return np.asarray(network.nodes.sum_by_part(network.flow.used))


def drawn_by_link(network: Network) -> Floats:
    """Return the sub-parts that each link draws a year, at all sites together."""
    flow = network.flow
    return np.asarray(np.bincount(flow.draws.link, flow.drawn, len(network.structure.child)), dtype=float)


def _rates(network: Network, last_buys: LastBuys, part: Ints, totals: Floats, steady: Floats) -> Floats:
    """Return the yearly rates to plan on, for figures of these parts that have these totals over their spans.

    A provisioned part's total is spread over the horizon. A lasting part is still needed at today's rate.
    """
    over_horizon = totals / (network.supply.horizon_years or 1.0)
    over_span = np.maximum(divide(totals, last_buys.years[part]), steady)
    kinds = [last_buys.retired[part], network.supply.provisioned[part], last_buys.lasting[part]]
    return np.select(kinds, [0.0, over_horizon, over_span], steady)


def _is_changed(network: Network, last_buys: LastBuys) -> Bools:
    return np.asarray(last_buys.retired | network.supply.provisioned | last_buys.lasting)


def _with_own_rates(network: Network, last_buys: LastBuys) -> Network:
    fleet = network.fleet
    nodes = network.nodes
    parts = np.arange(len(network.parts))[:, None]
    # A row that has no systems yet can ground none, so its later removals count as if given directly.
    from_systems = last_buys.removals * (fleet.count > 0)
    removals = _rates(network, last_buys, parts, from_systems, fleet.removals)
    changed_fleet = replace(
        fleet, removals=removals, critical=removals * critical_shares(network.parts)[:, None]
    )

    def direct(own: Floats, by_row: Floats) -> Floats:
        """Return the removals that come from no system."""
        rest = own - fleet.sum_by_node(by_row, nodes)
        return np.asarray(rest * (rest > 1e-12 * own))

    totals = direct(last_buys.at(nodes, last_buys.own), from_systems)
    own = _rates(network, last_buys, nodes.part, totals, direct(network.flow.own, fleet.removals))
    own += fleet.sum_by_node(removals, nodes)
    is_changed = _is_changed(network, last_buys)[nodes.part]
    own_rate = last_buys.nodes.taken_from(nodes, np.where(is_changed, own, np.nan), np.nan)
    return replace(network, fleet=changed_fleet, last_buys=replace(last_buys, own_rate=own_rate))


def with_last_buys(network: Network, last_buys: LastBuys) -> Network:
    """Return the network with these parts' demand. It must have the model's own rates."""
    structure = network.structure
    drawn = _rates(network, last_buys, structure.child, last_buys.drawn, drawn_by_link(network))
    is_changed = _is_changed(network, last_buys)[structure.child]
    network = rerouted(_with_own_rates(network, last_buys), Findings())
    # A sub-part's demand is a share of its assembly's repairs, so the highest assemblies are settled first.
    heights = structure.height[structure.parent]
    for height in np.unique(heights[is_changed])[::-1]:
        factor = np.where(is_changed & (heights == height), divide(drawn, drawn_by_link(network), 1.0), 1.0)
        structure = replace(structure, share=structure.share * factor)
        network = rerouted(replace(network, structure=structure), Findings())
    return network


def with_horizon(network: Network, years: float) -> Network:
    settings = replace(network.settings, numbers={**network.settings.numbers, "horizon_years": years})
    return replace(network, settings=settings, supply=replace(network.supply, horizon_years=years))


def with_last_buys_of(other: Network, network: Network) -> Network:
    """Return a network that was built afresh from the other's tables, with the other's programme."""
    if other.last_buys is None:
        return network
    if other.supply.horizon_years:
        network = with_horizon(network, other.supply.horizon_years)
    steady = yearly_use_of_parts(network)
    factor = divide(steady, other.last_buys.steady, 1.0)[network.structure.child]
    last_buys = replace(other.last_buys.scaled(steady), drawn=other.last_buys.drawn * factor)
    return with_last_buys(network, last_buys)
