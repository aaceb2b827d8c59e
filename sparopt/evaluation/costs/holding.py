"""The cost of holding the units that are on shelves or between sites: a share of their price each year."""

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.evaluation.costs.cost import Charges, Facts, StockCost
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR


def on_units_held(network: Network, rate: Floats) -> Charges:
    """A yearly rate at each node, on the units that are really held and not on the whole stock level.

    Of a reordered part, those are the stock, less what is on order or under test, plus what users wait for.
    Of stock that must last, they are the mean of what there is at the start and at the end.
    """
    flow = network.flow
    supply = network.supply
    nodes = network.nodes
    provisioned = supply.provisioned[nodes.part]
    reordered = ~supply.repaired[nodes.part] & ~provisioned
    on_order = flow.demand * supply.days / DAYS_PER_YEAR * nodes.top * reordered
    used_up = 0.5 * (supply.horizon_years or 1.0) * network.bought_a_year * provisioned
    # An emergency purchase is on order for less time than the ordinary one whose place it takes.
    sooner: Floats | float = 0.0
    if network.rush:
        sooner = np.nan_to_num(supply.days - network.rush.days) / DAYS_PER_YEAR * nodes.top * reordered
    return Charges(
        units=rate,
        backorders=rate * divide(flow.used, flow.demand) * reordered,
        emergencies=rate * (0.5 * provisioned + sooner),
        refund=rate * (on_order + used_up),
        unordered_refund=rate * network.ordering.orders,
    )


def charges(network: Network) -> Charges:
    return on_units_held(network, network.cost_at_nodes("holding_rate") * network.price)


COST = StockCost("holding", "holding", charges, Facts(rises=True), (("parts", "holding_rate", 0.3),))
