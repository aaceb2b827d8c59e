"""What rush supply costs: the freight of rushed shipments, and the premiums of emergency purchases."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.evaluation.costs.cost import Charges, StockCost
from sparopt.network.model import Network


def charges(network: Network) -> Charges:
    return Charges(emergencies=network.rush.cost) if network.rush else Charges()


def _price_of_extra_units(network: Network) -> Floats:
    """An emergency purchase also replaces the units that would have been repaired, and not bought."""
    buys = network.rushed & network.nodes.top
    return np.asarray(network.price * (1 - network.supply.resupplied) * buys)


def repairs_spared(network: Network) -> Floats:
    """Return what each emergency purchase saves in repairs. It is never more than the new unit costs."""
    repair = network.cost_rate("repair_cost")[network.nodes.part] * network.supply.mended
    return np.minimum(repair, _price_of_extra_units(network))


def replacement_charges(network: Network) -> Charges:
    if network.rush is None:
        return Charges()
    return Charges(emergencies=_price_of_extra_units(network) - repairs_spared(network))


COST = StockCost("rush", "rush", charges)
REPLACEMENT_COST = StockCost("purchases in place of repairs", "purchases", replacement_charges)
