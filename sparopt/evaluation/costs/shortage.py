"""The cost of a removal that waits for a part, for each year that it waits."""

from sparopt.arrays import divide
from sparopt.evaluation.costs.cost import Charges, Facts, StockCost
from sparopt.network.model import Network


def charges(network: Network) -> Charges:
    """The orders of other sites and of repairs pay nothing here, as they delay removals elsewhere."""
    own_share = divide(network.flow.own, network.flow.demand)
    return Charges(backorders=network.cost_at_nodes("shortage_cost") * own_share)


COST = StockCost("shortage", "shortage", charges, Facts(falls=True), (("parts", "shortage_cost", 900.0),))
