"""What the emergency buys of a provisioned part cost beyond its usual price, spread over the horizon."""

import numpy as np

from sparopt.evaluation.costs.cost import Charges, StockCost
from sparopt.network.model import Network


def charges(network: Network) -> Charges:
    premium = np.maximum(network.terms.emergency_price - network.price, 0.0)
    provisioned = network.supply.provisioned[network.nodes.part]
    return Charges(emergencies=premium * provisioned / (network.supply.horizon_years or 1.0))


COST = StockCost("emergency premium", "purchases", charges)
